"""Write a small filled-in workbook of a model, to be typed over."""

import argparse
import os
import shlex

from treeflow.cli import exit_codes
from treeflow.cli.options import check_outputs
from treeflow.errors import InvalidInput
from treeflow.formats.atomic import write_atomically
from treeflow.models.templates import TEMPLATES
from treeflow.sheets.tables.xlsx_writer import Tab, workbook_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", nargs="?", choices=list(TEMPLATES), help="without it, each of them"
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="an .xlsx file; by default MODEL.xlsx"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.output and not arguments.model:
        raise InvalidInput(f"with -o, name one model: {', '.join(TEMPLATES)}")
    models = [arguments.model] if arguments.model else TEMPLATES
    paths = {model: arguments.output or f"{model}.xlsx" for model in models}
    check_outputs(paths.values(), [], (".xlsx",))
    for path in filter(os.path.lexists, paths.values()):  # it may have been filled in since
        raise InvalidInput(f"{path} exists already; remove it, or pass another name with -o")
    for model, path in paths.items():
        sheets = [
            Tab(title, list(map(str, header)), rows)
            for title, (header, *rows) in TEMPLATES[model].items()
        ]
        write_atomically(path, workbook_bytes(sheets))
        command = ["solve"] if model == "tree" else ["plan", model]
        print(f"wrote {path}; fill it in and run: {shlex.join(['treeflow', *command, path])}")
    return exit_codes.SUCCESS
