"""What `solve` and `plan` share: solve, check, and make the answer one that people can act on."""

import argparse
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple

from treeflow.atomic import write_atomically
from treeflow.checker import Verdict, check
from treeflow.cli import exit_codes
from treeflow.cli.options import seconds
from treeflow.diagnosis.conflicts import irreducible
from treeflow.diagnosis.relaxation import Relaxation, relax
from treeflow.errors import InvalidInput
from treeflow.files import SOLUTION_OUTPUTS, write_solution
from treeflow.formats.json_nodes import json_list, json_object
from treeflow.formats.json_solution import bound_fields, format_solution
from treeflow.instance import Instance
from treeflow.numbers.stored import spell
from treeflow.report.plan import Plan
from treeflow.report.summary import changes_summary, summary
from treeflow.solution import Solution
from treeflow.solving import solve

_SECONDS_TO_REDUCE = 30  # a conflict, where no time limit is given


class Answer(NamedTuple):
    plan: Plan  # with --relax, of the changed instance
    verdict: Verdict
    relaxation: Relaxation | None

    @property
    def is_refuted(self) -> bool:
        return not self.verdict and self.plan.solution.status not in ("time_limit", "undecided")

    @property
    def exit_code(self) -> int:
        if self.is_refuted:
            return exit_codes.CHECK_FAILED
        return exit_codes.FOR_STATUS[self.plan.solution.status]

    def changes(self) -> str:
        return changes_summary(self.plan, self.relaxation) if self.relaxation else ""

    def summary(self, flows: str | None = None) -> str:
        blocks = [self.changes(), summary(self.plan, self.verdict, flows)]
        if self.verdict and self.plan.solution.status == "infeasible":
            blocks.append("--relax finds the least change of bounds that allows a plan.")
        return "\n\n".join(filter(None, blocks))

    def json(self, extra: Sequence[tuple[str, str]] = (), one_line: bool = False) -> str:
        instance = self.plan.instance
        if self.relaxation:
            changes = [
                json_object(
                    [*bound_fields(instance, bound), ("old", spell(old)), ("new", spell(new))]
                )
                for bound, old, new in self.relaxation.changes
            ]
            violation = spell(self.relaxation.violation)
            extra = [("violation", violation), ("changes", json_list(changes, not changes)), *extra]
        return format_solution(instance, self.plan.solution, one_line, extra)

    def write(self, path: str) -> None:
        if path.lower().endswith(".json"):
            write_atomically(path, self.json() + "\n")
        elif path.lower().endswith(".html"):
            from treeflow.report.page import plan_page

            write_atomically(
                path, plan_page(self.plan.instance, self.plan.solution, self.changes())
            )
        else:
            write_solution(self.plan.instance, self.plan.solution, path)

    def warn(self) -> None:
        """Say on standard error what a bare solution does not show."""
        if self.is_refuted:
            print(f"treeflow: the proof fails: {self.verdict}", file=sys.stderr)


def add_solving_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the solution alone, as JSON")
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="OUT",
        help=f"also write it: {', '.join(SOLUTION_OUTPUTS)}; may be repeated",
    )
    parser.add_argument(
        "--solver",
        default="fast",
        metavar="S",
        help="fast (the default), reference, cvxpy, paper, or module:function",
    )
    parser.add_argument(
        "--exact", action="store_true", help="take numbers of over 15 digits literally"
    )
    parser.add_argument(
        "--time-limit", type=seconds, metavar="SECONDS", help="stop solving after this long"
    )
    parser.add_argument(
        "--relax",
        action="store_true",
        help="if infeasible, change the bounds as little as possible and plan with those",
    )


def answer(instance: Instance, arguments: argparse.Namespace) -> Answer:
    options = arguments.solver, arguments.exact or None, arguments.time_limit
    started, relaxation = time.monotonic(), None
    if arguments.relax:
        relaxation = relax(instance, *options)
        if relaxation.proof and not (verdict := check(instance, relaxation.proof)):
            return Answer(Plan(instance, relaxation.proof), verdict, None)
        instance, solution = relaxation.instance, relaxation.solution
    else:
        solution = solve(instance, *options)
    if not isinstance(solution, Solution):
        raise InvalidInput(
            f"the solver returned {type(solution).__name__}, not a treeflow.Solution"
        )
    verdict = check(instance, solution)
    if verdict and solution.status == "infeasible":
        left = (
            _SECONDS_TO_REDUCE
            if arguments.time_limit is None
            else arguments.time_limit - (time.monotonic() - started)
        )
        solution = irreducible(instance, solution, max(left, 0))
        verdict = check(instance, solution)
    return Answer(Plan(instance, solution), verdict, relaxation)
