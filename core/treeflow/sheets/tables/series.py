"""Numbers that stand beside known names, down a column or along a row: how tables are joined."""

import math
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import Number, exact_number
from treeflow.sheets.tables.grid import Grid, is_blank
from treeflow.sheets.tables.header import Title, heading_text
from treeflow.sheets.tables.number_text import (
    cell_to_value,
    is_text,
    looks_like_number,
    means_none,
)
from treeflow.sheets.tables.parts import Cells, filled
from treeflow.sheets.tables.vocabulary import BOUNDS, plain
from treeflow.sheets.workbooks.sheet import address

Place = tuple[int, int]  # a row and a column


class Series(NamedTuple):
    grid: Grid
    label: str  # its own heading
    owner: str  # the heading of its names
    places: dict[str, Place]  # by `name_key`
    captions: list[Place]  # of the names and headings, which may be numbers themselves

    def __str__(self) -> str:
        rows, columns = zip(*self.places.values(), strict=True)
        cells = address(min(rows), min(columns), max(rows), max(columns))
        label = f" ({quoted(self.label)})" if self.label else ""
        return ", ".join(filter(None, [self.grid.place, cells])) + label

    def is_called(self, headings: Iterable[str]) -> bool:
        return bool(self.label) and any(map(Title((self.label,), -1).is_called, headings))

    def cells(self) -> list[object]:
        return [self.grid.sheet.get(*place) for place in self.places.values()]

    def total(self) -> float:
        return sum(map(self.grid.rough, self.cells()))

    def excuse(self) -> None:
        for row, column in [*self.places.values(), *self.captions]:
            self.grid.excuse([row], [column])

    def read(self, field: str) -> dict[str, Number | None]:
        """By name, with None for an empty cell."""
        self.excuse()
        numbers = read_numbers(self.grid, self.places.values(), field)
        return dict(zip(self.places, numbers, strict=True))


def name_key(cell: object) -> str:
    """Two tables may differ in a name's case, spaces and underscores."""
    return plain(heading_text(cell)).replace(" ", "").replace("_", "")


def series_in(grid: Grid, names: Container[str]) -> Iterator[Series]:
    """Those along the row or column that holds the most of the names, each only once."""
    rows = {row: filled(cells) for row, cells in grid.sheet.rows.items()}
    columns: dict[int, Cells] = {}
    for row, cells in rows.items():
        for column, cell in cells.items():
            columns.setdefault(column, {})[row] = cell
    keys = {x: name_key(x) for x in {cell for cells in rows.values() for cell in cells.values()}}
    found, own, lines = dict[int, str](), 0, rows
    for way in columns, rows:
        for line, cells in sorted(way.items()):
            known = {at: keys[cell] for at, cell in cells.items() if keys[cell] in names}
            if len(known) > len(found):
                found, own, lines = known, line, way
    if not found or len(set(found.values())) < len(found):
        return
    first = min(found)

    def place(line: int, at: int) -> Place:
        return (line, at) if lines is rows else (at, line)

    def label(line: int) -> tuple[int, str]:
        texts = [(at, x) for at, x in lines[line].items() if at < first and is_text(x)]
        return (texts[-1][0], heading_text(texts[-1][1])) if texts else (first, "")

    for line, cells in sorted(lines.items()):
        given = [cells[at] for at in found if at in cells and not means_none(cells[at])]
        if line != own and 2 * sum(map(looks_like_number, given)) >= len(given) > 0:
            places = {name: place(line, at) for at, name in found.items()}
            captions = [place(line, label(line)[0]), *(place(own, at) for at in found)]
            owner = label(own)[1]  # over a bare list of names and numbers, it is a title
            heading = label(line)[1] or owner * (len(lines) == 2)
            yield Series(grid, heading, owner * (heading != owner), places, captions)


def read_numbers(grid: Grid, places: Iterable[Place], field: str) -> list[Number | None]:
    """None is an empty cell or a dash. The cells are marked as used."""
    mark, doubt = grid.mark_and_doubt
    if doubt:
        raise InvalidInput(doubt)
    numbers: list[Number | None] = []
    by_row: dict[int, list[int]] = {}
    for row, column in places:
        try:
            numbers.append(_number(grid.sheet.get(row, column), mark, field))
        except InvalidInput as error:
            raise InvalidInput(grid.placed(f"cell {address(row, column)}: {error}")) from None
        by_row.setdefault(row, []).append(column)
    for row, columns in by_row.items():
        grid.use([row], columns)
    return numbers


def _number(cell: object, mark: str, field: str) -> Number | None:
    if is_blank(cell) or (number := cell_to_value(cell, mark)) is None:
        return None
    if number < 0 and field in BOUNDS:
        raise InvalidInput(f"{quoted(cell)} is negative, which a bound cannot be")
    if abs(number) == math.inf and field != "upper":
        raise InvalidInput("only an upper bound can be infinite")
    return exact_number(number)
