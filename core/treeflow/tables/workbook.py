"""Writing a table as XLSX, through openpyxl."""

import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from treeflow.errors import InvalidInput, quoted
from treeflow.limits import MAX_SHEET_ROWS
from treeflow.numbers.stored import exact_number, spell
from treeflow.tables.names import name_to_cell

_LONGEST_TEXT = 32_767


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
