"""A plant's tables, read together: each must agree with the others."""

import os
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import dropwhile
from pathlib import Path
from typing import Any, NamedTuple

from treeflow.base.collector import without_collector
from treeflow.errors import InvalidInput, InvalidInstance, located, quoted
from treeflow.numbers.stored import Number
from treeflow.sheets.tables.account import Account, level_line
from treeflow.sheets.tables.entries import Entries, entries
from treeflow.sheets.tables.faults import Faults, Hints, refuse
from treeflow.sheets.tables.fill import fill_down
from treeflow.sheets.tables.footer import drop_footer
from treeflow.sheets.tables.grid import WORKBOOKS, Columns, Grid, is_blank
from treeflow.sheets.tables.ledger import Ledger
from treeflow.sheets.tables.level_limits import level_limits
from treeflow.sheets.tables.lookalikes import lookalikes, misspellings_note
from treeflow.sheets.tables.number_text import means_none
from treeflow.sheets.tables.sources import open_table, review_choices
from treeflow.sheets.tables.sums import drop_sum_columns, drop_sum_rows
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.terms import RowTerms, row_terms
from treeflow.sheets.tables.units import review_units
from treeflow.sheets.tables.vocabulary import NO, YES, plain

Key = tuple[str, ...]

KEYS: dict[str, Key] = {
    "departments": ("department",),
    "sections": ("department", "section"),
    "orders": ("order",),
    "work": ("department", "section", "order"),
}
_REFERENCES = {"sections": ("departments",), "work": ("sections", "orders")}
_LEVELS = {"department": "departments", "section": "sections", "order": "orders", "work": "work"}


class Rows(NamedTuple):
    """A table by its columns. An empty bound is no bound."""

    keys: list[Key]
    min: list[Number | None]
    max: list[Number | None]
    money: list[Number]
    terms: list[RowTerms]


def read_plant_tables(
    sources: dict[str, Any], money: dict[str, str], ledger: Ledger
) -> dict[str, Rows]:
    """`money` names the column of money in each table that has one."""
    for option in ("levels", "unlisted"):
        if getattr(ledger.options, option):
            raise InvalidInstance(f"the option {option!r} does not apply to a plant's tables")
    tables: dict[str, Table] = {}
    for title, source in sources.items():
        tables[title] = _opened(title, source, money.get(title), ledger, tables, "order")
    if not tables["work"].has("section"):  # then the sections may run across the top
        tables["work"] = _turned(tables, money.get("work"), ledger) or tables["work"]
    try:
        with without_collector():
            return _read(tables, money, ledger)
    except InvalidInput as error:
        raise InvalidInstance(str(error)) from None


def _turned(tables: dict[str, Table], money: str | None, ledger: Ledger) -> Table | None:
    work = tables["work"]
    trial = _opened("work", work.grid, money, Ledger(ledger.options, Account()), tables, "section")
    if not trial.spread or not trial.has("order"):
        return None
    ledger.account.flags.clear()
    return _opened("work", work.grid, money, ledger, tables, "section")


def _opened(
    title: str,
    source: Any,
    money: str | None,
    ledger: Ledger,
    earlier: dict[str, Table],
    across: str,
) -> Table:
    place = title
    if isinstance(source, Grid):
        place = source.place or title
    elif isinstance(source, str | os.PathLike):
        is_workbook = Path(source).suffix.lower() in WORKBOOKS
        place = os.fspath(source) + f", sheet {title}" * is_workbook
    prices = (money,) if money else ()
    # A section's own name will do in the work table, if no other department has one like it.
    keys, spare = (KEYS[title][1:], KEYS[title][:1]) if title == "work" else (KEYS[title], ())
    columns = Columns(
        required=(*keys, *prices),
        optional=(*spare, "min", "max"),
        numeric=("min", "max", *prices),
        across=across if title == "work" else None,
    )
    names = set(earlier[_LEVELS[across]].read(across)) if _LEVELS[across] in earlier else ()
    with located(place, InvalidInstance):
        options, faults = (
            ledger.options._replace(likely_sheet=title),
            Faults(place, account=ledger.account),
        )
        return open_table(source, columns, options, faults, names, ledger, has_terms=True)


