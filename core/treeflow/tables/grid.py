"""A table's cells before they mean anything, and the options for reading them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from treeflow.errors import InvalidInput


class ReadOptions(NamedTuple):
    """What settles an ambiguous file. The command line has a flag for each."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    likely_sheet: str | None = None  # not a flag: read this sheet if there is one


class Grid(NamedTuple):
    rows: Iterable[tuple[int, Sequence[object]]]  # each with the number that its author sees
    # Whether 1.234 is a fraction when no other cell shows the decimal mark.
    point_is_decimal: bool = True


class Unreadable(NamedTuple):
    """Stands in a cell that has no usable value."""

    cause: str


class Columns(NamedTuple):
    """The header that a kind of table has."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    numeric: tuple[str, ...]

    def is_header(self, cells: Sequence[object]) -> bool:
        """Two known columns mark the header, so that a misspelt third gets its own message."""
        known = {heading(cell) for cell in cells} & {*self.required, *self.optional}
        return len(known) >= 2 or known == set(self.required)

    def not_found(self) -> InvalidInput:
        names = ", ".join(self.required + self.optional)
        return InvalidInput(
            f"no header row in the first {HEADER_ROWS} rows; the columns are {names}"
        )


HEADER_ROWS = 100


def heading(cell: object) -> str:
    return "" if cell is None else " ".join(str(cell).strip('\ufeff"').split()).casefold()


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
