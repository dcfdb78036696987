"""The formats treeflow-instance/1; /2, in which each node lists its own products; and /3, which
adds penalties and a step."""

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
from treeflow.formats.json_places import NamedPlaces, entry_place, place_list
from treeflow.formats.json_text import (
    name_of,
    parse_document,
    refuse_unknown,
    version_of,
)
from treeflow.numbers.stored import Array, spell
from treeflow.problem.arguments import ARRAY_FIELDS, DEFAULTS, PAIR_FIELDS
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.penalties import WEIGHTS, BadPenalty, Penalties

FORMATS = {1: "treeflow-instance/1", 2: "treeflow-instance/2", 3: "treeflow-instance/3"}
_FIELDS = ("format", "name", "sense", "offset", "products", "nodes", "$schema")
_PLAIN = ("sense", "offset", "name", "step")
_NODE_FIELDS = ("id", "parent", *ARRAY_FIELDS)


def parse_instance(text: str) -> Instance:
    try:
        with without_collector():
            return _instance(parse_document(text))
    except InvalidInput as error:
        raise InvalidInstance(str(error)) from None


def _instance(document: dict[str, Any]) -> Instance:
    by_pairs = (version := version_of(document, FORMATS)) > 1
    for field in ("penalties", "step"):
        if field in document and version < 3:
            raise InvalidInput(f"the field {field!r} needs the format {FORMATS[3]!r}")
    refuse_unknown(document, _FIELDS + ("step", "penalties") * (version == 3))
    nodes = NodeList(document.get("nodes"), _NODE_FIELDS + ("products",) * by_pairs)
    if by_pairs and "products" not in document:
        raise InvalidInput(f"format {version} needs the list of all products, beside the nodes")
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
    plain = {key: document[key] for key in _PLAIN if document.get(key) is not None}
    for key in ("offset", "step"):
        if isinstance(plain.get(key), bool):
            raise InvalidInput(f"{key} must be a number, not true or false")
    arguments = arrays | plain | {"nodes": nodes.ids, "products": products}
    if nodes.pairs:
        instance = Instance.from_pairs(_parents(nodes), *nodes.pairs, **arguments)
        return _with_penalties(instance, document.get("penalties"))
    return Instance(_parents(nodes), **arguments)


def _with_penalties(instance: Instance, entries: Any) -> Instance:
    if entries is None:
        return instance
    defaults = {"at": None} | dict.fromkeys(WEIGHTS, 0)
    columns = NamedPlaces(instance).columns(entries, "penalty", defaults, MAX_DIGITS)
    try:
        return instance.replace(penalties=Penalties(*columns))
    except BadPenalty as error:
        raise InvalidInput(
            f"{entry_place(entries, error.position, 'penalty')}: {error.cause}"
        ) from None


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
    if instance.step:
        fields.append(("step", spell(instance.step)))
    fields.append(("products", json_list(map(json_string, instance.products), one_line=True)))
    fields.append(("nodes", rows.text(one_line)))
    if given := instance.penalties:
        columns = {name: getattr(given, name) for name in ("at", *WEIGHTS)}
        fields.append(
            ("penalties", place_list(instance, given.node, given.product, columns, one_line))
        )
    return json_object(fields)
