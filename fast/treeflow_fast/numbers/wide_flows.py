"""Bounds beyond int64, by a few calls of a solver for int64 bounds.

Solve with the bounds' leading bits, rounded outward. Each of the m bounds has moved by less than
one coarse unit, so some true optimum lies within m units of this one in every cell. Confine each
cell to a window a little wider than that, and count its flow from the window's floor. Now all
numbers are smaller; repeat. A window is never tight at that optimum, so it takes no price and
joins no conflict.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treeflow.errors import InvalidInstance
from treeflow.numbers.stored import Array
from treeflow.solution import Bound, marked_bounds
from treeflow.tree import sums_from_leaves, sums_from_root
from treeflow_fast.common.layout import Layout
from treeflow_fast.problem import NO_LIMIT, Answer, Conflict, FlowsTooWide, Optimum, Problem

_BITS = 56


class _Bounds(NamedTuple):
    """(n, q + 1) arrays, the last column for the totals. `upper` is 0 where not `limited`."""

    lower: Array
    upper: Array
    limited: Array


def refine(exact: Problem, solve: Callable[[Problem], Answer], layout: Layout) -> Answer:
    """Solve a problem in Python integers, with `math.inf` for no limit."""
    lower = np.column_stack((exact.lower.astype(object), exact.total_lower.astype(object)))
    upper = np.column_stack((exact.upper.astype(object), exact.total_upper.astype(object)))
    limited = upper != np.inf
    bounds = _Bounds(lower, np.where(limited, upper, 0), limited)
    floors = np.zeros(exact.cost.shape, object)
    shift, previous = max(lower.max(), bounds.upper.max()).bit_length() - _BITS, None
    while True:
        shift = max(shift, 0)
        if previous is not None and shift >= previous:
            raise InvalidInstance(
                "the bounds have too many digits for a tree of this size and depth"
            )
        if (bounds.upper < 0).any():  # the cells' floors alone exceed it
            answer: Answer = marked_bounds(bounds.upper < 0, "upper")[:1]
        else:
            try:
                answer = solve(_leading_bits(exact, bounds, shift))
            except FlowsTooWide:
                shift += 4
                continue
        if isinstance(answer, list):
            return _with_floors(answer, lower, exact.parent, layout) if previous else answer
        if not isinstance(answer, Optimum):
            return answer
        if not shift:
            return answer._replace(flow=answer.flow + floors)
        bounds, floor = _windows(bounds, answer.flow.astype(object), shift, exact.parent, layout)
        floors += floor
        widths = bounds.upper[layout.leaves, :-1].sum()
        shift, previous = max(widths, bounds.lower.max()).bit_length() - _BITS, shift


def _leading_bits(exact: Problem, bounds: _Bounds, shift: int) -> Problem:
    lower = bounds.lower >> shift
    upper = np.where(bounds.limited, -(-bounds.upper >> shift), NO_LIMIT)
    lower, upper = np.minimum(lower, NO_LIMIT), np.minimum(upper, NO_LIMIT)
    columns = lower[:, :-1], upper[:, :-1], lower[:, -1], upper[:, -1]
    return Problem(exact.parent, *columns, np.zeros(exact.cost.shape, np.int64)).for_kernels()


def _windows(
    bounds: _Bounds, flow: Array, shift: int, parent: Array, layout: Layout
) -> tuple[_Bounds, Array]:
    """The bounds counted from the floors of windows around a coarse flow, and those floors."""
    cells, reach = (layout.leaves, slice(-1)), bounds.lower.size + 1
    lower, upper, limited = (array.copy() for array in bounds)
    lower[cells] = np.maximum(lower[cells], flow[layout.leaves] - reach << shift)
    ceiling = flow[layout.leaves] + reach << shift
    upper[cells] = np.where(limited[cells], np.minimum(upper[cells], ceiling), ceiling)
    limited[cells] = True
    # One below the lower bound, so that an inner lower bound which is cut off at 0 stays slack.
    floor = np.zeros(flow.shape, object)
    floor[layout.leaves] = lower[cells] - 1
    floor = sums_from_leaves(parent, floor)
    below = np.column_stack((floor, floor.sum(axis=1)))
    return _Bounds(np.maximum(lower - below, 0), (upper - below) * limited, limited), floor


def _with_floors(conflict: Conflict, lower: Array, parent: Array, layout: Layout) -> Conflict:
    """A conflict among shifted bounds relies on the cells' floors: add their lower bounds."""
    surplus = np.zeros(lower.shape, np.int64)
    for bound in conflict:
        surplus[bound.cell] += 1 if bound.side == "upper" else -1
    surplus = sums_from_root(parent, surplus[:, :-1] + surplus[:, -1:])
    for node, product in np.argwhere((surplus > 0) & (layout.row[:, None] == 0)).tolist():
        conflict += [Bound(node, product, "lower")] * int(surplus[node, product])
    return [bound for bound in conflict if bound.side == "upper" or lower[bound.cell]]
