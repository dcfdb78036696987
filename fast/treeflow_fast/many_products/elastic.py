"""Prices for the least total violation of bounds, from which `treeflow.relax` starts.

Each bound gives way at a cost of 1, so each arc becomes three in parallel: from its floor to `low`
at -1, from there to `high` at 0, and on to its ceiling at +1.
"""

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import Engine, OutOfTime
from treeflow_fast.many_products.network import Network, graph_of
from treeflow_fast.many_products.primal_dual import run_rounds
from treeflow_fast.problem import NO_LIMIT


def violation_prices(
    tails: Array,
    heads: Array,
    floor: Array,
    low: Array,
    high: Array,
    ceiling: Array,
    absent: int,
    time_limit: float | None,
) -> Array | None:
    """Each arc's price: positive where the least violation presses down on `low`, and negative
    where it presses up on `high`. None if time runs out. A bound of `absent` is no limit.

    Bounds beyond int64 are cut to their leading bits, and then the prices are only near the best.
    """
    run = Engine(3 * low.size, time_limit)
    enough = min(int(low.sum()) + 1, absent)  # no arc needs to carry this much
    shift = max(enough.bit_length() - 56, 0)
    floor, low = ((bound >> shift).astype(np.int64) for bound in (floor, low))
    high, ceiling = (
        np.where(bound < enough, -(-bound >> shift), NO_LIMIT).astype(np.int64)
        for bound in (high, ceiling)
    )
    room = np.zeros((3, low.size, 2), np.int64)
    room[0, :, 1] = low - floor  # full from the start
    room[1, :, 0] = np.where(high < NO_LIMIT, high - low, NO_LIMIT)
    room[2, :, 0] = np.where(ceiling < NO_LIMIT, ceiling - high, (high < NO_LIMIT) * NO_LIMIT)
    excess, potential = np.zeros((2, max(tails.max(), heads.max()) + 2), np.int64)
    np.add.at(excess, heads, low)
    np.subtract.at(excess, tails, low)
    head = np.tile(np.stack((heads, tails), axis=-1).ravel(), 3).astype(np.uint32)
    cost = np.repeat(np.array([-1, 0, 1]), low.size)
    network = Network(head, room.ravel(), cost, excess, potential, excess[:0], 0)
    try:
        run_rounds(network, graph_of(network, run), NO_LIMIT, 0, run, patience=NO_LIMIT)
    except OutOfTime:
        return None
    return np.asarray(potential[tails] - potential[heads])
