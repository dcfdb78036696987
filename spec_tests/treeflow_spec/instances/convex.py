"""Instances with penalties, shaped like users' data."""

from typing import Any

import numpy as np
from numpy.random import Generator

from treeflow import Instance, Penalties
from treeflow.numbers.stored import Array
from treeflow.problem.arcs import TOTAL
from treeflow.problem.forest import Forest, leaf_mask
from treeflow_spec.instances.field import Arrays, blank, orders, whole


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


def _leaves(arrays: Arrays) -> Array:
    return np.flatnonzero(leaf_mask(arrays.parent))


def overtime(rng: Generator, n: int, q: int) -> Instance:
    """The last part of each section's capacity is overtime, and the very last a night shift."""
    arrays = orders(rng, n, q, q // 3)
    sections = _leaves(arrays)[:, None]
    regular = np.sort(rng.uniform(0.5, 0.95, (len(sections), 2)))
    premium = whole(abs(arrays.cost).max() * rng.uniform(0.05, 0.3, regular.shape))
    return _with(
        arrays, sections, TOTAL, whole(regular * arrays.total_upper[sections]), above=premium
    )


def yesterday(rng: Generator, n: int, q: int) -> Instance:
    """A third of the work is booked in part. Cancelling costs more than adding."""
    arrays = orders(rng, n, q, 12)
    row, order = np.nonzero(arrays.upper[sections := _leaves(arrays)])
    share = rng.random(len(row)) * (rng.integers(3, size=len(row)) == 0)
    booked, fee = whole(share * arrays.upper[sections[row], order]), abs(arrays.cost).max() // 50
    return _with(arrays, sections[row], order, booked, below=3 * fee, above=fee)


def tiers(rng: Generator, suppliers: int, q: int) -> Instance:
    """A supplier asks more for a part beyond a quarter, a half and three quarters of its stock."""
    arrays = blank(_levels(suppliers // 25, suppliers), q)
    leaves, stock = _leaves(arrays), 4 * rng.integers(5, 80, (suppliers, q))
    price = whole(rng.integers(200, 5000, q) * rng.normal(1, 0.08, stock.shape))
    arrays.upper[leaves], arrays.cost[leaves] = stock, price
    arrays.lower[0], arrays.total_upper[leaves] = stock.sum(axis=0) // 3, stock.sum(axis=1) // 2
    at, rise = stock[..., None] // 4 * [1, 2, 3], price[..., None] // [30, 20, 10]
    return _with(arrays, leaves[:, None, None], np.arange(q)[:, None], at, above=rise)


def quotas(rng: Generator, jobs: int) -> Instance:
    """Jobs are worth less past their request, and each group may borrow past its quota."""
    arrays = blank(_levels(jobs // 1500, jobs // 100, jobs // 8, jobs), 1)
    leaves, tree = _leaves(arrays), Forest(arrays.parent)
    request = tree.from_leaves(2 ** rng.integers(0, 7, len(arrays.parent)))
    arrays.upper[leaves, 0], arrays.cost[leaves, 0] = 3 * request[leaves], -rng.poisson(400, jobs)
    quota = whole(request * rng.uniform(0.4, 1.5, len(request)))
    quota[leaves] = request[leaves]
    return _with(arrays, np.arange(len(quota)), 0, quota, above=rng.integers(20, 250, len(quota)))


def bandwidth(rng: Generator, users: int) -> Instance:
    """Links are oversold, and users fall short of their plans in proportion."""
    arrays = blank(_levels(users // 3000, users // 60, users), 1)
    tree, leaves = Forest(arrays.parent), _leaves(arrays)
    sold = tree.from_leaves(rng.choice([50, 100, 300, 1000], len(arrays.parent)))
    arrays.upper[:, 0] = sold // rng.uniform(1, 3, len(sold))
    arrays.upper[leaves, 0] = sold[leaves]
    return _with(arrays, leaves, 0, sold[leaves], square=1000 / sold[leaves])


def battery(rng: Generator, hours: int) -> Instance:
    """It trades at a daily price, with wear. Each hour is shifted by the power limit."""
    power, hour = 25, np.arange(hours)
    arrays = blank(np.concatenate((hour - 1, hour)), 1)  # node k is the charge k hours from the end
    arrays.lower[:hours, 0] = power * (hours - hour)
    arrays.upper[:, 0] = np.append(arrays.lower[:hours, 0] + 4 * power, np.full(hours, 2 * power))
    arrays.cost[hours:, 0] = whole(rng.normal(90 + 40 * np.cos(hour * np.pi / 12), 15))
    return _with(arrays, hours + hour, 0, power, square=1)


def forecasts(rng: Generator, shops: int, q: int) -> Instance:
    """Shops, towns, regions and the country each have their own. A group's counts for less."""
    arrays = blank(_levels(shops // 300, shops // 12, shops), q)
    n, tree = len(arrays.parent), Forest(arrays.parent)
    sales = tree.from_leaves(rng.gamma(0.8, 40, (n, q)))
    guess, size = rng.normal(sales, 2 + sales / 10).round(1), tree.from_leaves(np.ones(n))
    return _with(arrays, np.arange(n)[:, None], np.arange(q), guess, square=1 / size[:, None])


def charging(rng: Generator, cars: int, slots: int) -> Instance:
    """The products are times of day. Each street's losses grow as the square of its load."""
    streets, slot = np.arange(1, 1 + cars // 25), np.arange(slots)
    arrays = blank(_levels(len(streets), cars), slots)
    leaves, arrival = _leaves(arrays), whole(rng.normal(0.75, 0.1, (cars, 1)) * slots)
    is_home = (slot - arrival) % slots < rng.integers(slots // 4, slots // 2, (cars, 1))
    arrays.upper[leaves] = is_home * rng.choice([7, 11, 22], (cars, 1))
    arrays.total_lower[leaves] = arrays.upper[leaves].sum(axis=1) * rng.uniform(0.1, 0.5, cars)
    households = rng.poisson(30 + 25 * np.sin(np.pi * slot / slots) ** 2, (len(streets), slots))
    return _with(arrays, streets[:, None], slot, -households, square=1)
