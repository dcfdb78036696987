"""Chains: a leaf and a product, with the path from the root.

Every flow is a sum of chain flows, so all costs can move onto the chains. And each chain can get
a finite cap that some optimum stays strictly below, so that no optimal price ever sits on a cap:

- one more than the least upper bound on its path;
- where its cost is not negative, one more than the greatest lower bound on its path.

A chain with neither is a ray.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.solution import Ray
from treeflow_fast.common.layout import Layout
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.problem import COST_ROOM, FLOW_ROOM, NO_LIMIT, CostsTooWide, Problem

_COST, _LOWER, _UPPER = range(3)


class Chains(NamedTuple):
    """(n, q) arrays in which only the leaves' rows are set."""

    cost: Array
    cap: Array  # the leaf's own upper bound, where that is lower
    widest: int  # the greatest cap


def path_summaries(problem: Problem, layout: Layout, run: Engine) -> Array:
    """For each row and product: the cost, greatest lower and least upper bound on the way there."""
    paths = np.empty((len(layout.inner), 3, problem.cost.shape[1]), np.int64)
    if run(_walk_down)(problem, layout, paths) > COST_ROOM:
        raise CostsTooWide
    return paths


def find_chains(problem: Problem, layout: Layout, run: Engine) -> Chains | Ray:
    n, q = problem.cost.shape
    cost, cap = np.empty((2, n, q), np.int64)
    chains = Chains(cost, cap, widest=0)
    widest, dearest = run(_fill_chains)(
        problem, layout, path_summaries(problem, layout, run), chains
    )
    if dearest > COST_ROOM:
        raise CostsTooWide
    if widest <= NO_LIMIT:
        return chains._replace(widest=int(widest))
    leaf, product = divmod(int(np.argmax(chains.cap[layout.leaves] > NO_LIMIT)), q)
    return Ray(int(layout.leaves[leaf]), product)


@kernel
def _walk_down(problem: Problem, layout: Layout, paths: Array) -> int:
    """Returns the greatest size of a path's cost, and stops once that exceeds COST_ROOM."""
    _, lower, upper, total_lower, total_upper, cost, _, _ = problem
    paths[0, _COST] = paths[0, _LOWER] = 0
    paths[0, _UPPER] = NO_LIMIT
    dearest = 0
    for row in range(1, len(layout.inner)):
        node = layout.inner[row]
        own, above = paths[row], paths[layout.above[node]]
        least, most = total_lower[node], total_upper[node]
        for product in range(cost.shape[1]):
            own[_COST, product] = above[_COST, product] + cost[node, product]
            own[_LOWER, product] = max(above[_LOWER, product], lower[node, product], least)
            own[_UPPER, product] = min(above[_UPPER, product], upper[node, product], most)
            dearest = max(dearest, abs(own[_COST, product]))
        if dearest > COST_ROOM:
            break
    return dearest


@kernel
def chain_cost(problem: Problem, path: Array, leaf: int, product: int) -> int:
    """`path` is the summary for the row of the leaf's parent."""
    return int(path[_COST, product] + problem.cost[leaf, product])


@kernel
def chain_cap(problem: Problem, path: Array, leaf: int, product: int, cost: int) -> int:
    """A ray gets NO_LIMIT + 1."""
    need = max(path[_LOWER, product], problem.lower[leaf, product], problem.total_lower[leaf])
    need = min(need, FLOW_ROOM) if cost >= 0 else NO_LIMIT  # a greater one fails a range check
    cap = min(path[_UPPER, product], problem.total_upper[leaf], need) + 1
    own = problem.upper[leaf, product]
    return int(min(cap, own) if own < NO_LIMIT else cap)


@kernel
def _fill_chains(problem: Problem, layout: Layout, paths: Array, chains: Chains) -> tuple[int, int]:
    """Returns the greatest cap and the greatest size of a cost."""
    widest = dearest = 0
    for leaf in layout.leaves:
        path = paths[layout.above[leaf]]
        for product in range(problem.cost.shape[1]):
            cost = chain_cost(problem, path, leaf, product)
            cap = chain_cap(problem, path, leaf, product, cost)
            chains.cost[leaf, product], chains.cap[leaf, product] = cost, cap
            widest, dearest = max(widest, cap), max(dearest, abs(cost))
    return widest, dearest
