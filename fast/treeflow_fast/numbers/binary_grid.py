"""The choice of a grid, on which doubles become int64 counts of 2 ** shift.

A number keeps its digits if it counts `RESOLVED` units or more. A smaller one is *lost*: the
answer then has to be tested, and refined if the loss matters.
"""

import math
import struct
from typing import NamedTuple

import numpy as np

from treeflow.numbers.exactness import TOLERANCE
from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import KernelRunner, kernel

# Under half of the tolerance, since two such errors can meet in one of the checker's conditions.
MARGIN = 0.45 * TOLERANCE
RESOLVED = 1 / MARGIN
# Between this and its inverse, no product or sum of the work leaves the range of doubles.
ORDINARY = 1e60
LEAST = 1e-270  # on any first grid, and on the finest, such a number is still a normal double
_SIZE_BITS, _INFINITE = 2**63 - 1, 0x7FF << 52  # of a double


class BeyondDoubles(Exception):
    """These numbers have to be rounded in decimals instead, which is slower."""


class Extremes(NamedTuple):
    smallest: float  # of the sizes other than 0; inf if there is none
    largest: float


def extremes(values: Array, run: KernelRunner, below: float = math.inf) -> Extremes:
    """`largest` passes over the sizes from `below` on."""
    (limit,) = struct.unpack("q", struct.pack("d", below))
    found = run(_find_extremes)(values.reshape(-1).view(np.int64), limit)
    return Extremes(*struct.unpack("dd", struct.pack("qq", *found)))


def shift_for(size: float, bits: int) -> int:
    """The finest grid on which `size` takes no more than so many bits."""
    if size and not 1 / ORDINARY < size < ORDINARY:
        raise BeyondDoubles
    return math.frexp(size)[1] - bits


def finest_shift(smallest: float, bits: int) -> int:
    """The grid at which refining must end."""
    return math.frexp(max(smallest, LEAST))[1] - bits


def as_doubles(values: Array) -> Array:
    if values.dtype == object:
        raise BeyondDoubles
    return np.ascontiguousarray(values, np.float64)


@kernel
def _find_extremes(bits: Array, limit: int) -> tuple[int, int]:
    """Sizes are ordered like their bits, and a search among integers is vectorised. Less 1,
    a size of 0 wraps to the greatest."""
    smallest, largest = _INFINITE - 1, 0
    for index in range(len(bits)):
        size = bits[index] & _SIZE_BITS
        smallest = min(smallest, size - 1 & _SIZE_BITS)
        largest = max(largest, size & size - limit >> 63)
    return smallest + 1, largest
