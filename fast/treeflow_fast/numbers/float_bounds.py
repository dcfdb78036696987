"""Bounds with long digits, which hold to the tolerance. Flows are doubles."""

import math
from functools import partial

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.numbers.stored import Array
from treeflow.problem.solution import Ray
from treeflow.reductions.rounding import NUDGE
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.numbers import binary_grid, wide_flows
from treeflow_fast.numbers.arrangement import Arrangement, Bounds
from treeflow_fast.numbers.binary_grid import MARGIN, ORDINARY, BeyondDoubles
from treeflow_fast.numbers.digits import nudged, roughly
from treeflow_fast.numbers.exact_bounds import is_unlimited
from treeflow_fast.problem import FLOW_ROOM, Answer, FlowsTooWide, Optimum, OutOfTimeWithPlan


class FloatBounds:
    def __init__(self, tree: Arrangement, may_gain: bool) -> None:
        """`may_gain` is False if no cost rewards more flow than the lower bounds ask for."""
        self.tree = tree
        self.given = Bounds(*(binary_grid.as_doubles(tree.field(x)) for x in Bounds._fields))
        self.smallest, greatest_flow = _survey(self.given, tree, may_gain)
        if self.smallest < binary_grid.LEAST:
            raise BeyondDoubles
        self.shift = binary_grid.shift_for(greatest_flow, wide_flows.BITS)

    def solve(self, solve: wide_flows.Solve, start: Optimum | None) -> Answer:
        try:
            answer = self._solve(solve, start)
        except FlowsTooWide:
            raise BeyondDoubles from None
        if isinstance(answer, Ray) and not is_unlimited(answer, self.tree):
            raise BeyondDoubles
        return answer

    @property
    def unit(self) -> float:
        """The most by which the grid moves a flow."""
        return math.ldexp(1, self.shift)

    def limits(self, flow: Array) -> Bounds:
        return self.given

    def own_flow(self, values: Array) -> Array:
        return values

    def values(self, flow: Array) -> Array:
        return flow

    def _solve(self, solve: wide_flows.Solve, start: Optimum | None) -> Answer:
        shifts = range(self.shift, self.shift + wide_flows.BITS)
        try:
            answer, self.shift = wide_flows.solve_on_grid(
                self._on_grid, shifts, solve, partial(self._start_on_grid, start)
            )
        except OutOfTimeWithPlan as stop:
            plan = self._flow_of(stop.flow)
            is_sound = self._holds(plan, np.zeros(len(self.tree.parent)))
            raise (OutOfTimeWithPlan(plan) if is_sound else OutOfTime) from None
        if not isinstance(answer, Optimum):
            return answer
        flow = self._flow_of(answer.flow)
        nothing_is_lost = self.smallest >= binary_grid.RESOLVED * self.unit
        if nothing_is_lost or self._holds(flow, answer.total_price):
            return answer._replace(flow=flow)
        return self._refined(answer, solve)

    def _refined(self, coarse: Optimum, solve: wide_flows.Solve) -> Answer:
        tree = self.tree
        bounds = Bounds(*map(partial(nudged, run=tree.run), self.given, wide_flows.OUTWARD))
        finest = binary_grid.finest_shift(self.smallest, wide_flows.BITS)
        for answer in wide_flows.finer_answers(bounds, coarse, self.shift, finest, solve, tree):
            if not isinstance(answer, Optimum):
                return answer
            np.clip(answer.flow, *self.given[:2], out=answer.flow)
            if self._holds(answer.flow, answer.total_price):
                return answer
        raise BeyondDoubles

    def _on_grid(self, shift: int) -> Bounds:
        self.shift = shift
        return wide_flows.leading_bits(self.given, self.tree.run, NUDGE, shift)

    def _start_on_grid(self, start: Optimum | None, shift: int) -> Optimum | None:
        """A flow on the user's bound goes beyond it, so the kernels put it on the rounded one."""
        if start is None:
            return None
        flow = roughly(start.flow, 2.0**-shift, self.tree.run)
        on_lower, on_upper = start.flow <= self.given.lower, start.flow >= self.given.upper
        return start._replace(flow=np.where(on_upper, FLOW_ROOM, flow * ~on_lower))

    def _flow_of(self, units: Array) -> Array:
        """A pair on a rounded bound gets the user's own number."""
        flow, (lower, upper) = np.empty(units.shape), self.given[:2]
        flat = units.ravel(), lower.ravel(), upper.ravel(), flow.ravel()
        self.tree.run(_scale_within_bounds)(self.unit, *flat)
        return flow

    def _holds(self, flow: Array, total_price: Array) -> bool:
        """Whether a flow that was put within its pairs' bounds is balanced, and suits the totals'
        bounds and prices."""
        crossed = np.flatnonzero(flow < self.given.lower)
        if (flow.flat[crossed] * (1 + MARGIN) < self.given.lower.flat[crossed]).any():
            return False
        tree, sums = self.tree, flow.copy()
        total, inner = tree.sum_up(sums), np.flatnonzero(~tree.rows.is_leaf)
        least, most = total * (1 - MARGIN), total * (1 + MARGIN)
        _, _, lower, upper = self.given
        broken = (most < lower) | (least > upper)
        slack = ((total_price > 0) & (least > lower)) | ((total_price < 0) & (most < upper))
        leaks = np.abs(flow[inner] - sums[inner]) > MARGIN * sums[inner]
        return not (broken.any() or slack.any() or leaks.any())


