"""The solver "reference": the LP of section 2 on sparse matrices, solved by SciPy's HiGHS.

With squares, it goes to Clarabel.
"""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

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
    count, lower, upper = len(program.cost), program.lower, program.upper
    sums = sparse.csr_array(sparse.vstack((sparse.eye_array(count), program.totals)))
    # Bounds on one flow are the variable's own, unless they may give way.
    is_row = elastic | (np.arange(len(lower)) >= count)
    has_lower, has_upper = is_row & (lower > 0), is_row & is_limited(upper)
    rows: Any = sparse.vstack((-sums[has_lower], sums[has_upper]))
    limits = np.concatenate((-lower[has_lower], upper[has_upper]))
    cost, zeros = program.cost, np.zeros(program.balance.shape[0])
    bounds: Any = np.column_stack((lower[:count], upper[:count]))
    equations: Any = program.balance
    if elastic:  # one more variable for each row: by how much it is violated
        rows = sparse.hstack((rows, -sparse.eye_array(len(limits))))
        equations = sparse.hstack((equations, sparse.csr_array((len(zeros), len(limits)))))
        cost, bounds = np.concatenate((np.zeros(count), np.ones(len(limits)))), (0, None)
    options: Any = {"time_limit": deadline.watch()}
    result: Any = linprog(cost, rows, limits, equations, zeros, bounds, "highs", options=options)
    if result.status != 0:
        return None
    on_lower, on_upper = np.zeros((2, len(lower)))
    on_lower[has_lower], on_upper[has_upper] = np.split(
        -result.ineqlin.marginals, [has_lower.sum()]
    )
    if not elastic:
        on_lower[:count], on_upper[:count] = result.lower.marginals, -result.upper.marginals
    return Vertex(result.x[:count], on_lower, on_upper)


def _convex_optimum(
    convex: Convex, balance: sparse.csr_array, deadline: Deadline
) -> tuple[Array, Array] | None:
    """The variables are the flows, and how far each kink's flow is under and over its `at`."""
    (arc, at, below, above), (vertices, count) = convex.kinks, balance.shape
    each, zeros = sparse.eye_array(len(arc)), np.zeros(2 * len(arc))
    on_kinks = sparse.eye_array(count, format="csr")[arc]
    blocks: Any = [[balance, None, None], [on_kinks, each, -each]]
    equations: Any = sparse.block_array(blocks)
    sides = np.append(np.zeros(vertices), at)
    cost = np.concatenate((convex.cost - convex.curvature * convex.centre, below, above))
    lower = np.append(convex.lower, zeros)
    upper = np.append(np.where(convex.is_limited, convex.upper, np.inf), zeros + np.inf)
    if not convex.curvature.any():
        bounds: Any = np.column_stack((lower, upper))
        options: Any = {"time_limit": deadline.watch()}
        result: Any = linprog(cost, None, None, equations, sides, bounds, "highs", options=options)
        return None if result.status else (result.x[:count], result.eqlin.marginals[:vertices])
    unit, has_upper = sparse.eye_array(len(cost), format="csr"), upper < np.inf
    rows = sparse.vstack((equations, -unit, unit[has_upper]), format="csc")
    limits = np.concatenate((sides, -lower, upper[has_upper]))
    cones = [clarabel.ZeroConeT(len(sides)), clarabel.NonnegativeConeT(len(limits) - len(sides))]
    squares = sparse.diags_array(np.append(convex.curvature, zeros), format="csc")
    settings = clarabel.DefaultSettings()
    for name, value in (CLARABEL | {"verbose": False, "time_limit": deadline.watch()}).items():
        setattr(settings, name, value)
    result = clarabel.DefaultSolver(squares, cost, rows, limits, cones, settings).solve()
    return np.array(result.x[:count]), -np.array(result.z[:vertices])
