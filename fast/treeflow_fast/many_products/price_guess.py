"""A quick guess at the optimal prices, from a smoothed problem in single precision.

The exact methods start from this guess and correct it, so it affects only their time.

A node's *level* is the sum of the prices on its path. A cell's reduced cost is its chain's cost
minus its leaf's level in the tree of totals and its parent's level in the product's tree. In the
true problem a cell jumps from full to empty as that passes 0. Here it ramps over ±`blur`, which
gives each subtree's flow a slope. A sweep takes one Newton step on the totals' levels and one on
the products', and the blur shrinks from sweep to sweep.

A cell whose bounds are far wider than any likely flow ramps at a gentler slope, set by its fair
share of the flow and a `focus` that grows as fewer cells stay on their ramps.

Every step is elementwise or a sum of integers, so the guess is the same on every processor.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.common.layout import Layout
from treeflow_fast.compiling.casts import f32, i32, u32
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.cells import Cells
from treeflow_fast.many_products.network import Network, first_copy

FINEST_BLUR = 0.2  # of a unit of cost: fine enough to round the levels
_SCATTER = np.arange(256) * 2654435761
_COOLING = 0.75  # of the blur, from one sweep to the next
_FOCUS = 3.0  # a wide cell's ramp rises by this many fair shares


class Guess(NamedTuple):
    level: Array  # for each node of the network
    blur: float
    on_ramp: int  # cells
    # Where far more cells stay on the ramp than a basis could hold, the costs are tied. Then this
    # is the smoothed flow above the lower bounds, with a row for each leaf.
    tied_flow: Array | None


class _Tree(NamedTuple):
    """(rows, width) arrays: width is q for the products' trees, and 1 for the tree of totals.

    Row 0 is the hub. Flows and bounds count from the sum of the cells' lower bounds.
    """

    above: Array  # for each row, its parent's row
    level: Array
    lower: Array
    upper: Array
    flow: Array
    slope: Array


class _Cells(NamedTuple):
    cost: Array  # (leaves, q)
    width: Array
    widths: Array  # for each leaf, their sum
    share: Array  # for each leaf, a cell's flow if all flow were spread evenly


def guess_prices(layout: Layout, exact: Cells, network: Network, run: Engine) -> Guess:
    (n, q), leaves, rows = exact.cost.shape, len(layout.leaves), len(layout.inner)
    lanes = q if q < 6 else -(-q // 8) * 8  # whole vectors; the spare lanes have no width
    cells = _Cells(*np.zeros((2, leaves, lanes), f32), *np.empty((2, leaves), f32))
    totals = _Tree(network.head[1 : 2 * n + 2 : 2].copy(), *np.zeros((5, n + 1, 1), f32))
    products = _Tree(layout.above[layout.inner], *np.zeros((5, rows, lanes), f32))
    run(_load)(layout, exact, network, np.zeros_like(network.excess), cells, totals, products)
    centre, blur, profitable = _cost_scale(layout, exact)
    run(_share_out)(layout, q, totals, cells, profitable)
    totals.level[1:] = centre
    first_blur, focus, last_sweeps = blur, _FOCUS, 3
    on_ramp: list[int] = []
    while True:
        count, tight = run(_sweep)(layout, cells, totals, products, f32(blur), f32(focus))
        if len(on_ramp) % 3 == 0:
            run(_trade_prices)(layout, q, totals, products)
        on_ramp.append(count)
        if count <= 2 * tight and len(on_ramp) > 3:  # a basis has one cell for each tight arc
            break
        only_ties = blur < first_blur / 1000 and count > 0.8 * on_ramp[-7]
        if last_sweeps < 3 or only_ties or blur < max(FINEST_BLUR, first_blur / 2**20):
            last_sweeps -= 1  # at a fixed blur, so that the flows settle
            if not last_sweeps:
                break
        else:
            blur *= _COOLING
            focus = min(max(focus, _FOCUS * leaves * q / (count + 1)), 1.5 * focus)
    level = np.concatenate((totals.level[:, 0], products.level[1:, :q].ravel()), dtype=np.float64)
    if count <= 3 * tight:
        return Guess(level, blur, count, None)
    run(_smoothed_flows)(layout, cells, totals, products, f32(blur), f32(focus))
    return Guess(level, blur, count, cells.width)


def _cost_scale(layout: Layout, cells: Cells) -> tuple[float, float, bool]:
    """A typical cost, a first blur as wide as the costs' spread, and whether any flow pays.

    Big-M costs, far beyond the rest, do not count.
    """
    q = cells.cost.shape[1]
    leaf, product = np.divmod(_SCATTER % (len(layout.leaves) * q), q)
    sample = cells.cost[layout.leaves[leaf], product].astype(np.float64)
    sizes = np.sort(np.abs(sample[sample != 0]))
    gaps = np.flatnonzero(sizes[5:] > 1000 * sizes[4:-1])
    if gaps.size:
        sample = sample[np.abs(sample) <= sizes[4 + gaps[0]]]
    centre = round(sum(sample.tolist()) / len(sample))
    spread = sum(np.abs(sample - centre).tolist()) / len(sample)
    return centre, max(spread + min(abs(centre) / 4, spread), 0.5), bool(sample.min() < 0)


@kernel
def _load(
    layout: Layout,
    exact: Cells,
    network: Network,
    base: Array,
    cells: _Cells,
    totals: _Tree,
    products: _Tree,
) -> None:
    """Fill the smoothed problem's arrays. `base` sums the cells' lower bounds in each subtree."""
    n, q = exact.cost.shape
    for index in range(len(layout.leaves)):
        leaf = layout.leaves[index]
        start = first_copy(n, q, layout.above[leaf])
        copies, widths, lowers = base[start : start + q], 1, 0
        for product in range(q):
            lower = exact.lower[leaf, product]
            width = exact.upper[leaf, product] - lower
            cells.cost[index, product], cells.width[index, product] = (
                exact.cost[leaf, product],
                width,
            )
            copies[product] += lower
            widths, lowers = widths + width, lowers + lower
        cells.widths[index], base[leaf + 1] = widths, lowers
    for row in range(len(layout.inner) - 1, 0, -1):
        for product in range(q):
            copy = u32(first_copy(n, q, row) + product)
            base[network.head[2 * copy]] += base[copy]
            lower = network.tree_lower[copy] - base[copy]
            products.lower[row, product] = lower
            products.upper[row, product] = lower + network.room[2 * copy]
    for node in range(n, 0, -1):
        base[totals.above[node]] += base[node]
        lower = network.tree_lower[node] - base[node]
        totals.lower[node, 0], totals.upper[node, 0] = lower, lower + network.room[2 * node]


@kernel
def _share_out(layout: Layout, q: int, totals: _Tree, cells: _Cells, profitable: bool) -> None:
    """Estimate the flow per cell from the bounds above it: the upper ones if flow pays."""
    count, share = totals.flow[:, 0], totals.slope[:, 0]
    for leaf in layout.leaves:
        count[leaf + 1] = q
    for node in range(len(count) - 1, 0, -1):
        count[totals.above[node]] += count[node]
    share[0] = np.inf if profitable else 0
    for node in range(1, len(count)):
        least, most = totals.lower[node, 0] / count[node], totals.upper[node, 0] / count[node]
        share[node] = _held(share[totals.above[node]], least, most)
    for index in range(len(layout.leaves)):
        cells.share[index] = max(share[layout.leaves[index] + 1], f32(1e-3))
    count[:] = share[:] = 0


@kernel
def _respond(gain: float, width: float, scale: float) -> tuple[float, float, bool]:
    """A cell's smoothed flow, its slope by `gain`, and whether it is on its ramp.

    The slope tapers off at the ramp's ends, so that Newton steps see a cell coming.
    """
    rise, top = _held(width, f32(0), scale), _held(width, f32(0), f32(32) * scale)
    free = rise * (f32(0.5) + gain)
    inside = free if free < top - free else top - free
    return _held(free, f32(0), top), _held(f32(0.5) * rise + inside, f32(0), rise), inside > 0


@kernel
def _sweep(
    layout: Layout, cells: _Cells, totals: _Tree, products: _Tree, blur: float, focus: float
) -> tuple[int, int]:
    """One Newton step on each side, in O(nq). Returns the cells on the ramp and the tight arcs."""
    steepness, lanes = f32(0.5) / blur, cells.cost.shape[1]
    on_ramp = 0
    for index in range(len(layout.leaves)):
        leaf, scale = layout.leaves[index], cells.share[index] * focus
        cost, width = cells.cost[index], cells.width[index]
        own, level = totals.level[leaf + 1, 0], products.level[layout.above[leaf]]
        unit = f32(2**30) / min(cells.widths[index], f32(32 * lanes) * scale)
        flows = slopes = count = i32(0)
        for product in range(lanes):
            gain = (own + level[product] - cost[product]) * steepness
            flow, slope, inside = _respond(gain, width[product], scale)
            flows = i32(flows + i32(flow * unit))
            slopes = i32(slopes + i32(slope * unit))
            count = i32(count + inside)
        totals.flow[leaf + 1, 0] = f32(flows) / unit
        totals.slope[leaf + 1, 0] = f32(slopes) / unit * steepness
        on_ramp += count
    tight = _newton_step(totals, 1, blur)
    for index in range(len(layout.leaves)):
        leaf, scale = layout.leaves[index], cells.share[index] * focus
        cost, width, row = cells.cost[index], cells.width[index], layout.above[leaf]
        own, level = totals.level[leaf + 1, 0], products.level[row]
        row_flow, row_slope = products.flow[row], products.slope[row]
        for product in range(lanes):
            gain = (own + level[product] - cost[product]) * steepness
            flow, slope, _ = _respond(gain, width[product], scale)
            row_flow[product] += flow
            row_slope[product] += slope * steepness
    return on_ramp, tight + _newton_step(products, lanes, blur)


@kernel
def _smoothed_flows(
    layout: Layout, cells: _Cells, totals: _Tree, products: _Tree, blur: float, focus: float
) -> None:
    """Overwrite each cell's width with its flow."""
    steepness = f32(0.5) / blur
    for index in range(len(layout.leaves)):
        leaf, scale = layout.leaves[index], cells.share[index] * focus
        cost, width = cells.cost[index], cells.width[index]
        own, level = totals.level[leaf + 1, 0], products.level[layout.above[leaf]]
        for product in range(len(cost)):
            gain = (own + level[product] - cost[product]) * steepness
            width[product] = _respond(gain, width[product], scale)[0]


