"""Long doubles on the binary grid, in mixes that lose digits there."""

from itertools import product

import numpy as np
import pytest

import treeflow
import treeflow_fast
from treeflow import Instance, check, solve, tolerance
from treeflow.tree import leaf_mask, sums_from_leaves

# Each gives an array of sizes.
MIXES = {
    "plain": lambda rng, shape: rng.random(shape),
    "whole": lambda rng, shape: rng.integers(0, 9, shape) * 1.0,
    "thirds": lambda rng, shape: rng.integers(0, 9, shape) / 3,
    "short and long": lambda rng, shape: either(rng, rng.random(shape).round(2), rng.random(shape)),
    "ten orders": lambda rng, shape: 10 ** rng.uniform(-10, 0, shape),
    "forty orders": lambda rng, shape: 10 ** rng.uniform(-20, 20, shape),
    "tiny beside large": lambda rng, shape: (
        either(rng, np.full(shape, 1e6), 1e-12) * rng.random(shape)
    ),
    "big-M": lambda rng, shape: either(rng, rng.random(shape), rng.choice([1e9, 1e15, 1e30])),
}


def either(rng, usual, other):
    return np.where(rng.random(usual.shape) < rng.choice([0.1, 0.5]), other, usual)


def mixed(seed, flows, costs, most_nodes=30):
    """Bounds around a planted flow, often equal to it but for a rounding, and sometimes not."""
    rng = np.random.default_rng(seed)
    n, q = rng.integers(2, most_nodes), rng.choice([1, 2, 5])
    parent = np.append(-1, (rng.random(n - 1) ** rng.choice([0.2, 1, 4]) * np.arange(1, n)) // 1)
    parent = parent.astype(int)
    is_leaf, listed = leaf_mask(parent)[:, None], rng.random((n, q)) < rng.choice([0.5, 1])
    flow = sums_from_leaves(parent, MIXES[flows](rng, (n, q)) * listed)

    def around(centre):
        below, above = (either(rng, rng.random(centre.shape), 0) for _ in range(2))
        lower = either(rng, centre * (1 - below), 0)
        return lower, either(rng, centre * (1 + above), rng.choice([np.inf, np.inf, 1e40, 1e300]))

    (lower, upper), (total_lower, total_upper) = around(flow), around(flow.sum(axis=1))
    if rng.random() < 0.2:
        total_lower[rng.integers(n)] *= 2
    cost = MIXES[costs](rng, (n, q)) * either(rng, np.ones((n, q)), rng.choice([-1, 1, 0]))
    cost *= is_leaf | (rng.random() < 0.5)
    order = rng.permutation(n) if rng.random() < 0.3 else np.arange(n)
    position = np.append(np.argsort(order), -1)
    rest = {"total_lower": total_lower[order], "total_upper": total_upper[order]}
    rest["sense"], parent = rng.choice(["min", "max"]), position[parent[order]]
    if listed.all():
        return Instance(parent, lower[order], upper[order], cost=cost[order], **rest)
    node, k = rng.permutation(np.argwhere(listed)).T
    cells = (values[node, k] for values in (lower, upper, cost))
    return Instance.from_pairs(parent, position[node], k, *cells, products=range(q), **rest)


def agrees_with_decimals(instance):
    """The checker accepts it, and an exact solve of the decimal rounding gives the same."""
    solution = solve(instance)
    assert check(instance, solution), check(instance, solution)
    assert solution.exact == instance.exact
    if not instance.exact:
        other = tolerance.approximate(instance, treeflow_fast.solve(tolerance.shortened(instance)))
        assert solution.status == other.status or other.status == "infeasible"
        if other.status == "optimal":
            size = tolerance.objective(abs(instance.pairs.cost), solution.pairs.flow, 0)
            return solution, abs(solution.objective - other.objective) * 10**8 <= size
    return solution, True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("flows", "costs"), list(product(MIXES, MIXES)))
def test_every_mix_of_sizes_is_proved(flows, costs):
    for seed in range(8):
        instance = mixed(seed, flows, costs)
        assert check(instance, solve(instance))
        assert check(instance, treeflow.feasible(instance))
