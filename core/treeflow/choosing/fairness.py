"""Weighted max-min shares: first in doubles, and then as short numbers that fit the bounds exactly.

Among products, or with one product, the fair shares are those with the least Σ share² ÷ weight at
the greatest total. Other cases take `filling`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeflow.base.plugins import plugins
from treeflow.choosing.claims import Claims, Solving, favouring, giving_most, with_places
from treeflow.choosing.filling import filled
from treeflow.choosing.optimal import without_costs
from treeflow.choosing.windows import MARGIN, windows
from treeflow.convex.worth import by_arc
from treeflow.errors import InvalidInput
from treeflow.numbers.stored import Array, doubles, in_one_form
from treeflow.problem.arcs import Arcs
from treeflow.problem.changing import overwritten, within
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.penalties import Penalties
from treeflow.problem.solution import Solution


class Shared(NamedTuple):
    """A plan with fair shares, which are on the arcs `at` of these plans."""

    plan: Solution
    plans: Instance
    at: Array

    def pinned(self) -> Instance:
        """All the plans with these shares."""
        arcs = arcs_of(self.plans)
        flow = by_arc(arcs, self.plan)[self.at]
        return without_costs(self.plans, *_narrowed(arcs, self.at, flow, flow))


def shared(plans: Instance, levels: Sequence[Claims], solving: Solving) -> Shared:
    """Level by level. In one, no claim lies under another, and each has a weight above 0."""
    found = _shared(plans, levels[0], solving)
    for claims in levels[1:]:
        found = _shared(found.pinned(), claims, solving)
    return found


def _shared(plans: Instance, claims: Claims, solving: Solving) -> Shared:
    plans, at = with_places(plans, claims)
    weight = doubles(claims.value)
    if plan := _at_once(plans, claims.node, weight, solving):
        return Shared(plan, plans, at)
    fullest, most = giving_most(plans, at, solving)
    if plans.q == 1 or (at < arcs_of(plans).pairs).all() & (plans.parent[claims.node] < 0).all():
        plans, shares = fullest, _least_squares(fullest, at, weight / weight.max(), solving)
    else:
        shares = filled(plans, at, weight, float(most), solving.deadline)
    return Shared(_rounded(plans, at, shares, weight, solving, plans is fullest), plans, at)


def _at_once(plans: Instance, node: Array, weight: Array, solving: Solving) -> Solution | None:
    """The fast solver has a short way for the leaves of one product, which may give up."""
    if plans.q > 1 or plans.step or not (solving.exact or plans.exact):
        return None
    by_node, fair_plan = np.zeros(plans.n), plugins("treeflow.feasibility")["shares"].load()
    by_node[node] = weight / weight.max()
    plan: Solution | None = fair_plan(plans, by_node, solving.deadline.left())
    return plan


def _least_squares(plans: Instance, at: Array, weight: Array, solving: Solving) -> Array:
    arcs = arcs_of(plans)
    squares = Penalties(arcs.node[at], arcs.product[at], 0, square=1 / weight)
    least = solving._replace(exact=None).solve(plans.replace(penalties=squares, step=None))
    return arcs.carried(doubles(least.pairs.flow))[at]


def _rounded(
    plans: Instance, at: Array, shares: Array, weight: Array, solving: Solving, is_full: bool
) -> Solution:
    """Bounds in whole units have a flow in whole units, so the shares can each be rounded up or
    down. As many as possible go up, which they do anyway if every plan `is_full`. In steps, those
    that have least go first."""
    gain, step = np.ones(len(at), np.int64), plans.step
    if step:
        behind = -np.floor(shares / float(step) + MARGIN) / weight
        gain += np.unique(behind, return_inverse=True)[1]
    for low, high in windows(shares, step, shares.sum()):
        window = _narrowed(arcs_of(plans), at, low, high)
        if is_full and not step:
            plan = solving.feasible(within(plans, *window))
        else:
            plan = solving.solve(favouring(plans, at, gain, *window))
        if plan.has_flow:
            return plan
    raise InvalidInput("the amounts are too far apart for their fair shares to be found")


def _narrowed(arcs: Arcs, at: Array, low: Array, high: Array) -> tuple[Array, Array]:
    least, most, low, high = in_one_form(arcs.lower[at], arcs.upper[at], low, high)
    low, high = (np.minimum(np.maximum(end, least), most) for end in (low, high))
    return overwritten(arcs.lower, at, low), overwritten(arcs.upper, at, high)
