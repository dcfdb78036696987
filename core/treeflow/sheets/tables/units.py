"""Numbers are never converted, so say when their units seem to differ."""

import re
import warnings
from itertools import combinations

from treeflow.sheets.tables.faults import rows_named, some
from treeflow.sheets.tables.number_text import means_none, taken_apart
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import BOUNDS

_SCALE = re.compile("thousand|million|000|тыс|млн")


def review_units(*tables: Table) -> None:
    for table in tables:
        _note_dashes(table)
    _refuse_mixed_currencies(tables)
    for of_bounds in True, False:
        units: dict[str, str] = {}
        for table in tables:
            for column, field in table.fields.items():
                if column == field and (field in BOUNDS) == of_bounds:
                    units.setdefault(table.unit(column), table.heading(column))
        # A lone letter is more likely the paper's symbol, and percentages are made to agree.
        named = [unit for unit in units if len(unit) > 1 or unit in tuple("tт$€£₽")][:20]
        named += [""] * ("" in units and any(map(_SCALE.search, named)))
        for one, other in combinations(named, 2):
            if not _same_unit(one, other):
                headings = some([units[one], units[other]])
                warnings.warn(
                    f"the units of {headings} differ, and are not converted", stacklevel=2
                )
                break


def _same_unit(one: str, other: str) -> bool:
    """Word for word, or abbreviated."""
    first, second = (unit.replace(".", " ").split() for unit in (one, other))
    return len(first) == len(second) and all(
        a.startswith(b) or b.startswith(a) for a, b in zip(first, second, strict=True)
    )


def _note_dashes(table: Table) -> None:
    """Accountants write 0 as a dash, which matters only for an upper bound."""
    for column, field in table.fields.items():
        if column == field and BOUNDS.get(field) == "upper":
            cells = zip(table.row_numbers, table.cells(column), table.read(column), strict=True)
            rows = [
                row for row, cell, value in cells if value is None and cell and means_none(cell)
            ]
            if rows:
                place = f"{rows_named(rows)}, column {table.heading(column)}"
                table.note(f"{place}: a dash is read as no limit; for nothing at all, type 0")


def _refuse_mixed_currencies(tables: tuple[Table, ...]) -> None:
    first: dict[bool, str] = {}  # among the bounds, and among the money
    for table in tables:
        for row, column, cell in table.typed_numbers():
            sign = "" if cell[0].isdigit() and cell[-1].isdigit() else taken_apart(cell).currency
            if sign and (other := first.setdefault(table.fields[column] in BOUNDS, sign)) != sign:
                table.fault(row, column, f"this is in {sign}, but another cell is in {other}")
