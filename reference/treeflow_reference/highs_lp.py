"""The solver "reference": the LP of section 2 on sparse matrices, solved by SciPy's HiGHS."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from treeflow.base.clock import Deadline
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution
from treeflow_reference.linear_program import (
    SUPPORTS,
    LinearProgram,
    Vertex,
    is_limited,
    solve_with,
)


def solve(instance: Instance, exact: bool = True, time_limit: float | None = None) -> Solution:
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
