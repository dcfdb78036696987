"""Penalties on moving away from an earlier plan."""

import numpy as np

from treeflow.numbers.stored import Array, Number, doubles
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.penalties import Penalties

# Prices that rose in the order of the rows would be a leaf's plus a product's, and tie again.
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)


def changes(instance: Instance, earlier: Array, cost: Number) -> Penalties:
    """`earlier` has a flow for each pair."""
    arcs = arcs_of(instance)
    chains = np.flatnonzero(arcs.is_chain)
    return Penalties(arcs.node[chains], arcs.product[chains], earlier[chains], cost, cost)


def on_few_rows(plans: Instance, earlier: Array | None) -> Penalties:
    """For the least change, if there is an earlier plan, made on few rows.

    Among ties a solver may spread flow thinly over all rows. So each move gets a price of its own,
    and those with the most room are the cheapest. A cycle passes each leaf at most once, by two of
    its pairs, so a `base` of that many prices keeps the least change first.
    """
    arcs = arcs_of(plans)
    chains = np.flatnonzero(arcs.is_chain)
    given = changes(plans, arcs.lower if earlier is None else earlier, 1)
    if plans.step and earlier is not None:  # a step across `earlier` may save next to nothing
        return given
    at, lower, upper = doubles(given.at), doubles(arcs.lower[chains]), doubles(arcs.upper[chains])
    price = np.empty(2 * len(chains), np.int64)
    scrambled = np.arange(len(price), dtype=np.uint64) ** 2 * _SCRAMBLER
    price[np.lexsort((scrambled, np.append(lower - at, at - upper)))] = np.arange(len(price))
    base = 1 if earlier is None else 2 * int(arcs.is_leaf.sum()) * len(price)
    below, above = np.split(base + price, 2)
    return given.replace(below=below, above=above)
