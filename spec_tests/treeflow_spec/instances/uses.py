"""More instances after real uses, in whole numbers, built like those of `field`."""

import numpy as np
from numpy.random import Generator

from treeflow.numbers.stored import Array
from treeflow.problem.forest import Forest, leaf_mask
from treeflow_spec.instances.field import Arrays, blank, distances, periods, transport, whole
from treeflow_spec.instances.workloads import NO_LIMIT, shaped_tree


def _levels(*fans: int) -> Array:
    """A tree in which each node of a level has the same number of children."""
    parent, level = np.array([-1]), np.array([0])
    for fan in fans:
        parent = np.append(parent, level.repeat(fan))
        level = np.arange(len(parent) - len(level) * fan, len(parent))
    return parent


def adverts(rng: Generator, sites: int, each: int, campaigns: int) -> Arrays:
    """Audiences under sites. A campaign aims at a tenth of them, and has a budget of views."""
    arrays = blank(_levels(sites, each), campaigns)
    leaf, shape = leaf_mask(arrays.parent), (sites * each, campaigns)
    arrays.total_upper[leaf] = views = 1 + whole(rng.lognormal(7, 1.5, sites * each))
    arrays.upper[leaf] = np.where(rng.random(shape) < 0.1, NO_LIMIT, 0)
    arrays.upper[0] = 1 + rng.dirichlet(np.ones(campaigns)) * views.sum() * 0.9
    arrays.upper[1 : sites + 1] = 1 + arrays.upper[0] // 10
    arrays.cost[leaf] = -whole(10 * rng.lognormal(5, 0.6, campaigns) * rng.beta(2, 5, shape))
    return arrays


def roster(rng: Generator, weeks: int, staff: int) -> Arrays:
    """Weeks, days and three shifts: one shift a day, five a week, and a few grades of liking."""
    arrays = blank(_levels(weeks, 7, 3), staff)
    leaf, week, shifts = leaf_mask(arrays.parent), slice(1, weeks + 1), 21 * weeks
    arrays.upper[:], arrays.upper[0] = 1, weeks * 9 // 2
    arrays.lower[week], arrays.upper[week] = 2, 5
    arrays.upper[leaf] = rng.random((shifts, staff)) < 0.8
    on_duty = staff * np.resize([0.26, 0.2, 0.1], shifts) * rng.uniform(0.85, 1.15, shifts)
    arrays.total_lower[leaf] = arrays.total_upper[leaf] = whole(on_duty)
    lateness = np.outer(np.resize([0, 1, 3], shifts), rng.integers(0, 3, staff))
    arrays.cost[leaf] = rng.integers(0, 5, (shifts, staff)) + lateness
    return arrays


def portfolios(rng: Generator, each: int, funds: int) -> Arrays:
    """Funds fully invested in 50 sectors of `each` assets, under limits on every level."""
    arrays = blank(_levels(5, 10, each), funds)
    leaf, regions, sectors = leaf_mask(arrays.parent), slice(1, 6), slice(6, 56)
    arrays.lower[0] = arrays.upper[0] = size = whole(rng.lognormal(13, 1, funds))
    arrays.lower[regions], arrays.upper[regions] = size * 0.05, size * 0.35
    arrays.upper[sectors], arrays.upper[leaf] = size * 0.06, size * 0.01
    arrays.total_upper[leaf] = 1 + rng.dirichlet(np.ones(50 * each)) * size.sum() * 3
    gain = rng.normal(500, 200, (50 * each, 1)) + rng.normal(0, 40, (50 * each, funds))
    arrays.cost[leaf] = -whole(gain)
    return arrays


def routes(rng: Generator, n: int, each: int) -> Arrays:
    """Transport in which a customer is reached only from its nearest few plants."""
    lengths, demand = distances(rng, n, n), rng.integers(10, 100, n)
    nearest = np.argsort(lengths, axis=1)[:, :each]
    usual = np.bincount(nearest[np.arange(n), rng.integers(0, each, n)], demand, n)
    arrays = transport(np.zeros(n, int), demand, whole(1e4 * lengths))
    arrays.upper[0], arrays.upper[1:] = np.ceil(usual * 1.05), 0
    np.put_along_axis(arrays.upper[1:], nearest, NO_LIMIT, axis=1)
    return arrays


