"""Flags that several commands share."""

import argparse
import io
import math
import os
import sys
from collections.abc import Iterable
from typing import Any

from treeflow.atomic import refuse_overwrite
from treeflow.decoding import decode
from treeflow.errors import InvalidInput, located
from treeflow.files import output_extension, read
from treeflow.formats.json_instance import parse_instance
from treeflow.instance import Instance
from treeflow.limits import MAX_FILE_BYTES


def seconds(text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def add_reading_flags(parser: argparse.ArgumentParser, sheet: bool = True) -> None:
    group = parser.add_argument_group("for a file that is ambiguous")
    group.add_argument("--encoding", help="such as cp1251 or cp1252")
    group.add_argument("--delimiter", metavar="CHAR", help="between cells: one character, or tab")
    group.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,"
    )
    if sheet:
        group.add_argument("--sheet", help="the workbook's sheet to read")


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        key: value
        for key, value in vars(arguments).items()
        if key in ("encoding", "delimiter", "decimal", "sheet")
    }


def read_instance(path: str, arguments: argparse.Namespace) -> Instance:
    """The path - is JSON on standard input."""
    if path != "-":
        return read(path, **reading_options(arguments))
    with located("standard input"):
        data = b""
        while len(data) <= MAX_FILE_BYTES and (part := sys.stdin.buffer.read(2**26)):
            data += part
        if len(data) > MAX_FILE_BYTES:
            raise InvalidInput(f"it is above the limit of {MAX_FILE_BYTES // 2**20:,} MiB")
        return parse_instance(decode(data, arguments.encoding))


def check_outputs(
    outputs: Iterable[str | None], inputs: Iterable[Any], allowed: tuple[str, ...] | None = None
) -> None:
    """Refuse a bad output before the work, so that none is lost."""
    inputs = list(inputs)
    for output in filter(None, outputs):
        if allowed:
            output_extension(output, allowed)
        refuse_overwrite(output, inputs)
        if os.path.isdir(output):
            raise InvalidInput(f"{output} is a folder, not a file")
        if not os.path.isdir(folder := os.path.dirname(output) or "."):
            raise InvalidInput(f"{output}: the folder {folder} does not exist")


def print_json(text: str) -> None:
    """JSON is UTF-8, whatever the terminal's code page."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(encoding="utf-8")
    print(text, flush=True)
