"""A table with a checked header, whose cells are read as names or numbers. Faults name the cell."""

import math
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from itertools import compress
from typing import Any

from treeflow.base.limits import MAX_TABLE_CELLS
from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import Number, exact_number
from treeflow.sheets.tables.account import Flag
from treeflow.sheets.tables.appearance import fill_merges
from treeflow.sheets.tables.faults import Faults, some
from treeflow.sheets.tables.grid import Columns, Grid, ReadOptions, is_blank
from treeflow.sheets.tables.header import Header, body_rows
from treeflow.sheets.tables.names import cell_to_name
from treeflow.sheets.tables.number_text import (
    MARK_NAMES,
    cell_to_value,
    decimal_mark,
    from_percent,
    is_percent,
    looks_like_number,
    means_none,
)
from treeflow.sheets.tables.unused import UnusedColumns, holds_numbers
from treeflow.sheets.tables.vocabulary import BOUNDS, EVERYDAY, MONEY, plain

_SHIFT = (
    "to allow a flow down to -N, shift it: add N to both bounds of that node and of every node "
    "above it; the true flows are then N less, and the objective is less by N times their costs"
)


class Table:
    """Columns go by their field, and rows by their position among those that hold data.

    A column under a name across the top goes by the key that `spread` gives for it, and one
    that belongs to a level by LEVEL:FIELD.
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
        self.faults, self.columns, self.grid = faults, columns, grid
        self.row_numbers = body_rows(grid.sheet.rows, header.number)
        self.position = dict(header.position)
        # Of each column of numbers.
        self.fields = {key: key.rpartition(":")[2] for key in columns.numeric if self.has(key)}
        self.of_levels = [key for key in self.fields if ":" in key]
        self.spread: dict[str, dict[str, str]] = {}
        if len(self) * sum(map(len, header.spread.values())) > MAX_TABLE_CELLS:
            raise InvalidInput(f"the table is above the limit of {MAX_TABLE_CELLS:,} cells")
        self._take_spread()
        numeric = {self.position[column]: field for column, field in self.fields.items()}
        numeric |= {self.position[column]: column for column in self.of_levels}
        merged = fill_merges(grid.sheet, self.row_numbers, numeric)
        unused = UnusedColumns(grid, self.row_numbers, header, columns, options, faults)
        self.skipped = unused.review()  # the headings of columns of text that no field took
        not_data = {row for row in grid.sheet.rows if row > header.number} - set(self.row_numbers)
        grid.excuse(not_data, range(len(header.titles)))
        grid.excuse(header.rows, self.position.values())
        self._cells = {column: self._column(index) for column, index in self.position.items()}
        self._read: dict[str, list[Any]] = {}
        rows = zip(*self._cells.values(), strict=True)
        self._keep([not all(map(is_blank, cells)) for cells in rows] or [False] * len(self))
        for text in merged:
            self.warn(text)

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
                    self.header.others.append(self.header.titles[index])
        if self.header.spread and not self.spread:
            texts = some(map(str, self.header.others))
            raise InvalidInput(f"the columns {texts} across the top hold no numbers")

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, column: str) -> bool:
        return column in self.position

    def heading(self, column: str) -> str:
        return str(self.header.titles[self.position[column]]) if self.has(column) else column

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
        self.faults.account.note(self.faults.placed(text))

    def warn(self, text: str) -> None:
        self.faults.account.warn(self.faults.placed(text))

    def close(self) -> None:
        """Mark the rows that are left as used, and say what each column was taken for."""
        self.grid.use(self.row_numbers, self.position.values())
        across = {key for keys in self.spread.values() for key in keys.values()}
        keys = sorted(self.position.keys() - across, key=lambda key: (self.position[key], key))
        as_headed = [key for key in keys if plain(self.heading(key)) == self._role(key)]
        roles = [
            f"{quoted(self.heading(x))} is {self._role(x)}" for x in keys if x not in as_headed
        ]
        if as_headed:
            roles.append(f"{some(map(self.heading, as_headed), len(as_headed))} as headed")
        if self.spread:
            fields = dict.fromkeys(self._role(self.fields[key]) for key in sorted(across))
            roles.append(
                f"{some(self.spread)} hold each {self.columns.across}'s {', '.join(fields)}"
            )
        roles += [f"the text under {some(self.skipped)} is skipped"] * bool(self.skipped)
        rows = f"rows {self.row_numbers[0]}-{self.row_numbers[-1]}"
        self.faults.account.how.append(self.faults.placed(f"{rows}: {'; '.join(roles)}"))

    def _role(self, column: str) -> str:
        level, _, field = column.rpartition(":")
        owner = self.heading(level) if self.has(level) else level.partition(" ")[0]
        return EVERYDAY.get(field, field) + f" of each {owner}" * bool(level)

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
        in_percent = "%" in self.heading(column) and self.shows_percent(self.fields[column])

        def convert(cell: object) -> Number | None:
            value = cell_to_value(cell, mark)
            return from_percent(value) if in_percent and value and not is_percent(cell) else value

        return convert

    def shows_percent(self, field: str) -> bool:
        """Under "Max (%)", 30 is the user's own unit, unless a 2% stands elsewhere."""
        is_bound = field in BOUNDS
        alike = [other for other, own in self.fields.items() if (own in BOUNDS) == is_bound]
        limits = list((self.options.limits or {}).values()) if is_bound else []
        return any(map(is_percent, limits + [c for other in alike for c in self._cells[other]]))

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
        if self.options.decimal:
            return self.options.decimal
        places = {text: (row, column) for row, column, text in self.typed_numbers()}
        mark, text, cause = decimal_mark(places, self.grid.delimiter)
        if cause:  # under the header's number, so that it stays even if its row is dropped
            self.faults.add(
                self.header.number, self._placed(*places[text], f"{quoted(text)} {cause}")
            )
        return mark
