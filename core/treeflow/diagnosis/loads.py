"""Every flow beside its bounds."""

from collections.abc import Iterable

import numpy as np

from treeflow.diagnosis.measure import Measure
from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Arcs
from treeflow.problem.instance import Instance
from treeflow.problem.pairs import locate
from treeflow.problem.solution import Bound, Side


class Loads(Arcs):
    """Arrays with an entry for each arc, counted in `measure`. A total's product is -1.

    Only the leaves' entries of the flat `flow` are read: every other flow is their sum.
    """

    def __init__(self, instance: Instance, flow: Array, literal: bool) -> None:
        super().__init__(instance)
        self.node = np.append(instance.pairs.node, np.arange(instance.n))
        self.product = np.append(instance.pairs.product, np.full(instance.n, -1))
        bounds, flow = [self.bounds("lower"), self.bounds("upper")], flow * self.is_chain
        self.measure = Measure(bounds, [flow], literal)
        self.lower, self.upper = map(self.measure.count, bounds)
        self.flow = self.flows(self.balanced(self.measure.count(flow)))

    def room(self, side: Side) -> Array:
        """How far each flow can move toward that bound: 0 on it, and negative beyond it."""
        if side == "upper":
            return self.measure.room(self.flow, self.upper)
        return -self.measure.room(self.flow, self.lower)

    def of_product(self, product: int) -> Array:
        """Its flow into each node, whether or not that pair is listed."""
        own = np.where(self.product == product, self.flow, 0)
        return self.flows(own[: self.pairs])[self.pairs :]

    def of_pairs(self, pairs: Iterable[tuple[int, int]]) -> Array:
        """The arc of each (node, product)."""
        return locate(self.instance, *np.array(list(pairs), np.int64).reshape(-1, 2).T)

    def bound(self, arc: int, side: Side) -> Bound:
        product = int(self.product[arc])
        return Bound(int(self.node[arc]), None if product < 0 else product, side)
