"""Which numbers are taken literally, and the tolerance for all others."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array, exact_number
from treeflow.numbers.units import (
    SHORT_DIGITS,
    are_whole,
    distinct_cells,
    fractions_in,
    plain_places,
)

TOLERANCE = 1e-9  # relative; the specification says to what
GRACE = 1e-13  # a penalty may be counted as if its flow were this share of itself nearer its `at`
# A fraction of no more digits was typed. A computed share is so short only among 10^8 of them.
TYPED_DIGITS = 8
_SAMPLE = 16  # cells that show most measured data to be long at once


class Exactness(NamedTuple):
    """Which parts of an instance are taken literally."""

    bounds: bool
    costs: bool
    offset: bool
    penalties: bool = True

    @property
    def literal(self) -> bool:
        return all(self)


def _digits(value: object) -> int:
    """The significant digits of a fraction, and 0 for a whole number or for no limit."""
    number = exact_number(value, max_digits=10**6)
    return len(number.as_tuple().digits) if isinstance(number, Decimal) else 0


def is_short(value: object) -> bool:
    """Whether a number is an integer or has at most 15 significant digits."""
    return _digits(value) <= SHORT_DIGITS


def may_be_rounded(value: object) -> bool:
    """Whether a number has so many digits that it may stand for one with more."""
    return _digits(value) > TYPED_DIGITS


def short_places(values: Array) -> int | None:
    """Decimal places that spell all the numbers, or None if one of them is long."""
    if values.dtype == np.int64:
        return 0
    values = distinct_cells(values)
    if values.dtype == np.float64:
        if are_whole(values):
            return 0  # doubles only because some have no limit
        fractions = fractions_in(values.flat[:: values.size // _SAMPLE | 1]).tolist()
        if any(float(f"{x:.{SHORT_DIGITS}g}") != x for x in fractions):
            return None
    places, rest = plain_places(values)
    for fraction in rest:
        _, digits, exponent = Decimal(str(fraction)).as_tuple()
        if len(digits) > SHORT_DIGITS:
            return None
        places = max(places, -int(exponent))
    return places


def all_short(values: Array) -> bool:
    return short_places(values) is not None
