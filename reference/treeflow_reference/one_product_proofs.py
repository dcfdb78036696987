"""Proofs for the answers of section 3. The paper has none; each takes O(n)."""

import math

from treeflow.problem.arcs import Side
from treeflow_reference.amounts import Limit
from treeflow_reference.one_product import System, chain_costs, reduce


def conflict(system: System) -> list[tuple[int, Side]]:
    """The bounds that add up to the lowest pair of reduced bounds that cross."""
    lower, upper = reduce(system)
    crossing = next(node for node in reversed(system.top_down) if lower[node] > upper[node])

    def sources(own: list[Limit], reduced: list[Limit]) -> list[int]:
        found, pending = [], [crossing]
        for node in pending:
            if own[node] == reduced[node]:
                found.append(node)
            else:
                pending += system.children[node]
        return found

    bounds: list[tuple[int, Side]] = []
    bounds += [(node, "lower") for node in sources(system.lower, lower) if system.lower[node]]
    bounds += [(node, "upper") for node in sources(system.upper, upper)]
    return bounds


def prices(system: System, flow: list[int]) -> list[int]:
    """Prices for an optimal flow.

    Call the sum of the prices down to a node its level. At a leaf it must be the chain's cost. It
    may rise from parent to child only on a tight lower bound, and fall only on a tight upper one.
    """
    cost = chain_costs(system)
    lowest: list[Limit] = [-math.inf] * len(flow)
    highest: list[Limit] = [math.inf] * len(flow)
    for node in reversed(system.top_down):
        if not system.children[node]:
            lowest[node] = highest[node] = cost[node]
        if (above := system.parent[node]) >= 0:
            if flow[node] > system.lower[node]:
                lowest[above] = max(lowest[above], lowest[node])
            if flow[node] < system.upper[node]:
                highest[above] = min(highest[above], highest[node])
    level, price = {-1: 0}, [0] * len(flow)
    for node in system.top_down:
        inherited = level[system.parent[node]]
        level[node] = min(max(inherited, lowest[node]), highest[node])
        price[node] = level[node] - inherited
    return price
