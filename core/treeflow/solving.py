"""`solve` and `feasible`: find a solver, and hold it to the rules for numbers."""

import importlib
import math
import os
import sys
from collections.abc import Callable, Mapping
from functools import cache, reduce
from numbers import Real
from typing import Any, TypeAlias

from treeflow.base.clock import Deadline
from treeflow.base.plugins import plugins
from treeflow.checker import check
from treeflow.errors import InvalidInput, InvalidSolution, quoted, suggestion
from treeflow.problem.instance import Instance, Modelled, has_squares, instance_of, is_linear
from treeflow.problem.naming import renumbered
from treeflow.problem.solution import Solution, amended, with_names
from treeflow.problem.twins import on_pairs
from treeflow.reductions.rounding import is_close_call, restored, rounded

Solver: TypeAlias = Callable[..., Solution]


class NotASolution(InvalidSolution):
    """A solver returned something else."""


def solve(
    instance: Instance | Modelled,
    solver: str | Solver = "fast",
    exact: bool | None = None,
    time_limit: float | None = None,
    *,
    start: Solution | None = None,
) -> Solution:
    """The best flow with its prices, or a proof that there is none.

    `solver` is a registered name, "module:function", or the function itself. `exact=True` takes
    numbers of more than 15 digits literally, in place of the relative 1e-9, and `exact=False`
    applies that tolerance to any instance. After `time_limit` seconds the status is "time_limit",
    with a checked feasible flow if the solver held one.
    `start` is a similar instance's solution, matched by name. It affects only the time, and ties.
    A planning model's priorities are served first, and its plan is then "feasible".
    """
    function = find_solver(solver) if isinstance(solver, str) else solver
    if isinstance(instance, Instance):
        return _run(function, instance, exact, time_limit, start)
    deadline = Deadline(time_limit)
    best = _run(function, instance_of(instance), exact, time_limit, start)
    by_priority = getattr(instance, "by_priority", None)
    return by_priority(best, exact, deadline.left()) if by_priority else best


def feasible(
    instance: Instance | Modelled, exact: bool | None = None, time_limit: float | None = None
) -> Solution:
    """Any flow that meets every bound, or a conflict. Linear in time for one product."""
    solver = plugins("treeflow.feasibility")["fast"].load()
    return _run(solver, instance_of(instance), exact, time_limit)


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
    """Call a solver with the options that it names."""
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InvalidInput(f"the time limit is {quoted(time_limit)}; it must be seconds, ≥ 0")
    if start is not None and not isinstance(start, Solution):
        raise TypeError(f"start must be a treeflow.Solution, not {type(start).__name__}")
    if not is_linear(instance):
        _refuse_penalties(solver, instance, exact)
    start = start and renumbered(start, instance)
    named, deadline = _parameters(solver), Deadline(time_limit)

    def call(instance: Instance, literal: bool, seconds: float | None) -> Solution:
        seconds = None if seconds == math.inf else seconds
        options = {"exact": literal, "start": start, "time_limit": seconds}
        given = {name: x for name, x in options.items() if name in named and x is not None}
        if not isinstance(solution := solver(instance, **given), Solution):
            raise NotASolution(f"the solver returned {quoted(solution)}, not a treeflow.Solution")
        return on_pairs(instance, solution)

    # A solver that names `exact` applies the tolerance itself. Any other takes numbers literally.
    literal = bool(exact) or instance.exact
    if literal or "exact" in named:
        solution = call(instance, literal, time_limit)
    else:
        solution = restored(instance, call(rounded(instance), True, time_limit))
    if exact is not None and not exact:
        conflict = solution.conflict
        if solution.ray or (conflict and is_close_call(instance, conflict, False)):
            solution = restored(instance, call(rounded(instance, False), True, deadline.left()))
        solution = amended(solution, exact=False)
    # No later check covers such a flow, since its status carries no proof.
    is_unproved = solution.status == "time_limit" and solution.has_flow
    if is_unproved and not check(instance, amended(solution, status="feasible"), exact):
        return Solution("time_limit", message=solution.message)
    return with_names(solution, instance)


def takes_penalties(solver: Solver) -> bool:
    declared = getattr(solver, "supports", None)
    if isinstance(declared, Mapping):
        return bool(declared.get("penalties"))
    return bool(getattr(declared, "penalties", False))


def _refuse_penalties(solver: Solver, instance: Instance, exact: bool | None) -> None:
    if not takes_penalties(solver):
        what = "penalties" if instance.penalties else "a step"
        raise InvalidInput(
            f"the instance has {what}, and this solver does not declare that it takes penalties; "
            "fast, reference and cvxpy do"
        )
    if exact and has_squares(instance):
        raise InvalidInput("squares have no exact answer, unless the instance has a step")


def _parameters(solver: Solver) -> tuple[str, ...]:
    code = getattr(solver, "__code__", None)
    if code and not hasattr(solver, "__wrapped__"):  # far quicker than a signature
        return tuple(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    import inspect

    return tuple(inspect.signature(solver).parameters)
