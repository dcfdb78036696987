"""The solver "cvxpy": the LP of section 2, one constraint for each formula."""

import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse

from treeflow.base.clock import Deadline
from treeflow.convex.model import Convex
from treeflow.numbers.stored import Array
from treeflow.problem.instance import Instance, is_linear
from treeflow.problem.solution import Solution
from treeflow_reference.convex_program import CLARABEL, solve_convex_with
from treeflow_reference.linear_program import (
    SUPPORTS,
    LinearProgram,
    Vertex,
    is_limited,
    solve_with,
)


def solve(instance: Instance, exact: bool = True, time_limit: float | None = None) -> Solution:
    if not is_linear(instance):
        return solve_convex_with(_convex_optimum, solve, instance, exact, time_limit)
    return solve_with(_vertex, instance, exact, time_limit)


solve.supports = SUPPORTS  # type: ignore[attr-defined]


def _vertex(program: LinearProgram, elastic: bool, deadline: Deadline) -> Vertex | None:
    n, pairs = program.totals.shape
    x = cp.Variable(pairs)
    total = program.totals @ x
    lower, total_lower = np.split(program.lower, [pairs])
    upper, total_upper = np.split(program.upper, [pairs])
    # By how much each bound gives way: not at all, unless a conflict is sought.
    sizes = pairs, pairs, n, n
    give = [cp.Variable(size, nonneg=True) if elastic else np.zeros(size) for size in sizes]
    has_w, has_c = is_limited(upper), is_limited(total_upper)

    at_least_u = x >= lower - give[0]
    at_most_w = cp.multiply(has_w, x) <= has_w * upper + give[1]
    at_least_l = total >= total_lower - give[2]
    at_most_c = cp.multiply(has_c, total) <= has_c * total_upper + give[3]
    balanced = [program.balance @ x == 0] if program.balance.shape[0] else []
    not_negative = x >= 0
    cost = sum(map(cp.sum, give)) if elastic else program.cost @ x

    constraints = [at_least_u, at_most_w, at_least_l, at_most_c, *balanced, not_negative]
    problem = cp.Problem(cp.Minimize(cost), constraints)
    if not _solve_linear(problem, deadline.watch()):
        return None
    on_u = at_least_u.dual_value + (0 if elastic else not_negative.dual_value)
    on_lower = np.concatenate((on_u, at_least_l.dual_value))
    if elastic:  # a lower bound of 0 says nothing in a conflict
        on_lower *= program.lower > 0
    on_upper = np.concatenate((has_w * at_most_w.dual_value, has_c * at_most_c.dual_value))
    return Vertex(x.value, on_lower, on_upper)


def _convex_optimum(
    convex: Convex, balance: sparse.csr_array, deadline: Deadline
) -> tuple[Array, Array] | None:
    x, (arc, at, below, above) = cp.Variable(len(convex.cost)), convex.kinks
    cost, has_squares = convex.cost @ x, convex.curvature.any()
    if len(arc):
        cost += below @ cp.pos(at - x[arc]) + above @ cp.pos(x[arc] - at)
    if has_squares:
        cost += cp.sum_squares(cp.multiply(np.sqrt(convex.curvature / 2), x - convex.centre))
    balanced = balance @ x == 0
    within = x >= convex.lower, cp.multiply(convex.is_limited, x) <= convex.upper
    problem, seconds = cp.Problem(cp.Minimize(cost), [balanced, *within]), deadline.watch()
    if has_squares:
        is_solved = _solve(problem, solver=cp.CLARABEL, time_limit=seconds, **CLARABEL)
    else:
        is_solved = _solve_linear(problem, seconds)
    return (x.value, -balanced.dual_value) if is_solved else None


def _solve_linear(problem: cp.Problem, seconds: float) -> bool:
    options = {"method": "highs", "time_limit": seconds}
    return _solve(problem, solver=cp.SCIPY, scipy_options=options) and problem.status == cp.OPTIMAL


def _solve(problem: cp.Problem, **options: object) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):  # the checker judges accuracy
            problem.solve(**options)
    except (cp.SolverError, ValueError):
        return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
