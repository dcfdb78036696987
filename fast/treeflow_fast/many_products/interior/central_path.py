"""Mehrotra's predictor and corrector, on a circulation whose flows and costs are near 1.

Each arc has room both ways and a price on each bound. All four stay positive, while the *gap*, room
times price, falls on every bound at about the same pace. Flows balance only at the end.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treeflow.convex.polishing import Resistors
from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.interior.laplacian import WIDEST

_MOST_ITERATIONS = 250  # costs that span a million to one take over a hundred
_LAST_GAP = 1e-7  # then prices are right to about its root, and the simplex has next to no work
_FAIR_GAP = 1e-2  # under this, a gap that rises is rounding, and the prices are as good as they get
_RUNAWAY = 1000  # times the sum of all costs. Potentials go that far only where there is no flow.
_SHORT_OF_BOUND = 0.99  # of the longest step that leaves all four positive
_UNIT = WIDEST**0.5  # of conductance


class Point(NamedTuple):
    """For each arc: its flow above the lower bound, the room left, and the two bounds' prices."""

    flow: Array
    room: Array
    on_lower: Array
    on_upper: Array


class CentralPath(NamedTuple):
    """Arc 0 is a loop, which stands for no arc."""

    tail: Array
    head: Array
    cost: Array
    curvature: Array  # how much the cost rises with each unit of flow
    weight: Array  # its gaps are steered to so many times the mean
    supply: Array  # for each node
    potential: Array
    rise: Array  # each potential's step
    point: Point
    step: Point  # the room's is the flow's, negated
    conductance: Array  # how much more an arc carries for each unit that its price falls


def new_path(
    tail: Array, head: Array, cost: Array, width: Array, supply: Array, curvature: Array
) -> CentralPath:
    """Each arc starts far enough from its bounds to carry any one supply, or the steps would jam.

    Its two gaps are equal, so a vast width needs no other treatment. Steps are short while arcs
    settle on their bounds, which dear ones do at a wider gap. Weights let them settle together.
    """
    flow = np.minimum(width / 2, max(np.abs(supply).max(), 1))
    room, price = width - flow, np.abs(cost + curvature * flow) + 1
    point = Point(flow, room, price, price * flow / room)
    potential, rise = np.zeros((2, len(supply)))
    step = Point._make(np.zeros((4, len(cost))))
    weight = np.sqrt(np.maximum(np.abs(cost), 1))
    given = tail, head, cost, curvature, weight / weight.mean(), supply
    return CentralPath(*given, potential, rise, point, step, np.empty(len(cost)))


def follow(
    path: CentralPath,
    resistors: Resistors,
    run: Engine,
    pause: Callable[[], None],
    last_gap: float = _LAST_GAP,
) -> bool:
    """Move the point towards the optimum. Returns whether it got there."""

    def newton_step(target: float) -> tuple[float, float]:
        run(_aim)(path, target)
        path.rise[:] = potentials(path.rise)
        parts = run(_complete)(path)
        return (min(parts), min(parts)) if is_curved else parts  # a square ties prices to flows

    primal, dual, gap, is_curved = 0.0, 0.0, np.inf, path.curvature.any()
    farthest = np.inf if is_curved else _RUNAWAY * (np.abs(path.cost) + 1).sum()
    for _ in range(_MOST_ITERATIONS):
        before, gap = gap, run(_advance)(path, primal, dual)
        if not np.abs(path.potential).max() < farthest:  # or is NaN
            return False
        if gap < last_gap or before < min(gap, _FAIR_GAP):
            return True
        pause()
        potentials = resistors(path.conductance)
        primal, dual = newton_step(0.0)
        blocked = 1 - (primal + dual) / 2
        primal, dual = newton_step(gap * blocked * blocked * blocked)
    return gap < _FAIR_GAP


@kernel
def _advance(path: CentralPath, primal: float, dual: float) -> float:
    """Take these parts of the flows' step and the prices', and clear it. Returns the mean gap."""
    (flow, room, on_lower, on_upper), step, gaps = path.point, path.step, 0.0
    for node in range(len(path.potential)):
        path.potential[node] += dual * path.rise[node]
    for arc in range(len(flow)):
        above = flow[arc] = flow[arc] + primal * step.flow[arc]
        below = room[arc] = room[arc] - primal * step.flow[arc]
        low = on_lower[arc] = on_lower[arc] + dual * step.on_lower[arc]
        high = on_upper[arc] = on_upper[arc] + dual * step.on_upper[arc]
        resistance = low * below + (high + path.curvature[arc] * below) * above
        conductance = _UNIT * above * below / resistance
        path.conductance[arc], step.flow[arc] = min(conductance, WIDEST), 0.0
        gaps += above * low + below * high
    path.conductance[0] = 0
    return gaps / (2 * len(flow))


@kernel
def _aim(path: CentralPath, target: float) -> None:
    """Begin the step to this gap as if no potential moved, and put in `rise` what each node would
    then lack. A step that is there already is the predictor, for whose square terms it makes up."""
    tail, head, cost, curvature, weight, supply, potential, rise, point, step, conductance = path
    for node in range(len(rise)):
        rise[node] = -_UNIT * supply[node]
    for arc in range(len(cost)):
        low = (target * weight[arc] - step.flow[arc] * step.on_lower[arc]) / point.flow[arc]
        high = (target * weight[arc] + step.flow[arc] * step.on_upper[arc]) / point.room[arc]
        slope = cost[arc] + curvature[arc] * point.flow[arc]
        price = slope + potential[tail[arc]] - potential[head[arc]]
        push = conductance[arc] * (low - high - price)
        step.flow[arc], step.on_lower[arc], step.on_upper[arc] = push, low, high
        rise[tail[arc]] += _UNIT * point.flow[arc] + push
        rise[head[arc]] -= _UNIT * point.flow[arc] + push


@kernel
def _complete(path: CentralPath) -> tuple[float, float]:
    """Add what the potentials' rise does. Returns the parts of the step that the flows and the
    prices can take."""
    tail, head, _, _, _, _, _, rise, (flow, room, on_lower, on_upper), step, conductance = path
    primal = dual = 1 / _SHORT_OF_BOUND
    for arc in range(len(flow)):
        held_back = conductance[arc] * (rise[tail[arc]] - rise[head[arc]])
        more = (step.flow[arc] - held_back) * (1 / _UNIT)
        low = step.on_lower[arc] - on_lower[arc] * (1 + more / flow[arc])
        high = step.on_upper[arc] - on_upper[arc] * (1 - more / room[arc])
        step.flow[arc], step.on_lower[arc], step.on_upper[arc] = more, low, high
        primal = _within(_within(primal, flow[arc], more), room[arc], -more)
        dual = _within(_within(dual, on_lower[arc], low), on_upper[arc], high)
    return _SHORT_OF_BOUND * primal, _SHORT_OF_BOUND * dual


@kernel
def _within(part: float, value: float, change: float) -> float:
    return -value / change if value + part * change < 0 else part
