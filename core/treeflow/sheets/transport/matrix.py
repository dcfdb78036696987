"""A matrix of routes, perhaps with supplies and demands on its borders.

A border is told by its word, or else by its shape: where two borders meet, the cell is empty or
holds a total. So a supplier may be called "Total", and the demands may be called anything.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable
from itertools import product

from treeflow.errors import quoted
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.grid import Grid, ReadOptions
from treeflow.sheets.tables.header import heading_text
from treeflow.sheets.tables.level_limits import level_limits
from treeflow.sheets.tables.series import Place, Series, name_key
from treeflow.sheets.tables.sums import is_sum_word, may_be_sum
from treeflow.sheets.tables.vocabulary import EVERYDAY
from treeflow.sheets.transport.labels import (
    LEVELS,
    chosen_as,
    has,
    is_no_route,
    meaning,
    money_named,
    other_goal,
    titles,
)
from treeflow.sheets.transport.routes import (
    Lines,
    RouteEnd,
    RouteNumbers,
    RouteTable,
    add_name,
    is_name,
    is_number,
)
from treeflow.sheets.workbooks.sheet import address

ROWS, COLUMNS = 0, 1
_EDGE = 3  # a border is among so many lines at either end

# Which of some names are given an amount by another table.
Given = Callable[[Collection[str]], Collection[str]]


class Matrix:
    """`lines` has the labels of its rows, and of its columns, that are left for routes."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self.grid, self._options = grid, options
        self._table = table = Lines(grid, options)
        self._captions, self._account = list(table.captions), Account()
        self._own = self._name_column()
        others = [column for column in table.columns if column != self._own]
        columns = [x for x in others if any(map(is_number, table.column(x).values()))]
        if columns and columns[0] < self._own and self._counts_rows(columns[0]):
            self._captions += [(row, columns[0]) for row in table.rows]
            del columns[0]
        rows: list[int] = []
        for row in [table.header - 1, *table.rows]:
            follows = row - 1 in (table.header, *rows[-1:])
            rows += [row] * self._is_line(row, columns, follows)
        self._captions += [(row, self._own) for row in rows]
        self.lines = (
            {row: heading_text(table.cells[row].get(self._own)) for row in rows},
            {column: table.label(column) for column in columns},
        )
        self._borders: tuple[dict[int, str], dict[int, str]] = {}, {}
        self._is_sure = False  # that it is a matrix, even if a heading such as "Max" is a name

    def _name_column(self) -> int:
        """The first whose texts name the rows; if the names are numbers, the first of all."""
        table = self._table
        for column in table.columns:
            names = [cell for cell in table.column(column).values() if is_name(cell)]
            if 2 * len(set(names)) > len(table.rows) - 1 and len(set(names)) == len(names):
                return column
        return min(table.columns, default=0)

    def _counts_rows(self, column: int) -> bool:
        numbers = list(map(self.grid.rough, self._table.column(column).values()))
        return numbers == list(range(1, len(numbers) + 1)) and not meaning(
            self._table.label(column)
        )

    def _is_line(self, row: int, columns: list[int], follows: bool) -> bool:
        """One number alone is a remark, such as a total cost, unless it `follows` as a route."""
        cells = self._table.cells.get(row, {})
        count = sum(column in cells and not is_name(cells[column]) for column in columns)
        is_remark = not follows or may_be_sum(heading_text(cells.get(self._own)))
        return count > (is_remark and len(columns) > 2)

    def _place(self, axis: int, line: int, across: int) -> Place:
        return (line, across) if axis == ROWS else (across, line)

    def _cell(self, axis: int, line: int, across: int) -> object:
        row, column = self._place(axis, line, across)
        return self._table.cells[row].get(column)

    def _strength(self, label: str) -> int:
        """2 for a supply or a demand, 1 for a label that may be a name as well, else 0."""
        found = meaning(chosen_as(label, self._options))
        is_limit = found.field in EVERYDAY and re.match(r"\w+\.? [a-z(]", label)  # not "Max Weber"
        return 2 if found.end or is_limit else int(bool(found) or not label or is_sum_word(label))

    def _adds_up(self, axis: int, line: int, across: int, among: Iterable[int]) -> bool:
        rough = self.grid.rough
        total = sum(rough(self._cell(axis, other, across)) for other in among if other != line)
        return math.isclose(rough(self._cell(axis, line, across)), total)

    def _is_gap(self, row: int, column: int, may_add_up: bool = True) -> bool:
        """Whether two borders could meet here."""
        if not is_number(self._table.cells[row].get(column)):
            return True
        return may_add_up and any(
            self._adds_up(axis, line, across, self._plain_lines(axis))
            for axis, line, across in ((ROWS, row, column), (COLUMNS, column, row))
        )

    def _plain_lines(self, axis: int) -> list[int]:
        return [line for line, label in self.lines[axis].items() if self._strength(label) < 2]

    def _edges(self, axis: int) -> list[int]:
        """From the likeliest border."""
        lines = list(self.lines[axis])
        return list(dict.fromkeys([*lines[::-1][:_EDGE], *lines[:_EDGE]]))

    def take_borders(self, given: Given) -> None:
        """With amounts from elsewhere, an empty corner is only a closed route."""
        self._drop_sums()
        limits = {limit.level for limit in level_limits(self._options, LEVELS)}
        named = [given([name_key(label) for label in lines.values()]) for lines in self.lines]
        corner = self._corner(least=2 if any(named) or limits else 0)
        for axis, lines in enumerate(self.lines):
            if corner:  # what lies beyond a border is no route either
                order, own = list(lines), corner[axis]
                at = order.index(own)
                outer = order[at:] if 2 * at >= len(order) - 1 and at else order[: at + 1]
                self._borders[axis].update({line: lines[line] for line in (own, *outer)})
            for line in self._edges(axis):
                label, strength = lines[line], self._strength(lines[line])
                if corner:
                    place = self._place(axis, line, corner[1 - axis])
                    is_gap = self._is_gap(*place, may_add_up=strength == 2)
                    is_border = is_gap and strength > 0 and not is_sum_word(label)
                else:
                    is_named = name_key(label) in named[axis]
                    is_border = not is_named and strength >= (1 if named[axis] else 2)
                if is_border or not label:
                    self._borders[axis][line] = label
        borders_named = [label for each in self._borders for label in each.values()]
        self._is_sure = all(named) or 2 in map(self._strength, borders_named)
        for lines, borders in zip(self.lines, self._borders, strict=True):
            for line in borders:
                del lines[line]
        if not corner:
            self._doubt_borders(are_both_limited=limits >= {"from", "to"})

    def _doubt_borders(self, are_both_limited: bool) -> None:
        """With no corner only a word tells a border, and a job may be called "Stock count"."""
        for lines, borders in zip(self.lines, self._borders, strict=True):
            for line, label in borders.items():
                is_amid = min(lines, default=line) < line < max(lines, default=line)
                is_plain = has("supply|demand", chosen_as(label, self._options))
                if label and not is_plain and (is_amid or are_both_limited):
                    cause = f"{quoted(label)} is read as a limit, not as a name with routes"
                    way = "head it Supply or Demand, or if it is a name, change it"
                    self._account.warn(self.grid.placed(f"{cause}; to be sure, {way}"))

    def _drop_sums(self) -> None:
        for axis, lines in enumerate(self.lines):
            for line in [line for line in self._edges(axis) if is_sum_word(lines[line])]:
                among, others = self._plain_lines(axis), self.lines[1 - axis]
                given = [across for across in others if is_number(self._cell(axis, line, across))]
                if len(among) > 2 and all(self._adds_up(axis, line, x, among) for x in given):
                    self._captions += [self._place(axis, line, across) for across in given]
                    del lines[line]

    def _corner(self, least: int) -> Place | None:
        """Where the two main borders meet, whose labels have at least this strength."""
        found: dict[Place, tuple[int, int]] = {}
        outermost = [{min(lines, default=0), max(lines, default=0)} for lines in self.lines]
        for corner in product(self._edges(ROWS), self._edges(COLUMNS)):
            strengths = [self._strength(self.lines[axis][corner[axis]]) for axis in (ROWS, COLUMNS)]
            is_placed = all(strengths[x] or corner[x] in outermost[x] for x in (ROWS, COLUMNS))
            is_placed &= min(strengths) >= least
            if is_placed and (min(strengths) == 2 or self._is_gap(*corner)):
                found[corner] = max(strengths), min(strengths)
        best = [corner for corner, merit in found.items() if merit == max(found.values())]
        best.sort(key=self._is_supply_and_demand, reverse=True)
        if best and self._is_guess(best, found[best[0]]):
            cause = f"the supplies and demands are taken to meet at {address(*best[0])}"
            self._account.warn(
                self.grid.placed(f"{cause}; to be sure, head them Supply and Demand")
            )
        return best[0] if best else None

    def _is_supply_and_demand(self, corner: Place) -> bool:
        row, column = (meaning(self.lines[axis][corner[axis]]).end for axis in (ROWS, COLUMNS))
        return row * column < 0

    def _is_guess(self, corners: list[Place], strengths: tuple[int, int]) -> bool:
        """Where no word tells, equal totals do."""
        (row, column), cell, rough = corners[0], self.grid.sheet.get, self.grid.rough
        down = sum(rough(cell(other, column)) for other in self.lines[ROWS] if other != row)
        along = sum(rough(cell(row, other)) for other in self.lines[COLUMNS] if other != column)
        is_unclear = not max(strengths) or (len(corners) > 1 and not min(strengths))
        return is_unclear and not math.isclose(down, along)

    def places(self) -> dict[tuple[str, str], Place]:
        rows, columns = ({line: name_key(x) for line, x in lines.items()} for lines in self.lines)
        return {(rows[row], columns[column]): (row, column) for row in rows for column in columns}

    def titles(self) -> list[str]:
        over = self._table.cells.get(self._table.header - 1, {}).values()
        return [self._table.label(self._own), *map(heading_text, over), *titles(self.grid)]

    def routes(self) -> RouteTable | None:
        """None, if the headings are not names."""
        rows, columns = self.lines
        fields = [meaning(label).field for label in columns.values() if meaning(label)]
        names = len(columns) - sum(not self._is_sure or field not in EVERYDAY for field in fields)
        if not rows or 2 * names <= len(columns) or not all([*rows.values(), *columns.values()]):
            return None
        ends = RouteEnd(self._table.label(self._own)), RouteEnd("")
        for axis, end in enumerate(ends):
            keys = {line: add_name(end, label) for line, label in self.lines[axis].items()}
            for line, label in self._borders[1 - axis].items():
                border = {key: self._place(axis, at, line) for at, key in keys.items()}
                end.series.append(Series(self.grid, label, end.heading, border, []))
        get, every = self.grid.sheet.get, self.places()
        places = {
            route: x for route, x in every.items() if self._table.cells[x[0]].get(x[1]) is not None
        }
        places = {route: place for route, place in places.items() if not is_no_route(get(*place))}
        self._captions += [place for route, place in every.items() if route not in places]
        said = next((title for title in self.titles() if money_named(title)), "")
        field = self._options.across or money_named(said) or "cost"
        account = self._account
        is_assignment = bool(self._options.limits) and not any(self._borders)
        if not self._options.across and (title := other_goal(self.titles(), field, is_assignment)):
            account.warn(
                f"the matrix is read as a {field}, but {quoted(title)} may mean otherwise; "
                "pass --across cost to minimise it, or --across profit to maximise it"
            )
        cells = address(min(rows), min(columns), max(rows), max(columns))
        closed = f"; no route in {len(every) - len(places):,} of them" * (len(every) > len(places))
        account.how.append(self.grid.placed(f"{cells} is the {field} of each route{closed}"))
        has_numbers = any(self.grid.rough(get(*place)) for place in places.values())
        is_money = not has("distances?|km|miles|times?|расстояни\\w+", said)
        merit = has_numbers, min(len(rows), len(columns)) > 1, bool(said), is_money, len(every)
        numbers = [RouteNumbers(self.grid, said, field, places)]
        return RouteTable(self.grid, ends, numbers, account, self._captions, merit, True)
