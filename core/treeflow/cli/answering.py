"""What `solve` and `plan` share: read, solve, check, explain and write, within one time limit."""

import argparse
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from treeflow.base.clock import Deadline
from treeflow.checker import check
from treeflow.choosing.claims import Solving
from treeflow.choosing.wishes import granted
from treeflow.cli import exit_codes
from treeflow.cli.movable import movable_bounds
from treeflow.cli.options import add_exact_flag, add_format_flag, positive, print_json, seconds
from treeflow.cli.pacing import CutOff, Pace
from treeflow.cli.quiet import output_to_errors
from treeflow.cli.wishing import (
    add_choosing_flags,
    review_choosing_flags,
    wishes_of,
    with_cuts_spread,
)
from treeflow.diagnosis.conflicts import MOST_CONFLICTS, independent_conflicts
from treeflow.diagnosis.relaxation import relax, shortfall
from treeflow.files import SOLUTION_OUTPUTS
from treeflow.formats.atomic import write_atomically
from treeflow.formats.json_solution import format_solution
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.solution import Solution
from treeflow.report.names import names_for
from treeflow.report.output import file_content, plan_json
from treeflow.report.plan import Plan
from treeflow.report.summary import summary
from treeflow.report.written import earlier_plan
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.grid import ReadOptions
from treeflow.sheets.tables.reading import Reading
from treeflow.sheets.tables.terms import Preferences
from treeflow.solving import find_solver, solve

if TYPE_CHECKING:
    from treeflow.models.planning import PlanningModel

_SECONDS_FOR_CONFLICTS = 30  # where no time limit is given
_SECONDS_TO_WRITE_A_ROW = 2e-5  # of one file, with room for a slow machine


class Question(NamedTuple):
    instance: Instance
    model: "PlanningModel | None" = None
    reading: Reading | None = None  # whose account has been told

    @property
    def is_transport(self) -> bool:
        return bool(self.reading and self.reading.is_transport)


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
    add_format_flag(parser, "1 unless the input was in 2")
    parser.add_argument(
        "--solver",
        default="fast",
        metavar="S",
        help="fast (the default), reference, cvxpy, paper, or module:function",
    )
    add_exact_flag(parser)
    parser.add_argument(
        "--time-limit", type=seconds, metavar="SECONDS", help="end the command after this long"
    )
    add_choosing_flags(parser)
    group = parser.add_argument_group("if the bounds cannot all be met")
    group.add_argument(
        "--conflicts",
        type=positive,
        default=MOST_CONFLICTS,
        metavar="N",
        help="show up to N conflicts that share no bound (default: %(default)s)",
    )
    group.add_argument(
        "--relax", action="store_true", help="change the bounds as little as possible, and plan"
    )
    group.add_argument(
        "--movable",
        action="append",
        metavar="WHAT[:SIDE]",
        help="relax only these bounds: min, max, a name, or a kind, such as orders:max or leaves; "
        "may be repeated",
    )


def load_solver(arguments: argparse.Namespace) -> None:
    """Before any reading, because a wrong name is bad usage."""
    with output_to_errors():
        find_solver(arguments.solver)


def respond(arguments: argparse.Namespace, read: Callable[[argparse.Namespace], Question]) -> int:
    """Run a whole command, and give its exit code."""
    pace, text, unwritten = Pace(arguments.time_limit), "", list(arguments.output)
    load_solver(arguments)
    review_choosing_flags(arguments)
    try:
        with pace.showing_progress():
            with pace.cutting_off():
                question = read(arguments)
            plan = answer(question, arguments, pace)
            pace.doing = "writing the answer" if arguments.json else "ranking bottlenecks"
            text = "" if arguments.json else summary(plan)  # the ranking watches the time itself
            with pace.cutting_off():
                text = text or plan_json(plan, arguments.format)
                for path in arguments.output:
                    pace.doing = f"writing {path}"
                    content = file_content(plan, Path(path).suffix.lower(), arguments.format)
                    write_atomically(path, content)
                    unwritten.remove(path)
    except CutOff:
        cause, lost = f"time ran out while {pace.doing}", f"; not written: {', '.join(unwritten)}"
        warnings.warn(cause + lost * bool(unwritten), stacklevel=1)
        (print_json if arguments.json else print)(text or _no_answer(arguments, cause))
        return exit_codes.FOR_STATUS["time_limit"]
    if arguments.json:
        print_json(text)
        warn_if_refuted(plan)
    else:
        print(text)
    if plan.is_refuted:
        return exit_codes.CHECK_FAILED
    return exit_codes.FOR_STATUS[plan.solution.status]


