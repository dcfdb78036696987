"""A table's cells before they mean anything, and the options for reading them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypedDict, TypeVar

from treeflow.errors import quoted
from treeflow.sheets.tables.number_text import decimal_mark, rough
from treeflow.sheets.workbooks.sheet import Sheet, address

Headings: TypeAlias = str | Iterable[str]  # one, or several
Cell = TypeVar("Cell")

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_INPUTS = (".csv", ".tsv", ".txt", ".tab", *WORKBOOKS)
HEADER_ROWS = 100  # the header is looked for in so many


class Layout(TypedDict, total=False):
    """The options that say how a table is laid out, as keyword arguments."""

    columns: Mapping[str, Headings] | None
    skip: Headings | None
    levels: Headings | None
    across: str | None
    limits: Mapping[str, object] | None
    unlisted: str | None
    keep_rows: bool
    strict: bool


class ReadOptions(NamedTuple):
    """What settles an ambiguous file. The command line has a flag for each."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    likely_sheet: str | None = None  # not a flag: read this sheet if there is one
    columns: Mapping[str, Headings] | None = None  # by field
    skip: Headings | None = None
    levels: Headings | None = None
    across: str | None = None
    limits: Mapping[str, object] | None = None
    unlisted: str | None = None
    keep_rows: bool = False  # that look like sums or a footer
    strict: bool = False  # refuse where there would be a warning
    preferences: tuple[str, ...] = ()  # not a flag: which of priority and weight the caller can use


@dataclass(eq=False)
class Grid:
    """A sheet, a file of text or a data frame, with the cells that are accounted for."""

    sheet: Sheet
    delimiter: str | None = None  # if the cells were cut from text
    decimal: str | None = None  # the mark, if the user gave it
    path: str = ""
    name: str = ""  # of the sheet, or of the file without its extension
    place: str = ""  # for messages; empty where the file is read alone and has no other sheet
    is_hidden: bool = False
    is_aside: bool = False  # by --skip or --sheet
    # The columns, by row. A part of a grid shares these with the whole.
    used: dict[int, frozenset[int]] = field(default_factory=dict)
    excused: dict[int, frozenset[int]] = field(default_factory=dict)

    def use(self, rows: Iterable[int], columns: Iterable[int]) -> None:
        _mark(self.used, rows, frozenset(columns))

    def excuse(self, rows: Iterable[int], columns: Iterable[int]) -> None:
        """Cells that are set aside by the user, or shown to be names, sums or a row count."""
        _mark(self.excused, rows, frozenset(columns))

    @cached_property
    def mark_and_doubt(self) -> tuple[str, str]:
        """The decimal mark, and what to say if the cells do not settle it."""
        if self.decimal:
            return self.decimal, ""
        texts = {
            cell: (row, column)
            for row, cells in self.sheet.rows.items()
            for column, cell in enumerate(cells)
            if isinstance(cell, str)
        }
        mark, text, cause = decimal_mark(texts, self.delimiter)
        return mark, cause and self.placed(f"cell {address(*texts[text])}: {quoted(text)} {cause}")

    def rough(self, cell: object) -> float:
        """Its size as it would be read, so that 1.350 beside 18,50 is more than 800."""
        return rough(cell, self.mark_and_doubt[0] if isinstance(cell, str) else ".")

    def placed(self, text: str) -> str:
        return f"{self.place}: {text}" if self.place else text


def _mark(marks: dict[int, frozenset[int]], rows: Iterable[int], columns: frozenset[int]) -> None:
    for row in rows:
        marks[row] = marks[row] | columns if row in marks else columns


class Columns(NamedTuple):
    """The fields that a kind of table has."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    numeric: tuple[str, ...]
    ignore_others: bool = False
    across: str | None = None  # the field whose names may run across the top instead
    terms: tuple[str, ...] = ()  # among the numeric ones; see `terms.py`

    @property
    def fields(self) -> tuple[str, ...]:
        return self.required + self.optional

    @property
    def name_fields(self) -> list[str]:
        return [field for field in self.fields if field not in self.numeric]


def listed(headings: Headings | None) -> list[str]:
    if isinstance(headings, Iterable) and not isinstance(headings, str):
        return list(map(str, headings))
    return [] if headings is None else [str(headings)]


def filled_down(cells: Iterable[Cell]) -> list[Cell]:
    """An empty cell repeats the one above."""
    filled: list[Cell] = []
    for cell in cells:
        filled.append(filled[-1] if filled and is_blank(cell) else cell)
    return filled


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
