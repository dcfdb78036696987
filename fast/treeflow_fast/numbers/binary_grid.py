"""Doubles as int64 counts of 2 ** shift, rounded in the user's favour as in `treeflow.tolerance`.

A number keeps its digits if it counts `RESOLVED` units or more. A smaller one is *lost*: the
answer then has to be tested, and refined if the loss matters.
"""

import math
import struct
from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import WHOLE_FLOATS, Array
from treeflow.tolerance import NUDGE
from treeflow_fast.compiling.engine import Runner, kernel

# Under half of the checker's 1e-9, since two such errors can meet in one of its conditions.
TOLERANCE = 4.5e-10
RESOLVED = 1 / TOLERANCE
# Between this and its inverse, no product or sum of the work leaves the range of doubles.
ORDINARY = 1e60
UP, DOWN = 1, -1
_SIZE_BITS = 2**63 - 1


class BeyondDoubles(Exception):
    """These numbers have to be rounded in decimals instead, which is slower."""


class Extremes(NamedTuple):
    smallest: float  # of the sizes other than 0; inf if there is none
    largest: float


def extremes(values: Array, run: Runner, below: float = math.inf) -> Extremes:
    """`largest` passes over the sizes from `below` on."""
    (limit,) = struct.unpack("q", struct.pack("d", below))
    found = run(_find_extremes)(_distinct(values).view(np.int64), limit)
    return Extremes(*struct.unpack("dd", struct.pack("qq", *found)))


def shift_for(size: float, bits: int) -> int:
    """The finest grid on which `size` takes no more than so many bits."""
    if size and not 1 / ORDINARY < size < ORDINARY:
        raise BeyondDoubles
    return math.frexp(size)[1] - bits


def on_grid(values: Array, shift: int, direction: int, limit: int, run: Runner) -> Array:
    """The values, nudged and rounded `UP` or `DOWN`, in units of 2 ** shift, cut off at ±limit."""
    flat = _distinct(values)
    units = np.empty(flat.shape, np.int64)
    run(_round_all)(flat, direction, 2.0**-shift, float(limit), units)
    if len(units) == values.size:
        return units.reshape(values.shape)
    return np.full(values.shape, units[0])


def nudged(values: Array, direction: int, run: Runner) -> Array:
    """The numbers that `on_grid` rounds, with a vast one for no limit."""
    result = np.clip(values, -(ORDINARY**2), ORDINARY**2, order="C")
    run(_nudge_all)(result.reshape(-1), direction)
    return result


def as_doubles(values: Array) -> Array:
    if values.dtype == object:
        raise BeyondDoubles
    if values.dtype == np.float64 or any(values.strides) or not values.size:
        return values.astype(np.float64, copy=False)
    return np.broadcast_to(float(values.flat[0]), values.shape)


def _distinct(values: Array) -> Array:
    return values.reshape(-1) if any(values.strides) else values.flat[:1]


@kernel
def _find_extremes(bits: Array, limit: int) -> tuple[int, int]:
    """Sizes are ordered like their bits, and a search among integers is vectorised."""
    smallest, largest = 0x7FF << 52, 0
    for index in range(len(bits)):
        size = int(bits[index]) & _SIZE_BITS
        smallest = min(smallest, size if size else _SIZE_BITS)
        largest = max(largest, size if size < limit else 0)
    return smallest, largest


@kernel
def _nudge(value: float, direction: int) -> float:
    """A whole number is meant as it stands. Any other may be the result of a rounding."""
    is_meant = (np.floor(value) == value) & (abs(value) < WHOLE_FLOATS)
    return value if is_meant else value + abs(value) * (direction * NUDGE)


@kernel
def _nudge_all(values: Array, direction: int) -> None:
    for index in range(len(values)):
        values[index] = _nudge(values[index], direction)


@kernel
def _round_all(values: Array, direction: int, factor: float, limit: float, units: Array) -> None:
    vast = 2 * limit / factor
    for index in range(len(values)):
        value = _nudge(min(max(values[index], -vast), vast), direction)
        count = direction * np.ceil(value * (direction * factor))
        units[index] = int(min(max(count, -limit), limit))
