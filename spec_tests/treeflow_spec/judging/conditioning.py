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
from treeflow_spec.support import all_bounds

_CLEARANCE = 10  # a gap counts if it is this many times a permitted mistake
_LARGEST = 2.0**33  # LP codes take numbers from 1e10 on for infinite, or for artificial
_OWN_TOLERANCE = 1e-7  # the absolute one that LP codes work to, whatever X is
_ROUNDING = 100 * 2.0**-52  # what sums of fractions lose, relative to their largest term
_OVERSIZE = 100  # how far the largest bound times the largest cost may exceed the optimum


class _Numbers(NamedTuple):
    """The bounds of an instance, or its costs."""

    size: float
    fit_doubles: bool
    are_coarse: bool  # their divisor stands clear
    clearance: float

    @classmethod
    def of(cls, arrays: tuple[Array, ...], tolerance: float, least_size: float = 1) -> "_Numbers":
        values = np.concatenate([doubles(array) for array in arrays])
        values = values[values != math.inf]
        size, places = max(size_of(values), least_size), decimal_places(*arrays)
        most = min(tolerance, _OWN_TOLERANCE) / _ROUNDING if places else _LARGEST
        clearance, unit = _CLEARANCE * tolerance * size, 0.0
        if size < 2**53 / 10**places:
            divisor = np.gcd.reduce(np.rint(values * 10**places).astype(np.int64))
            unit = divisor / 10**places or math.inf
        return cls(size, size <= most, unit > clearance, clearance)


def is_well_posed(
    instance: Instance, tolerance: float, prove: Callable[[Instance], Solution]
) -> bool:
    cost = doubles(instance.pairs.cost)
    bounds = _Numbers.of(all_bounds(instance), tolerance)
    costs = _Numbers.of((instance.pairs.cost,), tolerance, size_of(chain_sums(instance, cost)))
    if not (bounds.fit_doubles and costs.fit_doubles and -_LARGEST <= instance.offset <= _LARGEST):
        return False
    if bounds.are_coarse and costs.are_coarse:
        return True
    truth = prove(instance)
    if truth.status == "infeasible":
        loosened = _loosened(instance, bounds.clearance)
        return bounds.are_coarse or prove(loosened).status == "infeasible"
    if truth.status == "unbounded":
        return bool(ray_gains(instance, cost).max() > costs.clearance)
    optimum = doubles(truth.objective) - doubles(instance.offset)
    return bounds.size * costs.size <= _OVERSIZE * size_of(optimum)


def _loosened(instance: Instance, amount: float) -> Instance:
    lower, upper, _ = instance._cells
    return instance.replace(
        lower=np.maximum(doubles(lower) - amount, 0),
        upper=doubles(upper) + amount,
        total_lower=np.maximum(doubles(instance.total_lower) - amount, 0),
        total_upper=doubles(instance.total_upper) + amount,
    )
