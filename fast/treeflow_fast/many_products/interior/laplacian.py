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
from treeflow_fast.compiling.lanes import (
    LANES,
    if_positive,
    load,
    spread,
    spread_double,
    store,
    total,
    widened,
)

# Conductances are given up to WIDEST, and a node's own arc gets at least 1. Any far below that are
# dropped, which keeps all products clear of subnormal numbers, on which processors crawl.
WIDEST, _DROPPED = 1e26, 1e-3
MOST_LINKS = 256  # for each pair. More would take too much memory.


class Elimination(NamedTuple):
    parent: Array  # of each node of the tree
    is_leaf: Array
    arc_at: Array  # for each of those and each column, its arc, or 0. Tree arcs go by their nodes.
    links: Array  # for each node of the network, its conductances to the columns as it goes
    resistance: Array  # the inverse of their sum
    fronts: Array  # all 0 between calls
    front_of: Array  # for each node of the tree, counted from 1
    unused: Array  # fronts, as a stack
    by_column: Array  # scratch: a padded row above the root, and one for each node of the tree
    all_but: Array  # two padded rows of ones, but the first ends in 0. Stretches of it are masks.


def new_elimination(parent: Array, is_leaf: Array, arc_at: Array, nodes: int) -> Elimination:
    (n, columns), inner = arc_at.shape, np.count_nonzero(~is_leaf)
    padded = columns + -columns % LANES
    links, fronts = (np.zeros(rows * padded, f32) for rows in (nodes, (inner + 2) * columns))
    stack = np.zeros(n, np.int64), np.arange(inner + 1, 0, -1)
    rows = np.zeros((n + 1) * padded), (np.arange(2 * padded) != padded - 1).astype(f32)
    return Elimination(parent, is_leaf, arc_at, links, np.empty(nodes), fronts, *stack, *rows)


def potentials_in(system: Elimination, run: Engine, conductance: Array) -> Callable[[Array], Array]:
    """The function that turns currents into potentials, in place."""
    run(_eliminate)(system, conductance)

    def solve(values: Array) -> Array:
        run(_find_potentials)(system, values)
        return values

    return solve


@kernel
def _eliminate(system: Elimination, conductance: Array) -> None:
    """Fill in `links` and `resistance`. Arc 0 stands for none, and conducts nothing."""
    parent, is_leaf, arc_at, links, _, fronts, front_of, unused, _, all_but = system
    columns, padded, free = arc_at.shape[1], len(all_but) // 2, len(unused)
    for node in range(len(parent) - 1, -1, -1):
        if node and not front_of[parent[node]]:
            free -= 1
            front_of[parent[node]] = unused[free]
        own = front_of[node] * columns * padded
        above = front_of[parent[node]] * columns * padded if node else 0
        for column in range(0 if is_leaf[node] else columns - 1, -1, -1):
            arc = i64(arc_at[node, column])
            start = arc * padded
            if arc and is_leaf[node]:
                for other in range(columns):
                    links[start + other] = conductance[arc_at[node, other]]
                links[start] = max(conductance[arc], 1.0)
                _join_neighbours(system, arc, above, -1)
            elif is_leaf[node]:  # its cells start at its parent's total
                for other in range(1, columns):
                    fronts[above + other] += conductance[arc_at[node, other]]
                    fronts[above + other * padded] += conductance[arc_at[node, other]]
            elif arc:  # the parent's node takes its column over
                row = own + column * padded
                for at in range(0, padded, LANES):
                    store(links, start + at, load(fronts, row + at))
                    store(fronts, row + at, spread(0.0))
                links[start + column] = max(conductance[arc], 1.0)
                _join_neighbours(system, arc, own, column)
        if own:
            for at in range(0, columns * padded, LANES):
                store(fronts, above + at, load(fronts, above + at) + load(fronts, own + at))
                store(fronts, own + at, spread(0.0))
            unused[free], front_of[node], free = front_of[node], 0, free + 1
    fronts[: columns * padded] = 0


@kernel
def _join_neighbours(system: Elimination, node: int, front: int, gone: int) -> None:
    """The star-mesh transform: each two of its links give one, of their product over the sum. The
    front's column `gone` starts from nothing, unless it is -1."""
    links, fronts, padded = system.links, system.fronts, len(system.all_but) // 2
    start, sums = node * padded, spread_double(0.0)
    for at in range(start, start + padded, LANES):
        kept = if_positive(load(links, at) - spread(f32(_DROPPED)), load(links, at))
        store(links, at, kept)
        sums = sums + widened(kept)
    system.resistance[node] = inverse = 1 / total(sums)
    for at in range(0, padded, LANES):
        shares = load(links, start + at) * spread(f32(inverse))
        stays = load(system.all_but, padded - 1 - gone + at)
        for column in range(system.arc_at.shape[1]):
            row = front + column * padded + at
            added = spread(links[start + column]) * shares
            store(fronts, row, if_positive(stays, load(fronts, row)) + added)


@kernel
def _find_potentials(system: Elimination, values: Array) -> None:
    """Turn the currents fed into the nodes into their potentials, in O(q) for each."""
    parent, is_leaf, arc_at, links, resistance, _, _, _, by_column, all_but = system
    columns, padded = arc_at.shape[1], len(all_but) // 2
    by_column[:] = 0
    for node in range(len(parent) - 1, -1, -1):
        above = (parent[node] + 1) * padded
        own = above if is_leaf[node] else (node + 1) * padded
        for column in range(0 if is_leaf[node] else columns - 1, -1, -1):
            arc, gone = i64(arc_at[node, column]), -1 if is_leaf[node] else column
            if arc:
                current = values[arc] + (0 if is_leaf[node] else by_column[own + column])
                values[arc] = rise = current * resistance[arc]
                for at in range(0, padded, LANES):
                    stays = load(all_but, padded - 1 - gone + at)
                    kept = if_positive(stays, load(by_column, own + at))
                    added = spread_double(rise) * widened(load(links, arc * padded + at))
                    store(by_column, own + at, kept + added)
        for at in range(0, 0 if is_leaf[node] else padded, LANES):
            store(by_column, above + at, load(by_column, above + at) + load(by_column, own + at))
    by_column[:padded] = values[0] = 0
    for node in range(len(parent)):
        above = (parent[node] + 1) * padded
        own = above if is_leaf[node] else (node + 1) * padded
        for at in range(0, 0 if is_leaf[node] else padded, LANES):
            store(by_column, own + at, load(by_column, above + at))
        for column in range(1 if is_leaf[node] else columns):
            arc, sums = i64(arc_at[node, column]), spread_double(0.0)
            if arc:
                for at in range(0, padded, LANES):
                    potentials = load(by_column, own + at)
                    sums = sums + widened(load(links, arc * padded + at)) * potentials
                values[arc] += total(sums) * resistance[arc]
                if not is_leaf[node]:
                    by_column[own + column] = values[arc]
