"""What a planner wants besides the least cost, in the order in which it is granted.

Classes come first, then shares that go before costs, then costs with any price on change, then
shares among the ties, and last the least change.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.checker import check
from treeflow.choosing.claims import Claims, Solving, in_order
from treeflow.choosing.fairness import shared
from treeflow.choosing.optimal import plans_like, without_costs
from treeflow.convex import worth
from treeflow.errors import InvalidInput
from treeflow.numbers.stored import Array, Number, Unshared
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.penalties import Penalties, together
from treeflow.problem.solution import Ray, Solution, Status, amended, as_stored, with_names


class Wishes(NamedTuple):
    classes: Claims | None = None
    shares: Sequence[Claims] = ()  # settled one after the other
    shares_first: bool = False
    earlier: Array | None = None  # a flow for each pair
    change_cost: Number = 0

    @property
    def may_cost(self) -> bool:
        return bool(self.classes or self.shares_first or self.change_cost)

    def __bool__(self) -> bool:
        return bool(self.classes or self.shares or self.earlier is not None)


def granted(instance: Instance, best: Solution, wishes: Wishes, solving: Solving) -> Solution:
    """From the instance's own answer. The plan is `feasible` if the wishes may have cost something,
    and else has the proof of that answer."""
    try:
        return _granted(instance, best, wishes, solving) if wishes else best
    except OutOfTime:
        return Solution("time_limit", message="time ran out while choosing among the plans")


def _granted(instance: Instance, best: Solution, wishes: Wishes, solving: Solving) -> Solution:
    if best.status != "optimal" and not (best.status == "unbounded" and wishes.may_cost):
        return best
    if instance.exact and solving.exact is None:  # shares may make the bounds long
        solving = solving._replace(exact=True)
    narrowed, optimum = instance, best
    if wishes.may_cost:
        narrowed = _before_costs(instance, wishes, solving)
        optimum = solving.solve(narrowed)
        if optimum.status != "optimal":
            return _with_flow(instance, optimum.status, optimum, ray=optimum.ray)
    plan, later = optimum, () if wishes.shares_first else wishes.shares
    if later or wishes.earlier is not None:
        plans = plans_like(narrowed, optimum)
        if wishes.earlier is None:
            plan = shared(plans, later, solving).plan
        else:
            plans = shared(plans, later, solving).pinned() if later else plans
            plan = solving.solve(plans.replace(penalties=_changes(instance, wishes.earlier, 1)))
    if wishes.may_cost:
        flow = _with_flow(instance, "feasible", plan)
        value = worth.objective if flow.exact else worth.rounded_objective
        chosen = amended(flow, objective=value(instance, worth.by_arc(arcs_of(instance), flow)))
    else:
        chosen = amended(best, flow=_own_flow(instance, plan))
    if not (instance.exact and chosen.exact) and not check(instance, chosen, solving.exact):
        raise InvalidInput("the numbers are too far apart to choose among these plans")
    return chosen


def _before_costs(instance: Instance, wishes: Wishes, solving: Solving) -> Instance:
    arcs = arcs_of(instance)
    plans = without_costs(instance, arcs.lower, arcs.upper)
    if wishes.classes:
        plans = in_order(plans, wishes.classes, solving)
    if wishes.shares and wishes.shares_first:
        plans = shared(plans, wishes.shares, solving).pinned()
    penalties, added = instance.penalties, arcs_of(plans).pairs - arcs.pairs
    if wishes.change_cost and wishes.earlier is not None:
        penalties = together(penalties, _changes(instance, wishes.earlier, wishes.change_cost))
    cost = np.append(instance.pairs.cost, np.zeros(added, np.int64)).reshape(arcs_of(plans).shape)
    return plans.replace(cost=cost, sense=instance.sense, penalties=penalties)


def _changes(instance: Instance, earlier: Array, cost: Number) -> Penalties:
    arcs = arcs_of(instance)
    chains = np.flatnonzero(arcs.is_chain)
    return Penalties(arcs.node[chains], arcs.product[chains], earlier[chains], cost, cost)


def _own_flow(instance: Instance, plan: Solution) -> Unshared:
    """Without the pairs that were listed on the way."""
    arcs = arcs_of(instance)
    return Unshared(as_stored(plan, "flow").reshape(-1)[: arcs.pairs].reshape(arcs.shape))


def _with_flow(
    instance: Instance, status: Status, plan: Solution, ray: Ray | None = None
) -> Solution:
    exact = instance.exact and plan.exact
    answer = Solution.from_pairs(
        instance, status, None, _own_flow(instance, plan), ray=ray, exact=exact
    )
    return with_names(answer, instance)
