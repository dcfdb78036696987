"""What loosening a bound really gains.

A price is only an upper limit on that. The extra flow must come back around a cycle, so the true
rate is the price less the shortest way back, and it lasts until every way so short is full.
"""

import math
from bisect import insort
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from treeflow.base import clock
from treeflow.checker import check
from treeflow.diagnosis.capacity import capacity
from treeflow.diagnosis.loads import Loads
from treeflow.diagnosis.residual import Residual, Route, Spent
from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import Array, Number
from treeflow.problem.arcs import Bound
from treeflow.problem.instance import Instance, Modelled, instance_of, positioned
from treeflow.problem.solution import Solution, exactness_for
from treeflow.problem.twins import on_pairs
from treeflow.solving import solve

# Counted steps keep a ranking the same on every machine. A million take about half a second.
_STEPS, _STEPS_FOR_AN_ARC = 1_500_000, 5
_SECONDS_TO_LINK_AN_ARC = 1e-6  # before the searches, which watch the time themselves
_STEPS_FOR_GROUPS = 200_000
_MOST_GROUPS = 5
_TRIES_FOR_GROUPS = 15

# People ask about many bounds of one solution.
_networks: WeakKeyDictionary[Solution, Residual] = WeakKeyDictionary()


class Margin(NamedTuple):
    """The change in the objective for each unit that a bound is loosened, and for how many."""

    rate: Number
    extent: Number


class Bottleneck(NamedTuple):
    """Bounds that are worth loosening together, each by the same number of units."""

    bounds: tuple[Bound, ...]
    rate: Number
    extent: Number
    may_last_longer: bool


class Ranking(NamedTuple):
    alone: list[Bottleneck]  # from the greatest gain
    together: list[Bottleneck]
    rest: Number  # no other bound gains more than this alone
    finished: bool  # or steps or time ran out, and `rest` may exceed a listed gain
    demands: Sequence[Bottleneck] = ()  # ranked apart from those in `alone`


def margin(instance: Instance | Modelled, solution: Solution, bound: Bound) -> Margin:
    """The margin of one bound: an upper one as it rises, or a lower one as it falls toward 0.

    The rate is never negative for a maximum, nor positive for a minimum. A rate of 0 has no end.
    The bound's node and product go by position or by name.
    """
    instance = instance_of(instance)
    node, product, side = bound = Bound(*positioned(instance, *bound[:2]), bound[2])
    if side not in ("lower", "upper") or not (
        node in range(instance.n) and (product is None or product in range(instance.q))
    ):
        raise InvalidInput(f"there is no bound {quoted(tuple(bound))}")
    if (network := _networks.get(solution)) is None or network.loads.instance is not instance:
        network = _networks[solution] = _network(instance, solution)
    network.allow(math.inf, math.inf)
    arc = int(network.loads.arcs.of([bound])[0])
    move = 2 * arc + (side == "lower")
    if arc < 0 or not network.give[move] or (route := _way_back(network, move, 0)) is None:
        return Margin(0, math.inf)
    extent = network.loads.measure.number(capacity(network, move, route))
    return Margin(_rate(network, -network.length[move] - route.length), extent)


