"""Arithmetic formulas, for cells whose result was never computed.

Numbers, references, + - * / ^ %, brackets, a few functions and IF with one comparison are known.
Whatever else a formula holds makes it `NotComputable`: it is never guessed at.
"""

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from treeflow.sheets.workbooks.sheet import column_index

_LONGEST = 8192  # characters, as in Excel
_MOST_BITS = 4096  # far beyond a double; longer fractions would only take time
_CANCELLED = Fraction(1, 2**48)  # a spreadsheet takes a sum this small beside its terms for 0
_CELL = r"(\$?)([A-Z]{1,3})(\$?)(\d{1,7})"
_TOKEN = re.compile(
    r"(?P<function>[A-Z]+)\("
    rf"|(?:(?P<sheet>'(?:[^']|''){{1,99}}'|[\w.]{{1,99}})!)?(?P<cells>{_CELL}(?::{_CELL})?)"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,3})?)"
    r"|<>|[<>]=|\S",
    re.IGNORECASE,
)


_COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class NotComputable(Exception):
    pass


class Area(NamedTuple):
    sheet: str | None  # None for the formula's own
    rows: range
    columns: range


def _round(number: Fraction, places: Fraction) -> Fraction:
    if abs(places) > 30:
        raise NotComputable
    unit = Fraction(10) ** -int(places)
    return math.floor(abs(number) / unit + Fraction(1, 2)) * unit * (1 if number > 0 else -1)


def _added(one: Fraction, other: Fraction) -> Fraction:
    """The terms may be rounded results of other cells, so a whole less its thirds is 0."""
    return Fraction() if abs(one + other) < abs(one) * _CANCELLED else one + other


def _raised(base: Fraction, exponent: Fraction) -> Fraction:
    if exponent.denominator == 1 and _bits(base) * abs(exponent) <= _MOST_BITS:
        return base ** int(exponent)
    return _fraction(math.pow(base, exponent))  # in doubles, which stay small


def _bits(number: Fraction) -> int:
    return max(map(int.bit_length, number.as_integer_ratio()))


_FUNCTIONS: dict[str, Callable[[list[Fraction]], Fraction]] = {
    "SUM": lambda values: reduce(_added, values, Fraction()),
    "AVERAGE": lambda values: sum(values, Fraction()) / len(values),
    "MIN": lambda values: min(values, default=Fraction()),
    "MAX": lambda values: max(values, default=Fraction()),
    "ABS": lambda values: abs(*values),
    "ROUND": lambda values: _round(*values),
}


def _no_cells(area: Area) -> Sequence[object]:
    raise NotComputable


def compute(
    text: str,
    cells_in: Callable[[Area], Sequence[object]] = _no_cells,
    shift: tuple[int, int] = (0, 0),
) -> object:
    """A float, or whatever a lone reference finds. `cells_in` leaves out the empty cells."""
    if len(text) > _LONGEST:
        raise NotComputable
    try:
        return _Parser(text, cells_in, shift).result()
    except (ArithmeticError, IndexError, RecursionError, TypeError, ValueError):
        raise NotComputable from None


def areas(text: str, shift: tuple[int, int]) -> Iterator[Area]:
    """The cells that a formula refers to, whether or not it can be computed."""
    for token in _TOKEN.finditer(text[:_LONGEST]):
        if token["cells"]:
            with suppress(NotComputable):
                yield _area(token, shift)


def only_adds(text: str) -> bool:
    """Whether a formula is a sum of other cells, or of their products, and so says nothing new."""
    text = re.sub(r"^SUBTOTAL\(\d+,", "SUM(", text)
    tokens = _TOKEN.finditer(text[:_LONGEST])
    signs = ("SUM(", "SUMPRODUCT(", "+", ",", ")")
    return bool(text) and all(token["cells"] or token[0].upper() in signs for token in tokens)


class _Parser:
    """Descends by precedence, and computes in fractions, so that 0.1*3 is 0.3."""

    def __init__(
        self, text: str, cells_in: Callable[[Area], Sequence[object]], shift: tuple[int, int]
    ) -> None:
        self._tokens = list(_TOKEN.finditer(text))[::-1]
        self._cells_in, self._shift = cells_in, shift

    def result(self) -> object:
        if len(self._tokens) == 1 and self._tokens[0]["cells"]:
            return self._cell(self._tokens[0])
        value = self._sum()
        if self._tokens:
            raise NotComputable
        return float(value)

    def _take(self, signs: str) -> str:
        found = self._tokens and self._tokens[-1][0] in signs
        return self._tokens.pop()[0] if found else ""

    def _sum(self) -> Fraction:
        value = self._product()
        while sign := self._take("+-"):
            value = _added(value, self._product() * (1 if sign == "+" else -1))
        return value

    def _product(self) -> Fraction:
        value = self._power()
        while sign := self._take("*/"):
            value = value * self._power() if sign == "*" else value / self._power()
            if _bits(value) > _MOST_BITS:
                raise NotComputable
        return value

    def _power(self) -> Fraction:
        value = self._signed()
        while self._take("^"):
            value = _raised(value, self._signed())
        return value

    def _signed(self) -> Fraction:
        if sign := self._take("+-"):  # in a spreadsheet this binds tighter than a power
            return self._signed() * (1 if sign == "+" else -1)
        value = self._operand()
        return value / 100 if self._take("%") else value

    def _operand(self) -> Fraction:
        token = self._tokens.pop()
        if token["number"]:
            return Fraction(token["number"])
        if token["cells"]:
            return _fraction(self._cell(token))
        if token[0] == "(":
            value = self._sum()
        elif token[0].upper() == "IF(":
            value = self._choice()
        elif function := _FUNCTIONS.get((token["function"] or "").upper()):
            values = self._argument()
            while self._take(","):
                values += self._argument()
            value = function(values)
        else:
            raise NotComputable
        if not self._take(")"):
            raise NotComputable
        return value

    def _choice(self) -> Fraction:
        left, compare = self._sum(), _COMPARISONS.get(self._tokens.pop()[0])
        if compare is None:
            raise NotComputable
        holds, values = compare(_added(left, -self._sum()), 0), []
        while self._take(","):
            values.append(self._sum())
        if_so, if_not = values
        return if_so if holds else if_not

    def _argument(self) -> list[Fraction]:
        if self._tokens[-1]["cells"] and self._tokens[-2][0] in ",)":
            cells = self._cells_in(_area(self._tokens.pop(), self._shift))
            return [_fraction(cell) for cell in cells if not isinstance(cell, str)]
        return [self._sum()]

    def _cell(self, token: re.Match[str]) -> object:
        if ":" in token["cells"]:
            raise NotComputable
        return next(iter(self._cells_in(_area(token, self._shift))), 0)


def _area(token: re.Match[str], shift: tuple[int, int]) -> Area:
    corners = re.findall(_CELL, token["cells"].upper())
    down, across = shift
    rows = [int(row) + (0 if fixed else down) for _, _, fixed, row in corners]
    columns = [column_index(name) + (0 if fixed else across) for fixed, name, _, _ in corners]
    if min(columns) < 0:
        raise NotComputable
    sheet = token["sheet"] and token["sheet"].strip("'").replace("''", "'")
    return Area(sheet, range(min(rows), max(rows) + 1), range(min(columns), max(columns) + 1))


def _fraction(value: object) -> Fraction:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise NotComputable
    return Fraction(str(value))
