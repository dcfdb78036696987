"""Flags that several commands share."""

import argparse
import io
import math
import os
import sys
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from treeflow.base.limits import MAX_FILE_BYTES
from treeflow.cli.advice import read_or_advise
from treeflow.errors import InvalidInput, InvalidInstance, located
from treeflow.files import output_extension, read_files
from treeflow.formats.atomic import refuse_overwrite
from treeflow.formats.decoding import decode
from treeflow.formats.json_instance import parse_instance
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.grid import ReadOptions
from treeflow.sheets.tables.reading import Reading, odd_answer

if TYPE_CHECKING:
    from treeflow.models.planning import PlanningModel

PLANT_MODELS = {"profit": "1.1", "income": "1.2", "1.1": "1.1", "1.2": "1.2"}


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


def assignment(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not key.strip() or not value.strip():
        raise argparse.ArgumentTypeError(f"{text!r} needs something on each side of an =")
    return key.strip(), value.strip()


def add_exact_flag(parser: argparse.ArgumentParser) -> None:
    text = "take numbers of over 15 digits literally; or let any instance hold to a relative 1e-9"
    parser.add_argument("--exact", action=argparse.BooleanOptionalAction, help=text)


def add_format_flag(parser: argparse.ArgumentParser, about_format_1: str) -> None:
    text = f"of JSON: 2 lists only the open pairs, and 3 is for penalties; {about_format_1}"
    parser.add_argument("--format", type=int, choices=(1, 2, 3), help=text)


def add_reading_flags(parser: argparse.ArgumentParser, sheet: bool = True) -> None:
    """`sheet` is for a command that reads one table, and not only a plant's."""
    layout = parser.add_argument_group("for a table in your own layout")

    def add_repeated(flag: str, metavar: str, about: str) -> None:
        kind = assignment if "=" in metavar else str
        layout.add_argument(flag, action="append", type=kind, metavar=metavar, help=about)

    about = "use a column, as in cost=Yield, or for a whole level Sector:max=Cap; may be repeated"
    add_repeated("--column", "FIELD=HEADING", about)
    add_repeated("--skip", "HEADING", "set aside a column, a sheet, or cells such as B2:C5")
    add_repeated("--limit", "LEVEL:max=X", "a max or min for a whole level; may be repeated")
    layout.add_argument("--across", metavar="FIELD", help="what the names across the top hold")
    layout.add_argument(
        "--keep-rows",
        action="store_true",
        help="read as data the rows that look like totals or a footer",
    )
    layout.add_argument(
        "--strict", action="store_true", help="refuse where there would be a warning"
    )
    if sheet:
        layout.add_argument("--levels", metavar="A,B,C", help="the columns that hold the tree")
        layout.add_argument("--unlisted", choices=("closed", "open"), help="a leaf's missing row")
    add_repeated("--table", "TABLE=NAME", "the sheet or file of a plant's table, as in work=Routes")
    group = parser.add_argument_group("for a file that is ambiguous")
    group.add_argument("--encoding", help="such as cp1251 or cp1252")
    group.add_argument("--delimiter", metavar="CHAR", help="between cells: one character, or tab")
    group.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,"
    )
    if sheet:
        group.add_argument("--sheet", help="the workbook's sheet to read")


def reading_options(arguments: argparse.Namespace) -> ReadOptions:
    options = {key: value for key, value in vars(arguments).items() if key in ReadOptions._fields}
    columns: dict[str, list[str]] = {}
    for field, heading in arguments.column or ():
        columns.setdefault(field, []).append(heading)
    # These columns are for choosing among plans. A plan that is checked may have been chosen so.
    usable: tuple[str, ...] = ("priority",) if "fair" in arguments else ()
    if getattr(arguments, "fair", None) or "solution" in arguments:
        usable = ("priority", "weight")
    limits = dict(arguments.limit or ())
    return ReadOptions(**options, columns=columns, limits=limits, preferences=usable)


def read_source(paths: Sequence[str], arguments: argparse.Namespace) -> Reading:
    """The path - is JSON on standard input. The reading's account is yet to be told."""
    if arguments.table:
        raise InvalidInput("--table is for a plant's tables; --sheet picks a workbook's sheet")
    if list(paths) != ["-"]:
        return read_or_advise(
            lambda tried, account: (read_files(paths, reading_options(tried), account), None),
            arguments,
        )[0]
    with located("standard input"):
        data = b""
        while len(data) <= MAX_FILE_BYTES and (part := sys.stdin.buffer.read(2**26)):
            data += part
        if len(data) > MAX_FILE_BYTES:
            raise InvalidInput(f"it is above the limit of {MAX_FILE_BYTES // 2**20:,} MiB")
        return Reading(parse_instance(decode(data, arguments.encoding)), Account())


def read_plant(arguments: argparse.Namespace) -> tuple["PlanningModel", Reading]:
    """With no model named, the tables tell. The reading's account has been told."""
    reading, model = read_or_advise(_read_plant, arguments)
    reading.account.tell(arguments.strict)
    return model, reading


def _read_plant(arguments: argparse.Namespace, account: Account) -> tuple[Reading, "PlanningModel"]:
    from treeflow.models.planning import plant_model
    from treeflow.sheets.plant.files import find_tables
    from treeflow.sheets.tables.ledger import Ledger
    from treeflow.sheets.tables.number_text import cell_to_number

    source = arguments.source if isinstance(arguments.source, str) else arguments.source[0]
    ledger = Ledger(reading_options(arguments), account, names_files=True)
    number = PLANT_MODELS.get(arguments.model)
    tables = find_tables(Path(source), number, dict(arguments.table or ()), ledger)
    if "orders" in tables and arguments.total is not None:
        raise InvalidInput("--total belongs to model 1.1; in 1.2 each order has its own max")
    with located("--total"):
        total = arguments.total and cell_to_number(arguments.total, arguments.decimal or ".")
    model = plant_model(tables, total, ledger)
    instance = model.instance
    cautions = partial(odd_answer, instance)
    return Reading(instance, account, cautions, preferences=model.preferences), model


def read_routes(sources: Sequence[str], arguments: argparse.Namespace) -> Reading:
    """A transport problem, from files or folders. The reading's account has been told."""
    from treeflow.sheets.plant.files import table_files
    from treeflow.sheets.tables.ledger import Ledger
    from treeflow.sheets.transport.problem import read_transport

    if arguments.total or arguments.table:
        raise InvalidInput("--total and --table are for a plant's tables")
    paths = [path for source in sources for path in table_files(Path(source))]
    with located(", ".join(sources), InvalidInstance):
        account = Account(files=list(map(str, paths)))
        reading = read_transport(paths, Ledger(reading_options(arguments), account, len(paths) > 1))
    account.tell(arguments.strict)
    return reading


def is_plant(path: str) -> bool:
    from treeflow.sheets.plant.files import holds_plant

    return holds_plant(Path(path))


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
