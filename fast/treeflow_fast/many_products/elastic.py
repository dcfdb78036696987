"""Prices for the least total violation of bounds, from which `treeflow.relax` starts.

Each bound gives way at a cost of 1, so each arc becomes three in parallel: from its floor to `low`
at -1, from there to `high` at 0, and on to its ceiling at +1.
"""

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.numbers.stored import Array
from treeflow.reductions import circulation
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products.simplex.arcs import UNNAMED
from treeflow_fast.many_products.simplex.rounds import Simplex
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
    excess = circulation.excess(tails, heads, low)
    simplex = Simplex(np.zeros_like(excess), 3 * low.size, run)
    simplex.count = 3 * low.size
    # The three arcs of one bound lie side by side.
    tail, head, name, cost, forward, backward, _ = (x.reshape(-1, 3).T for x in simplex.arcs)
    tail[:], head[:], name[:], cost.T[:] = tails, heads, UNNAMED, (-1, 0, 1)
    forward[0], backward[0], backward[1:] = 0, low - floor, 0  # the first is full from the start
    forward[1] = np.where(high < NO_LIMIT, high - low, NO_LIMIT)
    forward[2] = np.where(ceiling < NO_LIMIT, ceiling - high, (high < NO_LIMIT) * NO_LIMIT)
    try:
        simplex.build_basis(excess, 0)
        # No path costs more than the number of nodes. The first round only prepares the next.
        while not simplex.is_optimal or (simplex.unbalanced and simplex.penalty <= len(excess)):
            for _ in simplex.round(2 * simplex.penalty + 1, margin=1, inexact=not simplex.penalty):
                run.watch_clock()
    except OutOfTime:
        return None
    return np.asarray(simplex.potential[tails] - simplex.potential[heads])
