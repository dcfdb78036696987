"""Maximum flow and the transportation problem as instances."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.errors import InvalidInstance
from treeflow.instance import Instance
from treeflow.numbers.stored import Array, BadNumber, stored


def maximum_flow(instance: Instance) -> Instance:
    """The same tree and bounds, with the objective of sending as much as possible from the root."""
    cost = np.zeros((instance.n, instance.q), np.int64)
    cost[instance.parent < 0] = 1
    return instance.replace(cost=cost, sense="max", offset=0)


def transportation(
    supply: Any,
    demand: Any,
    cost: Any,
    capacity: Any = None,
    *,
    sources: Sequence[str] | None = None,
    destinations: Sequence[str] | None = None,
) -> Instance:
    """Meet each demand exactly, within each supply, at the least cost.

    `cost` and `capacity` have a row for each source and a column for each destination; a cost of
    None or `inf` closes a route. Sources become the products and destinations the leaves, so the
    shipments are `solution.flow[1:].T`.
    """
    supplies, demands = _array("supply", supply, None), _array("demand", demand, None)
    shape = len(supplies), len(demands)
    costs = _array("cost", cost, shape)
    capacities = _array("capacity", math.inf if capacity is None else capacity, shape)
    closed = costs == math.inf
    names = list(map(str, destinations if destinations is not None else range(len(demands))))
    return Instance(
        parent=[-1] + [0] * len(demands),
        upper=[supplies, *np.where(closed, 0, capacities).T],
        total_lower=[0, *demands],
        total_upper=[None, *demands],
        cost=[[0] * len(supplies), *np.where(closed, 0, costs).T],
        nodes=[unused_name("supply", names), *names],
        products=sources,
    )


def unused_name(name: str, taken: Sequence[str]) -> str:
    while name in taken:
        name += "*"
    return name


def _array(field: str, values: Any, shape: tuple[int, int] | None) -> Array:
    try:
        array = stored(values, null=math.inf)
    except BadNumber as error:
        raise InvalidInstance(
            f"{'an entry of ' * (error.position is not None)}{field} {error.cause}"
        ) from None
    if shape is None and (array.ndim != 1 or not array.size):
        raise InvalidInstance(f"{field} must be a flat list of at least one number")
    if shape is not None and array.shape not in ((), shape):
        raise InvalidInstance(
            f"{field} has the shape {array.shape}, not {shape}: sources by destinations"
        )
    return np.broadcast_to(array, shape or array.shape)
