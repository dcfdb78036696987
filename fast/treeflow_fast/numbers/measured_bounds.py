"""Bounds with long digits, which hold to the tolerance. Flows are doubles."""

import math
from functools import partial

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.solution import Ray
from treeflow_fast.compiling.engine import OutOfTime, kernel
from treeflow_fast.numbers import binary_grid, wide_flows
from treeflow_fast.numbers.arrangement import Arrangement, Bounds
from treeflow_fast.numbers.binary_grid import DOWN, ORDINARY, TOLERANCE, UP, BeyondDoubles
from treeflow_fast.numbers.digits import roughly
from treeflow_fast.numbers.exact_bounds import is_unlimited
from treeflow_fast.problem import NO_LIMIT, Answer, FlowsTooWide, Optimum, OutOfTimeWithPlan

_OUTWARD = DOWN, UP, DOWN, UP


class MeasuredBounds:
    def __init__(self, tree: Arrangement, may_gain: bool) -> None:
        """`may_gain` is False if no cost rewards more flow than the lower bounds ask for."""
        self.tree = tree
        self.given = Bounds(*(binary_grid.as_doubles(tree.field(x)) for x in Bounds._fields))
        self.smallest = min(binary_grid.extremes(x, tree.run).smallest for x in self.given)
        self.finest = binary_grid.shift_for(self.smallest, wide_flows.BITS)
        self.shift = binary_grid.shift_for(self._greatest_flow(may_gain), wide_flows.BITS)
        self.is_steady = True  # whether every call of `solve` has met the very same bounds

    def solve(self, solve: wide_flows.Solve, start: Optimum | None) -> Answer:
        try:
            answer = self._solve(solve, start)
        except FlowsTooWide:
            raise BeyondDoubles from None
        if isinstance(answer, Ray) and not is_unlimited(answer, self.tree):
            raise BeyondDoubles
        return answer

    def limits(self, flow: Array) -> Bounds:
        return self.given

    def own_flow(self, values: Array) -> Array:
        return values

    def values(self, flow: Array) -> Array:
        return flow

    def _solve(self, solve: wide_flows.Solve, start: Optimum | None) -> Answer:
        shifts, first = range(self.shift, self.shift + wide_flows.BITS), self.shift
        try:
            answer, self.shift = wide_flows.solve_on_grid(
                self._on_grid, shifts, solve, partial(_start_on_grid, start)
            )
        except OutOfTimeWithPlan as stop:
            plan = self._within_bounds(stop.flow * 2.0**self.shift)
            is_sound = self._holds(plan, np.zeros(len(self.tree.parent)))
            raise (OutOfTimeWithPlan(plan) if is_sound else OutOfTime) from None
        self.is_steady &= self.shift == first
        if not isinstance(answer, Optimum):
            return answer
        flow = self._within_bounds(answer.flow * 2.0**self.shift)
        nothing_is_lost = self.smallest >= binary_grid.RESOLVED * 2.0**self.shift
        if nothing_is_lost or self._holds(flow, answer.total_price):
            return answer._replace(flow=flow)
        return self._refined(answer, solve)

    def _refined(self, coarse: Optimum, solve: wide_flows.Solve) -> Answer:
        self.is_steady, tree = False, self.tree
        bounds = Bounds(*map(partial(binary_grid.nudged, run=tree.run), self.given, _OUTWARD))
        for answer in wide_flows.finer_answers(
            bounds, coarse, self.shift, self.finest, solve, tree
        ):
            if not isinstance(answer, Optimum):
                return answer
            if self._holds(self._within_bounds(answer.flow), answer.total_price):
                return answer
        raise BeyondDoubles

    def _on_grid(self, shift: int) -> Bounds:
        self.shift = shift
        pairs = zip(self.given, _OUTWARD, strict=True)
        run = self.tree.run
        return Bounds(*(binary_grid.on_grid(x, shift, way, NO_LIMIT, run) for x, way in pairs))

    def _within_bounds(self, flow: Array) -> Array:
        """In place. A pair on a rounded bound gets the user's own number."""
        np.maximum(flow, self.given.lower, out=flow)
        return np.minimum(flow, self.given.upper, out=flow)

    def _holds(self, flow: Array, total_price: Array) -> bool:
        """Whether a flow within its pairs' bounds is balanced, and suits the totals' bounds."""
        tree, sums = self.tree, flow.copy()
        total, inner = tree.sum_up(sums), np.flatnonzero(~tree.rows.is_leaf)
        least, most = total * (1 - TOLERANCE), total * (1 + TOLERANCE)
        _, _, lower, upper = self.given
        broken = (most < lower) | (least > upper)
        slack = ((total_price > 0) & (least > lower)) | ((total_price < 0) & (most < upper))
        leaks = np.abs(flow[inner] - sums[inner]) > TOLERANCE * sums[inner]
        return not (broken.any() or slack.any() or leaks.any())

    def _greatest_flow(self, may_gain: bool) -> float:
        """About the greatest sum that the kernels will form. Vast idle bounds play no part."""
        tree, (lower, upper, total_lower, total_upper) = self.tree, self.given
        need, room = np.maximum(tree.by_node(lower), total_lower), tree.by_node(upper)
        if tree.sparse:
            listed = np.bincount(tree.rows.node, minlength=len(room))
            room[~tree.is_leaf & (listed < tree.instance.q)] = math.inf
        np.minimum(room, total_upper, out=room)
        enough = float(need.sum())
        if may_gain:
            enough += sum(x.sum(where=x < ORDINARY) for x in (upper, total_upper))
        at_root, on_offer = tree.run(_limit_flows)(tree.parent, room, enough, np.zeros(len(room)))
        # For one product, a node adds up all that its children could carry.
        return float(max(on_offer if tree.instance.q == 1 else at_root, need.max()))


def _start_on_grid(start: Optimum | None, shift: int) -> Optimum | None:
    return start and start._replace(flow=roughly(start.flow, 2.0**-shift))


@kernel
def _limit_flows(parent: Array, room: Array, enough: float, below: Array) -> tuple[float, float]:
    """The most that the root can carry, and the most that a node's children can together."""
    most = on_offer = 0.0
    for turn in range(len(parent)):
        node = len(parent) - 1 - turn
        most = min(room[node], enough)
        if below[node]:  # or it is a leaf, or else this is only too cautious
            most = min(most, below[node])
        on_offer = max(on_offer, most, below[node])
        if node:
            below[parent[node]] += most
    return most, on_offer
