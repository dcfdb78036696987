"""The smoothed problem, in single precision.

A node's *level* is the sum of the prices on its way to the hub, and a cell's *gain* is the levels
at its two ends minus its cost. In the true problem a cell jumps from empty to full as its gain
passes 0. Here it ramps up over ±`smoothing`, which gives each subtree's flow a slope.

Levels and costs count from some exact *base* potentials, so that a second crash start can see
digits that the first could not. Flows and bounds count from the sum of the cells' lower bounds.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import f32, i32, i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.compiling.lanes import (
    LANES,
    Lanes,
    greater,
    if_positive,
    lesser,
    load,
    spread,
    store,
    total,
)
from treeflow_fast.many_products.network import ReducedNetwork, price_slots
from treeflow_fast.many_products.pairs import SlottedPairs, above, add_above, fed_slot, span
from treeflow_fast.many_products.scatter import BITS, scattered
from treeflow_fast.many_products.start import FARTHEST, within_reach
from treeflow_fast.problem import NO_LIMIT

# A cell with far more room than any likely flow ramps at the slope of a narrower one, for this
# many times the smoothing.
_LONGEST_RAMP = 32
_LEAST_SHARE, _MOST_WEIGHT = 1e-3, 64  # so that every cell keeps some slope


class Nodes(NamedTuple):
    level: Array
    earlier: Array  # the level one sweep ago
    offset: Array  # its level minus its parent's, where its price is 0
    lower: Array
    upper: Array
    flow: Array  # sums over its subtree, and 0 between steps
    slope: Array
    free_flow: Array  # what it would carry at a price of 0, as of its last step
    free_slope: Array


class CellRows(NamedTuple):
    """A row of cells for each leaf, padded to whole vectors.

    Each cell has a *column*, which leads to its head. Rows with the same heads share columns.
    """

    start: Array  # for each row, its first cell
    column: Array  # for each row, its first column
    first_live: Array  # for each row, where its entries in `live` begin
    tail: Array
    share: Array  # for each row, a cell's flow if all flow were spread evenly
    cost: Array  # for each cell
    width: Array
    head: Array  # for each column
    live: Array  # the first cells of the vectors that sweeps visit


class CellColumns(NamedTuple):
    weight: Array  # it multiplies a row's `share`
    level: Array
    flow: Array
    slope: Array


class Model(NamedTuple):
    nodes: Nodes
    rows: CellRows
    columns: CellColumns
    cells: int  # with room to move


def build_model(pairs: SlottedPairs, network: ReducedNetwork, base: Array, run: Engine) -> Model:
    n = len(pairs.parent)
    padded = len(pairs.cost) + LANES * n
    by_row, by_cell = np.zeros((4, n + 1), np.uint32), np.empty((2, padded), f32)
    heads, live = np.empty(padded, np.uint32), np.empty(padded // LANES + 1, np.uint32)
    rows = CellRows._make((*by_row, np.empty(n, f32), by_cell[0], by_cell[1], heads, live))
    nodes = Nodes._make(np.zeros((len(Nodes._fields), len(base)), f32))
    by_slot = np.zeros((2, len(network.path_cost)), np.int64)
    leaves, columns, cells, may_pay = run(_load)(
        pairs, network, base, rows, nodes, by_slot[0], by_slot[1], np.zeros_like(base)
    )
    rows = CellRows(*rows[:3], by_row[3, :leaves], *rows[4:])
    model = Model(nodes, rows, CellColumns._make(np.zeros((4, columns), f32)), cells)
    run(_share_out)(network, model, may_pay)
    return model


@kernel
def respond(
    model: Model, cell: int, column: int, own: Lanes, steepness: Lanes, share: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Some cells' flows, their slopes, and a number that is positive while they are on their ramps.

    `own` is their tail's level plus the smoothing, and `steepness` is one over twice that. In that
    distance a cell rises by at most its weighted `share`. The slope tapers off at the ramp's ends,
    so that Newton steps see it coming.
    """
    _, rows, columns, _ = model
    gain = (own + load(columns.level, column) - load(rows.cost, cell)) * steepness
    width, scale = load(rows.width, cell), share * load(columns.weight, column)
    rise, top = lesser(width, scale), lesser(width, spread(f32(_LONGEST_RAMP)) * scale)
    free = rise * gain
    inside, zero = lesser(free, top - free), spread(0.0)
    slope = lesser(greater(spread(0.5) * rise + inside, zero), rise)
    return lesser(greater(free, zero), top), slope, inside


