"""What a planner wants besides the least cost, in the order in which it is granted.

Classes come first, then shares that go before costs, then costs with any price on change, then
shares among the ties, and the least change. Last, what is still free is gathered on few rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.checker import check
from treeflow.choosing.changes import changes, on_few_rows
from treeflow.choosing.claims import Claims, Solving, in_order
from treeflow.choosing.fairness import shared
from treeflow.choosing.optimal import TOO_FAR_APART, plans_like, without_costs
from treeflow.convex import worth
from treeflow.errors import InvalidInput
from treeflow.numbers.stored import Array, Number, Unshared
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.penalties import together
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
        optimum = solving.best(narrowed)
        if optimum.status != "optimal":
            return _with_flow(instance, optimum.status, optimum, ray=optimum.ray)
    plan = _among_ties(narrowed, optimum, wishes, solving)
    if wishes.may_cost:
        flow = _with_flow(instance, "feasible", plan)
        value = worth.objective if flow.exact else worth.rounded_objective
        chosen = amended(flow, objective=value(instance, worth.by_arc(arcs_of(instance), flow)))
    else:
        chosen = amended(best, flow=_own_flow(instance, plan))
    if not (instance.exact and chosen.exact) and not check(instance, chosen, solving.exact):
        raise InvalidInput(TOO_FAR_APART)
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
        penalties = together(penalties, changes(instance, wishes.earlier, wishes.change_cost))
    cost = np.append(instance.pairs.cost, np.zeros(added, np.int64)).reshape(arcs_of(plans).shape)
    return plans.replace(cost=cost, sense=instance.sense, penalties=penalties)


def _among_ties(instance: Instance, plan: Solution, wishes: Wishes, solving: Solving) -> Solution:
    """From any optimal plan. One product leaves nothing spread to be gathered, and under the
    tolerance a further solve could use up the room that the plan needs."""
    shares = () if wishes.shares_first else wishes.shares
    may_gather = instance.q > 1 and solving.exact
    if not (may_gather or wishes.earlier is not None):
        return shared(plans_like(instance, plan), shares, solving).plan if shares else plan
    plans = plans_like(instance, plan)
    plans = shared(plans, shares, solving).pinned() if shares else plans
    return solving.best(plans.replace(penalties=on_few_rows(plans, wishes.earlier)))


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
