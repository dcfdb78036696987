"""An instance as a table: a row for each node and product, and one with no product for a total."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.instance import DEFAULTS, Instance
from treeflow.limits import refuse_vast
from treeflow.numbers.stored import Number
from treeflow.tables.grid import Columns
from treeflow.tables.table import Table

HEADER = ("node", "parent", "product", "lower", "upper", "cost")
# What holds for the whole instance stands in a column of its own, on any one row.
COLUMNS = Columns(
    required=HEADER[:2],
    optional=(*HEADER[2:], "sense", "offset", "title"),
    numeric=("lower", "upper", "cost", "offset"),
)
_SENSES = {"min", "max", "minimise", "maximise", "minimize", "maximize", "minimum", "maximum"}


def table_to_instance(table: Table) -> Instance:
    if not len(table):
        raise InvalidInput("the table has a header but no rows")
    nodes, products = table.names("node", required=True), table.names("product")
    if not any(products):  # one product needs no name
        products = ["0"] * len(table)
    node_at = {name: index for index, name in enumerate(dict.fromkeys(nodes))}
    product_at = {name: index for index, name in enumerate(dict.fromkeys(filter(None, products)))}
    n, q = len(node_at), len(product_at)
    refuse_vast(n, q)
    _refuse_repeats(table, nodes, products)
    _refuse_misspellings(table, "node", nodes, products)
    _refuse_misspellings(table, "product", products, nodes)
    fields: dict[str, Any] = {}
    for column in ("lower", "upper", "cost"):
        if not table.has(column):
            warnings.warn(f"the table has no column {column!r}; the default holds", stacklevel=2)
        numbers = table.numbers(column, signed=column == "cost", finite=column != "upper")
        cells: list[list[Number]] = [[DEFAULTS[column]] * q for _ in range(n)]
        totals: list[Number] = [DEFAULTS[column]] * n
        for row, (node, product, number) in enumerate(zip(nodes, products, numbers, strict=True)):
            if number is not None and product:
                cells[node_at[node]][product_at[product]] = number
            elif number and column == "cost":
                raise table.error(row, column, "a total has no cost; give it on each product's row")
            elif number is not None:
                totals[node_at[node]] = number
        fields |= (
            {column: cells} if column == "cost" else {column: cells, f"total_{column}": totals}
        )
    parents = _parents(table, nodes, node_at)
    return Instance(parents, **fields, **_settings(table), nodes=node_at, products=product_at)


def _refuse_repeats(table: Table, nodes: list[str], products: list[str]) -> None:
    first: dict[tuple[str, str], int] = {}
    for row, (node, product) in enumerate(zip(nodes, products, strict=True)):
        if (earlier := first.setdefault((node, product), row)) != row:
            what = f"the product {quoted(product)}" if product else "its total"
            cause = f"{quoted(node)} has {what} in row {table.row_numbers[earlier]} already"
            raise table.error(row, "node", cause)


def _refuse_misspellings(table: Table, column: str, names: list[str], partners: list[str]) -> None:
    """Names that differ only in case or spacing, and never meet, are more likely one name."""
    first: dict[str, str] = {}
    alike = {
        name: first.setdefault("".join(name.casefold().split()), name)
        for name in dict.fromkeys(names)
        if name
    }
    alike = {name: other for name, other in alike.items() if name != other}
    if alike:
        pairs = set(zip(names, partners, strict=True))
        met = {name for name, partner in pairs if name in alike and (alike[name], partner) in pairs}
        for name in (name for name in alike if name not in met):
            cause = f"{quoted(name)} differs from {quoted(alike[name])} only in case or spaces"
            raise table.error(
                names.index(name), column, f"{cause}; spell them alike, or more apart"
            )


def _parents(table: Table, nodes: list[str], node_at: dict[str, int]) -> list[int]:
    """A node's parent needs to stand on only one of its rows."""
    parents, names = [-1] * len(node_at), list(node_at)
    for row, (node, parent) in enumerate(zip(nodes, table.names("parent"), strict=True)):
        if not parent:
            continue
        if parent not in node_at:
            alike = [name for name in names if name.casefold() == parent.casefold()]
            hint = f"; did you mean {quoted(alike[0])}?" if alike else suggestion(parent, names)
            hint = hint or "; give it a row, or for the root leave the cell empty"
            raise table.error(row, "parent", f"{quoted(parent)} is not a node{hint}")
        if (earlier := parents[node_at[node]]) not in (-1, node_at[parent]):
            cause = f"{quoted(node)} has the parent {quoted(names[earlier])} in an earlier row"
            raise table.error(row, "parent", cause)
        parents[node_at[node]] = node_at[parent]
    roots = [name for name, parent in zip(names, parents, strict=True) if parent < 0]
    if len(roots) > 1:
        cause = (
            f"{quoted(roots[1])} is a second root: neither it nor {quoted(roots[0])} has a parent"
        )
        raise table.error(nodes.index(roots[1]), "parent", cause)
    return parents


def _settings(table: Table) -> dict[str, Any]:
    senses = [text.casefold() for text in table.names("sense")]
    for row, sense in enumerate(senses):
        if sense and sense not in _SENSES:
            raise table.error(row, "sense", f"{quoted(sense)} is neither min nor max")
    columns: dict[str, Sequence[object]] = {
        "sense": [sense[:3] for sense in senses],
        "offset": table.numbers("offset"),
        "title": table.names("title"),
    }
    settings: dict[str, Any] = {}
    for column, values in columns.items():
        for row, value in enumerate(values):
            field = "name" if column == "title" else column
            if value not in ("", None) and settings.setdefault(field, value) != value:
                raise table.error(row, column, f"an earlier row gives another {column}")
    return settings


def instance_rows(instance: Instance) -> Iterator[Sequence[object]]:
    """The header, then the rows. No limit is None."""
    settings = {"sense": instance.sense, "offset": instance.offset, "title": instance.name}
    settings = {key: value for key, value in settings.items() if value not in ("min", 0, "")}
    if instance.name:
        settings["title"] = instance.name
    yield [*HEADER, *settings]
    extra: list[object] = list(settings.values())
    for _, product, *cells in bound_rows(instance):
        if product is not None or cells[3:5] != [0, None]:
            yield cells + extra
            extra = [None] * len(settings)


def bound_rows(instance: Instance) -> Iterator[list[Any]]:
    """For each flow and each total: its node and product by position, then the cells of HEADER."""
    for node, (name, above) in enumerate(
        zip(instance.nodes, instance.parent.tolist(), strict=True)
    ):
        parent = instance.nodes[above] if above >= 0 else None
        lower = [*instance.lower[node].tolist(), instance.total_lower.item(node)]
        upper = [*instance.upper[node].tolist(), instance.total_upper.item(node)]
        cost = [*instance.cost[node].tolist(), None]
        for index, product in enumerate((*instance.products, None)):
            limit = None if upper[index] == math.inf else upper[index]
            position = None if product is None else index
            yield [node, position, name, parent, product, lower[index], limit, cost[index]]
