"""An instance as minimum-cost flow with supplies, in whole numbers and with no lower bounds."""

import math

import numpy as np

from treeflow import Instance, Solution
from treeflow.circulation import arc_ends
from treeflow.numbers.stored import Array
from treeflow.scaled import Scaled, exact_dot

# For codes in 64-bit integers, with no way to say "no limit". Sums of their numbers must fit too.
INT64_SUPPORT = {"max_digits": 12, "lacks": ["unbounded"]}


class Network:
    """A capacity is `inf` where there is no limit, and negative where bounds are crossed."""

    def __init__(self, instance: Instance) -> None:
        self.scaled = scaled = Scaled.of(instance)
        self.tail, self.head = (ends.ravel() for ends in arc_ends(instance.parent, instance.q))
        self.lower, upper = (side.ravel().astype(object) for side in scaled.bounds_with_totals())
        self.capacity = np.where(
            upper == math.inf, math.inf, upper - self.lower * (upper < math.inf)
        )
        self.cost = np.column_stack((scaled.cost, [0] * instance.n)).ravel().astype(object)
        self.supply = self.supply_after(self.lower)

    def supply_after(self, flow: Array) -> Array:
        """What each node has left over once this flow is sent."""
        supply = np.zeros(max(self.tail.max(), self.head.max()) + 1, object)
        np.add.at(supply, self.head, flow)
        np.subtract.at(supply, self.tail, flow)
        return supply

    def finite_capacity(self) -> Array:
        """No limit becomes more than any vertex needs, which holds unless there is a ray."""
        is_free = self.capacity == math.inf
        plenty = self.lower.sum() + abs(self.capacity[~is_free]).sum() + 1
        return np.where(is_free, plenty, self.capacity).astype(np.int64)

    def optimum(self, flow: object) -> Solution:
        scaled = self.scaled
        flows = (self.lower + np.array(flow, object)).reshape(len(scaled.parent), -1)[:, :-1]
        objective = scaled.scale.objective(exact_dot(scaled.cost, flows))
        return Solution("optimal", objective, scaled.scale.feasible(flows).flow, exact=True)
