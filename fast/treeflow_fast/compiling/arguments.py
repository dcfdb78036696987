"""The forms of a kernel's arguments. Machine code is made for one form."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np


class ArrayForm(NamedTuple):
    dtype: str
    dimensions: int
    contiguous: bool


class TupleForm(NamedTuple):
    kind: type
    items: tuple["Form", ...]


Form: TypeAlias = ArrayForm | TupleForm | str  # a string is a scalar's dtype, or "none"


def form_of(value: Any) -> Form:
    """All integers count as int64, and read-only arrays as writable, so that few forms occur."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.dtype.isnative:
        return ArrayForm(value.dtype.name, value.ndim, value.flags.c_contiguous)
    if isinstance(value, tuple):
        return TupleForm(type(value), tuple(map(form_of, value)))
    if isinstance(value, bool | np.bool_):
        return "bool"
    if isinstance(value, int | np.integer):
        return "int64"
    if isinstance(value, float | np.float32):
        return np.dtype(type(value)).name
    if value is None:
        return "none"
    raise TypeError(f"a kernel takes numbers, arrays of numbers and tuples, not {value!r}")


def classes_in(value: Any) -> Iterator[type]:
    """The class of a value and those of its parts, in the order in which an entry tests them."""
    yield type(value)
    if isinstance(value, np.ndarray):
        yield value.dtype.type
    elif isinstance(value, tuple):
        for item in value:
            yield from classes_in(item)
