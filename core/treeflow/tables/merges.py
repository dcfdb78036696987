"""What a merged cell means in a table."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from treeflow.limits import MAX_TABLE_COLUMNS
from treeflow.tables.number_text import looks_like_number
from treeflow.workbooks.sheet import Merge, Sheet


class Shared(NamedTuple):
    """A merged number that was given to a further cell."""

    merge: Merge
    row: int
    column: int


def fill_merges(sheet: Sheet, rows: list[int], numeric: Collection[int]) -> Iterator[Shared]:
    """A merged cell holds for each of its rows, and a number for each of its numeric columns.

    Whatever it covers is wiped. Rows that are otherwise empty stay so.
    """
    waiting = sorted((merge for merge in sheet.merges if merge.top >= rows[0]), reverse=True)
    covering: dict[int, tuple[Merge, object]] = {}  # by column
    for row in rows:
        while waiting and waiting[-1].top <= row:
            merge = waiting.pop()
            value = sheet.get(merge.top, merge.left)
            spreads = merge.left in numeric and looks_like_number(value)
            for column in range(merge.left, min(merge.right + 1, MAX_TABLE_COLUMNS)):
                holds = column == merge.left or (spreads and column in numeric)
                covering[column] = merge, value if holds else None
        covering = {column: each for column, each in covering.items() if row <= each[0].bottom}
        for column, (merge, value) in covering.items():
            if (row, column) != (merge.top, merge.left):
                sheet.put(row, column, value)
                if (merge.top, column) in sheet.indents:
                    sheet.indents[row, column] = sheet.indents[merge.top, column]
                if value is not None and column in numeric:
                    yield Shared(merge, row, column)
