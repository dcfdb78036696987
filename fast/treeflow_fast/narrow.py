"""A problem whose numbers fit int64. A range check that fails raises `…TooWide`."""

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.solution import Bound, Ray
from treeflow_fast.common.layout import Layout, lay_out
from treeflow_fast.common.reduced_bounds import crossing_bounds, reduce_bounds, split_down
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products import method
from treeflow_fast.one_product import merging
from treeflow_fast.problem import NO_LIMIT, Answer, Conflict, Optimum, Problem


def solve(problem: Problem, layout: Layout, run: Engine) -> Answer:
    if problem.cost.shape[1] == 1:
        answer = merging.optimum(problem, layout, run)
    elif len(problem.parent) > 1:
        answer = method.optimum(problem, layout, run)
    else:
        return _solve_lone_root(problem, run)
    return answer or _conflict(problem, layout, run)


def feasible_one_product(problem: Problem, layout: Layout, run: Engine) -> Array | Conflict:
    """Corollary 1, in O(n)."""
    reduced = reduce_bounds(problem, layout, problem.upper, run)
    if reduced.crossed_at >= 0:
        return crossing_bounds(problem, layout, reduced, run)
    return split_down(problem, reduced, run)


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
    answer = solve(star, lay_out(star.parent, run), run)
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
