"""Weighted max-min shares: first in doubles, and then as short numbers that fit the bounds exactly.

Among products, or with one product, the fair shares are those with the least Σ share² ÷ weight at
the greatest total. Other cases take `filling`, and so do squares that come out too rough to fit.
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
from treeflow.numbers.exactness import TOLERANCE
from treeflow.numbers.stored import Array, doubles, in_one_form
from treeflow.problem.arcs import Arcs
from treeflow.problem.changing import overwritten, within
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.penalties import Penalties
from treeflow.problem.solution import Solution

_SAME_LEVEL = 1e-8  # above the usual error of the squares, and far below most gaps between levels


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
        shares = _least_squares(fullest, at, weight / weight.max(), solving)
        sharp = shares if plans.q == 1 else _sharpened(fullest, at, shares, weight, solving)
        if sharp is not None and (plan := _rounded(fullest, at, sharp, weight, solving, True)):
            return Shared(plan, fullest, at)
    shares = filled(plans, at, weight, float(most), solving.deadline)
    if plan := _rounded(plans, at, shares, weight, solving, False):
        return Shared(plan, plans, at)
    raise InvalidInput("the amounts are too far apart for their fair shares to be found")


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
    least = solving._replace(exact=None).best(plans.replace(penalties=squares, step=None))
    return arcs.carried(doubles(least.pairs.flow))[at]


def _sharpened(
    plans: Instance, at: Array, shares: Array, weight: Array, solving: Solving
) -> Array | None:
    """With several products a small share weighs too little in the squares to come out right. But
    fair shares stand in classes of equal share ÷ weight, each of which gets all that the lower ones
    leave. So a linear solve tells the classes' totals. None if those are out of order."""
    arcs, order = arcs_of(plans), np.argsort(levels := shares / weight)
    rank = np.zeros(len(at), np.int64)
    rank[order[1:]] = np.cumsum(np.diff(levels[order]) > _SAME_LEVEL * levels[order[1:]])
    best = solving.best(favouring(plans, at, rank.max() + 1 - rank, arcs.lower, arcs.upper))
    levels = np.bincount(rank, doubles(by_arc(arcs, best)[at])) / np.bincount(rank, weight)
    is_rising = (np.diff(levels) >= -TOLERANCE * levels[1:]).all()
    return levels[rank] * weight if is_rising else None


def _rounded(
    plans: Instance, at: Array, shares: Array, weight: Array, solving: Solving, is_full: bool
) -> Solution | None:
    """Bounds in whole units have a flow in whole units, so the shares can each be rounded up or
    down. As many as possible go up, which they do anyway if every plan `is_full`. In steps, those
    that have least go first."""
    gain, step = np.ones(len(at), np.int64), plans.step
    if step:
        behind = -np.floor(shares / float(step) + MARGIN) / weight
        gain += np.unique(behind, return_inverse=True)[1]
    limits = doubles((arcs := arcs_of(plans)).upper)
    for low, high in windows(shares, step, shares.sum(), limits[limits > 0].min(initial=np.inf)):
        window = _narrowed(arcs, at, low, high)
        if is_full and not step:
            plan = solving.feasible(within(plans, *window))
        else:
            plan = solving.solve(favouring(plans, at, gain, *window))
        if plan.has_flow:
            return plan
    return None


def _narrowed(arcs: Arcs, at: Array, low: Array, high: Array) -> tuple[Array, Array]:
    least, most, low, high = in_one_form(arcs.lower[at], arcs.upper[at], low, high)
    low, high = (np.minimum(np.maximum(end, least), most) for end in (low, high))
    return overwritten(arcs.lower, at, low), overwritten(arcs.upper, at, high)
