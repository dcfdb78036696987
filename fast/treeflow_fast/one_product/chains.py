"""Chains: a leaf with the path from the root.

Every flow is a sum of chain flows, so all costs can move onto the chains. And each chain can get
a finite cap that some optimum stays strictly below, so that no optimal price ever sits on a cap:

- one more than the least upper bound on its path;
- where its cost is not negative, one more than the greatest lower bound on its path.

A chain with neither is a ray.
"""

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.one_product.column import Column
from treeflow_fast.one_product.layout import RowLayout
from treeflow_fast.problem import COST_ROOM, FLOW_ROOM, NO_LIMIT, CostsTooWide

COST, _LOWER, _UPPER = range(3)


def path_summaries(column: Column, layout: RowLayout, run: Engine) -> Array:
    """For each row: the cost, the greatest lower and the least upper bound on the way there."""
    paths = np.empty((len(layout.inner), 3), np.int64)
    if not run(_walk_down)(column, layout, paths):
        raise CostsTooWide
    return paths


@kernel
def _walk_down(column: Column, layout: RowLayout, paths: Array) -> bool:
    """False if a path's cost leaves COST_ROOM."""
    paths[0, COST], paths[0, _LOWER], paths[0, _UPPER] = 0, 0, NO_LIMIT
    for row in range(1, len(paths)):
        node = layout.inner[row]
        own, above = paths[row], paths[layout.above[node]]
        own[COST] = above[COST] + column.cost[node]
        own[_LOWER] = max(above[_LOWER], column.lower[node], column.total_lower[node])
        own[_UPPER] = min(above[_UPPER], column.upper[node], column.total_upper[node])
        if abs(own[COST]) > COST_ROOM:
            return False
    return True


@kernel
def chain_cap(path: Array, need: int, room: int, cost: int) -> int:
    """For a leaf with these bounds, under the `path` to its parent. A ray gets NO_LIMIT + 1."""
    # A need beyond FLOW_ROOM fails a range check.
    enough = min(max(path[_LOWER], need), FLOW_ROOM) if cost >= 0 else NO_LIMIT
    return int(min(path[_UPPER], room, enough) + 1)
