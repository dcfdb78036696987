"""Feasibility in O(n), by the paper's reduced bounds (3.5).

A node's flow is limited by its own bounds and by the sums of its children's reduced bounds. There
is a flow exactly if no two reduced bounds cross.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Bound, Side
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.one_product.column import Column
from treeflow_fast.problem import FLOW_ROOM, NO_LIMIT, Conflict, FlowsTooWide, Optimum

_CONSISTENT, _OVERFLOW = -1, -2
# Where a reduced bound that the conflict needs comes from.
_PAIR, _TOTAL, _CHILDREN = 1, 2, 3


class Reduced(NamedTuple):
    least: Array
    most: Array
    crossed_at: int | None


def reduce(column: Column, run: Engine) -> Reduced:
    least, most = np.zeros((2, len(column.parent)), np.int64)
    crossed_at = run(_reduce)(column, least, most, np.zeros(len(least), np.bool_))
    if crossed_at == _OVERFLOW:
        raise FlowsTooWide
    return Reduced(least, most, None if crossed_at == _CONSISTENT else crossed_at)


def decide(column: Column, run: Engine) -> Optimum | Conflict:
    """A feasible flow as in Corollary 1, with prices of 0, or the bounds that cross."""
    least, most, crossed_at = reduce(column, run)
    if crossed_at is None:
        run(_share_surplus)(column.parent, most, least, np.empty_like(least))
        return Optimum(least, *np.zeros((2, len(least)), np.int64))
    needs = _origins(column, "lower", least, crossed_at, run)
    return needs + _origins(column, "upper", most, crossed_at, run)


def _origins(column: Column, side: Side, reduced: Array, top: int, run: Engine) -> Conflict:
    """The original bounds that add up to one reduced bound, but for lower bounds of 0."""
    origin = np.zeros(len(reduced), np.int8)
    own, total = getattr(column, side), getattr(column, f"total_{side}")
    run(_trace)(column.parent, own, total, reduced, top, origin)
    used = ((origin == _PAIR) | (origin == _TOTAL)) & ((reduced > 0) | (side == "upper"))
    found = zip(np.flatnonzero(used).tolist(), origin[used].tolist(), strict=True)
    return [Bound(node, 0 if kind == _PAIR else None, side) for node, kind in found]


@kernel
def _reduce(column: Column, least: Array, most: Array, is_inner: Array) -> int:
    """Fill `least` and `most`, from the last node up to the first whose bounds cross.

    Until a node's turn, they hold the sums over its children, which stop at NO_LIMIT.
    """
    for turn in range(len(least)):
        node = len(least) - 1 - turn
        need = max(column.lower[node], column.total_lower[node], least[node])
        below = most[node] if is_inner[node] else NO_LIMIT
        room = min(column.upper[node], column.total_upper[node], below)
        least[node], most[node] = need, room
        if need > FLOW_ROOM:
            return _OVERFLOW
        if need > room:
            return node
        if node:
            above = column.parent[node]
            least[above] = min(least[above] + need, NO_LIMIT)
            most[above], is_inner[above] = min(most[above] + room, NO_LIMIT), True
    return _CONSISTENT


@kernel
def _trace(
    parent: Array, own: Array, total: Array, reduced: Array, top: int, origin: Array
) -> None:
    """Follow one side's reduced bound at `top` down to the original bounds."""
    for node in range(top, len(parent)):
        if node == top or origin[parent[node]] == _CHILDREN:
            if total[node] == reduced[node]:
                origin[node] = _TOTAL
            else:
                origin[node] = _PAIR if own[node] == reduced[node] else _CHILDREN


@kernel
def _share_surplus(parent: Array, most: Array, flow: Array, surplus: Array) -> None:
    """Raise `flow` from the reduced lower bounds until every node is balanced."""
    for node in range(len(parent)):
        surplus[node] = flow[node]
        if node:
            surplus[parent[node]] -= flow[node]
    for node in range(1, len(parent)):
        extra = min(surplus[parent[node]], most[node] - flow[node])
        surplus[parent[node]] -= extra
        flow[node] += extra
        surplus[node] += extra
