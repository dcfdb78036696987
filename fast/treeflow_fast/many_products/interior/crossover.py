"""From the network to the central path, and from its end to a start for the simplex.

The crash start moves prices only a few costs' worth, but along a deep spine they add up to
thousands of times that. This method does not mind, and takes O(q²) for each node in each of a few
dozen iterations.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products import tuning
from treeflow_fast.many_products.interior.central_path import follow, new_path
from treeflow_fast.many_products.interior.laplacian import (
    MOST_LINKS,
    new_elimination,
    potentials_in,
)
from treeflow_fast.many_products.network import ReducedNetwork
from treeflow_fast.many_products.pairs import Listing, SlottedPairs
from treeflow_fast.many_products.start import FARTHEST, Start

# In the path's units:
_GIVE = 1e-6  # each bound is widened by this, so that some flow lies strictly within them all
_RADIUS = 1e-4  # of the last potentials
_ROUND_UP_FROM = 0.618  # prices that tie two optima often end in a half or a third


class _Circuit(NamedTuple):
    """The tree arcs, each in its node's place, and then the cells."""

    tail: Array
    head: Array
    lower: Array
    upper: Array
    cost: Array
    arc_at: Array  # see `Elimination`


def expected_steps(pairs: SlottedPairs, network: ReducedNetwork) -> float:
    columns = pairs.products + 1
    links = columns * (len(network.up) + len(pairs.parent))
    if links > MOST_LINKS * len(pairs.cost) or len(pairs.parent) == 1:  # a leaf needs a parent
        return math.inf
    per_link = tuning.LINK_STEPS + tuning.FRONT_STEPS * columns
    steps = tuning.PAIR_STEPS * len(pairs.cost) + per_link * links
    return tuning.ITERATIONS * (steps + tuning.PYTHON_STEPS)


def interior_start(
    listing: Listing, network: ReducedNetwork, run: Engine, pause: Callable[[], None]
) -> Start | None:
    """None if the path leads nowhere, as when there is no flow. It pauses in each iteration."""
    pairs, nodes = listing.pairs, len(network.up)
    is_cell = np.repeat(pairs.own == 0, np.diff(pairs.first))
    tail, head, lower, upper, cost, arc_at = _circuit(listing, network, is_cell)

    def supply(flow: Array) -> Array:
        return np.bincount(head, flow, nodes) - np.bincount(tail, flow, nodes)

    flow_unit, cost_unit = _typical(np.append(supply(lower), upper - lower)), _typical(cost)
    width, floor = (upper - lower) / flow_unit + 2 * _GIVE, lower / flow_unit - _GIVE
    if width.min() <= 0:
        return None
    path = new_path(tail, head, cost / cost_unit, width, supply(floor), np.zeros(len(cost)))
    system = new_elimination(pairs.parent, pairs.own == 0, arc_at, nodes)
    if not follow(path, partial(potentials_in, system, run), run, pause):
        return None
    amount, room, on_lower, on_upper = path.point
    potential = np.floor(path.potential * cost_unit + (1 - _ROUND_UP_FROM))
    potential = potential.clip(-FARTHEST, FARTHEST).astype(np.int64)
    run(_tie_free_arcs)(network.up, (amount > on_lower) & (room > on_upper), potential)
    flow = np.zeros_like(pairs.cost)
    above_lower = np.rint((amount - _GIVE) * flow_unit).clip(0, upper - lower)
    flow[is_cell] = (lower + above_lower.astype(np.int64))[nodes:]
    radius = min(int(_RADIUS * cost_unit), FARTHEST)
    return Start(potential, flow, radius, radius)


def _circuit(listing: Listing, network: ReducedNetwork, is_cell: Array) -> _Circuit:
    pairs, own = listing.pairs, np.arange(len(network.up), dtype=np.uint32)
    node = np.repeat(np.arange(len(pairs.parent)), np.diff(pairs.first))
    place = product = np.arange(len(node)) - pairs.first[node]
    fed = pairs.feeds[node] + place
    if listing.problem.sparse:
        product, fed = listing.flat(listing.problem.product), pairs.link
    arc = network.of_slot[(pairs.own[node] + place) * ~is_cell]
    arc[arc == network.of_slot[fed]] = 0  # merged with the pair above
    arc[is_cell] = len(own) + np.arange(np.count_nonzero(is_cell))
    arc_at = np.zeros((len(pairs.parent), 1 + pairs.products), np.uint32)
    arc_at[node, 1 + product] = arc
    carrier_above = np.append(0, network.of_node[pairs.parent[1:]])
    arc_at[:, 0] = network.of_node * (network.of_node != carrier_above)
    is_total, fed = own <= network.totals, fed[is_cell]
    return _Circuit(
        np.append(np.where(is_total, network.up, own), network.of_node[node[is_cell]]),
        np.append(np.where(is_total, own, network.up), network.of_slot[fed]),
        np.append(network.lower, pairs.lower[is_cell]),
        np.append(network.upper, pairs.upper[is_cell]),
        np.append(np.zeros_like(network.lower), pairs.cost[is_cell] + network.path_cost[fed]),
        arc_at,
    )


def _typical(values: Array) -> float:
    """A size that neither zeros nor vast numbers sway, and small rather than large."""
    sizes = np.abs(values[values != 0])
    return float(np.quantile(sizes, 0.25)) if len(sizes) else 1.0


@kernel
def _tie_free_arcs(up: Array, is_free: Array, potential: Array) -> None:
    for node in range(1, len(up)):
        if is_free[node]:
            potential[node] = potential[up[node]]
