"""Numbers are never converted, so say when their units seem to differ."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from treeflow.errors import quoted
from treeflow.sheets.tables.conditions import Headed, condition_doubts, tier_doubts
from treeflow.sheets.tables.faults import rows_named, some
from treeflow.sheets.tables.header import field_named
from treeflow.sheets.tables.number_text import is_percent, means_none, rough, taken_apart
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.terms import term_named
from treeflow.sheets.tables.vocabulary import BOUNDS, parsed, plain

DASH = "a dash is read as no limit; for nothing at all, type 0"
SHARES_AND_AMOUNTS = "the limits mix percentages with amounts; 40% is read as 0.4, not as a share"

_SCALE = re.compile(r"thousand|million|000|тыс|млн|[$€£] ?(k|m|mn|bn)\b|\b[km] ?[$€£]")
_PERIODS = (
    "shift|смену",
    "day|daily|день|сутки",
    "week|weekly|wk|неделю",
    "month|monthly|месяц",
    "quarter|quarterly|квартал",
    "year|yearly|annual|yr|год",
)
_FAR = 100  # times the greatest bound, a limit is in another scale
_PER = re.compile(r"/|\b(?:per|за)\b")
_HOURS, _PIECES = "h|hrs?|hours?|ч|час(ов|а)?", "units?|pcs|pieces?|items?|шт"
_MEASURES = (  # the spellings of each
    "g|grams?",
    "kgs?|kilos?|kilograms?|кг",
    "t|mt|tons?|tonnes?|т|тонн[аыу]?",
    "lbs?|pounds?",
    "l|lit(re|er)s?|л",
    "kwh",
    "mwh",
    _HOURS,
    "mins|minutes?",
    "pallets?",
    "cases?|box(es)?",
    "trucks?|truckloads?|trips?",
)


def review_units(tables: Sequence[Table], joined: Sequence[Headed] = ()) -> None:
    headed = [
        (table.heading(column), field)
        for table in tables
        for column, field in table.fields.items()
        if (column == field or column in table.of_levels) and field not in table.columns.terms
    ]
    for doubt in unit_doubts([*headed, *joined]):
        tables[0].faults.account.warn(doubt)
    for table in tables:
        _warn_of_dashes(table)
        _warn_of_shares_among_amounts(table)
        _warn_of_scales(table)
        for doubt in tier_doubts([table.heading(x) for x in table.position if not term_named(x)]):
            table.warn(doubt)
    _refuse_mixed_currencies(tables)


def unit_doubts(headed: Sequence[Headed]) -> Iterator[str]:
    """About the headings of all the numbers that are used together."""
    bounds = [heading for heading, field in headed if field in BOUNDS]
    money = [heading for heading, field in headed if field not in BOUNDS]
    yield from condition_doubts(headed)
    counted = {heading: _PER.split(plain(heading))[0] for heading in bounds}
    priced = {heading: "".join(_PER.split(plain(heading))[1:2]) for heading in money}
    for pair in (
        _differing(bounds, True),
        _differing(money, False),
        _one_of_each(counted | priced, _MEASURES),
        _one_of_each(counted, (_HOURS, _PIECES)),
        _one_of_each({heading: plain(heading) for heading in bounds}, _PERIODS),
    ):
        if len(pair) > 1:
            yield f"the units of {some(pair[:2])} differ, and are not converted"


def _one_of_each(texts: Mapping[str, str], units: Sequence[str]) -> list[str]:
    """A heading for each unit that their texts name, as "Max (t)" and "Cost per kg" do."""
    found: dict[str, str] = {}
    for heading, text in texts.items():
        for unit in [x for x in units if re.search(rf"\b({x})\b", text)][:1]:
            found.setdefault(unit, heading)
    return list(found.values())


def _differing(headings: Sequence[str], of_bounds: bool) -> list[str]:
    """A bound's unit may be for a period; money is always for a unit."""
    parts = map(parsed, headings)
    units = [f"{unit} {per * of_bounds}".strip(". ") for _, unit, per in parts]
    units = ["" if field_named(unit, BOUNDS) else unit for unit in units]  # as in "Load (max)"
    # A lone letter is more likely the paper's symbol, and percentages are made to agree.
    named = [
        x for x in dict.fromkeys(units) if (len(x) > 1 and "%" not in x) or x in tuple("tт$€£₽")
    ]
    named += [""] * ("" in units and any(map(_SCALE.search, named)))
    pairs = (pair for pair in combinations(named[:20], 2) if not _same_unit(*pair))
    return [headings[units.index(unit)] for unit in next(pairs, ())]


def _same_unit(one: str, other: str) -> bool:
    """Word for word, or abbreviated. One may leave out the period."""
    first, second = (unit.replace(".", " ").replace("/", " ").split() for unit in (one, other))
    return bool(_SCALE.search(one)) == bool(_SCALE.search(other)) and all(
        a.startswith(b) or b.startswith(a) for a, b in zip(first, second, strict=False)
    )


def _warn_of_dashes(table: Table) -> None:
    """Accountants write 0 as a dash, which matters only for an upper bound."""
    for column, field in table.fields.items():
        if BOUNDS.get(field) == "upper" and (column == field or column in table.of_levels):
            cells = zip(table.row_numbers, table.cells(column), table.read(column), strict=True)
            rows = [
                row for row, cell, value in cells if value is None and cell and means_none(cell)
            ]
            if rows:
                place = f"{rows_named(rows)}, column {table.heading(column)}"
                table.warn(f"{place}: {DASH}")


def _warn_of_shares_among_amounts(table: Table) -> None:
    """40% beside a budget of 5,000 is likely meant as 2,000."""
    columns = [column for column, field in table.fields.items() if field in BOUNDS]
    amounts = [column for column in columns if "%" not in table.heading(column)]
    limits = list((table.options.limits or {}).values())
    if table.shows_percent("upper"):
        cells = {*limits, *(cell for column in amounts for cell in table.cells(column))}
        if any(table.grid.rough(cell) > 1 and not is_percent(cell) for cell in cells):
            table.warn(SHARES_AND_AMOUNTS)
    elif amounts != columns and any(rough(x) <= 1 or rough(x) > 100 for x in limits):
        table.warn("under a heading with %, 30 is read as 30; give --limit in that unit, or as a %")
    for column, field in table.fields.items() if amounts == columns else ():
        heading = table.heading(column)
        if field not in BOUNDS and "%" in heading and not table.shows_percent(field):
            table.warn(
                f"under {quoted(heading)}, 5 is read as 5, not 0.05, and so is the objective"
            )


def _warn_of_scales(table: Table) -> None:
    """Under "Max ($k)", a --limit is in thousands too."""
    limits = list(map(rough, (table.options.limits or {}).values()))
    for column, field in table.fields.items():
        if limits and field in BOUNDS and _SCALE.search(plain(heading := table.heading(column))):
            greatest = max(map(table.grid.rough, table.cells(column)), default=0)
            if 0 < _FAR * greatest < max(limits) and BOUNDS[field] == "upper":
                table.warn(f"--limit is read in the unit of {quoted(heading)}, but is far above it")


def _refuse_mixed_currencies(tables: Sequence[Table]) -> None:
    first: dict[bool, str] = {}  # among the bounds, and among the money
    for table in tables:
        for row, column, cell in table.typed_numbers():
            sign = "" if cell[0].isdigit() and cell[-1].isdigit() else taken_apart(cell).currency
            if sign and (other := first.setdefault(table.fields[column] in BOUNDS, sign)) != sign:
                table.fault(row, column, f"this is in {sign}, but another cell is in {other}")
