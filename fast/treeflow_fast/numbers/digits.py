"""The same few steps on Python integers and on doubles, so that either can be refined in rounds."""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import WHOLE_FLOATS, Array
from treeflow.reductions.rounding import NUDGE
from treeflow_fast.compiling.engine import KernelRunner, kernel
from treeflow_fast.numbers.binary_grid import ORDINARY
from treeflow_fast.problem import POTENTIAL_ROOM

UP, DOWN = 1, -1
_VAST = ORDINARY**2  # beyond int64 on every grid
_LOW_BITS = 2**11 - 1  # the rest of an int64 fits a double


class Rounding(NamedTuple):
    """To units of 2 ** shift, `UP` or `DOWN`, cut off at ±limit.

    A long double is first moved that way by the share `nudge`, as in the core's rounding.
    """

    shift: int
    direction: int
    limit: int
    nudge: float = 0.0


def rounded(values: Array, how: Rounding, run: KernelRunner) -> Array:
    round_into(units := np.empty(values.shape, np.int64), values, how, run)
    return units


def round_into(units: Array, values: Array, how: Rounding, run: KernelRunner) -> None:
    shift, direction, limit, nudge = how
    if values.dtype == object:
        whole = rounded_up(values, shift) if direction == UP else values >> shift
        units[...] = np.clip(whole, -limit, limit)
    else:
        run(_round_all)(values.ravel(), direction, nudge, 2.0**-shift, float(limit), units.ravel())


def rounded_up(values: Array, shift: int) -> Array:
    """The values in whole units of 2 ** shift, in their own dtype."""
    return -(-values >> shift) if values.dtype == object else np.ceil(values * 2.0**-shift)


def nudged(values: Array, direction: int, run: KernelRunner) -> Array:
    """Doubles as a `Rounding` with the usual nudge sees them, with a vast one for no limit."""
    result = np.empty(values.shape)
    run(_nudge_all)(values.ravel(), direction * NUDGE, result.ravel())
    return result


def scaled(units: Array, shift: int, like: Array) -> Array:
    """Units of 2 ** shift as values in the dtype of `like`."""
    return units.astype(object) << shift if like.dtype == object else units * 2.0**shift


def less(values: Array, units: Array, shift: int, run: KernelRunner) -> Array:
    """What is left of the values, or else 0, after some int64 units are taken off."""
    if values.dtype == object:
        return np.asarray(np.maximum(values - scaled(units, shift, values), 0))
    left = np.empty(values.shape)
    run(_subtract)(values.ravel(), units.ravel(), 2.0**shift, left.ravel())
    return left


def roughly(values: Array, factor: float, run: KernelRunner) -> Array:
    """Any stored numbers times a factor, as int64. That is close enough for a warm start."""
    if values.dtype == np.int64 and factor == 1:
        return np.asarray(np.clip(values, -POTENTIAL_ROOM, POTENTIAL_ROOM, order="C"))
    if values.dtype == object:
        values = np.clip(values, -_VAST, _VAST)
    units = np.empty(values.shape, np.int64)
    run(_round_roughly)(values.astype(np.float64, copy=False).ravel(), factor, units.ravel())
    return units


@kernel
def _nudge(value: float, share: float) -> float:
    """A whole number is meant as it stands. Any other may be the result of a rounding."""
    is_meant = (np.floor(value) == value) & (abs(value) < WHOLE_FLOATS)
    return value if is_meant else value + abs(value) * share


@kernel
def _nudge_all(values: Array, share: float, result: Array) -> None:
    for index in range(len(values)):
        result[index] = _nudge(min(values[index], _VAST), share)


@kernel
def _round_all(
    values: Array, direction: int, nudge: float, factor: float, limit: float, units: Array
) -> None:
    vast = 2 * limit / factor
    for index in range(len(values)):
        value = _nudge(min(max(values[index], -vast), vast), direction * nudge)
        count = direction * np.ceil(value * (direction * factor))
        units[index] = int(min(max(count, -limit), limit))


@kernel
def _round_roughly(values: Array, factor: float, units: Array) -> None:
    reach = POTENTIAL_ROOM / abs(factor)
    for index in range(len(values)):
        units[index] = int(np.rint(min(max(values[index], -reach), reach) * factor))


@kernel
def _subtract(values: Array, units: Array, unit: float, left: Array) -> None:
    """In two steps, so that it is exact wherever the result is small."""
    for index in range(len(values)):
        low = units[index] & _LOW_BITS
        left[index] = max(values[index] - (units[index] - low) * unit - low * unit, 0.0)
