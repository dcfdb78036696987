"""The solvers that a benchmark can time. Of a general solver's formulations, the best counts.

Ours are timed from arrays to a solution with its proof. A general solver is timed on its solve call
alone, given a ready circulation.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import treeflow
from treeflow.circulation import arc_ends
from treeflow.numbers.stored import Array
from treeflow.scaled import Scaled
from treeflow.solution import Solution
from treeflow.tree import leaf_mask

_FORMS = ("arc costs", "path costs")
# Each general solver's module, and its variants.
GENERAL = {
    "lemon": (
        "pylmcf",
        [f"{method}, {form}" for method in ("simplex", "scaling") for form in _FORMS],
    ),
    "ortools": ("ortools", list(_FORMS)),
    "highs": ("highspy", list(_FORMS)),
}
PEERS = ("lemon", "ortools", "highs", "reference", "cvxpy", "paper")


class Unsupported(Exception):
    pass


class Entry(NamedTuple):
    """`prepare` is not timed; it gives the call that is. `solution` reads that call's result."""

    prepare: Callable[[], Callable[[], Any]]
    solution: Callable[[Any], Solution]


def entry(peer: str, variant: str, instance: treeflow.Instance) -> Entry:
    if peer not in GENERAL:
        return Entry(
            lambda: lambda: treeflow.solve(instance.replace(nodes=None), peer),
            lambda solution: solution,
        )
    network = Transshipment(instance, path_costs=variant.endswith("path costs"))
    prepare = {"lemon": _lemon, "ortools": _ortools, "highs": _highs}[peer]
    return Entry(lambda: prepare(network, variant), network.solution)


class Transshipment:
    """The compact circulation with no lower bounds and no negative costs, sorted by arc ends."""

    def __init__(self, instance: treeflow.Instance, path_costs: bool) -> None:
        if not instance.exact:
            raise Unsupported("it takes only whole units")
        self.scaled = scaled = Scaled.of(instance)
        is_leaf = leaf_mask(instance.parent)
        lower, upper = scaled.bounds_with_totals()
        cost = scaled.chain_costs() * is_leaf[:, None] if path_costs else scaled.cost
        cost = np.column_stack((cost, np.zeros(instance.n, np.int64)))
        tail, head = arc_ends(instance.parent, instance.q)
        if instance.q == 1:  # the tree itself, with every leaf leading back to the hub
            lower, upper, cost = lower.max(axis=1), upper.min(axis=1), cost[:, 0]
            node = np.append(np.cumsum(~is_leaf) * ~is_leaf, 0)
            tail, head = node[instance.parent], node[:-1]
        finite = upper[upper != math.inf]
        upper = np.where(upper == math.inf, lower.sum() + finite.sum() + 1, upper)
        if upper.sum(dtype=float) > 2**61 or np.abs(cost).max() * float(tail.size) > 2**58:
            raise Unsupported("the numbers may overflow it")
        tail, head, lower, upper, cost = (
            x.ravel().astype(np.int64) for x in (tail, head, lower, upper, cost)
        )
        self.flipped = cost < 0  # such an arc starts full, and its reverse is offered
        self.start = np.where(self.flipped, upper, lower)
        self.supply = np.zeros(max(tail.max(), head.max()) + 1, np.int64)
        np.add.at(self.supply, head, self.start)
        np.subtract.at(self.supply, tail, self.start)
        tail, head = np.where(self.flipped, head, tail), np.where(self.flipped, tail, head)
        self.order = np.lexsort((head, tail))
        self.arcs = [column[self.order] for column in (tail, head, upper - lower, np.abs(cost))]

    def solution(self, read_flow: Callable[[], Array]) -> Solution:
        moved = np.empty_like(self.start)
        moved[self.order] = np.rint(flow) if (flow := read_flow()).dtype.kind == "f" else flow
        n, q = self.scaled.cost.shape
        flows = (self.start + np.where(self.flipped, -moved, moved)).reshape(n, -1)[:, :q]
        return self.scaled.scale.feasible(flows.copy())


def _lemon(network: Transshipment, variant: str) -> Callable[[], Any]:
    from pylmcf import pylmcf_cpp

    method = pylmcf_cpp.lmcf if variant.startswith("simplex") else pylmcf_cpp.lmcf_cost_scaling
    return lambda: method(network.supply, *network.arcs).view


def _ortools(network: Transshipment, _: str) -> Callable[[], Any]:
    from ortools.graph.python import min_cost_flow

    solver = min_cost_flow.SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(*network.arcs)
    solver.set_nodes_supplies(np.arange(len(network.supply)), network.supply)

    def solve() -> Callable[[], Any]:
        if (status := solver.solve()) != solver.OPTIMAL:
            raise Unsupported(f"it answers {status.name}")
        return lambda: solver.flows(arcs)

    return solve


def _highs(network: Transshipment, _: str) -> Callable[[], Any]:
    import highspy
    from scipy import sparse

    tail, head, width, cost = network.arcs
    count, supply = len(tail), network.supply.astype(float)
    ends = np.concatenate((tail, head)), np.tile(np.arange(count), 2)
    matrix = sparse.csc_array((np.repeat([1.0, -1.0], count), ends), shape=(len(supply), count))
    solver = highspy.Highs()
    solver.silent()
    solver.addRows(len(supply), supply, supply, 0, [], [], [])
    solver.addCols(
        count,
        cost,
        np.zeros(count),
        width,
        matrix.nnz,
        matrix.indptr[:-1],
        matrix.indices,
        matrix.data,
    )

    def solve() -> Callable[[], Any]:
        solver.run()
        return lambda: np.array(solver.getSolution().col_value)

    return solve