@kernel
def _held(value: float, least: float, most: float) -> float:
    value = value if value > least else least
    return value if value < most else most


@kernel
def _newton_step(tree: _Tree, width: int, blur: float) -> int:
    """Move each level to its parent's, or as near as its bounds allow, by at most `blur`."""
    for turn in range(len(tree.above) - 1):
        row = u32(len(tree.above) - 1 - turn)
        above = tree.above[row]
        for column in range(width):
            level, flow = tree.level[row, column], tree.flow[row, column]
            lower, upper = tree.lower[row, column], tree.upper[row, column]
            slope = tree.slope[row, column] + f32(1e-15)
            # What the subtree would carry at its parent's level. One held at a bound passes up
            # part of its slope: passing none makes the parent overshoot, and the sweeps oscillate.
            free = flow + slope * (tree.level[above, column] - level)
            carried, span = _held(free, lower, upper), upper - lower
            tree.flow[above, column] += carried
            tree.slope[above, column] += slope * (
                span / (span + f32(4) * abs(free - carried) + f32(1e-3))
            )
            # From here on, `flow` and `slope` hold the levels at which the two bounds are met.
            inverse = f32(1) / slope
            tree.flow[row, column] = level + (lower - flow) * inverse
            tree.slope[row, column] = level + (upper - flow) * inverse
    tight = i32(0)
    for row in range(1, len(tree.above)):
        above = tree.above[row]
        for column in range(width):
            level, inherited = tree.level[row, column], tree.level[above, column]
            wanted = _held(inherited, tree.flow[row, column], tree.slope[row, column])
            level = _held(wanted, level - blur, level + blur)
            tree.level[row, column] = level
            tree.flow[row, column] = tree.slope[row, column] = 0
            tight = i32(tight + (level != inherited))
    return int(tight)


