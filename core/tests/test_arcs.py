"""The table of arcs, on which the checker rests, against its definitions."""

import numpy as np
import pytest

from treeflow.problem.arcs import TOTAL
from treeflow.problem.forest import Forest
from treeflow.problem.instance import arcs_of, dense_twin


def path_up(parent, node):
    while node >= 0:
        yield node
        node = parent[node]


@pytest.mark.parametrize("view", [lambda instance: instance, dense_twin])
def test_sums_are_those_over_each_chains_path(random_pairs, view):
    for seed in range(150):
        arcs = arcs_of(view(random_pairs(seed)))
        places = list(zip(arcs.node.tolist(), arcs.product.tolist(), strict=True))
        assert arcs.find(arcs.node, arcs.product).tolist() == list(range(len(arcs)))
        under = np.zeros((len(arcs), len(arcs)), int)
        for chain, (leaf, product) in enumerate(places):
            if product != TOTAL and leaf not in arcs.parent:
                path = list(path_up(arcs.parent, leaf))
                under[chain] = [node in path and k in (product, TOTAL) for node, k in places]
        values, chains = np.random.default_rng(seed).integers(1, 99, len(arcs)), under.any(axis=1)
        assert (arcs.is_chain == chains).all() and (arcs.carried(values) == values @ under).all()
        assert (arcs.along(values) == under @ values)[chains].all()
        least = np.where(under, values, 99).min(axis=1)
        assert (arcs.along(values, np.minimum, 99) == least)[chains].all()


@pytest.mark.parametrize("depth", [1, 2, 3, 64, 65, 1000])
def test_a_sum_takes_a_round_for_each_doubling_of_the_depth(depth):
    forest, ones = Forest(np.arange(-1, depth)), np.ones(depth + 1, object)
    assert forest.from_root(ones).tolist() == list(range(1, depth + 2))
    assert forest.from_leaves(ones * 10**30).tolist() == [10**30] * (depth + 1)
    assert len(list(forest._ancestors())) == (depth - 1).bit_length()
