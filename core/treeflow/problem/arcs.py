"""The compact circulation, which has no copies of the leaves and no arc for an unlisted pair."""

import math
from collections.abc import Mapping

import numpy as np

from treeflow.numbers.stored import Array, Number, in_one_form, joined, stored
from treeflow.numbers.units import decimal_places, to_units
from treeflow.problem.instance import Instance
from treeflow.problem.pairs import locate, pairs_above
from treeflow.problem.solution import SIDES, Bound, Ray, Side
from treeflow.problem.tree import leaf_mask, sums_from_leaves, sums_from_root


class Arcs:
    """An arc for each of the instance's listed pairs, and then one for each node's total.

    Vertex 0 is a hub, vertex 1 + i carries the total of node i, and one for each inner pair
    follows. Flow runs from the hub down the totals, across at the leaves, and up the pairs.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.pairs = instance, len(instance.pairs.node)
        self.is_chain = leaf_mask(instance.parent)[instance.pairs.node]

    def ends(self) -> tuple[Array, Array]:
        """The tails and the heads."""
        instance = self.instance
        own = np.where(
            self.is_chain, 1 + instance.pairs.node, instance.n + np.cumsum(~self.is_chain)
        )
        above = np.append(own, 0)[pairs_above(instance)]
        return np.append(own, instance.parent + 1), np.append(above, np.arange(1, instance.n + 1))

    def bounds(self, side: Side) -> Array:
        return joined(getattr(self.instance.pairs, side), self.instance._stored(f"total_{side}"))

    def whole_bounds(self) -> tuple[Array, Array, int, int]:
        """The lower and the upper bounds in units of 10 ** -places, `absent`, and the places.

        `absent` stands for no limit. It exceeds the sum of all the others, so no conflict and no
        vertex of the flows reaches it.
        """
        lower, upper = self.bounds("lower"), self.bounds("upper")
        places, is_limited = decimal_places(lower, upper), upper != math.inf
        lower, upper = to_units(lower, places), to_units(np.where(is_limited, upper, 0), places)
        if (int(lower.max()) + int(upper.max())) * len(lower) >= 2**62:
            lower, upper = lower.astype(object), upper.astype(object)
        absent = int(lower.sum() + upper.sum()) + 1
        upper = np.where(is_limited, upper, np.array(absent, upper.dtype))
        return lower, upper, absent, places

    def flows(self, flow: Array) -> Array:
        """Each arc's flow, from the pairs' flows in whole units."""
        if flow.dtype == np.int64 and int(flow.max(initial=0)) * flow.size >= 2**63:
            flow = flow.astype(object)  # a total may not fit where its terms do
        flow, totals = flow.reshape(-1), np.zeros(self.instance.n, flow.dtype)
        np.add.at(totals, self.instance.pairs.node[self.is_chain], flow[self.is_chain])
        return np.append(flow, sums_from_leaves(self.instance.parent, totals))

    def chain_sums(self, values: Array) -> Array:
        """For each pair, the sum of the arcs' values on its path from the root, totals included."""
        own = sums_from_root(self._pair_tree(), np.append(values[: self.pairs], 0))[:-1]
        totals = sums_from_root(self.instance.parent, values[self.pairs :])
        return np.asarray(own + totals[self.instance.pairs.node])

    def balanced(self, flow: Array) -> Array:
        """The pairs' flows, with each inner one made the sum of the chains under it."""
        return sums_from_leaves(self._pair_tree(), np.append(flow * self.is_chain, 0))[:-1]

    def _pair_tree(self) -> Array:
        """The parents of the pairs, with one root added above them all."""
        return np.append(pairs_above(self.instance) % (self.pairs + 1), -1)

    def find_ray(self) -> Ray | None:
        """A chain with no upper bound that improves the objective, taking numbers literally."""
        instance, pairs = self.instance, self.instance.pairs
        is_limited = (self.bounds("upper") != math.inf).astype(np.int64)
        if not (is_free := self.is_chain & (self.chain_sums(is_limited) == 0)).any():
            return None
        cost = np.append(to_units(pairs.cost, decimal_places(pairs.cost)), [0] * instance.n)
        cost = self.chain_sums(cost.astype(object))
        rays = np.flatnonzero(is_free & (cost < 0 if instance.sense == "min" else cost > 0))
        return Ray(pairs.node[rays[0]], pairs.product[rays[0]]) if len(rays) else None

    def with_bounds(self, new: Mapping[Bound, Number]) -> Instance:
        """The instance with some bounds of its listed pairs and totals changed."""
        fields: dict[str, Array] = {}
        for side in SIDES:
            if bounds := [bound for bound in new if bound.side == side]:
                values, given = in_one_form(self.bounds(side), stored([new[x] for x in bounds]))
                values[self.of(bounds)] = given
                fields |= self.as_fields(side, values)
        return self.instance.replace(**fields)

    def as_fields(self, side: Side, values: Array) -> dict[str, Array]:
        """A value for each arc as arguments of `Instance.replace`."""
        own = values[: self.pairs].reshape(self.instance._cells.cost.shape)
        return {side: own, f"total_{side}": values[self.pairs :]}

    def named(self, arcs: Array, side: Side) -> list[Bound]:
        """The arcs' bounds, node by node, with each node's total last."""
        instance = self.instance
        node = np.append(instance.pairs.node, np.arange(instance.n))[arcs]
        product = np.append(instance.pairs.product, np.full(instance.n, instance.q))[arcs]
        return [
            Bound(node, product if product < instance.q else None, side)
            for node, product in sorted(zip(node.tolist(), product.tolist(), strict=True))
        ]

    def of(self, bounds: list[Bound]) -> Array:
        """Each bound's arc, or -1 if its pair is not listed."""
        node, product = np.array([bound.cell for bound in bounds], np.int64).reshape(-1, 2).T
        return np.where(product < 0, self.pairs + node, locate(self.instance, node, product))
