"""Every flow beside its bounds."""

from collections.abc import Iterable

import numpy as np

from treeflow.diagnosis.measure import Measure
from treeflow.numbers.exactness import Exactness
from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Side
from treeflow.problem.instance import Instance, arcs_of


class Loads:
    """Arrays with an entry for each arc, counted in `measure`.

    Only the leaves' entries of the flat `flow` are read: every other flow is their sum.
    """

    def __init__(self, instance: Instance, flow: Array, exactness: Exactness) -> None:
        self.instance, self.exactness, self.arcs = instance, exactness, arcs_of(instance)
        bounds, flow = [self.arcs.lower, self.arcs.upper], self.arcs.on_chains(flow)
        self.measure = Measure(bounds, [flow], exactness.literal, exactness.bounds)
        self.lower, self.upper = map(self.measure.count, bounds)
        self.flow = self.arcs.carried(self.measure.count(flow))

    def room(self, side: Side) -> Array:
        """How far each flow can move toward that bound: 0 on it, and negative beyond it."""
        if side == "upper":
            return self.measure.room(self.flow, self.upper)
        return -self.measure.room(self.flow, self.lower)

    def of_product(self, product: int) -> Array:
        """Its flow into each node, whether or not that pair is listed."""
        own = np.where(self.arcs.product == product, self.flow, 0)
        return self.arcs.carried(own)[self.arcs.pairs :]

    def of_pairs(self, pairs: Iterable[tuple[int, int]]) -> Array:
        """The arc of each (node, product)."""
        return self.arcs.find(*np.array(list(pairs), np.int64).reshape(-1, 2).T)
