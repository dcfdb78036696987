"""Solve an instance and check the proof."""

import argparse
import json
import sys
from collections.abc import Iterator

from treeflow.cli import exit_codes
from treeflow.cli.answering import add_solving_flags, answer
from treeflow.cli.options import add_reading_flags, check_outputs, print_json, read_instance
from treeflow.decoding import decode
from treeflow.errors import InvalidInput
from treeflow.files import SOLUTION_OUTPUTS
from treeflow.formats.json_instance import parse_instance
from treeflow.limits import MAX_FILE_BYTES
from treeflow.solving import find_solver


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help=".json, .csv, .tsv or .xlsx; - for JSON on standard input",
    )
    source.add_argument(
        "--stream",
        action="store_true",
        help="one JSON instance per line in, one solution per line out",
    )
    add_solving_flags(parser)
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    find_solver(arguments.solver)  # a wrong name is bad usage, not a bad line
    if arguments.stream:
        if arguments.output or arguments.relax:
            raise InvalidInput(
                "--stream answers on standard output alone: it takes no -o or --relax"
            )
        return _stream(arguments)
    check_outputs(arguments.output, [arguments.file], SOLUTION_OUTPUTS)
    result = answer(read_instance(arguments.file, arguments), arguments)
    for output in arguments.output:
        result.write(output)
    if arguments.json:
        print_json(result.json())
        result.warn()
    else:
        print(result.summary())
    return result.exit_code


def _stream(arguments: argparse.Namespace) -> int:
    code = exit_codes.SUCCESS
    for line in _lines():
        try:
            if line is None:
                raise InvalidInput(
                    f"the line is above the limit of {MAX_FILE_BYTES // 2**20:,} MiB"
                )
            result = answer(parse_instance(decode(line, arguments.encoding)), arguments)
        except InvalidInput as error:
            print_json(json.dumps({"status": "invalid", "message": str(error)}))
            continue
        print_json(result.json(one_line=True))
        result.warn()
        if result.is_refuted:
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
