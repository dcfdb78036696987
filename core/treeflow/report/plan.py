"""What the reports share: a solution's loads, binding bounds and prices, in exact numbers."""

import math
from collections.abc import Iterable
from decimal import Context, Decimal
from functools import reduce
from typing import NamedTuple

import numpy as np

from treeflow.instance import Instance
from treeflow.numbers.stored import EXACT, Number, exact_number, spell
from treeflow.solution import Bound, Side, Solution

_ANY_SIZE = 10**6
_INEXACT = Context(prec=10)


def exact_sum(values: Iterable[object]) -> Number:
    numbers = [value if type(value) is int else exact_number(value, _ANY_SIZE) for value in values]
    if all(type(number) is int for number in numbers):
        return sum(numbers)
    return exact_number(reduce(EXACT.add, map(Decimal, numbers)), _ANY_SIZE)


class Load(NamedTuple):
    """One flow, or a node's total, beside its bounds."""

    flow: Number
    lower: Number
    upper: Number
    price: Number | None
    binding: tuple[Side, ...]  # the bounds that it sits on; a lower bound of 0 is no bound


class Plan:
    def __init__(self, instance: Instance, solution: Solution) -> None:
        self.instance, self.solution = instance, solution

    def show(self, value: object) -> str:
        """A number for people: all of an exact one, and ten digits of an inexact one."""
        number = exact_number(value, _ANY_SIZE)
        if isinstance(number, Decimal) and not (self.solution.exact or self.instance.exact):
            number = _INEXACT.plus(number)
        return spell(number)

    def load(self, node: int, product: int | None) -> Load:
        flows, price, total_price = (
            self.solution.flow,
            self.solution.price,
            self.solution.total_price,
        )
        assert flows is not None
        flow = exact_sum(flows[node].tolist() if product is None else [flows.item(node, product)])
        lower, upper = (self.instance.bound(node, product, side) for side in ("lower", "upper"))
        sides: dict[Side, Number] = {"lower": lower or math.inf, "upper": upper}
        binding = tuple(side for side, bound in sides.items() if self._meets(flow, bound))
        if price is None or total_price is None:
            return Load(flow, lower, upper, None, binding)
        shadow = total_price.item(node) if product is None else price.item(node, product)
        return Load(flow, lower, upper, exact_sum([shadow]), binding)

    def _meets(self, flow: Number, bound: Number) -> bool:
        if flow == bound or bound == math.inf or self.solution.exact:
            return flow == bound
        return abs(Decimal(flow) - Decimal(bound)) * 10**9 <= Decimal(bound)

    def bottlenecks(self, most: int) -> tuple[list[tuple[Bound, Number]], int]:
        """The bounds with the greatest shadow prices, and how many have one."""
        instance, solution = self.instance, self.solution
        if solution.price is None or solution.total_price is None:
            return [], 0
        price = np.column_stack((solution.price, solution.total_price))
        on_lower = price > 0 if instance.sense == "min" else price < 0
        has_lower = np.column_stack((instance.lower > 0, instance.total_lower > 0))
        priced = np.flatnonzero((price != 0) & (has_lower | ~on_lower))
        found = []
        for cell in priced[np.argsort(-np.abs(price.flat[priced]), kind="stable")[:most]].tolist():
            node, column = divmod(cell, instance.q + 1)
            product = column if column < instance.q else None
            bound = Bound(node, product, "lower" if on_lower.flat[cell] else "upper")
            found.append((bound, self.load(node, product).price or 0))
        return found, len(priced)

    def outline(self, most: int) -> list[tuple[int, int, int]]:
        """At most `most` nodes as (node, depth, children left out), each before its subtree.

        The top levels come first, and a level shares its places among the parents.
        """
        parent = self.instance.parent
        by_parent = np.argsort(parent, kind="stable")
        first = np.concatenate(
            ([1], 1 + np.cumsum(np.bincount(parent + 1, minlength=len(parent) + 1)[1:]))
        )
        shown: dict[int, list[int]] = {}
        level, room = [int(by_parent[0])], most - 1
        while level:
            counts = [int(first[node + 1] - first[node]) for node in level]
            each = max(counts) if sum(counts) <= room else room // sum(map(bool, counts))
            for node, count in zip(level, counts, strict=True):
                shown[node] = by_parent[first[node] : first[node] + min(count, each)].tolist()
            level = [child for node in level for child in shown[node]]
            room -= len(level)
        rows, stack = [], [(int(by_parent[0]), 0)]
        while stack:
            node, depth = stack.pop()
            rows.append((node, depth, int(first[node + 1] - first[node]) - len(shown[node])))
            stack += [(child, depth + 1) for child in reversed(shown[node])]
        return rows
