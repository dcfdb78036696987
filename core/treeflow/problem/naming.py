"""The places of one instance in another, by their names."""

from collections.abc import Sequence

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem.instance import Instance, arcs_of, given_names
from treeflow.problem.solution import Solution, names_of


def positions(names: Sequence[str], among: Sequence[str]) -> Array:
    """-1 for a name that is not among them."""
    position = dict(zip(among, range(len(among)), strict=True))
    return np.array([position.get(name, -1) for name in names], np.int64)


def arcs_named(instance: Instance, node: Array, product: Array) -> Array:
    """The arc of each pair, from the result of `positions`; -1 where the instance has none."""
    is_known = (node >= 0) & (product >= 0)
    return np.where(is_known, arcs_of(instance).find(node * is_known, product * is_known), -1)


def renumbered(start: Solution, instance: Instance) -> Solution:
    """An earlier solution's numbers for the places of the same names. New places get 0."""
    names = names_of(start)
    if not names or given_names(instance) in (None, names):
        return start
    node, product, flow, price = start.pairs
    if flow is None or price is None or start.total_price is None:
        return start
    nodes, arcs = positions(names[0], instance.nodes), arcs_of(instance)
    at = arcs_named(instance, nodes[node], positions(names[1], instance.products)[product])
    moved = (
        placed(flow, at, arcs.pairs),
        placed(price, at, arcs.pairs),
        placed(start.total_price, nodes, arcs.n),
    )
    return Solution.from_pairs(instance, "optimal", None, *moved)


def placed(values: Array, at: Array, size: int) -> Array:
    result = np.zeros(size + 1, values.dtype)
    result[at] = values  # the -1 of a place that is gone lands on the spare cell
    return result[:-1]
