"""The same few exact steps on Python integers and on doubles, for refining either in rounds."""

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.problem import POTENTIAL_ROOM

_LOW_BITS = 2**11 - 1  # the rest of an int64 fits a double


def rounded_up(values: Array, shift: int) -> Array:
    """The values in whole units of 2 ** shift, in their own dtype."""
    return -(-values >> shift) if values.dtype == object else np.ceil(values * 2.0**-shift)


def clipped(whole: Array, limit: int) -> Array:
    return np.asarray(np.clip(whole, -limit, limit).astype(np.int64))


def scaled(units: Array, shift: int, like: Array) -> Array:
    """Units of 2 ** shift as values in the dtype of `like`."""
    return units.astype(object) << shift if like.dtype == object else units * 2.0**shift


def less(values: Array, units: Array, shift: int) -> Array:
    """The values less some int64 units. In doubles it is exact wherever the result is small."""
    if values.dtype == object:
        return np.asarray(values - scaled(units, shift, values))
    low = units & _LOW_BITS
    return np.asarray(values - scaled(units - low, shift, values) - scaled(low, shift, values))


def roughly(values: Array, factor: float) -> Array:
    """Stored numbers times a factor, as int64. That is close enough for a warm start."""
    if values.dtype == np.int64 and factor == 1:
        return np.asarray(np.clip(values, -POTENTIAL_ROOM, POTENTIAL_ROOM, order="C"))
    vast = POTENTIAL_ROOM / abs(factor)
    counts = np.clip(values, -vast, vast).astype(np.float64, order="C", copy=False) * factor
    return np.asarray(np.rint(np.nan_to_num(counts, copy=False), out=counts).astype(np.int64))
