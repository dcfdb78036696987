"""The order of the sweeps: the smoothing shrinks as fast as the levels can follow it."""

import itertools

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products import tuning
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

# Ties stay on their ramps, so the sweeps also end at a smoothing fine enough to round the levels,
# or at this part of their size, near the end of single precision.
_FINEST_SMOOTHING, _PRECISION = 0.2, 2**-16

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
    focus, chosen_at, sweeps_left = tuning.FOCUS, smoothing, tuning.LAST_SWEEPS
    last = 0.0  # smoothing, once the basis shows
    for turn in itertools.count():
        nesterov = max(turn - 1, 0) / (turn + 2)
        momentum = min(nesterov, tuning.MOMENTUM) if sweeps_left > tuning.CALM_SWEEPS else 0.0
        on_ramp, tight, moved = run(sweep)(network, model, smoothing, focus, momentum)
        step = moved / (smoothing * (tight + 1))
        sweeps_left -= smoothing < finest
        is_settled = turn >= tuning.FIRST_SWEEPS and step < tuning.SETTLED
        if not last and is_settled and on_ramp <= tuning.SHARP * tight:
            last = smoothing * tuning.PLAIN_NODES / len(network.up)
        if not sweeps_left or smoothing <= last:
            break
        if turn % 2 and sweeps_left > tuning.CALM_SWEEPS and len(network.junctions):
            run(trade)(network, model.nodes, tuning.TRADE_REACH * smoothing)
        if smoothing >= finest:
            lag = 1.0 if last else tuning.LAG_WEIGHT * step
            shrink = min(tuning.SLOWEST_SHRINK, tuning.FASTEST_SHRINK + lag)  # even if NaN
            wanted = max(focus, tuning.FOCUS * model.cells / (on_ramp + 1))
            # A sudden rise would upset the levels, but at first there is nothing to upset.
            focus = min(wanted, focus / shrink**2) if turn or not on_ramp else wanted
            smoothing *= shrink
        is_due = smoothing < chosen_at / 2 or turn % tuning.DRIFT_SWEEPS == 1
        if is_due and on_ramp < tuning.FEW_ON_RAMPS * model.cells:
            run(choose_live)(model, tuning.LIVE_MARGIN * smoothing)
            chosen_at = smoothing
    return smoothing, focus, on_ramp > tuning.TIED * tight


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
