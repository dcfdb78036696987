"""One product: the optimum, any feasible flow, or a conflict. Listed pairs become a column."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from treeflow.tree import leaf_mask
from treeflow_fast.common.layout import lay_out
from treeflow_fast.common.reduced_bounds import crossing_bounds, reduce_bounds, split_down
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.one_product import merging
from treeflow_fast.problem import NO_LIMIT, Answer, Optimum, Problem

_Method: TypeAlias = Callable[[Problem, Engine], Answer]


def solve(problem: Problem, run: Engine) -> Answer:
    if problem.sparse:
        return _as_column(solve, problem, run)
    return merging.optimum(problem, lay_out(problem.parent, run), run) or feasible(problem, run)


def feasible(problem: Problem, run: Engine) -> Answer:
    """Corollary 1, in O(n). The flow comes with prices of 0."""
    if problem.sparse:
        return _as_column(feasible, problem, run)
    layout = lay_out(problem.parent, run)
    reduced = reduce_bounds(problem, layout, problem.upper, run)
    if reduced.crossed_at >= 0:
        return crossing_bounds(problem, layout, reduced, run)
    flow = split_down(problem, reduced, run)
    return Optimum(flow, np.zeros(flow.shape, np.int64), np.zeros(len(flow), np.int64))


def _as_column(method: _Method, problem: Problem, run: Engine) -> Answer:
    """An unlisted inner pair gets no price and joins no conflict, since it has no bounds."""
    n, node = len(problem.parent), problem.node
    lower, upper, cost = np.zeros((3, n, 1), np.int64)
    upper[~leaf_mask(problem.parent)] = NO_LIMIT
    lower[node, 0], upper[node, 0], cost[node, 0] = problem.lower, problem.upper, problem.cost
    column = Problem(problem.parent, lower, upper, problem.total_lower, problem.total_upper, cost)
    answer = method(column, run)
    if isinstance(answer, Optimum):
        return Optimum(answer.flow[node, 0], answer.price[node, 0], answer.total_price)
    if isinstance(answer, list):
        is_listed = np.zeros(n, bool)
        is_listed[node] = True
        return [bound for bound in answer if bound.product is None or is_listed[bound.node]]
    return answer
