"""An instance as plain lists of exact numbers, for generators and shrinkers to edit."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from operator import add
from typing import Any, TypeAlias

import numpy as np

from treeflow.numbers.stored import Array, exact_number
from treeflow.problem.instance import Instance
from treeflow.problem.penalties import NO_PENALTIES, Penalties

Value: TypeAlias = Any  # an int or a Fraction; None in `upper` is no limit
Pair: TypeAlias = tuple[int, int]  # a node and a product
Penalty: TypeAlias = tuple[Value, ...]  # a node, a product or -1, at, below, above and square


@dataclass
class Draft:
    """A row of `lower` or `upper` has the q products and then the total.

    A draft with `pairs` makes a sparse instance. That lists these pairs in this order, and then any
    other that is not as an unlisted pair would be: closed at a leaf, and free at an inner node.
    """

    parent: list[int]
    lower: list[list[Value]]
    upper: list[list[Value]]
    cost: list[list[Value]]
    sense: str = "min"
    offset: Value = 0
    nodes: list[str] = field(default_factory=list)
    products: list[str] = field(default_factory=list)
    pairs: list[Pair] | None = None
    name: str = ""
    penalties: list[Penalty] = field(default_factory=list)  # `mapped` and `scaled` leave these two
    step: Value = None

    @classmethod
    def blank(cls, parent: list[int], q: int) -> "Draft":
        lower, upper = ([[value] * (q + 1) for _ in parent] for value in (0, None))
        return cls(list(parent), lower, upper, [[0] * q for _ in parent])

    @classmethod
    def of(cls, instance: Instance) -> "Draft":
        def with_totals(array: Array, totals: Array) -> list[list[Value]]:
            return list(map(add, _rows(array), _rows(totals[:, None])))

        pairs, given = None, instance.penalties or NO_PENALTIES
        if instance.sparse:
            pairs = list(zip(*(each.tolist() for each in instance.pairs[:2]), strict=True))
        return cls(
            instance.parent.tolist(),
            with_totals(instance.lower, instance.total_lower),
            with_totals(instance.upper, instance.total_upper),
            _rows(instance.cost),
            instance.sense,
            as_value(instance.offset),
            list(instance.nodes),
            list(instance.products),
            pairs,
            instance.name,
            list(zip(*(map(as_value, x.tolist()) for x in vars(given).values()), strict=True)),
            instance.step and as_value(instance.step),
        )

    def instance(self) -> Instance:
        rest: dict[str, Any] = {
            "total_lower": [row[-1] for row in self.lower],
            "total_upper": [row[-1] for row in self.upper],
            "sense": self.sense,
            "offset": self.offset,
            "name": self.name,
            "nodes": self.nodes or [f"n{node}" for node in range(self.n)],
            "products": self.products or [f"p{product}" for product in range(self.q)],
            "penalties": Penalties(*zip(*self.penalties, strict=True)) if self.penalties else None,
            "step": self.step,
        }
        if self.pairs is None:
            lower, upper = ([row[:-1] for row in rows] for rows in (self.lower, self.upper))
            return Instance(self.parent, lower, upper, cost=self.cost, **rest)
        pairs = list(dict.fromkeys(self.pairs + self.needed_pairs()))
        node, product = np.array(pairs, np.int64).reshape(-1, 2).T
        cells = ([rows[i][k] for i, k in pairs] for rows in (self.lower, self.upper, self.cost))
        return Instance.from_pairs(self.parent, node, product, *cells, **rest)

    def needed_pairs(self) -> list[Pair]:
        """Those that a sparse instance must list."""
        inner, rows = set(self.parent), zip(self.lower, self.upper, self.cost, strict=True)
        return [
            (node, k)
            for node, (lower, upper, costs) in enumerate(rows)
            for k, cost in enumerate(costs)
            if lower[k] or (cost or upper[k] is not None if node in inner else upper[k] != 0)
        ] + [(node, k) for node, k, *_ in self.penalties if k >= 0]

    @property
    def n(self) -> int:
        return len(self.parent)

    @property
    def q(self) -> int:
        return len(self.cost[0])

    # The tree.

    def leaves(self) -> list[int]:
        inner = set(self.parent)
        return [node for node in range(self.n) if node not in inner]

    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in range(self.n + 1)]
        for node, above in enumerate(self.parent):
            children[above].append(node)  # the root lands in the spare list
        return children[:-1]

    def path(self, node: int) -> list[int]:
        """From a node up to the root."""
        nodes = [node]
        while self.parent[nodes[-1]] >= 0:
            nodes.append(self.parent[nodes[-1]])
        return nodes

    def subtree(self, top: int) -> list[int]:
        """Level by level."""
        children, nodes = self.children(), [top]
        for node in nodes:
            nodes += children[node]
        return nodes

    def top_down(self) -> list[int]:
        return self.subtree(self.parent.index(-1))

    # Along its paths.

    def chain_costs(self) -> list[list[Value]]:
        """For each node and product, the cost of a unit on the way from the root."""
        costs = list(self.cost)
        for node in self.top_down()[1:]:
            costs[node] = list(map(add, costs[node], costs[self.parent[node]]))
        return costs

    def unlimited_chains(self) -> list[Pair]:
        """The leaves and products with no upper bound on their path."""
        free = {-1: list(range(self.q))}
        for node in self.top_down():
            upper, above = self.upper[node], free[self.parent[node]]
            free[node] = [k for k in above if upper[k] is None] if upper[-1] is None else []
        return [(leaf, k) for leaf in self.leaves() for k in free[leaf]]

    def summed_up(self, amounts: Mapping[Pair, Value]) -> list[list[Value]]:
        """The flow, in rows with totals, whose chains carry these amounts."""
        flow = [[0] * (self.q + 1) for _ in self.parent]
        for (leaf, product), amount in amounts.items():
            flow[leaf][product] += amount
            flow[leaf][-1] += amount
        for node in self.top_down()[:0:-1]:
            flow[self.parent[node]] = list(map(add, flow[self.parent[node]], flow[node]))
        return flow

    # Growing in place, for a draft without names.

    def add_node(self, above: int, like: int | None = None, upper: Value = None) -> int:
        """A copy of the node `like`, or else one with only this `upper` bound on each product."""
        self.parent.append(above)
        blank = [0] * (self.q + 1), [*[upper] * self.q, None], [0] * self.q
        for rows, row in zip((self.lower, self.upper, self.cost), blank, strict=True):
            rows.append(row if like is None else list(rows[like]))
        return self.n - 1

    def add_product(self, like: int | None = None, upper: Value = None) -> int:
        """A copy of the product `like`, or else one with only this `upper` bound at each node."""
        new = self.q
        for rows, value in ((self.lower, 0), (self.upper, upper), (self.cost, 0)):
            for row in rows:
                row.insert(new, value if like is None else row[like])
        return new

    # New drafts.

    def copy(self) -> "Draft":
        lower, upper, cost = (list(map(list, x)) for x in (self.lower, self.upper, self.cost))
        return replace(self, parent=list(self.parent), lower=lower, upper=upper, cost=cost)

    def with_nodes(self, kept: list[int]) -> "Draft":
        """These nodes in this order, each under its nearest kept ancestor."""
        position = {node: index for index, node in enumerate(kept)}
        nearest = {-1: -1}
        for node in self.top_down():
            nearest[node] = position.get(node, nearest[self.parent[node]])
        lower, upper, cost = (
            [list(rows[i]) for i in kept] for rows in (self.lower, self.upper, self.cost)
        )
        return replace(
            self,
            parent=[nearest[self.parent[node]] for node in kept],
            lower=lower,
            upper=upper,
            cost=cost,
            nodes=self.nodes and [self.nodes[node] for node in kept],
            pairs=self.pairs and [(position[i], k) for i, k in self.pairs if i in position],
            penalties=[(position[i], *rest) for i, *rest in self.penalties if i in position],
        )

    def with_products(self, kept: list[int]) -> "Draft":
        position = {product: index for index, product in enumerate(kept)}
        lower, upper = (
            [[row[k] for k in (*kept, -1)] for row in rows] for rows in (self.lower, self.upper)
        )
        return replace(
            self,
            parent=list(self.parent),
            lower=lower,
            upper=upper,
            cost=[[row[k] for k in kept] for row in self.cost],
            products=self.products and [self.products[k] for k in kept],
            pairs=self.pairs and [(i, position[k]) for i, k in self.pairs if k in position],
            penalties=[
                (i, position.get(k, -1), *rest)
                for i, k, *rest in self.penalties
                if k in position or k < 0
            ],
        )

    def mapped(self, bound: Callable[[Value], Value], cost: Callable[[Value], Value]) -> "Draft":
        """With these functions applied to each finite bound, and each cost, that is not 0."""
        lower, upper, costs = (
            [[x and function(x) for x in row] for row in rows]
            for rows, function in ((self.lower, bound), (self.upper, bound), (self.cost, cost))
        )
        return replace(self, parent=list(self.parent), lower=lower, upper=upper, cost=costs)

    def scaled(self, flows: Value = 1, costs: Value = 1) -> "Draft":
        scaled = self.mapped(lambda bound: bound * flows, lambda cost: cost * costs)
        scaled.offset *= flows * costs
        return scaled

    def mirrored(self) -> "Draft":
        """The same problem with the other sense, and so the opposite objective."""
        return replace(self.scaled(costs=-1), sense="max" if self.sense == "min" else "min")


def as_value(number: object) -> Value:
    if type(number) is float and number.is_integer() and abs(number) < 2**53:
        return int(number)  # as in most arrays that hold an inf, and far quicker
    exact = number if number == math.inf else exact_number(number, max_digits=10**6)
    return exact if isinstance(exact, int) else None if exact == math.inf else Fraction(exact)


def _rows(array: Array) -> list[list[Value]]:
    rows: list[list[Value]] = array.tolist()
    return rows if array.dtype == np.int64 else [list(map(as_value, row)) for row in rows]
