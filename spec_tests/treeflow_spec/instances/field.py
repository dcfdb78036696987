"""Instances shaped like users' data: no planted flow, uneven sizes, few bounds, unused pairs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from treeflow.numbers.stored import Array
from treeflow.problem.forest import Forest, leaf_mask
from treeflow.problem.instance import Instance
from treeflow_spec.instances.workloads import NO_LIMIT, shaped_tree

_SPARSE_SHARE = 0.25


class Arrays(NamedTuple):
    """An upper bound of `NO_LIMIT` is absent, and a leaf's upper bound of 0 is an unused pair."""

    parent: Array
    lower: Array
    upper: Array
    total_lower: Array
    total_upper: Array
    cost: Array

    def instance(self) -> Instance:
        """As a user would give it: by its pairs, where most are unused."""
        upper, total_upper = (
            np.where(bounds == NO_LIMIT, np.inf, bounds)
            for bounds in (self.upper, self.total_upper)
        )
        totals: dict[str, Any] = {"total_lower": self.total_lower, "total_upper": total_upper}
        is_set = (self.lower > 0) | (upper < np.inf) | (self.cost != 0)
        listed = np.where(leaf_mask(self.parent)[:, None], upper > 0, is_set)
        if listed.mean() > _SPARSE_SHARE:
            return Instance(self.parent, self.lower, upper, cost=self.cost, **totals)
        node, product = np.nonzero(listed)
        cells = self.lower[listed], upper[listed], self.cost[listed]
        products = range(listed.shape[1])
        return Instance.from_pairs(self.parent, node, product, *cells, products=products, **totals)


def blank(parent: Array, q: int, cost_type: type = np.int64) -> Arrays:
    cells, nodes = np.zeros((len(parent), q), np.int64), np.zeros(len(parent), np.int64)
    return Arrays(parent, cells, cells + NO_LIMIT, nodes, nodes + NO_LIMIT, cells.astype(cost_type))


def transport(supply: Array, demand: Array, cost: Array) -> Arrays:
    """`cost` has a row for each demand."""
    arrays = blank(np.r_[-1, np.zeros(len(demand), int)], len(supply), cost.dtype.type)
    arrays.lower[0] = arrays.upper[0] = supply
    arrays.total_lower[1:] = arrays.total_upper[1:] = demand
    arrays.cost[1:] = cost
    return arrays


def distances(rng: Generator, rows: int, columns: int) -> Array:
    offsets = rng.random((rows, 1, 2)) - rng.random((1, columns, 2))
    return np.asarray(np.linalg.norm(offsets, axis=2))


def assignment(cost: Array) -> Arrays:
    return transport(np.ones(len(cost), int), np.ones(len(cost), int), cost)


def whole(values: Array) -> Array:
    return np.asarray(np.rint(values), np.int64)


def matching(rng: Generator, n: int, unit: float | None = 1e-6) -> Arrays:
    """Assignment of points in a plane by distance, in whole units or, with no unit, in doubles."""
    lengths = distances(rng, n, n)
    return assignment(whole(lengths * (1 / unit)) if unit else lengths)


def images(rng: Generator, side: int) -> Arrays:
    """Optimal transport between two smooth pictures, by squared distance."""
    pixels = np.stack(np.divmod(np.arange(side * side), side), axis=1)

    def spot() -> Array:
        width = side * rng.uniform(0.1, 0.3)
        return np.asarray(np.exp(-((pixels - rng.random(2) * side) ** 2).sum(axis=1) / width**2))

    def picture() -> Array:
        grey = spot() + spot() + spot() + 0.01
        return rng.multinomial(10**6, grey / grey.sum())

    return transport(picture(), picture(), ((pixels[:, None] - pixels) ** 2).sum(axis=2))


def depots(rng: Generator, customers: int, q: int) -> Arrays:
    """Customers of uneven sizes, served from q depots with a tenth to spare."""
    demand = 1 + whole(rng.lognormal(3, 1.2, customers))
    arrays = transport(np.zeros(q, int), demand, whole(1e4 * distances(rng, customers, q)))
    arrays.upper[0] = 1 + rng.dirichlet(np.full(q, 3)) * demand.sum() * 1.1
    return arrays


