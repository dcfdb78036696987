"""The arguments of an `Instance`, on their way from what users give to what it stores."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from treeflow.errors import InvalidInput, InvalidInstance, quoted, suggestion
from treeflow.numbers.stored import Array, BadNumber, exact_number, greatest, spell, stored
from treeflow.problem.labels import Axis, column_labels, computed, row_labels, unlabelled

ARRAY_FIELDS = ("lower", "upper", "total_lower", "total_upper", "cost")
PAIR_FIELDS = ("lower", "upper", "cost")
# What a missing field, or a None inside one, stands for.
DEFAULTS = {"lower": 0, "upper": math.inf, "total_lower": 0, "total_upper": math.inf, "cost": 0}


def lined_up(given: dict[str, Any], nodes: Any, products: Any) -> tuple[list[Any], Any, Any]:
    """The arrays, and the names of nodes and products, with series and data frames taken by label.

    Where `given` has `node` and `product`, the rows of the pairs' fields are pairs, not nodes.
    """
    given = {field: computed(values) for field, values in given.items()}
    flat = ("node", "product", *PAIR_FIELDS) if "node" in given else ()
    by_pair = Axis("pair", None, {field: row_labels(given[field]) for field in flat})
    by_node = Axis("node", nodes, {f: row_labels(x) for f, x in given.items() if f not in flat})
    if "parent" in by_node.orders:  # its values are positions, and could mean either order
        raise InvalidInstance("parent must list the nodes in the order of `nodes`")
    columns = {field: column_labels(given[field]) for field in PAIR_FIELDS}
    wide = {field: labels for field, labels in columns.items() if labels and len(labels) > 1}
    by_product = Axis("product", products, dict(wide), lenient=True)
    empty = DEFAULTS | {"parent": -1}
    arrays = [
        unlabelled(x, empty.get(field), field, by_pair if field in flat else by_node, by_product)
        for field, x in given.items()
    ]
    return arrays, by_node.names, by_product.names


def read_offset(value: object) -> int | Decimal:
    try:
        offset = exact_number(value)
    except BadNumber as error:
        raise InvalidInstance(f"offset {error.cause}") from None
    if isinstance(offset, float):
        raise InvalidInstance("offset is infinite")
    return offset


def read_step(value: object) -> int | Decimal | None:
    try:
        step = None if value is None else exact_number(value)
    except BadNumber as error:
        raise InvalidInstance(f"step {error.cause}") from None
    if isinstance(step, float) or (step is not None and step <= 0):
        raise InvalidInstance(f"step is {spell(step)[:60]}; it must be a finite number above 0")
    return step


def read_parents(values: Any) -> Array:
    try:
        parent = stored(values, null=-1)
    except BadNumber as error:
        place = "" if error.position is None else f"[{error.position}]"
        raise InvalidInstance(f"parent{place} {error.cause}") from None
    if parent.ndim != 1 or not parent.size:
        raise InvalidInstance(
            "parent must be a flat list with one entry for each node, at least one"
        )
    if parent.dtype != np.int64:
        node = next(i for i, x in enumerate(parent.tolist()) if abs(x) > len(parent) or x % 1)
        raise InvalidInstance(f"node {node}: its parent {spell(parent[node])[:60]} is not a node")
    return parent[:]


def read_names(given: Iterable[Any] | None, kind: str) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InvalidInstance(f"{kind}s is {quoted(given)}; it must be a list of names")
    names = tuple(given)
    if set(map(type, names)) != {str}:
        for name in names:
            if isinstance(name, bool) or not isinstance(name, str | int | np.integer):
                raise InvalidInstance(f"the {kind} name {quoted(name)} is not text")
        names = tuple(map(str, names))
    distinct = set(names)
    if "" in distinct:
        raise InvalidInstance(f"{kind} number {names.index('') + 1} has an empty name")
    if len(distinct) < len(names):
        for name in names:
            if name not in distinct:
                raise InvalidInstance(f"two {kind}s are named {quoted(name)}")
            distinct.remove(name)
    try:
        "".join(names).encode()
    except UnicodeEncodeError:
        name = next(name for name in names if name != name.encode(errors="replace").decode())
        raise InvalidInstance(f"the {kind} name {quoted(name)} is not valid Unicode") from None
    return names


def position_of(name: str, names: Sequence[str], kind: str) -> int:
    """The last part of a name such as "Shop / Lathe" will do, if no other ends so."""
    if name in names:
        return names.index(name)
    found = [at for at, other in enumerate(names) if other.endswith(f" / {name}")]
    if len(found) > 1:
        raise InvalidInput(
            f"{quoted(name)} may be {quoted(names[found[0]])} or {quoted(names[found[1]])}"
        )
    if not found:
        raise InvalidInput(f"there is no {kind} {quoted(name)}{suggestion(name, names)}")
    return found[0]


def read_positions(values: Any, kind: str, count: int) -> Array:
    """For each listed pair, the position of its node or its product among `count`."""
    try:
        positions = stored(values)
    except BadNumber as error:
        place = "" if error.position is None else f"[{error.position}]"
        hint = "; pairs go by position, not by name" * ("the text" in error.cause)
        raise InvalidInstance(f"{kind}{place} {error.cause}{hint}") from None
    if positions.ndim != 1:
        raise InvalidInstance(f"{kind} must be a flat list with one entry for each pair")
    # Read as unsigned, a negative position is vast.
    if positions.dtype != np.int64 or greatest(positions.view(np.uint64)) >= count:
        pair = next(i for i, x in enumerate(positions.tolist()) if not 0 <= x < count or x % 1)
        raise InvalidInstance(
            f"{kind}[{pair}] is {spell(positions[pair])[:60]}, "
            f"but the {kind}s are numbered from 0 to {count - 1:,}"
        )
    return positions[:]
