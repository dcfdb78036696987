"""Plan a plant's work, or shipments from sources to destinations.

A plant's tables are the sheets of one workbook, or files in one folder, named departments,
sections, work and, for income, orders. Transport is a matrix of costs or a list of routes, with
supplies and demands beside it or in other tables. `treeflow template` writes an example of each.
"""

import argparse

from treeflow.cli.answering import Question, add_solving_flags, respond
from treeflow.cli.options import (
    PLANT_MODELS,
    add_reading_flags,
    check_outputs,
    read_plant,
    read_routes,
)
from treeflow.errors import InvalidInput
from treeflow.files import SOLUTION_OUTPUTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        choices=("transport", *PLANT_MODELS),
        help="transport: supplies, demands and routes; profit (the paper's 1.1): a profit for each "
        "piece of work; income (1.2): income by order, less cost by section",
    )
    parser.add_argument(
        "source",
        nargs="+",
        metavar="TABLES",
        help="a workbook or a folder; for transport, any files",
    )
    parser.add_argument("--total", metavar="VOLUME", help="for profit: the most work in all")
    parser.add_argument("--sheet", help="for transport: the workbook's only sheet to read")
    add_solving_flags(parser)
    add_reading_flags(parser, sheet=False)


def run(arguments: argparse.Namespace) -> int:
    return respond(arguments, _transport if arguments.model == "transport" else _plant)


def _plant(arguments: argparse.Namespace) -> Question:
    if len(arguments.source) > 1 or arguments.sheet:
        raise InvalidInput("a plant's tables are one workbook or one folder; --table picks each")
    model, reading = read_plant(arguments)
    check_outputs(arguments.output, reading.account.files, SOLUTION_OUTPUTS)
    return Question(model.instance, model, reading)


def _transport(arguments: argparse.Namespace) -> Question:
    reading = read_routes(arguments.source, arguments)
    check_outputs(arguments.output, reading.account.files, SOLUTION_OUTPUTS)
    return Question(reading.instance, reading=reading)
