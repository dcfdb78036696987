"""LEMON's network simplex, through pylmcf."""

import numpy as np
from pylmcf import pylmcf_cpp

from treeflow import Instance, Solution
from treeflow.problem.solution import Status
from treeflow.reductions.circulation import excess
from treeflow_spec.adapters.network import INT64_SUPPORT, SupplyNetwork


def solve(instance: Instance) -> Solution:
    network = SupplyNetwork(instance)
    if (capacity := network.finite_capacity()).min() < 0:  # it takes no such arc
        return Solution("infeasible")
    # pylmcf takes no negative cost, so such an arc starts full and its reverse is offered.
    is_full = network.cost < 0
    supply = network.supply + excess(network.tail, network.head, capacity * is_full)
    ends = np.where(is_full, (network.head, network.tail), (network.tail, network.head))
    order = np.lexsort(ends[::-1])
    arcs = (column[order].astype(np.int64) for column in (*ends, capacity, abs(network.cost)))
    try:
        moved = pylmcf_cpp.lmcf(supply.astype(np.int64), *arcs)[np.argsort(order)]
    except RuntimeError as error:
        status: Status = "infeasible" if "INFEASIBLE" in str(error).upper() else "undecided"
        return Solution(status, message=str(error))
    return network.optimum(np.where(is_full, capacity - moved, moved))


solve.supports = INT64_SUPPORT  # type: ignore[attr-defined]
