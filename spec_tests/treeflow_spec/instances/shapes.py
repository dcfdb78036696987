"""Users' shapes of data, and planted trees, at any size: about so many nodes × products."""

from collections.abc import Callable, Iterator
from math import isqrt

import numpy as np
from numpy.random import Generator

from treeflow import Instance
from treeflow_spec.instances import field, uses
from treeflow_spec.instances.field import Arrays
from treeflow_spec.instances.workloads import Workload

# Each takes the square root of the number of cells.
_USERS: dict[str, Callable[[Generator, int], Arrays]] = {
    "matching": field.matching,
    "matching-in-doubles": lambda rng, side: field.matching(rng, side, unit=None),
    "point-clouds": field.point_clouds,
    "images": lambda rng, side: field.images(rng, isqrt(side)),
    "depots": lambda rng, side: field.depots(rng, 4 * side, side // 4),
    "orders": lambda rng, side: field.orders(rng, 2 * side, side // 2, 3),
    "periods": lambda rng, side: field.periods(rng, 2 * side, side // 4),
    "uneven": lambda rng, side: field.uneven(rng, 4 * side, side // 4),
    "uneven-in-doubles": lambda rng, side: field.measured(
        rng, field.uneven(rng, 4 * side, side // 4), bounds_too=True
    ),
    "reviewers": lambda rng, side: field.reviewers(rng, side // 2, 2 * side // 3),
    "adverts": lambda rng, side: uses.adverts(rng, side // 4, 8, side // 2),
    "roster": lambda rng, side: uses.roster(rng, 1 + side // 32, side),
    "routes": lambda rng, side: uses.routes(rng, side, 4),
    "schools": lambda rng, side: uses.schools(rng, 1 + side // 32, 3 * side),
    "storage": lambda rng, side: uses.storage(rng, 2 * side, side // 4),
    "largest-matching": lambda rng, side: uses.largest_matching(rng, side, 3),
    "histograms": uses.histograms,
    "stock": lambda rng, side: uses.stock(rng, 1 + side**2 // 20, 10),
}


def users_instances(seed: int, cells: int) -> Iterator[tuple[str, Instance]]:
    for index, (name, shape) in enumerate(_USERS.items()):
        yield name, shape(np.random.default_rng([abs(seed), cells, index]), isqrt(cells)).instance()


def long_stock(seed: int) -> Instance:
    """Small, but its prices add up so far that a tuned solver's first method may give way."""
    return uses.stock(np.random.default_rng(abs(seed)), weeks=300, q=2).instance()


def planted_instances(seed: int, nodes: int) -> Iterator[tuple[str, Instance]]:
    """Deep, wide and bushy trees, with a choice to make at every leaf."""
    for shape, costs, q in (
        ("caterpillar", "spread", 1),
        ("star", "profit", 1),
        ("random", "small", 1),
        ("star", "spread", 2),
        ("plant", "separable", 3),
    ):
        yield f"{shape}-{q}", Workload(shape, costs, nodes, q).instance(abs(seed))
