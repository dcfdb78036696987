"""Exact sums and products of the numbers that reports show. A float means its spelling."""

from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache, reduce

from treeflow.numbers.stored import EXACT, Number, exact_number

_ANY_SIZE = 10**6


def exact(value: object) -> Number:
    return value if type(value) is int else exact_number(value, _ANY_SIZE)


def exact_sum(values: Iterable[object]) -> Number:
    numbers = list(values)
    if all(type(number) is int for number in numbers):
        return sum(numbers)  # type: ignore[arg-type]
    return exact(reduce(EXACT.add, map(_decimal, numbers)))


def exact_difference(one: Number, other: Number) -> Number:
    return exact(EXACT.subtract(_decimal(one), _decimal(other)))


def exact_product(one: Number, other: Number) -> Number:
    if type(one) is int and type(other) is int:
        return one * other
    return EXACT.multiply(_decimal(one), _decimal(other))


def share(part: Number, whole: Number) -> float:
    """A ratio for the eye, of numbers that may be too large for doubles."""
    try:
        return float(part) / float(whole)
    except (OverflowError, ZeroDivisionError):
        return float(_decimal(part) / _decimal(whole)) if whole else 0.0


@lru_cache(maxsize=4096, typed=True)  # prices repeat, and spelling a float is slow
def _decimal(value: object) -> Decimal:
    return Decimal(value) if isinstance(value, int | Decimal) else Decimal(str(value))