def answer(question: Question, arguments: argparse.Namespace, pace: Pace) -> Plan:
    rows = len(arcs_of(question.instance))
    pace.keep(_SECONDS_TO_WRITE_A_ROW * rows * (len(arguments.output) + arguments.json))
    with output_to_errors():
        plan = _solved(question, arguments, pace)
    if question.reading:
        plan.account = question.reading.account
    if plan.conflicts:
        _reduce_conflicts(plan, arguments, pace)
    elif question.reading and (plan.is_usable or plan.verdict):
        late = Account(warnings=list(question.reading.cautions(plan.solution)))
        late.tell(arguments.strict)
        plan.account.warnings += late.warnings
    for note in plan.notes:
        warnings.warn(note, stacklevel=1)
    return plan


def warn_if_refuted(plan: Plan) -> None:
    """Say on standard error what a bare solution does not show."""
    if plan.is_refuted:
        print(f"treeflow: the proof fails: {plan.verdict}", file=sys.stderr)


def _solved(question: Question, arguments: argparse.Namespace, pace: Pace) -> Plan:
    instance, model, exact, relaxation = question.instance, question.model, arguments.exact, None
    names, is_transport = names_for(instance, model, question.is_transport), question.is_transport
    preferences = question.reading.preferences if question.reading else Preferences()
    options = ReadOptions(arguments.encoding, decimal=arguments.decimal)
    earlier = earlier_plan(arguments.near, instance, options) if arguments.near else None
    wishes = wishes_of(arguments, names, preferences, earlier.flow if earlier else None)
    pace.doing, solving = "solving", Solving(exact, Deadline(pace.left()))
    if arguments.relax or arguments.movable:
        movable = arguments.movable and movable_bounds(names, arguments.movable)
        relaxation = relax(instance, arguments.solver, exact, pace.left(), movable=movable)
        if relaxation.proof and not (verdict := check(instance, relaxation.proof, exact)):
            return Plan(
                instance, relaxation.proof, verdict, model, exact=exact, is_transport=is_transport
            )
        by_weight = bool(preferences.weight)
        relaxation = with_cuts_spread(instance, relaxation, wishes, by_weight, movable, solving)
        instance, best = relaxation.instance, relaxation.solution
    else:
        best = solve(instance, arguments.solver, exact, pace.left())
    solution, optimum = best, None
    if wishes and check(instance, best, exact):
        pace.doing = "choosing among the plans"
        solution = granted(instance, best, wishes, solving)
        optimum = best.objective if wishes.may_cost else None
    pace.doing = "checking the proof"
    verdict, deadline = check(instance, solution, exact), pace.deadline - pace.kept
    return Plan(
        instance,
        solution,
        verdict,
        model,
        relaxation,
        deadline=deadline,
        exact=exact,
        is_transport=is_transport,
        wishes=wishes,
        weight_word="weight" if preferences.weight else "max",
        earlier=earlier,
        optimum=optimum,
    )


def _reduce_conflicts(plan: Plan, arguments: argparse.Namespace, pace: Pace) -> None:
    """JSON has room for one conflict, so only an answer for people looks for more."""
    pace.doing = "looking for conflicts"
    only_json = arguments.json and all(x.lower().endswith(".json") for x in arguments.output)
    most = 1 if only_json else arguments.conflicts
    left = _SECONDS_FOR_CONFLICTS if arguments.time_limit is None else pace.left()
    time = Deadline(left)
    if not only_json and not plan.relaxation:  # one conflict may be a small part of the whole
        whole = shortfall(plan.instance, plan.exact, left and left / 2)
        if whole.proof and check(plan.instance, whole.proof, plan.exact):
            plan.shortfall = whole.violation
    found = independent_conflicts(plan.instance, plan.solution, most, time.left(), plan.exact)
    plan.solution, *plan.more_conflicts = found
    plan.verdict = check(plan.instance, plan.solution, plan.exact)
    if len(plan.conflicts) == most and not only_json:
        plan.notes.append(f"there may be more conflicts: the search stops at --conflicts {most}")


def _no_answer(arguments: argparse.Namespace, cause: str) -> str:
    if not arguments.json:
        return f"status:  time_limit\nnote:    {cause}"
    nothing = Instance([-1]), Solution("time_limit", message=cause)
    return format_solution(*nothing, format=arguments.format)