def _read(tables: dict[str, Table], money: dict[str, str], ledger: Ledger) -> dict[str, Rows]:
    review_choices(ledger.options, (), list(tables.values()))
    faults = [table.faults for table in tables.values()]
    if not all(map(_has_its_names, tables.values())):
        refuse(*faults)
    _read_marks(tables["work"])
    for title in reversed(tables):  # what a later table refers to is data in an earlier one
        _tidy(title, tables)
    review_units(list(tables.values()))
    plant, given = dict[str, Rows](), dict[str, Entries]()
    for title, table in tables.items():
        given[title] = _entries(title, table)
        plant[title] = _rows(title, table, given[title], money.get(title), plant)
    refuse(*faults)
    _warn_of_misspellings(tables, plant)
    levels = [level for level, title in _LEVELS.items() if title in plant]
    for limit in level_limits(ledger.options, levels):
        rows = plant[_LEVELS[limit.level]]
        bounds = rows.min if limit.side == "lower" else rows.max
        bounds[:] = map(limit.tightened, bounds)
    for title, table in tables.items():
        _add_terms(table, given[title], plant[title])
        table.close()
    refuse(*faults)
    for title, rows in plant.items():
        counts = {"min": sum(map(bool, rows.min)), "max": sum(x is not None for x in rows.max)}
        ledger.account.how.append(level_line(title, len(rows.keys), counts))
    ledger.close("max", {name for rows in plant.values() for key in rows.keys for name in key})
    return plant


def _has_its_names(table: Table) -> bool:
    missing = set(table.columns.required) - {*table.position, *table.columns.numeric}
    return missing <= ({table.columns.across} if table.spread else set())


def _tidy(title: str, tables: dict[str, Table]) -> None:
    """Leave only the rows that are data, each with all its names."""
    table = tables[title]
    columns = list(filter(table.has, KEYS[title]))
    own = columns[-1]
    if table.position[own] < max(map(table.position.__getitem__, columns)) and not all(
        table.read(own)
    ):
        columns.sort(key=table.position.__getitem__)  # grouped by order, say
    later = list(tables.values())[list(tables).index(title) + 1 :]
    used = {name for other in later for name in other.read(own) if name}
    used.update(tables["work"].spread if tables["work"].columns.across == own and later else ())
    names = table.read(own)
    groups = filter(table.has, KEYS[title][:-1]) if title == "work" else ()
    known = {column: set(tables[_LEVELS[column]].read(column)) - {""} for column in groups}

    def is_data(row: int) -> bool:
        """A row of work needs no number, so it is told by a known department and section."""
        places = {column: table.read(column)[row] for column in known}
        given = dropwhile(lambda column: not places[column], places)
        is_placed = title == "work" and all(places[column] in known[column] for column in given)
        return names[row] in used or (is_placed and bool(names[row]))

    def is_real(row: int, column: str | None) -> bool:
        """A group may be called anything, and so may whatever has work."""
        name = table.read(column)[row] if column else ""
        return name in used if column == own else bool(name and names[row]) and name != names[row]

    drop_footer(table, is_data)
    drop_sum_rows(table, columns, is_real)
    if kept := drop_sum_columns(table):
        table.warn(f"column {kept[0]}: named like a total, but not the sum of others, and so kept")
    fill_down(table, columns)
    if not len(table):
        table.faults.add(0, "the table has no rows")


def _entries(title: str, table: Table) -> Entries:
    given = entries(table, table.columns.across or KEYS[title][-1], table.columns.numeric, own=())
    if table.spread:  # in a matrix, 0 is how people say that there is no work
        bounds = zip(given.values["min"], given.values["max"], strict=True)
        given = given.where([upper != 0 or bool(lower) for lower, upper in bounds])
    return given


def _add_terms(table: Table, given: Entries, rows: Rows) -> None:
    costs = given.values.get("cost") or [None] * len(given.rows)
    for entry, row in enumerate(given.rows if table.columns.terms else ()):
        cells = {field: given.values[field][entry] for field in table.columns.terms}
        rows.max[entry], rows.terms[entry] = row_terms(
            cells, rows.max[entry], costs[entry], partial(table.fault, row)
        )


