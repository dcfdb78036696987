"""Numbers as users give them, stored in arrays without loss.

A number means its decimal spelling, but a whole float32 its value. An array is stored in the first
of these forms that holds it:

- int64;
- float64, where each element means its shortest spelling and `inf` is no limit;
- objects: `int`, `Decimal`, and `math.inf` for no limit.
"""

import math
from collections.abc import Sequence
from datetime import timedelta
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_05UP, Context, Decimal
from itertools import chain
from numbers import Rational
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from treeflow.base.limits import MAX_DIGITS
from treeflow.errors import quoted

Array: TypeAlias = NDArray[Any]
Number: TypeAlias = int | Decimal | float

# Adds, multiplies and shifts without rounding, whatever context the caller has set.
EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
WHOLE_FLOATS = 2**53  # every integer below this is a double
_DOUBLE = np.dtype(np.float64)
_VAST = 1e100
_SMALL = 10_000  # cells, below which the cost of a call to NumPy outweighs that of a pass
_SAMPLE = 31  # cells that show most arrays of fractions to be such, and spare passes over them


class BadNumber(Exception):
    """A value that is no number. `position` counts through the array, row by row."""

    def __init__(self, cause: str, position: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.position = cause, position


def exact_number(value: object, max_digits: int = MAX_DIGITS) -> Number:
    """The `int` or `Decimal` that a value means. Only an infinity stays a float."""
    if isinstance(value, timedelta | np.timedelta64):  # NumPy counts one as an integer
        raise BadNumber(f"is the duration {value}; divide it by a unit, such as one hour")
    if isinstance(value, np.float32 | np.float16) and value.is_integer():
        value = int(value)  # its shortest spelling may end in made-up zeros
    if isinstance(value, int | np.integer | np.bool_):
        whole = int(value)
        if whole.bit_length() > 3 * max_digits and abs(whole) >= 10**max_digits:
            raise BadNumber(f"has more than {max_digits} digits")
        return whole
    if isinstance(value, Decimal):
        number = value
    elif isinstance(value, float | np.floating):
        number = Decimal(str(value))
    elif isinstance(value, Rational):
        number = _decimal_fraction(value, max_digits)
    else:
        kind = "the text " * isinstance(value, str)
        raise BadNumber(f"is {kind}{quoted(value)}, which is not a number")
    if number.is_nan():
        raise BadNumber("is NaN, which is not a number")
    if number.is_infinite():
        return float(number)
    if not number:
        return 0
    if number.adjusted() >= max_digits:
        raise BadNumber(f"has more than {max_digits} digits")
    number = number.normalize(EXACT)
    exponent = int(number.as_tuple().exponent)
    if -exponent > max_digits:
        raise BadNumber(f"has more than {max_digits} decimal places")
    return int(number) if exponent >= 0 else number


def _decimal_fraction(value: Rational, max_digits: int) -> Decimal:
    """A fraction's decimal spelling. One that never ends is cut, but so that it stays long: to 20
    digits or more, of which the last is a decimal place and not 0."""
    top, bottom = Decimal(int(value.numerator)), Decimal(int(value.denominator))
    ends = pow(10, max_digits, int(bottom)) == 0
    digits = 2 * max_digits if ends else max(20, top.adjusted() - bottom.adjusted() + 2)
    return Context(prec=digits, rounding=ROUND_05UP).divide(top, bottom)


def spell(value: object) -> str:
    """A number with all its digits and no exponent; `inf` for no limit."""
    number = exact_number(value, max_digits=10**6)
    return str(number) if isinstance(number, float) else format(Decimal(number), "f")


def spell_all(values: Array) -> list[str]:
    """`spell` for each element, row by row."""
    flat = values.ravel().tolist()
    if values.dtype == np.int64:
        return list(map(str, flat))
    if values.dtype == np.float64:
        return [
            spell(float(text)) if "e" in text else text.removesuffix(".0")
            for text in map(repr, flat)
        ]
    return list(map(spell, flat))


class Unshared(NamedTuple):
    """An array of a stored dtype that its maker gives up, so that it needs no copy."""

    array: Array


def copied_together(*fields: Any) -> list[Any]:
    """The fields, ready for `stored`, with the plain arrays among them copied into one block.

    The first touch of fresh memory costs more than the copy, and one large block costs least.
    """
    result, arrays, size = list(fields), [], 0
    for index, array in enumerate(fields):
        if type(array) is np.ndarray and (array.dtype.kind == "i" or array.dtype == _DOUBLE):
            arrays.append((index, array, size))
            size += array.size
    block = np.empty(size, np.int64)
    for index, array, start in arrays:
        is_whole = array.dtype.kind == "i"
        copy = np.ndarray(array.shape, np.int64 if is_whole else _DOUBLE, block, 8 * start)
        if is_whole:
            copy[...] = array
        else:
            np.add(array, 0.0, out=copy)  # with no -0.0
        copy.setflags(write=False)
        result[index] = Unshared(copy)
    block.setflags(write=False)
    return result


def stored(values: Any, null: float | None = None, max_digits: int = MAX_DIGITS) -> Array:
    """A new read-only array of the values. `None` stands for `null`, where that is given."""
    if isinstance(values, Unshared):
        array = values.array
        return frozen(_from_doubles(array)) if array.dtype == _DOUBLE else array
    if isinstance(values, list | tuple | range):
        flat, shape = _flatten(values)
        array = from_scalars(flat, null, max_digits).reshape(shape)
    elif isinstance(values, np.ndarray) and np.any(getattr(values, "mask", False)):
        array = stored(values.tolist(), null, max_digits)  # a masked cell becomes None
    else:
        array = _from_array(np.asarray(values), null, max_digits)
    return frozen(array)


def frozen(array: Array) -> Array:
    """The array, made read-only, as a view: that cannot be made writable again."""
    array.setflags(write=False)
    if array.base is None:
        return array.view()
    array.base.setflags(write=False)
    return array


def in_one_form(*arrays: Array) -> list[Array]:
    """Stored arrays in the first form that holds them all, ready to be joined."""
    forms = {array.dtype for array in arrays}
    if len(forms) == 1:
        return list(arrays)
    if np.dtype(object) not in forms and all(
        array.min(initial=0) > -WHOLE_FLOATS and array.max(initial=0) < WHOLE_FLOATS
        for array in arrays
        if array.dtype == np.int64
    ):
        return [array.astype(np.float64, copy=False) for array in arrays]
    spelled = np.frompyfunc(exact_number, 1, 1)
    return [np.asarray(spelled(x) if x.dtype == np.float64 else x, object) for x in arrays]


def joined(*arrays: Array) -> Array:
    """Stored arrays end to end, without loss."""
    return np.concatenate(in_one_form(*arrays))


def doubles(values: object) -> Array:
    """Stored numbers as the nearest doubles, for estimates. Vast ones are cut off, so that
    products and sums stay finite. The result is a new array."""
    array = np.asarray(values)
    if array.dtype == np.int64:
        return array.astype(np.float64)
    if array.dtype == _DOUBLE:
        return np.asarray(np.clip(array, -_VAST, _VAST, out=array.copy(), where=array != math.inf))
    cut = np.where(array == math.inf, math.inf, np.clip(array, -_VAST, _VAST))
    return cut.astype(np.float64)


def _flatten(values: Sequence[Any]) -> tuple[Sequence[Any], tuple[int, ...]]:
    if not len(values) or not isinstance(values[0], list | tuple | range | np.ndarray):
        return values, (len(values),)
    try:
        widths = set(map(len, values))
    except TypeError:
        raise BadNumber("mixes rows and single numbers") from None
    if len(widths) > 1:
        row = next(i for i, cells in enumerate(values) if len(cells) != len(values[0]))
        raise BadNumber(
            f"has {len(values[0])} numbers in row 0 but {len(values[row])} in row {row}"
        )
    return list(chain.from_iterable(values)), (len(values), widths.pop())


def _from_array(array: Array, null: float | None, max_digits: int) -> Array:
    kind = array.dtype.kind
    if kind in "ib" or (kind == "u" and array.max(initial=0) < 2**63):
        return array.astype(np.int64, order="C")
    if kind == "f" and array.itemsize <= 8:
        doubles = np.asarray(np.add(array, 0.0, order="C", dtype=np.float64))  # with no -0.0
        if array.itemsize == 8:
            return _from_doubles(doubles)
        if not (np.isfinite(doubles) & (np.abs(doubles) >= WHOLE_FLOATS)).any():
            # A fraction goes through text, because the float32 nearest 0.1 means 0.1.
            is_fraction = np.floor(doubles) != doubles
            distinct, inverse = np.unique(array[is_fraction], return_inverse=True)
            doubles[is_fraction] = distinct.astype(str).astype(np.float64)[inverse]
            return _from_doubles(doubles)
    flat = list(array.ravel()) if kind in "fMm" else array.ravel().tolist()
    return from_scalars(flat, null, max_digits).reshape(array.shape)


def least(array: Array) -> Any:
    """The least element, which is NaN if there is one, or 0 if there are none."""
    return array.min() if array.size > _SMALL else array.size and array.item(array.argmin())


def greatest(array: Array) -> Any:
    return array.max() if array.size > _SMALL else array.size and array.item(array.argmax())


def _from_doubles(array: Array) -> Array:
    """The array itself, which must be a private copy, or its whole numbers as int64."""
    if math.isnan(lowest := least(array)):
        raise BadNumber("is NaN, which is not a number", int(np.isnan(array).argmax()))
    sample = array.flat[:: array.size // _SAMPLE + 1]
    maybe_whole = lowest > -WHOLE_FLOATS and all(map(float.is_integer, sample.tolist()))
    if maybe_whole and greatest(array) < WHOLE_FLOATS:
        whole = array.astype(np.int64, order="C")
        if np.array_equal(whole, array):
            return whole
    return array


def from_scalars(
    flat: Sequence[Any], null: float | None, max_digits: int, truth_values: bool = True
) -> Array:
    """A flat list in its stored form. `truth_values` lets True and False count as 1 and 0."""
    kinds = set(map(type, flat))
    if bool in kinds and not truth_values:
        position = list(map(type, flat)).index(bool)
        raise BadNumber(f"is {str(flat[position]).lower()}, which is not a number", position)
    if type(None) in kinds and null is not None:
        flat = [null if value is None else value for value in flat]
        kinds = kinds - {type(None)} | {type(null)}
    try:
        if kinds <= {int, np.int64}:
            return np.fromiter(flat, np.int64, len(flat))
        if kinds <= {int, float, np.float64}:
            doubles = np.fromiter(flat, np.float64, len(flat))
            large = np.flatnonzero(np.isfinite(doubles) & (np.abs(doubles) >= WHOLE_FLOATS))
            if not any(type(flat[position]) is int for position in large.tolist()):
                return _from_doubles(doubles + 0.0)
    except OverflowError:
        pass
    numbers: list[Number] = []
    try:
        for value in flat:
            plain = type(value) is int and -WHOLE_FLOATS < value < WHOLE_FLOATS
            numbers.append(value if plain else exact_number(value, max_digits))
    except BadNumber as error:
        raise BadNumber(error.cause, len(numbers)) from None
    return _narrowest(numbers)


def _narrowest(numbers: list[Number]) -> Array:
    if all(type(number) is int and -(2**63) <= number < 2**63 for number in numbers):
        return np.array(numbers, np.int64)
    return np.array(numbers, np.float64 if all(map(_is_double, numbers)) else object)


def _is_double(number: Number) -> bool:
    if isinstance(number, Decimal):
        return Decimal(repr(float(number))) == number
    return abs(number) < WHOLE_FLOATS or abs(number) == math.inf


def same_numbers(one: Array, other: Array) -> bool:
    """Whether two stored arrays mean the same numbers, whatever their forms."""
    if one.dtype == other.dtype or one.shape != other.shape:
        return bool(np.array_equal(one, other))
    return spell_all(one) == spell_all(other)
