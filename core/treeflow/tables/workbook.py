"""XLSX, through openpyxl."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import coordinate_to_tuple, get_column_letter

from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.limits import (
    MAX_SHEET_ROWS,
    MAX_TABLE_COLUMNS,
    MAX_WORKBOOK_BYTES,
    MAX_WORKBOOK_INFLATION,
)
from treeflow.numbers.stored import exact_number, spell
from treeflow.tables.grid import HEADER_ROWS, Columns, Grid, ReadOptions, Unreadable
from treeflow.tables.names import name_to_cell

_SMALL_BYTES = 8 * 2**20
_LONGEST_TEXT = 32_767
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]{1,3}\d{1,7}):([A-Z]{1,3}\d{1,7})"')
# A cell whose formula has no stored result. An empty text is a result, and is marked t="str".
_UNCOMPUTED = re.compile(
    rb'<(?:\w+:)?c (?![^>]{0,200}t="str")[^>]{0,200}>\s*<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?\s*'
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)

# A number too small for a double, which would be read as 0.
_UNDERFLOW = re.compile(
    rb"<(?:\w+:)?c [^>]{0,200}>\s*<(?:\w+:)?v>-?[\d.]{1,40}"
    rb"[eE]-0*(?:3[1-9]\d|[4-9]\d\d|[1-9]\d{3,})<"
)
_BEYOND_DOUBLES = Unreadable("the number is beyond the range of a spreadsheet's cell")


@contextmanager
def _as_bad_input() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other things not read
            yield
    except (InvalidInput, MemoryError):
        raise
    except Exception as error:  # a damaged file makes openpyxl raise nearly anything
        origin = error.__cause__ or error
        cause = " ".join(f"{type(origin).__name__}: {origin}".split())[:200]
        raise InvalidInput(f"not a readable XLSX workbook ({cause})") from None


def workbook_grid(data: bytes, columns: Columns, options: ReadOptions) -> Grid:
    """The named sheet, or the only one that has the header."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidInput("this is an old .xls or a password-protected workbook; save it as XLSX")
    with _as_bad_input():
        _refuse_inflation(data)
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheets = {page.title: page for page in book.worksheets}
        sheet = options.sheet or (options.likely_sheet if len(sheets) > 1 else None)
        if sheet is not None:
            names = [name for name in sheets if name.strip().casefold() == sheet.casefold()]
            if not names:
                hint = suggestion(sheet, sheets) or f"; it has {quoted(list(sheets))}"
                raise InvalidInput(f"the workbook has no sheet {quoted(sheet)}{hint}")
        else:
            names = [name for name, page in sheets.items() if _has_header(page, columns)]
            names = [name for name in names if sheets[name].sheet_state == "visible"] or names
            if not names:
                raise columns.not_found()
            if len(names) > 1:
                raise InvalidInput(f"the sheets {quoted(names)} each hold a table; pass --sheet")
        return Grid(list(_rows(sheets[names[0]])))


def _refuse_inflation(data: bytes) -> None:
    # zipfile never unpacks more than a member declares.
    unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    limit = min(MAX_WORKBOOK_BYTES, max(MAX_WORKBOOK_INFLATION * len(data), _SMALL_BYTES))
    if unpacked > limit:
        raise InvalidInput(
            f"the workbook unpacks to {unpacked // 2**20:,} MiB, above the limit of "
            f"{limit // 2**20:,} MiB for a file of its size"
        )


def _has_header(page: Any, columns: Columns) -> bool:
    page.reset_dimensions()
    rows = page.iter_rows(max_col=MAX_TABLE_COLUMNS, values_only=True)
    return any(map(columns.is_header, islice(rows, HEADER_ROWS)))


