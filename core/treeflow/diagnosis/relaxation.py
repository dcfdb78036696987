"""The least total violation of bounds, and the best plan that needs no more.

Let each movable bound give way at a cost of 1. The prices of that problem are the conflict with the
greatest shortfall, and no flow violates less than that shortfall. The flows that violate exactly so
much form a new tree instance, in which each priced bound is met or broken and every other one
holds. If that instance has a conflict, the conflict improves the prices.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from treeflow.base.clock import Deadline, OutOfTime
from treeflow.base.plugins import plugins
from treeflow.diagnosis.loads import Loads
from treeflow.numbers.stored import Array, Number, exact_number, stored
from treeflow.numbers.units import from_units, number_from_units
from treeflow.problem.arcs import SIDES, Bound
from treeflow.problem.changing import overwritten, with_bounds, within
from treeflow.problem.instance import (
    Instance,
    Modelled,
    arcs_of,
    exactness_of,
    instance_of,
    is_linear,
    linear_part,
)
from treeflow.problem.solution import Solution, amended, exactness_for
from treeflow.reductions.circulation import ends
from treeflow.reductions.rounding import rounded
from treeflow.reductions.whole import Whole, whole_flow
from treeflow.solving import Solver, feasible, solve


class Change(NamedTuple):
    bound: Bound
    old: Number
    new: Number


class Relaxation(NamedTuple):
    """Nothing is changed if time runs out, or if the bounds that may not move conflict.

    `solution` then says which.
    """

    violation: Number  # the sum of the changes
    changes: tuple[Change, ...]
    instance: Instance  # with the changes made
    solution: Solution  # of that instance
    proof: Solution | None  # a conflict of the original that falls short by `violation`


def relax(
    instance: Instance | Modelled,
    solver: str | Solver = "fast",
    exact: bool | None = None,
    time_limit: float | None = None,
    *,
    movable: Callable[[Bound], bool] | None = None,
) -> Relaxation:
    """Change the bounds by the least sum that makes the instance feasible, and solve it.

    Of the least changes, it takes one that allows the best objective. `movable` says whether a
    bound may change; without it all may. A closed pair has no bounds, and stays closed.
    """
    instance, deadline = instance_of(instance), Deadline(time_limit)
    result = Relaxation(0, (), instance, solve(instance, solver, exact, time_limit), None)
    literal = exactness_of(instance, exact).literal
    # Rounded numbers keep noise out of the changes. If what is left of it still makes a conflict,
    # take every digit.
    for is_rounded in (False,) if literal else (True, False):
        if result.solution.status != "infeasible":
            break
        elastic = _Elastic(rounded(instance, exact) if is_rounded else instance, movable)
        best, prices = elastic.solve(literal, deadline)
        if prices is None:
            return Relaxation(0, (), instance, amended(best, exact=literal), None)
        violation, changes = elastic.changes(instance, best)
        if not is_linear(instance):
            plans = elastic.least_violating(prices)
            best = solve(plans, exact=literal or None, time_limit=deadline.left())
            changes = changes_for(instance, best) if best.has_flow else changes
        relaxed = with_bounds(instance, {bound: new for bound, _, new in changes})
        start = None if elastic.places else best
        solution = solve(relaxed, solver, exact, deadline.left(), start=start)
        proof = Solution("infeasible", conflict=elastic.conflict(prices), exact=literal)
        result = Relaxation(violation, changes, relaxed, solution, proof if changes else None)
    return result


def shortfall(instance: Instance, exact: bool | None, time_limit: float | None) -> Relaxation:
    """`relax` without the costs, which is quicker and changes the bounds by the same sum."""
    costless = linear_part(instance).replace(cost=np.zeros(arcs_of(instance).shape, np.int64))
    return relax(costless, exact=exactness_of(instance, exact).literal, time_limit=time_limit)


def least_violating(
    instance: Instance, movable: Callable[[Bound], bool], exact: bool | None, deadline: Deadline
) -> Instance:
    """An instance whose plans are those that need the least change, if the change can be made."""
    elastic = _Elastic(rounded(instance, exact), movable)
    _, prices = elastic.solve(exactness_of(instance, exact).literal, deadline)
    if prices is None:
        raise OutOfTime
    return elastic.least_violating(prices)


def changes_for(instance: Instance, plan: Solution) -> tuple[Change, ...]:
    """Those that the bounds need to allow this plan."""
    assert plan.pairs.flow is not None
    loads = Loads(
        instance, plan.pairs.flow[: arcs_of(instance).pairs], exactness_for(instance, plan)
    )
    return tuple(
        Change(bound, instance.bound(*bound), exact_number(loads.measure.number(flow)))
        for side in SIDES
        for bounds in [loads.arcs.bounds(np.flatnonzero(loads.room(side) < 0), side)]
        for bound, flow in zip(bounds, loads.flow[loads.arcs.of(bounds)].tolist(), strict=True)
    )


class _Elastic:
    """Arrays over the arcs, in whole units, with floor ≤ low ≤ high ≤ ceiling.

    A unit of flow lessens the violation below `low`, and adds to it above `high`. A positive price
    presses on `low`, and a negative one on `high`.
    """

    def __init__(self, instance: Instance, movable: Callable[[Bound], bool] | None) -> None:
        whole, self.given = Whole(instance), instance
        self.instance = linear_part(instance).replace(offset=0)
        self.arcs, self.places = whole.arcs, whole.places
        self.lower, self.upper, self.absent = whole.lower, whole.upper, whole.absent
        self.floor, self.ceiling = 0 * self.lower, np.full_like(self.upper, self.absent)
        self.has_fixed = movable is not None
        if movable is not None:
            for side, values, hard in zip(
                SIDES, (self.lower, self.upper), (self.floor, self.ceiling), strict=True
            ):
                bounds = self.arcs.bounds(np.flatnonzero(values != hard), side)
                fixed = self.arcs.of([bound for bound in bounds if not movable(bound)])
                hard[fixed] = values[fixed]
        # Between crossed bounds, every flow violates the same amount.
        self.low, self.high = (
            np.clip(pick(self.lower, self.upper), self.floor, self.ceiling)
            for pick in (np.minimum, np.maximum)
        )

    def solve(self, literal: bool, deadline: Deadline) -> tuple[Solution, Array | None]:
        """The best of the flows that violate least, and its prices; or else why there is none."""
        if self.has_fixed:
            fixed = feasible(within(self.instance, self.floor, self.ceiling), True, deadline.left())
            if not fixed.has_flow:
                return fixed, None
        steps = self.floor, self.low, self.high, self.ceiling
        first_prices = plugins("treeflow.feasibility")["elastic"].load()
        prices = first_prices(*ends(self.arcs), *steps, self.absent, deadline.left())
        while prices is not None:
            plans = within(self.instance, *self.ranges(prices))
            best = solve(plans, exact=literal or None, time_limit=deadline.left())
            if best.status == "optimal":
                return best, prices
            prices = self.improved(prices, best.conflict) if best.conflict else None
        return Solution("time_limit"), None

    def ranges(self, prices: Array) -> tuple[Array, Array]:
        """The flows that fit these prices."""
        steps = self.floor, self.low, self.high, self.ceiling
        least = np.select([prices > 0, prices == 0, prices == -1], steps[:3], self.ceiling)
        return least, np.select([prices < 0, prices == 0, prices == 1], steps[:0:-1], self.floor)

    def least_violating(self, prices: Array) -> Instance:
        """The same in the given instance's own numbers."""
        least, most = self.ranges(prices)
        unlimited = np.flatnonzero(most == self.absent)
        limits = overwritten(from_units(most, self.places), unlimited, stored(math.inf))
        return within(self.given, from_units(least, self.places), limits)

    def improved(self, prices: Array, conflict: Sequence[Bound]) -> Array:
        step = np.zeros_like(prices)
        for side, sign in zip(SIDES, (1, -1), strict=True):
            step[self.arcs.of([bound for bound in conflict if bound.side == side])] += sign
        # Prices sum to 0 along each chain. Where upper bounds are to spare, the leaf's floor helps.
        step -= self.arcs.along(step) * self.arcs.is_chain
        return np.asarray(prices + step)

    def conflict(self, prices: Array) -> list[Bound]:
        """A movable bound stands in it at most once, and one that is fixed as often as it must."""
        often = np.abs(prices) + 1
        most_lowers = np.where(self.floor == self.lower, often, 1)
        most_uppers = np.where(self.ceiling == self.upper, often, 1)
        lowers = np.clip(prices + most_uppers * (self.lower > self.upper), 0, most_lowers)
        counts = lowers * (self.lower > 0), np.maximum(lowers - prices, 0)
        return [
            bound
            for side, count in zip(SIDES, counts, strict=True)
            for bound in self.arcs.bounds(np.repeat(np.arange(len(count)), count), side)
        ]

    def changes(self, instance: Instance, best: Solution) -> tuple[Number, tuple[Change, ...]]:
        flow = whole_flow(self.arcs, best)
        violation, changes = 0, []
        for side, excess in zip(SIDES, (self.lower - flow, flow - self.upper), strict=True):
            violation += sum(excess[excess > 0].tolist())
            bounds = self.arcs.bounds(np.flatnonzero(excess > 0), side)
            for bound, new in zip(bounds, flow[self.arcs.of(bounds)].tolist(), strict=True):
                changes.append(
                    Change(bound, instance.bound(*bound), number_from_units(new, self.places))
                )
        return number_from_units(violation, self.places), tuple(changes)
