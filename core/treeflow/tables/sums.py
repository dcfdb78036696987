"""Rows that are not data: sums, and the footer."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from treeflow.errors import quoted
from treeflow.tables.faults import rows_named, some
from treeflow.tables.number_text import looks_like_number
from treeflow.tables.table import Table
from treeflow.tables.vocabulary import BOUNDS, beside_sum_word, words_of
from treeflow.workbooks.sheet import column_index

RowTest = Callable[[int], bool]
_MAY_BE_LABEL = re.compile("total|sum|итог|ытог|всего|сумма", re.IGNORECASE)
_COLUMN_SUM = re.compile(r"(?:SUM\(|SUBTOTAL\(\d+,)\$?([A-Z]{1,3})\$?\d+:\$?\1\$?\d+\)")
_CLOSE = 1e-6  # a sum may have been rounded for show


def drop_footer(table: Table, is_data: RowTest) -> None:
    """The last rows, as long as they hold no number and cannot be data."""
    start = len(table)
    while start > 1 and not is_data(start - 1) and not has_number(table, start - 1):
        start -= 1
    if start < len(table):
        cells = (
            table.cells(column)[start]
            for column in sorted(table.position, key=table.position.__getitem__)
        )
        text = str(next(filter(None, cells), ""))
        table.note(f"skipped {rows_named(table.row_numbers[start:])} as a footer: {quoted(text)}")
        table.drop(range(start, len(table)))


def has_number(table: Table, row: int) -> bool:
    cells = (table.cells(column)[row] for column in table.fields)
    return any((cell and looks_like_number(cell)) or cell == 0 for cell in cells)


def follows_gap(table: Table) -> RowTest:
    """Whether a row is in the last of several blocks of rows."""
    numbers = table.row_numbers
    start = next((r for r in range(len(table) - 1, 0, -1) if numbers[r] > numbers[r - 1] + 1), None)
    return lambda row: start is not None and row >= start


def drop_sum_rows(
    table: Table,
    name_columns: Sequence[str],
    is_data: RowTest = lambda row: False,
    may_be_data: RowTest | None = None,
) -> list[int]:
    """A sum row is called one, or has no name, and adds up other rows or could not be data.

    `name_columns` go from the widest group to the row's own name. The result is the rows that are
    called a sum, but were kept.
    """
    names = [table.read(column) for column in name_columns]
    distinct = set().union(*names)
    labels = {n: beside_sum_word(n) for n in distinct if _MAY_BE_LABEL.search(n)}
    labels = {name: rest for name, rest in labels.items() if rest is not None}
    if not labels and all(names[-1]):
        return []
    paths = list(zip(*names, strict=True))
    suspects = [
        row
        for row, path in enumerate(paths)
        if (not any(path) or not labels.keys().isdisjoint(path)) and not is_data(row)
    ]
    if not suspects:
        return []
    known = {"", *map(words_of, distinct), *(words_of(table.heading(c)) for c in name_columns)}
    evident = {
        n
        for n, rest in labels.items()
        if rest in known or words_of(n).startswith(("итого", "всего"))
    }
    sums = _Sums(table, paths, suspects)
    dropped, doubtful = [], []
    for row in suspects:
        is_called_sum = not evident.isdisjoint(paths[row])
        could_be_data = may_be_data(row) if may_be_data else bool(paths[row][-1])
        if sums.adds_up(row, is_called_sum) or (any(paths[row]) and not could_be_data):
            dropped.append(row)
        elif is_called_sum:
            doubtful.append(row)
    if dropped:
        called = [name for row in dropped for name in paths[row] if name in labels]
        text = f" ({some(dict.fromkeys(called))})" if called else ""
        numbers = rows_named(table.row_numbers[row] for row in dropped)
        table.note(f"skipped {numbers} as a total of other rows{text}")
    kept = {table.row_numbers[row] for row in doubtful}
    table.drop(dropped)
    return [row for row, number in enumerate(table.row_numbers) if number in kept]


def note_kept_sums(table: Table, rows: Sequence[int]) -> None:
    if rows:
        numbers = rows_named(table.row_numbers[row] for row in rows)
        table.note(
            f"{numbers}: named like a total, but not the sum of other rows, and so read as data"
        )


def drop_sum_columns(table: Table) -> None:
    """Among the names across the top, one that is called a sum and adds up the others."""
    for name in [name for name in table.spread if beside_sum_word(name) is not None]:
        for field, key in list(table.spread[name].items()):
            others = [
                table.read(keys[field])
                for other, keys in table.spread.items()
                if other != name and field in keys
            ]
            if others and all(
                total is None or _close(_float(total), sum(map(_float, parts)))
                for total, *parts in zip(table.read(key), *others, strict=True)
            ):
                table.note(f"skipped the column {quoted(table.heading(key))} as a total of others")
                del table.spread[name][field], table.fields[key]
        if not table.spread[name]:
            del table.spread[name]


class _Sums:
    """Running sums over the other rows, so that each suspect takes a few steps to judge."""

    def __init__(self, table: Table, paths: list[tuple[str, ...]], suspects: list[int]) -> None:
        self._table, self._suspects = table, set(suspects)
        self._groups = list(_groups(paths, self._suspects))
        self._counts = [0, *accumulate(row not in self._suspects for row in range(len(table)))]
        self._running: dict[str, list[float]] = {}
        self._of_group: dict[tuple[str, ...], dict[str, float]] = defaultdict(
            lambda: defaultdict(float)
        )
        for column in table.fields:
            values = [
                0 if row in self._suspects else _float(value)
                for row, value in enumerate(table.read(column))
            ]
            self._running[column] = [0, *accumulate(values)]
            for group, value in zip(self._groups, values, strict=True):
                self._of_group[group][column] += value
        for row, group in enumerate(self._groups):
            self._of_group[group][""] += row not in self._suspects  # its size
        rows = range(len(table))
        self._starts, self._ends = self._edges(rows), self._edges(rows[::-1])

    def _edges(self, rows: range) -> dict[int, list[int]]:
        """For each suspect, the first rows of the blocks and groups that end just before it."""
        edges, block, since = {}, rows[0], [rows[0]] * (max(map(len, self._groups)) + 1)
        previous: tuple[str, ...] = ()
        for row in rows:
            if row in self._suspects:
                edges[row], block = [block, *since], row
            elif (group := self._groups[row]) != previous:
                since = [
                    start if group[:d] == previous[:d] else row for d, start in enumerate(since)
                ]
                previous = group
        return edges

    def adds_up(self, row: int, is_called_sum: bool) -> bool:
        """A row that is called a sum need add up only its bounds: money may be an average."""
        table = self._table
        filled = {c: _float(v) for c in table.fields if (v := table.read(c)[row]) is not None}
        if any(self._has_sum_formula(row, column) for column in table.fields):
            return True
        bounds = {c: value for c, value in filled.items() if table.fields[c] in BOUNDS}
        for count, sums in self._candidates(row):
            needed = bounds or filled if is_called_sum and count > 1 else filled
            enough = count > 1 or (count and is_called_sum)
            if enough and any(needed.values()) and all(_close(needed[c], sums[c]) for c in needed):
                return True
        return False

    def _candidates(self, row: int) -> Iterator[tuple[float, dict[str, float]]]:
        """The size and the sums of each set of rows that this one could add up."""
        stretches = [(start, row) for start in self._starts[row]]
        for start, stop in [*stretches, *((row, end + 1) for end in self._ends[row])]:
            sums = {column: each[stop] - each[start] for column, each in self._running.items()}
            yield self._counts[stop] - self._counts[start], sums
        group = self._of_group[self._groups[row]]
        yield group[""], group

    def _has_sum_formula(self, row: int, column: str) -> bool:
        index = self._table.position[column]
        formula = self._table.sheet.formulas.get((self._table.row_numbers[row], index))
        if formula is None or not (match := _COLUMN_SUM.fullmatch(formula.text)):
            return False
        return column_index(match[1]) + formula.shift[1] == index


def _groups(paths: list[tuple[str, ...]], suspects: set[int]) -> Iterator[tuple[str, ...]]:
    """For each row, the names to the left of its own. A blank one repeats the row above."""
    above: tuple[str, ...] = ("",) * len(paths[0])
    for row, path in enumerate(paths):
        own = max((depth for depth, name in enumerate(path) if name), default=0)
        filled = tuple(name or earlier for name, earlier in zip(path, above, strict=True))
        yield filled[:own]
        above = above if row in suspects else filled


def _float(value: object) -> float:
    """As a spreadsheet's sum takes a cell: without a finite number, it counts for nothing."""
    number = float(str(value or 0))
    return number if math.isfinite(number) else 0


def _close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_CLOSE)
