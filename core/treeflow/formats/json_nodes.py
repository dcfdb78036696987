"""The list of nodes that instances and solutions share, read and written column by column."""

import json
from collections.abc import Iterable
from itertools import chain, pairwise
from typing import Any

import numpy as np

from treeflow.base.limits import MAX_VARIABLES, refuse_many_pairs, refuse_vast
from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.formats.json_text import name_of, refuse_unknown
from treeflow.numbers.stored import Array, BadNumber, from_scalars, spell_all
from treeflow.problem.instance import Instance, format_of, is_linear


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
        self.pairs: tuple[Array, Array] | None = None
        if set(map(type, self.ids)) != {str}:
            self.ids = list(map(name_of, self.ids))
            if None in self.ids:
                raise InvalidInput(f"node number {self.ids.index(None) + 1} needs an id in text")

    def column(self, field: str) -> list[Any]:
        return [node.get(field) for node in self.nodes]

    def place(self, index: int) -> str:
        return f"node {quoted(self.ids[index])}"

    def list_pairs(self, products: tuple[str, ...]) -> tuple[Array, Array]:
        """Format 2: read each node's own products, which its rows of numbers then follow."""
        rows = [[] if row is None else row for row in self.column("products")]
        if set(map(type, rows)) != {list}:
            index = next(i for i, row in enumerate(rows) if type(row) is not list)
            cause = f"products is {quoted(rows[index])}; it must be a list of names"
            raise InvalidInput(f"{self.place(index)}: {cause}")
        node = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        refuse_many_pairs(len(node))
        names = list(chain.from_iterable(rows))
        spelled = names if set(map(type, names)) == {str} else list(map(name_of, names))
        position = dict[str | None, int](zip(products, range(len(products)), strict=True))
        product = np.array([position.get(name, -1) for name in spelled], np.int64)
        for pair in np.flatnonzero(product < 0)[:1]:
            hint = suggestion(spelled[pair] or "", products)
            cause = f"{quoted(names[pair])} is not among the instance's products{hint}"
            raise InvalidInput(f"{self.place(node[pair])}: {cause}")
        self.pairs = node, product
        return self.pairs

    def numbers(
        self,
        field: str,
        products: tuple[str, ...] | None,
        default: float | None,
        null: float | None,
        max_digits: int,
    ) -> Array:
        """A field as an array: a row for each node, or without `products` one number.

        After `list_pairs` the rows come end to end. `default` stands for a missing field, and
        `null` for a null in a row; None forbids either.
        """
        count = len(self.nodes)
        if products is None:
            flat, null = self.column(field), default
        elif self.pairs is None:
            flat = self._cells(field, [len(products)] * count, default)
        else:
            flat = self._cells(field, np.bincount(self.pairs[0], None, count).tolist(), default)
        try:
            values = from_scalars(flat, null, max_digits, truth_values=False)
        except BadNumber as error:
            at = error.position or 0
            if products is None:
                place = self.place(at)
            else:
                node, k = (x[at] for x in self.pairs) if self.pairs else divmod(at, len(products))
                place = f"{self.place(node)}, product {quoted(products[k])}"
            cause = error.cause.replace("is None,", "is null,")
            raise InvalidInput(f"{place}: {field} {cause}") from None
        return values.reshape(count, -1) if products and self.pairs is None else values

    def _cells(self, field: str, widths: list[int], default: float | None) -> list[Any]:
        rows = self.column(field)
        if None in rows:
            blanks = {x: [default] * x for x in set(widths) if default is not None or not x}
            rows = [
                blanks.get(x) if row is None else row for row, x in zip(rows, widths, strict=True)
            ]
        if set(map(type, rows)) != {list} or list(map(len, rows)) != widths:
            index = next(
                i for i, row in enumerate(rows) if type(row) is not list or len(row) != widths[i]
            )
            given = "missing" if rows[index] is None else quoted(rows[index])
            which = "each of its products" if self.pairs else "each product"
            raise InvalidInput(
                f"{self.place(index)}: {field} is {given}; "
                f"it must be a list with one number for {which} ({widths[index]})"
            )
        return list(chain.from_iterable(rows))