def _rows(
    title: str, table: Table, given: Entries, money: str | None, earlier: dict[str, Rows]
) -> Rows:
    names = {table.columns.across or KEYS[title][-1]: given.names}
    for column in KEYS[title]:
        table.require(column)
        names.setdefault(column, list(map(table.read(column).__getitem__, given.rows)))
    if title == "work" and not table.has("department"):
        names["department"] = list(_departments(table, given, names["section"], earlier))
    keys = list(zip(*map(names.__getitem__, KEYS[title]), strict=True))
    _refuse_repeats(table, given.rows, keys, KEYS[title])
    for other in _REFERENCES.get(title, ()):
        if other in earlier:
            parts = zip(*map(names.__getitem__, KEYS[other]), strict=True)
            _refer(table, given.rows, list(parts), other, earlier[other].keys)
    if not keys and len(table):
        table.faults.add(0, "the table has no work")
    prices = given.values[money] if money else [0] * len(keys)
    for row, name, price in zip(given.rows, given.names, prices, strict=True):
        if money and price is None and money in table.fields.values():
            column = table.spread.get(name, {}).get(money, money)
            if is_blank(table.cells(column)[row]):  # a dash is 0
                table.fault(row, column, "the cell is empty")
    bounds = given.values["min"], given.values["max"]
    return Rows(keys, *bounds, [price or 0 for price in prices], [RowTerms()] * len(keys))


def _read_marks(table: Table) -> None:
    """A matrix of nothing but marks says who can do what, with no limit. Ones may say so too."""
    columns = [table.cells(keys["max"]) for keys in table.spread.values() if "max" in keys]
    texts = {"" if is_blank(cell) else plain(str(cell)) for cells in columns for cell in cells}
    if texts & YES and all(text in YES | NO or not text or means_none(text) for text in texts):
        for cells in columns:
            cells[:] = ["inf" if plain(str(cell)) in YES else None for cell in cells]
    elif set(map(table.grid.rough, texts)) - {0} == {1}:
        table.warn("each 1 is read as a max of one unit; to say only who can do what, type x")


def _departments(
    table: Table, given: Entries, sections: list[str], earlier: dict[str, Rows]
) -> Iterator[str]:
    """The department of each section, or with a fault, none."""
    homes = defaultdict(list)
    for department, section in earlier["sections"].keys:
        homes[section].append(department)
    hints = Hints(homes)
    for row, section in zip(given.rows, sections, strict=True):
        if section not in homes and section:
            cause = f"is not among the sections{hints.nearest(section)}"
            table.fault(row, "section", f"{quoted(section)} {cause}")
        elif len(homes[section]) > 1:
            cause = "is in several departments; add a column for the department"
            table.fault(row, "section", f"{quoted(section)} {cause}")
        yield homes[section][0] if len(homes[section]) == 1 else ""


def _refuse_repeats(table: Table, rows: list[int], keys: list[Key], columns: Key) -> None:
    first: dict[Key, int] = {}
    column = list(filter(table.has, columns))[-1]
    for row, key in zip(rows, keys, strict=True):
        if all(key) and first.setdefault(key, row) != row:
            cause = f"is listed twice, first in row {table.row_numbers[first[key]]}"
            table.fault(row, column, f"{_spelled(key)} {cause}")


def _refer(table: Table, rows: list[int], keys: list[Key], title: str, listed: list[Key]) -> None:
    known, strangers, hints = set(listed), set[Key](), Hints(map(" / ".join, listed))
    for row, key in zip(rows, keys, strict=True):
        if key not in known and key not in strangers and all(key):
            strangers.add(key)
            hint = hints.nearest(" / ".join(key))
            column = next(iter(table.spread.get(key[-1], {}).values()), KEYS[title][-1])
            table.fault(row, column, f"{_spelled(key)} is not among the {title}{hint}")


def _spelled(key: Key) -> str:
    return quoted(" / ".join(key))


def _warn_of_misspellings(tables: dict[str, Table], plant: dict[str, Rows]) -> None:
    """Other slips are refused. But a name with no work, spelled like one with, hides its limits."""
    work = plant["work"].keys
    for title in list(plant)[:-1]:
        keys = plant[title].keys
        busy = {key[2:] if title == "orders" else key[: len(KEYS[title])] for key in work}
        if len(busy) < len(keys):
            alike = lookalikes((key[-1] for key in keys), (key[:-1] for key in keys))
            pairs = [(keys[one], keys[other]) for one, other in alike]
            if suspects := [(a[-1], b[-1]) for a, b in pairs if (a in busy) != (b in busy)]:
                tables[title].warn(misspellings_note(suspects))
