"""Counts of how often each combination of three traits has been sent."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from treeflow.numbers.stored import Array

_MOST_TRAITS = 128
_WORTH = 1 << 20  # of a combination that is still empty; whole numbers keep runs repeatable


class Tally:
    """A trait may stand in a combination more than once, so single traits and pairs count too."""

    def __init__(self) -> None:
        self._number: dict[str, int] = {}
        self._counts = np.zeros(_MOST_TRAITS**3, np.int32)

    def add(self, traits: Sequence[str]) -> int:
        """Count an instance, and return how many empty combinations it fills."""
        cells = self._cells(traits)
        filled = np.count_nonzero(self._counts[cells] == 0)
        self._counts[cells] += 1
        return int(filled)

    def rarity(self, traits: Sequence[str]) -> int:
        """A mean and not a sum, or plain instances would always lose to those with everything."""
        cells = self._cells(traits)
        return int((_WORTH // (1 + self._counts[cells])).sum()) // len(cells)

    def _cells(self, traits: Sequence[str]) -> Array:
        numbers = [self._number.setdefault(trait, len(self._number)) for trait in traits]
        first, second, third = np.sort(numbers)[_triples(len(numbers))]
        return np.asarray((first * _MOST_TRAITS + second) * _MOST_TRAITS + third)


@cache
def _triples(count: int) -> Array:
    return np.array(list(combinations_with_replacement(range(count), 3))).T
