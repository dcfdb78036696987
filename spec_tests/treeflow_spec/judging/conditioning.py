"""Whether a sound solver in doubles must get an instance right, to a tolerance X.

Such a solver may mistake any bound by X times the largest bound, and any cost by X times the
largest cost. The constraints are totally unimodular. So every vertex, and every shortfall that
makes an instance infeasible, is a multiple of the bounds' greatest common divisor; and every price
and every ray's gain is a multiple of the costs'. If both divisors stand clear of those mistakes,
nothing can go wrong. Measured numbers have no such divisor; then the solution decides.

The test rests on the instance, its status and its optimum, never on which solver proved them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treeflow import Instance, Solution
from treeflow.numbers.stored import Array
from treeflow.numbers.units import decimal_places
from treeflow_spec.chains import chain_sums, ray_gains
from treeflow_spec.judging.tolerant import doubles, size_of
from treeflow_spec.support import INTEGER_FLOWS, Support, all_bounds

_CLEARANCE = 10  # a gap counts if it is this many times a permitted mistake
_LARGEST_WHOLE = 2.0**33  # LP codes take numbers from 1e10 on for infinite, or for artificial
_OWN_TOLERANCE = 1e-7  # the absolute one that LP codes work to, whatever X is
_ROUNDING = 100 * 2.0**-52  # what long sums lose, relative to their largest term
_INTERIOR_ROUNDING = 1e5 * 2.0**-52  # what an interior-point method's last linear systems lose
_OVERSIZE = 100  # how far the largest bound times the largest cost may exceed the optimum


class _Numbers(NamedTuple):
    """The bounds of an instance, or its costs."""

    size: float
    clearance: float
    are_coarse: bool  # their divisor stands clear
    fit_doubles: bool

    @classmethod
    def of(cls, arrays: tuple[Array, ...], support: Support, sums: float = 1) -> "_Numbers":
        tolerance, places = support.tolerance or 0, decimal_places(*arrays)
        values = np.concatenate([abs(doubles(array)) for array in arrays])
        values = values[(values > 0) & (values < math.inf)]
        size = max(size_of(values), sums)
        clearance = _CLEARANCE * tolerance * size
        if not values.size:
            return cls(size, clearance, True, True)
        are_coarse = size < 2**53 / 10**places and (
            np.gcd.reduce(np.rint(values * 10**places).astype(np.int64)) / 10**places > clearance
        )
        is_interior = INTEGER_FLOWS in support.lacks
        most = min(tolerance, _OWN_TOLERANCE) / (_INTERIOR_ROUNDING if is_interior else _ROUNDING)
        if are_coarse and not places and not is_interior:  # vertices are then whole and far apart
            most = _LARGEST_WHOLE
        return cls(size, clearance, are_coarse, values.max() > clearance and size <= most)


def is_well_posed(
    instance: Instance, support: Support, prove: Callable[[Instance], Solution]
) -> bool:
    cost = doubles(instance.pairs.cost)
    bounds = _Numbers.of(all_bounds(instance), support)
    costs = _Numbers.of((instance.pairs.cost,), support, size_of(chain_sums(instance, cost)))
    largest_term = max(bounds.size * costs.size, size_of(doubles(instance.offset)))
    if not (bounds.fit_doubles and costs.fit_doubles and largest_term <= 2**53):
        return False
    if bounds.are_coarse and costs.are_coarse:
        return True
    if not bounds.are_coarse and _has_a_sliver(instance, support.tolerance or 0):
        return False
    truth = prove(instance)
    if truth.status == "infeasible":
        loosened = _loosened(instance, bounds.clearance)
        return bounds.are_coarse or prove(loosened).status == "infeasible"
    if truth.status == "unbounded":
        return bool(ray_gains(instance, cost).max() > costs.clearance)
    optimum = doubles(truth.objective) - doubles(instance.offset)
    return bounds.size * costs.size <= _OVERSIZE * size_of(optimum)


def _has_a_sliver(instance: Instance, tolerance: float) -> bool:
    """A presolver closes a range that is thinner than its tolerance, and such losses add up."""
    lower, upper, total_lower, total_upper = map(doubles, all_bounds(instance))
    widths = abs(np.concatenate((lower, upper - lower, total_lower, total_upper - total_lower)))
    return bool(((widths > 0) & (widths <= tolerance)).any())


def _loosened(instance: Instance, amount: float) -> Instance:
    lower, upper, _ = instance._cells
    return instance.replace(
        lower=np.maximum(doubles(lower) - amount, 0),
        upper=doubles(upper) + amount,
        total_lower=np.maximum(doubles(instance.total_lower) - amount, 0),
        total_upper=doubles(instance.total_upper) + amount,
    )
