"""Instances with penalties, shaped like users' data."""

from typing import Any

import numpy as np
from numpy.random import Generator

from treeflow import Instance, Penalties
from treeflow.numbers.stored import Array
from treeflow.problem.arcs import TOTAL
from treeflow.problem.forest import Forest, leaf_mask
from treeflow_spec.instances.field import Arrays, blank, orders, whole
from treeflow_spec.instances.workloads import shaped_tree


def _with(arrays: Arrays, node: Any, product: Any, at: Any, **weights: Any) -> Instance:
    """The penalties' arguments are broadcast."""
    node, product, at, *rest = (
        x.ravel() for x in np.broadcast_arrays(node, product, at, *weights.values())
    )
    given = Penalties(node, product, at, **dict(zip(weights, rest, strict=True)))
    return arrays.instance().replace(penalties=given)


def _levels(*widths: int) -> Array:
    """A tree with so many nodes at each depth below the root."""
    firsts = np.cumsum([0, 1, *widths])
    parents = (
        first + np.arange(width) * above // width
        for first, above, width in zip(firsts, (1, *widths), widths, strict=False)
    )
    return np.concatenate([[-1], *parents])


def overtime(rng: Generator, n: int, q: int) -> Instance:
    """Each section and department costs more past two shares of its capacity."""
    arrays, node = orders(rng, n, q, q // 2, noise=500), np.arange(1, n)[:, None]
    at = whole(arrays.total_upper[node] * np.array([0.6, 0.85]))
    return _with(arrays, node, TOTAL, at, above=rng.integers(500, 3000, at.shape))


def yesterday(rng: Generator, n: int, q: int) -> Instance:
    """Each unit of change from an earlier plan has a cost."""
    arrays = orders(rng, n, q, 10)
    node, product = np.nonzero(arrays.upper * leaf_mask(arrays.parent)[:, None])
    earlier = arrays.upper[node, product] * (rng.random(len(node)) < 0.4)
    return _with(arrays, node, product, earlier, below=300, above=300)


def tiers(rng: Generator, suppliers: int, q: int) -> Instance:
    """A supplier's price for each part rises four times."""
    arrays = blank(_levels(10, suppliers), q)
    node = np.flatnonzero(leaf_mask(arrays.parent))
    arrays.lower[0] = rng.integers(20, 60, q) * suppliers
    arrays.upper[node], arrays.cost[node] = 150, rng.integers(500, 900, (suppliers, q))
    arrays.total_upper[node] = rng.integers(40, 80, suppliers) * q
    at = rng.integers(5, 35, (suppliers, q, 4)).cumsum(axis=2)
    rises = rng.integers(10, 90, at.shape)
    return _with(arrays, node[:, None, None], np.arange(q)[:, None], at, above=rises)


def soft_limits(rng: Generator, n: int) -> Instance:
    """Every node has a band that it may leave at a price."""
    arrays = blank(shaped_tree("balanced", n, rng), 1)
    leaf = leaf_mask(arrays.parent)
    usual = Forest(arrays.parent).from_leaves(rng.integers(10, 100, n))
    arrays.upper[leaf, 0], arrays.cost[leaf, 0] = (
        2 * usual[leaf],
        rng.integers(-900, 900, leaf.sum()),
    )
    at, price = whole(usual[:, None] * np.array([0.9, 1.1])), rng.integers(10, 300, (n, 1))
    return _with(
        arrays, np.arange(n)[:, None], TOTAL, at, below=price * [1, 0], above=price * [0, 1]
    )


def bandwidth(rng: Generator, users: int) -> Instance:
    """Nested links, shared in proportion to each user's weight."""
    arrays = blank(_levels(20, users // 50, users), 1)
    leaf = leaf_mask(arrays.parent)
    asked = Forest(arrays.parent).from_leaves(1 + whole(rng.lognormal(4, 1, len(leaf))))
    arrays.upper[:, 0] = np.where(leaf, asked, asked * rng.uniform(0.5, 0.9, len(leaf)))
    arrays.lower[0] = arrays.upper[0] = asked[0] * 0.4
    return _with(arrays, np.flatnonzero(leaf), 0, 0, square=rng.choice([1, 2, 4, 8], users))


def battery(rng: Generator, periods: int) -> Instance:
    """Charging that flattens a load."""
    arrays = blank(shaped_tree("caterpillar", 2 * periods, rng), 1)
    leaf, used = leaf_mask(arrays.parent), np.cumsum(rng.poisson(20, periods))[::-1]
    arrays.lower[::2, 0], arrays.upper[::2, 0], arrays.upper[leaf] = used, used + 600, 90
    load = 50 + 30 * np.sin(np.arange(periods) * np.pi / 48) + rng.normal(0, 8, periods)
    return _with(arrays, np.flatnonzero(leaf), 0, 100 - whole(load), square=1)


def forecasts(rng: Generator, leaves: int, q: int) -> Instance:
    """Every pair and total has a forecast, and they do not add up."""
    arrays = blank(_levels(8, leaves // 30, leaves), q)
    n = len(arrays.parent)
    truth = Forest(arrays.parent).from_leaves(rng.lognormal(2, 1.5, (n, q)))
    truth = np.column_stack((truth, truth.sum(axis=1)))
    at = whole(truth * rng.lognormal(0, 0.3, truth.shape))
    return _with(arrays, np.arange(n)[:, None], np.r_[:q, TOTAL], at, square=1 / (1 + truth))


def charging(rng: Generator, cars: int, slots: int) -> Instance:
    """Cars under feeders fill the valleys of the grid's load. The products are time slots."""
    arrays, feeders = blank(_levels(cars // 40, cars), slots), slice(1, 1 + cars // 40)
    leaf, slot = leaf_mask(arrays.parent), np.arange(slots)
    come, stay = rng.integers(0, slots // 2, (cars, 1)), rng.integers(8, slots // 2, (cars, 1))
    arrays.upper[leaf], arrays.upper[feeders] = 32 * ((slot >= come) & (slot < come + stay)), 700
    arrays.total_lower[leaf] = arrays.total_upper[leaf] = stay[:, 0] * rng.uniform(4, 16, cars)
    return _with(arrays, 0, slot, whole(cars * (4 - 3 * np.cos(6 * slot / slots))), square=1)
