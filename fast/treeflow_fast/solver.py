"""The solver "fast", as `treeflow.solve` and `treeflow.feasible` call it."""

from contextlib import suppress

from treeflow.problem.instance import Instance, arcs_of, is_linear
from treeflow.problem.solution import Solution
from treeflow_fast.compiling.engine import Engine, Uncompiled
from treeflow_fast.convex.method import solve_with_penalties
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
    method, size = solve_with, max(arcs_of(instance).pairs, instance.n)
    if not is_linear(instance):
        method, size = solve_with_penalties, size + len(instance.penalties or ())
    run = Engine(size, time_limit, may_compile=False)
    with suppress(Uncompiled):
        return method(instance, run, optimise, exact, start)
    warm_up()
    run.may_compile = True
    return method(instance, run, optimise, exact, start)
