"""Numbers as people type them: decimal commas, grouped digits, signs of money, words for none."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import EXACT, BadNumber, Number, exact_number
from treeflow.numbers.units import SHORT_DIGITS
from treeflow.sheets.workbooks.formulas import NotComputable, compute
from treeflow.sheets.workbooks.sheet import Percent, Unreadable

_NO_LIMIT = {"inf", "infinity", "∞", "no limit", "unlimited", "без ограничений", "не ограничено"}
_NONE = {"-", "--", "---", "none", "нет"}
_TIDY = str.maketrans("\u00a0\u202f\u2009\u2007'’\u2212\u2013\u2014", "      ---")
_TIDY |= {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # full-width forms
_NUMBER = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?:(?: \d{{3}})+|(?:\{other}\d{{2}})*(?:\{other}\d{{3}})+))"
        rf"(?:\{mark}(?P<fraction>\d*))?(?:e(?P<exponent>[+-]?\d+))?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN_FRACTION = re.compile(r"-?\d{1,15}\.\d{1,20}(e-\d\d)?", re.ASCII)
_CURRENCY = r"(?:us|[acr])?\$|[€£¥₽₴₸₹]|usd|eur|gbp|chf|rub|cny|руб\.?|р\.?"
_SIGNED_CURRENCY = re.compile(rf"^([-+(]? ?)({_CURRENCY})|({_CURRENCY})( ?[-)]?)$")
_SAME_CURRENCY = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£", "rub": "₽", "руб": "₽", "р": "₽"}
_NUMBER_AND_UNIT = re.compile(r"[-+=<>≤≥~]? ?\d[\d.,]*( ?[^\W\d]{1,8}\.?)?")
DATE = re.compile(r"\d\d?([./-])\d\d?\1\d\d(\d\d)?|\d{4}-\d\d(-\d\d)?")
# In a sentence, a number is a quantity if it is money or a share, is long and no year, or follows
# a colon or a word for a limit. So does one between words, as in "has 95 acres".
# "Week 12" and "Plan for 2027" hold none.
_COUNT = r"\b(?!(19|20)\d\d\b)\d"  # which begins no year
_LIMIT = (
    r"\d ?[%$€£₽]|[$€£₽=<>≤≥] ?\d|^\d{1,4} ?(-|–|to) ?\d{1,4}$|^\d+\+$|"
    r"\b(max|min|moq|most|least|than|up to|only|limit|cap|budget|exceed|above|over|"
    rf"макс|мин|более|менее|лимит)\D{{0,20}}{_COUNT}|"
    rf"{_COUNT}[\d.,]* ?(\w* ?/ ?[a-z]|(\w+ )?(per|max|min|each|percent)\b|"
    r"(k|t|tons?|tonnes?|units?|pallets?|h|hrs|hours?|шт|т)\b)"
)
_QUANTITY = re.compile(
    _LIMIT + r"|: *\d{1,3}\b(?![:./-]\d)|\b\d+[.,]\d{3}\b|(?<![\w#№./-])(?!(19|20)\d\d\b)\d{3}"
    r"|(?-i:\b[a-z]+ \d\d?(\.\d+)? [a-z]{3})",
    re.IGNORECASE,
)
_REMEMBERED = 2**14  # texts, for a table repeats itself and parsing is slow
MARK_NAMES = {".": "point", ",": "comma"}


class Typed(NamedTuple):
    """A typed number, taken apart."""

    sign: int
    digits: str
    currency: str
    is_percent: bool


@lru_cache(maxsize=_REMEMBERED)
def taken_apart(cell: str) -> Typed:
    text, currency = cell.translate(_TIDY).strip().lower(), ""
    if match := _SIGNED_CURRENCY.search(text):
        currency = (match[2] or match[3]).rstrip(".")
        text = f"{text[: match.start()]}{match[1] or match[4] or ''}{text[match.end() :]}".strip()
    sign = -1
    if text in _NONE:
        sign = 0
    elif text.startswith("(") and text.endswith(")"):  # as accountants write a negative
        text = text[1:-1]
    elif text.endswith("-"):  # as some ledgers do
        text = text[:-1]
    else:
        sign, text = -1 if text.startswith("-") else 1, text[text.startswith(("+", "-")) :]
    digits = text.strip().removesuffix("%")
    return Typed(
        sign, digits.strip(), _SAME_CURRENCY.get(currency, currency), digits != text.strip()
    )


def marks_that_fit(text: str) -> list[str]:
    if _PLAIN_FRACTION.fullmatch(text) and text[-4:-3] != ".":
        return ["."]
    digits = taken_apart(text).digits
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]


def means_none(cell: object) -> bool:
    """Whether a cell holds a dash, or a word like it."""
    is_short = isinstance(cell, str) and len(cell) < 20 and not cell[-1:].isdigit()
    return is_short and not taken_apart(str(cell)).sign


def looks_like_number(cell: object) -> bool:
    """Whether a cell that is not empty was meant as a number, even one that cannot be read."""
    if not isinstance(cell, str):
        return isinstance(cell, Real | Decimal | Unreadable) and not isinstance(cell, bool)
    return cell.isdecimal() or _spells_number(cell[:100])


@lru_cache(maxsize=_REMEMBERED)
def _spells_number(text: str) -> bool:
    sign, digits, _, _ = taken_apart(text)
    is_number = any(map(str.isdigit, digits)) and bool(marks_that_fit(text))
    return not sign or is_number or digits in _NO_LIMIT or bool(_NUMBER_AND_UNIT.fullmatch(digits))


def is_text(cell: object) -> bool:
    return isinstance(cell, str) and bool(cell.strip()) and not looks_like_number(cell)


def holds_quantity(cell: object) -> bool:
    """Whether a cell is a number, or a text with one that could be a limit or a price."""
    if not isinstance(cell, str):
        return looks_like_number(cell)
    text = DATE.sub("", cell[:1000])
    return any(map(str.isdigit, text)) and (looks_like_number(text) or bool(_QUANTITY.search(text)))


def states_limit(text: str) -> bool:
    """Whether a text has a number that is surely no name: money, a share or a bound."""
    return bool(re.search(_LIMIT, DATE.sub("", text[:1000]), re.IGNORECASE))


def is_percent(cell: object) -> bool:
    return isinstance(cell, Percent) or (isinstance(cell, str) and "%" in cell)


def decimal_mark(texts: Iterable[str], delimiter: str | None) -> tuple[str, str, str]:
    """From the texts that can be read only one way. If they do not tell, also one text and why."""
    shown: dict[str, str] = {}
    unclear: dict[str, str] = {}
    for text in texts:
        marks = marks_that_fit(text) if "," in text or "." in text else []
        if len(marks) > 1 and "," in text and text.lstrip("-( ").startswith(("$", "£")):
            marks = ["."]  # where these signs stand first, a comma groups the digits
        if len(marks) == 1:
            shown.setdefault(marks[0], text)
        elif marks:
            unclear.setdefault("," if "," in text else ".", text)
    if len(shown) > 1:
        cause = f"has a decimal comma, but {quoted(shown['.'])} has a point; use one mark"
        return ".", shown[","], cause
    if not shown and ("," in unclear or (unclear and delimiter == ";")):
        cause = "may be a fraction or thousands; pass --decimal , or --decimal . to say which"
        return ".", unclear.get(",") or unclear["."], cause
    return next(iter(shown), "."), "", ""


def cell_to_value(cell: object, mark: str) -> Number | None:
    """As `cell_to_number`, but None for a dash, and a float wherever one spells the number."""
    if type(cell) is float and math.isfinite(cell) and not cell.is_integer():
        return cell
    if isinstance(cell, str):
        if len(cell) < 19 and cell.isascii() and cell.isdigit():
            return int(cell)
        if mark == "." and _PLAIN_FRACTION.fullmatch(cell):
            if len(cell) <= SHORT_DIGITS + 1 or repr(float(cell)) == cell:
                return float(cell)
        elif means_none(cell):
            return None
    return cell_to_number(cell, mark)


def cell_to_number(cell: object, mark: str) -> Number:
    """The number in a cell that is not empty, where `mark` is the decimal mark."""
    if isinstance(cell, Unreadable):
        raise InvalidInput(cell.cause)
    try:
        if isinstance(cell, bool):
            raise BadNumber(f"is {str(cell).upper()}, which is not a number")
        if isinstance(cell, date | time | timedelta):
            raise BadNumber(f"is a date or a time ({cell}), which is not a number")
        return exact_number(_typed_number(cell, mark) if isinstance(cell, str) else cell)
    except InvalidOperation:
        raise InvalidInput(f"{quoted(cell)} has too large an exponent") from None
    except BadNumber as error:
        raise InvalidInput(f"the value {error.cause}") from None


def _typed_number(cell: str, mark: str) -> object:
    if cell.lstrip().startswith("="):
        try:
            return compute(cell.lstrip()[1:].replace(mark, "."))
        except NotComputable:
            raise InvalidInput(f"the formula {quoted(cell)} is not plain arithmetic") from None
    sign, text, _, is_percent = taken_apart(cell)
    if text in _NO_LIMIT:
        return sign * math.inf
    match = _NUMBER[mark].fullmatch(text)
    if not match or not (match["whole"] or match["fraction"]):
        cause = f"with a decimal {MARK_NAMES[mark]}" if marks_that_fit(cell) and text[1:] else ""
        if re.fullmatch(r"\d+/\d+", text):
            cause = f"(for a fraction, type ={text})"
        raise InvalidInput(f"{quoted(cell)} is not a number {cause}".strip())
    whole = re.sub(r"\D", "", match["whole"])
    digits = f"{'-' * (sign < 0)}0{whole}.{match['fraction'] or ''}e{match['exponent'] or 0}"
    number = exact_number(Decimal(digits))
    return from_percent(number) if is_percent else number


def rough(cell: object, likelier_mark: str = ".") -> float:
    """A cell's number, for comparing; 0 for anything else, as in a spreadsheet's sum."""
    for mark in likelier_mark, ".,".replace(likelier_mark, ""):
        with suppress(InvalidInput, OverflowError):
            number = float(cell_to_value(cell, mark) or 0)
            return number if math.isfinite(number) else 0
    return 0


def added(one: Number | None, other: Number | None, sign: int = 1) -> Number | None:
    """Exactly, where None is an empty cell."""
    if not other:
        return other if one is None else one
    return exact_number(EXACT.fma(sign, Decimal(str(other)), Decimal(str(one or 0))))


def from_percent(number: Number) -> Number:
    return exact_number(Decimal(exact_number(number)).scaleb(-2, EXACT))
