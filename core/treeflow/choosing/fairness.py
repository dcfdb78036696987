"""Weighted max-min shares: first in doubles, and then as short numbers that fit the bounds exactly.

Among products, or with one product, the fair shares are those with the least Σ share² ÷ weight at
the greatest total. Other cases take `filling`.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from treeflow.base.plugins import plugins
from treeflow.choosing.claims import Claims, Solving, favouring, giving_most, with_places
from treeflow.choosing.filling import filled
from treeflow.choosing.optimal import without_costs
from treeflow.convex.worth import by_arc
from treeflow.errors import InvalidInput
from treeflow.numbers.stored import Array, Number, doubles, in_one_form, stored
from treeflow.problem.arcs import Arcs
from treeflow.problem.changing import overwritten, within
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.penalties import Penalties
from treeflow.problem.solution import Solution

_DIGITS = 10  # of a share, which is then right to the tolerance
_MARGIN = 0.002  # in last digits or in steps: more than a share's rounding in doubles
_NOISE = 1e-15  # of all shares together: a few last bits of a double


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
    fullest, most = giving_most(plans, at, solving)
    weight = doubles(claims.value)
    if plans.q == 1 or (at < arcs_of(plans).pairs).all() & (plans.parent[claims.node] < 0).all():
        plans, shares = fullest, _least_squares(fullest, at, weight / weight.max(), solving)
    else:
        shares = filled(plans, at, weight, float(most), solving.deadline)
    return Shared(_rounded(plans, at, shares, weight, solving, plans is fullest), plans, at)


def _least_squares(plans: Instance, at: Array, weight: Array, solving: Solving) -> Array:
    arcs, quickly = arcs_of(plans), plugins("treeflow.feasibility")["shares"].load()
    if plans.q == 1 and (shares := quickly(arcs, at, weight)) is not None:
        return np.asarray(shares)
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
        behind = -np.floor(shares / float(step) + _MARGIN) / weight
        gain += np.unique(behind, return_inverse=True)[1]
    for low, high in _windows(shares, step):
        window = _narrowed(arcs_of(plans), at, low, high)
        if is_full and not step:
            plan = solving.feasible(within(plans, *window))
        else:
            plan = solving.solve(favouring(plans, at, gain, *window))
        if plan.has_flow:
            return plan
    raise InvalidInput("the amounts are too far apart for their fair shares to be found")


def _windows(shares: Array, step: Number | None) -> Iterator[tuple[Array, Array]]:
    """Ever wider ones. At first the ends move in before they are rounded, so that 2.5 is not given
    as 2.499999999, and a trace of rounding counts as nothing."""
    noise = _NOISE * shares.sum()
    clean = shares * (shares > noise)
    yield _window(clean, step, -_MARGIN)
    yield _window(clean, step, _MARGIN)
    yield _window(shares, step, 1)
    yield _window(np.maximum(shares - noise, 0), step, 1)[0], _window(shares + noise, step, 1)[1]


def _window(shares: Array, step: Number | None, margin: float) -> tuple[Array, Array]:
    """Each share rounded down and up, after a move by the margin."""
    if step:
        counts = shares / float(step)
    else:
        places = _DIGITS - 1 - np.floor(np.log10(np.where(shares > 0, shares, 1)))
        up, down = (np.power(10, x, out=np.ones(len(x)), where=x > 0) for x in (places, -places))
        counts = shares * up / down
    ends = np.maximum(np.floor(counts - margin), 0), np.ceil(counts + margin)
    if step:
        low, high = (stored([int(x) * step for x in end.tolist()]) for end in ends)
    else:
        low, high = (end * down / up + 0.0 for end in ends)  # with no -0.0
    return low, high


def _narrowed(arcs: Arcs, at: Array, low: Array, high: Array) -> tuple[Array, Array]:
    least, most, low, high = in_one_form(arcs.lower[at], arcs.upper[at], low, high)
    low, high = (np.minimum(np.maximum(end, least), most) for end in (low, high))
    return overwritten(arcs.lower, at, low), overwritten(arcs.upper, at, high)
