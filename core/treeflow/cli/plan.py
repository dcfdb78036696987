"""Plan a plant's work by the paper's model (1.1) or (1.2).

The tables are the sheets of one workbook, or files in one folder, named departments, sections,
work and, for (1.2), orders.
"""

import argparse
from pathlib import Path
from typing import Any

from treeflow.atomic import write_atomically
from treeflow.cli.answering import Answer, add_solving_flags, answer
from treeflow.cli.options import add_reading_flags, check_outputs, print_json, reading_options
from treeflow.errors import InvalidInput, located
from treeflow.files import SOLUTION_OUTPUTS, TABLES
from treeflow.formats.json_nodes import json_list, json_object, json_string
from treeflow.models import Work, income_plan, profit_plan
from treeflow.numbers.stored import Number, spell
from treeflow.report.summary import MOST_ROWS, aligned
from treeflow.report.table import plain
from treeflow.report.words import short_name
from treeflow.tables.number_text import cell_to_number
from treeflow.tables.sources import table_bytes

_TABLES = {
    "1.1": ("departments", "sections", "work"),
    "1.2": ("departments", "sections", "orders", "work"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        choices=_TABLES,
        help="1.1: a profit for each piece of work; 1.2: income by order, less cost by section",
    )
    parser.add_argument("source", metavar="TABLES", help="a workbook, or a folder")
    parser.add_argument("--total", metavar="VOLUME", help="for (1.1): the most work in all")
    add_solving_flags(parser)
    add_reading_flags(parser, sheet=False)


def run(arguments: argparse.Namespace) -> int:
    tables: dict[str, Any] = {
        title: _find(Path(arguments.source), title) for title in _TABLES[arguments.model]
    }
    check_outputs(arguments.output, tables.values(), SOLUTION_OUTPUTS)
    if arguments.model == "1.1":
        model = profit_plan(**tables, total=_total(arguments), **reading_options(arguments))
    elif arguments.total is None:
        model = income_plan(**tables, **reading_options(arguments))
    else:
        raise InvalidInput("--total belongs to model 1.1; in 1.2 each order has its own max")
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


def _find(source: Path, title: str) -> Path:
    if not source.is_dir():
        if source.exists() and source.suffix.lower() != ".xlsx":
            raise InvalidInput(f"{source}: the tables must be an .xlsx workbook or a folder")
        return source
    found = sorted(
        path
        for path in source.iterdir()
        if path.stem.lower() == title and path.suffix.lower() in TABLES
    )
    if len(found) != 1:
        problem = (
            f"both {found[0].name} and {found[1].name}"
            if found
            else f"no {title}.csv, .tsv or .xlsx"
        )
        raise InvalidInput(f"{source}: the folder has {problem}")
    return found[0]


def _total(arguments: argparse.Namespace) -> Number | None:
    with located("--total"):
        return arguments.total and cell_to_number(arguments.total, arguments.decimal or ".")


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
