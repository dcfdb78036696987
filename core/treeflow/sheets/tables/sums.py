"""Rows and columns that add up others, and so are not data."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import accumulate, groupby

from treeflow.sheets.tables.faults import rows_named, some
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import BOUNDS, MONEY, beside_sum_word, words_of
from treeflow.sheets.workbooks.sheet import column_index

Group = tuple[object, ...]  # what a row shares with its siblings

_MAY_BE_LABEL = re.compile(
    r"(?i)total|sum|итог|ытог|всего|сумма|together|average|mean|среднее|σ|(all|все)\)?$"
)
_ONLY_A_SUM = re.compile("итого|всего|sub-? ?total|grand total|total (for|of) ", re.IGNORECASE)
_COLUMN_SUM = re.compile(r"SUM\(\$?([A-Z]{1,3})\$?\d+:\$?\1\$?\d+\)")
_CLOSE = 1e-6  # a sum may have been rounded for show


def drop_sum_rows(
    table: Table,
    name_columns: Sequence[str],
    is_real: Callable[[int, str | None], bool] = lambda row, column: False,
    needs_last_name: bool = True,
    depths: Sequence[int] = (),
) -> None:
    """A sum row has a name like "Total", or none, and adds up other rows or lacks its last name.

    `name_columns` go from the widest group to the row's own name; in an outline, `depths` tell the
    groups. `is_real` says whether the name in a cell, or with None a row with no name, is known to
    be data.
    """
    name_columns = list(filter(table.has, name_columns))
    names = list(map(table.read, name_columns))
    labels = _labels(set().union(*names), map(table.heading, name_columns))
    if not names or table.options.keep_rows:
        return
    paths, subtotals = list(zip(*names, strict=True)), _subtotal_rows(table)
    suspects: dict[int, str] = {}  # each row's label
    for row, path in enumerate(paths) if labels or subtotals or not all(names[-1]) else ():
        if table.row_numbers[row] in subtotals and not is_real(row, name_columns[-1]):
            suspects[row] = path[-1]
        for column, name in zip(name_columns, path, strict=True):
            if name in labels and not is_real(row, column):
                suspects[row] = name
        if not any(path) and not is_real(row, None):
            suspects[row] = ""
    groups = list(_outline_groups(depths) if depths else _groups(paths, suspects.keys()))
    if not suspects:
        _warn_of_unlabelled_sums(table, groups, lambda row: is_real(row, name_columns[-1]))
        return
    called_sums = {row for row, name in suspects.items() if labels.get(name)}
    sums = _Sums(table, groups, set(suspects))
    adding = sums.adding(called_sums)
    if not depths:  # "Energy total" that adds up the rows of another group does so by chance
        adding -= _astray(suspects, adding, groups)
    adding |= {row for row in suspects if table.row_numbers[row] in subtotals}
    named = {row for row, name in suspects.items() if name}
    lacking = {row for row in named if needs_last_name and not paths[row][-1]}
    # A name that adds up on only some of its rows does so by chance.
    votes = Counter(suspects[row] for row in named & adding)
    votes.subtract(suspects[row] for row in named - adding - lacking)
    adding -= {row for row in named - lacking if votes[suspects[row]] <= 0}
    lacking -= adding
    kept = called_sums - adding - lacking
    # With a price of its own, a row may be a thing that is called "Total" and adds up by chance.
    priced = {row for row in adding if table.has_money(row) and not sums.adds_up_in_full(row)}
    # A sum stands at an end of the table, or has its like in other groups.
    uses = Counter(suspects.values())
    likely = {row for row in kept if row in (0, len(table) - 1) or uses[suspects[row]] > 1}
    likely = set(filter(table.has_money, likely))
    skipped = "skipped as a total of other rows; --keep-rows reads it as data"
    doubt = "named like a total, but not the sum of other rows"
    for rows, say, text in (
        (adding - priced, table.note, skipped),
        (priced, table.warn, f"{skipped}, with its own price"),
        (lacking, table.note, f"{doubt}; skipped, as it is no data either"),
        (likely, table.warn, f"{doubt}, and so kept"),
        (kept - likely, table.note, f"{doubt}, and so kept"),
    ):
        if rows:
            shown = some(dict.fromkeys(suspects[row] for row in sorted(rows) if suspects[row]))
            numbers = rows_named(table.row_numbers[row] for row in sorted(rows))
            say(f"{numbers}{shown and f' ({shown})'}: {text}")
    for row in adding:
        columns = table.position if row in priced else [*name_columns, *sums.shown[row]]
        table.grid.excuse([table.row_numbers[row]], map(table.position.__getitem__, columns))
    table.drop(adding | lacking)


def _astray(labels: dict[int, str], rows: set[int], groups: list[Group]) -> set[int]:
    """The rows whose label names a group that they neither stand in nor beside."""
    known = {name: words_of(str(name)) for group in set(groups) for name in group}
    named = set(known.values()) - {""}
    return {
        row
        for row in rows
        if (rest := beside_sum_word(labels[row])) in named
        and all(known[x] != rest for group in groups[max(row - 1, 0) : row + 2] for x in group)
    }


def may_be_sum(name: str) -> bool:
    """A quick test, which most names fail."""
    return bool(_MAY_BE_LABEL.search(name))


def is_sum_word(name: str) -> bool:
    return may_be_sum(name) and beside_sum_word(name) == ""


def _subtotal_rows(table: Table) -> set[int]:
    """By their numbers, those that a spreadsheet itself marks as sums, whatever they are called."""
    used, formulas = set(table.position.values()), table.sheet.formulas.items()
    return {row for (row, at), each in formulas if at in used and each.text.startswith("SUBTOTAL(")}


def _warn_of_unlabelled_sums(
    table: Table, groups: Iterable[Group], is_real: Callable[[int], bool]
) -> None:
    """Whatever they are called, rows that end every group with its sums are worth a look."""
    columns, ends = list(map(table.read, table.fields)), []
    for _, run in groupby(enumerate(groups), lambda entry: entry[1]):
        *others, last = (row for row, _ in run)
        if len(others) > 1:
            filled = [cells for cells in columns if _float(cells[last])]
            fits = (_close(_float(x[last]), sum(_float(x[row]) for row in others)) for x in filled)
            if len(filled) < 2 or is_real(last) or not all(fits):
                return
            ends.append(table.row_numbers[last])
    if ends:
        table.warn(f"{rows_named(ends)}: the total of the rows above, but not called so, and kept")


def _labels(names: set[str], headings: Iterable[str]) -> dict[str, bool]:
    """The names with a word for a sum. "Total Machining" is evidently one, and "Total SA" not."""
    rests = {name: beside_sum_word(name) for name in names if may_be_sum(name)}
    known = {"", *map(words_of, names), *map(words_of, headings)} if rests else set()
    return {
        name: rest in known or rest.removesuffix("s") in known or bool(_ONLY_A_SUM.match(name))
        for name, rest in rests.items()
        if rest is not None
    }


def drop_sum_columns(table: Table) -> list[str]:
    """Those across the top that are called a sum and add up the others. The result is the rest."""
    called = [name for name in table.spread if is_sum_word(name)]
    for name in called:
        for field, key in list(table.spread[name].items()):
            parts = (keys.get(field) for other, keys in table.spread.items() if other not in called)
            rows = zip(*map(table.read, [key, *filter(None, parts)]), strict=True)
            if all(
                total is None or _close(_float(total), sum(map(_float, cells)))
                for total, *cells in rows
            ):
                table.note(f"column {table.heading(key)}: skipped as a total of other columns")
                table.grid.excuse(table.row_numbers, [table.position.pop(key)])
                del table.spread[name][field], table.fields[key]
        if not table.spread[name]:
            del table.spread[name]
    return [name for name in called if name in table.spread]


class _Sums:
    """Running sums over the other rows, so that each suspect takes a few steps to judge."""

    def __init__(self, table: Table, groups: list[Group], suspects: set[int]) -> None:
        self._table, self._groups, self._suspects = table, groups, suspects
        self._columns = [column for column in table.fields if column not in table.of_levels]
        self.shown: dict[int, set[str]] = defaultdict(set)  # the columns in which a row is a sum
        columns, rows = list(map(table.read, self._columns)), range(len(table))
        counted = [row not in suspects and any(x[row] is not None for x in columns) for row in rows]
        self._counts = [0, *accumulate(counted)]
        self._running: dict[str, list[float]] = {}
        self._of_group: dict[Group, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for column in self._columns:
            values = [
                0 if row in self._suspects else _float(value)
                for row, value in enumerate(table.read(column))
            ]
            self._running[column] = [0, *accumulate(values)]
            for group, value in zip(self._groups, values, strict=True):
                self._of_group[group][column] += value
        for row, group in enumerate(self._groups):
            self._of_group[group][""] += counted[row]  # its size
        self._starts, self._ends = self._edges(rows), self._edges(rows[::-1])

    def _edges(self, rows: range) -> dict[int, list[int]]:
        """For each suspect, the first rows of the blocks and groups that end just before it."""
        edges, block, since = {}, rows[0], [rows[0]] * (max(map(len, self._groups)) + 1)
        previous: Group = ()
        for row in rows:
            if row in self._suspects:
                edges[row], block = [block, *since], row
            elif (group := self._groups[row]) != previous:
                since = [
                    start if group[:d] == previous[:d] else row for d, start in enumerate(since)
                ]
                previous = group
        return edges

    def adding(self, called_sums: set[int]) -> set[int]:
        """The suspects that add up others.

        Inside a group, a row may be like its one neighbour by chance. So that counts only if other
        groups have sums, or the row lacks a price.
        """
        sizes = {row: self._rows_added(row, row in called_sums) for row in self._suspects}
        is_habit = max(sizes.values()) > 1
        is_priced = not set(MONEY).isdisjoint(self._table.fields.values())

        def is_evident(row: int) -> bool:
            return not any(self._groups[row]) or (is_priced and not self._table.has_money(row))

        return {row for row, size in sizes.items() if size and (is_habit or is_evident(row))}

    def adds_up_in_full(self, row: int) -> bool:
        return self._filled(row).keys() <= self.shown[row]

    def _filled(self, row: int) -> dict[str, float]:
        values = {column: self._table.read(column)[row] for column in self._columns}
        return {column: _float(value) for column, value in values.items() if value is not None}

    def _rows_added(self, row: int, is_called_sum: bool) -> float:
        """The most rows that this one adds up; any number, if a formula says that it is a sum.

        A row that is called a sum need add up only its bounds: money may be an average.
        """
        table, filled, shown = self._table, self._filled(row), self.shown[row]
        formulas, number = table.sheet.formulas, table.row_numbers[row]
        shown.update(column for column in filled if (number, table.position[column]) in formulas)
        bounds = {c: value for c, value in filled.items() if table.fields[c] in BOUNDS}
        is_sum = any(self._has_sum_formula(row, column) for column in self._columns)
        most = math.inf if is_sum else 0.0
        for count, sums in self._candidates(row):
            needed = bounds or filled if is_called_sum and count > 1 else filled
            enough = count > 1 or (count and is_called_sum)
            close = {column for column, value in filled.items() if _close(value, sums[column])}
            if enough and (is_sum or (any(needed.values()) and close >= needed.keys())):
                most = max(most, count)
                shown.update(close)
        return most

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


def _outline_groups(depths: Sequence[int]) -> Iterator[Group]:
    """For each row, the nearest one above that is less deep."""
    above: list[int] = []
    for row, depth in enumerate(depths):
        while above and depths[above[-1]] >= depth:
            above.pop()
        yield tuple(above[-1:])
        above.append(row)


def _groups(paths: list[tuple[str, ...]], suspects: Collection[int]) -> Iterator[Group]:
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
