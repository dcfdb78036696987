"""NetworkX's `network_simplex`, in Python integers."""

import networkx

from treeflow import Instance, Solution
from treeflow_spec.adapters.network import SupplyNetwork


def solve(instance: Instance) -> Solution:
    network, graph = SupplyNetwork(instance), networkx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -supply}) for node, supply in enumerate(network.supply))
    arcs = list(enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)))
    for arc, ends in arcs:
        graph.add_edge(*ends, arc, capacity=network.capacity[arc], weight=network.cost[arc])
    try:
        _, flow = networkx.network_simplex(graph)
    except networkx.NetworkXUnfeasible as error:
        return Solution("infeasible", message=str(error))
    except networkx.NetworkXUnbounded as error:
        return Solution("unbounded", message=str(error))
    return network.optimum([flow[tail][head][arc] for arc, (tail, head) in arcs])
