"""The numbers that a table gives to each pair and each total."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import compress
from typing import Any

import numpy as np

from treeflow.errors import quoted
from treeflow.numbers.stored import EXACT, Array, Number, exact_number
from treeflow.problem.arguments import DEFAULTS
from treeflow.problem.forest import leaf_mask
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.entries import Entries, entries
from treeflow.sheets.tables.faults import rows_named
from treeflow.sheets.tables.level_limits import Limit
from treeflow.sheets.tables.number_text import means_none
from treeflow.sheets.tables.sums import is_sum_word
from treeflow.sheets.tables.table import Table

NUMBERS = ("lower", "upper", "cost", "profit")
TOTAL = -1  # in place of a product

Key = tuple[int, int]  # a node and a product


class PairTable:
    """`at` gives each pair or total that has a row its place in the lists of `values`."""

    def __init__(
        self, table: Table, tree: Tree, name_columns: Sequence[str], is_literal: bool
    ) -> None:
        self._table, self._tree, self._name_columns = table, tree, name_columns
        self._levels = [table.heading(column) for column in name_columns if column != "node"]
        self._root = tree.parent.index(-1) if -1 in tree.parent else 0
        self.is_leaf: Array = leaf_mask(np.array(tree.parent))
        given = entries(table, "product", NUMBERS, own=("lower", "upper"))
        nodes = [tree.node_of_row[row] for row in given.rows]
        names = given.names if is_literal or table.spread else _without_totals(table, given)
        if not any(names) and not table.spread:  # one product needs no name
            names = ["0"] * len(names)
        # As `write` leaves a sparse table, only the root has all the products in their order.
        by_root = is_literal and table.has("unlisted")
        at_root = compress(names, (node == self._root for node in nodes)) if by_root else ()
        self.products = list(filter(None, dict.fromkeys([*table.spread, *at_root, *names])))
        self._product_at = {name: index for index, name in enumerate(self.products)} | {"": TOTAL}
        self.values = {side: list(given.values[side]) for side in ("lower", "upper")}
        self.values["cost"] = _net_costs(table, given)
        self.at: dict[Key, int] = {}
        for entry, key in enumerate(
            zip(nodes, map(self._product_at.__getitem__, names), strict=True)
        ):
            if (earlier := self.at.setdefault(key, entry)) != entry:
                self._refuse_repeat(key, given.rows[entry], given.rows[earlier])
            elif key[1] == TOTAL and self.values["cost"][entry]:
                cause = "a total has no cost; give it on each product's row"
                table.fault(given.rows[entry], "cost" if table.has("cost") else "profit", cause)

    def _refuse_repeat(self, key: Key, row: int, earlier: int) -> None:
        table, (node, product) = self._table, key
        what, flags = "is", [("--column", f"product={heading}") for heading in table.skipped[:1]]
        if table.has("product") or table.spread:
            named = (
                "its total" if product == TOTAL else f"the product {quoted(self.products[product])}"
            )
            what, flags = f"has {named}", []
        if name := self._tree.names[node]:
            cause = f"{quoted(name)} {what} in row {table.row_numbers[earlier]} already"
            table.fault(row, self.column_of(node), cause, *flags)

    def column_of(self, node: int) -> str:
        """Where its name stands."""
        return self._name_columns[self._tree.level[node] if self._levels else 0]

    def bare_groups(self) -> list[int]:
        """The leaves that look like groups: above the last level, or else beside other groups."""
        tree, leaves = self._tree, np.flatnonzero(self.is_leaf).tolist()
        if self._levels:
            deepest = max(tree.level)
            return [leaf for leaf in leaves if tree.level[leaf] < deepest]
        over_groups = {tree.parent[node] for node in np.flatnonzero(~self.is_leaf).tolist()}
        if self._table.has("parent"):  # there, uneven depth is usual, and a cost shows a true leaf
            costs = self.values["cost"]
            priced = {node for (node, _), entry in self.at.items() if costs[entry] is not None}
            leaves = [leaf for leaf in leaves if leaf not in priced] if priced else []
        return [leaf for leaf in leaves if tree.parent[leaf] in over_groups]

    def close_if_free(self, node: int) -> bool:
        """With one product, a row that has no cost gives only the bounds of a total."""
        entry = self.at.get((node, 0))
        if len(self.products) > 1 or entry is None or self.values["cost"][entry] is not None:
            return False
        self.at.setdefault((node, TOTAL), self.at.pop((node, 0)))
        return True

    def level_names(self) -> list[str]:
        """Those that a limit can be given to."""
        return [*self._levels, self._table.heading("product"), "product", "root", "leaf", "pair"]

    def tighten_level(self, limit: Limit) -> None:
        for key in self._keys_of(limit.level):
            self._tighten(key, limit)

    def tighten_root(self, product: str, limit: Limit) -> None:
        if product in self._product_at:
            self._tighten((self._root, self._product_at[product]), limit)

    def _tighten(self, key: Key, limit: Limit) -> None:
        values = self.values[limit.side]
        if (entry := self.at.setdefault(key, len(values))) == len(values):
            for column in self.values.values():
                column.append(None)
        values[entry] = limit.tightened(values[entry])

    def _keys_of(self, level: str) -> list[Key]:
        nodes: Iterable[int]
        if level in self._levels:
            depth = self._levels.index(level)
            nodes = (node for node, own in enumerate(self._tree.level) if own == depth)
        elif level in ("root", "leaf"):
            nodes = [self._root] if level == "root" else np.flatnonzero(self.is_leaf).tolist()
        elif level == "pair":
            return [key for key in self.at if self.is_leaf[key[0]] and key[1] != TOTAL]
        else:
            return [(self._root, product) for product in range(len(self.products))]
        return [(node, TOTAL) for node in nodes]

    def totals(self) -> dict[str, Any]:
        entries = [self.at.get((node, TOTAL)) for node in range(len(self.is_leaf))]
        return {
            f"total_{side}": [
                None if entry is None else self.values[side][entry] for entry in entries
            ]
            for side in ("lower", "upper")
        }

    def listed(self) -> tuple[list[int], list[int], dict[str, Any]]:
        """The node, the product and the numbers of each pair that has a row."""
        at = {key: entry for key, entry in self.at.items() if key[1] != TOTAL}
        values = {
            field: [
                DEFAULTS[field] if (value := column[entry]) is None else value
                for entry in at.values()
            ]
            for field, column in self.values.items()
        }
        return [node for node, _ in at], [product for _, product in at], values


def _without_totals(table: Table, given: Entries) -> list[str]:
    """A dash or "Total" for a product may stand for a node's total, as an empty cell would."""
    names = set(given.names)
    dashes = {name for name in names if means_none(name) and not name.isalpha()}
    totals = dashes | {name for name in names if is_sum_word(name)}
    if not totals or "" in names or totals == names:
        return given.names
    rows = [row for row, name in enumerate(given.names) if name in totals]
    if any(given.values[field][row] is not None for row in rows for field in ("cost", "profit")):
        return given.names
    numbers = rows_named(table.row_numbers[row] for row in rows)
    table.note(f"{numbers}: read as bounds on the node's total, not as a product")
    return ["" if name in totals else name for name in given.names]


def _net_costs(table: Table, given: Entries) -> list[Number | None]:
    """With a column of profits, what a unit earns less what it costs."""
    if "profit" not in table.fields.values():
        return list(given.values["cost"])
    return [
        exact_number(EXACT.subtract(Decimal(str(profit or 0)), Decimal(str(cost))))
        if cost
        else profit
        for profit, cost in zip(given.values["profit"], given.values["cost"], strict=True)
    ]
