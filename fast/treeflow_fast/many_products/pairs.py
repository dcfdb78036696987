"""A problem's pairs, flat and node by node, so that one set of kernels serves dense and sparse.

Each pair of an inner node has a *slot*, and each pair *feeds* a slot: that of its product's nearest
pair above, or else one that stands above the root. In a dense problem a node's pairs feed
consecutive slots, so no table is needed and loops over them are vectorised.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.problem import NO_LIMIT, Problem

_NO_TABLE = np.empty(0, np.uint32)


class SlottedPairs(NamedTuple):
    parent: Array
    total_lower: Array
    total_upper: Array
    lower: Array
    upper: Array
    cost: Array
    first: Array  # a node's pairs are first[node]:first[node + 1]
    own: Array  # for each node, the slot of its first pair; 0 for a leaf
    feeds: Array  # for each node, what `fed_slot` counts from
    link: Array  # for each pair of a sparse problem, the slot that it feeds
    products: int


class Listing(NamedTuple):
    """`pairs`, and the way back to the problem's own order."""

    problem: Problem
    pairs: SlottedPairs
    slots: int
    order: Array | None  # for each pair, its place in a sparse problem that is not sorted by node

    def flat(self, values: Array) -> Array:
        return values.ravel() if self.order is None else values[self.order]

    def as_given(self, values: Array) -> Array:
        if self.order is None:
            return values.reshape(self.problem.cost.shape)
        given = np.empty_like(values)
        given[self.order] = values
        return given

    def names(self, chosen: Array) -> list[tuple[int, int]]:
        """The node and the product of each chosen pair."""
        if self.problem.sparse:
            places = chosen if self.order is None else self.order[chosen]
            nodes, products = self.problem.node[places], self.problem.product[places]
        else:
            nodes, products = np.divmod(chosen, self.problem.cost.shape[1])
        return list(zip(nodes.tolist(), products.tolist(), strict=True))


def list_pairs(problem: Problem, run: Engine) -> Listing:
    n, count = len(problem.parent), problem.cost.size
    if 8 * (n + count) >= 2**32:  # arcs and padded cells are numbered in 32 bits
        raise MemoryError
    first, own, feeds = np.zeros(n + 1, np.uint32), np.zeros(n, np.uint32), np.empty(n, np.uint32)
    lower, upper, cost = problem.lower.ravel(), problem.upper.ravel(), problem.cost.ravel()
    link, order = _NO_TABLE, None
    if problem.sparse:
        link, places = np.empty((2, count), np.uint32)
        q = int(problem.product.max(initial=0)) + 1
        walk = _Walk(np.zeros(q, np.uint32), np.zeros(n, np.uint32), np.zeros(n, np.uint32))
        if not run(_sort_by_node)(problem.node, first, places):
            order = places
            lower, upper, cost = lower[order], upper[order], cost[order]
        slots = run(_link)(problem.parent, problem.product, places, first, own, link, walk)
        feeds = first[:-1]
    else:
        q = problem.cost.shape[1]
        slots = run(_number_dense)(problem.parent, q, first, own, feeds)
    totals = problem.parent, problem.total_lower, problem.total_upper
    pairs = SlottedPairs(*totals, lower, upper, cost, first, own, feeds, link, q)
    return Listing(problem, pairs, slots, order)


@kernel
def fed_slot(pairs: SlottedPairs, feeds: int, place: int) -> int:
    """The slot fed by a node's pair at this `place` among its pairs, given the node's `feeds`."""
    return i64(pairs.link[feeds + place]) if len(pairs.link) else feeds + place


@kernel
def above(pairs: SlottedPairs, feeds: int, count: int, by_slot: Array) -> int:
    """Where in `by_slot` the entries of the slots that a node's pairs feed lie side by side.

    It has `products` spare entries at its end, where those of a sparse problem are gathered.
    """
    if not len(pairs.link):
        return feeds
    spare = len(by_slot) - pairs.products
    for place in range(count):
        by_slot[spare + place] = by_slot[pairs.link[feeds + place]]
    return spare


@kernel
def add_above(
    pairs: SlottedPairs, feeds: int, count: int, values: Array, first: int, sums: Array
) -> None:
    """Add values[first:] to the slots that a node's pairs feed. Sums stop at NO_LIMIT."""
    if not len(pairs.link):
        for place in range(count):
            sums[feeds + place] = min(sums[feeds + place] + values[first + place], NO_LIMIT)
        return
    for place in range(count):
        slot = pairs.link[feeds + place]
        sums[slot] = min(sums[slot] + values[first + place], NO_LIMIT)


@kernel
def span(pairs: SlottedPairs, node: int) -> tuple[int, int, int]:
    """A node's first pair, its number of pairs, and its `feeds`."""
    first = i64(pairs.first[node])
    return first, i64(pairs.first[node + 1]) - first, i64(pairs.feeds[node])


@kernel
def _number_dense(parent: Array, q: int, first: Array, own: Array, feeds: Array) -> int:
    """Returns the number of slots. The first q stand above the root."""
    for node in range(1, len(parent)):
        own[parent[node]] = 1
    slots = q
    for node in range(len(parent)):
        first[node + 1], feeds[node] = (node + 1) * q, own[parent[node]] if node else 0
        if own[node]:
            own[node] = slots
            slots += q
    return slots


@kernel
def _sort_by_node(node: Array, first: Array, order: Array) -> bool:
    """A counting sort. Returns whether the pairs were in order already."""
    for pair in range(len(node)):
        first[node[pair]] += 1
    for index in range(1, len(first)):
        first[index] += first[index - 1]
    in_order = True
    for pair in range(len(node) - 1, -1, -1):
        place = i64(first[node[pair]]) - 1
        first[node[pair]], order[place] = place, pair
        in_order &= place == pair
    return in_order


class _Walk(NamedTuple):
    nearest: Array  # for each product, its last slot on the path from the root
    child: Array  # for each node, the next child to visit, or 0
    sibling: Array


@kernel
def _link(
    parent: Array, product: Array, order: Array, first: Array, own: Array, link: Array, walk: _Walk
) -> int:
    """Number the slots and fill `link`, in one depth-first walk. Returns the number of slots."""
    nearest, child, sibling = walk
    for node in range(len(parent) - 1, 0, -1):
        sibling[node], child[parent[node]] = child[parent[node]], node
    node, slots = 0, 1
    while node >= 0:
        own[node] = slots if child[node] else 0
        for pair in range(first[node], first[node + 1]):
            link[pair] = nearest[product[order[pair]]]
            if own[node]:
                nearest[product[order[pair]]] = slots
                slots += 1
        while node >= 0 and not child[node]:
            if own[node]:
                for pair in range(first[node], first[node + 1]):
                    nearest[product[order[pair]]] = link[pair]
            node = parent[node]
        if node >= 0:
            child[node], node = sibling[child[node]], i64(child[node])
    return slots
