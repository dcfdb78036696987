"""Whether an optimum in doubles is sure to pass the checker, for far less than the cost of asking.

On the grid the prices leave no gap. Afterwards each flow moves a little, onto the user's own bound
or to a double, and each price moves to a double. On a chain with flow, that opens a gap of at most
the move times the sizes of the prices above it. The checker allows ε of the plan's weight for this
and for the costs' own rounding, which `float_costs` keeps under half of that.
"""

import numpy as np

from treeflow.checker.tolerant import PRICE_SHADE
from treeflow.numbers.stored import Array
from treeflow.reductions.rounding import NUDGE
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.numbers.arrangement import Arrangement, PairRows
from treeflow_fast.numbers.binary_grid import MARGIN, as_doubles
from treeflow_fast.problem import Optimum

_MOVE = NUDGE + 2 * PRICE_SHADE  # as a share of a flow, or of a price


def is_certain(tree: Arrangement, answer: Optimum, flow_unit: float) -> bool:
    """For an answer with the prices of one solve, in the user's numbers and the kernels' order."""
    cost = tree.field("cost")
    if any(values.dtype == object for values in (cost, *answer)):
        return False
    cost, flow, price = (tree.table(as_doubles(values)) for values in (cost, *answer[:2]))
    from_totals, spare = tree.sums_from_root(np.abs(answer.total_price)), np.empty(cost.shape)
    gap, weight = tree.run(_weigh)(tree.rows, cost, flow, price, from_totals, spare, flow_unit)
    return bool(gap <= MARGIN * weight)


@kernel
def _weigh(
    rows: PairRows,
    cost: Array,
    flow: Array,
    price: Array,
    from_totals: Array,
    from_pairs: Array,
    flow_unit: float,
) -> tuple[float, float]:
    """The most gap, and Σ |cost × flow|. `from_pairs` gets the inner pairs' sums of |price|."""
    gap = weight = 0.0
    for row in rows.order:
        is_top, above = rows.above[row] < 0, max(rows.above[row], 0)
        is_leaf, credit = rows.is_leaf[row], from_totals[rows.node[row]]
        for column in range(cost.shape[1]):
            amount, size = flow[row, column], 0.0 if is_top else from_pairs[above, column]
            weight += abs(cost[row, column]) * amount
            if is_leaf:
                gap += (size + credit) * (_MOVE * amount + flow_unit * (amount > 0))
            else:
                from_pairs[row, column] = size + abs(price[row, column])
    return gap, weight