@kernel
def _trade_prices(layout: Layout, q: int, totals: _Tree, products: _Tree) -> None:
    """At each inner node, move price between the total and all products, where that pays.

    No cell's reduced cost changes, so Newton steps see no curvature in this direction and would
    only creep along it. The move stops where the first price reaches 0. Takes O(nq).
    """
    # Meanwhile `flow` holds the prices, and the totals' `slope` the amounts traded.
    for row in range(1, len(layout.inner)):
        node, above = u32(layout.inner[row] + 1), products.above[row]
        total_price = totals.level[node, 0] - totals.level[totals.above[node], 0]
        least = most = f32(0)
        positive, negative = f32(np.inf), f32(-np.inf)
        for product in range(q):
            price = products.level[row, product] - products.level[above, product]
            lower, upper = products.lower[row, product], products.upper[row, product]
            least += upper if price < 0 else lower
            most += lower if price > 0 else upper
            positive = price if (price > 0) & (price < positive) else positive
            negative = price if (price < 0) & (price > negative) else negative
            products.flow[row, product] = price
        lower, upper = totals.lower[node, 0], totals.upper[node, 0]
        trade = f32(0)
        if most < (upper if total_price < 0 else lower):
            trade = min(positive, -total_price if total_price < 0 else f32(np.inf))
        elif least > (lower if total_price > 0 else upper):
            trade = max(negative, -total_price if total_price > 0 else f32(-np.inf))
        totals.slope[node, 0] = trade if abs(trade) < np.inf else 0
    for node in range(1, len(totals.above)):
        totals.flow[node, 0] = totals.level[node, 0] - totals.level[totals.above[node], 0]
    for row in range(1, len(layout.inner)):
        trade, above = totals.slope[layout.inner[row] + 1, 0], products.above[row]
        for product in range(q):
            price = products.flow[row, product] - trade
            products.level[row, product] = products.level[above, product] + price
            products.flow[row, product] = 0
    for node in range(1, len(totals.above)):
        price = totals.flow[node, 0] + totals.slope[node, 0]
        totals.level[node, 0] = totals.level[totals.above[node], 0] + price
        totals.flow[node, 0] = totals.slope[node, 0] = 0
