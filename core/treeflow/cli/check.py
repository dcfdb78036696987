"""Check anyone's solution of an instance, or a written plan that someone has edited.

A solution in JSON is judged by its proof. A plan in a table is held against every limit and, if it
meets them all, against the optimum.
"""

import argparse
import warnings
from pathlib import Path

from treeflow.cli import exit_codes
from treeflow.cli.answering import Question
from treeflow.cli.options import (
    PLANT_MODELS,
    add_exact_flag,
    add_reading_flags,
    is_plant,
    read_plant,
    read_routes,
    read_source,
)
from treeflow.cli.pacing import Pace
from treeflow.errors import InvalidInput
from treeflow.files import read_solution
from treeflow.report.names import PlantNames
from treeflow.report.plan import Plan
from treeflow.report.summary import aligned, headline_block
from treeflow.sheets.tables.grid import TABLE_INPUTS, ReadOptions
from treeflow.solving import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="INSTANCE", help="what was given to solve or to plan")
    parser.add_argument("solution", metavar="SOLUTION", help="JSON, or the table that -o wrote")
    group = parser.add_argument_group("for tables that were given to plan")
    group.add_argument(
        "--model",
        choices=("transport", *PLANT_MODELS),
        help="without it, a plant's is income if there is a table of orders",
    )
    group.add_argument("--total", metavar="VOLUME", help="for profit: the most work in all")
    add_exact_flag(parser)
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    pace = Pace(None)
    with pace.showing_progress():
        question = _read(arguments)
        pace.doing = "checking"
        is_table = Path(arguments.solution).suffix.lower() in TABLE_INPUTS
        holds, text = (_check_edits if is_table else _check_proof)(question, arguments)
    print(text)
    return exit_codes.SUCCESS if holds else exit_codes.CHECK_FAILED


def _read(arguments: argparse.Namespace) -> Question:
    if arguments.model == "transport":
        reading = read_routes([arguments.source], arguments)
        return Question(reading.instance, reading=reading)
    if arguments.model or is_plant(arguments.source):
        model, _ = read_plant(arguments)
        if arguments.total is None and not PlantNames(model).has_orders:
            warnings.warn("with no --total, the plant's work in all has no limit", stacklevel=1)
        return Question(model.instance, model)
    if arguments.total is not None:
        raise InvalidInput("--total belongs to the tables of a plant in model 1.1")
    reading = read_source([arguments.source], arguments)
    return Question(reading.warned(arguments.strict), reading=reading)


def _check_proof(question: Question, arguments: argparse.Namespace) -> tuple[bool, str]:
    solution = read_solution(question.instance, arguments.solution)
    plan = Plan.of(question.instance, solution, exact=arguments.exact)
    if plan.verdict:
        return True, headline_block(plan)
    title = f"The solution does not prove the status {plan.solution.status}:"
    return False, "\n  ".join([title, *plan.verdict.reasons])


def _check_edits(question: Question, arguments: argparse.Namespace) -> tuple[bool, str]:
    from treeflow.report.edits import EditedPlan

    instance = question.instance
    options = ReadOptions(arguments.encoding, decimal=arguments.decimal)
    edited = EditedPlan(
        arguments.solution,
        instance,
        question.model,
        options,
        arguments.exact,
        question.is_transport,
    )
    if broken := edited.broken_limits():
        status = f"breaks {len(broken):,} limit{'s' * (len(broken) > 1)}"
        facts = [("status:", status), ("objective:", edited.plan.show(edited.objective))]
        return False, "\n".join([aligned(facts, indent=""), "", *broken])
    best = solve(instance, exact=arguments.exact)
    return True, edited.comparison(Plan.of(instance, best, question.model, arguments.exact))
