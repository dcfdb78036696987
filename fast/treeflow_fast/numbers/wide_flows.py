"""Bounds with more bits than int64 has, in a few rounds of a solver for int64 bounds.

Solve with the bounds' leading bits, rounded outward. If m bounds have moved, each by less than one
unit, some true optimum lies within m units of this one in every pair. So all but m + 1 units of
each leaf pair's flow can be fixed as its *floor*, and taken off the bounds. What remains is
smaller, so a finer unit fits; repeat. That optimum lies above every floor, so a floor takes no
price, and by the same margin it joins no conflict.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import OutOfTime
from treeflow_fast.numbers.arrangement import Arrangement, Bounds
from treeflow_fast.numbers.digits import clipped, less, rounded_up, scaled
from treeflow_fast.problem import NO_LIMIT, Answer, FlowsTooWide, Optimum, OutOfTimeWithPlan

Solve: TypeAlias = Callable[[Bounds, Optimum | None], Answer]  # bounds and a start, in int64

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


def leading_bits(bounds: Bounds, shift: int) -> Bounds:
    """Python integers or doubles in units of 2 ** shift, rounded outward."""
    lower, total_lower = (clipped(-rounded_up(-x, shift), NO_LIMIT) for x in bounds[::2])
    upper, total_upper = (clipped(rounded_up(x, shift), NO_LIMIT) for x in bounds[1::2])
    return Bounds(lower, upper, total_lower, total_upper)


def finer_answers(
    rest: Bounds, answer: Optimum, shift: int, finest: int, solve: Solve, tree: Arrangement
) -> Iterator[Answer]:
    """From an optimum on the grid of `shift`, the answers on ever finer grids down to `finest`.

    Their flows are in the bounds' own dtype and unit. Raises `FlowsTooWide` if a round would gain
    no bits.
    """
    floors: Array | int = 0
    while shift > finest:
        moved = sum(np.count_nonzero(scaled(rounded_up(x, shift), shift, x) != x) for x in rest)
        floor = np.maximum(answer.flow - (moved + 1), 0)
        total_floor = tree.sum_up(floor)
        rest = _above(rest, floor, total_floor, shift)
        floors, left = floors + scaled(floor, shift, rest.lower), answer.flow - floor
        most = int(tree.by_node(left)[tree.is_leaf].sum()) + int(moved) + 1
        shifts = range(max(shift + most.bit_length() - BITS, finest), shift)
        start = partial(_on_finer_grid, answer, left, shift)
        try:
            finer, shift = solve_on_grid(partial(leading_bits, rest), shifts, solve, start)
        except OutOfTimeWithPlan:
            raise OutOfTime from None  # it need not meet the true bounds
        if not isinstance(finer, Optimum):
            yield finer
            return
        answer = finer
        yield answer._replace(flow=floors + scaled(answer.flow, shift, rest.lower))


def _above(bounds: Bounds, floor: Array, total_floor: Array, shift: int) -> Bounds:
    floors = floor, floor, total_floor, total_floor
    return Bounds(*(np.maximum(less(*pair, shift), 0) for pair in zip(bounds, floors, strict=True)))


def _on_finer_grid(answer: Optimum, flow: Array, shift: int, finer: int) -> Optimum:
    return answer._replace(flow=flow << shift - finer)
