"""Stored numbers as whole counts of a decimal unit, which is how exact solvers compute."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from treeflow.numbers.stored import EXACT, Array, Number, exact_number

SHORT_DIGITS = 15  # a decimal this short survives the trip through a double
EXACT_POWERS = 22  # 10.0 ** p is exact up to here
SHORT = 10.0**SHORT_DIGITS
_INT64_ROOM = 2**62
_BLOCK = 2**14  # doubles that stay in the processor's cache through several passes


def _short_at(values: Array, places: int) -> tuple[Array, Array]:
    """The doubles in units, and a mask of those that this spells exactly."""
    with np.errstate(over="ignore"):
        units = np.rint(values * 10.0**places)
    return units, (np.abs(units) < SHORT) & (units / 10.0**places == values)


def fractions_in(values: Array) -> Array:
    """The numbers that are not whole."""
    if values.dtype == object:
        return np.array([value for value in values.flat if type(value) is Decimal], object)
    return values[:0].ravel() if values.dtype == np.int64 else values[np.floor(values) != values]


def are_whole(doubles: Array) -> bool:
    return not any(np.count_nonzero(np.floor(block) != block) for block in _blocks(doubles))


def _blocks(values: Array) -> Iterator[Array]:
    flat = values.reshape(-1)
    return (flat[start : start + _BLOCK] for start in range(0, len(flat), _BLOCK))


def plain_places(values: Array) -> tuple[int, Array]:
    """The places that the plain fractions need, and the fractions that must be spelled out."""
    if values.dtype == object:
        return 0, fractions_in(values)
    needed, left = 0, [np.empty(0)]
    for rest in _blocks(values):
        if needed:  # most blocks need no more places than the ones before
            rest = rest[~_short_at(rest, needed)[1]]
        rest = fractions_in(rest)
        for places in range(1, EXACT_POWERS + 1):
            if not rest.size:
                break
            short = _short_at(rest, places)[1]
            if short.any():
                rest, needed = rest[~short], max(needed, places)
        left.append(rest)
    return needed, np.concatenate(left)


def _places_of(fractions: Array) -> int:
    exponents = (int(Decimal(str(x)).as_tuple().exponent) for x in set(fractions.tolist()))
    return -min(exponents, default=0)


def decimal_places(*arrays: Array) -> int:
    """The fewest decimal places that spell every number in the arrays."""
    places = 0
    for values in arrays:
        if values.dtype != np.int64:
            needed, rest = plain_places(distinct_cells(values))
            places = max(places, needed, _places_of(rest))
    return places


def distinct_cells(values: Array) -> Array:
    """A default is one cell repeated by zero strides; work on that cell alone."""
    return values if any(values.strides) else values.flat[:1]


def number_to_units(value: object, places: int) -> Number:
    number = exact_number(value, max_digits=10**6)
    if isinstance(number, Decimal):
        return int(number.scaleb(places, EXACT))
    return number if isinstance(number, float) else number * int(10**places)


def clipped_units(values: Array, places: int, limit: int) -> Array:
    """The numbers times 10 ** places as int64, cut off at ±limit; `inf` becomes `limit`."""
    if not any(values.strides) and values.size > 1:
        return np.full(values.shape, clipped_units(values.flat[:1], places, limit)[0])
    if values.dtype == np.int64 and 10**places <= limit:
        reach = limit // 10**places + 1
        return np.asarray(np.clip(np.clip(values, -reach, reach) * 10**places, -limit, limit))
    if values.dtype != np.float64 or places > EXACT_POWERS:
        return np.asarray(np.clip(_python_units(values, places), -limit, limit).astype(np.int64))
    rounded, short = _short_at(values, places)
    units = np.where(short, rounded, np.sign(values) * 2.0**62).astype(np.int64)
    rest = np.flatnonzero(~short & (np.abs(rounded) < 2.0 * limit))
    # Too long at these places, a number may be short at fewer, with zeros to follow.
    for zeros in range(1, min(places, 4) + 1):
        rounded, short = _short_at(values.ravel()[rest], places - zeros)
        units.ravel()[rest[short]] = rounded[short].astype(np.int64) * 10**zeros
        rest = rest[~short]
    if rest.size:
        distinct, inverse = np.unique(values.ravel()[rest], return_inverse=True)
        spelled = np.clip(_python_units(distinct, places), -limit, limit).astype(np.int64)
        units.ravel()[rest] = spelled[inverse]
    return np.clip(units, -limit, limit)


def to_units(values: Array, places: int) -> Array:
    """The numbers times 10 ** places: int64 if all are well inside it, else Python integers.

    No limit stays `math.inf`, which compares with any integer but cannot be added to a huge one.
    """
    if values.dtype != object and _largest(values) < _INT64_ROOM // 2 // 10**places:
        is_whole = values.dtype == np.int64
        return values * 10**places if is_whole else clipped_units(values, places, _INT64_ROOM)
    return _python_units(values, places)


def _largest(values: Array) -> Any:
    cells = distinct_cells(values)
    ends = cells.max(initial=0), cells.min(initial=0)
    return max(abs(end if values.dtype == object else end.item()) for end in ends)


def in_steps(values: Array, step: Number) -> tuple[Array, Array]:
    """How many whole steps each finite number holds, and whether that is all of it."""
    places = decimal_places(values, np.array([step], object))
    units, size = to_units(values, places), number_to_units(step, places)
    units = units.astype(object) if size >= _INT64_ROOM else units
    return units // size, np.asarray(units % size == 0)


def summable(terms: int, *units: Array) -> list[Array]:
    """Whole numbers in one dtype, in which no sum of so many of them wraps."""
    dtype = np.int64 if int(max(map(_largest, units))) * terms < _INT64_ROOM else object
    return [array.astype(dtype, copy=False) for array in units]


def _python_units(values: Array, places: int) -> Array:
    scale = 10**places
    if values.dtype == np.int64:
        return np.asarray(values.astype(object) * scale)
    if values.dtype == object:
        flat = [x * scale if type(x) is int else number_to_units(x, places) for x in values.flat]
        return np.array(flat, object).reshape(values.shape)
    units = np.full(values.shape, math.inf, object)
    # Each fraction is short at its own number of places, even where the array's is too fine.
    rest = np.flatnonzero(values != math.inf)
    for own in range(min(places, EXACT_POWERS) + 1):
        rounded, short = _short_at(values.flat[rest], own)
        units.flat[rest[short]] = rounded[short].astype(np.int64).astype(object) * 10 ** (
            places - own
        )
        rest = rest[~short]
        if not rest.size:
            return units
    distinct, inverse = np.unique(values.flat[rest], return_inverse=True)
    spelled = [number_to_units(value, places) for value in distinct.tolist()]
    units.flat[rest] = np.array(spelled, object)[inverse]
    return units


def number_from_units(units: int, places: int) -> int | Decimal:
    whole, fraction = divmod(units, 10**places)
    return Decimal(units).scaleb(-places, EXACT).normalize(EXACT) if fraction else int(whole)


def from_units(units: Array, places: int) -> Array:
    """The stored array that holds whole `units` of 10 ** -places."""
    if units.dtype == np.int64 and not places:
        return units
    largest = _largest(units)
    if not places:
        return units.astype(np.int64) if largest < 2**63 else units
    if largest < 2**63 and places <= EXACT_POWERS:
        values = np.asarray(units.astype(np.float64) / 10.0**places)
        # A long count may end in zeros, as the round total of many fractions does.
        for at in np.flatnonzero(abs(units) >= SHORT) if largest >= SHORT else ():
            if len(str(abs(units.flat[at])).rstrip("0")) > SHORT_DIGITS:
                break
            values.flat[at] = float(number_from_units(int(units.flat[at]), places))
        else:
            return values
    numbers = np.zeros(units.shape, object)
    numbers[units != 0] = [number_from_units(x, places) for x in units[units != 0].tolist()]
    return numbers


def exact_dot(one: Array, other: Array) -> int:
    """The sum of products of two arrays of whole numbers, without overflow."""
    is_narrow = one.dtype == other.dtype == np.int64
    if is_narrow and _largest(one) * _largest(other) * one.size < 2**63:
        return int(np.dot(one.ravel(), other.ravel()))
    used = (one != 0) & (other != 0)
    one, other = one[used], other[used]
    if is_narrow:
        # The sum in int64 is right but for a multiple of 2 ** 64, which the sum in doubles tells.
        terms = one.astype(np.float64) * other
        if np.abs(terms).sum() * (len(terms) + 2) < 2.0**112:
            wrapped = int(np.dot(one, other))
            return wrapped + (round((float(terms.sum()) - wrapped) / 2**64) << 64)
    return int(np.sum(one.astype(object) * other.astype(object)))
