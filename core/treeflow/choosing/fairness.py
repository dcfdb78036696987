"""Weighted max-min shares: first in doubles, and then as short numbers that fit the bounds exactly.

Among products, or with one product, the fair shares are those with the least Σ share² ÷ weight at
the greatest total. Other cases take `filling`.
"""

import numpy as np

from treeflow.choosing.claims import Claims, Solving, favouring, giving_most, with_places
from treeflow.choosing.filling import filled
from treeflow.choosing.optimal import without_costs
from treeflow.convex.worth import by_arc
from treeflow.errors import InvalidInput
from treeflow.numbers.stored import Array, doubles, in_one_form, stored
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.penalties import Penalties
from treeflow.problem.solution import Solution

_DIGITS = 10  # of a share, which is then right to the tolerance
# In last digits or in steps: by so much, the ends of a share's window are moved out before they
# are rounded. At first they move in, so that a share of 2.5 is not given as 2.499999999.
_MARGINS = -0.002, 0.002, 1


def shared(plans: Instance, claims: Claims, solving: Solving) -> tuple[Instance, Solution]:
    """The plans with fair shares, and one of them. No claim lies under another, and each has a
    weight above 0."""
    plans, at = with_places(plans, claims)
    fullest, most = giving_most(plans, at, solving)
    weight = doubles(claims.value)
    if plans.q == 1 or (at < arcs_of(plans).pairs).all() & (plans.parent[claims.node] < 0).all():
        shares = _least_squares(fullest, claims, weight / weight.max(), solving)[at]
    else:
        shares = filled(plans, at, weight, float(most.objective or 0), solving.deadline)
    return _rounded(plans, at, shares, weight, solving)


def _least_squares(plans: Instance, claims: Claims, weight: Array, solving: Solving) -> Array:
    squares = Penalties(claims.node, claims.product, 0, square=1 / weight)
    least = solving._replace(exact=None).solve(plans.replace(penalties=squares, step=None))
    return arcs_of(plans).carried(doubles(least.pairs.flow))


def _rounded(
    plans: Instance, at: Array, shares: Array, weight: Array, solving: Solving
) -> tuple[Instance, Solution]:
    """Bounds in whole units have a flow in whole units, so the shares can each be rounded up or
    down. As many as possible go up; in steps, first those that have least."""
    arcs, gain = arcs_of(plans), np.ones(len(at), np.int64)
    if plans.step:
        counts = shares / float(plans.step)
        gain += np.unique(-np.floor(counts + _MARGINS[1]) / weight, return_inverse=True)[1]
    else:
        places = _DIGITS - 1 - np.floor(np.log10(np.where(shares > 0, shares, 1)))
        up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
        counts = shares * up / down
    for margin in _MARGINS:
        ends = np.maximum(np.floor(counts - margin), 0), np.ceil(counts + margin)
        if plans.step:
            low, high = (stored([int(x) * plans.step for x in end.tolist()]) for end in ends)
        else:
            low, high = (end * down / up for end in ends)
        window = _narrowed(arcs.lower, arcs.upper, at, low, high)
        plan = solving.solve(favouring(plans, at, gain, *window))
        if plan.status == "optimal":
            return _pinned(plans, at, plan), plan
    raise InvalidInput("the amounts are too far apart for their fair shares to be found")


def _narrowed(
    lower: Array, upper: Array, at: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    lower, upper, low, high = in_one_form(lower, upper, low, high)
    lower, upper = lower.copy(), upper.copy()
    lower[at], upper[at] = (np.clip(end, lower[at], upper[at]) for end in (low, high))
    return lower, upper


def _pinned(plans: Instance, at: Array, plan: Solution) -> Instance:
    arcs = arcs_of(plans)
    flow = by_arc(arcs, plan)[at]
    return without_costs(plans, *_narrowed(arcs.lower, arcs.upper, at, flow, flow))
