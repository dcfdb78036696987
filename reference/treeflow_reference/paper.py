"""The solver "paper": Corollary 2 for one product, and the reducibility theorem for more."""

import numpy as np

from treeflow.problem.instance import Instance
from treeflow.problem.pairs import on_pairs
from treeflow.problem.solution import Bound, Side, Solution
from treeflow.reductions.whole import Scaled, exact_dot
from treeflow_reference import one_product, one_product_proofs, reduction
from treeflow_reference.circulation import Cut, cheapest_circulation
from treeflow_reference.clock import Clock, OutOfTime


def solve(instance: Instance, time_limit: float | None = None) -> Solution:
    """It takes every number literally, and a closed pair as the paper would: as a bound of 0."""
    clock = Clock(time_limit)
    try:
        clock.seconds_left()
        method = by_chains if instance.q == 1 else by_circulation
        return on_pairs(instance, method(Scaled.of(instance), clock))
    except OutOfTime:
        return Solution("time_limit")


def by_chains(scaled: Scaled, clock: Clock) -> Solution:
    system = one_product.transform(scaled)

    def tighter_bound(node: int, side: Side) -> Bound:
        is_own = getattr(scaled, side).item(node, 0) == getattr(system, side)[node]
        return Bound(node, 0 if is_own else None, side)

    if not one_product.is_consistent(system):
        conflict = [tighter_bound(*bound) for bound in one_product_proofs.conflict(system)]
        return Solution("infeasible", conflict=conflict, exact=True)
    if ray := scaled.find_ray():
        return scaled.scale.feasible(
            np.array(one_product.feasible_flow(system), object)[:, None], ray
        )
    flow = one_product.chain_greedy(system, clock)
    price, total_price = np.zeros((2, len(flow)), object)
    for node, value in enumerate(one_product_proofs.prices(system, flow)):
        on_total = tighter_bound(node, "lower" if value > 0 else "upper").product is None
        (total_price if on_total else price)[node] = value
    flows = np.array(flow, object)[:, None]
    return scaled.scale.optimal(exact_dot(scaled.cost, flows), flows, price[:, None], total_price)


def by_circulation(scaled: Scaled, clock: Clock) -> Solution:
    network, ray = reduction.build(scaled), scaled.find_ray()
    arcs = _without_copies_of_leaves(network)
    result = cheapest_circulation([arc._replace(cost=0) for arc in arcs] if ray else arcs, clock)
    if isinstance(result, Cut):
        return Solution("infeasible", conflict=_conflict(network, result), exact=True)
    flow = np.array(result.flow, object)[network.alpha]
    if ray:
        return scaled.scale.feasible(flow, ray)
    price = np.array(result.reduced_cost, object)
    return scaled.scale.optimal(
        exact_dot(scaled.cost, flow), flow, price[network.alpha], price[network.total_arc]
    )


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
