"""Plan a plant's work by the paper's model (1.1) or (1.2).

The tables are the sheets of one workbook, or files in one folder, named departments, sections,
work and, for (1.2), orders.
"""

import argparse
from pathlib import Path

from treeflow.atomic import write_atomically
from treeflow.cli.answering import Answer, add_solving_flags, answer
from treeflow.cli.options import add_reading_flags, check_outputs, print_json, read_plant
from treeflow.files import SOLUTION_OUTPUTS
from treeflow.formats.json_nodes import json_list, json_object, json_string
from treeflow.models import Work
from treeflow.numbers.stored import spell
from treeflow.report.summary import MOST_ROWS, aligned
from treeflow.report.table import plain
from treeflow.report.words import short_name
from treeflow.tables.sources import table_bytes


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
    model, paths = read_plant(arguments)
    check_outputs(arguments.output, paths, SOLUTION_OUTPUTS)
    result = answer(model.instance, arguments)
    is_plan = result.verdict and result.plan.solution.status == "optimal"
    work = model.work(result.plan.solution) if is_plan else []
    for output in arguments.output:
        _write(result, work, output)
    if arguments.json:
        print_json(_json(result, work))
        result.warn()
    else:
        print(result.summary(_work_summary(result, work)))
    return result.exit_code


def _work_summary(result: Answer, work: list[Work]) -> str:
    rows = [[*map(short_name, job[:3]), result.plan.show(job.volume)] for job in work if job.volume]
    return aligned([Work._fields, *rows], indent="", numeric=[3], most=MOST_ROWS + 1)


def _write(result: Answer, work: list[Work], output: str) -> None:
    solution = result.plan.solution
    extension = Path(output).suffix.lower()
    if extension == ".json":
        write_atomically(output, _json(result, work) + "\n")
    elif extension == ".html" or not work:
        result.write(output)
    else:
        rows = [Work._fields, *([*job[:3], plain(job.volume, solution)] for job in work)]
        write_atomically(output, table_bytes(rows, extension, "work"))


def _json(result: Answer, work: list[Work]) -> str:
    """The solution, with the work in the planner's names as one more field."""
    jobs = (
        json_object(zip(Work._fields, [*map(json_string, job[:3]), spell(job.volume)], strict=True))
        for job in work
    )
    return result.json([("work", json_list(jobs, one_line=not work))])
