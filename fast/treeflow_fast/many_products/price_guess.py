"""A quick guess at the optimal prices, from a smoothed problem in single precision."""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import f32, i32, i64, u32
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
from treeflow_fast.many_products.network import Network
from treeflow_fast.many_products.pairs import Pairs, fed_slot, span
from treeflow_fast.problem import NO_LIMIT

_COOLING, _FOCUS, _FINEST_BLUR = 0.8, 3.0, 0.2


class Guess(NamedTuple):
    potential: Array
    flow: Array
    blur: float


class _Nodes(NamedTuple):
    """Flows and bounds count from the sum of the cells' lower bounds."""

    level: Array
    lower: Array
    upper: Array
    flow: Array
    slope: Array
    moved: Array


class _Rows(NamedTuple):
    """A row for each leaf, padded to whole vectors. Rows with the same heads share columns."""

    start: Array  # for each row, its first cell
    column: Array  # for each row, its first column
    tail: Array
    share: Array  # for each row, a cell's flow if all flow were spread evenly
    cost: Array  # for each cell
    width: Array
    head: Array  # for each column


class _Columns(NamedTuple):
    level: Array
    flow: Array
    slope: Array


def guess_prices(pairs: Pairs, network: Network, run: Engine) -> Guess:
    n, count, size = len(pairs.parent), len(pairs.cost), len(network.up)
    padded = count + LANES * n
    rows = _Rows(
        *np.zeros((3, n + 1), np.uint32),
        np.empty(n, f32),
        *np.empty((2, padded), f32),
        np.empty(padded, np.uint32),
    )
    nodes = _Nodes(*np.zeros((6, size), f32))
    base, by_slot = np.zeros(size, np.int64), np.zeros(len(network.of_slot), np.int64)
    leaves, width, cells = run(_load)(pairs, network, rows, nodes, base, by_slot)
    rows = rows._replace(tail=rows.tail[:leaves])
    columns = _Columns(*np.zeros((3, width), f32))
    sample = np.empty(128, f32)
    sample = sample[: run(_sample_costs)(rows, sample)]
    centre, blur, profitable = _cost_scale(sample)
    run(_share_out)(network, rows, nodes, profitable)
    nodes.level[1 : network.totals + 1] = centre
    first_blur, focus, last_sweeps = blur, _FOCUS, 3
    on_ramp: list[int] = []
    while True:
        count, tight = run(_sweep)(network, rows, columns, nodes, f32(blur), f32(focus))
        on_ramp.append(count)
        if count <= 1.5 * tight and len(on_ramp) > 3:
            break
        only_ties = blur < first_blur / 1000 and count > 0.8 * on_ramp[-7]
        if last_sweeps < 3 or only_ties or blur < max(_FINEST_BLUR, first_blur / 2**20):
            last_sweeps -= 1  # at a fixed blur, so that the flows settle
            if not last_sweeps:
                break
        else:
            blur *= _COOLING
            focus = min(max(focus, _FOCUS * cells / (count + 1)), 1.5 * focus)
    flow, potential = np.empty(len(pairs.cost), np.int64), np.empty(size, np.int64)
    sharp = count <= 3 * tight
    run(_read_off)(
        pairs, network, rows, columns, nodes, f32(blur), f32(focus), sharp, flow, potential
    )
    return Guess(potential, flow, blur)


def _cost_scale(sample: Array) -> tuple[float, float, bool]:
    """A typical cost, a first blur as wide as the costs' spread, and whether any flow pays.

    Big-M costs, far beyond the rest, do not count.
    """
    sample = sample.astype(np.float64)
    sizes = np.sort(np.abs(sample[sample != 0]))
    gaps = np.flatnonzero(sizes[5:] > 1000 * sizes[4:-1])
    if gaps.size:
        sample = sample[np.abs(sample) <= sizes[4 + gaps[0]]]
    if not len(sample):
        return 0, 1, False
    centre = round(sum(sample.tolist()) / len(sample))
    spread = sum(np.abs(sample - centre).tolist()) / len(sample)
    return centre, max(spread + min(abs(centre) / 4, spread), 0.5), bool(sample.min() < 0)


