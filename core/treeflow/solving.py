"""`solve` and `feasible`: find a solver, and hold it to the rules for numbers."""

import importlib
import math
import os
import sys
from collections.abc import Callable
from functools import cache, reduce
from numbers import Real
from typing import Any, TypeAlias

from treeflow import tolerance
from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.instance import Instance
from treeflow.plugins import plugins
from treeflow.solution import Solution

Solver: TypeAlias = Callable[..., Solution]


def solve(
    instance: Instance,
    solver: str | Solver = "fast",
    exact: bool | None = None,
    time_limit: float | None = None,
) -> Solution:
    """The best flow with its prices, or a proof that there is none.

    `solver` is a registered name, "module:function", or the function itself. `exact=True` takes
    numbers of more than 15 digits literally, in place of the relative 1e-9. After `time_limit`
    seconds the status is "time_limit".
    """
    return _run(
        find_solver(solver) if isinstance(solver, str) else solver, instance, exact, time_limit
    )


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
    solver: Solver, instance: Instance, exact: bool | None, time_limit: float | None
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
    literal = bool(exact) or instance.exact
    if "exact" in _parameters(solver):
        return solver(instance, exact=literal, **options)
    if literal:
        return solver(instance, **options)
    return tolerance.approximate(instance, solver(tolerance.shortened(instance), **options))


def _parameters(solver: Solver) -> tuple[str, ...]:
    code = getattr(solver, "__code__", None)
    if code and not hasattr(solver, "__wrapped__"):  # far quicker than a signature
        return tuple(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    import inspect

    return tuple(inspect.signature(solver).parameters)
