"""A draft with its certificate, by which the search steers."""

from collections.abc import Callable
from functools import cached_property
from random import Random
from typing import NamedTuple, TypeAlias

from treeflow.problem.arcs import Side
from treeflow_spec.instances.draft import Draft, Pair
from treeflow_spec.instances.search.simplex import PivotArc, circulate

SIDES: tuple[Side, Side] = ("lower", "upper")


class Place(NamedTuple):
    """Where a bound stands. The column q is the total."""

    node: int
    column: int
    side: Side


class Study:
    """The draft is a minimum in whole numbers, with each parent before its children.

    In its network, flow goes from a hub down the totals and back up each product. Only the bounds
    that exist get an arc, and each chain's whole cost lies on the arc at its leaf.
    """

    def __init__(self, draft: Draft) -> None:
        self.draft, self.leaves = draft, draft.leaves()
        self.chain_cost = draft.chain_costs()
        self.unlimited = draft.unlimited_chains()
        self.has_ray = any(self.chain_cost[leaf][k] < 0 for leaf, k in self.unlimited)
        self.lowers = [bound for row in draft.lower for bound in row if bound]
        self.uppers = [bound for row in draft.upper for bound in row if bound]
        size, arcs, cells = self._network()
        self.outcome = outcome = circulate(size, arcs)

        leaves, carried = set(self.leaves), zip(cells, outcome.flow, strict=True)
        self.used = {(i, k): x for (i, k), x in carried if x and i in leaves and k < draft.q}
        self.flow = draft.summed_up(self.used)
        self.shortfall = outcome.shortfall
        self.binding: list[Place] = []  # the bounds with a price, or those of a conflict
        self.ties = 0  # arcs at a bound that could leave it at no cost
        for arc, amount, cell in zip(arcs, outcome.flow, cells, strict=True):
            price = outcome.potential[arc.tail] - outcome.potential[arc.head]
            price += 0 if outcome.shortfall else arc.cost
            if price < 0 or (price > 0 and arc.lower):
                self.binding.append(Place(*cell, "lower" if price > 0 else "upper"))
            self.ties += not price and arc.lower < arc.upper and amount in (arc.lower, arc.upper)
        crossed = [(i, k) for i, k in cells if _crosses(draft.lower[i][k], draft.upper[i][k])]
        self.is_crossed = bool(crossed)
        for node, column in crossed[:1]:
            self.shortfall = draft.lower[node][column] - draft.upper[node][column]
            self.binding = [Place(node, column, "lower"), Place(node, column, "upper")]
        self.status = "infeasible" if self.shortfall else "unbounded" if self.has_ray else "optimal"

    def _network(self) -> tuple[int, list[PivotArc], list[Pair]]:
        """The number of vertices, the arcs, and the node and column of each arc."""
        draft, q, leaves = self.draft, self.draft.q, set(self.leaves)
        plenty = 1 + sum(self.lowers) + sum(self.uppers)
        size, arcs, cells = 1, list[PivotArc](), list[Pair]()
        self._vertex: list[list[int]] = []  # of the nearest bound at or above each node and column

        def add(tail: int, head: int, node: int, column: int, cost: int = 0) -> None:
            lower, upper = draft.lower[node][column], draft.upper[node][column]
            arcs.append(
                PivotArc(tail, head, lower, plenty if upper is None else max(lower, upper), cost)
            )
            cells.append((node, column))

        for node, above in enumerate(draft.parent):
            lower, upper = draft.lower[node], draft.upper[node]
            self._vertex.append(vertex := list(self._vertex[above]) if node else [0] * (q + 1))
            if lower[q] or upper[q] is not None:
                add(vertex[q], size, node, q)
                vertex[q], size = size, size + 1
            for k in range(q):
                if node in leaves:
                    if lower[k] or upper[k] != 0:
                        cost = 0 if self.has_ray else self.chain_cost[node][k]
                        add(vertex[q], vertex[k], node, k, cost)
                elif lower[k] or upper[k] is not None:
                    add(size, vertex[k], node, k)
                    vertex[k], size = size, size + 1
        return size, arcs, cells

    def gap(self, leaf: int, product: int) -> int:
        """What a unit on this chain costs beyond what the prices above it pay."""
        vertex, potential = self._vertex[leaf], self.outcome.potential
        return int(
            self.chain_cost[leaf][product] + potential[vertex[-1]] - potential[vertex[product]]
        )

    def some_chain(self, rng: Random) -> Pair:
        """One that carries flow, if any does."""
        return rng.choice(list(self.used) or [(self.leaves[-1], 0)])

    @cached_property
    def objective(self) -> int:
        return int(sum(x * self.chain_cost[i][k] for (i, k), x in self.used.items()))

    @property
    def largest_flow(self) -> int:
        return int(self.flow[0][-1])

    @cached_property
    def largest_bound(self) -> int:
        return int(max(self.lowers + self.uppers, default=0))

    @cached_property
    def largest_cost(self) -> int:
        return int(max(max(map(abs, row)) for row in self.draft.cost))

    @cached_property
    def dearest_chain(self) -> int:
        return int(max(max(map(abs, self.chain_cost[leaf])) for leaf in self.leaves))

    @property
    def largest_price(self) -> int:
        return 0 if self.shortfall else -min(self.outcome.potential)


# It gets the study of a draft, and a copy of that draft to change.
Move: TypeAlias = Callable[[Random, Study, Draft], None]


def _crosses(lower: int, upper: int | None) -> bool:
    return upper is not None and lower > upper
