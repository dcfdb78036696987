"""The circulation, without the paper's copies of the leaves and without bounds that cannot bind.

Flow runs from a hub down the tree of totals, across a *cell* (a leaf's pair), and up that product's
tree back to the hub. A total or an inner pair whose bounds follow from those below it needs no arc,
so its node merges with the one above. Each cell bears the cost of its whole chain.

    node 0 is the hub; 1 to `totals` are totals; the rest are inner pairs
    each node but the hub has one *tree arc*, to or from the earlier node `up`
    an arc's reduced cost, and so its price, is its cost + its tail's potential - its head's

A *junction* is a node of the tree that has an arc for its total and for every product. The crash
start does better on those, so a node that is nearly one keeps its few needless arcs.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Bound
from treeflow.problem.solution import Ray
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.pairs import Listing, SlottedPairs, add_above, fed_slot, span
from treeflow_fast.problem import (
    COST_ROOM,
    FLOW_ROOM,
    NO_LIMIT,
    Conflict,
    CostsTooWide,
    FlowsTooWide,
)

_NEARLY_ALL = 0.75  # of a node's products
_LOW_BITS = 31  # sums are kept in two parts, which cannot overflow and are still vectorised
_LOW_MASK = 2**_LOW_BITS - 1


class ReducedNetwork(NamedTuple):
    up: Array
    lower: Array  # for each node, the bounds of its tree arc
    upper: Array
    of_node: Array  # for each node of the tree, the node that carries its total
    of_slot: Array
    path_cost: Array  # for each slot, the cost from there to the root; then spare entries
    totals: int
    junctions: Array  # for each, the nodes of its total and of its first product
    products: int
    is_short: bool  # the reduced bounds already show that there is no flow


class _BoundSums(NamedTuple):
    """Reduced bounds (3.5), which stop at NO_LIMIT: first for the slots, then for the totals."""

    least: Array
    most: Array


def build_network(listing: Listing, run: Engine) -> ReducedNetwork | Conflict | Ray:
    """In O(pairs). Crossed bounds and rays are found on the way."""
    pairs, slots, n = listing.pairs, listing.slots, len(listing.pairs.parent)
    sums = _BoundSums(np.zeros(slots + n, np.int64), np.zeros(slots + n, np.int64))
    of_node, of_slot = np.zeros(n, np.uint32), np.zeros(slots, np.uint32)
    found = run(_mark_binding)(pairs, sums, of_node, of_slot)
    totals, inner_pairs, junction_count, need, is_short = found
    if is_short and (crossed := _crossed_bounds(listing)):
        return crossed
    if need > FLOW_ROOM:
        raise FlowsTooWide
    nodes = 1 + totals + inner_pairs
    bounds = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    path_cost = np.zeros(slots + pairs.products, np.int64)
    up, junctions = np.zeros(nodes, np.uint32), np.empty((junction_count, 2), np.uint32)
    network = ReducedNetwork(
        up, *bounds, of_node, of_slot, path_cost, totals, junctions, pairs.products, is_short
    )
    dearest, ray = run(_connect)(pairs, network, np.zeros(nodes, np.bool_))
    if dearest > COST_ROOM:
        raise CostsTooWide
    return network if ray < 0 else Ray(*listing.names(np.array([ray]))[0])


def _crossed_bounds(listing: Listing) -> Conflict:
    pairs = listing.pairs
    crossed: list[tuple[int, int | None]] = [
        *listing.names(np.flatnonzero(pairs.lower > pairs.upper)[:1]),
        *((int(node), None) for node in np.flatnonzero(pairs.total_lower > pairs.total_upper)[:1]),
    ]
    return [Bound(*crossed[0], "lower"), Bound(*crossed[0], "upper")] if crossed else []


@kernel
def price_slots(network: ReducedNetwork, potential: Array, by_slot: Array) -> None:
    """A cell's price is then its cost + its tail's potential + the entry of the slot it feeds."""
    for slot in range(len(network.of_slot)):
        by_slot[slot] = network.path_cost[slot] - potential[network.of_slot[slot]]


@kernel
def _mark_binding(
    pairs: SlottedPairs, sums: _BoundSums, of_node: Array, of_slot: Array
) -> tuple[int, int, int, int, bool]:
    """Mark the totals and the inner pairs that need an arc, from the last node up.

    Until a node's turn, its entries in `sums` add up its children's. Returns the numbers of marks
    and of junctions, a bound on the least flow, and whether any reduced bounds cross.
    """
    parent, total_lower, total_upper, lower, upper, _, _, own, _, _, q = pairs
    least, most = sums
    totals = inner_pairs = junctions = need = room = gaps = 0
    for node in range(len(parent) - 1, -1, -1):
        first, count, feeds = span(pairs, node)
        slot, total, binding = i64(own[node]), len(of_slot) + node, 0
        if slot:
            for place in range(count):
                low, high, at = lower[first + place], upper[first + place], slot + place
                binds = (low > least[at]) | (high < most[at])
                least[at], most[at], of_slot[at] = max(least[at], low), min(most[at], high), binds
                binding, gaps = binding + binds, gaps | (most[at] - least[at])
            need, room = least[total], most[total]
        else:
            need, room, gap = _add_up(lower, upper, first, count)
            gaps |= gap
        start = slot if slot else first
        add_above(pairs, feeds, count, least if slot else lower, start, least)
        add_above(pairs, feeds, count, most if slot else upper, start, most)
        low, high = total_lower[node], total_upper[node]
        binds = (low > need) | (high < room)
        if binds and count == q and binding > _NEARLY_ALL * q:
            of_slot[slot : slot + q], binding, junctions = 1, q, junctions + 1
        need, room, of_node[node] = max(need, low), min(room, high), binds
        totals, inner_pairs, gaps = totals + binds, inner_pairs + binding, gaps | (room - need)
        if node:
            above = len(of_slot) + parent[node]
            least[above] = min(least[above] + need, NO_LIMIT)
            most[above] = min(most[above] + room, NO_LIMIT)
    above_root = 1 if len(pairs.link) else q
    products_need, products_room, _ = _add_up(least, most, 0, above_root)
    need, room = max(need, products_need), min(room, products_room)
    return totals, inner_pairs, junctions, need, gaps < 0 or need > room


@kernel
def _add_up(lower: Array, upper: Array, first: int, count: int) -> tuple[int, int, int]:
    """The sums of some bounds, and a number that is negative if any of them cross."""
    need_high = need_low = room_high = room_low = gaps = 0
    for pair in range(first, first + count):
        low, high = lower[pair], upper[pair]
        need_high, need_low = need_high + (low >> _LOW_BITS), need_low + (low & _LOW_MASK)
        room_high, room_low = room_high + (high >> _LOW_BITS), room_low + (high & _LOW_MASK)
        gaps |= high - low
    return _joined(need_high, need_low), _joined(room_high, room_low), gaps


@kernel
def _joined(high: int, low: int) -> int:
    return min((min(high, NO_LIMIT >> _LOW_BITS) << _LOW_BITS) + low, NO_LIMIT)


@kernel
def _connect(pairs: SlottedPairs, network: ReducedNetwork, limited: Array) -> tuple[int, int]:
    """Turn the marks in `of_node` and `of_slot` into nodes, from the root down.

    `limited` marks the nodes with an upper bound on their way to the hub. Returns the greatest size
    of a path's cost, at once if it passes COST_ROOM, and a cell that is a ray, or -1.
    """
    parent, total_lower, total_upper, lower, upper, cost, _, own, _, _, q = pairs
    up, _, _, of_node, of_slot, path_cost, totals, junctions, _, _ = network
    last_total, last_pair, last_twin, dearest = 0, totals, 0, 0
    for node in range(len(parent)):
        carrier = i64(of_node[parent[node]]) if node else 0
        binds, before = of_node[node], last_pair
        if binds:
            last_total += 1
            up[last_total], limited[last_total] = carrier, limited[carrier]
            _bound(network, limited, last_total, total_lower[node], total_upper[node])
            carrier = last_total
        of_node[node] = carrier
        first, count, feeds = span(pairs, node)
        if own[node]:
            for place in range(count):
                pair, slot = first + place, i64(own[node]) + place
                fed = fed_slot(pairs, feeds, place)
                carrier = i64(of_slot[fed])
                if of_slot[slot]:
                    last_pair += 1
                    up[last_pair], limited[last_pair] = carrier, limited[carrier]
                    _bound(network, limited, last_pair, lower[pair], upper[pair])
                    carrier = last_pair
                of_slot[slot], path_cost[slot] = carrier, path_cost[fed] + cost[pair]
                dearest = max(dearest, abs(path_cost[slot]))
            if dearest > COST_ROOM:
                break
            if binds and last_pair - before == q:
                junctions[last_twin, 0], junctions[last_twin, 1] = last_total, before + 1
                last_twin += 1
        elif not limited[carrier]:
            for place in range(count):
                pair, fed = first + place, fed_slot(pairs, feeds, place)
                unlimited = upper[pair] == NO_LIMIT and not limited[of_slot[fed]]
                if unlimited and cost[pair] + path_cost[fed] < 0:
                    return dearest, pair
    return dearest, -1


@kernel
def _bound(network: ReducedNetwork, limited: Array, node: int, lower: int, upper: int) -> None:
    network.lower[node], network.upper[node] = lower, upper
    limited[node] |= upper < NO_LIMIT
