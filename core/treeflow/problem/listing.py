"""Which pairs an instance lists: finding one, the forest that they form, and the (n, q) view."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from treeflow.base.limits import refuse_dense_view
from treeflow.numbers.stored import Array, frozen, in_one_form, stored
from treeflow.numbers.units import decimal_places, from_units, to_units
from treeflow.problem import tree


class Listing:
    """Pair number i is (node[i], product[i]). Only the dense views take more than O(pairs + n)."""

    def __init__(self, parent: Array, q: int, node: Array, product: Array) -> None:
        self.parent, self.q, self.node, self.product = parent, q, node, product

    @classmethod
    def of_all(cls, parent: Array, q: int) -> "Listing":
        return cls(parent, q, *map(frozen, np.divmod(np.arange(len(parent) * q), q)))

    @cached_property
    def is_leaf(self) -> Array:
        """For each node."""
        return tree.leaf_mask(self.parent)

    def lists_the_same(self, other: "Listing") -> bool:
        mine, theirs = ((x.parent, x.node, x.product) for x in (self, other))
        return self is other or (self.q == other.q and all(map(np.array_equal, mine, theirs)))

    def repeat(self) -> tuple[int, int] | None:
        """The numbers of two pairs that are the same, if there are any."""
        keys = self.node * self.q + self.product
        if (keys[1:] > keys[:-1]).all():
            return None
        ordered = np.sort(keys)
        for key in ordered[1:][ordered[1:] == ordered[:-1]][:1]:
            first, second = np.flatnonzero(keys == key)[:2].tolist()
            return first, second
        return None

    @cached_property
    def _index(self) -> tuple[Array, Array]:
        """The keys in order and their pairs, each with one more entry that matches nothing."""
        keys = self.node * self.q + self.product
        order = np.argsort(keys, kind="stable")
        return np.append(keys[order], np.iinfo(np.int64).max), np.append(order, -1)

    def locate(self, node: Any, product: Any) -> Array:
        """The number of each pair, or -1 if it is not listed."""
        keys, pairs = self._index
        wanted = np.asarray(node, np.int64) * self.q + np.asarray(product, np.int64)
        at = keys.searchsorted(wanted)
        return np.where(keys[at] == wanted, pairs[at], -1)

    @cached_property
    def above(self) -> Array:
        """For each pair, the nearest listed one of its product above it, or -1."""
        # On one line, product after product, an inner pair spans the pairs that lie under it.
        start, stop = tree.stretches(self.parent)
        shift, inner = self.product * len(start), np.flatnonzero(~self.is_leaf[self.node])
        place = shift + start[self.node]
        opened = np.sort(place[inner]).searchsorted(place)
        ends = np.sort(shift[inner] + stop[self.node[inner]])
        depth = opened - ends.searchsorted(place, "right")
        # The nearest is the last to open of those that lie one level higher.
        level = len(inner) + 1
        rank = depth * level + opened
        inner = inner[np.argsort(rank[inner])]
        nearest = np.append(-1, inner)[rank[inner].searchsorted(rank - level)]
        return frozen(np.where(depth > 0, nearest, -1))

    def spread(self, values: Array, at_inner: float = 0) -> Array:
        """Flat values as an (n, q) array, with 0 for a closed pair."""
        refuse_dense_view(len(self.parent), self.q)
        inner = ~self.is_leaf
        if np.count_nonzero(inner[self.node]) == np.count_nonzero(inner) * self.q:
            at_inner = 0  # no pair takes it, so it must not widen the dtype
        values, default = in_one_form(values, stored(at_inner))
        dense = np.zeros((len(self.parent), self.q), values.dtype)
        if at_inner:
            dense[inner] = default
        dense[self.node, self.product] = values
        return frozen(dense)[:]

    def spread_flow(self, flow: Array, exact: bool) -> Array:
        """An unlisted inner pair carries the sum of what lies under it."""
        (flow,), restore = self.summable(exact, flow)
        dense = tree.sums_from_leaves(self.parent, self.spread(flow))
        dense[self.node, self.product] = flow
        return restore(dense)

    def spread_price(self, price: Array, total_price: Array, cost: Array, exact: bool) -> Array:
        """A closed pair gets the price on its bounds of 0 that completes the dense twin's proof."""
        (price, total_price, cost), restore = self.summable(exact, price, total_price, cost)
        dense = tree.sums_from_root(self.parent, self.spread(cost - price) - total_price[:, None])
        dense[~self.is_leaf] = 0
        dense[self.node, self.product] = price
        return restore(dense)

    def gather_price(self, price: Array, exact: bool) -> Array:
        """(n, q) prices as flat ones that prove the same.

        An unlisted inner pair can have a price only where nothing flows through it. The listed
        pairs under it then sit on lower bounds of 0 too, and the nearest ones take it over.
        """
        unlisted = np.repeat(~self.is_leaf[:, None], self.q, axis=1)
        unlisted[self.node, self.product] = False
        if not np.any(price[unlisted]):
            return price[self.node, self.product]
        (price,), restore = self.summable(exact, price)
        passed = tree.sums_from_root(self.parent, np.where(unlisted, price, 0))
        passed = np.append(passed[self.node, self.product], 0)
        return restore(price[self.node, self.product] + (passed[:-1] - passed[self.above]))

    def summable(self, exact: bool, *arrays: Array) -> tuple[list[Array], Callable[[Array], Array]]:
        """Stored arrays in a form that can be added over the tree, and the way back."""
        forms = {array.dtype.kind for array in arrays}
        if not exact and "f" in forms and "O" not in forms:
            return [array.astype(np.float64) for array in arrays], frozen
        places = decimal_places(*arrays)
        units = [to_units(array, places) for array in arrays]
        largest = max(abs(array).max(initial=0) for array in units)
        if any(x.dtype == object for x in units) or int(largest) * 3 * len(self.parent) >= 2**63:
            units = [array.astype(object) for array in units]
        return units, lambda sums: frozen(from_units(sums, places))
