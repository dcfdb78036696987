"""The solver "fast", as `treeflow.solve` and `treeflow.feasible` call it."""

from treeflow.instance import Instance
from treeflow.solution import Solution
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.task import solve_with
from treeflow_fast.warm_up import complete_the_cache


def solve(
    instance: Instance,
    time_limit: float | None = None,
    exact: bool = True,
    start: Solution | None = None,
) -> Solution:
    """It takes every number literally, unless `exact` is false."""
    solution = solve_with(instance, _engine(instance, time_limit), exact=exact, start=start)
    complete_the_cache()
    return solution


def feasible(instance: Instance, time_limit: float | None = None, exact: bool = True) -> Solution:
    solution = solve_with(instance, _engine(instance, time_limit), optimise=False, exact=exact)
    complete_the_cache()
    return solution


def _engine(instance: Instance, time_limit: float | None) -> Engine:
    return Engine(max(instance._cells.cost.size, instance.n), time_limit)
