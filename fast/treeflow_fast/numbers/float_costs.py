"""Costs with long digits, which hold to the tolerance, as a minimum. Prices are doubles."""

from collections.abc import Callable
from functools import partial

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.reductions.rounding import NUDGE
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.numbers import binary_grid, wide_costs
from treeflow_fast.numbers.arrangement import Arrangement, Bounds, PairRows
from treeflow_fast.numbers.binary_grid import LEAST, MARGIN, RESOLVED, BeyondDoubles
from treeflow_fast.numbers.digits import UP, Rounding, nudged, roughly, rounded
from treeflow_fast.problem import COST_ROOM, Answer, CostsTooWide, Optimum

# Big-M is a group of costs within a factor of _SPREAD, with a _GAP down to all the others.
_SPREAD, _GAP = 2**4, 2**14
_CUT = 2**8  # it is cut down to this many times the dearest of the others


class FloatCosts:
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
        """Whether an error of one unit in each cost is negligible: beside the costs and prices of
        each chain, and in the gap.

        A chain whose costs are too small to absorb it has a negative price on its path. That sits
        on a tight upper bound, so no plan sends more along the chain than this one does in all.
        """
        if self.smallest >= RESOLVED * unit:
            return True
        tree, flow = self.tree, binary_grid.as_doubles(answer.flow).reshape(-1)
        # As in the checker, prices count only up to the dearest chain.
        share = MARGIN * (largest >= RESOLVED * unit * tree.height)
        from_totals = tree.sums_from_root(np.abs(answer.total_price))
        cost, price, survey = tree.table(cost), tree.table(answer.price), tree.run(_survey_chains)
        own_margins, margins = np.empty((2, *cost.shape))
        unproved, error = survey(
            tree.rows, cost, price, own_margins, margins, from_totals, share, unit
        )
        if unproved or not error:
            return not unproved
        return bool(error * flow.sum() <= MARGIN * np.einsum("i,i", abs(cost.reshape(-1)), flow))


@kernel
def _survey_chains(
    rows: PairRows,
    cost: Array,
    price: Array,
    own_margins: Array,
    margins: Array,
    from_totals: Array,
    share: float,
    unit: float,
) -> tuple[int, float]:
    """The chains whose errors exceed the margin of their costs and prices, and the sum of the
    errors that their costs alone do not absorb. The two tables get the inner pairs' margins."""
    unproved, unabsorbed = 0, 0.0
    for row in rows.order:
        is_top, above = rows.above[row] < 0, max(rows.above[row], 0)
        is_leaf, credit = rows.is_leaf[row], share * from_totals[rows.node[row]]
        for column in range(cost.shape[1]):
            size = MARGIN * abs(cost[row, column])
            rest = size - (unit if cost[row, column] else 0.0)
            own = rest + size + (0.0 if is_top else own_margins[above, column])
            margin = rest + share * abs(price[row, column])
            margin += 0.0 if is_top else margins[above, column]
            if is_leaf:
                unproved += margin + credit < 0
                unabsorbed += max(-own, 0.0)
            else:
                own_margins[row, column], margins[row, column] = own, margin
    return unproved, unabsorbed