def bottlenecks(
    loads: Loads,
    solution: Solution,
    most: int,
    deadline: float = math.inf,
    demands: Sequence[int] = (),
) -> Ranking:
    """The bounds of a checked optimum that gain the most, found by `clock.now()` = `deadline`.

    Those of the arcs in `demands` are ranked apart, so that they crowd out no capacity.
    """
    if (network := _in_time(loads, solution, deadline)) is None:
        return Ranking([], [], math.inf, finished=False)
    steps = _STEPS + _STEPS_FOR_AN_ARC * len(loads.flow)
    priced = np.flatnonzero((network.length < 0) & (network.give > 0))
    is_demand = np.isin(priced // 2, demands)
    lists, ranked, rest, finished = [], list[int](), 0, True
    for moves in priced[~is_demand], priced[is_demand]:
        network.allow(steps, deadline)
        best, floor, is_whole = _best_alone(network, moves, most)
        network.allow(steps, deadline)
        lists.append([_alone(network, *entry) for entry in best])
        ranked += [move for _, move, _ in best]
        rest, finished = max(rest, floor), finished and is_whole
    network.allow(_STEPS_FOR_GROUPS, deadline)
    together = _groups(network, np.setdiff1d(priced, ranked), rest)
    return Ranking(lists[0], together, network.measure.number(rest), finished, lists[1])


def gains(
    loads: Loads, solution: Solution, moves: Array, deadline: float, must: bool = False
) -> dict[int, Number]:
    """What a checked optimum gains for each unit of a move, if its arc's own bounds give way.

    If the move `must` be made, that may be a loss, or `-inf` where the other bounds forbid it.
    Those for which steps or time ran out are left out.
    """
    if not len(moves) or (network := _in_time(loads, solution, deadline)) is None:
        return {}
    network.allow(_STEPS, deadline)
    is_sought = must | (network.length[moves] < 0)
    found: dict[int, Number] = dict.fromkeys(moves[~is_sought].tolist(), 0)
    with suppress(Spent):
        for move in moves[is_sought].tolist():
            route = network.way_back(move, network.blocked) if must else _way_back(network, move, 0)
            if route is None:
                found[move] = -math.inf if must else 0
            else:
                found[move] = network.measure.number(0 - network.length[move] - route.length)
    return found


def _in_time(loads: Loads, solution: Solution, deadline: float) -> Residual | None:
    if (network := _networks.get(solution)) is None or network.loads is not loads:
        if clock.now() + _SECONDS_TO_LINK_AN_ARC * len(loads.flow) >= deadline:
            return None
        network = _networks[solution] = Residual(loads, solution)
    return network


def _network(instance: Instance, solution: Solution) -> Residual:
    if solution.status != "optimal":
        raise InvalidInput(f"only an optimal solution has margins; this one is {solution.status}")
    if instance.penalties:
        raise InvalidInput(
            "margins are found only without penalties; change the bound and solve again"
        )
    faults = check(instance, solution).faults
    if [fault.condition for fault in faults] == ["proof"]:
        solution = solve(instance, exact=solution.exact or None)  # all optima have the same margins
    elif faults:
        raise InvalidInput(f"the solution's proof fails: {faults[0].message}")
    solution = on_pairs(instance, solution)
    assert solution.pairs.flow is not None
    loads = Loads(instance, solution.pairs.flow, exactness_for(instance, solution))
    return Residual(loads, solution)


def _best_alone(
    network: Residual, priced: Array, most: int
) -> tuple[list[tuple[Any, int, Route]], Any, bool]:
    """Each gain with its move and route; what no other exceeds; and whether the search finished.

    Bounds are tried from the most that they could gain, until that is no more than is in hand.
    """
    ceilings = -network.length[priced] - network.least_ways_back(priced)
    best: list[tuple[Any, int, Route]] = []
    floor = 0
    for index in np.argsort(-ceilings, kind="stable"):
        if ceilings[index] <= floor:
            break
        try:
            route = _way_back(network, move := int(priced[index]), floor)
        except Spent:
            return best, ceilings[index], False
        if route:
            gain = -network.length[move] - route.length
            insort(best, (gain, move, route), key=lambda entry: -entry[0])
            del best[most:]
            floor = best[-1][0] if len(best) == most else 0
    return best, floor, True


def _way_back(network: Residual, move: int, floor: Any, past_bounds: bool = False) -> Route | None:
    """The route by which the move's bound gains more than `floor`, if it does."""
    price = -network.length[move]
    return network.way_back(move, price - floor - network.measure.slack(price), past_bounds)


def _rate(network: Residual, gain: Any) -> Number:
    return network.measure.number(gain if network.loads.instance.sense == "max" else -gain)


def _alone(network: Residual, gain: Any, move: int, route: Route) -> Bottleneck:
    with suppress(Spent):
        extent = network.loads.measure.number(capacity(network, move, route))
        return Bottleneck((network.bound(move),), _rate(network, gain), extent, False)
    return _along(network, [move, *route.moves])


def _groups(network: Residual, priced: Array, floor: Any) -> list[Bottleneck]:
    """For bounds whose price is above the `floor` but whose gain is not, those in their way.

    The search's potentials give prices under which the cycle's other moves are free. So the
    cycle's gain is the sum of the group's prices, which nothing can exceed.
    """
    groups: dict[tuple[Bound, ...], Bottleneck] = {}
    with suppress(Spent):
        for move in priced[np.argsort(network.length[priced], kind="stable")[:_TRIES_FOR_GROUPS]]:
            if route := _way_back(network, move, floor, past_bounds=True):
                group = _along(network, [move, *route.moves])
                groups.setdefault(group.bounds, group)
    ranked = sorted(
        groups.values(), key=lambda group: (abs(group.rate), -len(group.bounds)), reverse=True
    )
    return ranked[:_MOST_GROUPS]


def _along(network: Residual, cycle: list[int]) -> Bottleneck:
    """What one cycle gains once the bounds on it give way. Other cycles may gain as much."""
    stopped = sorted(move for move in cycle if not network.room[move])
    extent = min(network.room[move] or network.give[move] for move in cycle)
    return Bottleneck(
        tuple(map(network.bound, stopped)),
        _rate(network, -network.length[cycle].sum()),
        network.loads.measure.number(extent),
        may_last_longer=extent != math.inf,
    )
