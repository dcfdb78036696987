"""What is left on a grid when the reading is over, and the warnings that it calls for."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import groupby

from treeflow.errors import InvalidInput, quoted
from treeflow.sheets.tables.faults import spelled
from treeflow.sheets.tables.grid import Grid, is_blank
from treeflow.sheets.tables.number_text import (
    cell_to_number,
    holds_quantity,
    is_text,
    looks_like_number,
)
from treeflow.sheets.tables.parts import filled
from treeflow.sheets.tables.remarks import (
    PHRASE,
    SENTENCE,
    column_doubt,
    is_statement,
    speaks_of,
    states_rule,
    unread_rule,
)
from treeflow.sheets.tables.vocabulary import beside_sum_word, is_remark, words_of
from treeflow.sheets.workbooks.formulas import only_adds
from treeflow.sheets.workbooks.sheet import address

Place = tuple[int, int]  # a row and a column

_MOST_RANGES = 5
_NOTHING = frozenset[int]()


class Leftovers:
    """A number must be shown to be harmless. Text is harmless unless it reads like a rule."""

    def __init__(
        self,
        grid: Grid,
        stated: Collection[object],
        sense: str,
        names: Callable[[], Collection[str]],
        is_alone: bool,
    ) -> None:
        """`stated` are the numbers that flags repeat. A grid `is_alone` if no other was read."""
        self._grid, self._sense, self._names, self._is_alone = grid, sense, names, is_alone
        self._first, self._last = (pick(grid.used, default=math.inf) for pick in (min, max))
        self._stated = set(map(_number, stated)) - {None}

    def doubts(self) -> Iterator[str]:
        grid, numbers, rules = self._grid, [], []
        columns: dict[int, list[int]] = defaultdict(list)  # the used rows in which each has text
        for row, column, cell in self._cells():
            is_beside = row in grid.used and column not in grid.used.get(row - 1, _NOTHING)
            if is_beside and not looks_like_number(cell):
                columns[column].append(row)
            elif holds_quantity(cell):
                numbers += [(row, column)] * (not self._is_shown(row, column))
            elif isinstance(cell, str) and self._may_be_rule(row, column, cell):
                rules.append((row, column, cell))
        for column, heading, rows in self._text_columns(columns):
            if heading and not is_remark(heading):  # a number in a description is only a name
                yield from filter(None, [column_doubt(grid, heading, column, rows, self._sense)])
            else:
                texts = [(row, column, str(grid.sheet.get(row, column))) for row in rows]
                numbers += [(row, column) for row, _, text in texts if holds_quantity(text)]
                rules += [each for each in texts if states_rule(each[2], self._sense)]
        if numbers:
            yield self._described(sorted(numbers))
        if rules:
            row, column, text = rules[0]
            more = f", as are {len(rules) - 1:,} more cells" * (len(rules) > 1)
            way = f"if it changes nothing, pass {self._skip(address(row, column))}"
            yield f"{unread_rule(address(row, column), text.strip())}{more}; {way}"
        for (row, column), text in list(grid.sheet.comments.items())[:_MOST_RANGES]:
            if holds_quantity(text) or states_rule(text, self._sense):
                yield unread_rule(f"the comment on {address(row, column)}", text)

    def _may_be_rule(self, row: int, column: int, text: str) -> bool:
        """Under a table, any statement. Elsewhere by its words, or by the names in it."""
        grid, cells = self._grid, filled(self._grid.sheet.rows[row])
        if states_rule(text, self._sense):
            return True
        is_below = row > self._first and not any(map(holds_quantity, cells.values()))
        if is_below and is_statement(text, PHRASE if row > self._last else SENTENCE):
            return True
        if row in grid.used or row == next(iter(grid.sheet.rows)):
            return False
        names = self._names()
        if column != min(cells) or words_of(text) not in names:
            return speaks_of(text, names)
        is_header = len(cells) > 2 and all(words_of(str(x)) in names for x in cells.values())
        return len(cells) > 1 and not is_header and not any(map(holds_quantity, cells.values()))

    def _cells(self) -> Iterator[tuple[int, int, object]]:
        """Those that are neither used nor excused."""
        grid = self._grid
        others: dict[object, list[int]] = {}  # most rows are marked alike
        for row, cells in grid.sheet.rows.items():
            key = grid.used.get(row, _NOTHING), grid.excused.get(row, _NOTHING), len(cells)
            if key not in others:
                others[key] = sorted(set(range(len(cells))) - key[0] - key[1])
            for column in others[key]:
                if not is_blank(cells[column]):
                    yield row, column, cells[column]

    def _text_columns(self, columns: dict[int, list[int]]) -> Iterator[tuple[int, str, list[int]]]:
        """Each with its heading, if any, and the used rows that it stands beside."""
        sheet, used = self._grid.sheet, self._grid.used
        for column, own_rows in columns.items():
            heading, rows, own = "", list[int](), set(own_rows)
            for row in sheet.rows:
                if row in used:
                    beside = sheet.get(row, max(column - 1, 0)), sheet.get(row, column + 1)
                    is_marked = column in used[row] or column in self._grid.excused.get(row, ())
                    if row in own or not (is_marked or all(map(is_blank, beside))):
                        rows.append(row)
                elif is_text(cell := sheet.get(row, column)) and row - 1 not in used:
                    yield from [(column, heading, rows)] * (not own.isdisjoint(rows))
                    is_title = row + 1 not in sheet.rows
                    heading, rows = "" if is_title else str(cell).strip(), []
            yield from [(column, heading, rows)] * (not own.isdisjoint(rows))

    def _is_shown(self, row: int, column: int) -> bool:
        """To be a sum, or what a flag says."""
        sheet = self._grid.sheet
        if (formula := sheet.formulas.get((row, column))) and only_adds(formula.text):
            return True
        is_stated = self._stated and _number(sheet.get(row, column)) in self._stated
        if is_stated or _is_sum(self._grid, row, column):
            return True
        is_total = beside_sum_word(_label(self._grid, row, column)) is not None
        number = self._grid.rough(sheet.get(row, column))
        return is_total and any(math.isclose(number, total) for total in self._totals)

    @cached_property
    def _totals(self) -> set[float]:
        """Of the used numbers in each row and in each column."""
        totals: dict[object, float] = defaultdict(float)
        for row, columns in self._grid.used.items():
            for column in columns:
                number = self._grid.rough(self._grid.sheet.get(row, column))
                totals["row", row] += number
                totals["column", column] += number
        return set(totals.values()) - {0}

    def _skip(self, cells: str) -> str:
        if not self._grid.used:
            return spelled("--skip", self._grid.name)
        return spelled("--skip", cells if self._is_alone else f"{self._grid.name}!{cells}")

    def _described(self, cells: list[Place]) -> str:
        ranges = _ranges(cells)
        shown = [
            address(*box) + f" ({quoted(label)})" * bool(label)
            for box in ranges[:_MOST_RANGES]
            for label in [_label(self._grid, *box[:2])]
        ]
        more = f" and {len(ranges) - _MOST_RANGES:,} more places" * (len(ranges) > _MOST_RANGES)
        count = f"{len(cells):,} numbers are" if len(cells) > 1 else "a number is"
        return (
            f"{count} unread, in {', '.join(shown)}{more}. Give a limit with --column or --limit; "
            f"set aside what does not matter, as with {self._skip(address(*ranges[0]))}"
        )


def _number(cell: object) -> object:
    """Of a cell, or of a text such as "Budget: 100"."""
    if isinstance(cell, str):
        words = [word.strip("().,;") for word in cell.split()]
        words = [x for x in words if holds_quantity(x) and not re.fullmatch(r"20[23]\d", x)]
        cell = words[0] if is_text(cell) and len(words) == 1 else cell
    for mark in ".,":
        with suppress(InvalidInput):
            return cell_to_number(cell, mark)
    return None


def _is_sum(grid: Grid, row: int, column: int) -> bool:
    """Of the used numbers that run up to it from any side, perhaps across one gap."""
    for down, across in (-1, 0), (0, -1), (1, 0), (0, 1):
        total, count, step = 0.0, 0, 1
        while step < 3 or count:
            at = row + step * down, column + step * across
            if at[1] in grid.used.get(at[0], _NOTHING):
                total, count = total + grid.rough(grid.sheet.get(*at)), count + 1
            elif count:
                break
            step += 1
        if count > 1 and total and math.isclose(total, grid.rough(grid.sheet.get(row, column))):
            return True
    return False


def _ranges(cells: list[tuple[int, int]]) -> list[tuple[int, int, int, int]]:
    """Rectangles that cover just these cells: top, left, bottom and right."""
    boxes: dict[tuple[int, int, int], int] = {}  # each one's top, by its bottom, left and right
    for (row, _), run in groupby(enumerate(cells), lambda at: (at[1][0], at[1][1] - at[0])):
        columns = [column for _, (_, column) in run]
        boxes[row, columns[0], columns[-1]] = boxes.pop((row - 1, columns[0], columns[-1]), row)
    return sorted((top, left, bottom, right) for (bottom, left, right), top in boxes.items())


def _label(grid: Grid, row: int, column: int) -> str:
    """The cell's own words, or else those beside it or over it."""
    get = grid.sheet.get
    near = [get(row, column), column and get(row, column - 1), get(row - 1, column)]
    if not is_blank(get(row + 1, column)):  # of a column, its heading says more
        near[1:] = near[:0:-1]
    return next((str(cell).strip() for cell in near if is_text(cell)), "")
