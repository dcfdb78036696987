"""Where tables come from and go to: files, data frames, and lists of dictionaries."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from treeflow.decoding import decode, read_bytes
from treeflow.errors import InvalidInput
from treeflow.limits import MAX_TABLE_BYTES
from treeflow.tables.delimited import delimited_bytes, text_grid
from treeflow.tables.grid import Columns, Grid, ReadOptions
from treeflow.tables.table import Table


def open_table(source: Any, columns: Columns, options: ReadOptions) -> Table:
    if isinstance(source, str | os.PathLike):
        grid = _file_grid(Path(source), columns, options)
    elif hasattr(source, "columns"):
        grid = _frame_grid(source)
    else:
        grid = _records_grid(source, columns)
    return Table(grid, columns, options.decimal)


def _file_grid(path: Path, columns: Columns, options: ReadOptions) -> Grid:
    data = read_bytes(path, MAX_TABLE_BYTES)
    if not data:
        raise InvalidInput("the file is empty")
    if path.suffix.lower() in (".xlsx", ".xlsm") or data.startswith(b"PK\x03\x04"):
        from treeflow.tables.workbook import workbook_grid

        return workbook_grid(data, columns, options)
    return text_grid(decode(data, options.encoding), columns, options.delimiter)


def _frame_grid(frame: Any) -> Grid:
    """Rows count from 1. Column by column, so that each keeps its own dtype."""
    if any(frame.index.names):
        frame = frame.reset_index()
    columns = [
        [
            None if missing else _plain(cell)
            for cell, missing in zip(cells.array, cells.isna(), strict=True)
        ]
        for _, cells in frame.items()
    ]
    return Grid(enumerate([list(frame.columns), *zip(*columns, strict=True)]))


def _plain(cell: object) -> object:
    return cell.item() if isinstance(cell, np.bool_) else cell


def _records_grid(source: Any, columns: Columns) -> Grid:
    records = list(source) if isinstance(source, Iterable) else [source]
    if not all(isinstance(record, Mapping) for record in records):
        raise InvalidInput("a table is a file's path, a data frame, or a list of dictionaries")
    header = list(dict.fromkeys(key for record in records for key in record)) or columns.required
    return Grid(enumerate([header, *([record.get(key) for key in header] for record in records)]))


def table_bytes(rows: Iterable[Sequence[object]], extension: str, title: str) -> bytes:
    """Rows of names, numbers and None as a file. The first row is the header."""
    if extension == ".xlsx":
        from treeflow.tables.workbook import workbook_bytes

        return workbook_bytes(rows, title)
    return delimited_bytes(rows, "\t" if extension == ".tsv" else ",")


def table_frame(rows: Iterable[Sequence[object]]) -> Any:
    """Rows as a data frame. A column becomes numeric only where that loses nothing."""
    try:
        import pandas
    except ImportError:
        raise ImportError("data frames need pandas: pip install pandas") from None
    header, *body = rows
    columns = {}
    for index, name in enumerate(header):
        cells = [row[index] for row in body]
        plain = all(
            cell is None
            or isinstance(cell, float | str)
            or (type(cell) is int and abs(cell) < 2**53)
            for cell in cells
        )
        columns[name] = pandas.Series(cells, dtype=None if plain else object)
    return pandas.DataFrame(columns)
