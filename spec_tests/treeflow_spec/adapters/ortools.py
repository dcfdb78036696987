"""OR-Tools' `SimpleMinCostFlow`."""

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from treeflow import Instance, Solution
from treeflow_spec.adapters.network import INT64_SUPPORT, SupplyNetwork


def solve(instance: Instance) -> Solution:
    network, solver = SupplyNetwork(instance), SimpleMinCostFlow()
    if (capacity := network.finite_capacity()).min() < 0:  # it takes no such arc
        return Solution("infeasible")
    arcs = solver.add_arcs_with_capacity_and_unit_cost(
        network.tail, network.head, capacity, network.cost.astype(np.int64)
    )
    solver.set_nodes_supplies(np.arange(len(network.supply)), network.supply.astype(np.int64))
    status = solver.solve()
    if status == solver.OPTIMAL:
        return network.optimum(solver.flows(arcs))
    return Solution(
        "infeasible" if status == solver.INFEASIBLE else "undecided", message=status.name
    )


solve.supports = INT64_SUPPORT  # type: ignore[attr-defined]
