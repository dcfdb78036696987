"""The least total violation of bounds, and the best plan that needs no more.

Let each bound give way at a cost of 1. The prices of that problem are 0 or 1: they are the conflict
with the greatest shortfall, and no flow violates less than that shortfall. The flows that violate
exactly so much form a new tree instance, in which each priced bound is met or broken and every
other one holds. If that instance has a conflict, the conflict improves the prices.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeflow import tolerance, tree
from treeflow.instance import Instance
from treeflow.numbers.stored import Array, Number
from treeflow.numbers.units import number_from_units, to_units
from treeflow.plugins import plugins
from treeflow.scaled import Scaled
from treeflow.solution import Bound, Solution, marked_bounds
from treeflow.solving import Solver, solve


class Change(NamedTuple):
    bound: Bound
    old: Number
    new: Number


class Relaxation(NamedTuple):
    """If time runs out, `solution.status` is "time_limit" and nothing is changed."""

    violation: Number  # the sum of the changes
    changes: tuple[Change, ...]
    instance: Instance  # with the changes made
    solution: Solution  # of that instance
    proof: Solution | None  # a conflict of the original that falls short by `violation`


def relax(
    instance: Instance,
    solver: str | Solver = "fast",
    exact: bool | None = None,
    time_limit: float | None = None,
) -> Relaxation:
    """Change the bounds by the least sum that makes the instance feasible, and solve it.

    Of the least changes, it takes one that allows the best objective.
    """
    started = time.monotonic()

    def seconds_left() -> float | None:
        return None if time_limit is None else max(time_limit - time.monotonic() + started, 0)

    solution = solve(instance, solver, exact, time_limit)
    if solution.status != "infeasible":
        return Relaxation(0, (), instance, solution, None)
    literal = bool(exact) or instance.exact
    elastic = _Elastic(Scaled.of(instance if literal else tolerance.shortened(instance)))
    first_prices = plugins("treeflow.feasibility")["elastic"].load()
    prices = first_prices(instance.parent, elastic.low, elastic.high, seconds_left())
    while prices is not None:
        best = solve(elastic.least_violations(prices), time_limit=seconds_left())
        if best.flow is not None:
            violation, changes = elastic.changes(instance, to_units(best.flow, 0))
            relaxed = _changed(instance, changes)
            proof = Solution("infeasible", conflict=elastic.conflict(prices), exact=literal)
            return Relaxation(
                violation, changes, relaxed, solve(relaxed, solver, exact, seconds_left()), proof
            )
        prices = elastic.improved(prices, best.conflict) if best.conflict else None
    return Relaxation(0, (), instance, Solution("time_limit"), None)


class _Elastic:
    """(n, q + 1) arrays with the totals last. A price of 1 presses on `low`, and -1 on `high`."""

    def __init__(self, scaled: Scaled) -> None:
        self.scaled = scaled
        self.lower, self.upper = scaled.bounds_with_totals()
        # Between crossed bounds, every flow violates the same amount.
        self.low, self.high = np.minimum(self.lower, self.upper), np.maximum(self.lower, self.upper)

    def idle_chains(self, prices: Array) -> Array:
        """The cells under more pressed upper than lower bounds: they must carry nothing."""
        parent, idle = self.scaled.parent, np.zeros(prices.shape, bool)
        sums = tree.sums_from_root(parent, prices[:, :-1] + prices[:, -1:])
        idle[:, :-1] = (sums < 0) & tree.leaf_mask(parent)[:, None]
        return idle

    def least_violations(self, prices: Array) -> Instance:
        lower = np.select([prices > 0, prices < 0], [0, self.high], self.low)
        upper = np.select(
            [self.idle_chains(prices), prices > 0, prices < 0],
            [0, self.low, np.inf],
            self.high.astype(object),
        )
        return Instance(
            self.scaled.parent,
            lower[:, :-1],
            upper[:, :-1],
            lower[:, -1],
            upper[:, -1],
            self.scaled.cost,
        )

    def improved(self, prices: Array, conflict: Sequence[Bound]) -> Array:
        idle, prices = self.idle_chains(prices), prices.copy()
        for bound in set(conflict):
            prices[bound.cell] += 1 if bound.side == "lower" else 0 if idle[bound.cell] else -1
        return prices

    def conflict(self, prices: Array) -> list[Bound]:
        crossed = self.lower > self.upper
        lower = ((prices > 0) | (crossed & (prices == 0))) & (self.lower > 0)
        upper = (prices < 0) | (crossed & (prices == 0))
        return marked_bounds(lower, "lower") + marked_bounds(upper, "upper")

    def changes(self, instance: Instance, flow: Array) -> tuple[Number, tuple[Change, ...]]:
        flow = flow.astype(object)
        flow, places = np.column_stack((flow, flow.sum(axis=1))), self.scaled.scale.flow_places
        violation, changes = 0, []
        for bound in marked_bounds(flow < self.lower, "lower") + marked_bounds(
            flow > self.upper, "upper"
        ):
            at = bound.cell
            violation += abs(flow[at] - int(getattr(self, bound.side)[at]))
            changes.append(
                Change(bound, instance.bound(*bound), number_from_units(flow[at], places))
            )
        return number_from_units(violation, places), tuple(changes)


def _changed(instance: Instance, changes: tuple[Change, ...]) -> Instance:
    fields: dict[str, Array] = {}
    for (node, product, side), _, new in changes:
        field = side if product is not None else f"total_{side}"
        if field not in fields:
            fields[field] = getattr(instance, field).astype(object)
        fields[field][node if product is None else (node, product)] = new
    return instance.replace(**fields)
