"""Newton steps on the smoothed problem: on the totals' levels, then on the products'.

Every sum is taken in a fixed order, so the crash start is the same on every processor.
"""

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import f32, i64
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.compiling.lanes import LANES, if_positive, load, spread, store, total
from treeflow_fast.many_products.crash.model import (
    Model,
    Nodes,
    gather_levels,
    held,
    respond,
    row_span,
)
from treeflow_fast.many_products.network import ReducedNetwork

_DAMPING = 0.9  # of a Newton step; whole steps with momentum can swing for ever
_FLAT = 1e-12  # the least slope
_TRADE_HALVINGS = 8  # of its reach


@kernel
def choose_live(model: Model, margin: float) -> None:
    """Have sweeps visit only the vectors in which some cell with room gains more than -`margin`."""
    nodes, rows, columns, _ = model
    gather_levels(model)
    found = 0
    for row in range(len(rows.tail)):
        own = spread(nodes.level[rows.tail[row]] + margin)
        cell, stop, shift = row_span(rows, row)
        while cell < stop:
            gain = own + load(columns.level, cell + shift) - load(rows.cost, cell)
            rows.live[found] = cell
            found += total(if_positive(gain, load(rows.width, cell))) > 0
            cell += LANES
        rows.first_live[row + 1] = found


@kernel
def sweep(
    network: ReducedNetwork, model: Model, smoothing: float, focus: float, momentum: float
) -> tuple[int, int, float]:
    """Carry on with part of the last move, and step on each side, in O(live cells + nodes).

    A wide cell's ramp rises by `focus` times its share. Returns the numbers of cells on their ramps
    and of tight tree arcs, and the sum of the steps' sizes.
    """
    nodes = model.nodes
    for node in range(len(nodes.level)):
        level, earlier = nodes.level[node], nodes.earlier[node]
        nodes.level[node], nodes.earlier[node] = level + f32(momentum) * (level - earlier), level
    gather_levels(model)
    on_ramp = _add_up_rows(model, f32(smoothing), f32(focus))
    tight, moved = _newton_step(network.up, nodes, 1, network.totals + 1, f32(smoothing))
    _add_up_columns(model, f32(smoothing), f32(focus))
    more, step = _newton_step(
        network.up, nodes, network.totals + 1, len(network.up), f32(smoothing)
    )
    nodes.flow[0] = nodes.slope[0] = 0
    return on_ramp, tight + more, moved + step


@kernel
def _add_up_rows(model: Model, smoothing: float, focus: float) -> int:
    """Add the cells' flows and slopes to their tails. Returns how many are on their ramps."""
    nodes, rows, _, _ = model
    steepness, on_ramp = spread(f32(0.5) / smoothing), spread(0.0)
    for row in range(len(rows.tail)):
        tail, scale, shift = rows.tail[row], spread(rows.share[row] * focus), row_span(rows, row)[2]
        own, flows, slopes = spread(nodes.level[tail] + smoothing), spread(0.0), spread(0.0)
        for index in range(i64(rows.first_live[row]), i64(rows.first_live[row + 1])):
            cell = i64(rows.live[index])
            flow, slope, inside = respond(model, cell, cell + shift, own, steepness, scale)
            flows, slopes = flows + flow, slopes + slope
            on_ramp = on_ramp + if_positive(inside, spread(1.0))
        nodes.flow[tail] += total(flows)
        nodes.slope[tail] += total(slopes)
    return int(total(on_ramp))


@kernel
def _add_up_columns(model: Model, smoothing: float, focus: float) -> None:
    """Add the cells' flows and slopes to their heads."""
    nodes, rows, columns, _ = model
    steepness = spread(f32(0.5) / smoothing)
    for row in range(len(rows.tail)):
        scale, shift = spread(rows.share[row] * focus), row_span(rows, row)[2]
        own = spread(nodes.level[rows.tail[row]] + smoothing)
        for index in range(i64(rows.first_live[row]), i64(rows.first_live[row + 1])):
            cell = i64(rows.live[index])
            flow, slope, _ = respond(model, cell, cell + shift, own, steepness, scale)
            store(columns.flow, cell + shift, load(columns.flow, cell + shift) + flow)
            store(columns.slope, cell + shift, load(columns.slope, cell + shift) + slope)
    for column in range(len(columns.level)):
        nodes.flow[rows.head[column]] += columns.flow[column]
        nodes.slope[rows.head[column]] += columns.slope[column]
        columns.flow[column] = columns.slope[column] = 0


@kernel
def _newton_step(
    up: Array, nodes: Nodes, start: int, stop: int, smoothing: float
) -> tuple[int, float]:
    """Move each price to 0, or as near as its bounds allow, and no level by more than `smoothing`.

    Slopes are for twice the smoothing. Returns the number of tight arcs, and the steps' total size.
    """
    levels, _, offsets, lowers, uppers, flows, slopes, free_flows, free_slopes = nodes
    steepness = f32(0.5) / smoothing
    for node in range(stop - 1, start - 1, -1):
        parent, slope = up[node], slopes[node] + f32(_FLAT)
        free = flows[node] + slope * steepness * (levels[parent] + offsets[node] - levels[node])
        carried = held(free, lowers[node], uppers[node])
        # A subtree that is held at a bound passes up part of its slope if one step could free it.
        # Passing none makes its parent overshoot.
        gap = abs(free - carried)
        give = held(f32(0.5) * slope - gap, f32(0), uppers[node] - lowers[node])
        flows[parent] += carried
        slopes[parent] += slope * (give / (give + gap + gap + f32(_FLAT)))
        slopes[node], free_flows[node], free_slopes[node] = slope, free, slope * steepness
    # From here on, `flows` and `slopes` hold the levels at which the two bounds are met.
    for node in range(start, stop):
        level, flow, inverse = levels[node], flows[node], f32(2 * _DAMPING) / slopes[node]
        flows[node] = level + smoothing * held((lowers[node] - flow) * inverse, f32(-1), f32(1))
        slopes[node] = level + smoothing * held((uppers[node] - flow) * inverse, f32(-1), f32(1))
    tight, moved = 0, f32(0)
    for node in range(start, stop):
        free = levels[up[node]] + offsets[node]
        level = held(free, flows[node], slopes[node])
        tight, moved = tight + (level != free), moved + abs(level - levels[node])
        levels[node], flows[node], slopes[node] = level, 0, 0
    return tight, moved


@kernel
def trade(network: ReducedNetwork, nodes: Nodes, reach: float) -> None:
    """At each junction, move up to `reach` of price between the total and all the products, until
    they would carry the same. Takes O(nodes).

    No cell's gain changes, so Newton steps see no slope in this direction and would only creep.
    """
    level, earlier, _, lower, upper, shift, _, free, slope = nodes
    for junction in range(len(network.junctions)):
        own, start = network.junctions[junction, 0], i64(network.junctions[junction, 1])
        low, high = f32(-reach), f32(reach)
        for _ in range(_TRADE_HALVINGS):
            amount = (low + high) * f32(0.5)
            gap = held(free[own] - slope[own] * amount, lower[own], upper[own])
            for node in range(start, start + network.products):
                gap -= held(free[node] + slope[node] * amount, lower[node], upper[node])
            low, high = (amount, high) if gap > 0 else (low, amount)
        shift[own] = amount = held(f32(0), low, high)
        for node in range(start, start + network.products):
            shift[node] = -amount
    for node in range(1, len(level)):
        shift[node] += shift[network.up[node]]
    for node in range(len(level)):
        level[node], earlier[node] = level[node] + shift[node], earlier[node] + shift[node]
        shift[node] = 0
