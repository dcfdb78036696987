"""A problem whose numbers fit int64. A range check that fails raises `…TooWide`."""

import numpy as np

from treeflow.solution import Bound, Ray
from treeflow_fast.common.layout import Layout, lay_out
from treeflow_fast.common.reduced_bounds import crossing_bounds, reduce_bounds
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products import method
from treeflow_fast.one_product import method as one_product
from treeflow_fast.problem import NO_LIMIT, Answer, Conflict, Optimum, Problem


def solve(problem: Problem, run: Engine, start: Optimum | None = None) -> Answer:
    if _has_one_product(problem):
        return one_product.solve(problem, run)
    layout = lay_out(problem.parent, run)
    if len(problem.parent) == 1:
        return _solve_lone_root(problem, run)
    return method.optimum(problem, layout, run) or _conflict(problem, layout, run)


def feasible(problem: Problem, run: Engine, start: Optimum | None = None) -> Answer:
    """For a problem whose costs are 0."""
    if _has_one_product(problem):
        return one_product.feasible(problem, run)
    return solve(problem, run, start)


def _has_one_product(problem: Problem) -> bool:
    return not problem.product.any() if problem.sparse else problem.cost.shape[1] == 1


def _solve_lone_root(problem: Problem, run: Engine) -> Answer:
    """A node with q products is one product on a star of q leaves."""
    _, lower, upper, total_lower, total_upper, cost, _, _ = problem
    nodes = cost.size + 1
    star = Problem(
        np.append(-1, np.zeros(cost.size, np.int64)),
        np.append(total_lower, lower)[:, None],
        np.append(total_upper, upper)[:, None],
        np.zeros(nodes, np.int64),
        np.full(nodes, NO_LIMIT),
        np.append(0, cost)[:, None],
    ).for_kernels()
    answer = solve(star, run)
    if isinstance(answer, Ray):
        return Ray(0, answer.node - 1)
    if isinstance(answer, Optimum):
        return Optimum(answer.flow[1:].T, answer.price[1:].T, answer.price[0])
    return [Bound(0, node - 1 if node else None, side) for node, _, side in answer]


def _conflict(problem: Problem, layout: Layout, run: Engine) -> Conflict:
    reduced = reduce_bounds(problem, layout, problem.upper, run)
    if reduced.crossed_at >= 0:
        return crossing_bounds(problem, layout, reduced, run)
    return method.conflict(problem, layout, run)
