"""The solver "reference": the LP of section 2 on sparse matrices, solved by SciPy's HiGHS."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from treeflow.instance import Instance
from treeflow.solution import Solution
from treeflow_reference.clock import Clock
from treeflow_reference.linear_program import SUPPORTS, Program, Vertex, is_limited, solve_with


def solve(instance: Instance, exact: bool = True, time_limit: float | None = None) -> Solution:
    return solve_with(_vertex, instance, exact, time_limit)


solve.supports = SUPPORTS  # type: ignore[attr-defined]


def matrices(program: Program) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The balance equations, and the sums that bounds apply to: for each node its q flows and then
    their total."""
    n, q = program.cost.shape
    one_node = np.vstack((np.eye(q), np.ones(q)))
    balance = sparse.kron(program.balance(), sparse.eye_array(q))
    return sparse.csr_array(balance), sparse.csr_array(
        sparse.kron(sparse.eye_array(n), sparse.csr_array(one_node))
    )


def _vertex(program: Program, elastic: bool, clock: Clock) -> Vertex | None:
    n, q = program.cost.shape
    balance, sums = matrices(program)
    lower = np.column_stack((program.lower, program.total_lower))
    upper = np.column_stack((program.upper, program.total_upper))
    # Bounds on one flow are the variable's own, unless they may give way.
    is_row = elastic | (np.arange(q + 1) == q)
    has_lower, has_upper = is_row & (lower > 0), is_row & is_limited(upper)
    rows: Any = sparse.vstack((-sums[has_lower.ravel()], sums[has_upper.ravel()]))
    limits = np.concatenate((-lower[has_lower], upper[has_upper]))
    cost = program.cost.ravel()
    bounds: Any = np.column_stack((program.lower.ravel(), program.upper.ravel()))
    equations: Any = balance
    if elastic:  # one more variable for each row: by how much it is violated
        rows = sparse.hstack((rows, -sparse.eye_array(len(limits))))
        equations = sparse.hstack((balance, sparse.csr_array((balance.shape[0], len(limits)))))
        cost, bounds = np.concatenate((np.zeros(n * q), np.ones(len(limits)))), (0, None)
    options: Any = {"time_limit": clock.seconds_left()}
    result: Any = linprog(
        cost, rows, limits, equations, np.zeros(balance.shape[0]), bounds, "highs", options=options
    )
    if result.status != 0:
        return None
    on_lower, on_upper = np.zeros((2, n, q + 1))
    on_lower[has_lower], on_upper[has_upper] = np.split(
        -result.ineqlin.marginals, [has_lower.sum()]
    )
    if not elastic:
        on_lower[:, :q] = result.lower.marginals.reshape(n, q)
        on_upper[:, :q] = -result.upper.marginals.reshape(n, q)
    return Vertex(result.x[: n * q].reshape(n, q), on_lower, on_upper)
