"""One solve: from an `Instance` to the kernels' `Problem`, and back to a `Solution`."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.checker import check
from treeflow.numbers.stored import Array, Number, Unshared
from treeflow.problem.arcs import Bound
from treeflow.problem.instance import Instance, exactness_of
from treeflow.problem.solution import Ray, Solution, Status
from treeflow.reductions import rounding
from treeflow.reductions.whole import Scale
from treeflow_fast import narrow
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.numbers.arrangement import Arrangement, Bounds
from treeflow_fast.numbers.binary_grid import BeyondDoubles
from treeflow_fast.numbers.certainty import is_certain
from treeflow_fast.numbers.exact_bounds import ExactBounds
from treeflow_fast.numbers.exact_costs import ExactCosts
from treeflow_fast.numbers.float_bounds import FloatBounds
from treeflow_fast.numbers.float_costs import FloatCosts
from treeflow_fast.numbers.start import arranged
from treeflow_fast.problem import Answer, Conflict, Optimum, OutOfTimeWithPlan, Problem

_Method: TypeAlias = Callable[[Problem, Engine, Optimum | None], Answer]


def solve_with(
    instance: Instance,
    run: Engine,
    optimise: bool = True,
    exact: bool = True,
    start: Solution | None = None,
) -> Solution:
    try:
        run.watch_clock()
        task = _Task(instance, run, exact, optimise)
        return task.optimal(start) if optimise else task.feasible()
    except OutOfTime:
        return Solution("time_limit")
    except BeyondDoubles:
        solution = solve_with(rounding.rounded(instance), run, optimise, start=start)
        return rounding.restored(instance, solution)


class _Task:
    def __init__(self, instance: Instance, run: Engine, exact: bool, optimise: bool) -> None:
        self.instance, self.run, self.exactness = (
            instance,
            run,
            exactness_of(instance, exact or None),
        )
        self.exact = self.exactness.literal
        self.tree = tree = Arrangement(instance, run)
        self.sign = 1 if instance.sense == "min" else -1
        self.bounds: ExactBounds | FloatBounds
        # Short bounds are taken literally even beside long costs, so integers give integer flows.
        if self.exactness.bounds:
            self.bounds = ExactBounds(tree)
        else:
            cost = tree.arcs.fields["cost"]
            best = cost.min(initial=0) if self.sign > 0 else cost.max(initial=0)
            self.bounds = FloatBounds(tree, may_gain=optimise and best != 0)

    def costs(self) -> ExactCosts | FloatCosts:
        if self.exactness.costs:
            costs = ExactCosts(self.tree, self.sign)
            if self.exact or costs.fit or self.tree.arcs.fields["cost"].dtype == object:
                return costs
        return FloatCosts(self.tree, self.sign)

    def optimal(self, start: Solution | None) -> Solution:
        bounds, tree = self.bounds, self.tree
        costs, solve = self.costs(), partial(self.at_costs, narrow.solve)
        # One product has no use for a start.
        earlier = arranged(start, tree) if start and self.instance.q > 1 else None
        if earlier:
            earlier = earlier._replace(flow=bounds.own_flow(earlier.flow))
        try:
            answer = costs.solve(solve, earlier, bounds.limits)
        except OutOfTimeWithPlan as stop:
            return self.with_flow("time_limit", stop.flow, costs)
        if isinstance(answer, Ray):
            return self.feasible(Ray(tree.given_node(answer.node), answer.product))
        if not isinstance(answer, Optimum):
            return self.infeasible(answer)
        values = Optimum(bounds.values(answer.flow), *map(costs.values, answer[1:]))
        is_sure = isinstance(bounds, ExactBounds) and isinstance(costs, ExactCosts)
        # Prices from several rounds have been added in doubles. Only the checker can tell those.
        if not is_sure and costs.is_steady:
            is_sure = is_certain(tree, values, bounds.unit)
        solution = self.with_flow(
            "optimal",
            answer.flow,
            costs,
            values.flow,
            price=Unshared(tree.as_given(values.price, of_pairs=True)),
            total_price=Unshared(tree.as_given(values.total_price, of_pairs=False)),
        )
        if not (is_sure or check(self.instance, solution)):
            raise BeyondDoubles
        return solution

    def feasible(self, ray: Ray | None = None) -> Solution:
        free = np.zeros(self.tree.arcs.shape, np.int64)
        try:
            answer = self.at_costs(narrow.feasible, free, None)
        except OutOfTimeWithPlan as stop:
            return self.with_flow("unbounded" if ray else "feasible", stop.flow, ray=ray)
        if isinstance(answer, list):
            return self.infeasible(answer)
        assert isinstance(answer, Optimum)
        return self.with_flow("unbounded" if ray else "feasible", answer.flow, ray=ray)

    def infeasible(self, conflict: Conflict) -> Solution:
        if self.tree.order is not None:
            conflict = [Bound(self.tree.given_node(node), k, side) for node, k, side in conflict]
        is_float = isinstance(self.bounds, FloatBounds)
        if is_float and rounding.is_close_call(self.instance, conflict):
            raise BeyondDoubles
        return Solution("infeasible", conflict=conflict, exact=self.exact)

    def at_costs(self, method: _Method, cost: Array, start: Optimum | None) -> Answer:
        """The answer at some int64 costs, with the flow in the form that `bounds` keeps."""

        def solve(bounds: Bounds, start: Optimum | None) -> Answer:
            return method(self.tree.problem(bounds, cost), self.run, start)

        return self.bounds.solve(solve, start)

    def with_flow(
        self,
        status: Status,
        flow: Array,
        costs: ExactCosts | FloatCosts | None = None,
        values: Array | None = None,
        **proof: Any,
    ) -> Solution:
        """A solution with a flow, and with its objective if the `costs` are given.

        `values` is the flow in the user's numbers, where that is at hand.
        """
        instance, bounds = self.instance, self.bounds
        values = self.tree.as_given(
            bounds.values(flow) if values is None else values, of_pairs=True
        )
        objective: Number | None = None
        if self.exact and isinstance(costs, ExactCosts) and isinstance(bounds, ExactBounds):
            scale = Scale(bounds.places, costs.places, self.sign, instance.offset)
            objective = scale.objective(costs.total(flow))
        elif costs:
            objective = rounding.objective(self.tree.arcs.fields["cost"], values, instance.offset)
        return Solution.from_pairs(
            instance, status, objective, Unshared(values), exact=self.exact, **proof
        )
