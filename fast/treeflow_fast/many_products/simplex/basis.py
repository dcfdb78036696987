"""The basis: a spanning tree with node 0 at its root, whose arcs have a reduced cost of 0.

A pivot shifts the potentials of a whole subtree, which is often a good part of all nodes. So only
*heavy* nodes, those with large subtrees, store a potential. A light node stores the difference from
its *anchor*, the nearest heavy node above it, and moves with that for nothing.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.many_products import tuning
from treeflow_fast.problem import POTENTIAL_ROOM

PART_ROOM = POTENTIAL_ROOM // 2  # for each of a potential's two parts


class Basis(NamedTuple):
    """For each node, and for the arc from it up to its parent. In the lists, 0 means none."""

    parent: Array
    size: Array  # of its subtree
    name: Array
    anchor: Array  # a heavy node is its own
    following: Array  # in its parent's list of light children, or of heavy ones
    previous: Array
    scratch: Array
    child: Array  # at 2·node its first light child, and at 2·node + 1 its first heavy one
    room_up: Array
    room_down: Array
    offset: Array  # its potential minus its parent's
    local: Array  # its potential minus its anchor's
    potential: Array  # a light node's is stale while pivots run
    light: int  # the most nodes in a light node's subtree


def new_basis(potential: Array) -> Basis:
    nodes = len(potential)
    narrow, wide = np.zeros((7, nodes + 1), np.uint32), np.zeros((4, nodes), np.int64)
    light = max(tuning.LEAST_LIGHT, int(tuning.LIGHT_PER_ROOT * nodes**0.5))
    return Basis._make((*narrow, np.zeros(2 * nodes, np.uint32), *wide, potential, light))


@kernel
def potential_of(basis: Basis, node: int) -> int:
    value: int = basis.potential[basis.anchor[node]] + basis.local[node]
    return value


@kernel
def link(basis: Basis, node: int) -> None:
    """Enter a node in its parent's list. Entry 0 of `previous` takes the writes meant for none."""
    which = _list_of(basis, node)
    after = basis.child[which]
    basis.following[node], basis.previous[node] = after, 0
    basis.previous[after] = basis.child[which] = node


@kernel
def unlink(basis: Basis, node: int) -> None:
    before, after = basis.previous[node], basis.following[node]
    basis.previous[after] = before
    if before:
        basis.following[before] = after
    else:
        basis.child[_list_of(basis, node)] = after


@kernel
def _list_of(basis: Basis, node: int) -> int:
    return int(2 * i64(basis.parent[node]) + (basis.anchor[node] == node))


@kernel
def pass_down(basis: Basis, top: int, heavy: bool, values: Array) -> tuple[int, int]:
    """Recompute the potentials of the heavy nodes below `top`, or else the anchors and local
    parts of the light ones that share its anchor.

    Returns their number, and a number as large as any value. It stops if that passes PART_ROOM.
    """
    child, queue = basis.child, basis.scratch
    queue[0] = child[2 * top + heavy]
    done, found, bits = 0, int(queue[0] > 0), abs(values[top])
    while done < found and bits < PART_ROOM:
        node = i64(queue[done])
        value = values[node] = values[basis.parent[node]] + basis.offset[node]
        if not heavy:
            basis.anchor[node] = basis.anchor[top]
        done, bits = done + 1, bits | abs(value)
        # Write first and count after, so that there is no branch to mispredict.
        after, below = basis.following[node], child[2 * node + heavy]
        queue[found] = after
        found += after > 0
        queue[found] = below
        found += below > 0
    return done, bits


@kernel
def regroup(basis: Basis, node: int, turned: int) -> tuple[int, int]:
    """Mend the anchors after the sizes have changed on the way up from `node`, where the first
    `turned` nodes have new parents. Returns what `pass_down` does."""
    size, anchor, local = basis.size, basis.anchor, basis.local
    steps = bits = 0
    while True:
        heavy, above = size[node] > basis.light, i64(basis.parent[node])
        changes = heavy != (anchor[node] == node)
        if heavy and not changes and turned <= 0:
            return steps, bits
        if changes:
            unlink(basis, node)
            basis.potential[node] = potential_of(basis, node)
            anchor[node], local[node] = node if heavy else 0, 0
            link(basis, node)
        is_stale = changes or (turned > 0 and not heavy)
        if is_stale and (size[above] > basis.light or turned == 1):  # or its parent is stale too
            if not heavy:
                anchor[node], local[node] = anchor[above], local[above] + basis.offset[node]
            visited, more = pass_down(basis, node, False, local)
            steps, bits = steps + visited, bits | more
        node, turned = above, turned - 1
