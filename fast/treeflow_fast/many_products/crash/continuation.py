"""The order of the sweeps: the smoothing shrinks as fast as the levels can follow it.

A *width* is the smoothing at the time, taken as a unit of cost.
"""

import itertools

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.crash.model import (
    CellRows,
    Model,
    build_model,
    round_flows,
    round_levels,
)
from treeflow_fast.many_products.crash.sweeps import choose_live, sweep, trade
from treeflow_fast.many_products.network import ReducedNetwork
from treeflow_fast.many_products.pairs import SlottedPairs
from treeflow_fast.many_products.scatter import BITS, scattered
from treeflow_fast.many_products.start import FARTHEST, Start

# Each sweep keeps this part of the smoothing, and more for each width of the mean step, which is
# the sign that the levels lag. It always shrinks a little, so about 70 sweeps reach the finest.
_FASTEST_SHRINK, _LAG_WEIGHT, _SLOWEST_SHRINK = 0.4, 2.0, 0.85
_MOMENTUM = 0.7  # it carries prices along long chains; more than this makes them swing
_FOCUS = 4.0  # a wide cell's ramp rises by this many times the mean flow of the cells on ramps

# A basis has one cell for each tight tree arc, so the work is done when few more are on ramps.
_SHARP = 1.15
# Before these sweeps, or while steps pass this many widths, it cannot tell.
_FIRST_SWEEPS, _SETTLED = 3, 0.5
# With far more than that on ramps the costs are tied, and the smoothed flows are worth keeping.
_TIED = 3.0
# Ties stay on their ramps, so the sweeps also end at a smoothing fine enough to round the levels,
# or at this part of their size, near the end of single precision.
_FINEST_SMOOTHING, _PRECISION = 0.2, 2**-16
# At that smoothing. The calm ones have no momentum, so that flows settle.
_LAST_SWEEPS, _CALM_SWEEPS = 4, 2

# Once no more than this part of the cells is on ramps, sweeps skip those that lose some widths.
# They are chosen anew when the smoothing has halved, or the levels may have drifted.
_FEW_ON_RAMPS, _MARGIN, _DRIFT_SWEEPS = 0.15, 3.0, 8
_TRADE_REACH = 2.0  # widths; on every second sweep, since a trade on each would swing

_SAMPLE, _TRIES = 128, 1024  # costs to judge their scale by, and cells to look for them in
_CENTRE_RADIUS = 0.25  # the totals start at the typical cost, which may be the products' to bear
_BIG_M_GAP, _LEAST_BELOW_GAP = 1024, 5  # costs beyond a gap of this ratio do not count


def crash_start(
    pairs: SlottedPairs,
    network: ReducedNetwork,
    run: Engine,
    base: Array | None = None,
    radius: float = 0,
) -> Start:
    """From nothing, or from `base` potentials (which it overwrites) that are `radius` off."""
    potential = np.zeros_like(network.lower) if base is None else base
    model, centre = build_model(pairs, network, potential, run), 0.0
    if base is None:
        centre, radius = run(_cost_scale)(model.rows, np.empty(_SAMPLE))
        model.nodes.level[1 : network.totals + 1] = centre
    finest = max(_FINEST_SMOOTHING, (abs(centre) + radius) * _PRECISION)
    smoothing, focus, is_tied = _continue(network, model, max(radius, 2 * finest), finest, run)
    flow = np.empty_like(pairs.cost)
    run(round_levels)(network, model.nodes, potential)
    run(round_flows)(pairs, model, smoothing, focus, not is_tied, flow)
    radius = min(int(smoothing), FARTHEST)
    return Start(potential, flow, radius, radius, is_tied)


def _continue(
    network: ReducedNetwork, model: Model, smoothing: float, finest: float, run: Engine
) -> tuple[float, float, bool]:
    """Returns the last smoothing and focus, and whether the costs are tied."""
    run(choose_live)(model, np.inf)
    focus, chosen_at, sweeps_left = _FOCUS, smoothing, _LAST_SWEEPS
    for turn in itertools.count():
        nesterov = max(turn - 1, 0) / (turn + 2)
        momentum = min(nesterov, _MOMENTUM) if sweeps_left > _CALM_SWEEPS else 0.0
        on_ramp, tight, moved = run(sweep)(network, model, smoothing, focus, momentum)
        step = moved / (smoothing * (tight + 1))
        sweeps_left -= smoothing < finest
        if not sweeps_left or (
            on_ramp <= _SHARP * tight and turn >= _FIRST_SWEEPS and step < _SETTLED
        ):
            break
        if turn % 2 and sweeps_left > _CALM_SWEEPS and len(network.junctions):
            run(trade)(network, model.nodes, _TRADE_REACH * smoothing)
        if smoothing >= finest:
            shrink = min(_SLOWEST_SHRINK, _FASTEST_SHRINK + _LAG_WEIGHT * step)  # even if NaN
            wanted = max(focus, _FOCUS * model.cells / (on_ramp + 1))
            # A sudden rise would upset the levels, but at first there is nothing to upset.
            focus = min(wanted, focus / shrink**2) if turn or not on_ramp else wanted
            smoothing *= shrink
        is_due = smoothing < chosen_at / 2 or turn % _DRIFT_SWEEPS == 1
        if is_due and on_ramp < _FEW_ON_RAMPS * model.cells:
            run(choose_live)(model, _MARGIN * smoothing)
            chosen_at = smoothing
    return smoothing, focus, on_ramp > _TIED * tight


@kernel
def _cost_scale(rows: CellRows, sample: Array) -> tuple[float, float]:
    """A typical cost, and a first smoothing as wide as the costs' spread."""
    found, cells = 0, i64(rows.start[len(rows.tail)])
    for turn in range(_TRIES if cells else 0):
        cell = scattered(turn) * cells >> BITS
        if rows.width[cell] > 0 and found < len(sample):
            sample[found] = rows.cost[cell]
            found += 1
    limit, within, before = 1.0, 0, -1
    while (within > before or within < _LEAST_BELOW_GAP) and limit < 2.0**62:
        limit, within, before = limit * _BIG_M_GAP, 0, within
        for index in range(found):
            within += 0 < abs(sample[index]) <= limit
    count, centre, spread = 0, 0.0, 0.0
    for index in range(found):
        sample[count] = sample[index]
        count += abs(sample[index]) <= limit
    for index in range(count):
        centre += sample[index] / count
    for index in range(count):
        spread += abs(sample[index] - centre) / count
    return centre, spread + min(abs(centre) * _CENTRE_RADIUS, spread)
