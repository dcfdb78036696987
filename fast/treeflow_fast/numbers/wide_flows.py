"""Bounds with more bits than int64 has, in a few rounds of a solver for int64 bounds.

Solve with the bounds' leading bits, rounded outward. Each of the m bounds has moved by less than
one unit, so some true optimum lies within m units of this one in every pair. So all but m + 1 units
of each leaf pair's flow can be fixed as its *floor*, and taken off the bounds. What remains is
smaller, so a finer unit fits; repeat. That optimum lies above every floor, so a floor takes no
price, and by the same margin it joins no conflict.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import KernelRunner
from treeflow_fast.numbers.arrangement import Arrangement, Bounds
from treeflow_fast.numbers.digits import DOWN, UP, Rounding, less, round_into, scaled
from treeflow_fast.problem import NO_LIMIT, Answer, FlowsTooWide, Optimum, OutOfTimeWithPlan

Solve: TypeAlias = Callable[[Bounds, Optimum | None], Answer]  # bounds and a start, in int64

OUTWARD = DOWN, UP, DOWN, UP  # for each of the `Bounds`
BITS = 58  # of the greatest flow; one under FLOW_ROOM
_RETREAT = 4  # bits given up when a sum turns out not to fit


def solve_on_grid(
    on_grid: Callable[[int], Bounds],
    shifts: range,
    solve: Solve,
    start: Callable[[int], Optimum | None],
) -> tuple[Answer, int]:
    """The answer on the first grid where the flows fit, and its shift."""
    for shift in shifts[::_RETREAT]:
        try:
            return solve(on_grid(shift), start(shift)), shift
        except FlowsTooWide:
            continue
    raise FlowsTooWide


def leading_bits(bounds: Bounds, run: KernelRunner, nudge: float, shift: int) -> Bounds:
    """Python integers or doubles in units of 2 ** shift, rounded outward."""
    # The first touch of fresh memory costs more than the rounding, and one block costs least.
    pairs, n = bounds.lower.size, len(bounds.total_lower)
    block = np.empty(2 * (pairs + n), np.int64)
    cells, totals = block[2 * n :].reshape(2, *bounds.lower.shape), block[: 2 * n].reshape(2, n)
    units = Bounds(cells[0], cells[1], totals[0], totals[1])
    for values, way, out in zip(bounds, OUTWARD, units, strict=True):
        round_into(out, values, Rounding(shift, way, NO_LIMIT, nudge), run)
    return units


def finer_answers(
    rest: Bounds, answer: Optimum, shift: int, finest: int, solve: Solve, tree: Arrangement
) -> Iterator[Answer]:
    """From an optimum on the grid of `shift`, the answers on ever finer grids down to `finest`.

    Their flows are in the bounds' own dtype and unit. Raises `FlowsTooWide` if a round would gain
    no bits.
    """
    floors: Array | int = 0
    margin = sum(values.size for values in rest) + 1
    while shift > finest:
        floor = np.maximum(answer.flow - margin, 0)
        total_floor = tree.sum_up(floor)
        pairs = zip(rest, (floor, floor, total_floor, total_floor), strict=True)
        rest = Bounds(*(less(values, units, shift, tree.run) for values, units in pairs))
        floors, left = floors + scaled(floor, shift, rest.lower), answer.flow - floor
        most = int(tree.by_node(left)[tree.is_leaf].sum()) + margin
        shifts = range(max(shift + most.bit_length() - BITS, finest), shift)
        start = partial(_on_finer_grid, answer, left, shift)
        try:
            finer, shift = solve_on_grid(
                partial(leading_bits, rest, tree.run, 0.0), shifts, solve, start
            )
        except OutOfTimeWithPlan:
            raise OutOfTime from None  # it need not meet the true bounds
        if not isinstance(finer, Optimum):
            yield finer
            return
        answer = finer
        yield answer._replace(flow=floors + scaled(answer.flow, shift, rest.lower))


def _on_finer_grid(answer: Optimum, flow: Array, shift: int, finer: int) -> Optimum:
    return answer._replace(flow=flow << shift - finer)
