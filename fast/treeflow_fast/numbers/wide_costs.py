"""Costs with more bits than int64 has, in a few rounds of a solver for int64 costs.

Big-M costs are first just cut down, which works when the plan avoids them. Otherwise solve with
the costs' leading bits, rounded up so that no false ray appears. Along every chain those equal the
prices, so the prices can stand in for them. An arc priced beyond what the dropped bits on any
cycle could outweigh stays on its bound, so its price can be cut down to that size without changing
the optimum. Now all numbers are smaller, and more bits fit; repeat.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.numbers.stored import Array
from treeflow_fast.numbers.arrangement import Arrangement, Bounds
from treeflow_fast.numbers.digits import UP, Rounding, rounded, rounded_up, scaled
from treeflow_fast.problem import Answer, CostsTooWide, Optimum, OutOfTimeWithPlan

Solve: TypeAlias = Callable[[Array, Optimum | None], Answer]  # costs and starting prices, in int64

BITS = 54  # of a chain's cost, which leaves the potentials room to be 64 times that
_RETREAT = 6  # bits given up when they turn out to need more


def solve_on_grid(
    on_grid: Callable[[int], tuple[Array, Optimum | None]], shifts: range, solve: Solve
) -> tuple[Answer, int]:
    """The answer on the first grid where the prices fit, and its shift."""
    for shift in shifts[::_RETREAT]:
        try:
            return solve(*on_grid(shift)), shift
        except CostsTooWide:
            continue
    raise CostsTooWide


def with_big_m(answer: Optimum, big: Array, excess: Array, bounds: Bounds) -> Optimum | None:
    """An optimum at costs that were cut down by `excess` at the flat positions `big`, as one at
    the true costs. None unless those pairs sit on the bounds that the true costs push them to."""
    price = answer.price.astype(excess.dtype, copy=False)
    price.flat[big] = moved = price.flat[big] + excess
    flow, lower, upper = (values.flat[big] for values in (answer.flow, *bounds[:2]))
    if ((moved > 0) & (flow > lower)).any() or ((moved < 0) & (flow < upper)).any():
        return None
    return answer._replace(price=price)


def in_values(answer: Optimum, shift: int, like: Array) -> Optimum:
    """An optimum whose prices count units of 2 ** shift, with them in the dtype of `like`."""
    return Optimum(answer.flow, *(scaled(price, shift, like) for price in answer[1:]))


def finer_answers(
    cost: Array, answer: Optimum, shift: int, finest: int, solve: Solve, tree: Arrangement
) -> Iterator[tuple[Answer, int]]:
    """From an optimum on the grid of `shift`, the answers on ever finer grids down to `finest`.

    All prices are in the costs' own dtype and unit. Raises `CostsTooWide` if a round would gain
    no bits.
    """
    inner_pairs = np.count_nonzero(~tree.rows.is_leaf) * tree.table(cost).shape[1]
    reach = len(tree.parent) + int(inner_pairs) + 2  # more than the arcs on any cycle
    gain = BITS - (3 * tree.height * reach).bit_length()
    while shift > finest:
        cut = Rounding(shift, UP, reach)
        held = Optimum(answer.flow, *(rounded(x, cut, tree.run) for x in answer[1:]))
        shifts = range(max(shift - gain, finest), shift)
        try:
            finer, finer_shift = solve_on_grid(_next_round(cost, held, shift, tree), shifts, solve)
        except OutOfTime:
            raise OutOfTimeWithPlan(answer.flow) from None
        if not isinstance(finer, Optimum):
            yield finer, finer_shift
            return
        taken, found = in_values(held, shift, cost), in_values(finer, finer_shift, cost)
        prices = (answer[part] - taken[part] + found[part] for part in (1, 2))
        answer, shift = Optimum(finer.flow, *prices), finer_shift
        yield answer, shift


def _next_round(
    cost: Array, held: Optimum, shift: int, tree: Arrangement
) -> Callable[[int], tuple[Array, Optimum]]:
    """The costs and the start on a finer grid: the held prices, followed by the costs' next bits.

    Totals have no costs, so their prices go to the leaves' pairs.
    """
    from_totals = tree.sums_from_root(held.total_price).astype(np.int64) * tree.is_leaf
    standing = (tree.table(held.price) + from_totals[tree.rows.node, None]).reshape(cost.shape)
    known = rounded_up(cost, shift)

    def on_grid(finer: int) -> tuple[Array, Optimum]:
        bits = shift - finer
        following = (rounded_up(cost, finer) - scaled(known, bits, cost)).astype(np.int64)
        start = Optimum(held.flow, held.price << bits, held.total_price << bits)
        return (standing << bits) + following, start

    return on_grid
