"""What is particular to an instance whose products run across the top."""

from collections.abc import Sequence

from treeflow.errors import quoted
from treeflow.numbers.stored import exact_number
from treeflow.sheets.tables.faults import some
from treeflow.sheets.tables.header import field_named
from treeflow.sheets.tables.level_limits import Limit
from treeflow.sheets.tables.sums import drop_sum_columns
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import BOUNDS, is_demand

_SIDES = ("lower", "upper")


def take_bound_rows(table: Table, name_columns: Sequence[str]) -> list[tuple[str, Limit]]:
    """Take out the rows such as "Demand" or "Supply" that border a matrix of one field.

    The result is the bounds that they give to each product at the root. A demand is met exactly.
    """
    if not table.spread or any(len(keys) > 1 for keys in table.spread.values()):
        return []
    limits, rows = [], []
    for row, path in enumerate(zip(*map(table.read, name_columns), strict=True)):
        name = " ".join(filter(None, path))
        sides = _SIDES if is_demand(name) else tuple(filter(None, [field_named(name, _SIDES)]))
        if sides and not table.read("parent")[row]:
            rows.append(row)
            bounds = " and ".join(sides)
            place = f"row {table.row_numbers[row]} ({quoted(name)})"
            table.note(f"{place}: read as the {bounds} bound of each product in all")
            for product, keys in table.spread.items():
                values = [table.read(key)[row] for key in keys.values()]
                limits += [
                    (product, Limit("root", side, exact_number(value)))
                    for side in sides
                    for value in values
                    if value is not None
                ]
    table.drop(rows, with_faults=False)
    return limits


def review_names_across(table: Table) -> None:
    """A bound under "Total" that is no sum is the node's total. All other names are products."""
    for name in drop_sum_columns(table):
        for field, key in list(table.spread[name].items()):
            if field in BOUNDS and not table.has(field):
                table.rename(key, field)
                del table.spread[name][field]
        if not table.spread[name]:
            del table.spread[name]
    if table.spread:
        shapes: dict[tuple[str, ...], list[str]] = {}
        for name, keys in table.spread.items():
            shapes.setdefault(tuple(keys), []).append(name)
        parts = (f"{some(names, 10)} ({', '.join(fields)})" for fields, names in shapes.items())
        table.note(f"the products across the top are {'; '.join(parts)}")
