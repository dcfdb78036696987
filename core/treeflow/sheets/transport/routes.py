"""The routes that a table shows, before their numbers are read."""

from dataclasses import dataclass, field
from itertools import islice

from treeflow.errors import InvalidInput, quoted
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.grid import HEADER_ROWS, Grid, ReadOptions, listed
from treeflow.sheets.tables.header import Title, heading_text
from treeflow.sheets.tables.number_text import is_text, looks_like_number
from treeflow.sheets.tables.parts import Cells, filled
from treeflow.sheets.tables.series import Place, Series, name_key
from treeflow.sheets.transport.labels import is_no_route

Route = tuple[str, str]  # the `name_key` of each end, in the table's order


@dataclass
class RouteEnd:
    """One end of all the routes: which is the source is settled later."""

    heading: str
    names: dict[str, str] = field(default_factory=dict)  # by `name_key`
    series: list[Series] = field(default_factory=list)  # that the same table gives to the names


@dataclass
class RouteNumbers:
    grid: Grid
    label: str
    field: str
    places: dict[Route, Place]


@dataclass
class RouteTable:
    grid: Grid
    ends: tuple[RouteEnd, RouteEnd]
    numbers: list[RouteNumbers]  # the first has every route
    account: Account  # of what holds only if these routes are the ones that are read
    captions: list[Place]  # names and headings, which may be numbers themselves
    merit: tuple[int, ...]  # of several tables, the greatest has the routes
    is_matrix: bool = False


class Lines:
    """A table's cells under its header: the row whose texts stand over the most numbers."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self.grid, self._skip = grid, listed(options.skip)
        self.cells = {row: filled(cells) for row, cells in grid.sheet.rows.items()}
        top = list(islice(self.cells, HEADER_ROWS))
        scores = {row: self._score(row, top[at + 1 : at + 3]) for at, row in enumerate(top)}
        self.header = max(top, key=scores.__getitem__, default=0)
        self.rows = [row for row in self.cells if row > self.header and self._has_numbers(row)]
        columns = sorted({column for row in self.rows for column in self.cells[row]})
        self.columns = [column for column in columns if not self.is_skipped(column)]
        self.captions = [(self.header, column) for column in columns]
        self.captions += [(row, x) for x in {*columns} - {*self.columns} for row in self.rows]

    def _score(self, row: int, below: list[int]) -> tuple[int, int]:
        texts = {column: x for column, x in self.cells[row].items() if is_name(x)}
        over = [{x for at, x in texts.items() if is_number(self.cells[r].get(at))} for r in below]
        count = 2 * len(set().union(*over)) + any(over[:1])
        # A row whose names recur below it is a route with a slip in its number.
        count -= 2 * any(self.cells[r].get(at) == x for r in below for at, x in texts.items())
        is_wide = len(self.cells[row]) > 1
        return count * is_wide, is_wide

    def _has_numbers(self, row: int) -> bool:
        return not all(map(is_name, self.cells[row].values()))

    def label(self, column: int) -> str:
        """A heading may be merged down from the row above."""
        above = self.cells.get(self.header - 1, {}).get(column)
        return heading_text(self.cells[self.header].get(column, above if is_text(above) else None))

    def is_skipped(self, column: int) -> bool:
        return any(map(Title((self.label(column),), column).is_called, self._skip))

    def column(self, column: int) -> Cells:
        return {row: self.cells[row][column] for row in self.rows if column in self.cells[row]}


def is_name(cell: object) -> bool:
    return cell is not None and not looks_like_number(cell) and not is_no_route(cell)


def is_number(cell: object) -> bool:
    return cell is not None and looks_like_number(cell) and not is_no_route(cell)


def add_name(end: RouteEnd, name: str) -> str:
    """The result is its key."""
    if (key := name_key(name)) in end.names:
        raise InvalidInput(f"{quoted(name)} is there twice")
    end.names[key] = name
    return key
