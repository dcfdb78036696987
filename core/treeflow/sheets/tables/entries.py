"""A table's numbers with one entry for each row and name, even if the names run across the top."""

from itertools import compress
from typing import NamedTuple

from treeflow.numbers.stored import Number
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import BOUNDS


class Entries(NamedTuple):
    rows: list[int]
    names: list[str]  # empty where the entry is the row's own
    values: dict[str, list[Number | None]]  # by field

    def where(self, mask: list[bool]) -> "Entries":
        values = {field: list(compress(column, mask)) for field, column in self.values.items()}
        return Entries(list(compress(self.rows, mask)), list(compress(self.names, mask)), values)


def checked_values(table: Table, column: str, field: str) -> list[Number | None]:
    may_be_endless = BOUNDS.get(field) == "upper" or field == "overtime"
    return table.values(column, field not in BOUNDS, finite=not may_be_endless)


def entries(
    table: Table, name_field: str, fields: tuple[str, ...], own: tuple[str, ...]
) -> Entries:
    """With names across the top, a row has an entry under each name where it has a number.

    Its plain columns then hold for all of those entries, but for the `own` fields, which make one
    more entry without a name.
    """
    plain = {field: checked_values(table, field, field) for field in fields}
    if not table.spread:
        return Entries(list(range(len(table))), list(table.read(name_field)), plain)
    spread = {
        name: {field: checked_values(table, key, field) for field, key in keys.items()}
        for name, keys in table.spread.items()
    }
    for field in {field for keys in spread.values() for field in keys} - set(own):
        if table.has(field):
            cause = f"each {name_field} has its own {field} already"
            table.fault_of_column(field, cause)
    result = Entries([], [], {field: [] for field in fields})

    def add(row: int, name: str, values: dict[str, Number | None]) -> None:
        result.rows.append(row)
        result.names.append(name)
        for field in fields:
            result.values[field].append(values.get(field))

    for row in range(len(table)):
        shared = {field: plain[field][row] for field in fields if field not in own}
        if own:
            add(row, "", {field: plain[field][row] for field in own})
        for name, columns in spread.items():
            if given := {f: cells[row] for f, cells in columns.items() if cells[row] is not None}:
                add(row, name, shared | given)
    return result
