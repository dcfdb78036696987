"""Numbers as people type them: decimal commas, grouped digits, and words for no limit."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import BadNumber, Number, exact_number

_NO_LIMIT = {"inf", "infinity", "∞", "no limit", "unlimited"}
_TIDY = str.maketrans("\u00a0\u202f\u2009\u2007'’\u2212\u2013", "      --")
_TIDY |= {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # full-width forms
_NUMBER = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?:(?: \d{{3}})+|(?:\{other}\d{{2}})*(?:\{other}\d{{3}})+))"
        rf"(?:\{mark}(?P<fraction>\d*))?(?:e(?P<exponent>[+-]?\d+))?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
MARK_NAMES = {".": "point", ",": "comma"}


def _unsigned(text: str) -> tuple[int, str]:
    text = text.translate(_TIDY).strip().lower()
    if text.startswith("(") and text.endswith(")"):  # as accountants write a negative
        return -1, text[1:-1].strip()
    if text.endswith("-") and len(text) > 1:  # as some ledgers do
        return -1, text[:-1]
    return -1 if text.startswith("-") else 1, text[text.startswith(("+", "-")) :].lstrip()


def marks_that_fit(text: str) -> Iterable[str]:
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_unsigned(text)[1])]


def cell_to_number(cell: object, mark: str) -> Number:
    """The number in a cell that is not empty, where `mark` is the decimal mark."""
    try:
        if isinstance(cell, bool):
            raise BadNumber(f"is {str(cell).upper()}, which is not a number")
        if not isinstance(cell, str):
            return exact_number(cell)
        if len(cell) < 19 and cell.isascii() and cell.isdigit():
            return int(cell)
        sign, text = _unsigned(cell)
        if text in _NO_LIMIT:
            return sign * math.inf
        match = _NUMBER[mark].fullmatch(text)
        if not match or not (match["whole"] or match["fraction"]):
            cause = (
                f"with a decimal {MARK_NAMES[mark]}"
                if marks_that_fit(cell) and len(text) > 1
                else ""
            )
            raise InvalidInput(f"{quoted(cell)} is not a number {cause}".strip())
        whole = re.sub(r"\D", "", match["whole"])
        digits = f"{'-' * (sign < 0)}0{whole}.{match['fraction'] or ''}e{match['exponent'] or 0}"
        return exact_number(Decimal(digits))
    except InvalidOperation:
        raise InvalidInput(f"{quoted(cell)} has too large an exponent") from None
    except BadNumber as error:
        raise InvalidInput(f"the value {error.cause}") from None
