"""Names that are given only on their first row."""

from collections.abc import Sequence

from treeflow.sheets.tables.faults import rows_named
from treeflow.sheets.tables.table import Table


def fill_down(table: Table, columns: Sequence[str]) -> None:
    """A group may be named only on its first row, or on a row of its own above them."""
    names = [table.read(column) for column in columns]
    last = names[-1]
    for depth, column in enumerate(names[:-1]):
        filled, repeats = [], False
        for row in range(1, len(table)):
            if all(left[row] == left[row - 1] for left in names[:depth]):
                if column[row]:
                    repeats |= column[row] == column[row - 1]
                elif column[row - 1]:
                    column[row] = column[row - 1]
                    filled.append(table.row_numbers[row])
        if filled and repeats:  # then the blank may be a slip
            heading = table.heading(columns[depth])
            table.warn(
                f"{rows_named(filled)}, column {heading}: an empty cell repeats the row above"
            )
    if len(columns) > 1 and not all(last):
        table.drop(
            [row for row in range(len(table)) if not last[row] and not table.has_number(row)]
        )