@kernel
def _sample_costs(rows: _Rows, sample: Array) -> int:
    found, cells = 0, i64(rows.start[len(rows.tail)])
    for turn in range(8 * len(sample) if cells else 0):
        cell = (turn * 2654435761 & 0xFFFFFFFF) * cells >> 32
        if rows.width[cell] > 0 and found < len(sample):
            sample[found] = rows.cost[cell]
            found += 1
    return found


@kernel
def _count_open(pairs: Pairs, first: int, count: int) -> int:
    found = 0
    for pair in range(first, first + count):
        found += pairs.upper[pair] > pairs.lower[pair]
    return found


@kernel
def _load(
    pairs: Pairs, network: Network, rows: _Rows, nodes: _Nodes, base: Array, by_slot: Array
) -> tuple[int, int, int]:
    """Fill the smoothed problem's arrays. Returns the numbers of rows, columns and open cells."""
    row = cell = columns = cells = 0
    last_feeds, shared = -1, 0
    for leaf in range(len(pairs.parent)):
        if pairs.own[leaf]:
            continue
        first, count, feeds = span(pairs, leaf)
        lowers = 0
        for place in range(count):
            pair, slot = first + place, fed_slot(pairs, feeds, place)
            rows.cost[u32(cell) + place] = pairs.cost[pair] + network.path_cost[slot]
            rows.width[u32(cell) + place] = pairs.upper[pair] - pairs.lower[pair]
            by_slot[slot] += pairs.lower[pair]
            lowers += pairs.lower[pair]
        base[network.of_node[leaf]] += lowers
        found = _count_open(pairs, first, count)
        whole = 6 * found > count
        if not whole or feeds != last_feeds:
            kept, same = 0, whole and last_feeds >= 0 and columns - shared >= count
            for place in range(count):
                head = network.of_slot[fed_slot(pairs, feeds, place)]
                rows.head[u32(columns + kept)] = head
                same &= rows.head[u32(shared + place)] == head
                rows.cost[u32(cell + kept)] = rows.cost[u32(cell + place)]
                width = rows.width[u32(cell + kept)] = rows.width[u32(cell + place)]
                kept += whole | (width > 0)
            if not same:
                for place in range(kept, -(-kept // LANES) * LANES):
                    rows.head[columns + place] = min(columns + place & 63, len(base) - 1)
                shared, columns = columns, columns + -(-kept // LANES) * LANES
            count, last_feeds = kept, feeds if whole else -1
        rows.column[row], rows.tail[row] = shared, network.of_node[leaf]
        rows.share[row] = found
        for place in range(count, -(-count // LANES) * LANES):
            rows.cost[u32(cell + place)] = rows.width[u32(cell + place)] = 0
        row, cell, cells = row + 1, cell + -(-count // LANES) * LANES, cells + found
        rows.start[row] = cell
    for slot in range(len(by_slot)):
        base[network.of_slot[slot]] += by_slot[slot]
    for node in range(len(base) - 1, 0, -1):
        base[network.up[node]] += base[node]
        nodes.lower[node] = network.lower[node] - base[node]
        nodes.upper[node] = network.upper[node] - base[node]
    return row, columns, cells


@kernel
def _share_out(network: Network, rows: _Rows, nodes: _Nodes, profitable: bool) -> None:
    """Tighten the bounds by those below, and estimate the flow per cell from those above."""
    up, totals = network.up, network.totals
    least, most, count, share = nodes.flow, nodes.slope, nodes.moved, nodes.level
    hub_most = f32(0)
    for row in range(len(rows.tail)):
        widths = spread(0.0)
        for cell in range(rows.start[row], rows.start[row + 1], LANES):
            widths = widths + load(rows.width, cell)
        most[rows.tail[row]] += total(widths)
        count[rows.tail[row]] += rows.share[row]
    need = f32(0)
    for node in range(len(up) - 1, totals, -1):
        nodes.lower[node] = max(nodes.lower[node], least[node])
        if up[node]:
            least[up[node]] += nodes.lower[node]
        else:
            need += nodes.lower[node]
            hub_most += nodes.upper[node]
    for node in range(totals, 0, -1):
        nodes.lower[node] = max(nodes.lower[node], least[node])
        nodes.upper[node] = min(nodes.upper[node], most[node])
        least[up[node]] += nodes.lower[node]
        most[up[node]] += nodes.upper[node]
        count[up[node]] += count[node]
    need = max(need, least[0])
    room = min(hub_most, most[0]) if hub_most > 0 else most[0]
    share[0] = (room if profitable else need) / max(count[0], f32(1))
    for node in range(1, totals + 1):
        cells = max(count[node], f32(1))
        share[node] = _held(share[up[node]], nodes.lower[node] / cells, nodes.upper[node] / cells)
    for row in range(len(rows.tail)):
        rows.share[row] = max(share[rows.tail[row]], f32(1e-3))
    for node in range(len(up)):
        least[node] = most[node] = count[node] = share[node] = 0


@kernel
def _respond(gain: Lanes, width: Lanes, scale: float) -> tuple[Lanes, Lanes, Lanes]:
    """Cells' smoothed flows, their slopes by `gain`, and how far inside their ramps they are.

    The slope tapers off at the ramp's ends, so that Newton steps see a cell coming.
    """
    zero, half = spread(0.0), spread(0.5)
    rise, top = lesser(width, spread(scale)), lesser(width, spread(f32(32) * scale))
    free = rise * (half + gain)
    inside = lesser(free, top - free)
    return (
        lesser(greater(free, zero), top),
        lesser(greater(half * rise + inside, zero), rise),
        inside,
    )


@kernel
def _sweep(
    network: Network, rows: _Rows, columns: _Columns, nodes: _Nodes, blur: float, focus: float
) -> tuple[int, int]:
    """One Newton step on each side. Returns the cells on the ramp and the tight arcs."""
    steepness = f32(0.5) / blur
    for column in range(len(columns.level)):
        columns.level[column] = nodes.level[rows.head[column]]
    on_ramp = spread(0.0)
    for row in range(len(rows.tail)):
        tail, scale, column = rows.tail[row], rows.share[row] * focus, i64(rows.column[row])
        own, flows, slopes = spread(nodes.level[tail]), spread(0.0), spread(0.0)
        cell, stop = i64(rows.start[row]), i64(rows.start[row + 1])
        while cell < stop:
            gain = (own + load(columns.level, column) - load(rows.cost, cell)) * spread(steepness)
            flow, slope, inside = _respond(gain, load(rows.width, cell), scale)
            flows, slopes = flows + flow, slopes + slope
            on_ramp = on_ramp + if_positive(inside, spread(1.0))
            cell, column = cell + LANES, column + LANES
        nodes.flow[tail] += total(flows)
        nodes.slope[tail] += total(slopes)
    tight = _newton_step(network.up, nodes, 1, network.totals + 1, blur)
    for row in range(len(rows.tail)):
        scale, column = rows.share[row] * focus, i64(rows.column[row])
        own = spread(nodes.level[rows.tail[row]])
        cell, stop = i64(rows.start[row]), i64(rows.start[row + 1])
        while cell < stop:
            gain = (own + load(columns.level, column) - load(rows.cost, cell)) * spread(steepness)
            flow, slope, _ = _respond(gain, load(rows.width, cell), scale)
            store(columns.flow, column, load(columns.flow, column) + flow)
            store(columns.slope, column, load(columns.slope, column) + slope)
            cell, column = cell + LANES, column + LANES
    nodes.flow[: network.totals + 1] = 0
    for column in range(len(columns.level)):
        nodes.flow[rows.head[column]] += columns.flow[column]
        nodes.slope[rows.head[column]] += columns.slope[column]
        columns.flow[column] = columns.slope[column] = 0
    tight += _newton_step(network.up, nodes, network.totals + 1, len(network.up), blur)
    return int(total(on_ramp)), tight


@kernel
def _held(value: float, least: float, most: float) -> float:
    value = value if value > least else least
    return value if value < most else most


@kernel
def _newton_step(up: Array, nodes: _Nodes, start: int, stop: int, blur: float) -> int:
    """Move each level to its parent's, or as near as its bounds allow, by at most `blur`."""
    levels, lowers, uppers, flows, slopes, moved = nodes
    steepness = f32(0.5) / blur
    for turn in range(stop - start):
        node = u32(stop - 1 - turn)
        above, level, flow, slope = up[node], levels[node], flows[node], slopes[node] + f32(1e-12)
        lower, upper = lowers[node], uppers[node]
        # What the subtree would carry at its parent's level. One held at a bound passes up
        # part of its slope: passing none makes the parent overshoot, and the sweeps oscillate.
        free = flow + slope * steepness * (levels[above] - level)
        carried = _held(free, lower, upper)
        width = min(upper - lower, slope)
        flows[above] += carried
        slopes[above] += slope * (width / (width + f32(4) * abs(free - carried) + f32(1e-20)))
        # From here on, `flows` and `slopes` hold the levels at which the two bounds are met.
        inverse = (blur + blur) / slope
        flows[node], slopes[node] = (
            level + (lower - flow) * inverse,
            level + (upper - flow) * inverse,
        )
    tight = 0
    for node in range(i64(u32(start)), stop):
        level, inherited = levels[node], levels[up[node]]
        wanted = _held(inherited, flows[node], slopes[node])
        levels[node] = _held(wanted, level - blur, level + blur)
        moved[node] = levels[node] - level
        flows[node] = slopes[node] = 0
        tight += levels[node] != inherited
    return tight


@kernel
def _read_off(
    pairs: Pairs,
    network: Network,
    rows: _Rows,
    columns: _Columns,
    nodes: _Nodes,
    blur: float,
    focus: float,
    sharp: bool,
    flow: Array,
    potential: Array,
) -> None:
    """Round the levels to potentials, and the smoothed flows to whole ones."""
    for node in range(len(potential)):
        level = np.rint(_held(nodes.level[node], f32(-(2**56)), f32(2**56)))
        potential[node] = -int(level) if node <= network.totals else int(level)
    for column in range(len(columns.level)):
        columns.level[column] = nodes.level[rows.head[column]]
    row = 0
    for leaf in range(len(pairs.parent)):
        if pairs.own[leaf]:
            continue
        scale, column = rows.share[row] * focus, i64(rows.column[row])
        own = spread(nodes.level[rows.tail[row]])
        start, stop = i64(rows.start[row]), i64(rows.start[row + 1])
        cell = start
        while cell < stop:
            gain = (own + load(columns.level, column) - load(rows.cost, cell)) * spread(
                f32(0.5) / blur
            )
            store(rows.cost, cell, _respond(gain, load(rows.width, cell), scale)[0])
            cell, column = cell + LANES, column + LANES
        first, count, _ = span(pairs, leaf)
        whole = stop - start >= count
        if whole and 6 * _count_open(pairs, first, count) > count:
            for place in range(count):
                flow[first + place] = _whole_flow(pairs, rows, first + place, start + place, sharp)
        else:
            for pair in range(first, first + count):
                flow[pair] = 0
                if pairs.upper[pair] > pairs.lower[pair]:
                    flow[pair] = _whole_flow(pairs, rows, pair, start, sharp)
                    start += 1
        row += 1


@kernel
def _whole_flow(pairs: Pairs, rows: _Rows, pair: int, cell: int, sharp: bool) -> int:
    amount, width = rows.cost[cell], rows.width[cell]
    dither = f32(i32(pair * 40503 & 0xFFFF)) * f32(2**-16)
    part = pairs.lower[pair] + int(amount + dither)
    full = amount + amount > width if sharp else amount >= width
    return NO_LIMIT if full else 0 if sharp else part
