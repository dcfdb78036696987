"""The format treeflow-instance/1."""

from typing import Any

import numpy as np

from treeflow.errors import InvalidInput, InvalidInstance, quoted, suggestion
from treeflow.formats.json_nodes import NodeList, json_cells, json_list, json_object, json_string
from treeflow.formats.json_text import (
    name_of,
    parse_document,
    refuse_unknown,
    require_format,
    without_collector,
)
from treeflow.instance import ARRAY_FIELDS, DEFAULTS, Instance
from treeflow.limits import MAX_DIGITS, refuse_vast
from treeflow.numbers.stored import Array, spell

FORMAT = "treeflow-instance/1"
_FIELDS = ("format", "name", "sense", "offset", "products", "nodes", "$schema")
_NODE_FIELDS = ("id", "parent", *ARRAY_FIELDS)


def parse_instance(text: str) -> Instance:
    try:
        with without_collector():
            return _instance(parse_document(text))
    except InvalidInput as error:
        raise InvalidInstance(str(error)) from None


def _instance(document: dict[str, Any]) -> Instance:
    require_format(document, FORMAT)
    refuse_unknown(document, _FIELDS)
    nodes = NodeList(document.get("nodes"), _NODE_FIELDS)
    products = _products(document, nodes)
    refuse_vast(len(nodes.ids), len(products))
    arrays: dict[str, Any] = {
        field: nodes.numbers(
            field,
            None if field.startswith("total") else products,
            default=DEFAULTS[field],
            null=None if field == "cost" else DEFAULTS[field],
            max_digits=MAX_DIGITS,
        )
        for field in ARRAY_FIELDS
        if field in nodes.fields
    }
    if isinstance(document.get("offset"), bool):
        raise InvalidInput("offset must be a number, not true or false")
    plain = {
        key: document[key] for key in ("sense", "offset", "name") if document.get(key) is not None
    }
    return Instance(_parents(nodes), **arrays, **plain, nodes=nodes.ids, products=products)


def _products(document: dict[str, Any], nodes: NodeList) -> tuple[str, ...]:
    if "products" not in document:
        rows = (node.get(field) for node in nodes.nodes for field in ("lower", "upper", "cost"))
        width = next((len(row) for row in rows if isinstance(row, list)), 1)
        return tuple(map(str, range(width or 1)))
    given = document["products"]
    names = list(map(name_of, given)) if isinstance(given, list) else []
    if not names or None in names:
        raise InvalidInput(f"products is {quoted(given)}; it must be a list of at least one name")
    return tuple(map(str, names))


def _parents(nodes: NodeList) -> Array:
    position: dict[str | None, int] = dict(zip(nodes.ids, range(len(nodes.ids)), strict=True))
    position[None] = -1
    parents = nodes.column("parent")
    try:
        return np.fromiter(map(position.__getitem__, parents), np.int64, len(parents))
    except (KeyError, TypeError):
        for index, parent in enumerate(parents):
            name = name_of(parent)
            if parent is not None and (name is None or name not in position):
                hint = suggestion(name, nodes.ids) if name else ""
                cause = f"its parent {quoted(parent)} is not a node{hint}"
                raise InvalidInput(f"{nodes.place(index)}: {cause}") from None
    return np.array([position[name_of(parent)] for parent in parents])


def format_instance(instance: Instance, one_line: bool = False) -> str:
    """The instance as JSON, a node to a line or all on one. Defaults are left out."""
    ids = list(map(json_string, instance.nodes))
    rows = [
        f'"id": {name}, "parent": {ids[parent] if parent >= 0 else "null"}'
        for name, parent in zip(ids, instance.parent.tolist(), strict=True)
    ]
    for field in ARRAY_FIELDS:
        values = getattr(instance, field)
        given = np.flatnonzero((values != DEFAULTS[field]).reshape(instance.n, -1).any(axis=1))
        for node, cell in zip(given.tolist(), json_cells(values[given]), strict=True):
            rows[node] += f', "{field}": {cell}'
    fields = [("format", json_string(FORMAT))]
    if instance.name:
        fields.append(("name", json_string(instance.name)))
    fields.append(("sense", json_string(instance.sense)))
    if instance.offset:
        fields.append(("offset", spell(instance.offset)))
    fields.append(("products", json_list(map(json_string, instance.products), one_line=True)))
    fields.append(("nodes", json_list((f"{{{row}}}" for row in rows), one_line)))
    return json_object(fields)
