"""The rows of a table that is in memory: a data frame of any library, or dictionaries."""

from collections.abc import Iterable, Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from treeflow.errors import InvalidInput
from treeflow.problem.labels import computed


def frame_rows(source: Any) -> list[list[object]]:
    """The header first. A missing value is an empty cell."""
    source = computed(source)
    if hasattr(source, "iloc"):
        header, columns = _pandas_columns(source.to_frame() if source.ndim == 1 else source)
    elif hasattr(type(source), "columns") or hasattr(source, "__arrow_c_stream__"):
        header, columns = _other_columns(source)
    elif isinstance(source, Mapping) and all(map(_is_column, source.values())):
        if len(set(map(len, source.values()))) > 1:
            raise InvalidInput("the columns differ in length")
        header, columns = [list(source)], list(source.values())
    else:
        records = [source] if isinstance(source, Mapping) else source
        records = list(records) if isinstance(records, Iterable) else [records]
        if not all(isinstance(record, Mapping) for record in records):
            raise InvalidInput("a table is a file's path, a data frame, or a list of dictionaries")
        keys = list(dict.fromkeys(key for record in records for key in record))
        header, columns = [keys], [[record.get(key) for record in records] for key in keys]
    rows = zip(*(map(_plain, column) for column in columns), strict=True)
    return [*header, *map(list, rows)] if columns else []


def _is_column(values: object) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str | Mapping)


def _pandas_columns(frame: Any) -> tuple[list[list[object]], list[Any]]:
    """Column by column, so that each keeps its own dtype. A named index is a column too."""
    index = [
        (name, frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    named = [*index, *frame.items()]
    headings = (name if isinstance(name, tuple) else (name,) for name, _ in named)
    header = [list(map(_plain, row)) for row in zip_longest(*headings)]
    return header, [
        [None if missing else cell for cell, missing in zip(cells.array, cells.isna(), strict=True)]
        for _, cells in named
    ]


def _other_columns(source: Any) -> tuple[list[list[object]], list[Any]]:
    import narwhals

    try:
        frame = narwhals.from_native(source).lazy().collect()
    except (TypeError, AttributeError):
        raise InvalidInput(f"a {type(source).__name__} is not a data frame") from None
    columns = [
        column.to_numpy() if column.dtype == narwhals.Float32 else column.to_list()
        for column in frame.iter_columns()
    ]
    return [list(frame.columns)], columns


def _plain(cell: Any) -> object:
    if isinstance(cell, float | np.floating):
        return None if cell != cell else float(cell) if isinstance(cell, float) else cell
    if isinstance(cell, np.datetime64):
        return cell.astype("datetime64[us]").item()
    if isinstance(cell, np.bool_ | np.integer | np.timedelta64):
        return cell.item()
    return str(cell) if hasattr(cell, "to_timestamp") else cell  # a period, such as a month
