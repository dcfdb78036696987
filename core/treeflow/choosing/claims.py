"""Flows that someone has a claim on, and the most that can be given to them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from treeflow.base.clock import Deadline, OutOfTime
from treeflow.choosing.optimal import TOO_FAR_APART, plans_like
from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import Array, Number, stored
from treeflow.problem.changing import within
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.penalties import Penalties
from treeflow.problem.solution import Solution
from treeflow.solving import feasible, solve


class Claims(NamedTuple):
    """Pairs or totals, each with its weight or its class."""

    node: Array
    product: Array
    value: Array

    def where(self, chosen: Array) -> "Claims":
        return Claims(*(column[chosen] for column in self))


def claims_of(values: Mapping[tuple[int, int], Number]) -> Claims | None:
    node, product = np.array(list(values), np.int64).reshape(-1, 2).T
    return Claims(node, product, stored(list(values.values()))) if values else None


class Solving(NamedTuple):
    """How the solves of one choice are made."""

    exact: bool | None
    deadline: Deadline

    def solve(self, instance: Instance) -> Solution:
        return _in_time(solve(instance, exact=self.exact, time_limit=self.deadline.left()))

    def best(self, plans: Instance) -> Solution:
        """Of plans that an earlier stage has left, among which only rounding could leave none."""
        if not (solution := self.solve(plans)).has_flow:
            raise InvalidInput(TOO_FAR_APART)
        return solution

    def feasible(self, instance: Instance) -> Solution:
        return _in_time(feasible(instance, self.exact, self.deadline.left()))


def _in_time(solution: Solution) -> Solution:
    if solution.status == "time_limit":
        raise OutOfTime
    return solution


def with_places(plans: Instance, claims: Claims) -> tuple[Instance, Array]:
    """The instance with any inner pairs that the claims need listed at the end, and their arcs."""
    arcs = arcs_of(plans)
    if plans.q == 1:  # a node's pair is its total, and unlike that it can have a cost
        at = arcs.find(claims.node, 0)
        return plans, np.where(at < 0, arcs.pairs + claims.node, at) if plans.sparse else at
    if (arcs.find(*claims[:2]) < 0).any():
        listing = plans.replace(penalties=Penalties(claims.node, claims.product, 0))
        plans = listing.replace(penalties=plans.penalties)
    return plans, arcs_of(plans).find(*claims[:2])


def favouring(
    plans: Instance, at: Array, gain: Array | int, lower: Array, upper: Array
) -> Instance:
    """The most gain on these arcs, within these bounds. A total cannot have a cost, so its gain
    goes to the chains."""
    arcs, gains = arcs_of(plans), np.zeros(len(arcs_of(plans)), np.int64)
    gains[at] = gain
    if at.max() >= arcs.pairs:
        gains = arcs.along(gains) * arcs.is_chain
    return within(plans, lower, upper, cost=gains[: arcs.pairs].reshape(arcs.shape), sense="max")


def giving_most(plans: Instance, at: Array, solving: Solving) -> tuple[Instance, Number]:
    """The plans in which these arcs carry the most in all, and how much that is."""
    arcs = arcs_of(plans)
    most = solving.best(wanting := favouring(plans, at, 1, arcs.lower, arcs.upper))
    if most.ray:
        leaf, product = quoted(plans.nodes[most.ray.node]), quoted(plans.products[most.ray.product])
        raise InvalidInput(
            f"a share could grow without end: nothing limits {leaf}"
            + f" for {product}" * (plans.q > 1)
        )
    return plans_like(wanting, most), most.objective or 0


def in_order(plans: Instance, classes: Claims, solving: Solving) -> Instance:
    """The plans that give most to the first class, among those most to the next, and so on."""
    plans, at = with_places(plans, classes)
    for rank in np.unique(classes.value):
        plans, _ = giving_most(plans, at[classes.value == rank], solving)
    return plans
