"""Columns beyond bounds and money: overtime, tiers and targets, priorities and weights.

A table gets these fields only where its headings or the flags call for them. A heading that lacks
its partner, such as a target with no cost of missing it, stays an unknown column.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from treeflow.numbers.stored import EXACT, Number, exact_number, spell
from treeflow.problem.penalties import Penalties
from treeflow.sheets.tables.grid import Columns, Grid, ReadOptions, is_blank, listed
from treeflow.sheets.tables.header import Header, body_rows
from treeflow.sheets.tables.unused import holds_numbers
from treeflow.sheets.tables.vocabulary import parsed

Place: TypeAlias = tuple[int, int]  # a node, and a product or -1
_Penalty: TypeAlias = tuple[Number, Number, Number, Number]  # at, below, above and square

_PRICE = "(?:unit )?(?:cost|price|rate)"
_HEADINGS = {
    "overtime": "overtime(?: (?:max|limit|cap|capacity|hours))?|max overtime|сверхурочные",
    "overtime cost": f"overtime {_PRICE}|стоимость сверхурочных",
    "overtime premium": "overtime (?:premium|surcharge)|доплата за сверхурочные",
    "tier {} from": r"tier ?(\d+) (?:from|above|starts?(?: at)?)",
    "tier {} cost": rf"tier ?(\d+) {_PRICE}",
    "target": "target|цель",
    "under cost": "(?:under|below|shortfall) cost|cost (?:under|below)(?: target)?",
    "over cost": "(?:over|above|excess) cost|cost (?:over|above)(?: target)?",
    "square cost": "square cost",
    "priority": "priority|приоритет",
    "weight": "weight|вес",
}
_OF_OVERTIME, _OF_TARGET = (
    ("overtime cost", "overtime premium"),
    ("under cost", "over cost", "square cost"),
)


class RowTerms(NamedTuple):
    penalties: tuple[_Penalty, ...] = ()
    priority: Number | None = None
    weight: Number | None = None


class Preferences(NamedTuple):
    """What a table says of choosing among plans."""

    priority: Mapping[Place, Number] = {}
    weight: Mapping[Place, Number] = {}
    levels: Mapping[str, list[int]] = {}  # the nodes under each heading of --levels


def term_named(heading: str) -> str | None:
    for field, words in _HEADINGS.items():
        if found := re.fullmatch(words, parsed(heading).words):
            return field.format(*map(int, found.groups()))
    return None


def with_terms(
    grid: Grid, header: Header, columns: Columns, options: ReadOptions
) -> tuple[Columns, ReadOptions]:
    """The fields and the chosen columns with which to find the header again."""
    chosen = dict(options.columns or {})
    flagged = {word: term_named(word.rpartition(":")[2]) for word in chosen}
    spoken_for = [*listed(options.skip), *(x for each in chosen.values() for x in listed(each))]
    rows, headed = body_rows(grid.sheet.rows, header.number), dict[str, str]()
    for title in header.titles:
        if (field := term_named(str(title))) and not any(map(title.is_called, spoken_for)):
            cells = [x for row in rows if not is_blank(x := grid.sheet.get(row, title.column))]
            if field not in flagged.values() and cells and holds_numbers(cells):
                headed.setdefault(field, str(title))
    there = {*headed, *filter(None, flagged.values()), *options.preferences}
    headed = {
        field: heading for field, heading in headed.items() if there & _partners(field, options)
    }
    terms = tuple(dict.fromkeys([*filter(None, flagged.values()), *headed]))
    columns = columns._replace(optional=columns.optional + terms, numeric=columns.numeric + terms)
    return columns._replace(terms=terms), options._replace(columns=chosen | headed)


def _partners(field: str, options: ReadOptions) -> set[str]:
    """The fields of which one must stand beside it."""
    if field.startswith("tier"):
        return {f"{field[:-5]} {'from' if field.endswith('cost') else 'cost'}"}
    for amount, prices in ("overtime", _OF_OVERTIME), ("target", _OF_TARGET):
        if field == amount or field in prices:
            return set(prices) if field == amount else {amount}
    return {field} & set(options.preferences)


def row_terms(
    cells: Mapping[str, Number | None],
    upper: Number | None,
    cost: Number | None,
    refuse: Callable[[str, str], None],
) -> tuple[Number | None, RowTerms]:
    """The row's max with its overtime, and the rest. `refuse` takes a field and a cause."""
    given = {field: exact_number(value) for field, value in cells.items() if value is not None}
    for field, value in given.items():
        if value < 0 and not field.startswith(("tier", "target", "priority")):
            why = ": the cost would not be convex" * field.endswith(("cost", "premium"))
            refuse(field, f"{spell(value)} is negative{why}")
            return upper, RowTerms()
    if any(value == math.inf for field, value in given.items() if field != "overtime"):
        return upper, RowTerms()  # the table has refused it
    cost = None if cost is None else exact_number(cost)
    penalties = [*_tiers(given, cost, refuse), *_target(given, refuse)]
    if more := given.get("overtime"):
        prices = [field for field in _OF_OVERTIME if field in given]
        if upper is None or upper == math.inf:
            refuse("overtime", "overtime lies above a max, and there is none")
        elif len(prices) != 1:
            refuse("overtime", "it needs either an overtime cost or an overtime premium")
        else:
            premium = _less(given[prices[0]], cost if prices[0] == "overtime cost" else 0)
            if premium < 0:
                refuse(prices[0], _falls(given[prices[0]], cost))
            penalties.append((upper, 0, max(premium, 0), 0))
            upper = more if more == math.inf else _less(exact_number(upper), -more)
    return upper, RowTerms(tuple(penalties), given.get("priority"), given.get("weight"))


