"""Flows or prices in a form that can be added and compared a whole array at a time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.numbers.exactness import TOLERANCE, all_short
from treeflow.numbers.stored import Array, Number
from treeflow.numbers.units import (
    EXACT_POWERS,
    decimal_places,
    number_from_units,
    to_units,
)

_PARTS = round(1 / TOLERANCE)
_WHOLE = 1e15  # sums of whole doubles below this are exact
_DOUBLES = 1e290  # sums of doubles below this do not overflow
# Rounding leaves noise where there should be 0. That is small beside the largest number, and
# this many times smaller than the least one, since real data may span more than nine digits.
_BELOW_THE_LEAST = 1000


class Measure:
    """One unit for the `given` arrays of an instance and the `found` arrays of its solution.

    Exact numbers count a decimal unit: as doubles where no sum can round, else as Python integers.
    Inexact ones stay the doubles that they are. In each form `inf` is no limit.
    """

    def __init__(
        self, given: Sequence[Array], found: Sequence[Array], literal: bool, are_short: bool
    ) -> None:
        """`are_short` says whether the given ones are exact."""
        arrays = [*given, *found]
        self.exact = literal or (are_short and all(map(all_short, found)))
        size = sum(_size(values) for values in arrays)
        self._places = None if not self.exact and size < _DOUBLES else decimal_places(*arrays)
        self._in_doubles = self._places is None or (
            self._places <= EXACT_POWERS and size * 10.0**self._places < _WHOLE
        )
        self.zero_tolerance: Any = 0
        if not self.exact:
            sizes = np.abs(np.concatenate([self.count(values) for values in given]))
            sizes = sizes[(sizes > 0) & (sizes != math.inf)]
            largest = max(np.abs(self.count(values)).max(initial=0) for values in found)
            least = sizes.min() if sizes.size else largest
            self.zero_tolerance = min(
                self._part(largest, _PARTS), self._part(least, _BELOW_THE_LEAST)
            )

    def count(self, values: Array) -> Array:
        if not self._in_doubles:
            return to_units(values, self._places or 0).astype(object)
        doubles = values.astype(np.float64)
        return doubles if self._places is None else np.rint(doubles * 10.0**self._places)

    def slack(self, size: Any) -> Any:
        """How far a count of this finite size may be off."""
        return 0 if self.exact else self._part(abs(size), _PARTS) + self.zero_tolerance

    def room(self, flow: Array, bound: Array) -> Array:
        """Each bound less its flow, which is 0 where they are within the slack."""
        limit = np.where(is_free := bound == math.inf, 0, bound)
        room = limit - flow
        return np.where(is_free, math.inf, np.where(abs(room) <= self.slack(limit), 0, room))

    def number(self, count: Any) -> Number:
        if self._places is None or count == math.inf:
            return float(count)
        return number_from_units(int(count), self._places)

    def numbers(self, counts: Array) -> list[Number]:
        """`number` for each count, except that a float stands for its shortest spelling."""
        if not self._in_doubles:
            return list(map(self.number, counts.tolist()))
        doubles = counts / 10.0 ** (self._places or 0)
        numbers, whole = (
            doubles.astype(object),
            (np.abs(doubles) < _WHOLE) & (doubles == np.rint(doubles)),
        )
        numbers[whole] = doubles[whole].astype(np.int64)
        return list(numbers.tolist())

    def _part(self, size: Any, parts: int) -> Any:
        return size / parts if self._in_doubles else size // parts


def _size(values: Array) -> float:
    """The sum of the finite values' sizes, or `inf` if a double cannot hold one of them."""
    sizes = np.abs(values[(values != math.inf) & (values != 0)])
    if values.dtype == object and not all(1 / _DOUBLES < size < _DOUBLES for size in sizes):
        return math.inf
    with np.errstate(over="ignore"):
        return float(np.abs(sizes.astype(np.float64)).sum())
