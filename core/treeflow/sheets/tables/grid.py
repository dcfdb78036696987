"""A table's cells before they mean anything, and the options for reading them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias, TypedDict

from treeflow.sheets.workbooks.sheet import Sheet

Headings: TypeAlias = str | Iterable[str]  # one, or several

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


class Grid(NamedTuple):
    sheet: Sheet
    delimiter: str | None = None  # if the cells were cut from text


class Columns(NamedTuple):
    """The fields that a kind of table has."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    numeric: tuple[str, ...]
    ignore_others: bool = False
    across: str | None = None  # the field whose names may run across the top instead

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


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
