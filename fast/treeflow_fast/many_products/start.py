"""Where the simplex starts: from nothing, the cheapest cells, an optimum or a crash start."""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array, greatest, least
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.network import ReducedNetwork
from treeflow_fast.many_products.pairs import Listing, SlottedPairs, span
from treeflow_fast.problem import Optimum, Problem

FARTHEST = 2**55  # for a first potential, so that it leaves the simplex room to move
# A small change moves prices by about their spacing near 0. So their error radius is the size
# within which there is one for every few nodes, or else this part of all, as judged from a sample.
_NODES_PER_PRICE, _MOST_IN_RADIUS, _SAMPLE = 3, 1 / 12, 511
_ROUNDING = 2**-20  # of that radius: prices from doubles are tied only so closely


class Start(NamedTuple):
    """Any values will do. The simplex overwrites both arrays."""

    potential: Array  # for each node of the network
    flow: Array  # for each pair
    radius: int  # how far off the potentials may be
    tolerance: int  # an arc priced within this of 0 probably belongs to the basis
    is_tied: bool = False  # far more arcs than that are, so they may be tied exactly


def from_nothing(pairs: SlottedPairs, network: ReducedNetwork) -> Start:
    dearest = sum(max(int(greatest(x)), -int(least(x))) for x in (pairs.cost, network.path_cost))
    potential, flow = np.zeros(len(network.up), np.int64), np.zeros(len(pairs.cost), np.int64)
    return Start(potential, flow, min(dearest, FARTHEST), 0)


def from_cheapest_cells(problem: Problem, network: ReducedNetwork) -> Start:
    """For a dense star: each leaf's potential ties its cheapest cells."""
    potential = np.zeros_like(network.lower)
    potential[network.of_node[1:]] = -problem.cost[1:].min(axis=1).clip(-FARTHEST, FARTHEST)
    potential[0] = 0
    return Start(potential, np.zeros(problem.cost.size, np.int64), 0, 0)


def from_optimum(listing: Listing, network: ReducedNetwork, earlier: Optimum, run: Engine) -> Start:
    price, potential = listing.flat(earlier.price), np.zeros_like(network.lower)
    run(_add_up_prices)(listing.pairs, network, price, earlier.total_price, potential)
    sizes = np.sort(np.abs(price[:: len(price) // _SAMPLE | 1]))
    sizes = sizes[sizes > 0]
    part = min(len(potential) / (_NODES_PER_PRICE * len(price) + 1), _MOST_IN_RADIUS)
    radius = min(int(sizes[int(part * len(sizes))]), FARTHEST) if len(sizes) else 0
    return Start(potential, listing.flat(earlier.flow).copy(), radius, int(radius * _ROUNDING))


@kernel
def _add_up_prices(
    pairs: SlottedPairs, network: ReducedNetwork, price: Array, total_price: Array, potential: Array
) -> None:
    """Nodes are numbered in the order of their own totals and pairs, so each is met there first."""
    last_total, last_pair = 0, network.totals
    for node in range(len(pairs.parent)):
        if network.of_node[node] > last_total:
            last_total += 1
            potential[last_total] = -total_price[node]
        first, count, _ = span(pairs, node)
        for place in range(count if pairs.own[node] else 0):
            if network.of_slot[i64(pairs.own[node]) + place] > last_pair:
                last_pair += 1
                potential[last_pair] = price[first + place]
    for node in range(1, len(potential)):
        potential[node] = within_reach(potential[node] + potential[network.up[node]])


@kernel
def within_reach(potential: int) -> int:
    return max(min(potential, FARTHEST), -FARTHEST)
