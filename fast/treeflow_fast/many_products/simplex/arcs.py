"""The arcs outside the basis, as one list that pricing scans from end to end."""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import kernel

# An arc's name is even, and odd while the arc is turned round. Callers' names go up in twos.
ARTIFICIAL, PIN, UNNAMED, FIRST_NAME = 0, 2, 4, 6


class ArcList(NamedTuple):
    """An arc's reduced cost is its cost + its tail's potential - its head's."""

    tail: Array
    head: Array
    name: Array
    cost: Array
    forward: Array  # its residual capacity: how much more it can carry
    backward: Array  # how much less
    two_way: Array  # all bits set if it has room backward


def new_arcs(size: int) -> ArcList:
    narrow, wide = np.empty((3, size), np.uint32), np.empty((3, size), np.int64)
    return ArcList(
        narrow[0], narrow[1], narrow[2], wide[0], wide[1], wide[2], np.empty(size, np.int8)
    )


@kernel
def set_arc(
    arcs: ArcList, arc: int, tail: int, head: int, name: int, cost: int, forward: int, backward: int
) -> None:
    arcs.tail[arc], arcs.head[arc], arcs.name[arc], arcs.cost[arc] = tail, head, name, cost
    arcs.forward[arc], arcs.backward[arc], arcs.two_way[arc] = forward, backward, -int(backward > 0)


@kernel
def swap(arcs: ArcList, one: int, other: int) -> None:
    for values in (arcs.tail, arcs.head, arcs.name):
        values[one], values[other] = values[other], values[one]
    for wide in (arcs.cost, arcs.forward, arcs.backward):
        wide[one], wide[other] = wide[other], wide[one]
    arcs.two_way[one], arcs.two_way[other] = arcs.two_way[other], arcs.two_way[one]


@kernel
def turn(arcs: ArcList, arc: int) -> None:
    tail, head, name, cost, forward, backward, _ = arcs
    set_arc(arcs, arc, head[arc], tail[arc], name[arc] ^ 1, -cost[arc], backward[arc], forward[arc])
