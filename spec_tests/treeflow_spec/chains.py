"""Sums along chains, in time that follows the listed pairs. A chain is a leaf's listed pair."""

import math

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.numbers.units import decimal_places, to_units
from treeflow.problem.instance import Instance
from treeflow.problem.pairs import pairs_above
from treeflow.problem.tree import leaf_mask, sums_from_root


def chain_mask(instance: Instance) -> Array:
    """Which of `instance.pairs` are chains."""
    return leaf_mask(instance.parent)[instance.pairs.node]


def chain_sums(instance: Instance, on_pairs: Array, on_nodes: Array | None = None) -> Array:
    """For each chain, the sum of the values on its path."""
    if instance.sparse:  # its pairs form a forest, which a spare root makes a tree
        forest = np.append(-1, pairs_above(instance) + 1)
        sums = sums_from_root(forest, np.append(0, on_pairs))[1:]
    else:
        sums = sums_from_root(instance.parent, on_pairs.reshape(instance.n, -1)).ravel()
    if on_nodes is not None:
        sums = sums + sums_from_root(instance.parent, on_nodes)[instance.pairs.node]
    return sums[chain_mask(instance)]


def ray_gains(instance: Instance, cost: Array) -> Array:
    """What a unit gains at these costs, on each chain that no upper bound limits."""
    uppers = instance.pairs.upper, instance.total_upper
    is_free = chain_sums(instance, *((upper != math.inf).astype(int) for upper in uppers)) == 0
    return np.asarray(chain_sums(instance, cost)[is_free] * (1 if instance.sense == "max" else -1))


def has_ray(instance: Instance) -> bool:
    """Whether it is unbounded, or would be if it were feasible."""
    cost = instance.pairs.cost
    return bool(
        (ray_gains(instance, to_units(cost, decimal_places(cost)).astype(object)) > 0).any()
    )
