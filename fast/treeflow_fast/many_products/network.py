"""The compact circulation: the paper's network without the copies of the leaves.

Flow runs from a hub down the tree of totals, across from a leaf to its parent's copy for one
product, and up that product's tree back to the hub. The arcs across are the *cells*.

    nodes   0 is the hub; 1 + i is the total of tree node i; then q copies for each row
    arcs    arc v joins node v to the next node towards the hub; then come the cells
    halves  2·arc points along the arc and 2·arc + 1 against it, so `half ^ 1` is the opposite one

Most cells end at a bound and never matter. A cell rests outside the network, with a fixed flow,
until its reduced cost comes near 0; `cells.py` admits it then.

Each method keeps the optimality conditions (no half with room has a negative reduced cost) and
works the nodes' excesses down to 0.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.common.layout import Layout
from treeflow_fast.common.reduced_bounds import Reduced
from treeflow_fast.compiling.casts import i64, u32
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.problem import FLOW_ROOM, NO_LIMIT, FlowsTooWide, Problem


class Network(NamedTuple):
    head: Array  # for each half, the node that it enters
    room: Array  # for each half, how much more it can carry
    cost: Array  # for each arc
    excess: Array  # for each node, inflow minus outflow
    potential: Array  # a half's reduced cost is its cost + its tail's potential - its head's
    tree_lower: Array  # for each node, the lower bound of its tree arc
    totals: int  # the nodes up to this one are totals, whose tree arcs point away from the hub


class Graph(NamedTuple):
    """The halves out of a node are at first[node]:first[node + 1]."""

    first: Array
    half: Array
    head: Array


def tree_network(
    problem: Problem, layout: Layout, reduced: Reduced, run: Engine, saturating: bool = True
) -> Network:
    """The network of the tree arcs alone, each at its lower bound and with no cost.

    A bound that the reduced bounds leave far behind moves to one unit beyond them: still never
    tight, but no longer vast. Only if arcs will be `saturating` do upper bounds make excess.
    """
    n, q = problem.cost.shape
    nodes = 1 + n + (len(layout.inner) - 1) * q
    if 2 * (n * q + n + 1) >= 2**32:  # halves are numbered in 32 bits
        raise MemoryError
    head, room = np.zeros(2 * nodes, np.uint32), np.zeros(2 * nodes, np.int64)
    cost, excess, potential, tree_lower = np.zeros((4, nodes), np.int64)
    network = Network(head, room, cost, excess, potential, tree_lower, n)
    lows = run(_connect)(problem, layout, reduced, network)
    if lows + (room.sum(dtype=float) if saturating else 0) > FLOW_ROOM:
        raise FlowsTooWide
    return network


@kernel
def first_copy(n: int, q: int, row: int) -> int:
    """The network node of a row's first product. Row 0 has none: its place is the hub's."""
    return 1 + n + (int(i64(row)) - 1) * q


@kernel
def _connect(problem: Problem, layout: Layout, reduced: Reduced, network: Network) -> int:
    """Returns the sum of the tree arcs' lower bounds, up to NO_LIMIT."""
    n, q = problem.cost.shape
    size = 0
    for node in range(n):
        low = max(problem.total_lower[node], reduced.total_lower[node] - 1)
        high = min(problem.total_upper[node], reduced.total_upper[node] + 1)
        size = _add_tree_arc(network, node + 1, problem.parent[node] + 1, node + 1, low, high, size)
    for row in range(1, len(layout.inner)):
        node = layout.inner[row]
        above = layout.above[node]
        for product in range(q):
            low = max(problem.lower[node, product], reduced.lower[row, product] - 1)
            high = min(problem.upper[node, product], reduced.upper[row, product] + 1)
            copy, target = first_copy(n, q, row) + product, first_copy(n, q, above) + product
            size = _add_tree_arc(network, copy, copy, target if above else 0, low, high, size)
    return size


@kernel
def _add_tree_arc(
    network: Network, arc: int, tail: int, head: int, low: int, high: int, size: int
) -> int:
    along = u32(2 * arc)
    network.head[along], network.head[along + 1], network.room[along] = head, tail, high - low
    network.tree_lower[u32(arc)] = low
    if size <= FLOW_ROOM:
        network.excess[u32(tail)] -= low
        network.excess[u32(head)] += low
    return min(size + low, NO_LIMIT)


@kernel
def half_cost(cost: Array, half: int) -> int:
    along: int = cost[half >> 1]
    return along * (1 - 2 * int(i64(half & 1)))


@kernel
def half_to_hub(network: Network, node: int) -> int:
    return 2 * node + (node <= network.totals)


def settle(network: Network, run: Engine) -> int:
    """Restore the optimality conditions, and return the excess that is left to move."""
    return run(_settle)(network)


@kernel
def _settle(network: Network) -> int:
    """Put each arc on the bound that its reduced cost asks for, or else just within its bounds.
    Then let the tied tree arcs pass what excess they can towards the hub."""
    head, room, cost, excess, potential, _, _ = network
    for arc in range(len(cost)):
        reduced_cost = cost[arc] + potential[head[2 * arc + 1]] - potential[head[2 * arc]]
        ahead, behind = room[2 * arc], room[2 * arc + 1]
        amount = ahead * (reduced_cost < 0) - behind * (reduced_cost > 0)
        amount += (min(ahead, 0) - min(behind, 0)) * (reduced_cost == 0)
        if amount:
            _send(network, u32(2 * arc), amount)
    left = 0
    for turn in range(len(excess) - 1):
        node = u32(len(excess) - 1 - turn)
        half = u32(half_to_hub(network, node))
        tied = half_cost(cost, half) + potential[node] == potential[head[half]]
        _send(network, half, tied * max(min(excess[node], room[half]), -room[half ^ 1]))
        left += abs(excess[node])
    return int(left + abs(excess[0])) // 2


@kernel
def _send(network: Network, half: int, amount: int) -> None:
    network.room[half] -= amount
    network.room[half ^ 1] += amount
    network.excess[network.head[half ^ 1]] -= amount
    network.excess[network.head[half]] += amount


def graph_of(network: Network, run: Engine) -> Graph:
    first = np.zeros(len(network.excess) + 1, np.uint32)
    graph = Graph(first, *np.empty((2, len(network.head)), np.uint32))
    run(_sort_halves)(network, graph)
    return graph


@kernel
def _sort_halves(network: Network, graph: Graph) -> None:
    """A counting sort by tail, which leaves out the arcs that have no width."""
    head, room, first = network.head, network.room, graph.first
    for arc in range(len(network.cost)):
        if room[2 * arc] + room[2 * arc + 1]:
            first[head[2 * arc]] += 1
            first[head[2 * arc + 1]] += 1
    for node in range(1, len(first)):
        first[node] += first[node - 1]
    for turn in range(len(network.cost)):
        along = u32(2 * (len(network.cost) - 1 - turn))
        if room[along] + room[along + 1]:
            for half in (along + 0, along + 1):
                slot = u32(first[head[half ^ 1]] - 1)
                first[head[half ^ 1]], graph.half[slot], graph.head[slot] = slot, half, head[half]