def _survey(bounds: Bounds, tree: Arrangement, may_gain: bool) -> tuple[float, float]:
    """The smallest bound other than 0, and about the greatest sum that the kernels will form.

    Vast idle bounds play no part in that, so they do not make the grid coarse.
    """
    n, measure = len(tree.parent), tree.run(_measure)
    found = measure(bounds.lower.ravel(), bounds.upper.ravel()), measure(*bounds[2:])
    smallest, greatest_need, all_needs, all_limits = zip(*found, strict=True)
    with np.errstate(over="ignore"):
        room = tree.by_node(bounds.upper)
    if tree.listed:  # an inner node's unlisted pair has no limit
        room[~tree.is_leaf & (np.bincount(tree.listed[0], minlength=n) < tree.instance.q)] = (
            math.inf
        )
    enough, limit = sum(all_needs) + may_gain * sum(all_limits), tree.run(_limit_flows)
    at_root, on_offer = limit(tree.parent, room, bounds.total_upper, enough, np.zeros(n))
    # For one product, a node adds up all that its children could carry.
    return min(smallest), max(on_offer if tree.instance.q == 1 else at_root, *greatest_need)


@kernel
def _measure(lower: Array, upper: Array) -> tuple[float, float, float, float]:
    """The smallest bound other than 0, the greatest lower bound, the sum of the lower bounds, and
    the sum of the ordinary upper bounds."""
    smallest, greatest_need, all_needs, all_limits = math.inf, 0.0, 0.0, 0.0
    for index in range(len(lower)):
        low, high = min(lower[index], ORDINARY), upper[index]
        smallest = min(smallest, min(low if low else math.inf, high if high else math.inf))
        greatest_need, all_needs = max(greatest_need, low), all_needs + low
        all_limits += high if high < ORDINARY else 0.0
    return smallest, greatest_need, all_needs, all_limits


@kernel
def _limit_flows(
    parent: Array, room: Array, total_room: Array, enough: float, below: Array
) -> tuple[float, float]:
    """The most that the root can carry, and the most that a node's children can together."""
    most = on_offer = 0.0
    for turn in range(len(parent)):
        node = len(parent) - 1 - turn
        most = min(room[node], total_room[node], enough)
        if below[node]:  # or it is a leaf, or else this is only too cautious
            most, on_offer = min(most, below[node]), max(on_offer, below[node])
        if node:
            below[parent[node]] += most
    return most, max(on_offer, most)


@kernel
def _scale_within_bounds(
    unit: float, units: Array, lower: Array, upper: Array, flow: Array
) -> None:
    for index in range(len(flow)):
        flow[index] = min(max(units[index] * unit, lower[index]), upper[index])
