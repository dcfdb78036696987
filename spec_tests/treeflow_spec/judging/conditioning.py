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
from treeflow.numbers.stored import Array, doubles
from treeflow.numbers.units import decimal_places
from treeflow.problem.changing import within
from treeflow.problem.instance import arcs_of, is_linear
from treeflow.reductions.whole import free_chains
from treeflow_spec.support import INTEGER_FLOWS, Support, all_amounts, all_costs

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
        size = max(_size_of(values), sums)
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
    arcs = arcs_of(instance)
    chain_costs = np.where(arcs.is_chain, arcs.along(doubles(arcs.cost)), 0)
    bounds = _Numbers.of(all_amounts(instance), support)
    costs = _Numbers.of(all_costs(instance), support, _size_of(chain_costs))
    largest_term = max(bounds.size * costs.size, _size_of(doubles(instance.offset)))
    if not (bounds.fit_doubles and costs.fit_doubles and largest_term <= 2**53):
        return False
    if not is_linear(instance):  # a step admits no tolerance
        return bounds.are_coarse and costs.are_coarse and not instance.step
    if bounds.are_coarse and costs.are_coarse:
        return True
    if not bounds.are_coarse and _has_a_sliver(instance, support.tolerance or 0):
        return False
    truth = prove(instance)
    if truth.status == "infeasible":
        loosened = _loosened(instance, bounds.clearance)
        return bounds.are_coarse or prove(loosened).status == "infeasible"
    if truth.status == "unbounded":
        gains = chain_costs[free_chains(arcs)] * (1 if instance.sense == "max" else -1)
        return bool(gains.max() > costs.clearance)
    optimum = doubles(truth.objective) - doubles(instance.offset)
    return bounds.size * costs.size <= _OVERSIZE * _size_of(optimum)


def _has_a_sliver(instance: Instance, tolerance: float) -> bool:
    """A presolver closes a range that is thinner than its tolerance, and such losses add up."""
    lower, upper = doubles(arcs_of(instance).lower), doubles(arcs_of(instance).upper)
    widths = abs(np.append(lower, upper - lower))
    return bool(((widths > 0) & (widths <= tolerance)).any())


def _loosened(instance: Instance, amount: float) -> Instance:
    lower, upper = doubles(arcs_of(instance).lower), doubles(arcs_of(instance).upper)
    return within(instance, np.maximum(lower - amount, 0), upper + amount)


def _size_of(values: Array) -> float:
    """The largest absolute value, and at least 1."""
    return float(abs(values).max(initial=1))