@kernel
def held(value: float, least: float, most: float) -> float:
    value = value if value > least else least
    return value if value < most else most


@kernel
def row_span(rows: CellRows, row: int) -> tuple[int, int, int]:
    """A row's first cell, the next row's, and what leads from a cell to its column."""
    start = i64(rows.start[row])
    return start, i64(rows.start[row + 1]), i64(rows.column[row]) - start


@kernel
def gather_levels(model: Model) -> None:
    for column in range(len(model.columns.level)):
        model.columns.level[column] = model.nodes.level[model.rows.head[column]]


@kernel
def _load(
    pairs: SlottedPairs,
    network: ReducedNetwork,
    base: Array,
    rows: CellRows,
    nodes: Nodes,
    slot_price: Array,
    slot_floor: Array,
    floor: Array,
) -> tuple[int, int, int, bool]:
    """Fill the arrays. The floors, which start at 0, sum the lower bounds of the cells below.

    Returns the numbers of rows, of columns and of cells with room, and whether any cost is
    negative.
    """
    price_slots(network, base, slot_price)
    row = cell = columns = shared = cells = signs = 0
    last_feeds = -1
    for leaf in range(len(pairs.parent)):
        first, count, feeds = span(pairs, leaf)
        if pairs.own[leaf] or not count:
            continue
        tail, padded = network.of_node[leaf], (count + LANES - 1) & -LANES
        store(rows.cost, cell + padded - LANES, spread(0.0))
        store(rows.width, cell + padded - LANES, spread(0.0))
        own, others, lowers, found = base[tail], above(pairs, feeds, count, slot_price), 0, 0
        for place in range(count):
            low, high = pairs.lower[first + place], pairs.upper[first + place]
            rows.cost[cell + place] = pairs.cost[first + place] + own + slot_price[others + place]
            rows.width[cell + place] = high - low
            lowers, found = lowers + low, found + (high > low)
            signs |= pairs.cost[first + place]
        if lowers:
            add_above(pairs, feeds, count, pairs.lower, first, slot_floor)
            floor[tail] += lowers
        if feeds != last_feeds:
            same = columns - shared >= count
            for place in range(count):
                head = rows.head[columns + place] = network.of_slot[fed_slot(pairs, feeds, place)]
                same &= rows.head[shared + place] == head
            if not same:
                for place in range(count, padded):  # any nodes will do, but one alone is slow
                    rows.head[columns + place] = min(place % LANES, len(base) - 1)
                shared, columns = columns, columns + padded
        rows.column[row], rows.tail[row] = shared, tail
        row, cell, cells, last_feeds = row + 1, cell + padded, cells + found, feeds
        rows.start[row] = cell
    for slot in range(len(network.of_slot)):
        floor[network.of_slot[slot]] += slot_floor[slot]
        signs |= network.path_cost[slot]
    for node in range(len(base) - 1, 0, -1):
        floor[network.up[node]] += floor[node]
        nodes.lower[node] = network.lower[node] - floor[node]
        nodes.upper[node] = network.upper[node] - floor[node]
        gap = base[network.up[node]] - base[node]
        nodes.offset[node] = -gap if node <= network.totals else gap
    return row, columns, cells, signs < 0


