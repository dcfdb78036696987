"""The list of nodes that instances and solutions share, read and written column by column."""

import json
from collections.abc import Iterable
from itertools import chain
from typing import Any

from treeflow.errors import InvalidInput, quoted
from treeflow.formats.json_text import name_of, refuse_unknown
from treeflow.numbers.stored import Array, BadNumber, from_scalars, spell_all


class NodeList:
    """The value of "nodes", checked to be objects with ids and known fields."""

    def __init__(self, nodes: Any, known: tuple[str, ...]) -> None:
        if not isinstance(nodes, list) or not nodes:
            raise InvalidInput("'nodes' must be a list of at least one node")
        if set(map(type, nodes)) != {dict}:
            index = next(i for i, node in enumerate(nodes) if not isinstance(node, dict))
            raise InvalidInput(f"node number {index + 1} is {quoted(nodes[index])}, not an object")
        self.nodes: list[dict[str, Any]] = nodes
        self.fields: set[str] = set().union(*nodes)
        if not self.fields <= set(known):
            for index, node in enumerate(nodes):
                name = quoted(node["id"]) if "id" in node else f"number {index + 1}"
                refuse_unknown(node, known, f"node {name}: ")
        self.ids = self.column("id")
        if set(map(type, self.ids)) != {str}:
            self.ids = list(map(name_of, self.ids))
            if None in self.ids:
                raise InvalidInput(f"node number {self.ids.index(None) + 1} needs an id in text")

    def column(self, field: str) -> list[Any]:
        return [node.get(field) for node in self.nodes]

    def place(self, index: int) -> str:
        return f"node {quoted(self.ids[index])}"

    def numbers(
        self,
        field: str,
        products: tuple[str, ...] | None,
        default: float | None,
        null: float | None,
        max_digits: int,
    ) -> Array:
        """A field as an array: a row for each node, or without `products` one number.

        `default` stands for a missing field, and `null` for a null in a row; None forbids either.
        """
        if products is None:
            flat, null = self.column(field), default
        else:
            flat = list(chain.from_iterable(self._rows(field, len(products), default)))
        width = len(products) if products else 1
        try:
            values = from_scalars(flat, null, max_digits, truth_values=False)
        except BadNumber as error:
            node, product = divmod(error.position or 0, width)
            place = self.place(node) + (
                f", product {quoted(products[product])}" if products else ""
            )
            cause = error.cause.replace("is None,", "is null,")
            raise InvalidInput(f"{place}: {field} {cause}") from None
        return values.reshape(-1, width) if products else values

    def _rows(self, field: str, width: int, default: float | None) -> list[Any]:
        rows = self.column(field)
        kinds = set(map(type, rows))
        if type(None) in kinds and default is not None:
            blank = [default] * width
            rows = [blank if row is None else row for row in rows]
            kinds = kinds - {type(None)} | {list}
        if kinds != {list} or set(map(len, rows)) != {width}:
            index = next(
                i for i, row in enumerate(rows) if type(row) is not list or len(row) != width
            )
            given = "missing" if rows[index] is None else quoted(rows[index])
            raise InvalidInput(
                f"{self.place(index)}: {field} is {given}; "
                f"it must be a list with one number for each product ({width})"
            )
        return rows


def json_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def json_cells(values: Array) -> list[str]:
    """Each node's part of an array as JSON: a list for a row, and null for no limit."""
    cells = spell_all(values)
    if values.dtype.kind != "i":
        cells = ["null" if cell == "inf" else cell for cell in cells]
    if values.ndim == 1:
        return cells
    width = values.shape[1]
    return [f"[{', '.join(cells[at : at + width])}]" for at in range(0, len(cells), width)]


def json_list(items: Iterable[str], one_line: bool) -> str:
    return f"[{', '.join(items)}]" if one_line else "[\n " + ",\n ".join(items) + "\n]"


def json_object(fields: Iterable[tuple[str, str]]) -> str:
    return "{" + ", ".join(f'"{field}": {text}' for field, text in fields) + "}"
