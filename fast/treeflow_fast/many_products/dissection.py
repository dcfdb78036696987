"""Nested dissection: the tree is cut into parts, which are solved apart and joined in stages.

In a large basis, a pivot that mends one leaf often moves the potentials of half the network, and
the work grows as the square of the size. So the nodes between the parts are *pinned* at their first
potentials, where they give or take any flow, and no pivot reaches past them. Each stage frees some
of the pins. It finds the parts solved, and has only their seams to mend.
"""

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products import tuning
from treeflow_fast.many_products.network import ReducedNetwork
from treeflow_fast.many_products.pairs import SlottedPairs, span


def freeing_stages(pairs: SlottedPairs, network: ReducedNetwork, run: Engine) -> Array:
    """For each node of the network, the stage at which it is freed; 0 if it is never pinned."""
    stages, stage, part = np.zeros(len(network.up), np.uint8), 1, tuning.SMALLEST_PART
    while part * tuning.FEWEST_PARTS <= len(pairs.cost):
        run(cut)(pairs, network, part, stage, stages, np.zeros(len(pairs.parent), np.int64))
        stage, part = stage + 1, part * tuning.PART_GROWTH
    stages[0] = 0
    return stages


@kernel
def cut(
    pairs: SlottedPairs, network: ReducedNetwork, part: int, stage: int, stages: Array, below: Array
) -> None:
    """Going up the tree, end a part at each inner node that has gathered so many pairs."""
    for node in range(len(pairs.parent) - 1, -1, -1):
        count, slot = span(pairs, node)[1], i64(pairs.own[node])
        if slot and below[node] + count >= part:
            stages[network.of_node[node]] = stage
            for place in range(count):
                stages[network.of_slot[slot + place]] = stage
        elif node:
            below[pairs.parent[node]] += below[node] + count
