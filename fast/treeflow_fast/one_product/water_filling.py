"""Weighted max-min shares among the leaves, in doubles.

At a *level*, each leaf takes the level times its weight, within its own bounds. Going up the tree,
a node whose bound binds finds the level at which its leaves just meet it, and narrows their bounds
to their shares there. In the end each leaf takes its upper bound.

A node makes a few passes over its leaves, so a deep tree could take quadratic time. The method
gives up before that, by counted work.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.compiling.lanes import (
    LANES,
    greater,
    if_positive,
    lesser,
    load,
    spread_double,
    total,
)
from treeflow_fast.one_product.layout import RowLayout
from treeflow_fast.problem import NO_LIMIT

_WORK = 1000  # visits to each leaf, which take about as long as a solve with squares
_HIGHEST = 1e300  # level; unlike infinity, it gives a weight of 0 nothing
_ROUNDING = 2.0**-51  # of a sum


class _LeafLine(NamedTuple):
    """The leaves, in an order that makes those of each subtree one range, and spare lanes."""

    lower: Array
    upper: Array
    weight: Array
    first_few: Array = np.repeat([1.0, 0.0], LANES)  # stretches of it mask the end of a range


def fair_shares(
    layout: RowLayout, least: Array, most: Array, weight: Array, run: Engine
) -> Array | None:
    """For each node, a leaf's share. The reduced bounds must not cross, and must limit the root."""
    start = np.empty(len(least), np.int64)
    stop, need, room = np.zeros((3, len(layout.inner)), np.int64)
    run(_line_up)(layout, start, stop)
    line = _LeafLine(*np.zeros((3, len(layout.leaves) + LANES)))
    is_done = run(_fill)(layout, least, most, weight, start, stop, line, need, room)
    return line.upper[start] if is_done else None


@kernel
def _line_up(layout: RowLayout, start: Array, stop: Array) -> None:
    """Find where each node's range starts, and each row's stops. Until then `stop` has its size."""
    for node in range(len(start) - 1, 0, -1):
        stop[layout.above[node]] += stop[layout.row[node]] if layout.row[node] else 1
    for node in range(len(start)):
        row, above = layout.row[node], layout.above[node]
        start[node] = stop[above]
        stop[above] += stop[row] if row else 1
        if row:
            stop[row] = start[node]


@kernel
def _fill(
    layout: RowLayout,
    least: Array,
    most: Array,
    weight: Array,
    start: Array,
    stop: Array,
    line: _LeafLine,
    need: Array,
    room: Array,
) -> bool:
    """`need` and `room` sum the reduced bounds of each row's children. False if it gives up."""
    work = 0
    for node in range(len(least) - 1, -1, -1):
        row, above, first = layout.row[node], layout.above[node], start[node]
        if not row:
            line.lower[first], line.upper[first] = least[node], min(most[node], most[0])
            line.weight[first] = weight[node]
        if row and most[node] < room[row]:
            work += _narrow_to(line, first, stop[row], most[node], line.upper)
        if row and least[node] > need[row]:
            work += _narrow_to(line, first, stop[row], least[node], line.lower)
        if work > _WORK * len(line.weight):
            return False
        need[above] += least[node]
        room[above] = min(room[above] + most[node], NO_LIMIT)
    return True


@kernel
def _narrow_to(line: _LeafLine, start: int, stop: int, amount: int, side: Array) -> int:
    """Set one side's bounds to the shares that add up to `amount`. Returns the visits made.

    The level lies between `below` and `above`, and a leaf is *open* if its share varies there. Each
    step ignores the open leaves' bounds, and so fixes some (the method of Bitran and Hax).
    """
    below, level, above, passes, zero = -1.0, 0.0, _HIGHEST, 1, spread_double(0.0)
    while below < level < above:
        shares = rising = falling = raised = lowered = zero
        for at in range(start, stop, LANES):
            is_own = load(line.first_few, max(at + LANES - stop, 0))
            low = if_positive(is_own, load(line.lower, at))
            high = if_positive(is_own, load(line.upper, at))
            weight = if_positive(is_own, load(line.weight, at))
            wanted = weight * spread_double(level)
            is_open = lesser(
                weight * spread_double(above) - low, high - weight * spread_double(below)
            )
            shares = shares + lesser(greater(wanted, low), high)
            rising = rising + if_positive(lesser(is_open, high - wanted), weight)
            falling = falling + if_positive(lesser(is_open, wanted - low), weight)
            raised = raised + if_positive(is_open, greater(low - wanted, zero))
            lowered = lowered + if_positive(is_open, greater(wanted - high, zero))
        lack, passes = amount - total(shares), passes + 1
        if lack > 0:
            below, gap, slope = level, lack + total(raised), total(rising)
        else:
            above, gap, slope = level, lack - total(lowered), total(falling)
        level = min(max(level + gap / slope, below), above) if slope else level
        if abs(gap) <= _ROUNDING * amount:
            break
    for leaf in range(start, stop):
        side[leaf] = min(max(line.weight[leaf] * level, line.lower[leaf]), line.upper[leaf])
    return passes * (stop - start)
