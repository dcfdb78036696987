"""Prices for the least total violation of bounds, from which `treeflow.relax` starts.

Each bound gives way at a cost of 1, so each arc becomes three in parallel: up to its lower bound
at -1, between its bounds at 0, and beyond at +1.
"""

import numpy as np

from treeflow.circulation import arc_ends
from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import Engine, OutOfTime
from treeflow_fast.many_products.network import Network, graph_of
from treeflow_fast.many_products.primal_dual import run_rounds
from treeflow_fast.problem import NO_LIMIT


def violation_prices(
    parent: Array, low: Array, high: Array, time_limit: float | None
) -> Array | None:
    """For (n, q + 1) whole bounds low ≤ high: 1 where the least violation presses down on `low`,
    -1 where it presses up on `high`, and else 0. None if time runs out.

    Bounds beyond int64 are cut to their leading bits, and then the prices are only near the best.
    """
    run = Engine(3 * low.size, time_limit)
    enough = int(low.astype(object).sum()) + 1  # no arc needs to carry this much
    shift = max(enough.bit_length() - 56, 0)
    is_limited = high < enough
    low = (low >> shift).astype(np.int64)
    high = (np.where(is_limited, high, 0) >> shift).astype(np.int64)
    tails, heads = arc_ends(parent, low.shape[1] - 1)
    nodes = int(tails.max()) + 2
    room = np.zeros((3, *low.shape, 2), np.int64)
    room[0, ..., 1] = low  # full from the start
    room[1, ..., 0] = np.where(is_limited, high - low, NO_LIMIT)
    room[2, ..., 0] = is_limited * NO_LIMIT
    excess, potential = np.zeros((2, nodes), np.int64)
    np.add.at(excess, heads, low)
    np.subtract.at(excess, tails, low)
    head = np.tile(np.stack((heads, tails), axis=-1).ravel(), 3).astype(np.uint32)
    cost = np.repeat(np.array([-1, 0, 1]), low.size)
    network = Network(head, room.ravel(), cost, excess, potential, excess[:0], 0)
    try:
        run_rounds(network, graph_of(network, run), NO_LIMIT, 0, run, patience=NO_LIMIT)
    except OutOfTime:
        return None
    return np.asarray(np.clip(potential[tails] - potential[heads], -1, 1))
