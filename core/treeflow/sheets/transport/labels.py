"""What a label in a transport table says. Words only help: the table's shape can do without."""

import re
from functools import lru_cache
from typing import NamedTuple

from treeflow.errors import InvalidInput
from treeflow.sheets.tables.grid import Grid, ReadOptions, listed
from treeflow.sheets.tables.header import Title, heading_text, unknown_field
from treeflow.sheets.tables.number_text import is_text, means_none
from treeflow.sheets.tables.parts import filled
from treeflow.sheets.tables.vocabulary import is_bare_price, parsed, plain, rank, words_of

FIELDS = ("from", "to", "cost", "profit", "income", "supply", "demand", "min", "max")
LEVELS = ("from", "to", "route")
SOURCE, DESTINATION = 1, -1  # so that the words' votes add up

_ENDS = {
    SOURCE: r"suppl(y|ies)|capacit(y|ies)|availab\w+|stocks?|inventory|on hand|output|production|"
    r"запас\w*|мощност\w+|предложение|наличие|ресурсы?",
    DESTINATION: r"demand\w*|requir\w+|need(s|ed)?|order(s|ed)?|forecast|спрос|потребн\w+|"
    r"заявк\w+|заказы?",
}
_OWNERS = {
    SOURCE: r"from|sources?|origins?|suppliers?|vendors?|plants?|factor(y|ies)|откуда|поставщик\w*|"
    r"отправлен\w+",
    DESTINATION: r"to|destinations?|customers?|clients?|stores?|markets?|куда|потребител\w+|"
    r"назначен\w+|магазины?",
}
_SIDES = {
    "lower": r"min|minimum|at least|мин|минимум|не менее",
    "upper": r"max|maximum|at most|up to|limits?|cap|макс|максимум|не более|лимит",
}
_GAINS = r"profits?|margins?|revenues?|income|contributions?|scores?|ratings?|прибыл\w+|доход\w*"
_COSTS = (
    r"costs?|prices?|rates?|wages?|fees?|freight|tariffs?|distances?|km|miles|times?|тариф\w*|\w*стоимост\w+|"
    r"затрат\w*|цен[аы]|расстояни\w+"
)
# Too weak to settle the goal, but enough to doubt it.
_AGAINST = {
    "cost": r"sav(ings?|ed)|benefits?|values?|yields?|returns?|gains?|earn\w+|sell\w*|sales?|"
    r"net\w*|payoffs?|points|utility|suitab\w+|prefer\w+|skills?|fit|efficien\w+|productiv\w+|"
    r"perform\w+|satisf\w+|success\w*|effective\w*|quality|conversion|per (hour|shift)|"
    r"выгод\w+|эффект\w*|производительн\w+|балл\w*",
    "profit": r"los[st]\w*|risks?|penalt\w+|ranks?|ranking|errors?|difficulty|потер\w+",
}
_EFFORTS = r"hours?|minutes?|seconds?|days?|bids?|quotes?|час\w*|минут\w*|время"
_NO_ROUTE = re.compile(r"[x×хm∞]|n/a|n\.?a\.?|inf|closed|blocked|forbidden|(no|not|нет)( \D+)?")
_A_NAME = re.compile(r"\b(\d{1,3}|[a-zа-я])$|\d[^\W\d]|[^\W\d]\d")  # "Demand 2", "Supply B"


class Meaning(NamedTuple):
    end: int = 0  # SOURCE for a supply, DESTINATION for a demand
    field: str = (
        ""  # lower, upper, cost, income, profit, a "price" that may be either, or other "money"
    )

    def __bool__(self) -> bool:
        return bool(self.end or self.field)


def has(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words_of(text)))


def chosen_as(label: str, options: ReadOptions) -> str:
    """The label, or the words for the field that --column gives it."""
    for word, headings in (options.columns or {}).items():
        if label and any(map(Title((label,), -1).is_called, listed(headings))):
            end, _, field = plain(word).rpartition(":")
            return f"{field} {({'from': 'supply', 'to': 'demand', 'route': 'route'}).get(end, '')}"
    return label


def review_fields(options: ReadOptions) -> None:
    for word in options.columns or {}:
        end, _, field = plain(word).rpartition(":")
        if field not in FIELDS:
            raise unknown_field("--column", field, FIELDS)
        if end not in ("", *LEVELS):
            raise InvalidInput(f"--column {word}: the levels are from, to and route")
    if options.across not in (None, "cost", "profit"):
        raise unknown_field("--across", options.across, ("cost", "profit"))


def meaning(label: str) -> Meaning:
    words = parsed(label).words
    if _A_NAME.search(words):
        return Meaning()
    end = sum(end for end, pattern in _ENDS.items() if has(pattern, words))
    if has(_COSTS, words) or has(_GAINS, words):
        # "Production cost" is for each unit made. "Fixed cost" and "Shortage cost" are not.
        bare = re.sub(r" ?\b(supply|demand|route)$", "", plain(label))
        fields = (field for field in ("cost", "profit", "income") if rank(bare, field) is not None)
        field = next(fields, "money")
        return Meaning(0, "price" if field == "income" and is_bare_price(label) else field)
    is_minutes = has("capacity|time", words)
    text = words if is_minutes or not end else f"{words} {parsed(label).unit}"  # "Demand (max)"
    return Meaning(end, next((side for side, x in _SIDES.items() if has(x, text)), ""))


def end_named(text: str) -> int:
    """The end that a heading over names, or a title, points to."""
    if _A_NAME.search(parsed(text).words):
        return 0
    patterns = (*_OWNERS.items(), *_ENDS.items())
    votes = sum(end for end, pattern in patterns if has(pattern, text))
    return (votes > 0) - (votes < 0)


def money_named(text: str) -> str:
    """Whether a title speaks of a cost or a profit; of both, the one that it names first."""
    found = re.search(rf"\b(?:({_GAINS})|{_COSTS})\b", words_of(text))
    return "" if not found else "profit" if found[1] else "cost"


def other_goal(titles: list[str], field: str, is_assignment: bool) -> str:
    """A title by which more may be better in a matrix of costs, or worse in one of profits.

    Goods are mostly shipped at a cost, but people are matched by anything. So there it is any
    title that does not tell.
    """
    if any(has(f"{field}s?", title) for title in titles):
        return ""
    tells = any(money_named(x) or has(_EFFORTS, x) for x in titles)
    vague = titles[1:-1] if is_assignment and not tells else []  # but for the corner and the sheet
    return next(filter(None, [*(x for x in titles if has(_AGAINST[field], x)), *vague]), "")


@lru_cache(maxsize=2**14)  # a list repeats its names
def is_no_route(cell: object) -> bool:
    if not isinstance(cell, str) or cell[:1].isdigit():
        return False
    return means_none(cell) or bool(_NO_ROUTE.fullmatch(plain(cell)))


def titles(grid: Grid) -> list[str]:
    """The lines of text over a table, from the nearest, and then the name of its sheet or file."""
    lines = []
    for cells in map(filled, grid.sheet.rows.values()):
        if len(cells) > 1:
            break
        lines += [heading_text(cell) for cell in cells.values() if is_text(cell)]
    return [*lines[::-1], grid.name]
