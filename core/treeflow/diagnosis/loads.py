"""Every flow beside its bounds. An *arc* is a listed pair, or after those a node's total."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from treeflow import tree
from treeflow.diagnosis.measure import Measure
from treeflow.instance import Instance
from treeflow.numbers.stored import Array
from treeflow.pairs import locate, pairs_above
from treeflow.solution import Bound, Side


class Loads:
    """Arrays with an entry for each arc, counted in `measure`.

    Only the leaves' entries of the flat `flow` are read: every other flow is their sum.
    """

    def __init__(self, instance: Instance, flow: Array, literal: bool) -> None:
        pairs, self.instance = instance.pairs, instance
        self.first_total = len(pairs.node)
        self.node = np.append(pairs.node, np.arange(instance.n))
        self.product = np.append(pairs.product, np.full(instance.n, -1))
        self.above = pairs_above(instance)
        self.at_leaf = tree.leaf_mask(instance.parent)[pairs.node]
        bounds = pairs.lower, instance.total_lower, pairs.upper, instance.total_upper
        flow = np.where(self.at_leaf, flow, 0)
        self.measure = Measure(bounds, [flow], literal)
        counts = list(map(self.measure.count, bounds))
        self.lower, self.upper = np.concatenate(counts[:2]), np.concatenate(counts[2:])
        flow = self.measure.count(flow)
        # A spare root joins the products' forests into one tree.
        of_pairs = tree.sums_from_leaves(np.append(-1, self.above + 1), np.insert(flow, 0, 0))
        self.flow = np.concatenate((of_pairs[1:], self._totals(flow)))

    def room(self, side: Side) -> Array:
        """How far each flow can move toward that bound: 0 on it, and negative beyond it."""
        if side == "upper":
            return self.measure.room(self.flow, self.upper)
        return -self.measure.room(self.flow, self.lower)

    def of_product(self, product: int) -> Array:
        """Its flow into each node, whether or not that pair is listed."""
        chosen = np.where(self.product == product, self.flow, 0)[: self.first_total]
        return self._totals(np.where(self.at_leaf, chosen, 0))

    def _totals(self, at_leaves: Array) -> Array:
        sums = np.zeros(self.instance.n, at_leaves.dtype)
        np.add.at(sums, self.node[: self.first_total], at_leaves)
        return tree.sums_from_leaves(self.instance.parent, sums)

    def bound(self, arc: int, side: Side) -> Bound:
        product = int(self.product[arc])
        return Bound(int(self.node[arc]), None if product < 0 else product, side)

    def arcs(self, places: Iterable[Sequence[Any]]) -> Array:
        """The arc of each (node, product or None, ...); -1 for a pair that is not listed."""
        cells = [(place[0], -1 if place[1] is None else place[1]) for place in places]
        nodes, products = np.array(cells, np.int64).reshape(-1, 2).T
        listed = locate(self.instance, nodes, np.maximum(products, 0))
        return np.where(products < 0, self.first_total + nodes, listed)