def orders(rng: Generator, n: int, q: int, each: int, noise: int = 0) -> Arrays:
    """Model (1.2), where a section can work on about `each` of the q orders."""
    arrays = blank(shaped_tree("plant", n, rng), q)
    leaf = leaf_mask(arrays.parent)
    shape = int(leaf.sum()), q
    arrays.upper[leaf] = (rng.random(shape) < each / q) * np.ceil(rng.lognormal(4, 1, shape))
    room = Forest(arrays.parent).from_leaves(arrays.upper * leaf[:, None])
    arrays.upper[0] = room[0] * rng.uniform(0.2, 0.8, q)
    share = np.where(leaf, rng.uniform(0.4, 0.9, n), rng.uniform(0.3, 0.6, n))
    arrays.total_upper[1:] = (room.sum(axis=1) * share)[1:]
    arrays.cost[0] = -rng.integers(5000, 15000, q)
    arrays.cost[leaf] = rng.integers(1000, 9000, (shape[0], 1)) + rng.integers(0, noise + 1, shape)
    return arrays


def periods(rng: Generator, count: int, q: int) -> Arrays:
    """Production over time with one shared capacity. The spine holds all that is made so far."""
    arrays = blank(shaped_tree("caterpillar", 2 * count, rng), q)
    leaf = leaf_mask(arrays.parent)
    season = 1 + 0.5 * np.sin(np.arange(count)[:, None] / 8 + 3 * rng.random(q))
    due = np.cumsum(rng.poisson(rng.lognormal(2.5, 0.8, q) * season), axis=0)[::-1]
    arrays.lower[::2] = due
    arrays.total_upper[leaf] = 1 + 1.05 * np.max(due.sum(axis=1) / np.arange(count, 0, -1))
    arrays.cost[::2] = rng.integers(1, 20, q)
    arrays.cost[leaf] = rng.integers(100, 140, (count, q))
    return arrays


def uneven(rng: Generator, n: int, q: int) -> Arrays:
    """Sizes and profits that span several orders of magnitude."""
    arrays = blank(shaped_tree("balanced", n, rng), q)
    leaf = leaf_mask(arrays.parent)
    sizes = np.outer(rng.lognormal(2, 1.5, n) * leaf, rng.lognormal(0, 1.5, q))
    usual = Forest(arrays.parent).from_leaves(sizes.astype(np.int64))
    limited = (rng.random((n, q)) < 0.3) | leaf[:, None]
    arrays.upper[limited] = (1 + usual * rng.uniform(1, 2, (n, q)))[limited]
    arrays.lower[:] = usual * rng.random((n, q)) * (rng.random((n, q)) < 0.2)
    arrays.total_upper[:] = 1 + usual.sum(axis=1) * rng.uniform(1, 1.2, n)
    profit = np.outer(rng.lognormal(0, 0.5, n), rng.lognormal(6, 1.5, q))
    arrays.cost[leaf] = -np.ceil(profit * rng.uniform(0.9, 1.1, (n, q)))[leaf]
    return arrays


def reviewers(rng: Generator, papers: int, people: int) -> Arrays:
    """Three reviewers for each paper, at least one of them senior."""
    arrays = blank(np.r_[-1, np.zeros(papers, int), np.repeat(1 + np.arange(papers), 2)], people)
    senior, paper = rng.random(people) < 0.3, slice(1, papers + 1)
    arrays.upper[0] = 4 * papers // people + 2
    arrays.total_lower[paper] = arrays.total_upper[paper] = 3
    arrays.upper[papers + 1 :: 2], arrays.upper[papers + 2 :: 2] = senior, ~senior
    arrays.total_lower[papers + 1 :: 2] = 1
    topics = np.full(12, 0.3)
    arrays.cost[paper] = -whole(
        1e4 * rng.dirichlet(topics, papers) @ rng.dirichlet(topics, people).T
    )
    return arrays


def measured(rng: Generator, arrays: Arrays, bounds_too: bool = False) -> Arrays:
    """The instance with every digit of its doubles in use, as after any computation."""
    arrays = arrays._replace(cost=arrays.cost * rng.uniform(0.9, 1.1, arrays.cost.shape) / 7)
    if not bounds_too:
        return arrays
    fields = "lower", "upper", "total_lower", "total_upper"
    bounds = {field: getattr(arrays, field) for field in fields}
    return arrays._replace(
        **{field: np.where(x == NO_LIMIT, x, x / np.pi) for field, x in bounds.items()}
    )


def point_clouds(rng: Generator, n: int) -> Arrays:
    """Optimal transport as POT's users call it: weights that sum to 1, give or take a rounding."""
    supply, demand = rng.dirichlet(np.ones(n), 2)
    arrays = Arrays(*(x.astype(float) for x in assignment(distances(rng, n, n) ** 2)))
    arrays.lower[0] = arrays.upper[0] = supply
    arrays.total_lower[1:] = arrays.total_upper[1:] = demand
    return arrays._replace(parent=arrays.parent.astype(np.int64))
