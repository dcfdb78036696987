"""HiGHS, through SciPy's `linprog`, with its default options and no rounding."""

from typing import Any

import numpy as np
from scipy.optimize import linprog

from treeflow import Instance, Solution
from treeflow.problem.solution import Status
from treeflow_spec.adapters.linear import LinearForm

_STATUSES: dict[int, Status] = {2: "infeasible", 3: "unbounded"}


def solve(instance: Instance) -> Solution:
    form = LinearForm(instance)
    program: dict[str, Any] = {
        "c": form.cost,
        "A_ub": form.rows,
        "b_ub": form.limits,
        "A_eq": form.balance,
        "b_eq": np.zeros(form.balance.shape[0]),
        "bounds": np.column_stack((form.lower, form.upper)),
    }
    result = linprog(**program)
    if result.status:
        return Solution(_STATUSES.get(result.status, "undecided"), message=result.message)
    return form.optimum(result.fun, result.x)
