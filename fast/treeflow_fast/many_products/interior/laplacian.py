"""Newton's equations for the potentials, solved by elimination from the leaves up.

They are those of a network of resistors that is grounded at the hub. A subtree meets the rest only
through its top node's total and products, so it acts like a *front*: a table of the conductances
between those q + 1 *columns*. Eliminating a node of the network takes O(q²).

Conductances are only ever added, so single precision loses no more than its own rounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import f32, i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.compiling.lanes import LANES, if_positive, load, spread, store

# Conductances are given within 1 to WIDEST. Any far below that are dropped as they arise, which
# keeps all products clear of subnormal numbers, on which processors crawl.
WIDEST, _DROPPED = 1e26, 1e-3
MOST_LINKS = 256  # for each pair. More would take too much memory.


class Elimination(NamedTuple):
    parent: Array  # of each node of the tree
    is_leaf: Array
    arc_at: Array  # for each of those and each column, its arc, or 0. Tree arcs go by their nodes.
    links: Array  # for each node of the network, its conductances to the columns as it goes
    link_sum: Array
    fronts: Array  # all 0 between calls
    front_of: Array  # for each node of the tree, counted from 1
    unused: Array  # fronts, as a stack
    by_column: Array  # for each node of the tree; scratch


def new_elimination(parent: Array, is_leaf: Array, arc_at: Array, nodes: int) -> Elimination:
    (n, columns), inner = arc_at.shape, np.count_nonzero(~is_leaf)
    padded = columns + -columns % LANES
    links, fronts = (np.zeros(rows * padded, f32) for rows in (nodes, (inner + 2) * columns))
    stack = np.zeros(n, np.int64), np.arange(inner + 1, 0, -1)
    scratch = np.zeros((n, padded))
    return Elimination(parent, is_leaf, arc_at, links, np.empty(nodes), fronts, *stack, scratch)


def potentials_in(system: Elimination, run: Engine, conductance: Array) -> Callable[[Array], Array]:
    """The function that turns currents into potentials, in place."""
    run(_eliminate)(system, conductance)

    def solve(values: Array) -> Array:
        run(_find_potentials)(system, values)
        return values

    return solve


@kernel
def _eliminate(system: Elimination, conductance: Array) -> None:
    """Fill in `links` and `link_sum`. Arc 0 stands for none, and conducts nothing."""
    parent, is_leaf, arc_at, links, _, fronts, front_of, unused, by_column = system
    columns, padded, free = arc_at.shape[1], by_column.shape[1], len(unused)
    for node in range(len(parent) - 1, -1, -1):
        if node and not front_of[parent[node]]:
            free -= 1
            front_of[parent[node]] = unused[free]
        own = front_of[node] * columns * padded
        above = front_of[parent[node]] * columns * padded if node else 0
        for column in range(1 if is_leaf[node] else columns):
            arc = i64(arc_at[node, column])
            start = arc * padded
            if arc and is_leaf[node]:
                for other in range(columns):
                    links[start + other] = conductance[arc_at[node, other]]
                _join_neighbours(system, arc, above)
            elif is_leaf[node]:  # its cells start at its parent's total
                for other in range(1, columns):
                    fronts[above + other] += conductance[arc_at[node, other]]
                    fronts[above + other * padded] += conductance[arc_at[node, other]]
            elif arc:  # the parent's node takes its column over
                row = own + column * padded
                for at in range(0, padded, LANES):
                    store(links, start + at, load(fronts, row + at))
                    store(fronts, row + at, spread(0.0))
                for other in range(columns):
                    fronts[own + other * padded + column] = 0
                links[start + column] = conductance[arc]
                _join_neighbours(system, arc, own)
        if own:
            for at in range(0, columns * padded, LANES):
                store(fronts, above + at, load(fronts, above + at) + load(fronts, own + at))
                store(fronts, own + at, spread(0.0))
            unused[free], front_of[node], free = front_of[node], 0, free + 1
    fronts[: columns * padded] = 0


@kernel
def _join_neighbours(system: Elimination, node: int, front: int) -> None:
    """The star-mesh transform: each two of its links give one, of their product over the sum."""
    links, fronts, padded = system.links, system.fronts, system.by_column.shape[1]
    start, link_sum = node * padded, 0.0
    for at in range(start, start + padded, LANES):
        store(links, at, if_positive(load(links, at) - spread(f32(_DROPPED)), load(links, at)))
    for at in range(start, start + padded, 2):
        link_sum += np.float64(links[at]) + links[at + 1]
    system.link_sum[node], inverse = link_sum, f32(1 / link_sum)
    for at in range(0, padded, LANES):
        shares = load(links, start + at) * spread(inverse)
        for column in range(system.arc_at.shape[1]):
            row = front + column * padded + at
            store(fronts, row, load(fronts, row) + spread(links[start + column]) * shares)


@kernel
def _find_potentials(system: Elimination, values: Array) -> None:
    """Turn the currents fed into the nodes into their potentials, in O(q) for each."""
    parent, is_leaf, arc_at, links, link_sum, _, _, _, by_column = system
    columns, padded = arc_at.shape[1], by_column.shape[1]
    by_column[:] = 0
    for node in range(len(parent) - 1, -1, -1):
        currents = by_column[parent[node] if is_leaf[node] else node]
        for column in range(1 if is_leaf[node] else columns):
            arc = i64(arc_at[node, column])
            if arc:
                if not is_leaf[node]:
                    values[arc], currents[column] = values[arc] + currents[column], 0
                rise = values[arc] = values[arc] / link_sum[arc]
                for other in range(padded):
                    currents[other] += rise * links[arc * padded + other]
        for other in range(padded if node and not is_leaf[node] else 0):
            by_column[parent[node], other] += currents[other]
    values[0] = 0
    for node in range(len(parent)):
        potentials = by_column[parent[node] if is_leaf[node] else node]
        for other in range(0 if is_leaf[node] else padded):
            potentials[other] = by_column[parent[node], other] if node else 0
        last = 0 if is_leaf[node] else columns - 1
        for column in range(last, -1, -1):
            arc = i64(arc_at[node, column])
            if arc:
                even = odd = 0.0  # two sums, so that neither waits for the other
                for other in range(0, padded, 2):
                    even += links[arc * padded + other] * potentials[other]
                    odd += links[arc * padded + other + 1] * potentials[other + 1]
                values[arc] += (even + odd) / link_sum[arc]
                if not is_leaf[node]:
                    potentials[column] = values[arc]
