"""A list with a row for each route, on which a supply or a demand may be repeated."""

from itertools import combinations

from treeflow.errors import InvalidInput, quoted
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.faults import spelled
from treeflow.sheets.tables.grid import Grid, ReadOptions, filled_down
from treeflow.sheets.tables.grouping import is_one_per_group
from treeflow.sheets.tables.header import heading_text
from treeflow.sheets.tables.series import Series, name_key
from treeflow.sheets.tables.sums import is_sum_word
from treeflow.sheets.tables.vocabulary import EVERYDAY, is_counter, plain
from treeflow.sheets.transport.labels import (
    DESTINATION,
    SOURCE,
    chosen_as,
    end_named,
    has,
    is_no_route,
    meaning,
    money_named,
)
from treeflow.sheets.transport.matrix import Given
from treeflow.sheets.transport.routes import (
    Lines,
    Route,
    RouteEnd,
    RouteNumbers,
    RouteTable,
    is_name,
    is_number,
)


class RouteList:
    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self._grid, self._table = grid, Lines(grid, options)
        table = self._table
        self._labels = {x: chosen_as(table.label(x), options) for x in table.columns}
        self._texts = [
            column
            for column, label in self._labels.items()
            if 2 * sum(map(is_name, table.column(column).values())) > len(table.column(column))
            or (end_named(label) and not meaning(label))  # whose names may be numbers
        ]
        self._numbers = [column for column in table.columns if column not in self._texts]
        self._captions, self._account = list(table.captions), Account()

    def routes(self, given: Given) -> RouteTable | None:
        """None, unless it has two columns of names and one of money."""
        table = self._table
        if not (columns := self._end_columns()) or not (money := self._money(columns)):
            return None
        rows = [row for row in self._rows(columns) if self._is_route(row, columns, money)]
        ends = RouteEnd(self._labels[columns[0]]), RouteEnd(self._labels[columns[1]])
        keys = [self._keys(end, x, rows) for end, x in zip(ends, columns, strict=True)]
        others = [x for x in self._numbers if x not in money and not self._is_count(x)]
        is_crossed = all(len(end.names) < len(rows) for end in ends)
        if not rows or not (is_crossed or all(meaning(self._labels[x]) for x in others)):
            return None  # it is more likely a matrix, whose rows have two names
        row_of = self._row_of_routes(rows, list(zip(*keys, strict=True)))
        row_of = {x: row for x, row in row_of.items() if self._is_open(row, next(iter(money)))}
        self._captions += [(row, x) for x in money for row in rows if not self._is_open(row, x)]
        fields = dict(money)
        for column in others:
            if field := self._place(column, ends, keys, rows, given):
                fields[column] = field
        numbers = [
            RouteNumbers(
                self._grid, table.label(x), field, {r: (row, x) for r, row in row_of.items()}
            )
            for x, field in fields.items()
        ]
        roles = [f"{quoted(x.label)} is {EVERYDAY.get(x.field, x.field)}" for x in numbers]
        account = self._account
        account.how.append(
            self._grid.placed(f"rows {rows[0]}-{rows[-1]} are routes: {'; '.join(roles)}")
        )
        self._captions += [(row, column) for row in rows for column in columns]
        merit = True, is_crossed, True, True, len(rows) * len(table.columns)
        return RouteTable(self._grid, ends, numbers, account, self._captions, merit)

    def _money(self, ends: tuple[int, int]) -> dict[int, str]:
        """Costs add up, and are taken from an income. A profit is net already."""
        fields = {column: meaning(self._labels[column]).field for column in self._numbers}
        for wanted in ("profit",), ("cost", "income"), ("price",):
            if found := {x: field for x, field in fields.items() if field in wanted}:
                return {x: "cost" if field == "price" else field for x, field in found.items()}
        rest = [x for x, field in fields.items() if field == "money"]  # such as a distance
        if not rest:  # then it is the one column that belongs to neither end
            rest = [x for x in self._numbers if not meaning(self._labels[x])]
            rest = [x for x in rest if not any(self._repeats(x, end) for end in ends)]
            if len(rest) != 1:
                return {}
            label = self._labels[rest[0]]
            flags = (spelled("--column", f"{field}={label}") for field in ("cost", "profit"))
            self._account.warn(
                f"{quoted(label)} is read as the cost; to be sure, pass {' or '.join(flags)}"
            )
        return {column: money_named(self._labels[column]) or "cost" for column in rest[:1]}

    def _repeats(self, column: int, end: int) -> bool:
        cells = [self._table.cells[row] for row in self._table.rows]
        names = filled_down(row.get(end) for row in cells)
        return is_one_per_group(names, (row.get(column) for row in cells))

    def _end_columns(self) -> tuple[int, int] | None:
        """The two whose headings say most, or else that tell the most rows apart."""
        cells = [self._table.cells[row] for row in self._table.rows]

        def merit(pair: tuple[int, int]) -> tuple[int, int]:
            words = sum(end_named(self._labels[column]) ** 2 for column in pair)
            is_id = any(len({row.get(x) for row in cells}) == len(cells) for x in pair)
            return words, len({(row.get(pair[0]), row.get(pair[1])) for row in cells}) - is_id

        return max(combinations(self._texts[:8], 2), key=merit, default=None)

    def _rows(self, columns: tuple[int, int]) -> list[int]:
        """With those that have no number but two known names, whose cost is missing or mistyped."""
        table, own = self._table, set(self._table.rows)
        known = [set(table.column(column).values()) for column in columns]
        return [
            row
            for row, cells in table.cells.items()
            if row in own
            or all(cells.get(x) in names for x, names in zip(columns, known, strict=True))
        ]

    def _is_route(self, row: int, columns: tuple[int, int], money: dict[int, str]) -> bool:
        """Its first name may be left to the row above. A total has no second name."""
        cells = self._table.cells[row]
        first, second = (heading_text(cells.get(column)) for column in columns)
        has_money = not cells.keys().isdisjoint(money)
        return bool(second) and bool(first or has_money) and (has_money or not is_sum_word(second))

    def _is_open(self, row: int, column: int) -> bool:
        cells = self._table.cells[row]
        return column in cells and not is_no_route(cells[column])

    def _is_count(self, column: int) -> bool:
        if is_count := is_counter(self._labels[column]):
            self._captions += [(row, column) for row in self._table.rows]
        return is_count

    def _keys(self, end: RouteEnd, column: int, rows: list[int]) -> list[str]:
        names = filled_down(heading_text(self._table.cells[row].get(column)) for row in rows)
        keys = {name: name_key(name) for name in dict.fromkeys(names)}
        for name, key in keys.items():
            end.names.setdefault(key, name)
        return list(map(keys.__getitem__, names))

    def _row_of_routes(self, rows: list[int], routes: list[Route]) -> dict[Route, int]:
        row_of: dict[Route, int] = {}
        for row, route in zip(rows, routes, strict=True):
            if not all(route):
                raise InvalidInput(f"row {row}: a route needs a name at each end")
            if row_of.setdefault(route, row) != row:
                raise InvalidInput(f"row {row}: this route is in row {row_of[route]} already")
        return row_of

    def _place(
        self,
        column: int,
        ends: tuple[RouteEnd, RouteEnd],
        keys: list[list[str]],
        rows: list[int],
        given: Given,
    ) -> str:
        """Give a column to the end for which it repeats itself. Else the result is its field."""
        label, cells = self._labels[column], self._table.column(column)
        found, rough = meaning(label), self._grid.rough
        values = [rough(cells[row]) if is_number(cells.get(row)) else None for row in rows]
        first = -end_named(ends[1].heading) or end_named(ends[0].heading) or SOURCE
        is_of_route = has("routes?|lanes?|links?|arcs?|маршрут\\w*", label)
        if plain(label) in ("min", "max"):
            if any(is_one_per_group(names, values) for names in keys):
                flags = " or ".join(
                    f"--column {x}:{plain(label)}=" + self._table.label(column)
                    for x in ("from", "to", "route")
                )
                self._account.warn(
                    f"{quoted(label)} has one number for each name, but is read as each route's "
                    f"own; to be sure, pass {flags}"
                )
            return found.field
        for axis in () if is_of_route else (1, 0) if found.end == -first else (0, 1):
            pairs = {pair for pair in zip(keys[axis], values, strict=True) if pair[1] is not None}
            repeats = len(pairs) == len(dict(pairs)) and not given(ends[axis].names)
            if (found.end and repeats) or is_one_per_group(keys[axis], values):
                at = dict(zip(keys[axis], rows, strict=True))
                at |= {key: row for key, row in zip(keys[axis], rows, strict=True) if row in cells}
                places = {key: (row, column) for key, row in at.items()}
                repeated = [(row, column) for row in rows]
                series = Series(
                    self._grid, self._table.label(column), ends[axis].heading, places, repeated
                )
                ends[axis].series.append(series)
                return ""
        if found.field in EVERYDAY:
            return found.field
        if found.end == DESTINATION or has("supply|stocks?|inventory|запас\\w*", label):
            raise InvalidInput(
                f"{quoted(self._table.label(column))} differs between one name's rows"
            )
        return "upper" if found.end else ""
