"""LPs for the prices and the conflicts that come closest to proving what is false.

Each has a variable for every lower bound, and then one for every upper bound.
"""

import math
from fractions import Fraction
from random import Random
from typing import Any

import numpy as np
from scipy.optimize import linprog

from treeflow_fuzz.forging.theorem import EPSILON, Paths

_RANGE = 1e12  # of the numbers in one LP; HiGHS takes larger ones for infinite


def closest_prices(table: Paths, sums: list[Fraction], only_tight: bool) -> list[Fraction] | None:
    """Prices for a minimum that leave the least gap. They may miss a chain's cost, at a penalty."""
    rooms = np.clip(np.array(_rooms(table, sums), float), 0, None)
    if only_tight:
        rooms = np.where(_are_tight(table, sums), 0, math.inf)
    costs = np.array(
        [table.sign * sum(table.cost[x] for x in path) for path in table.paths.values()]
    )
    costs, misses = np.clip(costs.astype(float), -_RANGE, _RANGE), np.eye(len(costs))
    limits = [(0, 0 if room == math.inf else None) for room in rooms] + [(0, None)] * 2 * len(costs)
    weights = np.append(rooms.clip(0, _RANGE), np.full(2 * len(costs), float(max(sums)) or 1))
    equations = np.hstack((_incidence(table), misses, -misses))
    return _net(table, _solved(weights.clip(0, _RANGE), limits, A_eq=equations, b_eq=costs))


def idle_prices(table: Paths, sums: list[Fraction], rng: Random) -> list[Fraction] | None:
    """Prices of -1, 0 or 1 on bounds that are nearly tight, which sum to 0 along each chain. Any
    multiple of them can be added to others, to blur a test that is relative to the prices."""
    way, stray = rng.choice((-1, 1)), rng.choice((0, 0.5))
    lean = np.array([way if product is None else -way for _, product in table.places])
    lean *= [-1 if rng.random() < stray else 1 for _ in sums]
    weights, zeros = np.append(lean, -lean), np.zeros(len(table.paths))
    limits = [(0, int(is_tight)) for is_tight in _are_tight(table, sums)]
    return _net(table, _solved(weights, limits, A_eq=_incidence(table), b_eq=zeros))


def closest_conflict(table: Paths, rng: Random) -> list[int] | None:
    """Bounds that cover their chains, with the least room to spare, around one lower bound."""
    bounds = np.array(table.lower + table.upper, float)
    is_idle = np.append(np.equal(table.lower, 0), np.equal(table.upper, math.inf))
    limits = [(0, int(not x)) for x in is_idle]
    if needs := [at for at, lower in enumerate(table.lower) if lower]:
        limits[rng.choice(needs)] = 1, 1
    weights = np.repeat((-1, 1), len(table.lower)) * bounds.clip(0, _RANGE)
    found = _solved(weights, limits, A_ub=_incidence(table), b_ub=np.zeros(len(table.paths)))
    return None if found is None else np.flatnonzero(found > 0.5).tolist()


def _rooms(table: Paths, sums: list[Fraction]) -> list[Any]:
    below = [flow - lower for flow, lower in zip(sums, table.lower, strict=True)]
    return below + [upper - flow for flow, upper in zip(sums, table.upper, strict=True)]


def _are_tight(table: Paths, sums: list[Fraction]) -> list[bool]:
    return [x <= EPSILON * flow for x, flow in zip(_rooms(table, sums), sums * 2, strict=True)]


def _incidence(table: Paths) -> Any:
    """A row for each chain: 1 for each lower bound that it lies under, and -1 for each upper."""
    passes = np.zeros((len(table.paths), len(table.places)))
    for row, path in enumerate(table.paths.values()):
        passes[row, path] = 1
    return np.hstack((passes, -passes))


def _solved(weights: Any, limits: Any, **rows: Any) -> Any:
    return linprog(weights, bounds=limits, **rows).x


def _net(table: Paths, found: Any) -> list[Fraction] | None:
    if found is None:
        return None
    on_lower, on_upper = found[: 2 * len(table.places)].reshape(2, -1)
    return [Fraction(str(price)) for price in on_lower - on_upper]
