"""From an `Instance` to the kernels' `Problem`, and from their answer to a `Solution`."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from treeflow import tree
from treeflow.instance import Instance
from treeflow.numbers.stored import Array
from treeflow.numbers.units import clipped_units, to_units
from treeflow.scaled import Scale, exact_dot
from treeflow.solution import Bound, Ray, Solution
from treeflow_fast import narrow
from treeflow_fast.common.layout import lay_out
from treeflow_fast.compiling.engine import Engine, OutOfTime
from treeflow_fast.numbers import wide_costs, wide_flows
from treeflow_fast.problem import (
    COST_ROOM,
    NO_LIMIT,
    Answer,
    Conflict,
    CostsTooWide,
    FlowsTooWide,
    Optimum,
    Problem,
    read_only,
)

_BOUNDS = ("lower", "upper", "total_lower", "total_upper")


def solve(instance: Instance, time_limit: float | None = None) -> Solution:
    """The solver "fast". It takes every number literally."""
    return solve_with(instance, Engine(instance.cost.size, time_limit))


def feasible(instance: Instance, time_limit: float | None = None) -> Solution:
    return solve_with(instance, Engine(instance.cost.size, time_limit), optimise=False)


def solve_with(instance: Instance, run: Engine, optimise: bool = True) -> Solution:
    try:
        task = _Task(instance, run)
        return task.optimal() if optimise else task.feasible()
    except OutOfTime:
        return Solution("time_limit")


class _Task:
    def __init__(self, instance: Instance, run: Engine) -> None:
        self.instance, self.run, self.scale = instance, run, Scale.of(instance)
        parent, self.order = instance.parent, None
        if not instance._parents_first:
            self.order = tree.parents_first(parent)
            position = np.full(instance.n + 1, -1)
            position[self.order] = np.arange(instance.n)
            parent = position[parent[self.order]]
        self.parent = read_only(parent)
        self.layout = lay_out(self.parent, run)
        bounds = [self.units(field, self.scale.flow_places, NO_LIMIT) for field in _BOUNDS]
        arrays = [self.parent, *bounds, self.cut_costs(COST_ROOM + 1)]
        self.problem = Problem(*arrays).for_kernels()

    def optimal(self) -> Solution:
        answer = self.answer(costed=True)
        if isinstance(answer, Ray):
            return self.feasible(Ray(self.node(answer.node), answer.product))
        if not isinstance(answer, Optimum):
            return self.infeasible(answer)
        return self.scale.optimal(self.total_cost(answer.flow), *map(self.in_given_order, answer))

    def feasible(self, ray: Ray | None = None) -> Solution:
        answer: Answer | Array | None = None
        if self.instance.q == 1:
            with suppress(FlowsTooWide):
                answer = narrow.feasible_one_product(self.problem, self.layout, self.run)
        if answer is None:
            answer = self.answer(costed=False)
        if isinstance(answer, list):
            return self.infeasible(answer)
        assert not isinstance(answer, Ray)
        flow = answer.flow if isinstance(answer, Optimum) else answer
        return self.scale.feasible(self.in_given_order(flow), ray)

    def infeasible(self, conflict: Conflict) -> Solution:
        bounds = [Bound(self.node(node), product, side) for node, product, side in conflict]
        return Solution("infeasible", conflict=bounds, exact=True)

    def answer(self, costed: bool) -> Answer:
        """First take vast upper bounds for absent, which is right unless a ray runs into one."""
        solve = self.at_true_costs if costed else self.at_no_cost
        with suppress(FlowsTooWide):
            answer = solve(self.problem)
            if not isinstance(answer, Ray) or self.is_unlimited(answer):
                return answer
        bounds = {field: to_units(self.ordered(field), self.scale.flow_places) for field in _BOUNDS}
        return wide_flows.refine(self.problem._replace(**bounds), solve, self.layout)

    def at_no_cost(self, problem: Problem) -> Answer:
        free = read_only(np.zeros_like(problem.cost))
        return narrow.solve(problem._replace(cost=free), self.layout, self.run)

    def at_true_costs(self, problem: Problem) -> Answer:
        if self.dearest <= COST_ROOM:
            with suppress(CostsTooWide):
                return narrow.solve(problem._replace(cost=self.problem.cost), self.layout, self.run)
        cut_down = problem._replace(cost=read_only(self.cut_costs(wide_costs.BIG_M)))
        big = np.abs(cut_down.cost) == wide_costs.BIG_M
        if big.any() and np.abs(cut_down.cost[~big]).max(initial=0) < wide_costs.BIG_M >> 8:
            true_cost = self.exact_costs(big)
            answer = wide_costs.solve_without_big_m(cut_down, big, true_cost, self.layout, self.run)
            if answer is not None:
                return answer
        return wide_costs.refine(problem, self.exact_costs(slice(None)), self.layout, self.run)

    def is_unlimited(self, ray: Ray) -> bool:
        path = [self.node(ray.node)]
        while (above := self.instance.parent[path[-1]]) >= 0:
            path.append(above)
        uppers = self.instance.upper[path, ray.product], self.instance.total_upper[path]
        return all((upper == np.inf).all() for upper in uppers)

    def total_cost(self, flow: Array) -> int:
        if self.dearest > COST_ROOM:
            used = flow != 0
            return exact_dot(self.exact_costs(used), flow[used])
        # No node carries more than the root.
        if flow.dtype == np.int64 and self.dearest * int(flow[0].sum()) * len(flow) < 2**63:
            return int(np.dot(flow.ravel(), self.problem.cost.ravel()))
        return exact_dot(self.problem.cost, flow)

    @cached_property
    def dearest(self) -> int:
        if self.instance.cost.dtype == np.int64 and not self.scale.cost_places:
            return self.instance._size["cost"]
        return max(int(self.problem.cost.max()), -int(self.problem.cost.min()))

    def cut_costs(self, limit: int) -> Array:
        cost = self.units("cost", self.scale.cost_places, limit)
        return cost if self.scale.sign > 0 else -cost

    def exact_costs(self, cells: Array | slice) -> Array:
        units = to_units(self.ordered("cost")[cells], self.scale.cost_places)
        return units.astype(object) * self.scale.sign

    def units(self, field: str, places: int, limit: int) -> Array:
        values = self.ordered(field)
        as_given = values.dtype == np.int64 and not places and self.instance._size[field] <= limit
        if as_given:
            return values
        return clipped_units(values, places, limit)

    def ordered(self, field: str) -> Array:
        values: Array = getattr(self.instance, field)
        return values if self.order is None else values[self.order]

    def node(self, position: int) -> int:
        return position if self.order is None else int(self.order[position])

    def in_given_order(self, values: Array) -> Array:
        if self.order is None:
            return values
        result = np.empty((self.instance.n, *values.shape[1:]), values.dtype)
        result[self.order] = values
        return result
