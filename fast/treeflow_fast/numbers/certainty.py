"""Whether an optimum in doubles is sure to pass the checker, for far less than the cost of asking.

On the grid the prices leave no gap. Afterwards each flow moves a little, onto the user's own bound
or to a double, and each price moves to a double. On a chain with flow, that opens a gap of at most
the move times the sizes of the prices above it. The checker allows ε of the plan's weight for this
and for the costs' own rounding, which `float_costs` keeps under half of that.

The prices must also add up to the costs along each chain. That is measured, not deduced.
"""

from typing import NamedTuple

import numpy as np

from treeflow.checker.tolerant import PRICE_SHADE
from treeflow.numbers.stored import Array
from treeflow.reductions.rounding import NUDGE
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.numbers.arrangement import Arrangement, PairRows
from treeflow_fast.numbers.binary_grid import MARGIN, as_doubles
from treeflow_fast.problem import Optimum

_MOVE = NUDGE + 2 * PRICE_SHADE  # as a share of a flow, or of a price
_PATH_MARGIN = 2 * MARGIN  # this condition of the checker meets only one error
_ADDITION = 2.0**-50  # the most that a node's terms can put a path's sum off, relative to its sizes


class _PathSums(NamedTuple):
    """From the root to each inner pair, and to each node's total."""

    costs: Array  # of their sizes
    prices: Array  # likewise
    rest: Array  # cost less price
    total_prices: Array  # of their sizes
    total_rest: Array


def is_certain(tree: Arrangement, answer: Optimum, flow_unit: float) -> bool:
    """For an answer with the prices of one solve, in the user's numbers and the kernels' order."""
    cost = tree.field("cost")
    if any(values.dtype == object for values in (cost, *answer)):
        return False
    cost, flow, price = (tree.table(as_doubles(values)) for values in (cost, *answer[:2]))
    totals = map(tree.sums_from_root, (np.abs(answer.total_price), -answer.total_price))
    sums, error = _PathSums._make((*np.empty((3, *cost.shape)), *totals)), _ADDITION * tree.height
    return bool(tree.run(_will_pass)(tree.rows, cost, flow, price, sums, flow_unit, error))


@kernel
def _will_pass(
    rows: PairRows,
    cost: Array,
    flow: Array,
    price: Array,
    sums: _PathSums,
    flow_unit: float,
    error: float,
) -> bool:
    gap = weight = dearest = worst = 0.0
    adds_up = True
    for row in rows.order:
        is_top, above, node = rows.above[row] < 0, max(rows.above[row], 0), rows.node[row]
        for column in range(cost.shape[1]):
            own_cost, own_price, amount = cost[row, column], price[row, column], flow[row, column]
            costs = abs(own_cost) + (0.0 if is_top else sums.costs[above, column])
            rest = own_cost - own_price + (0.0 if is_top else sums.rest[above, column])
            prices = 0.0 if is_top else sums.prices[above, column]
            weight += abs(own_cost) * amount
            if rows.is_leaf[row]:
                prices += sums.total_prices[node]
                gap += prices * (_MOVE * amount + flow_unit * (amount > 0))
                prices += abs(own_price)
                miss = abs(rest + sums.total_rest[node]) + error * (costs + prices)
                miss -= _PATH_MARGIN * costs
                adds_up &= miss <= _PATH_MARGIN * prices
                worst, dearest = max(worst, miss), max(dearest, costs)
            else:
                sums.costs[row, column], sums.rest[row, column] = costs, rest
                sums.prices[row, column] = prices + abs(own_price)
    # As in the checker, prices count only up to the dearest chain.
    return adds_up and worst <= _PATH_MARGIN * dearest and gap <= MARGIN * weight
