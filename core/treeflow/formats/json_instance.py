"""The formats treeflow-instance/1, and /2, in which each node lists its own products."""

from typing import Any

import numpy as np

from treeflow.base.collector import without_collector
from treeflow.base.limits import MAX_DIGITS, refuse_vast
from treeflow.errors import InvalidInput, InvalidInstance, quoted, suggestion
from treeflow.formats.json_nodes import (
    NodeList,
    NodeRows,
    chosen_version,
    json_list,
    json_object,
    json_string,
)
from treeflow.formats.json_text import (
    name_of,
    parse_document,
    refuse_unknown,
    version_of,
)
from treeflow.numbers.stored import Array, spell
from treeflow.problem.arguments import ARRAY_FIELDS, DEFAULTS, PAIR_FIELDS
from treeflow.problem.instance import Instance, arcs_of

FORMATS = {1: "treeflow-instance/1", 2: "treeflow-instance/2"}
_FIELDS = ("format", "name", "sense", "offset", "products", "nodes", "$schema")
_NODE_FIELDS = ("id", "parent", *ARRAY_FIELDS)


def parse_instance(text: str) -> Instance:
    try:
        with without_collector():
            return _instance(parse_document(text))
    except InvalidInput as error:
        raise InvalidInstance(str(error)) from None


def _instance(document: dict[str, Any]) -> Instance:
    by_pairs = version_of(document, FORMATS) == 2
    refuse_unknown(document, _FIELDS)
    nodes = NodeList(document.get("nodes"), _NODE_FIELDS + ("products",) * by_pairs)
    if by_pairs and "products" not in document:
        raise InvalidInput("format 2 needs the list of all products, beside the nodes")
    products = _products(document, nodes)
    if by_pairs:
        nodes.list_pairs(products)
    else:
        refuse_vast(len(nodes.ids), len(products), "format 2 lists only the open ones")
    arrays: dict[str, Any] = {
        field: nodes.numbers(
            field,
            products if field in PAIR_FIELDS else None,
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
    arguments = arrays | plain | {"nodes": nodes.ids, "products": products}
    if nodes.pairs:
        return Instance.from_pairs(_parents(nodes), *nodes.pairs, **arguments)
    return Instance(_parents(nodes), **arguments)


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


def format_instance(instance: Instance, one_line: bool = False, format: int | None = None) -> str:
    """The instance as JSON, a node to a line or all on one. Defaults are left out."""
    version = chosen_version(instance, format)
    ids = [*map(json_string, instance.nodes), "null"]
    rows = NodeRows(instance, version, parent=map(ids.__getitem__, instance.parent.tolist()))
    for field in ARRAY_FIELDS:
        values = getattr(instance, field) if version == 1 else arcs_of(instance).fields[field]
        (rows.add_pairs if field in PAIR_FIELDS else rows.add_totals)(
            field, values, DEFAULTS[field]
        )
    fields = [("format", json_string(FORMATS[version]))]
    if instance.name:
        fields.append(("name", json_string(instance.name)))
    fields.append(("sense", json_string(instance.sense)))
    if instance.offset:
        fields.append(("offset", spell(instance.offset)))
    fields.append(("products", json_list(map(json_string, instance.products), one_line=True)))
    return json_object([*fields, ("nodes", rows.text(one_line))])
