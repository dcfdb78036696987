"""Section 3 of the paper: one product. The nodes' flows y are whole numbers of a decimal unit."""

from dataclasses import dataclass, replace
from functools import cached_property

from treeflow.base.clock import Deadline
from treeflow.errors import InvalidInput
from treeflow.numbers.stored import Array, stored
from treeflow.problem.instance import Instance, dense_twin
from treeflow.reductions.whole import Whole
from treeflow_reference.amounts import Limit, beyond_need, in_own_units, total


@dataclass(frozen=True)
class System:
    """(3.3) and (3.4): U ≤ y ≤ W, an inner node's y is its children's sum, and e · y is least."""

    parent: list[int]
    lower: list[int]  # U
    upper: list[Limit]  # W
    cost: list[int]  # e'

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.parent]
        for node, above in enumerate(self.parent):
            if above >= 0:
                children[above].append(node)
        return children

    @cached_property
    def top_down(self) -> list[int]:
        order = [self.parent.index(-1)]
        for node in order:
            order += self.children[node]
        return order


def transform(whole: Whole) -> System:
    """From (3.1) to (3.3): U = max(u, l) and W = min(w, c). For a dense instance."""
    lower, upper = (bounds.reshape(2, -1).tolist() for bounds in (whole.lower, whole.limit))
    return System(
        parent=whole.arcs.parent.tolist(),
        lower=list(map(max, *lower)),
        upper=list(map(min, *upper)),
        cost=whole.cost[: whole.arcs.pairs].tolist(),
    )


def reduce(system: System) -> tuple[list[int], list[Limit]]:
    """(3.5): the reduced bounds Uᵖ and Wᵖ, in O(n)."""
    lower, upper = list(system.lower), list(system.upper)
    for node in reversed(system.top_down):
        if children := system.children[node]:
            lower[node] = max(lower[node], sum(lower[child] for child in children))
            upper[node] = min(upper[node], total(upper[child] for child in children))
    return lower, upper


def is_consistent(system: System) -> bool:
    """The reduced-bounds theorem: (3.3) has a solution if and only if Uᵖ ≤ Wᵖ at every node."""
    return all(lower <= upper for lower, upper in zip(*reduce(system), strict=True))


def feasible_flow(system: System) -> list[int]:
    """Corollary 1, in O(n): start each node at Uᵖ, and share a parent's surplus within Wᵖ."""
    flow, upper = reduce(system)
    for node in system.top_down:
        surplus = flow[node] - sum(flow[child] for child in system.children[node])
        for child in system.children[node]:
            raised = min(flow[child] + surplus, upper[child])
            surplus -= raised - flow[child]
            flow[child] = raised
    return flow


def chain_costs(system: System) -> list[int]:
    """For each node, the cost of a unit on the chain from the root."""
    cost = list(system.cost)
    for node in system.top_down[1:]:
        cost[node] += cost[system.parent[node]]
    return cost


def chain_greedy(system: System, deadline: Deadline | None = None) -> list[int]:
    """Corollary 2, for a consistent and bounded system: O(n) for each chain, and O(n²) in all.

    Take the chains by falling size of cost. Fix each at the least flow that leaves the rest
    feasible if its cost is positive, and otherwise at the greatest.
    """
    most = beyond_need(system.lower + system.upper)
    remaining = Remaining(replace(system, upper=[min(upper, most) for upper in system.upper]))
    cost = chain_costs(system)
    leaves = [node for node, children in enumerate(system.children) if not children]
    for leaf in sorted(leaves, key=lambda leaf: -abs(cost[leaf])):
        if deadline:
            deadline.watch()
        least, greatest = remaining.range_of(leaf)
        # A chain of no cost may take either end; the least stays clear of the stand-in for inf.
        remaining.fix(leaf, least if cost[leaf] >= 0 else greatest)
    return remaining.lower


class Remaining:
    """The reduced bounds of a finite system, kept up to date as its leaves are fixed."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.lower, self.upper = reduce(system)
        self.lower_below = [sum(self.lower[child] for child in row) for row in system.children]
        self.upper_below = [sum(self.upper[child] for child in row) for row in system.children]

    def chain(self, leaf: int) -> list[int]:
        nodes = [leaf]
        while (above := self.system.parent[nodes[-1]]) >= 0:
            nodes.append(above)
        return nodes

    def range_of(self, leaf: int) -> tuple[int, int]:
        """The flows that a leaf can still take: at each level, what its siblings cannot."""
        above, *rest = reversed(self.chain(leaf))
        least, greatest = self.lower[above], self.upper[above]
        for node in rest:
            least = max(self.lower[node], least - (self.upper_below[above] - self.upper[node]))
            greatest = min(
                self.upper[node], greatest - (self.lower_below[above] - self.lower[node])
            )
            above = node
        return least, greatest

    def fix(self, leaf: int, flow: int) -> None:
        """Set both of a leaf's bounds to its flow, and redo (3.5) along its chain."""
        lower = upper = flow
        for node in self.chain(leaf):
            if node != leaf:
                lower = max(self.system.lower[node], self.lower_below[node])
                upper = min(self.system.upper[node], self.upper_below[node])
            if (above := self.system.parent[node]) >= 0:
                self.lower_below[above] += lower - self.lower[node]
                self.upper_below[above] += upper - self.upper[node]
            self.lower[node], self.upper[node] = lower, upper


def reduced_bounds(instance: Instance) -> tuple[Array, Array]:
    """The reduced lower and upper bounds (3.5) of a one-product instance, one for each node."""
    if instance.q != 1:
        raise InvalidInput(f"reduced bounds are for one product, not {instance.q}; fold() first")
    whole = Whole(dense_twin(instance))
    lower, upper = (
        stored([in_own_units(amount, whole.places) for amount in side], max_digits=10**4)
        for side in reduce(transform(whole))
    )
    return lower, upper
