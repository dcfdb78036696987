"""Runs a Python solver behind the solver protocol, in the process that the gate starts for it.

The first line out says what the solver declares, or why it cannot be loaded. The answers are the
solver's own, neither checked nor tidied.
"""

import faulthandler
import json
import os
import sys
from dataclasses import asdict
from functools import wraps
from typing import Any

from treeflow.errors import InvalidInput
from treeflow.formats.json_instance import parse_instance
from treeflow.formats.json_solution import format_solution
from treeflow.problem.instance import Instance, is_linear
from treeflow.solving import NotASolution, Solver, find_solver, solve
from treeflow_spec.support import Support


def load(name: str) -> tuple[Solver, Support]:
    """A solver, warmed up, and what it declares in its attribute `supports`."""
    solver = find_solver(name)
    getattr(solver, "warm_up", lambda: None)()
    declared = getattr(solver, "supports", {})
    try:
        return solver, declared if isinstance(declared, Support) else Support(**declared)
    except (TypeError, InvalidInput) as error:
        raise InvalidInput(f"the solver's `supports` is wrong: {error}") from None


def _declaring_penalties(solver: Solver) -> Solver:
    """The gate sends them only if the solver declares them, or its user does for it."""

    @wraps(solver)
    def declaring(instance: Instance, **options: object) -> Any:
        return solver(instance, **options)

    declaring.supports = {"penalties": True}  # type: ignore[attr-defined]
    return declaring


def _reply(instance: Instance, solver: Solver) -> str:
    try:
        solution = solve(instance, solver if is_linear(instance) else _declaring_penalties(solver))
    except NotASolution as error:
        return json.dumps({"status": "invalid", "message": str(error)})
    try:
        cells = [bound[:2] for bound in solution.conflict or ()] + [solution.ray or (0, 0)]
        if any(node < 0 or (product or 0) < 0 for node, product in cells):
            raise IndexError("a position is negative")
        return format_solution(instance, solution, one_line=True)
    except Exception as error:
        return json.dumps({"status": "invalid", "message": f"the result has no JSON form: {error}"})


def main(name: str) -> None:
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8", buffering=1)
    os.dup2(2, 1)  # whatever the solver prints is no answer
    faulthandler.enable()  # a crash in compiled code leaves the place where it was called
    try:
        solver, support = load(name)
    except InvalidInput as error:
        print(json.dumps({"error": str(error)}), file=answers)
        return
    print(json.dumps(asdict(support), default=float), file=answers)
    for line in sys.stdin.buffer:
        print(_reply(parse_instance(line.decode()), solver), file=answers)
