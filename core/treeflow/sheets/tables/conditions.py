"""Headings that attach a condition to their numbers, which the reading does not honour."""

import re
from collections.abc import Iterator, Sequence

from treeflow.errors import quoted
from treeflow.sheets.tables.faults import CANNOT
from treeflow.sheets.tables.vocabulary import BOUNDS, is_demand, parsed, plain

Headed = tuple[str, str]  # a heading, and the field of its numbers

_SHARE = re.compile(r"(?:%|percent|share|доля) ?(?:of|within|in|от|в) (?:the |its )?(\w+)")
_WHOLE = re.compile("total|all|portfolio|fund|nav|net|assets|budget|всего|общ|портфел|фонд|бюджет")
_LOT = re.compile(
    r"\b(moq|lots?|batch|парти[яи]|min(imum)?\.? (order|load|shipment|drop|run|purchase|ticket))\b"
)
_MUST = re.compile(r"\b(must|requir\w+|need\w*|exact\w*|all|firm|committed|contracted)\b")
_IN_MONEY = re.compile(r"[$€£₽]|\b(budget|spend\w*|usd|eur|gbp|бюджет|руб)\b")
_RATE = re.compile(r"%|rate|interest|apr|fee|per [$€£₽]|ставк")  # the cost of a flow of money
_IN_BRACKETS = re.compile(  # a word for a condition, or a number that is no year or scale
    r"\b(if|when|unless|or (0|none|zero)|above|first|shared|combined|если)\b|"
    r"(?<!per )\b(?!(19|20)\d\d|1[ ,]?000|0)\d+\b"
)
_TIER = re.compile(r"\b(tiers?|bands?|(price|volume|quantity) breaks?|discounts?|скидк\w+)\b")


def condition_doubts(headed: Sequence[Headed]) -> Iterator[str]:
    """About the headings of all the numbers that are used together."""
    has_costs = any(field == "cost" and not _RATE.search(plain(x)) for x, field in headed)
    has_quantities = any(field in BOUNDS and is_demand(x) for x, field in headed)
    for heading, field in headed:
        if field in BOUNDS:
            readings = list(_of_bound(plain(heading), BOUNDS[field], has_costs))
        else:
            readings = list(_of_money(plain(heading), has_quantities))
        if _IN_BRACKETS.search(parsed(heading).unit):
            readings.append(f"if it had no brackets: {CANNOT}")
        yield from (f"{quoted(heading)} is read as {reading}" for reading in readings)


def tier_doubts(headings: Sequence[str]) -> Iterator[str]:
    for heading in headings:
        if _TIER.search(plain(heading)):
            yield f"under {quoted(heading)}, each row is planned by itself: {CANNOT}"


def _of_bound(text: str, side: str, has_costs: bool) -> Iterator[str]:
    if (share := _SHARE.search(text)) and not _WHOLE.match(share[1]):
        yield "a share of the whole: the model cannot express a share of what a group gets"
    if side == "lower" and _LOT.search(text):
        yield f"an amount that must flow: {CANNOT}"
    if side == "upper" and _MUST.search(text) and "max" not in text:
        yield "the most that may flow; for the least, head it Min"
    if has_costs and _IN_MONEY.search(text):
        yield "a count of units, not of money: the model cannot express a limit in a second unit"


def _of_money(text: str, has_quantities: bool) -> Iterator[str]:
    if re.search(r"(/|per|за) ?\d\d", text):
        yield "a price for one unit"
    elif has_quantities and re.fullmatch(r"(revenue|выручка)\W*", text):
        yield "that of one unit, not of the whole quantity"
