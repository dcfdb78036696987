"""An instance as minimum-cost flow with supplies, in whole numbers and with no lower bounds."""

import math

import numpy as np

from treeflow import Instance, Solution
from treeflow.numbers.stored import Array
from treeflow.numbers.units import from_units, to_units
from treeflow.problem.arcs import Arcs
from treeflow.reductions.whole import Scale, exact_dot

# For codes in 64-bit integers, with no way to say "no limit". Sums of their numbers must fit too.
INT64_SUPPORT = {"max_digits": 12, "lacks": ["unbounded"]}


class Network:
    """A capacity is `inf` where there is no limit, and negative where bounds are crossed."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.scale, arcs = instance, Scale.of(instance), Arcs(instance)
        self.tail, self.head = arcs.ends()
        lower, upper, absent, _ = arcs.whole_bounds()
        self.lower = lower.astype(object)
        self.capacity = np.where(upper == absent, math.inf, upper - self.lower)
        cost = to_units(instance.pairs.cost, self.scale.cost_places).astype(object)
        self.cost = np.append(self.scale.sign * cost, [0] * instance.n)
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
        units = self.lower + np.array(flow, object)
        objective = self.scale.objective(exact_dot(self.cost, units))
        flows = from_units(units[: -self.instance.n], self.scale.flow_places)
        return Solution.from_pairs(self.instance, "optimal", objective, flows, exact=True)
