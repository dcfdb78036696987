"""Section 4 of the paper: the network of the reducibility theorem, arc for arc."""

import math
from typing import NamedTuple

from treeflow.problem.instance import Instance, dense_twin
from treeflow.reductions.whole import Whole
from treeflow_reference.amounts import Limit, in_own_units


class Arc(NamedTuple):
    family: str  # the paper's name for its set: "A", "A_q", "A_Tq", "A_sq" or "vs"
    tail: int
    head: int
    lower: Limit
    upper: Limit
    cost: Limit


class Network(NamedTuple):
    """A minimum-cost circulation. Node i of the tree keeps its number, its copy iᵏ is
    n + i·q + k, and v is the last node."""

    size: int
    arcs: list[Arc]
    alpha: list[list[int]]  # the map α: flow[i, k] is the flow on arcs[alpha[i][k]]
    total_arc: list[int]  # the arc that carries each node's total


def build(whole: Whole) -> Network:
    """The network of a dense instance, in whole units. Beyond the paper, (v, s) and A_sq take the
    root's total bounds and costs; without those they are as the paper has them."""
    n, q = whole.arcs.n, whole.arcs.q
    columns = whole.lower, whole.limit, whole.cost
    lower, upper, cost = (column[: n * q].reshape(n, q).tolist() for column in columns)
    totals = zip(whole.lower[n * q :].tolist(), whole.limit[n * q :].tolist(), strict=True)
    parent, v = whole.arcs.parent.tolist(), n + n * q

    def copy(node: int, product: int) -> int:
        return n + node * q + product

    arcs = [
        Arc("A", parent[j], j, *bounds, 0) if parent[j] >= 0 else Arc("vs", v, j, *bounds, 0)
        for j, bounds in enumerate(totals)
    ]
    for j, i in enumerate(parent):
        for k in range(q):
            family, head = ("A_q", copy(i, k)) if i >= 0 else ("A_sq", v)
            arcs.append(Arc(family, copy(j, k), head, lower[j][k], upper[j][k], cost[j][k]))
    for j, is_leaf in enumerate(whole.arcs.is_leaf):
        if is_leaf:
            arcs += [Arc("A_Tq", j, copy(j, k), 0, math.inf, 0) for k in range(q)]
    alpha = [[n + j * q + k for k in range(q)] for j in range(n)]
    return Network(v + 1, arcs, alpha, list(range(n)))


def network(instance: Instance) -> Network:
    """The network in the instance's own numbers. For a maximum, its costs are negated."""
    whole = Whole(dense_twin(instance))
    built, scale = build(whole), whole.scale
    arcs = [
        arc._replace(
            lower=in_own_units(arc.lower, scale.flow_places),
            upper=in_own_units(arc.upper, scale.flow_places),
            cost=in_own_units(arc.cost, scale.cost_places),
        )
        for arc in built.arcs
    ]
    return built._replace(arcs=arcs)
