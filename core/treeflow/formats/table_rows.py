"""An instance as a table: a row for each node and product, and one with no product for a total."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from treeflow.problem.instance import Instance, refuse_unless_linear

HEADER = ("node", "parent", "product", "lower", "upper", "cost")
# What holds for the whole instance stands in a column of its own, on any one row.
SETTINGS = ("sense", "offset", "title", "unlisted")


def instance_rows(instance: Instance) -> Iterator[Sequence[object]]:
    """The header, then the rows. No limit is None."""
    refuse_unless_linear(instance, "a table that treeflow writes")
    values = (
        instance.sense == "max" and "max",
        instance.offset,
        instance.name,
        instance.sparse and "closed",
    )
    settings = {column: value for column, value in zip(SETTINGS, values, strict=True) if value}
    yield [*HEADER, *settings]
    extra: list[object] = list(settings.values())
    previous = None
    for node, product, *cells in bound_rows(instance):
        if product is not None or cells[3:5] != [0, None] or node != previous:
            yield cells + extra
            extra, previous = [None] * len(settings), node


def bound_rows(instance: Instance) -> Iterator[list[Any]]:
    """For each pair and each total: its node and product by position, then the cells of HEADER.

    The root has a row for every product, so that the table names them all, in their order.
    """
    names, products = instance.nodes, instance.products
    pairs: list[dict[int, Sequence[Any]]] = [{} for _ in names]
    root = int(instance.parent.argmin())
    unlisted = 0, math.inf if instance.n > 1 else 0, 0  # a lone root is a leaf
    pairs[root] = dict.fromkeys(range(instance.q), unlisted)
    for node, product, *numbers in zip(*(x.tolist() for x in instance.pairs), strict=True):
        pairs[node][product] = numbers
    totals = zip(instance.total_lower.tolist(), instance.total_upper.tolist(), strict=True)
    for node, (above, total) in enumerate(zip(instance.parent.tolist(), totals, strict=True)):
        parent = names[above] if above >= 0 else None
        for product, (lower, upper, cost) in (*pairs[node].items(), (None, (*total, None))):
            name = None if product is None else products[product]
            limit = None if upper == math.inf else upper
            yield [node, product, names[node], parent, name, lower, limit, cost]
