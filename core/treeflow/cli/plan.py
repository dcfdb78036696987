"""Plan a plant's work by the paper's model (1.1) or (1.2).

The tables are the sheets of one workbook, or files in one folder, named departments, sections,
work and, for (1.2), orders.
"""

import argparse

from treeflow.cli.answering import Question, add_solving_flags, respond
from treeflow.cli.options import add_reading_flags, check_outputs, read_plant
from treeflow.files import SOLUTION_OUTPUTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        choices=("1.1", "1.2"),
        help="1.1: a profit for each piece of work; 1.2: income by order, less cost by section",
    )
    parser.add_argument("source", metavar="TABLES", help="a workbook, or a folder")
    parser.add_argument("--total", metavar="VOLUME", help="for (1.1): the most work in all")
    add_solving_flags(parser)
    add_reading_flags(parser, sheet=False)


def run(arguments: argparse.Namespace) -> int:
    return respond(arguments, _read)


def _read(arguments: argparse.Namespace) -> Question:
    model, paths = read_plant(arguments)
    check_outputs(arguments.output, paths, SOLUTION_OUTPUTS)
    return Question(model.instance, model)
