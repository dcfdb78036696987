"""Stored numbers as int64 counts of their finest decimal place, mostly in one pass."""

import sys

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.numbers.units import EXACT_POWERS, SHORT, clipped_units, decimal_places
from treeflow_fast.compiling.engine import KernelRunner, kernel
from treeflow_fast.numbers.arrangement import Arrangement
from treeflow_fast.numbers.digits import roughly

_BLOCK = 512  # numbers between looks at whether one has failed, so that the loop is vectorised


def counted(tree: Arrangement, fields: tuple[str, ...], limit: int) -> tuple[int, list[Array]]:
    """The places that the fields need together, and their counts, cut off at ±limit."""
    places = 0
    while True:
        counts = []
        for field in fields:
            found = _counted_at(tree, field, places, limit)
            if isinstance(found, int):
                break
            counts.append(found)
        else:
            return places, counts
        places = found


def roughly_counted(values: Array, places: int, run: KernelRunner, sign: int = 1) -> Array:
    """Close enough for a warm start."""
    return roughly(values, sign * 10.0 ** min(places, sys.float_info.max_10_exp), run)


def _counted_at(tree: Arrangement, field: str, places: int, limit: int) -> Array | int:
    """The counts, or else a greater number of places to try."""
    values = tree.field(field)
    if values.dtype == np.int64 and (tree.sizes[field] or 1) * 10**places <= limit:
        return values * 10**places if places else np.ascontiguousarray(values)
    if values.dtype == np.float64 and places <= EXACT_POWERS:
        flat = values.reshape(-1) if any(values.strides) else values.flat[:1]
        units = np.empty(flat.shape, np.int64)
        failed = tree.run(_count)(flat, 10.0**places, float(limit), units)
        if failed == len(flat):
            whole = len(units) == values.size
            return units.reshape(values.shape) if whole else np.full(values.shape, units[0])
        if (needed := decimal_places(flat[failed : failed + _BLOCK])) > places:
            return needed
    needed = decimal_places(values)
    return needed if needed > places else clipped_units(values, places, limit)


@kernel
def _count(values: Array, power: float, limit: float, units: Array) -> int:
    """Write values × power. Returns the start of the first block with a number that is neither
    vast nor spelled by a short count, or else the length."""
    vast = 2 * limit / power
    for start in range(0, len(values), _BLOCK):
        block, counts, failures = values[start : start + _BLOCK], units[start : start + _BLOCK], 0
        for index in range(len(block)):
            value = min(max(block[index], -vast), vast)
            count = np.rint(value * power)
            spelled = (abs(count) < SHORT) & (count / power == value)
            failures += not (spelled | (abs(value) == vast))
            counts[index] = int(min(max(count, -limit), limit))
        if failures:
            return start
    return len(values)
