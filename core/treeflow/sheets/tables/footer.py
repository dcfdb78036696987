"""The lines of text below a table, such as who prepared it, and those across it."""

from collections.abc import Callable

from treeflow.errors import quoted
from treeflow.sheets.tables.faults import rows_named
from treeflow.sheets.tables.grid import is_blank
from treeflow.sheets.tables.table import Table

_PROSE_WORDS = 3  # a name seldom has as many


def drop_footer(table: Table, is_data: Callable[[int], bool]) -> None:
    """A footer has no number, and follows an empty row or is a sentence or a ruled line.

    `is_data` tells the rows that other rows are tied to, by a name.
    """
    numbers, start = table.row_numbers, len(table)
    first = start
    while first > 1 and not is_data(first - 1) and not table.has_number(first - 1):
        first -= 1
        text = _first_text(table, first)
        is_prose = ":" in text or text.startswith(("(", "*")) or len(text.split()) >= _PROSE_WORDS
        is_rule = not any(map(str.isalnum, text))
        if is_prose or is_rule or numbers[first] > numbers[first - 1] + 1:
            start = first
    if start < len(table) and not table.options.keep_rows:
        rows, text = rows_named(numbers[start:]), quoted(_first_text(table, start))
        table.note(f"skipped {rows} as a footer: {text}; --keep-rows reads it as data")
        table.drop(range(start, len(table)))


def drop_banners(table: Table, is_data: Callable[[int], bool]) -> None:
    """A banner is a text that is merged across all the columns, to head the rows below it."""
    left, right = min(table.position.values()), max(table.position.values())
    spanned = {
        merge.top for merge in table.sheet.merges if merge.left <= left < right <= merge.right
    }
    rows = [row for row, number in enumerate(table.row_numbers) if number in spanned]
    if rows := [row for row in rows if not is_data(row)]:
        numbers = rows_named(table.row_numbers[row] for row in rows)
        table.note(
            f"skipped {numbers}, merged across the table: {quoted(_first_text(table, rows[0]))}"
        )
        table.drop(rows)


def _first_text(table: Table, row: int) -> str:
    cells = table.sheet.rows[table.row_numbers[row]]
    return next(str(cell) for cell in cells if not is_blank(cell))
