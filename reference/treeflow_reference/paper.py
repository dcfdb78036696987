"""The solver "paper": Corollary 2 for one product, and the reducibility theorem for more."""

import numpy as np

from treeflow.base.clock import Deadline, OutOfTime
from treeflow.problem.arcs import Bound, Side
from treeflow.problem.instance import Instance, dense_twin
from treeflow.problem.solution import Solution
from treeflow.problem.twins import on_pairs
from treeflow.reductions.whole import Whole
from treeflow_reference import one_product, one_product_proofs, reduction
from treeflow_reference.circulation import Cut, cheapest_circulation


def solve(instance: Instance, time_limit: float | None = None) -> Solution:
    """It takes every number literally, and a closed pair as the paper would: as a bound of 0."""
    deadline = Deadline(time_limit)
    try:
        deadline.watch()
        method = by_chains if instance.q == 1 else by_circulation
        return on_pairs(instance, method(Whole(dense_twin(instance)), deadline))
    except OutOfTime:
        return Solution("time_limit")


def by_chains(whole: Whole, deadline: Deadline) -> Solution:
    system, n = one_product.transform(whole), whole.arcs.n

    def tighter_arc(node: int, side: Side) -> int:
        own = (whole.lower if side == "lower" else whole.limit).item(node)
        return node if own == getattr(system, side)[node] else n + node

    if not one_product.is_consistent(system):
        sources = one_product_proofs.conflict(system)
        conflict = [whole.arcs.bound(tighter_arc(node, side), side) for node, side in sources]
        return Solution("infeasible", conflict=conflict, exact=True)
    if ray := whole.ray():
        return whole.unbounded(np.array(one_product.feasible_flow(system), object), ray)
    flow, price = one_product.chain_greedy(system, deadline), np.zeros(2 * n, object)
    for node, value in enumerate(one_product_proofs.prices(system, flow)):
        price[tighter_arc(node, "lower" if value > 0 else "upper")] = value
    return whole.optimum(np.array(flow, object), price)


def by_circulation(whole: Whole, deadline: Deadline) -> Solution:
    network, ray = reduction.build(whole), whole.ray()
    arcs = _without_copies_of_leaves(network)
    result = cheapest_circulation([arc._replace(cost=0) for arc in arcs] if ray else arcs, deadline)
    if isinstance(result, Cut):
        return Solution("infeasible", conflict=_conflict(network, result), exact=True)
    alpha = np.append(network.alpha, network.total_arc)
    flow, price = (np.array(values, object)[alpha] for values in result)
    return whole.unbounded(flow, ray) if ray else whole.optimum(flow, price)


def _without_copies_of_leaves(network: reduction.Network) -> list[reduction.Arc]:
    """A leaf's copy only passes on what its arc in A_Tq brings, so the arc from it can start at the
    leaf. A_Tq comes last, so the other arcs keep their positions."""
    leaf_of = {arc.head: arc.tail for arc in network.arcs if arc.family == "A_Tq"}
    kept = (arc for arc in network.arcs if arc.family != "A_Tq")
    return [arc._replace(tail=leaf_of.get(arc.tail, arc.tail)) for arc in kept]


def _conflict(network: reduction.Network, cut: Cut) -> list[Bound]:
    owner: dict[int, tuple[int, int | None]] = {}
    for node, row in enumerate(network.alpha):
        owner[network.total_arc[node]] = node, None
        owner |= {arc: (node, product) for product, arc in enumerate(row)}
    lower = [Bound(*owner[arc], "lower") for arc in cut.entering if network.arcs[arc].lower]
    return lower + [Bound(*owner[arc], "upper") for arc in cut.leaving]