@kernel
def _share_out(network: ReducedNetwork, model: Model, may_pay: bool) -> None:
    """Estimate a cell's flow, as its row's `share` times its column's `weight`.

    The whole flow is the most that the bounds allow if flow may pay, and else the least. On each
    side it spreads evenly over the cells, as far as the bounds let it.
    """
    (nodes, rows, columns, _), up, totals = model, network.up, network.totals
    least, most, cells, share = nodes.flow, nodes.slope, nodes.earlier, nodes.level
    for row in range(len(rows.tail)):
        cell, stop, shift = row_span(rows, row)
        widths = found = spread(0.0)
        while cell < stop:
            width = load(rows.width, cell)
            is_open = if_positive(width, spread(1.0))
            store(columns.flow, cell + shift, load(columns.flow, cell + shift) + width)
            store(columns.slope, cell + shift, load(columns.slope, cell + shift) + is_open)
            widths, found, cell = widths + width, found + is_open, cell + LANES
        most[rows.tail[row]] += total(widths)
        cells[rows.tail[row]] += total(found)
    _sum_bounds(up, nodes, 1, totals + 1)
    need, room, least[0], most[0], cells[0] = least[0], most[0], 0, 0, 0
    for column in range(len(columns.flow)):
        most[rows.head[column]] += columns.flow[column]
        cells[rows.head[column]] += columns.slope[column]
        columns.flow[column] = columns.slope[column] = 0
    _sum_bounds(up, nodes, totals + 1, len(up))
    whole = min(room, most[0]) if may_pay else max(need, least[0])
    share[0] = max(whole / max(cells[0], f32(1)), f32(_LEAST_SHARE))
    for node in range(1, len(up)):
        among = max(cells[node], f32(1))
        share[node] = held(share[up[node]], least[node] / among, most[node] / among)
    for row in range(len(rows.tail)):
        rows.share[row] = max(share[rows.tail[row]], f32(_LEAST_SHARE))
    for column in range(len(columns.weight)):
        weight = share[rows.head[column]] / share[0]
        columns.weight[column] = held(weight, f32(1 / _MOST_WEIGHT), f32(_MOST_WEIGHT))
    for node in range(len(up)):
        least[node] = most[node] = cells[node] = share[node] = 0


@kernel
def _sum_bounds(up: Array, nodes: Nodes, start: int, stop: int) -> None:
    least, most, cells = nodes.flow, nodes.slope, nodes.earlier
    for node in range(stop - 1, start - 1, -1):
        least[node] = max(least[node], nodes.lower[node])
        most[node] = min(most[node], nodes.upper[node])
        least[up[node]] += least[node]
        most[up[node]] += most[node]
        cells[up[node]] += cells[node]


@kernel
def round_levels(network: ReducedNetwork, nodes: Nodes, potential: Array) -> None:
    """Add the levels to the base `potential`. A price of 0 stays exactly 0."""
    for node in range(1, len(potential)):
        level, parent = nodes.level[node], network.up[node]
        moved = int(np.rint(held(level, f32(-FARTHEST), f32(FARTHEST))))
        own = potential[node] + (-moved if node <= network.totals else moved)
        is_free = level == nodes.level[parent] + nodes.offset[node]
        potential[node] = potential[parent] if is_free else within_reach(own)


@kernel
def round_flows(
    pairs: SlottedPairs, model: Model, smoothing: float, focus: float, to_bounds: bool, flow: Array
) -> None:
    """Give each cell a whole flow near its smoothed one, or else its nearer bound.

    Bounds are written as 0 and NO_LIMIT. The model's costs are overwritten.
    """
    nodes, rows, _, _ = model
    gather_levels(model)
    row, steepness = 0, spread(0.5 / smoothing)
    for leaf in range(len(pairs.parent)):
        first, count, _ = span(pairs, leaf)
        if pairs.own[leaf] or not count:
            continue
        start, stop, shift = row_span(rows, row)
        own, scale = (
            spread(nodes.level[rows.tail[row]] + smoothing),
            spread(rows.share[row] * focus),
        )
        cell, row, smoothed = start, row + 1, rows.cost
        while cell < stop:
            store(smoothed, cell, respond(model, cell, cell + shift, own, steepness, scale)[0])
            cell += LANES
        for place in range(count if to_bounds else 0):
            is_full = f32(2) * smoothed[start + place] > rows.width[start + place]
            flow[first + place] = NO_LIMIT * is_full
        for place in range(0 if to_bounds else count):
            dither = f32(i32(scattered(first + place))) * f32(0.5**BITS)  # so that errors cancel
            part = pairs.lower[first + place] + int(smoothed[start + place] + dither)
            is_full = smoothed[start + place] >= rows.width[start + place]
            flow[first + place] = NO_LIMIT if is_full else part
