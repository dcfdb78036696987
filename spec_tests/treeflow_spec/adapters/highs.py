"""HiGHS, through SciPy's `linprog`, with its default options and no rounding."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from treeflow import Instance, Solution
from treeflow.problem.solution import Status

_STATUSES: dict[int, Status] = {2: "infeasible", 3: "unbounded"}


def solve(instance: Instance) -> Solution:
    n, q = instance.n, instance.q
    below = np.flatnonzero(instance.parent >= 0)
    children = sparse.csr_array((np.ones(n - 1), (instance.parent[below], below)), shape=(n, n))
    kept = (sparse.eye_array(n) - children).tocsr()[np.unique(instance.parent[below])]
    balance = sparse.kron(kept, sparse.eye_array(q))
    totals = sparse.csr_array(sparse.kron(sparse.eye_array(n), sparse.csr_array(np.ones((1, q)))))
    is_limited = instance.total_upper != np.inf
    sign = 1 if instance.sense == "min" else -1
    program: dict[str, Any] = {
        "c": sign * instance.cost.ravel().astype(float),
        "A_ub": sparse.vstack((-totals, totals[is_limited])),
        "b_ub": np.append(-instance.total_lower, instance.total_upper[is_limited]).astype(float),
        "A_eq": balance,
        "b_eq": np.zeros(balance.shape[0]),
        "bounds": np.column_stack((instance.lower.ravel(), instance.upper.ravel())).astype(float),
    }
    result = linprog(**program)
    if result.status:
        return Solution(_STATUSES.get(result.status, "undecided"), message=result.message)
    return Solution("optimal", sign * result.fun + float(instance.offset), result.x.reshape(n, q))