def _rows(page: Any) -> Iterator[tuple[int, Sequence[object]]]:
    page.reset_dimensions()  # programs often record them wrongly
    with page._get_source() as source:  # the streaming reader shows neither merges nor formulas
        xml = source.read()
    unusable: dict[int, dict[int, Unreadable]] = {}
    uncomputed = Unreadable("its formula has no stored result; open the workbook and save it")
    for pattern, hint, why in (
        (_UNCOMPUTED, rb"[<:]f[ >]", uncomputed),
        (_UNDERFLOW, rb"-\d{3}", _BEYOND_DOUBLES),
    ):
        for match in pattern.finditer(xml) if re.search(hint, xml) else ():
            if place := re.search(rb' r="([A-Z]{1,3}\d+)"', match[0]):
                row, column = coordinate_to_tuple(place[1].decode())
                unusable.setdefault(row, {})[column - 1] = why
    merges: dict[int, list[tuple[int, int]]] = {}
    for first, last in _MERGED.findall(xml):
        (row, column), (last_row, _) = map(coordinate_to_tuple, (first.decode(), last.decode()))
        merges.setdefault(row, []).append((column - 1, last_row))
    del xml
    filling: dict[int, tuple[object, int]] = {}  # a cell merged downwards holds for each row
    for number, cells in enumerate(page.iter_rows(), 1):
        if number > MAX_SHEET_ROWS:
            raise InvalidInput(f"the sheet has more than {MAX_SHEET_ROWS:,} rows")
        if len(cells) > MAX_TABLE_COLUMNS:
            raise InvalidInput(f"row {number} goes beyond the limit of {MAX_TABLE_COLUMNS} columns")
        values = list(map(_value, cells))
        for column, why in unusable.get(number, {}).items():
            values[column] = why
        if any(value is not None for value in values):
            for column, last_row in merges.get(number, ()):
                filling[column] = values[column] if column < len(values) else None, last_row
            filling = {column: fill for column, fill in filling.items() if number <= fill[1]}
            for column, (value, _) in filling.items():
                if value is not None:
                    values += [None] * (column + 1 - len(values))
                    values[column] = value
            yield number, values


def _value(cell: Any) -> object:
    if cell.value in (math.inf, -math.inf):  # no spreadsheet stores that: the number overflowed
        return _BEYOND_DOUBLES
    if cell.data_type == "e":
        return Unreadable(f"it holds the error {cell.value}")
    if (
        type(cell.value) is int
        and cell.value >= 0
        and re.fullmatch("00+", cell.number_format or "")
    ):
        return str(cell.value).zfill(len(cell.number_format))  # shown as 007
    return cell.value


def workbook_bytes(rows: Iterable[Sequence[object]], title: str) -> bytes:
    """A workbook of one sheet, whose first row is the header."""
    table = [list(map(_storable, row)) for row in islice(rows, MAX_SHEET_ROWS + 1)]
    if len(table) > MAX_SHEET_ROWS:
        raise InvalidInput(f"a sheet holds at most {MAX_SHEET_ROWS:,} rows; write CSV or JSON")
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet(title)
    page.freeze_panes = "A2"
    for index, column in enumerate(zip(*table[:200], strict=True), 1):
        longest = max(len(str(value or "")) for value in column)
        page.column_dimensions[get_column_letter(index)].width = min(max(longest + 3, 9), 50)
    for index, row in enumerate(table):
        page.append(
            [
                _text_cell(page, value, not index) if isinstance(value, str) else value
                for value in row
            ]
        )
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _storable(value: object) -> object:
    """A spreadsheet keeps 15 digits of a number, so a longer one is stored as text."""
    if value is None or (type(value) is int and abs(value) < 10**15):
        return value
    if isinstance(value, str):
        text = name_to_cell(value, guard_formulas=False)
        if len(text) > _LONGEST_TEXT:
            raise InvalidInput(
                f"the name {quoted(value)} is too long for a cell; write CSV or JSON"
            )
        return text
    number = exact_number(value, max_digits=10**6)
    if (
        isinstance(number, Decimal)
        and len(number.as_tuple().digits) <= 15
        and number.adjusted() > -300
    ):
        return float(number)
    if isinstance(number, int) and abs(number) < 10**15:
        return number
    return spell(number)


def _text_cell(page: Any, text: str, is_heading: bool) -> Any:
    if not is_heading and not text.startswith(("=", "+", "-", "@", "#")):
        return text
    cell = WriteOnlyCell(page, text)
    cell.data_type = "s"  # or "=1+1" would become a formula, and "#N/A" an error
    if is_heading:
        cell.font = Font(bold=True)
    else:
        cell.quotePrefix = True
    return cell
