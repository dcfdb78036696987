"""What a benchmark times besides a cold solve: the check, and solves from a warm start."""

import inspect
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from treeflow import Instance, Solution, check, solve
from treeflow.numbers.exactness import all_short
from treeflow.numbers.stored import Array
from treeflow.numbers.units import EXACT_POWERS, decimal_places
from treeflow.problem.instance import arcs_of, is_linear
from treeflow.solving import find_solver

_MOST_REPEATS, _ENOUGH_SECONDS = 5, 0.1
_CHANGED_SHARE, _GREATEST_CHANGE = 0.01, 0.1


class WrongAnswer(Exception):
    pass


def timed_extras(instance: Instance, solution: Solution, solver: str) -> dict[str, Any]:
    extras: dict[str, Any] = {"check": _repeated(partial(check, instance, solution))[0]}
    takes_a_start = "start" in inspect.signature(find_solver(solver)).parameters
    if takes_a_start and solution.status == "optimal" and instance.q > 1 and is_linear(instance):
        for name, changed in _neighbours(instance).items():
            cold, _ = _repeated(partial(solve, changed, solver))
            warm, answer = _repeated(partial(solve, changed, solver, start=solution))
            if not (verdict := check(changed, answer)):
                raise WrongAnswer(f"from a warm start: {verdict}")
            extras[f"changed_{name}"] = {"cold": cold, "warm": warm}
    return extras


def _repeated(call: Callable[[], Any]) -> tuple[list[float], Any]:
    seconds: list[float] = []
    while len(seconds) < _MOST_REPEATS and sum(seconds) < _ENOUGH_SECONDS:
        started = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - started)
    return seconds, result


def _neighbours(instance: Instance) -> dict[str, Instance]:
    """The instance with a few costs changed, and with a few bounds loosened."""
    rng = np.random.default_rng(0)

    def changed(field: str, directions: list[int]) -> Array:
        values = arcs_of(instance).fields[field]
        if values.dtype == object:
            return values
        chosen = (rng.random(values.shape) < _CHANGED_SHARE) & np.isfinite(values)
        old = values[chosen]
        step = rng.choice(directions, len(old)) * rng.uniform(0, _GREATEST_CHANGE, len(old))
        new = old * (1 + step)
        if all_short(values):  # and so they stay
            new = new.round(min(decimal_places(values), EXACT_POWERS))
        values = values.copy()
        values[chosen] = new
        return values

    bounds: dict[str, Any] = {
        field: changed(field, [-1 if field.endswith("lower") else 1])
        for field in ("lower", "upper", "total_lower", "total_upper")
    }
    return {
        "costs": instance.replace(cost=changed("cost", [-1, 1])),
        "bounds": instance.replace(**bounds),
    }
