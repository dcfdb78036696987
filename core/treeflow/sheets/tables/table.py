"""A table with a checked header, whose cells are read as names or numbers. Faults name the cell."""

import math
import warnings
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from itertools import compress
from typing import Any

from treeflow.base.limits import MAX_TABLE_CELLS
from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import Number, exact_number
from treeflow.sheets.tables.appearance import fill_merges, unseen_notes
from treeflow.sheets.tables.faults import Faults, Flag, some
from treeflow.sheets.tables.grid import Columns, Grid, ReadOptions, is_blank, listed
from treeflow.sheets.tables.header import Header, body_rows
from treeflow.sheets.tables.names import cell_to_name
from treeflow.sheets.tables.number_text import (
    MARK_NAMES,
    cell_to_value,
    from_percent,
    looks_like_number,
    marks_that_fit,
    means_none,
)
from treeflow.sheets.tables.unused import UnusedColumns, holds_numbers
from treeflow.sheets.tables.vocabulary import BOUNDS, MONEY, parsed
from treeflow.sheets.workbooks.sheet import Percent, Unreadable

_SHIFT = (
    "to allow a flow down to -N, shift it: add N to both bounds of that node and of every node "
    "above it; the true flows are then N less, and the objective is less by N times their costs"
)


class Table:
    """Columns go by their field, and rows by their position among those that hold data.

    A column under a name across the top goes by the key that `spread` gives for it.
    """

    def __init__(
        self,
        grid: Grid,
        header: Header,
        columns: Columns,
        options: ReadOptions,
        faults: Faults,
    ) -> None:
        if options.decimal not in (None, *MARK_NAMES):
            raise InvalidInput(
                f"the decimal mark is {quoted(options.decimal)}; it must be '.' or ','"
            )
        self.sheet, self.header, self.options = grid.sheet, header, options
        self.faults, self.columns, self._delimiter = faults, columns, grid.delimiter
        self.row_numbers = body_rows(grid.sheet.rows, header.number)
        self.position = dict(header.position)
        self.fields = {field: field for field in columns.numeric if self.has(field)}  # of numbers
        self.spread: dict[str, dict[str, str]] = {}
        self.skipped: list[str] = []  # the headings of columns of text that no field took
        if len(self) * sum(map(len, header.spread.values())) > MAX_TABLE_CELLS:
            raise InvalidInput(f"the table is above the limit of {MAX_TABLE_CELLS:,} cells")
        self._take_spread()
        numeric = {self.position[column]: field for column, field in self.fields.items()}
        notes = fill_merges(grid.sheet, self.row_numbers, numeric)
        unused = UnusedColumns(grid, self.row_numbers, header, columns, self.faults)
        self.skipped += unused.review(listed(options.skip))
        if self.skipped and not self.faults.found:
            self.note(f"skipped the text under {some(self.skipped)}")
        self._cells = {column: self._column(index) for column, index in self.position.items()}
        self._read: dict[str, list[Any]] = {}
        rows = zip(*self._cells.values(), strict=True)
        self._keep([not all(map(is_blank, cells)) for cells in rows] or [False] * len(self))
        headings = {index: self.heading(column) for column, index in self.position.items()}
        for text in (*notes, *unseen_notes(grid.sheet, self.row_numbers, headings)):
            self.note(text)

    def _column(self, index: int) -> list[object]:
        rows = map(self.sheet.rows.__getitem__, self.row_numbers)
        return [cells[index] if index < len(cells) else None for cells in rows]

    def _take_spread(self) -> None:
        for name, indexes in self.header.spread.items():
            for field, index in indexes.items():
                cells = [cell for cell in self._column(index) if not is_blank(cell)]
                is_data = name in self.header.known_names or all(map(means_none, cells))
                if is_data or holds_numbers(cells):
                    key = self.spread.setdefault(name, {})[field] = f"{field} of {name}"
                    self.position[key], self.fields[key] = index, field
                else:
                    self.skipped.append(str(self.header.titles[index]))
        if self.header.spread and not self.spread:
            raise InvalidInput(f"the columns {some(self.skipped)} across the top hold no numbers")

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, column: str) -> bool:
        return column in self.position

    def heading(self, column: str) -> str:
        return str(self.header.titles[self.position[column]]) if self.has(column) else column

    def unit(self, column: str) -> str:
        """As its heading gives it. A bound's may be for a period; money is always for a unit."""
        headings = map(parsed, self.header.titles[self.position[column]].parts)
        is_bound = self.fields[column] in BOUNDS
        return " ".join(f"{unit} {per * is_bound}" for _, unit, per in headings).strip(". ")

    def cells(self, column: str) -> list[object]:
        return self._cells.get(column) or [None] * len(self)

    def has_number(self, row: int) -> bool:
        cells = (self._cells[column][row] for column in self.fields)
        return any(not is_blank(cell) and looks_like_number(cell) for cell in cells)

    def has_money(self, row: int) -> bool:
        return any(self.read(key)[row] for key, field in self.fields.items() if field in MONEY)

    def drop(self, rows: Collection[int], with_faults: bool = True) -> None:
        """Take out rows that are not data."""
        if rows := set(rows):
            excused = {self.row_numbers[row] for row in rows if with_faults}
            self.faults.found[:] = [fault for fault in self.faults.found if fault[0] not in excused]
            self._keep([row not in rows for row in range(len(self))])

    def rename(self, column: str, field: str) -> None:
        """Make a column under a name across the top the plain one of its field."""
        self._read[field], self._cells[field] = self.read(column), self._cells.pop(column)
        self.position[field] = self.position.pop(column)
        self.fields[field] = self.fields.pop(column)

    def _keep(self, mask: list[bool]) -> None:
        if not all(mask):
            self.row_numbers = list(compress(self.row_numbers, mask))
            for lists in self._cells, self._read:
                lists.update({column: list(compress(lists[column], mask)) for column in lists})

    def note(self, text: str) -> None:
        warnings.warn(self.faults.placed(text), stacklevel=2)

    def _placed(self, row: int, column: str, cause: str) -> str:
        return f"row {self.row_numbers[row]}, column {self.heading(column)}: {cause}"

    def fault(self, row: int, column: str, cause: str, *flags: Flag) -> None:
        self.faults.add(self.row_numbers[row], self._placed(row, column, cause), *flags)

    def fault_of_column(self, column: str, cause: str, *flags: Flag) -> None:
        number = self.header.number
        self.faults.add(number, f"row {number}, column {self.heading(column)}: {cause}", *flags)

    def numbers(self, column: str, signed: bool = True, finite: bool = True) -> list[Number | None]:
        """Each is an `int`, a `Decimal` or `inf`. None stands for an empty cell."""
        values = self.values(column, signed, finite)
        return [value if value is None else exact_number(value) for value in values]

    def values(self, column: str, signed: bool = True, finite: bool = True) -> list[Number | None]:
        """As `numbers`, but with a float wherever one spells the number, which is quicker."""
        values, cells = self.read(column), self.cells(column)
        for row, value in enumerate(values):
            if value is None or 0 <= value < math.inf:
                continue
            if value < 0 and not signed:
                self.fault(
                    row, column, f"{quoted(cells[row])} is negative, which a bound cannot be"
                )
                self.faults.advise(_SHIFT)
            elif finite and abs(value) == math.inf:
                self.fault(row, column, "only an upper bound can be infinite")
        return values

    def require(self, column: str) -> None:
        """A name that was filled in since it was read will do."""
        for row, name in enumerate(self.read(column) if self.has(column) else ()):
            if not name:
                self.fault(row, column, "the cell is empty")

    def read(self, column: str) -> list[Any]:
        """Names or values, where "" or None is an empty cell. A cell's fault is kept for later."""
        if column not in self._read:
            if column in self.fields:
                self._read[column] = list(self._converted(column, self._to_value(column), None))
            elif self.has(column):
                self._read[column] = list(self._converted(column, cell_to_name, ""))
            else:
                self._read[column] = [None if column in self.columns.numeric else ""] * len(self)
        return self._read[column]

    def _converted(
        self, column: str, convert: Callable[[object], Any], empty: Any
    ) -> Iterator[Any]:
        known: dict[object, Any] = {}  # a column repeats itself, and parsing is slow
        for row, cell in enumerate(self._cells[column]):
            try:
                if not isinstance(cell, str):
                    value = empty if cell is None else convert(cell)
                elif cell in known:
                    value = known[cell]
                else:
                    value = known[cell] = empty if is_blank(cell) else convert(cell)
            except InvalidInput as error:
                self.fault(row, column, str(error))
                value = empty if empty is None else quoted(cell)
            yield value

    def _to_value(self, column: str) -> Callable[[object], Number | None]:
        mark = self.decimal_mark
        in_percent = "%" in self.unit(column) and self._shows_percent(column)

        def convert(cell: object) -> Number | None:
            if isinstance(cell, Unreadable):
                raise InvalidInput(cell.cause)
            value = cell_to_value(cell, mark)
            return from_percent(value) if in_percent and value and not _is_percent(cell) else value

        return convert

    def _shows_percent(self, column: str) -> bool:
        """Under "Max (%)", 30 is the user's own unit, unless a 2% stands elsewhere."""
        is_bound = self.fields[column] in BOUNDS
        alike = [other for other, field in self.fields.items() if (field in BOUNDS) == is_bound]
        limits = list((self.options.limits or {}).values()) if is_bound else []
        return any(map(_is_percent, limits + [c for other in alike for c in self._cells[other]]))

    def typed_numbers(self) -> Iterator[tuple[int, str, str]]:
        """The row, column and text of each different text among the numbers, but for digits."""
        for column in self.fields:
            seen = set()
            for row, cell in enumerate(self._cells[column]):
                if isinstance(cell, str) and cell and not cell.isdigit() and cell not in seen:
                    seen.add(cell)
                    yield row, column, cell

    @cached_property
    def decimal_mark(self) -> str:
        """From the cells that can be read only one way."""
        if self.options.decimal:
            return self.options.decimal
        shown: dict[str, tuple[int, str, str]] = {}
        unclear: dict[str, tuple[int, str, str]] = {}
        for row, column, cell in self.typed_numbers():
            marks = marks_that_fit(cell) if "," in cell or "." in cell else []
            if len(marks) == 1:
                shown.setdefault(marks[0], (row, column, cell))
            elif marks:
                unclear.setdefault("," if "," in cell else ".", (row, column, cell))
        if len(shown) > 1:
            (row, column, cell), (other_row, _, other) = shown[","], shown["."]
            cause = f"has a decimal comma, but {quoted(other)} in row {self.row_numbers[other_row]}"
            self._fault_of_all(row, column, f"{quoted(cell)} {cause} has a point; use one mark")
            return "."
        if not shown and ("," in unclear or (unclear and self._delimiter == ";")):
            row, column, cell = unclear.get(",") or unclear["."]
            cause = "may be a fraction or thousands; pass --decimal , or --decimal . to say which"
            self._fault_of_all(row, column, f"{quoted(cell)} {cause}")
        return next(iter(shown), ".")

    def _fault_of_all(self, row: int, column: str, cause: str) -> None:
        """A fault that stays even if its row is dropped."""
        self.faults.add(self.header.number, self._placed(row, column, cause))


def _is_percent(cell: object) -> bool:
    return isinstance(cell, Percent) or (isinstance(cell, str) and "%" in cell)
