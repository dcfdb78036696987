"""Sums along the paths and over the subtrees of a forest. The checker rests on these two."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from treeflow.numbers.stored import Array


def leaf_mask(parent: Array) -> Array:
    leaf = np.ones(len(parent) + 1, bool)
    leaf[parent] = False  # a root's -1 lands on the spare cell
    return leaf[:-1]


class Forest:
    """`parent` is -1 at each root. Values may be rows, of any dtype that can be added.

    Inner nodes get a slot each, and one spare slot stands above the roots. Each round doubles the
    stretch of path that a slot has seen, so a sum takes O(leaves + inner nodes × log depth).
    """

    def __init__(self, parent: Array) -> None:
        self.inner = np.flatnonzero(~leaf_mask(parent))
        self.spare = len(self.inner)
        slot = np.full(len(parent) + 1, self.spare)
        slot[self.inner] = np.arange(self.spare)
        self.slot_above = slot[parent]

    def from_root(self, values: Array, combine: np.ufunc = np.add, neutral: Any = 0) -> Array:
        """For each node, the values on its path combined, its own included."""
        seen = np.full((self.spare + 1, *values.shape[1:]), neutral, values.dtype)
        seen[:-1] = values[self.inner]
        for ancestor in self._ancestors():
            seen = combine(seen, seen[ancestor])
        result = seen[self.slot_above]
        return np.asarray(combine(result, values, out=result))

    def from_leaves(self, values: Array) -> Array:
        """For each node, the sum of the values at the leaves below it."""
        sums, seen = values.copy(), np.zeros((self.spare + 1, *values.shape[1:]), values.dtype)
        sums[self.inner] = 0
        np.add.at(seen, self.slot_above, sums)
        for ancestor in self._ancestors():
            seen[-1] = 0
            np.add.at(seen, ancestor, seen.copy())
        sums[self.inner] = seen[:-1]
        return sums

    def _ancestors(self) -> Iterator[Array]:
        """For each slot, the one that is 1 step above it, then 2, 4, 8 and so on."""
        ancestor = np.append(self.slot_above[self.inner], self.spare)
        while ancestor.min() < self.spare:
            yield ancestor
            ancestor = ancestor[ancestor]
