"""Where a sheet holds something else than it seems to: merged, hidden, struck or uncomputed cells.

Each could be meant otherwise, so what is said of them is a warning.
"""

from collections.abc import Collection, Iterator, Mapping

from treeflow.base.limits import MAX_TABLE_COLUMNS
from treeflow.sheets.tables.faults import rows_named, some
from treeflow.sheets.tables.number_text import looks_like_number
from treeflow.sheets.tables.vocabulary import BOUNDS
from treeflow.sheets.workbooks.sheet import RECALCULATE, Merge, Sheet, column_letters


def unseen_cells(sheet: Sheet, used: Mapping[int, Collection[int]]) -> Iterator[str]:
    """`used` has the columns of each row."""
    if doubted := sorted(row for row, column in sheet.doubted if column in used.get(row, ())):
        cause = "a formula's stored result may never have been computed, or be out of date"
        yield f"{rows_named(doubted)}: {cause}; {RECALCULATE}"
    if rows := sorted(row for row, _ in sheet.struck if row in used):
        yield f"cells that are struck through are used like the others: {rows_named(rows)}"
    if rows := sorted(sheet.hidden_rows & used.keys()):
        yield f"hidden rows are used like the others: {rows_named(rows)}"
    if columns := [x for x in sorted(sheet.hidden_columns) if any(x in at for at in used.values())]:
        yield f"hidden columns are used like the others: {some(map(column_letters, columns))}"


def fill_merges(sheet: Sheet, rows: list[int], fields: Mapping[int, str]) -> list[str]:
    """`fields` are those of the columns of numbers. The result is what must be said."""
    across: list[int] = []
    down: list[int] = []
    for merge, row, column in _shared_numbers(sheet, rows, fields) if sheet.merges and rows else ():
        if column != merge.left:
            across.append(row)
        elif fields[column] in BOUNDS:
            down += merge.top, row
    shared = "for a limit that they share, pass --column LEVEL:max=HEADING"
    notes = (
        (across, "a merged number is given to each column that it spans"),
        (down, f"a merged limit is given to each row in full; {shared}"),
    )
    return [f"{rows_named(numbers)}: {text}" for numbers, text in notes if numbers]


def _shared_numbers(
    sheet: Sheet, rows: list[int], numeric: Collection[int]
) -> Iterator[tuple[Merge, int, int]]:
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
                    yield merge, row, column
