"""An instance as minimum-cost flow with supplies, in whole numbers and with no lower bounds."""

import math

import numpy as np

from treeflow import Instance, Solution
from treeflow.numbers.stored import Array
from treeflow.reductions.circulation import ends, excess
from treeflow.reductions.whole import Whole

# For codes in 64-bit integers, with no way to say "no limit". Sums of their numbers must fit too.
INT64_SUPPORT = {"max_digits": 12, "lacks": ["unbounded"]}


class SupplyNetwork:
    """A capacity is `inf` where there is no limit, and negative where bounds are crossed."""

    def __init__(self, instance: Instance) -> None:
        self.whole = whole = Whole(instance)
        self.tail, self.head = ends(whole.arcs)
        self.lower, self.cost = whole.lower.astype(object), whole.cost.astype(object)
        self.capacity = np.where(whole.is_limited, whole.upper - self.lower, math.inf)
        self.supply = excess(self.tail, self.head, self.lower)

    def finite_capacity(self) -> Array:
        """No limit becomes more than any vertex needs, which holds unless there is a ray."""
        return np.asarray(self.whole.upper - self.lower, np.int64)

    def optimum(self, flow: object) -> Solution:
        return self.whole.optimum(self.lower + np.array(flow, object))
