"""An instance as plain lists of exact numbers, for generators and shrinkers to edit."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, TypeAlias

from treeflow.instance import Instance
from treeflow.numbers.stored import exact_number

Value: TypeAlias = Any  # an int or a Fraction; None in `upper` is no limit


@dataclass
class Draft:
    """A row of `lower` or `upper` has the q products and then the total."""

    parent: list[int]
    lower: list[list[Value]]
    upper: list[list[Value]]
    cost: list[list[Value]]
    sense: str = "min"
    offset: Value = 0
    nodes: list[str] = field(default_factory=list)
    products: list[str] = field(default_factory=list)

    @classmethod
    def blank(cls, parent: list[int], q: int) -> "Draft":
        lower, upper = ([[value] * (q + 1) for _ in parent] for value in (0, None))
        return cls(list(parent), lower, upper, [[0] * q for _ in parent])

    @classmethod
    def of(cls, instance: Instance) -> "Draft":
        def rows(*arrays: Any) -> list[list[Value]]:
            lists = (array.reshape(instance.n, -1).tolist() for array in arrays)
            return [
                [as_value(x) for part in parts for x in part] for parts in zip(*lists, strict=True)
            ]

        return cls(
            instance.parent.tolist(),
            rows(instance.lower, instance.total_lower),
            rows(instance.upper, instance.total_upper),
            rows(instance.cost),
            instance.sense,
            as_value(instance.offset),
            list(instance.nodes),
            list(instance.products),
        )

    def instance(self) -> Instance:
        return Instance(
            self.parent,
            [row[:-1] for row in self.lower],
            [row[:-1] for row in self.upper],
            [row[-1] for row in self.lower],
            [row[-1] for row in self.upper],
            self.cost,
            sense=self.sense,
            offset=self.offset,
            nodes=self.nodes or [f"n{node}" for node in range(self.n)],
            products=self.products or [f"p{product}" for product in range(self.q)],
        )

    @property
    def n(self) -> int:
        return len(self.parent)

    @property
    def q(self) -> int:
        return len(self.cost[0])

    def copy(self) -> "Draft":
        return self.with_nodes(list(range(self.n)))

    def leaves(self) -> list[int]:
        inner = set(self.parent)
        return [node for node in range(self.n) if node not in inner]

    def path(self, node: int) -> list[int]:
        """From a node up to the root."""
        nodes = [node]
        while self.parent[nodes[-1]] >= 0:
            nodes.append(self.parent[nodes[-1]])
        return nodes

    def with_nodes(self, kept: list[int]) -> "Draft":
        """These nodes in this order, each under its nearest kept ancestor."""
        position = {node: index for index, node in enumerate(kept)} | {-1: -1}
        parent = []
        for node in kept:
            above = self.parent[node]
            while above not in position:
                above = self.parent[above]
            parent.append(position[above])
        lower, upper, cost = (
            [list(rows[i]) for i in kept] for rows in (self.lower, self.upper, self.cost)
        )
        names = [self.nodes[node] for node in kept] if self.nodes else []
        return replace(self, parent=parent, lower=lower, upper=upper, cost=cost, nodes=names)

    def with_products(self, kept: list[int]) -> "Draft":
        lower, upper = (
            [[row[k] for k in (*kept, -1)] for row in rows] for rows in (self.lower, self.upper)
        )
        cost = [[row[k] for k in kept] for row in self.cost]
        names = [self.products[k] for k in kept] if self.products else []
        return replace(self.copy(), lower=lower, upper=upper, cost=cost, products=names)

    def scaled(self, flows: Value = 1, costs: Value = 1) -> "Draft":
        def times(rows: list[list[Value]], factor: Value) -> list[list[Value]]:
            return [[x and x * factor for x in row] for row in rows]

        lower, upper, cost = (
            times(self.lower, flows),
            times(self.upper, flows),
            times(self.cost, costs),
        )
        return replace(
            self.copy(), lower=lower, upper=upper, cost=cost, offset=self.offset * flows * costs
        )

    def mirrored(self) -> "Draft":
        """The same problem with the other sense, and so the opposite objective."""
        return replace(self.scaled(costs=-1), sense="max" if self.sense == "min" else "min")


def as_value(number: object) -> Value:
    exact = exact_number(number, max_digits=10**6)
    return exact if isinstance(exact, int) else None if exact == math.inf else Fraction(exact)
