"""An instance as one flat table, with a row for each flow that can be bounded.

An *arc* is a listed pair, or a node's total. A *chain* is a leaf's pair. It lies *under* its own
arc, the pairs of its product above it, and the totals of all nodes on its path. Each arc carries
the sum of the chains under it, so the chains' flows, the *plan*, say all there is.
"""

import math
from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from treeflow.numbers.stored import Array, frozen, joined
from treeflow.problem.forest import Forest, leaf_mask
from treeflow.problem.tree import stretches

Side: TypeAlias = Literal["lower", "upper"]
SIDES: tuple[Side, ...] = get_args(Side)
TOTAL = -1  # in place of a product
_LAYOUT = ("node", "product", "is_leaf", "is_chain", "_forest", "_index")


class Bound(NamedTuple):
    """One bound of an instance, by position. `product` is None for the node's total."""

    node: int
    product: int | None
    side: Side

    @property
    def cell(self) -> tuple[int, int]:
        """Its index in an (n, q + 1) array whose last column is for the totals."""
        return self.node, TOTAL if self.product is None else self.product


class Arcs:
    """The first `pairs` arcs are the pairs, as they were listed, and the n totals follow.

    `listed` has their nodes and products, or is None where all are listed, node by node. `fields`
    holds the instance's arrays as it stores them. The columns are built when first read.
    """

    def __init__(
        self, parent: Array, q: int, listed: tuple[Array, Array] | None, fields: Mapping[str, Array]
    ) -> None:
        self.parent, self.n, self.q = parent, len(parent), q
        self.listed, self.fields = listed, fields
        self.shape = (self.n, q) if listed is None else listed[0].shape  # of a field of the pairs
        self.pairs = math.prod(self.shape)

    def __len__(self) -> int:
        return self.pairs + self.n

    @cached_property
    def node(self) -> Array:
        nodes = np.arange(self.n)
        return frozen(np.append(self.listed[0] if self.listed else nodes.repeat(self.q), nodes))

    @cached_property
    def product(self) -> Array:
        own = self.listed[1] if self.listed else np.tile(np.arange(self.q), self.n)
        return frozen(np.append(own, np.full(self.n, TOTAL)))

    @cached_property
    def lower(self) -> Array:
        return frozen(joined(self.fields["lower"].reshape(-1), self.fields["total_lower"]))

    @cached_property
    def upper(self) -> Array:
        return frozen(joined(self.fields["upper"].reshape(-1), self.fields["total_upper"]))

    @cached_property
    def cost(self) -> Array:
        cost = self.fields["cost"]
        return frozen(np.append(cost, np.zeros(self.n, cost.dtype)))

    @cached_property
    def is_leaf(self) -> Array:
        """For each node."""
        return frozen(leaf_mask(self.parent))

    @cached_property
    def is_chain(self) -> Array:
        return frozen(np.append(self.is_leaf[self.node[: self.pairs]], np.zeros(self.n, bool)))

    @property
    def above(self) -> Array:
        """For a pair, the nearest listed one of its product above it; for a total, its parent's.
        It is -1 where there is none."""
        is_root = self.parent < 0
        if self.listed:
            of_pairs = self._nearest_listed(*self.listed)
        else:
            of_pairs = self.parent[:, None] * self.q + np.arange(self.q)
            of_pairs[is_root] = -1
        return np.append(of_pairs, np.where(is_root, -1, self.pairs + self.parent))

    def with_columns(self, **columns: Array) -> "Arcs":
        """The same arcs with another `cost`, `lower` or `upper`. A total may then have a cost."""
        other = copy(self)
        other.__dict__.update(columns)
        return other

    def inherit_layout(self, other: "Arcs") -> None:
        """Take over what `other`, which lists the same arcs, has worked out about them."""
        self.__dict__.update({name: x for name, x in vars(other).items() if name in _LAYOUT})

    def on_chains(self, flow: Array) -> Array:
        """0 on all other arcs. A product with the mask would round a long `Decimal`."""
        return np.where(self.is_chain[: len(flow)], flow, 0)

    def carried(self, flow: Array) -> Array:
        """For each arc, the sum of the chains under it. Of `flow`, only the chains are read."""
        plan = np.zeros(len(self), flow.dtype)
        np.copyto(plan[: self.pairs], flow[: self.pairs], where=self.is_chain[: self.pairs])
        np.add.at(plan[self.pairs :], self.node[: self.pairs], plan[: self.pairs])
        return self._forest.from_leaves(plan)

    def along(self, values: Array, combine: np.ufunc = np.add, neutral: Any = 0) -> Array:
        """For each chain, the values of the arcs that it lies under, combined.

        It has an entry for each arc, but those of the others mean nothing.
        """
        sums = self._forest.from_root(values, combine, neutral)
        return np.asarray(combine(sums, sums[self.pairs :][self.node], out=sums))

    def find(self, node: Any, product: Any) -> Array:
        """The arc of each node and product or `TOTAL`, or -1 for a pair that is not listed."""
        node, product = np.asarray(node, np.int64), np.asarray(product, np.int64)
        pair = node * self.q + product
        if self.listed:
            keys, pairs = self._index
            at = keys.searchsorted(pair)
            pair = np.where(keys[at] == pair, pairs[at], -1)
        return np.asarray(np.where(product == TOTAL, self.pairs + node, pair))

    def of(self, bounds: Iterable[Bound]) -> Array:
        """`find` for each bound."""
        node, product = np.array([bound.cell for bound in bounds], np.int64).reshape(-1, 2).T
        return self.find(node, product)

    def bound(self, arc: int, side: Side) -> Bound:
        product = int(self.product[arc])
        return Bound(int(self.node[arc]), None if product == TOTAL else product, side)

    def bounds(self, arcs: Array, side: Side) -> list[Bound]:
        """`bound` for each arc, node by node, with each node's total last."""
        order = np.lexsort((self.product[arcs] % (self.q + 1), self.node[arcs]))
        return [self.bound(arc, side) for arc in arcs[order].tolist()]

    def lists_the_same(self, other: "Arcs") -> bool:
        if self.shape != other.shape or self.q != other.q:
            return False
        mine, theirs = ((x.parent, *(x.listed or ())) for x in (self, other))
        return self is other or all(map(np.array_equal, mine, theirs))

    @cached_property
    def _forest(self) -> Forest:
        return Forest(self.above)

    @cached_property
    def _index(self) -> tuple[Array, Array]:
        """The pairs' keys in order and their arcs, each with a last entry that matches nothing."""
        keys = (self.node * self.q + self.product)[: self.pairs]
        order = np.argsort(keys, kind="stable")
        return np.append(keys[order], np.iinfo(np.int64).max), np.append(order, -1)

    def _nearest_listed(self, node: Array, product: Array) -> Array:
        # On one line, product after product, an inner pair spans the pairs that lie under it.
        start, stop = stretches(self.parent)
        shift, inner = product * self.n, np.flatnonzero(~self.is_leaf[node])
        place = shift + start[node]
        opened = np.sort(place[inner]).searchsorted(place)
        ends = np.sort(shift[inner] + stop[node[inner]])
        depth = opened - ends.searchsorted(place, "right")
        # The nearest is the last to open of those that lie one level higher.
        level = len(inner) + 1
        rank = depth * level + opened
        inner = inner[np.argsort(rank[inner])]
        nearest = np.append(-1, inner)[rank[inner].searchsorted(rank - level)]
        return np.where(depth > 0, nearest, -1)


def first_repeat(node: Array, product: Array, q: int) -> tuple[int, int] | None:
    """The positions of two pairs that are the same, if there are any."""
    keys = node * q + product
    if (keys[1:] > keys[:-1]).all():
        return None
    ordered = np.sort(keys)
    for key in ordered[1:][ordered[1:] == ordered[:-1]][:1]:
        first, second = np.flatnonzero(keys == key)[:2].tolist()
        return first, second
    return None
