"""The arcs outside the basis, as one list that pricing scans from end to end."""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import kernel

# An arc's name is even, and odd while the arc is turned round. Callers' names go up in twos.
ARTIFICIAL, UNNAMED, FIRST_NAME = 0, 2, 4


class Arcs(NamedTuple):
    """An arc's reduced cost is its cost + its tail's potential - its head's."""

    tail: Array
    head: Array
    name: Array
    cost: Array
    ahead: Array  # how much more it can carry
    behind: Array  # how much less
    two_way: Array  # all bits set if it has room behind


def new_arcs(size: int) -> Arcs:
    narrow, wide = np.empty((3, size), np.uint32), np.empty((3, size), np.int64)
    return Arcs(narrow[0], narrow[1], narrow[2], wide[0], wide[1], wide[2], np.empty(size, np.int8))


@kernel
def set_arc(
    arcs: Arcs, arc: int, tail: int, head: int, name: int, cost: int, ahead: int, behind: int
) -> None:
    arcs.tail[arc], arcs.head[arc], arcs.name[arc], arcs.cost[arc] = tail, head, name, cost
    arcs.ahead[arc], arcs.behind[arc], arcs.two_way[arc] = ahead, behind, -int(behind > 0)


@kernel
def turn(arcs: Arcs, arc: int) -> None:
    tail, head, name, cost, ahead, behind, _ = arcs
    set_arc(arcs, arc, head[arc], tail[arc], name[arc] ^ 1, -cost[arc], behind[arc], ahead[arc])
