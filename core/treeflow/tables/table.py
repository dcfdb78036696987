"""A table with a checked header, whose cells are read as names or numbers. Errors name the cell."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import TypeVar

from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.numbers.stored import Number
from treeflow.tables.grid import HEADER_ROWS, Columns, Grid, Unreadable, heading, is_blank
from treeflow.tables.names import cell_to_name
from treeflow.tables.number_text import MARK_NAMES, cell_to_number, marks_that_fit

Value = TypeVar("Value")
_REMARKS = re.compile(r"notes?|comments?|remarks?|#.*")
_UNNAMED = re.compile(r"|unnamed: \d+")  # as pandas writes and reads an index


class Table:
    def __init__(self, grid: Grid, columns: Columns, decimal: str | None = None) -> None:
        if decimal not in (None, *MARK_NAMES):
            raise InvalidInput(f"the decimal mark is {quoted(decimal)}; it must be '.' or ','")
        self._columns, self._decimal, self._point_is_decimal = (
            columns,
            decimal,
            grid.point_is_decimal,
        )
        rows = iter(grid.rows)
        header = next((row for row in islice(rows, HEADER_ROWS) if columns.is_header(row[1])), None)
        if header is None:
            raise columns.not_found()
        headings = list(map(heading, header[1]))
        self._position = _positions(header[0], headings, columns)
        self.row_numbers: list[int] = []
        self._cells: dict[str, list[object]] = {column: [] for column in self._position}
        self._keep(rows, headings)

    def _keep(self, rows: Iterator[tuple[int, Sequence[object]]], headings: list[str]) -> None:
        unnamed = [index for index, text in enumerate(headings) if _UNNAMED.fullmatch(text)]
        first, width = min(self._position.values()), len(headings)
        for number, cells in rows:
            if not any(cell != "" and cell is not None for cell in cells):
                continue
            if len(cells) < width:
                cells = [*cells, *[None] * (width - len(cells))]
            if heading(cells[first]) == headings[first] and list(map(heading, cells)) == headings:
                continue  # the header again, from a pasted second part
            for index in (*unnamed, *range(width, len(cells))):
                is_row_label = index == 0 and str(cells[0]).isdigit()
                if not is_blank(cells[index]) and not is_row_label:
                    raise InvalidInput(
                        f"row {number}, column {index + 1}: {quoted(cells[index])} has no heading; "
                        "is a separator or a decimal comma out of place?"
                    )
            if not all(is_blank(cells[index]) for index in self._position.values()):
                self.row_numbers.append(number)
                for column, index in self._position.items():
                    self._cells[column].append(cells[index])

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, column: str) -> bool:
        return column in self._position

    def error(self, row: int, column: str, cause: str) -> InvalidInput:
        return InvalidInput(f"row {self.row_numbers[row]}, column {column}: {cause}")

    def names(self, column: str, required: bool = False) -> list[str]:
        names = self._read(column, cell_to_name, "")
        if required and "" in names:
            raise self.error(names.index(""), column, "the cell is empty")
        return names

    def numbers(self, column: str, signed: bool = True, finite: bool = True) -> list[Number | None]:
        """None stands for an empty cell."""
        mark = self._mark

        def convert(cell: object) -> Number | None:
            number = cell_to_number(cell, mark)
            if number < 0 and not signed:
                raise InvalidInput(f"{quoted(cell)} is negative, which a bound cannot be")
            if isinstance(number, float) and finite:
                raise InvalidInput("only an upper bound can be infinite")
            return number

        return self._read(column, convert, None)

    def _read(self, column: str, convert: Callable[[object], Value], empty: Value) -> list[Value]:
        values: list[Value] = []
        known: dict[str, Value] = {}  # a column repeats itself, and parsing is slow
        try:
            for cell in self._cells.get(column, [None] * len(self)):
                if isinstance(cell, Unreadable):
                    raise InvalidInput(cell.cause)
                if not isinstance(cell, str):
                    values.append(empty if cell is None else convert(cell))
                    continue
                if cell not in known:
                    known[cell] = empty if is_blank(cell) else convert(cell)
                values.append(known[cell])
        except InvalidInput as error:
            raise self.error(len(values), column, str(error)) from None
        return values

    @cached_property
    def _mark(self) -> str:
        """The decimal mark, from the cells that can be read only one way."""
        if self._decimal:
            return self._decimal
        shown: dict[str, tuple[int, str, str]] = {}
        unclear: dict[str, tuple[int, str, str]] = {}
        for column in self._columns.numeric:
            seen = set()
            for row, cell in enumerate(self._cells.get(column, ())):
                if isinstance(cell, str) and ("," in cell or "." in cell) and cell not in seen:
                    seen.add(cell)
                    marks = list(marks_that_fit(cell))
                    if len(marks) == 1:
                        shown.setdefault(marks[0], (row, column, cell))
                    elif marks:
                        unclear.setdefault("," if "," in cell else ".", (row, column, cell))
        if len(shown) > 1:
            (row, column, cell), (other_row, _, other) = shown[","], shown["."]
            cause = f"has a decimal comma, but {quoted(other)} in row {self.row_numbers[other_row]}"
            raise self.error(row, column, f"{quoted(cell)} {cause} has a point; use one mark")
        if shown:
            return next(iter(shown))
        if "," in unclear or (unclear and not self._point_is_decimal):
            row, column, cell = unclear.get(",") or unclear["."]
            cause = "may be a fraction or thousands; pass --decimal , or --decimal . to say which"
            raise self.error(row, column, f"{quoted(cell)} {cause}")
        return "."


def _positions(number: int, headings: list[str], columns: Columns) -> dict[str, int]:
    known = columns.required + columns.optional
    position: dict[str, int] = {}
    for index, text in enumerate(headings):
        place = f"row {number}, column {index + 1}"
        if text in position:
            raise InvalidInput(f"{place}: the column {quoted(text)} is there twice")
        if text in known:
            position[text] = index
        elif not _UNNAMED.fullmatch(text) and not _REMARKS.fullmatch(text):
            hint = suggestion(text, set(known) - set(headings)) or (
                f"; the columns are {', '.join(known)}, and a heading that starts with # is ignored"
            )
            raise InvalidInput(f"{place}: unknown column {quoted(text)}{hint}")
    for column in columns.required:
        if column not in position:
            raise InvalidInput(f"row {number}: the column {column!r} is missing")
    return position
