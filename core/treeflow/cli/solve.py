"""Solve an instance and check the proof."""

import argparse
import json
import sys
from collections.abc import Iterator
from contextlib import suppress

from treeflow.base.limits import MAX_FILE_BYTES, MAX_SHEET_ROWS
from treeflow.cli import exit_codes
from treeflow.cli.answering import (
    Question,
    add_solving_flags,
    answer,
    load_solver,
    respond,
    warn_if_refuted,
)
from treeflow.cli.options import add_reading_flags, check_outputs, is_plant, print_json, read_source
from treeflow.cli.pacing import Pace
from treeflow.errors import InvalidInput
from treeflow.files import SOLUTION_OUTPUTS
from treeflow.formats.decoding import decode
from treeflow.formats.json_instance import parse_instance
from treeflow.problem.instance import arcs_of
from treeflow.report.output import plan_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file",
        nargs="*",
        default=[],
        metavar="FILE",
        help="JSON, or tables to be joined: CSV, TSV or workbooks; - for JSON on standard input",
    )
    source.add_argument(
        "--stream",
        action="store_true",
        help="one JSON instance per line in, one solution per line out",
    )
    add_solving_flags(parser)
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.stream:
        check_outputs(arguments.output, arguments.file, SOLUTION_OUTPUTS)
        return respond(arguments, _read)
    load_solver(arguments)
    if any(getattr(arguments, x) for x in ("output", "relax", "movable", "near", "fair")):
        cause = "it takes no -o, --relax, --near or --fair"
        raise InvalidInput(f"--stream answers on standard output alone: {cause}")
    arguments.json = True
    return _stream(arguments)


def _read(arguments: argparse.Namespace) -> Question:
    try:
        reading = read_source(arguments.file, arguments)
    except InvalidInput as error:
        with suppress(InvalidInput):
            if "\ntry: " not in str(error) and is_plant(arguments.file[0]):
                error.args = (f"{error}\nfor a plant's tables, use treeflow plan profit or income",)
        raise
    rows = len(arcs_of(reading.instance))
    for path in arguments.output:  # before the work, so that none is lost
        if path.lower().endswith(".xlsx") and rows >= MAX_SHEET_ROWS:
            raise InvalidInput(f"{path}: {rows:,} rows do not fit in a sheet; write CSV or JSON")
    reading.account.tell(arguments.strict)
    return Question(reading.instance, reading=reading)


def _stream(arguments: argparse.Namespace) -> int:
    code = exit_codes.SUCCESS
    for line in _lines():
        pace = Pace(arguments.time_limit)
        try:
            if line is None:
                raise InvalidInput(
                    f"the line is above the limit of {MAX_FILE_BYTES // 2**20:,} MiB"
                )
            instance = parse_instance(decode(line, arguments.encoding))
            plan = answer(Question(instance), arguments, pace)
            text = plan_json(plan, arguments.format, one_line=True)
        except InvalidInput as error:
            print_json(json.dumps({"status": "invalid", "message": str(error)}))
            continue
        print_json(text)
        warn_if_refuted(plan)
        if plan.is_refuted:
            code = exit_codes.CHECK_FAILED
    return code


def _lines() -> Iterator[bytes | None]:
    """The lines that are not blank; None for one that is too long."""
    while line := sys.stdin.buffer.readline(MAX_FILE_BYTES + 1):
        if len(line) > MAX_FILE_BYTES:
            while line and not line.endswith(b"\n"):
                line = sys.stdin.buffer.readline(2**20)
            yield None
        elif line.strip():
            yield line
