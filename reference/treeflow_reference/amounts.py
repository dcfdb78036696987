"""Whole numbers of any size, with `math.inf` for no limit."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

from treeflow.numbers.stored import Number
from treeflow.numbers.units import number_from_units

Limit: TypeAlias = Any  # an int, or math.inf


def total(amounts: Iterable[Limit]) -> Limit:
    """A sum that never adds `inf` to an integer, which fails beyond the range of floats."""
    result = 0
    for amount in amounts:
        if amount == math.inf:
            return math.inf
        result += amount
    return result


def beyond_need(bounds: Iterable[Limit]) -> int:
    """More than any arc carries in some optimum: a vertex's flows are signed sums of bounds."""
    return 1 + int(sum(bound for bound in bounds if bound != math.inf))


def in_own_units(amount: Limit, places: int) -> Number:
    return amount if amount == math.inf else number_from_units(amount, places)
