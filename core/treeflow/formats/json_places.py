"""Objects that name a node and a product: bounds, rays, penalties and slopes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from treeflow.errors import InvalidInput, quoted
from treeflow.formats.json_nodes import json_list, json_object, json_string
from treeflow.formats.json_text import name_of, refuse_unknown
from treeflow.numbers.stored import Array, BadNumber, from_scalars, spell_all
from treeflow.problem.arcs import TOTAL
from treeflow.problem.instance import Instance


class NamedPlaces:
    def __init__(self, instance: Instance) -> None:
        self.nodes = {name: index for index, name in enumerate(instance.nodes)}
        self.products = {name: index for index, name in enumerate(instance.products)}

    def find(self, entry: Any, place: str, *more_fields: str) -> tuple[int, int | None]:
        if not isinstance(entry, dict):
            raise InvalidInput(f"{place}expected an object with a node and a product")
        refuse_unknown(entry, ("node", "product", *more_fields), place)
        node, product = entry.get("node"), entry.get("product")
        if (node_name := name_of(node)) not in self.nodes:
            raise InvalidInput(f"{place}the node {quoted(node)} is not in the instance")
        if product is None:
            return self.nodes[node_name], None
        if (product_name := name_of(product)) not in self.products:
            raise InvalidInput(f"{place}the product {quoted(product)} is not in the instance")
        return self.nodes[node_name], self.products[product_name]

    def columns(
        self, entries: Any, kind: str, defaults: Mapping[str, int | None], max_digits: int
    ) -> Iterator[Sequence[int] | Array]:
        """The nodes, the products and each field of a list. A default of None makes it required."""
        if not isinstance(entries, list):
            raise InvalidInput(f"expected a list with an object for each {kind}")
        places = [
            self.find(x, f"{kind} number {at}: ", *defaults) for at, x in enumerate(entries, 1)
        ]
        yield [node for node, _ in places]
        yield [TOTAL if product is None else product for _, product in places]
        for field, default in defaults.items():
            try:
                yield from_scalars([x.get(field) for x in entries], default, max_digits, False)
            except BadNumber as error:
                cause = error.cause.replace("is None, which is not a number", "is missing")
                raise InvalidInput(
                    f"{entry_place(entries, error.position or 0, kind)}: {field} {cause}"
                ) from None


def entry_place(entries: list[dict[str, Any]], index: int, kind: str) -> str:
    node, product = entries[index]["node"], entries[index].get("product")
    what = "total" if product is None else f"product {quoted(product)}"
    return f"{kind} number {index + 1} (node {quoted(node)}, {what})"


def place_fields(instance: Instance, node: int, product: int | None) -> list[tuple[str, str]]:
    name = (
        "null" if product is None or product == TOTAL else json_string(instance.products[product])
    )
    return [("node", json_string(instance.nodes[node])), ("product", name)]


def place_list(
    instance: Instance, node: Array, product: Array, columns: Mapping[str, Array], one_line: bool
) -> str:
    """A 0 is left out, but in the first of the columns."""
    entries = []
    for at, of, *cells in zip(
        node.tolist(), product.tolist(), *map(spell_all, columns.values()), strict=True
    ):
        first, *rest = zip(columns, cells, strict=True)
        given = [first, *(field for field in rest if field[1] != "0")]
        entries.append(json_object([*place_fields(instance, at, of), *given]))
    return json_list(entries, one_line or not entries)
