"""The clauses about numbers, for a solver that works in floating point.

A flow may be off by the tolerance times the largest flow, and a price by the tolerance times the
largest cost or price; each size counts as at least 1. A sum may be off by what its terms may.
"""

import math
from typing import Any

import numpy as np

from treeflow import Instance, Solution
from treeflow.numbers.stored import Array, spell
from treeflow.problem.pairs import dense_twin, on_pairs, pairs_above
from treeflow.problem.tree import sums_from_leaves
from treeflow_spec.chains import chain_mask, chain_sums

_VAST = 1e100  # an exact number counts as at most this, since no double may hold it


def doubles(values: object) -> Array:
    array = np.asarray(values)
    if array.dtype == object:
        array = np.where(array == math.inf, math.inf, np.clip(array, -_VAST, _VAST))
    return array.astype(float)


def size_of(*arrays: Array) -> float:
    """The largest absolute value, and at least 1."""
    return max(float(abs(array).max(initial=1)) for array in arrays)


class TolerantCheck:
    """Each method gives its clause's fault, if there is one. The answer has flows."""

    def __init__(self, instance: Instance, answer: Solution, tolerance: float) -> None:
        answer = on_pairs(instance, answer)
        if not answer._listing:
            instance = dense_twin(instance)
        self.instance, self.answer, self.tolerance = instance, answer, tolerance
        self.flow, self.cost = doubles(answer.pairs.flow), doubles(instance.pairs.cost)
        self.is_chain = chain_mask(instance)
        total, terms = (
            sums_from_leaves(instance.parent, np.bincount(instance.pairs.node, x, instance.n))
            for x in (self.flow, np.ones_like(self.flow))
        )
        self.slack = tolerance * size_of(total, self.flow)
        # What follows is flat: the pairs, and then the nodes' totals.
        self.amount = np.append(self.flow, total)
        self.slacks = self.slack + tolerance * np.append(np.zeros_like(self.flow), terms - 1)
        self.lower = doubles(np.append(instance.pairs.lower, instance.total_lower))
        self.upper = doubles(np.append(instance.pairs.upper, instance.total_upper))

    def is_finite(self) -> bool:
        given = self.flow, self.answer.objective, self.answer.pairs.price, self.answer.total_price
        return all(np.isfinite(doubles(values)).all() for values in given if values is not None)

    def bounds(self) -> str | None:
        for side, bound, sign in (("lower", self.lower, -1), ("upper", self.upper, 1)):
            for at in np.flatnonzero(sign * (self.amount - bound) > self.slacks):
                flow, limit = spell(self.amount[at]), spell(bound[at])
                return f"{self._place(at)}: the flow {flow} breaks the {side} bound {limit}"
        return None

    def balance(self) -> str | None:
        above, count = pairs_above(self.instance) + 1, len(self.flow) + 1
        passed, terms = (np.bincount(above, x, count)[1:] for x in (self.flow, None))
        leaks = abs(self.flow - passed) > self.slack + self.tolerance * terms
        for at in np.flatnonzero(leaks & ~self.is_chain):
            enters, leaves = spell(self.flow[at]), spell(passed[at])
            return f"{self._place(at)}: {enters} enters, but its children take {leaves}"
        return None

    def objective(self) -> str | None:
        if self.answer.objective is None:
            return "an optimal solution needs an objective"
        offset = float(doubles(self.instance.offset))
        actual = self.cost @ self.flow + offset
        slack = self.tolerance * (_weight(self.cost, self.flow) + abs(offset))
        if abs(doubles(self.answer.objective) - actual) <= slack:
            return None
        return (
            f"the objective is {spell(self.answer.objective)}, but the flow gives {spell(actual)}"
        )

    def optimum(self, instance: Instance, truth: Solution) -> str | None:
        """The flows' costs are compared, so that a large offset hides nothing."""
        cost, best = doubles(instance.pairs.cost), doubles(truth.pairs.flow)
        slack = self.tolerance * max(_weight(self.cost, self.flow), _weight(cost, best))
        if abs(self.cost @ self.flow - cost @ best) <= slack:
            return None
        claimed, optimum = spell(self.answer.objective), spell(truth.objective)
        return f"its objective is {claimed}, but the optimum is {optimum}"

    def integer(self) -> str | None:
        for at in np.flatnonzero(abs(self.flow - np.rint(self.flow)) > self.slack):
            flow = spell(self.flow[at])
            return f"{self._place(at)}: the bounds are integers, but the flow is {flow}"
        return None

    def prices(self) -> str | None:
        instance, tolerance = self.instance, self.tolerance
        price, total_price = doubles(self.answer.pairs.price), doubles(self.answer.total_price)
        prices = np.append(price, total_price)
        slack = tolerance * size_of(self.cost, chain_sums(instance, self.cost), prices)
        rest = chain_sums(instance, self.cost - price, -total_price)
        terms = chain_sums(instance, np.ones_like(price), np.ones_like(total_price))
        for chain in np.flatnonzero(abs(rest) > slack + tolerance * terms):
            return (
                f"{self._place(np.flatnonzero(self.is_chain)[chain])}: cost - price - total_price "
                f"sums to {spell(rest[chain])} on the path to the root, not to 0"
            )
        on_lower = (prices > 0) == (instance.sense == "min")
        room = np.where(on_lower, self.amount - self.lower, self.upper - self.amount)
        # A small price on a nearly tight bound passes if it costs the objective nothing.
        harmless = tolerance * _weight(self.cost, self.flow) / np.maximum(abs(prices), slack)
        for at in np.flatnonzero((abs(prices) > slack) & (room > self.slacks + harmless)):
            side = "lower" if on_lower[at] else "upper"
            return f"{self._place(at)}: the price {spell(prices[at])} needs a tight {side} bound"
        return None

    def _place(self, at: int | np.integer[Any]) -> str:
        instance, (node, product, *_) = self.instance, self.instance.pairs
        if at >= len(node):
            return f"node {instance.nodes[at - len(node)]!r}, total"
        return f"node {instance.nodes[node[at]]!r}, product {instance.products[product[at]]!r}"


def _weight(cost: Array, flow: Array) -> float:
    """The size of the objective's terms."""
    terms = np.maximum(abs(cost), 1) * np.maximum(abs(flow), 1)
    return max(float(terms[cost != 0].sum()), 1)
