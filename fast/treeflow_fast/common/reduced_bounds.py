"""Reduced bounds (3.5), for each product and for the totals, in O(nq).

A node's total is bounded by its own bounds, by its children's totals and by its own products.
So this test includes Remark 2's. With one product it is the paper's theorem, and decides
feasibility; with more it is only necessary.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.solution import Side, marked_bounds
from treeflow_fast.common.layout import Layout
from treeflow_fast.compiling.casts import u32
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.problem import FLOW_ROOM, NO_LIMIT, Conflict, FlowsTooWide, Problem, read_only

_CONSISTENT, _OVERFLOW = -1, -2
# Where a reduced bound that the conflict needs comes from.
_WANTED, _OWN, _CHILDREN, _PRODUCTS = 1, 2, 3, 4


class Reduced(NamedTuple):
    """Sums of upper bounds stop at NO_LIMIT."""

    lower: Array  # (rows, q): a leaf's are its own
    upper: Array
    total_lower: Array  # (n,)
    total_upper: Array
    crossed_at: int  # the last node whose bounds cross, where the work stopped; else -1


def reduce_bounds(problem: Problem, layout: Layout, leaf_upper: Array, run: Engine) -> Reduced:
    """The reduced bounds, with `leaf_upper` as the leaves' upper bounds."""
    n, q = problem.lower.shape
    least, most = np.zeros((2, len(layout.inner), q), np.int64)
    total_least, total_most = np.zeros((2, n), np.int64)
    reduced = Reduced(least, most, total_least, total_most, crossed_at=-1)
    node = run(_reduce)(problem, layout, read_only(leaf_upper), reduced)
    if node == _OVERFLOW:
        raise FlowsTooWide
    return reduced._replace(crossed_at=int(node))


def crossing_bounds(problem: Problem, layout: Layout, reduced: Reduced, run: Engine) -> Conflict:
    """The original bounds that add up to the two reduced bounds which cross."""
    (n, q), node = problem.lower.shape, reduced.crossed_at
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[layout.inner[1:]], upper[layout.inner[1:]] = reduced.lower[1:], reduced.upper[1:]
    crossed = np.flatnonzero(lower[node] > upper[node])
    conflict: Conflict = []
    sides: dict[Side, Array] = {"lower": lower, "upper": upper}
    for side, sums in sides.items():
        given = getattr(problem, side), getattr(problem, f"total_{side}")
        origin = np.zeros((n, q + 1), np.int8)  # the last column is for the totals
        origin[node, crossed[0] if crossed.size else q] = _WANTED
        run(_trace)(problem.parent, *given, sums, getattr(reduced, f"total_{side}"), node, origin)
        used = origin == _OWN
        if side == "lower":
            used &= np.column_stack(given) > 0
        conflict += marked_bounds(used, side)
    return conflict


def split_down(problem: Problem, reduced: Reduced, run: Engine) -> Array:
    """A feasible flow of one product, as in Corollary 1."""
    flow = reduced.total_lower.copy()
    run(_share_surplus)(problem.parent, reduced.total_upper, flow, np.empty_like(flow))
    return flow.reshape(-1, 1)


@kernel
def _reduce(problem: Problem, layout: Layout, leaf_upper: Array, reduced: Reduced) -> int:
    """Fill `reduced`, which starts at 0, from the last node up to the first whose bounds cross.

    Until a node's turn, its entries hold the sums over its children.
    """
    parent, lower, upper, total_lower, total_upper, _, _, _ = problem
    least, most, total_least, total_most, _ = reduced
    for turn in range(len(parent)):
        node = u32(len(parent) - 1 - turn)
        row, above = layout.row[node], layout.above[node]
        if row:
            for product in range(lower.shape[1]):
                least[row, product] = max(least[row, product], lower[node, product])
                most[row, product] = min(most[row, product], upper[node, product])
            need, room, crossed = _add_row(least[row], most[row], least[above], most[above])
            need, room = max(need, total_least[node]), min(room, total_most[node])
        else:
            need, room, crossed = _add_row(lower[node], leaf_upper[node], least[above], most[above])
        need, room = max(need, total_lower[node]), min(room, total_upper[node])
        total_least[node], total_most[node] = need, room
        if need > FLOW_ROOM:
            return _OVERFLOW
        if crossed or need > room:
            return len(parent) - 1 - turn
        if node:
            total_least[parent[node]] = min(total_least[parent[node]] + need, NO_LIMIT)
            total_most[parent[node]] = min(total_most[parent[node]] + room, NO_LIMIT)
    return _CONSISTENT


@kernel
def _add_row(
    lower: Array, upper: Array, lower_sum: Array, upper_sum: Array
) -> tuple[int, int, bool]:
    """Add a node's bounds to its parent's sums. Returns their totals, and whether any cross."""
    bits = gaps = 0
    for product in range(len(lower)):
        low, high = lower[product], upper[product]
        lower_sum[product] = min(lower_sum[product] + low, NO_LIMIT)
        upper_sum[product] = min(upper_sum[product] + high, NO_LIMIT)
        bits, gaps = bits | low | high, gaps | (high - low)
    need = room = 0
    if bits < 2**30:  # the sums cannot overflow, and plain sums are vectorised
        for product in range(len(lower)):
            need, room = need + lower[product], room + upper[product]
    else:
        for product in range(len(lower)):
            need, room = min(need + lower[product], NO_LIMIT), min(room + upper[product], NO_LIMIT)
    return need, room, gaps < 0


@kernel
def _trace(
    parent: Array, own: Array, own_total: Array, sums: Array, total: Array, top: int, origin: Array
) -> None:
    """Follow one side's reduced bound at `top` down to the original bounds, in O(nq)."""
    q = own.shape[1]
    for node in range(top, len(parent)):
        above = parent[node]
        if origin[node, q] == _WANTED or (node > top and origin[above, q] == _CHILDREN):
            products = 0
            for product in range(q):
                products = min(products + sums[node, product], NO_LIMIT)
            if own_total[node] == total[node]:
                origin[node, q] = _OWN
            else:
                origin[node, q] = _PRODUCTS if products == total[node] else _CHILDREN
        for product in range(q):
            if (
                origin[node, product] == _WANTED
                or origin[node, q] == _PRODUCTS
                or (node > top and origin[above, product] == _CHILDREN)
            ):
                same = own[node, product] == sums[node, product]
                origin[node, product] = _OWN if same else _CHILDREN


@kernel
def _share_surplus(parent: Array, most: Array, flow: Array, surplus: Array) -> None:
    """Raise `flow` from the reduced lower bounds until every node is balanced, in O(n)."""
    for node in range(len(parent)):
        surplus[node] = flow[node]
        if node:
            surplus[parent[node]] -= flow[node]
    for node in range(1, len(parent)):
        extra = min(surplus[parent[node]], most[node] - flow[node])
        surplus[parent[node]] -= extra
        flow[node] += extra
        surplus[node] += extra