def _tiers(
    given: Mapping[str, Number], price: Number | None, refuse: Callable[[str, str], None]
) -> Iterator[_Penalty]:
    start: Number = -1
    for tier in sorted({int(field.split()[1]) for field in given if field.startswith("tier")}):
        begins, costs = f"tier {tier} from", f"tier {tier} cost"
        if begins not in given or costs not in given:
            refuse(begins if begins in given else costs, "a tier needs both a start and a cost")
        elif price is None:
            refuse(costs, "a tier follows the row's own cost, and there is none")
        elif given[begins] <= start or given[begins] < 0:
            refuse(begins, "a tier must start above the one before, and not below 0")
        elif given[costs] < price:
            refuse(costs, _falls(given[costs], price))
        else:
            yield given[begins], 0, _less(given[costs], price), 0
            start, price = given[begins], given[costs]


def _target(given: Mapping[str, Number], refuse: Callable[[str, str], None]) -> Iterator[_Penalty]:
    below, above, square = (given.get(field, 0) for field in _OF_TARGET)
    if "target" in given and not any(field in given for field in _OF_TARGET):
        refuse("target", "it needs an under cost, an over cost or a square cost")
    elif "target" in given:
        yield given["target"], below, above, square


def _falls(price: Number, before: Number | None) -> str:
    return (
        f"{spell(price)} is below the {spell(before or 0)} before it. A price that falls as the "
        "amount grows is not convex, and cannot be planned with a proof"
    )


def _less(one: Number, other: Number | None) -> Number:
    assert not isinstance(one, float) and not isinstance(other, float)
    return exact_number(EXACT.subtract(one, other or 0))


def gathered(rows: Iterable[tuple[Place, RowTerms]]) -> tuple[Penalties | None, Preferences]:
    rows = list(rows)
    penalties = [(*place, *penalty) for place, terms in rows for penalty in terms.penalties]
    priority = {place: terms.priority for place, terms in rows if terms.priority is not None}
    weight = {place: terms.weight for place, terms in rows if terms.weight is not None}
    given = Penalties(*zip(*penalties, strict=True)) if penalties else None
    return given, Preferences(priority, weight)