class NodeRows:
    """Writes the objects of "nodes", a field at a time."""

    def __init__(self, instance: Instance, version: int, **first: Iterable[str]) -> None:
        self.rows = [f'"id": {name}' for name in map(json_string, instance.nodes)]
        for field, cells in first.items():
            self._add(field, cells, range(instance.n))
        if version == 1:
            if instance.sparse:
                refuse_vast(instance.n, instance.q, "format 2 lists only the open ones")
            self.order, self.counts = None, np.full(instance.n, instance.q)
            return
        node, product = instance.pairs[:2]
        self.order, self.counts = (
            np.argsort(node, kind="stable"),
            np.bincount(node, None, instance.n),
        )
        names = np.array(list(map(json_string, instance.products)), object)
        self._add_lists("products", names[product[self.order]].tolist(), self.counts > 0)

    def _add(self, field: str, cells: Iterable[str], nodes: Iterable[int]) -> None:
        for node, cell in zip(nodes, cells, strict=True):
            self.rows[node] += f', "{field}": {cell}'

    def add_totals(self, field: str, values: Array, default: float | None = None) -> None:
        """One number for each node. Those at the default are left out."""
        given = np.flatnonzero(values != default)
        self._add(field, _json_numbers(values[given]), given.tolist())

    def add_pairs(self, field: str, values: Array, default: float | None = None) -> None:
        """A list for each node. Those that hold nothing but the default are left out."""
        if values.ndim == 2 and self.order is None:  # a wrong solver's rows are written as they are
            self.counts = np.full(len(values), values.shape[1])[: len(self.rows)]
            values = values[: len(self.rows)]
        values, given = values.reshape(-1), self.counts > 0
        if self.order is not None:
            values = values[self.order]
        if default is not None:
            starts = (np.cumsum(self.counts) - self.counts)[given]
            given[given] = np.logical_or.reduceat(values != default, starts)
        self._add_lists(field, _json_numbers(values[np.repeat(given, self.counts)]), given)

    def _add_lists(self, field: str, cells: list[str], given: Array) -> None:
        spans = pairwise([0, *np.cumsum(self.counts[given]).tolist()])
        lists = (f"[{', '.join(cells[start:stop])}]" for start, stop in spans)
        self._add(field, lists, np.flatnonzero(given).tolist())

    def text(self, one_line: bool) -> str:
        return json_list((f"{{{row}}}" for row in self.rows), one_line)


def chosen_version(instance: Instance, asked: int | None) -> int:
    """Format 1, unless 2 is asked for, by the call or by the way that the instance was made.
    Only format 3 has penalties and steps, and nothing else is written in it."""
    if not is_linear(instance):
        if asked not in (None, 3):
            raise InvalidInput(f"format {quoted(asked)} cannot hold penalties or a step; 3 does")
        return 3
    if asked is None:
        too_vast = instance.sparse and instance.n * instance.q > MAX_VARIABLES
        return 2 if too_vast else format_of(instance)
    if asked not in (1, 2):
        raise InvalidInput(f"the format is {quoted(asked)}; it must be 1 or 2")
    return asked


def json_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _json_numbers(values: Array) -> list[str]:
    """No limit is null."""
    cells = spell_all(values)
    return cells if values.dtype.kind == "i" else ["null" if x == "inf" else x for x in cells]


def json_list(items: Iterable[str], one_line: bool) -> str:
    return f"[{', '.join(items)}]" if one_line else "[\n " + ",\n ".join(items) + "\n]"


def json_object(fields: Iterable[tuple[str, str]]) -> str:
    return "{" + ", ".join(f'"{field}": {text}' for field, text in fields) + "}"
