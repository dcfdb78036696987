"""Any solver that CVXPY has installed, by its name: `treeflow_spec.adapters.cvxpy:CLARABEL`."""

from collections.abc import Callable
from functools import partial

import cvxpy as cp
import numpy as np

from treeflow import Instance, Solution
from treeflow_spec.adapters.linear import LinearForm


def __getattr__(name: str) -> Callable[[Instance], Solution]:
    if name.startswith("__") or name.upper() not in cp.installed_solvers():
        raise AttributeError(f"CVXPY has {', '.join(cp.installed_solvers())}, not {name}")
    return partial(_solve, name.upper())


def _solve(name: str, instance: Instance) -> Solution:
    form = LinearForm(instance)
    x, limited = cp.Variable(len(form.cost)), np.flatnonzero(form.upper < np.inf)
    constraints = [x >= form.lower, form.rows @ x <= form.limits]
    if len(limited):
        constraints.append(x[limited] <= form.upper[limited])
    if form.balance.shape[0]:
        constraints.append(form.balance @ x == 0)
    problem = cp.Problem(cp.Minimize(form.cost @ x), constraints)
    problem.solve(solver=name)
    status = problem.status.removesuffix("_inaccurate")
    if status == "optimal":
        return form.optimum(problem.value, x.value)
    is_known = status in ("infeasible", "unbounded")
    return Solution(status if is_known else "undecided", message=problem.status)
