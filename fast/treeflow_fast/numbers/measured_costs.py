"""Costs with long digits, which hold to the tolerance, as a minimum. Prices are doubles."""

from collections.abc import Callable
from functools import partial

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.reductions.rounding import NUDGE
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.numbers import binary_grid, wide_costs
from treeflow_fast.numbers.arrangement import Arrangement, Bounds, Rows
from treeflow_fast.numbers.binary_grid import LEAST, RESOLVED, TOLERANCE, BeyondDoubles
from treeflow_fast.numbers.digits import UP, Rounding, nudged, roughly, rounded
from treeflow_fast.problem import COST_ROOM, Answer, CostsTooWide, Optimum

# Big-M is a group of costs within a factor of _SPREAD, with a _GAP down to all the others.
_SPREAD, _GAP = 2**4, 2**14
_CUT = 2**8  # it is cut down to this many times the dearest of the others


class MeasuredCosts:
    def __init__(self, tree: Arrangement, sign: int) -> None:
        self.tree, self.sign = tree, sign
        given = binary_grid.as_doubles(tree.field("cost"))
        self.cost = given if sign > 0 else -given
        self.smallest, self.largest = binary_grid.extremes(self.cost, tree.run)
        self.is_steady = True  # False once the answer rests on several solves

    def solve(
        self, solve: wide_costs.Solve, start: Optimum | None, limits: Callable[[Array], Bounds]
    ) -> Answer:
        try:
            answer = self._without_big_m(solve, start, limits)
            return answer or self._solve(self.cost, self.largest, solve, start)
        except CostsTooWide:
            raise BeyondDoubles from None

    def values(self, price: Array) -> Array:
        return price if self.sign > 0 else np.subtract(0.0, price, out=price)  # with no -0.0

    def _without_big_m(
        self, solve: wide_costs.Solve, start: Optimum | None, limits: Callable[[Array], Bounds]
    ) -> Answer | None:
        if self.largest / self.smallest * self.tree.height * RESOLVED < 2.0**wide_costs.BITS / 2:
            return None  # no cost is lost anyway
        others = binary_grid.extremes(self.cost, self.tree.run, self.largest / _SPREAD).largest
        if not 0 < others < self.largest / _GAP:
            return None
        cut = np.clip(self.cost, -_CUT * others, _CUT * others)
        answer, big = (
            self._solve(cut, _CUT * others, solve, start),
            np.flatnonzero(cut != self.cost),
        )
        if not isinstance(answer, Optimum):
            return answer if isinstance(answer, list) else None
        excess = self.cost.flat[big] - cut.flat[big]
        return wide_costs.with_big_m(answer, big, excess, limits(answer.flow))

    def _solve(
        self, cost: Array, largest: float, solve: wide_costs.Solve, start: Optimum | None
    ) -> Answer:
        tree = self.tree
        first = binary_grid.shift_for(largest * tree.height, wide_costs.BITS)
        on_grid = partial(self._on_grid, cost, start)
        shifts = range(first, first + wide_costs.BITS)
        answer, shift = wide_costs.solve_on_grid(on_grid, shifts, solve)
        if not isinstance(answer, Optimum):
            return answer
        answer = wide_costs.in_values(answer, shift, cost)
        if self._holds(cost, largest, answer, 2.0**shift):
            return answer
        self.is_steady, target = False, nudged(cost, UP, tree.run)
        # The dearest cost must still be a double on the finest grid.
        finest = binary_grid.finest_shift(max(self.smallest, largest * LEAST), wide_costs.BITS)
        for finer, unit in wide_costs.finer_answers(target, answer, shift, finest, solve, tree):
            if not isinstance(finer, Optimum) or self._holds(cost, largest, finer, 2.0**unit):
                return finer
        raise BeyondDoubles

    def _on_grid(
        self, cost: Array, start: Optimum | None, shift: int
    ) -> tuple[Array, Optimum | None]:
        run, factor = self.tree.run, self.sign * 2.0**-shift
        if start:
            start = Optimum(start.flow, *(roughly(price, factor, run) for price in start[1:]))
        return rounded(cost, Rounding(shift, UP, COST_ROOM, NUDGE), run), start

    def _holds(self, cost: Array, largest: float, answer: Optimum, unit: float) -> bool:
        """Whether an error of one unit in each cost is negligible: in the objective, and beside
        the costs and prices of each chain."""
        if self.smallest >= RESOLVED * unit:
            return True
        tree, flow = self.tree, binary_grid.as_doubles(answer.flow).reshape(-1)
        # As in the checker, prices count only up to the dearest chain.
        weight = float(largest >= RESOLVED * unit * tree.height)
        from_totals = tree.sums_from_root(np.abs(answer.total_price)) * (weight * TOLERANCE)
        costs, prices, spare = map(tree.table, (cost, answer.price, np.empty(cost.shape)))
        count = tree.run(_count_doubtful_chains)
        if count(tree.rows, costs, prices, spare, from_totals, weight, unit):
            return False
        error, costs = unit * flow.sum(), cost.reshape(-1)
        if error <= TOLERANCE * abs(np.einsum("i,i", costs, flow)):
            return True
        return bool(unit * flow[costs != 0].sum() <= TOLERANCE * np.einsum("i,i", abs(costs), flow))


@kernel
def _count_doubtful_chains(
    rows: Rows,
    cost: Array,
    price: Array,
    spare: Array,
    from_totals: Array,
    weight: float,
    unit: float,
) -> int:
    """Those on which the errors may exceed the tolerance. `spare` gets the inner pairs' margins."""
    doubtful = 0
    for row in rows.order:
        costs, prices, own, above = (
            cost[row],
            price[row],
            spare[row],
            spare[max(rows.above[row], 0)],
        )
        is_top, is_leaf, credit = (
            rows.above[row] < 0,
            rows.is_leaf[row],
            from_totals[rows.node[row]],
        )
        for column in range(len(costs)):
            margin = TOLERANCE * (abs(costs[column]) + weight * abs(prices[column]))
            margin += (0.0 if is_top else above[column]) - (unit if costs[column] else 0.0)
            if is_leaf:
                doubtful += margin + credit < 0
            else:
                own[column] = margin
    return doubtful
