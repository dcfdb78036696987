"""Numbers as people type them: decimal commas, grouped digits, signs of money, words for none."""

import math
import re
from datetime import date, time, timedelta
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import NamedTuple

from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import EXACT, BadNumber, Number, exact_number
from treeflow.numbers.units import SHORT_DIGITS
from treeflow.sheets.workbooks.formulas import NotComputable, compute
from treeflow.sheets.workbooks.sheet import Unreadable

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
MARK_NAMES = {".": "point", ",": "comma"}


class Typed(NamedTuple):
    """A typed number, taken apart."""

    sign: int
    digits: str
    currency: str
    is_percent: bool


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
    return isinstance(cell, str) and len(cell) < 20 and not taken_apart(cell).sign


def looks_like_number(cell: object) -> bool:
    """Whether a cell that is not empty was meant as a number, even one that cannot be read."""
    if not isinstance(cell, str):
        return isinstance(cell, Real | Decimal | Unreadable) and not isinstance(cell, bool)
    sign, digits, _, _ = taken_apart(cell[:100])
    is_number = any(map(str.isdigit, digits)) and bool(marks_that_fit(cell[:100]))
    return not sign or is_number or digits in _NO_LIMIT or bool(_NUMBER_AND_UNIT.fullmatch(digits))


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


def from_percent(number: Number) -> Number:
    return exact_number(Decimal(exact_number(number)).scaleb(-2, EXACT))