def schools(rng: Generator, each: int, pupils: int) -> Arrays:
    """Few leaves and many products: a place for each pupil, in five districts with quotas."""
    arrays = blank(_levels(5, each), pupils)
    leaf, districts = leaf_mask(arrays.parent), slice(1, 6)
    seats = 1 + whole(rng.dirichlet(np.full(5 * each, 8)) * pupils * 1.1)
    arrays.lower[0] = arrays.upper[0] = 1
    arrays.total_lower[leaf], arrays.total_upper[leaf] = seats // 2, seats
    arrays.total_upper[districts] = seats.reshape(5, each).sum(axis=1) * 0.96
    arrays.cost[leaf] = whole(1000 * distances(rng, 5 * each, pupils))
    return arrays


def stores(rng: Generator, each: int, q: int) -> Arrays:
    """Regions, warehouses and their stores sell scarce goods. A lane costs by weight."""
    arrays = blank(_levels(6, 8, each), q)
    leaf, n = leaf_mask(arrays.parent), len(arrays.parent)
    rate = np.outer(rng.lognormal(0, 0.6, n), rng.lognormal(2, 1, q))
    wanted = Forest(arrays.parent).from_leaves(rng.poisson(rate))
    arrays.lower[leaf], arrays.upper[leaf] = wanted[leaf] // 4, wanted[leaf]
    arrays.upper[0] = wanted[0] * rng.uniform(0.6, 1.1, q)
    arrays.total_upper[1:] = (wanted.sum(axis=1) * rng.uniform(0.65, 1, n))[1:]
    arrays.cost[:] = np.outer(rng.integers(1, 30, n), rng.integers(1, 10, q))
    arrays.cost[0] = -rng.integers(500, 2000, q)
    return arrays


def storage(rng: Generator, count: int, q: int) -> Arrays:
    """Purchases over time at prices that wander, with stock between a floor and a ceiling."""
    arrays = periods(rng, count, q)
    leaf, spine = leaf_mask(arrays.parent), slice(None, None, 2)
    arrays.upper[spine] = arrays.lower[spine] + arrays.lower[0] // count * 15 + 20
    arrays.total_upper[leaf] = arrays.total_upper[leaf] * 1.2
    arrays.cost[spine] = 1
    arrays.cost[leaf] = whole(1000 + rng.normal(0, 15, (count, q)).cumsum(axis=0)).clip(50)
    return arrays


def stock(rng: Generator, weeks: int, q: int) -> Arrays:
    """Purchases at prices that wander, with one limit on all that is in store."""
    arrays = blank(shaped_tree("caterpillar", 2 * weeks, rng), q)
    leaf, spine = leaf_mask(arrays.parent), slice(None, None, 2)
    due = np.cumsum(rng.poisson(rng.uniform(5, 80, q), (weeks, q)), axis=0)[::-1]
    arrays.lower[spine], arrays.total_upper[spine] = due, due.sum(axis=1) + 240 * q
    arrays.upper[leaf], arrays.cost[spine] = 260, 2
    arrays.cost[leaf] = whole(1000 * np.exp(rng.normal(0, 0.03, (weeks, q)).cumsum(axis=0)))
    return arrays


def rationing(rng: Generator, areas: int, q: int) -> Arrays:
    """A few products for 75 customers in each area of 25 regions. Every level is short of them."""
    arrays = blank(_levels(25, -(-areas // 25), 75), q)
    leaf, shape = leaf_mask(arrays.parent), arrays.cost.shape
    asked = Forest(arrays.parent).from_leaves(rng.integers(1, 60, shape))
    arrays.upper[:] = np.where(leaf[:, None], asked, asked * rng.uniform(0.4, 0.8, shape))
    arrays.total_upper[:] = 1 + asked.sum(axis=1) * rng.uniform(0.4, 0.8, len(leaf))
    arrays.cost[leaf] = -rng.integers(1, 5000, shape)[leaf]
    return arrays


def largest_matching(rng: Generator, n: int, each: int) -> Arrays:
    """As many jobs filled as can be, where each suits about `each` of the n applicants."""
    arrays = transport(np.zeros(n, int), np.zeros(n, int), np.zeros((n, n), int))
    arrays.upper[0], arrays.total_upper[1:], arrays.cost[0] = 1, 1, -1
    arrays.upper[1:] = rng.random((n, n)) < each / n
    return arrays


def histograms(rng: Generator, n: int) -> Arrays:
    """Transport between two samples on a line, by squared distance."""
    supply, demand = rng.multinomial(10**5, rng.dirichlet(np.full(n, 3)), 2)
    gaps = rng.random((n, 1)) - rng.normal(0.5, 0.2, n)
    return transport(supply, demand, whole(1e6 * gaps**2))
