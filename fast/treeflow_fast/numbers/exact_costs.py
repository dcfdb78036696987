"""Costs taken literally, as a minimum. Prices are whole counts of their finest decimal place."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from treeflow.errors import InvalidInstance
from treeflow.numbers.stored import Array, greatest
from treeflow.numbers.units import exact_dot, from_units, to_units
from treeflow_fast.numbers import decimal_grid, wide_costs
from treeflow_fast.numbers.arrangement import Arrangement, Bounds
from treeflow_fast.numbers.digits import rounded_up
from treeflow_fast.problem import COST_ROOM, Answer, CostsTooWide, Optimum

_BIG_M = 2**52  # what a cost beyond int64 is cut down to
_GAP = 2**8  # the other costs must be this many times smaller, for the cut to be worth a try


class ExactCosts:
    is_steady = True  # the answer does not rest on several solves meeting the same bounds

    def __init__(self, tree: Arrangement, sign: int) -> None:
        self.tree, self.sign = tree, sign
        self.places, (counts,) = decimal_grid.counted(tree, ("cost",), COST_ROOM)
        self.counts = counts if sign > 0 else -counts
        size = tree.sizes.get("cost")
        if size is None:
            self.dearest = max(int(counts.max(initial=0)), -int(counts.min(initial=0)))
        else:
            self.dearest = size * 10**self.places
        self.fit = self.dearest < COST_ROOM  # or else some counts are cut off

    def solve(
        self, solve: wide_costs.Solve, start: Optimum | None, limits: Callable[[Array], Bounds]
    ) -> Answer:
        if self.fit:
            with suppress(CostsTooWide):
                return solve(self.counts, start and self._counted(start))
        with suppress(CostsTooWide):
            if answer := self._without_big_m(solve, limits):
                return answer
        self.is_steady = False
        try:
            return self._in_rounds(solve)
        except CostsTooWide:
            cause = "the costs have too many digits for a tree of this size and depth"
            raise InvalidInstance(cause) from None

    def values(self, price: Array) -> Array:
        return from_units(price if self.sign > 0 else -price, self.places)

    def total(self, flow: Array) -> int:
        """The cost of a flow in counts."""
        if not self.fit:
            used = np.flatnonzero(flow)
            return exact_dot(self._wide(used), flow.flat[used])
        if flow.dtype == np.int64:  # this spares two passes
            most = greatest(flow if self.tree.sparse else flow[0])  # at the root
            if self.dearest * int(most) * flow.size < 2**63:
                return int(np.dot(flow.ravel(), self.counts.ravel()))
        return exact_dot(self.counts, flow)

    def _counted(self, start: Optimum) -> Optimum:
        prices = (
            decimal_grid.roughly_counted(x, self.places, self.tree.run, self.sign)
            for x in start[1:]
        )
        return Optimum(start.flow, *prices)

    def _without_big_m(
        self, solve: wide_costs.Solve, limits: Callable[[Array], Bounds]
    ) -> Answer | None:
        cut = np.clip(self.counts, -_BIG_M, _BIG_M)
        is_big = np.abs(cut) == _BIG_M
        if not is_big.any() or np.abs(cut[~is_big]).max(initial=0) >= _BIG_M // _GAP:
            return None
        answer, big = solve(cut, None), np.flatnonzero(is_big)
        if not isinstance(answer, Optimum):
            return answer if isinstance(answer, list) else None
        excess = self._wide(big) - cut.flat[big]
        return wide_costs.with_big_m(answer, big, excess, limits(answer.flow))

    def _in_rounds(self, solve: wide_costs.Solve) -> Answer:
        cost = self._wide(slice(None)).reshape(self.counts.shape)
        bits = (int(np.abs(cost).max()) * self.tree.height).bit_length()
        answer, shift = wide_costs.solve_on_grid(
            lambda shift: (rounded_up(cost, shift).astype(np.int64), None),
            range(max(bits - wide_costs.BITS, 0), bits),
            solve,
        )
        if not isinstance(answer, Optimum):
            return answer
        answer = wide_costs.in_values(answer, shift, cost)
        for finer, _ in wide_costs.finer_answers(cost, answer, shift, 0, solve, self.tree):
            answer = finer
        return answer

    def _wide(self, positions: Array | slice) -> Array:
        """Some of the costs as Python integers."""
        units = to_units(self.tree.field("cost").flat[positions], self.places)
        return units.astype(object) * self.sign
