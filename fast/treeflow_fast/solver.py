"""The solver "fast", as `treeflow.solve` and `treeflow.feasible` call it."""

from contextlib import suppress

from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.solution import Solution
from treeflow_fast.compiling.engine import Engine, Uncompiled
from treeflow_fast.task import solve_with
from treeflow_fast.warm_up import warm_up


def solve(
    instance: Instance,
    time_limit: float | None = None,
    exact: bool = True,
    start: Solution | None = None,
) -> Solution:
    """It takes every number literally, unless `exact` is false."""
    return _answer(instance, time_limit, True, exact, start)


def feasible(instance: Instance, time_limit: float | None = None, exact: bool = True) -> Solution:
    return _answer(instance, time_limit, False, exact, None)


def _answer(
    instance: Instance,
    time_limit: float | None,
    optimise: bool,
    exact: bool,
    start: Solution | None,
) -> Solution:
    """The first run that lacks a kernel compiles them all, so that no later one has to."""
    run = Engine(max(arcs_of(instance).pairs, instance.n), time_limit, may_compile=False)
    with suppress(Uncompiled):
        return solve_with(instance, run, optimise, exact, start)
    warm_up()
    run.may_compile = True
    return solve_with(instance, run, optimise, exact, start)
