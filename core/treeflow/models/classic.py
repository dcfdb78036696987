"""Maximum flow and the transportation problem as instances."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.errors import InvalidInstance
from treeflow.numbers.stored import Array, BadNumber, joined, stored
from treeflow.problem.instance import Instance, arcs_of, in_format
from treeflow.problem.labels import Axis, column_labels, computed, row_labels, unlabelled
from treeflow.sheets.tables.names import unused_name


def maximum_flow(instance: Instance) -> Instance:
    """The same tree and bounds, with the objective of sending as much as possible from the root."""
    arcs = arcs_of(instance)
    # The root need not list its pairs, but the leaves' flows add up to its own.
    counted = arcs.is_chain if instance.sparse else instance.parent[arcs.node] < 0
    cost = counted[: arcs.pairs].astype(np.int64).reshape(arcs.shape)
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

    `cost` and `capacity` have a row for each source and a column for each destination. A route is
    closed by a cost of None or `inf`, or where a SciPy sparse matrix stores nothing. Series and
    data frames are matched by label. Sources become the products and destinations the leaves, so
    the shipments are `solution.flow[1:].T`.
    """
    supply, demand, cost, capacity = map(computed, (supply, demand, cost, capacity))
    tables = {"cost": cost, "capacity": math.inf if capacity is None else capacity}
    rows = Axis(
        "source", sources, {f: row_labels(x) for f, x in (tables | {"supply": supply}).items()}
    )
    labels = {field: column_labels(table) for field, table in tables.items()}
    columns = Axis("destination", destinations, labels | {"demand": row_labels(demand)})
    supplies = _amounts("supply", unlabelled(supply, math.inf, "supply", rows))
    demands = _amounts("demand", unlabelled(demand, 0, "demand", columns))
    shape = len(supplies), len(demands)
    costs, capacities = (
        _Routes(field, unlabelled(table, math.inf, field, rows, columns), shape)
        for field, table in tables.items()
    )
    routes = costs.listed(capacities)
    routes = routes[costs.at(routes) != math.inf]
    names = list(map(str, range(len(demands)) if columns.names is None else columns.names))
    zero, no_limit = stored([0]), stored([math.inf])
    upper, unit = (
        joined(supplies, capacities.at(routes)),
        joined(zero.repeat(shape[0]), costs.at(routes)),
    )
    tree: dict[str, Any] = {
        "parent": np.append(-1, np.zeros(len(demands), np.int64)),
        "total_lower": joined(zero, demands),
        "total_upper": joined(no_limit, demands),
        "nodes": [unused_name("supply", names), *names],
    }
    if len(routes) == math.prod(shape):
        upper, unit = upper.reshape(-1, shape[0]), unit.reshape(-1, shape[0])
        return Instance(**tree, upper=upper, cost=unit, products=rows.names)
    node, product = np.divmod(np.append(np.arange(shape[0]), shape[0] + routes), shape[0])
    products = range(shape[0]) if rows.names is None else rows.names
    instance = Instance.from_pairs(
        **tree, node=node, product=product, upper=upper, cost=unit, products=products
    )
    return in_format(instance, 1 if costs.keys is None and capacities.keys is None else 2)


class _Routes:
    """A number for each route. A route's key is destination × sources + source."""

    def __init__(self, field: str, table: Any, shape: tuple[int, int]) -> None:
        self.shape, self.keys = shape, None
        is_sparse = hasattr(table, "tocsc")
        self.values = table if is_sparse else _stored(field, table)
        if self.values.shape not in ((), shape):
            raise InvalidInstance(
                f"{field} has the shape {self.values.shape}, not {shape}: sources by destinations"
            )
        if is_sparse:
            self.keys, numbers = _stored_routes(field, table)
            self.values = _stored(field, numbers)

    def listed(self, other: "_Routes") -> Array:
        """The keys that both have."""
        given = [keys for keys in (self.keys, other.keys) if keys is not None]
        return (
            np.intersect1d(given[0], given[-1], True) if given else np.arange(math.prod(self.shape))
        )

    def at(self, keys: Array) -> Array:
        if self.keys is not None:
            return np.asarray(self.values[self.keys.searchsorted(keys)])
        return np.asarray(np.broadcast_to(self.values, self.shape).T.flat[keys])


def _stored_routes(field: str, matrix: Any) -> tuple[Array, Array]:
    """The keys in order, and their numbers. A stored 0 is a route, so it must be the user's own."""
    if matrix.format in ("bsr", "dia") and matrix.count_nonzero() < matrix.nnz:
        raise InvalidInstance(
            f"{field} is a {matrix.format.upper()} matrix with zeros, which may be routes or "
            "padding; pass a CSR matrix that stores just the routes"
        )
    entries = matrix.tocoo()
    keys = entries.col.astype(np.int64) * matrix.shape[0] + entries.row
    order = np.argsort(keys, kind="stable")
    for entry in order[1:][np.diff(keys[order]) == 0][:1]:
        route = f"from source {entries.row[entry]} to destination {entries.col[entry]}"
        raise InvalidInstance(f"{field} has the route {route} twice")
    return keys[order], entries.data[order]


def _amounts(field: str, values: Any) -> Array:
    array = _stored(field, values)
    if array.ndim != 1 or not array.size:
        raise InvalidInstance(f"{field} must be a flat list of at least one number")
    return array


def _stored(field: str, values: Any) -> Array:
    try:
        return stored(values, null=math.inf)
    except BadNumber as error:
        raise InvalidInstance(
            f"{'an entry of ' * (error.position is not None)}{field} {error.cause}"
        ) from None
