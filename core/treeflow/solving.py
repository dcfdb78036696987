"""`solve` and `feasible`: find a solver, and hold it to the rules for numbers."""

import importlib
import math
import os
import sys
from collections.abc import Callable
from functools import cache, reduce
from numbers import Real
from typing import Any, TypeAlias

from treeflow.base.plugins import plugins
from treeflow.checker import check
from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.problem.instance import Instance
from treeflow.problem.pairs import on_pairs
from treeflow.problem.solution import Solution
from treeflow.reductions import rounding as tolerance

Solver: TypeAlias = Callable[..., Solution]


def solve(
    instance: Instance,
    solver: str | Solver = "fast",
    exact: bool | None = None,
    time_limit: float | None = None,
    *,
    start: Solution | None = None,
) -> Solution:
    """The best flow with its prices, or a proof that there is none.

    `solver` is a registered name, "module:function", or the function itself. `exact=True` takes
    numbers of more than 15 digits literally, in place of the relative 1e-9. After `time_limit`
    seconds the status is "time_limit", with a checked feasible flow if the solver held one.
    `start` is the solution of a similar instance. It affects only the time, and ties.
    """
    function = find_solver(solver) if isinstance(solver, str) else solver
    return _run(function, instance, exact, time_limit, start)


def feasible(
    instance: Instance, exact: bool | None = None, time_limit: float | None = None
) -> Solution:
    """Any flow that meets every bound, or a conflict. Linear in time for one product."""
    return _run(plugins("treeflow.feasibility")["fast"].load(), instance, exact, time_limit)


@cache
def find_solver(name: str) -> Solver:
    """The function behind a registered name or "module:function"."""
    solver: Any
    if ":" in name:
        module, _, function = name.partition(":")
        if os.getcwd() not in sys.path:  # a console script, unlike `python`, leaves it out
            sys.path.append(os.getcwd())
        try:
            solver = reduce(getattr, function.split("."), importlib.import_module(module))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InvalidInput(f"cannot load the solver {quoted(name)}: {cause}") from error
    elif name in (known := plugins("treeflow.solvers")):
        solver = known[name].load()
    else:
        choices = f"the solvers are {', '.join(sorted(known))}, or module:function"
        raise InvalidInput(f"unknown solver {quoted(name)}: {choices}{suggestion(name, known)}")
    if not callable(solver):
        raise InvalidInput(f"the solver {quoted(name)} is not a function")
    found: Solver = solver
    return found


def _run(
    solver: Solver,
    instance: Instance,
    exact: bool | None,
    time_limit: float | None,
    start: Solution | None = None,
) -> Solution:
    """Call a solver with the options that it names.

    One that names `exact` applies the tolerance itself. Any other takes every number literally,
    and is given shortened numbers when the tolerance applies.
    """
    if not isinstance(instance, Instance):
        raise TypeError(f"expected a treeflow.Instance, not {type(instance).__name__}")
    options: dict[str, Any] = {}
    if time_limit is not None:
        if not isinstance(time_limit, Real) or not time_limit >= 0:
            raise InvalidInput(f"the time limit is {quoted(time_limit)}; it must be seconds, ≥ 0")
        if time_limit != math.inf and "time_limit" in _parameters(solver):
            options["time_limit"] = time_limit
    if start is not None:
        if not isinstance(start, Solution):
            raise TypeError(f"start must be a treeflow.Solution, not {type(start).__name__}")
        if "start" in _parameters(solver):
            options["start"] = start
    literal = bool(exact) or instance.exact
    if "exact" in _parameters(solver):
        return _finished(instance, solver(instance, exact=literal, **options))
    if literal:
        return _finished(instance, solver(instance, **options))
    solution = solver(tolerance.shortened(instance), **options)
    return _finished(instance, tolerance.approximate(instance, solution))


def _finished(instance: Instance, solution: Solution) -> Solution:
    if not isinstance(solution, Solution):  # the caller says so in its own words
        return solution
    solution = on_pairs(instance, solution)
    # No later check covers such a flow, since its status carries no proof.
    is_unproved = solution.status == "time_limit" and solution.has_flow
    if is_unproved and not check(instance, solution._with(status="feasible")):
        return Solution("time_limit", message=solution.message)
    return solution


def _parameters(solver: Solver) -> tuple[str, ...]:
    code = getattr(solver, "__code__", None)
    if code and not hasattr(solver, "__wrapped__"):  # far quicker than a signature
        return tuple(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    import inspect

    return tuple(inspect.signature(solver).parameters)
