"""What is particular to an instance whose products run across the top."""

from collections.abc import Sequence

from treeflow.errors import quoted
from treeflow.numbers.stored import exact_number
from treeflow.sheets.tables.header import field_named
from treeflow.sheets.tables.level_limits import Limit
from treeflow.sheets.tables.sums import drop_sum_columns, is_sum_word
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import BOUNDS, EVERYDAY, is_demand

_SIDES = ("lower", "upper")


def take_bound_rows(table: Table, name_columns: Sequence[str]) -> list[tuple[str, Limit]]:
    """Take out the rows such as "Demand" or "Supply" that border a matrix of one field.

    The result is the bounds that they give to each product at the root. A demand is met exactly.
    """
    if not table.spread:
        return []
    limits, rows = [], []
    names = [" ".join(filter(None, x)) for x in zip(*map(table.read, name_columns), strict=True)]
    # Between other rows, "Max" is somebody's name.
    plain_rows = [row for row, x in enumerate(names) if not _sides(x) and not is_sum_word(x)]
    inner = range(plain_rows[0], plain_rows[-1]) if plain_rows else ()
    for row, name in enumerate(names):
        sides = _sides(name)
        if sides and not table.read("parent")[row] and (row not in inner or is_demand(name)):
            rows.append(row)
            bounds = " and ".join(map(EVERYDAY.__getitem__, sides))
            place = f"row {table.row_numbers[row]} ({quoted(name)})"
            table.faults.account.how.append(f"{place} is the {bounds} of each product in all")
            for across_name, keys in table.spread.items():
                values = [table.read(key)[row] for key in keys.values()]
                limits += [
                    (across_name, Limit("root", side, exact_number(value)))
                    for side in sides
                    for value in values
                    if value is not None
                ]
    across = [table.position[key] for keys in table.spread.values() for key in keys.values()]
    table.grid.use(map(table.row_numbers.__getitem__, rows), across)
    table.drop(rows, with_faults=False)
    return limits


def _sides(name: str) -> tuple[str, ...]:
    return _SIDES if is_demand(name) else tuple(filter(None, [field_named(name, _SIDES)]))


def review_names_across(table: Table) -> None:
    """A bound under "Total" that is no sum is the node's total. All other names are products."""
    for name in drop_sum_columns(table):
        for field, key in list(table.spread[name].items()):
            if field in BOUNDS and not table.has(field):
                table.rename(key, field)
                del table.spread[name][field]
        if not table.spread[name]:
            del table.spread[name]
