"""A sheet's cells, whichever format they came from."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from treeflow.base.limits import MAX_SHEET_ROWS, MAX_TABLE_COLUMNS
from treeflow.errors import InvalidInput

RECALCULATE = "open the workbook, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it"
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)


class Unreadable(NamedTuple):
    """Stands in a cell that has no usable value."""

    cause: str


class Percent(float):
    """A number that is shown as a percentage: 0.3 as 30%."""


class Padded(int):
    """A whole number that is shown with leading zeros, which a name keeps: 7 as 007."""

    shown: str


class Formula(NamedTuple):
    text: str  # in A1 notation, without the equals sign; empty if it cannot be told
    stored: object  # the result that the file holds, if any
    shift: tuple[int, int] = (0, 0)  # rows and columns from the cell that it was copied from
    shown_as: Callable[[float], object] | None = None  # what its cell's format makes of a number


class Merge(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    """Rows go by the number that their author sees, and columns count from 0."""

    rows: dict[int, list[object]] = field(default_factory=dict)
    formulas: dict[tuple[int, int], Formula] = field(default_factory=dict)
    doubted: set[tuple[int, int]] = field(default_factory=set)  # results that may be false
    merges: list[Merge] = field(default_factory=list)
    indents: dict[tuple[int, int], float] = field(default_factory=dict)
    group_depths: dict[int, int] = field(default_factory=dict)  # of rows that fold away
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)  # shown with a line through them
    comments: dict[tuple[int, int], str] = field(default_factory=dict)
    fault: str = ""  # an error only if this is the sheet that is used

    def put(self, row: int, column: int, value: object) -> None:
        if row > MAX_SHEET_ROWS:
            raise InvalidInput(f"the sheet has more than {MAX_SHEET_ROWS:,} rows")
        if column >= MAX_TABLE_COLUMNS:
            self.fault = self.fault or (
                f"row {row} goes beyond the limit of {MAX_TABLE_COLUMNS} columns"
            )
            return
        cells = self.rows.setdefault(row, [])
        if column == len(cells):
            cells.append(value)
        else:
            cells += [None] * (column + 1 - len(cells))
            cells[column] = value

    def get(self, row: int, column: int) -> object:
        cells = self.rows.get(row, ())
        return cells[column] if column < len(cells) else None

    def wipe(self, rows: range, columns: range) -> None:
        for row in [row for row in self.rows if row in rows]:
            cells = [None if at in columns else cell for at, cell in enumerate(self.rows[row])]
            self.rows[row] = cells
            if all(cell in (None, "") for cell in cells):
                del self.rows[row]
        for marks in self.formulas, self.comments:
            for place in [at for at in marks if at[0] in rows and at[1] in columns]:
                del marks[place]


class Contents(NamedTuple):
    """What the reader of a format gives."""

    visible: dict[str, bool]  # by the sheet's name
    load: Callable[[str], Sheet]  # by name
    stale: bool = False  # the file itself says that its formulas need computing
    computed: bool = False  # it was saved by a program that computes every formula, as Excel does


def stored_number(text: str) -> object:
    if text.isdecimal():
        return int(text)
    number = float(text)
    is_lost = abs(number) < 1e-307 and re.match(r"[^eE]*[1-9]", text)
    if is_lost or not math.isfinite(number):
        return Unreadable("the number is beyond the range of a spreadsheet's cell")
    return number


def error_cell(text: str) -> Unreadable:
    return Unreadable(f"it holds the error {text}")


def shown_as(number_format: str, from_1904: bool) -> Callable[[float], object] | None:
    """What a number means under an Excel format, where that is not the plain number."""
    bare = _LITERALS.sub("", number_format).lower()
    if re.fullmatch("00+", bare):  # as in 007
        return lambda number: padded(number, len(bare))
    if "%" in bare:
        return Percent
    if re.search("[dmyhs]", bare):
        start = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
        return lambda days: _moment(start, days, has_day=bool(re.search("[dy]|mmm", bare)))
    return None


def padded(number: float, width: int) -> object:
    if number % 1 or number < 0:
        return number
    cell = Padded(number)
    cell.shown = f"{cell:0{width}d}"
    return cell


def _moment(start: datetime, days: float, has_day: bool) -> object:
    try:
        span = timedelta(seconds=round(days * 86_400))
        return start + span if has_day else span
    except OverflowError:
        return Unreadable("it is formatted as a date, but is beyond the calendar")


def address(top: int, left: int, bottom: int = 0, right: int = 0) -> str:
    """Of a cell, as B2, or of a range, as B2:C5."""
    is_range = bottom and (top, left) != (bottom, right)
    return f"{column_letters(left)}{top}" + (f":{address(bottom, right)}" if is_range else "")


def column_letters(index: int) -> str:
    before, letter = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


def column_index(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = 26 * index + ord(letter) - ord("A") + 1
    return index - 1
