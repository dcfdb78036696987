"""Series and data frames as arguments: lined up by their labels, with gaps as empty cells.

Whole numbers in an index usually count rows. So they are matched with each other, and with text
that spells them. Beside other text they go by position.
"""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.errors import InvalidInstance, ReadingWarning, quoted, suggestion
from treeflow.numbers.stored import Array, in_one_form

_UNNAMED = re.compile(r"column_\d+")  # what polars calls the columns of a bare array


def computed(values: Any) -> Any:
    """A frame or a series that is wrapped or lazy, as its own library holds it in memory."""
    library = type(values).__module__.partition(".")[0]
    if library == "narwhals":
        return computed(values.to_native())
    if library.startswith("dask"):
        return values.compute()
    if library == "polars" and hasattr(values, "collect"):
        return values.collect()
    if library == "pyarrow" and hasattr(values, "schema") and not hasattr(values, "to_batches"):
        import pyarrow

        return pyarrow.Table.from_batches([values])
    return values


def is_labelled(values: object) -> bool:
    """Whether it is a series or a data frame, of pandas or the like."""
    return hasattr(values, "to_numpy") or hasattr(values, "column_names")


def row_labels(values: Any) -> list[Any] | None:
    index = getattr(values, "index", None) if is_labelled(values) else None
    return list(index) if hasattr(index, "tolist") else None  # type: ignore[arg-type]


def column_labels(values: Any) -> list[Any] | None:
    if not is_labelled(values) or not hasattr(values, "columns"):
        return None
    labels = list(values.column_names if _is_arrow(values) else values.columns)
    return None if all(_UNNAMED.fullmatch(str(label)) for label in labels) else labels


class Axis:
    """One direction of several arguments, in the order of `names`, or else of the first argument.

    With `lenient`, an argument that shares no label with the others goes by position, as columns
    such as "min a" and "cost a" must.
    """

    def __init__(
        self, kind: str, names: Any, labels: dict[str, list[Any] | None], lenient: bool = False
    ) -> None:
        self.kind, self.names, self.orders = kind, names, dict[str, Array]()
        given = {field: own for field, own in labels.items() if own is not None}
        if given and names is not None and not isinstance(names, str):
            given = self._after_names(given)
        keys = {field: set(map(str, own)) for field, own in given.items()}
        # 0, 1, 2, ... are labels only beside the same numbers in another order.
        shuffled = [keys[field] for field, own in given.items() if not _is_count(own)]
        given = {field: own for field, own in given.items() if keys[field] in shuffled}
        spelled = set[str]().union(*(keys[f] for f, own in given.items() if not _are_numbers(own)))
        texts = {field: own for field, own in given.items() if keys[field] & spelled}
        numbers = {field: own for field, own in given.items() if field not in texts}
        for group in filter(None, (texts, numbers)):
            self._line_up(group, lenient)
        if texts and numbers:
            self._go_by_position(next(iter(numbers)), next(iter(texts)))

    def _after_names(self, given: dict[str, list[Any]]) -> dict[str, list[Any]]:
        """Order the arguments whose labels are the names, and return the others."""
        index, self.names = row_labels(self.names), list(self.names)
        title, names = f"{self.kind}s", list(map(str, self.names))
        rest = {} if index is None else {title: index}
        for field, own in given.items():
            keys = list(map(str, own))
            if own == index or _is_count(own) or (_are_numbers(own) and set(keys) != set(names)):
                rest[field] = own
            elif set(keys) & set(names):
                self._order(field, keys, title, names)
            else:
                rest[field] = own
                if index is None or _are_numbers(index):
                    self._go_by_position(field, title)
        return rest

    def _line_up(self, group: dict[str, list[Any]], lenient: bool) -> None:
        (first, labels), *others = group.items()
        wanted = list(map(str, labels))
        for field, own in others:
            if lenient and set(wanted).isdisjoint(map(str, own)):
                self._go_by_position(field, first)
                labels = []
            else:
                self._order(field, list(map(str, own)), first, wanted)
        is_text = set(map(type, labels)) == {str} and "" not in labels
        if self.names is None and is_text and len(set(labels)) == len(labels):
            self.names = labels

    def _order(self, field: str, keys: list[str], other: str, wanted: list[str]) -> None:
        if keys == wanted:
            return
        position, known = {key: at for at, key in enumerate(keys)}, set(wanted)
        for key in keys:
            if key not in known:
                cause = f"has the {self.kind} {quoted(key)}, but {other} does not"
                raise InvalidInstance(f"{field} {cause}{suggestion(key, wanted)}")
        for key in wanted:
            if key not in position:
                raise InvalidInstance(f"{field} lacks the {self.kind} {quoted(key)} of {other}")
        if len(position) < max(len(keys), len(wanted)):
            raise InvalidInstance(f"{field} and {other} cannot be lined up: a label is repeated")
        self.orders[field] = np.array([position[key] for key in wanted])

    def _go_by_position(self, field: str, other: str) -> None:
        warnings.warn(
            f"{field} shares no label with {other}, so its {self.kind}s go by position; "
            "pass an array to say that this is meant",
            ReadingWarning,
            stacklevel=2,
        )


def unlabelled(values: Any, empty: float | None, field: str, *axes: Axis) -> Any:
    """An argument as an array in the axes' order, with `empty` for a missing value."""
    if not is_labelled(values):
        return values
    array = _frame(values, empty) if hasattr(values, "columns") else _filled(values, empty)
    for direction, axis in enumerate(axes):
        if field in axis.orders:
            array = array.take(axis.orders[field], direction)
    return array


def _frame(frame: Any, empty: float | None) -> Array:
    if _is_arrow(frame):
        series = frame.columns
    elif len(set(map(str, frame.dtypes))) < 2 and all(
        isinstance(x, np.dtype) for x in frame.dtypes
    ):
        return _filled(frame, empty)
    else:
        series = (
            frame.get_columns() if hasattr(frame, "get_columns") else [x for _, x in frame.items()]
        )
    # As one array, the columns would be rounded to a common type.
    columns = [_filled(column, empty) for column in series]
    forms = {column.dtype for column in columns}
    if len(forms) == 1 or forms == {np.dtype(np.int64), np.dtype(np.float64)}:
        return np.column_stack(in_one_form(*columns))
    return np.column_stack([np.fromiter(column, object) for column in columns])


def _filled(values: Any, empty: float | None) -> Array:
    is_arrow = _is_arrow(values)
    array: Array = values.to_numpy(zero_copy_only=False) if is_arrow else values.to_numpy()
    if empty is None or array.dtype.kind not in "fO":
        return array
    kind = values.type if is_arrow else getattr(values, "dtype", "")
    if array.dtype.kind == "f" and "int" not in str(kind).lower():
        return np.where(np.isnan(array), array.dtype.type(empty), array)
    if array.dtype == object:
        cells = array.ravel().tolist()
    else:  # whole numbers with gaps, which doubles would round
        cells = values.to_pylist() if is_arrow else values.to_list()
    return np.fromiter((empty if _is_gap(x) else x for x in cells), object).reshape(array.shape)


def _is_arrow(values: object) -> bool:
    return type(values).__module__.startswith("pyarrow")


def _is_gap(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType" or value != value


def _are_numbers(labels: Sequence[Any]) -> bool:
    return all(isinstance(label, int | np.integer) for label in labels)


def _is_count(labels: list[Any]) -> bool:
    return labels == list(range(len(labels)))
