"""Fair shares of one product among the leaves, in a few passes over the tree.

`water_filling` finds them in doubles. Each then gets a window of short numbers, and a plan that
meets the bounds exactly is fitted into those, as in `reduced_bounds`. Counted in one unit, the
least share and the greatest total would need more digits than a double has. So each *family*, a
node's children, has a unit of its own.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from treeflow.choosing.windows import windows
from treeflow.convex.polishing import NOISE
from treeflow.numbers.stored import Array, Unshared, stored
from treeflow.numbers.units import EXACT_POWERS, SHORT
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.numbers.arrangement import Arrangement
from treeflow_fast.numbers.exact_bounds import ExactBounds
from treeflow_fast.one_product.column import as_column
from treeflow_fast.one_product.layout import RowLayout, lay_out
from treeflow_fast.one_product.reduced_bounds import reduce
from treeflow_fast.one_product.water_filling import fair_shares
from treeflow_fast.problem import FLOW_ROOM, FlowsTooWide

_MOST_PLACES = 17  # that a family may add to those of the bounds, with int64 to spare


class _Fitting(NamedTuple):
    """Reduced bounds and flows count in the bounds' unit, and `low` and `high` in the family's."""

    least: Array
    most: Array  # the same as `least` where the flow is pinned on a bound
    flow: Array
    low: Array
    high: Array
    scale: Array  # for each row, how many of its children's units make one of the bounds'
    unit: float  # how many of the bounds' units make 1


def fair_plan(plans: Instance, weight: Array, time_limit: float | None = None) -> Solution | None:
    """`weight` goes by node. None unless each leaf that can vary has one, the bounds have a flow as
    they are spelled, the tree is not too deep, and doubles can spell the plan."""
    run = Engine(plans.n, time_limit)
    tree, flow = Arrangement(plans, run), None
    with suppress(FlowsTooWide):
        flow = _fair_flow(ExactBounds(tree), tree.ordered(weight, of_pairs=False), run)
    if flow is None:
        return None
    flow = tree.as_given(flow, of_pairs=False)
    flow = stored(Unshared(flow[plans.pairs.node] if plans.sparse else flow))
    return Solution.from_pairs(plans, "feasible", flow=Unshared(flow), exact=True)


def _fair_flow(bounds: ExactBounds, weight: Array, run: Engine) -> Array | None:
    column = as_column(bounds.tree.problem(bounds.counts, bounds.counts.lower))  # any costs will do
    layout, (least, most, crossed_at) = lay_out(column.parent, run), reduce(column, run)
    is_unclaimed = (weight == 0) & (least < most) & (layout.row == 0)
    if crossed_at is not None or most[0] >= SHORT or bounds.places > EXACT_POWERS:
        return None
    if is_unclaimed.any() or (flow := fair_shares(layout, least, most, weight, run)) is None:
        return None
    rows, least[0] = len(layout.inner), most[0]
    low, high = np.empty((2, len(flow)), np.int64)
    fit = _Fitting(least, most, flow, low, high, np.empty(rows, np.int64), 10.0**bounds.places)
    finest = 10 ** min(_MOST_PLACES, EXACT_POWERS - bounds.places)
    run(_choose_units)(layout, fit, finest, *np.zeros((2, rows)))
    is_free = (least < most) & (layout.row == 0)
    for window in windows(flow[is_free] / fit.unit, None, flow[0] / fit.unit, 1 / fit.unit):
        lows, highs = np.zeros((2, rows), np.int64)
        if run(_narrow)(layout, fit, window, lows, highs):
            run(_hand_down)(layout, fit, lows, highs)
            return flow
    return None


@kernel
def _choose_units(
    layout: RowLayout, fit: _Fitting, finest: int, sums: Array, greatest: Array
) -> None:
    """Add the flows up, and pin those that are on a bound. Give each family the finest unit in
    which the other flows stay short, and the sum of all fits int64."""
    least, most, flow, _, _, scale, _ = fit
    for node in range(len(flow) - 1, -1, -1):
        row, above = layout.row[node], layout.above[node]
        amount = flow[node] = sums[row] if row else flow[node]
        if amount * (1 + NOISE) >= most[node]:
            least[node] = most[node]
        elif amount * (1 - NOISE) <= least[node]:
            most[node] = least[node]
        sums[above] += amount
        greatest[above] = max(greatest[above], amount * (least[node] < most[node]))
    for row in range(len(scale)):
        allowed, scale[row] = 1 / max(greatest[row] / SHORT, sums[row] / FLOW_ROOM, 1 / finest), 1
        while 10 * scale[row] <= allowed:
            scale[row] *= 10


@kernel
def _narrow(
    layout: RowLayout, fit: _Fitting, window: tuple[Array, Array], lows: Array, highs: Array
) -> bool:
    """Going up, find each node's `low` and `high`, and each row's sums of them. `window` has
    numbers for the leaves that are not pinned. Returns whether every node has room."""
    least, most, flow, low, high, scale, unit = fit
    leaf = len(window[0])
    for node in range(len(flow) - 1, -1, -1):
        row, above = layout.row[node], layout.above[node]
        start = stop = least[node] * scale[above]
        if least[node] < most[node]:
            if row:  # then its children's unit is no coarser than its own
                finer = scale[row] // scale[above]
                floor, ceiling = -(-lows[row] // finer), highs[row] // finer
            else:
                leaf -= 1
                floor = -_count_within(-window[0][leaf], unit * scale[above])
                ceiling = _count_within(window[1][leaf], unit * scale[above])
            limit = min(most[node], int(flow[node]) + 2) * scale[above]  # so that it cannot wrap
            start, stop = max(start, floor), min(limit, ceiling, int(SHORT))
        elif row and not lows[row] <= least[node] * scale[row] <= highs[row]:
            return False
        if start > stop:
            return False
        low[node], high[node] = start, stop
        lows[above] += start
        highs[above] += stop
    return True


@kernel
def _count_within(number: float, unit: float) -> int:
    """The greatest count that does not pass a short number."""
    count = np.rint(min(number * unit, SHORT))
    return int(count) - int(count / unit > number)


@kernel
def _hand_down(layout: RowLayout, fit: _Fitting, lows: Array, surplus: Array) -> None:
    """Going down, raise the children from `low` until they add up. `flow` gets the numbers."""
    least, most, flow, low, high, scale, unit = fit
    surplus[0] = 0
    for node in range(len(flow)):
        row, above = layout.row[node], layout.above[node]
        is_pinned, count = least[node] == most[node], min(low[node] + surplus[above], high[node])
        surplus[above] -= count - low[node]
        flow[node] = least[node] / unit if is_pinned else count / (unit * scale[above])
        if row:
            own = least[node] * scale[row] if is_pinned else count * (scale[row] // scale[above])
            surplus[row] = own - lows[row]
