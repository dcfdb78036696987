"""The numbers that a table gives to each pair and each total."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from treeflow.errors import quoted
from treeflow.numbers.stored import Array, Number
from treeflow.problem.arguments import DEFAULTS
from treeflow.problem.forest import leaf_mask
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.entries import Entries, entries
from treeflow.sheets.tables.faults import rows_named
from treeflow.sheets.tables.level_limits import Limit
from treeflow.sheets.tables.number_text import added, means_none
from treeflow.sheets.tables.sums import is_sum_word
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.terms import RowTerms, row_terms
from treeflow.sheets.tables.vocabulary import BOUNDS, MONEY

NUMBERS = ("lower", "upper", *MONEY)
TOTAL = -1  # in place of a product

Key = tuple[int, int]  # a node and a product


class PairTable:
    """`at` gives each pair or total that has a row its place in the lists of `values`."""

    def __init__(
        self, table: Table, tree: Tree, name_columns: Sequence[str], is_literal: bool
    ) -> None:
        self._table, self._tree, self._name_columns = table, tree, name_columns
        self.levels = [table.heading(column) for column in name_columns if column != "node"]
        self.root = tree.parent.index(-1) if -1 in tree.parent else 0
        self.is_leaf: Array = leaf_mask(np.array(tree.parent))
        terms = table.columns.terms
        given = entries(table, "product", NUMBERS + terms, own=("lower", "upper", *terms))
        nodes = [tree.node_of_row[row] for row in given.rows]
        names = given.names if is_literal or table.spread else _without_totals(table, given)
        if not any(names) and not table.spread:  # one product needs no name
            names = ["0"] * len(names)
        # As `write` leaves a sparse table, only the root has all the products in their order.
        by_root = is_literal and table.has("unlisted")
        at_root = compress(names, (node == self.root for node in nodes)) if by_root else ()
        self.products = list(filter(None, dict.fromkeys([*table.spread, *at_root, *names])))
        self.product_at = {name: index for index, name in enumerate(self.products)} | {"": TOTAL}
        self.values = {field: list(column) for field, column in given.values.items()}
        self.rows = given.rows  # of the entries that the table itself has
        self.at: dict[Key, int] = {}
        for entry, key in enumerate(
            zip(nodes, map(self.product_at.__getitem__, names), strict=True)
        ):
            if (earlier := self.at.setdefault(key, entry)) != entry:
                self._refuse_repeat(key, given.rows[entry], given.rows[earlier])
            elif key[1] == TOTAL:
                for field in (field for field in MONEY if self.values[field][entry]):
                    cause = "a total has no cost; give it on each product's row"
                    table.fault(given.rows[entry], field, cause)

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
        return self._name_columns[self._tree.level[node] if self.levels else 0]

    def bare_groups(self) -> list[int]:
        """The leaves that look like groups: above the last level, or else beside other groups."""
        tree, leaves = self._tree, np.flatnonzero(self.is_leaf).tolist()
        if self.levels:
            deepest = max(tree.level)
            leaves = [leaf for leaf in leaves if tree.level[leaf] < deepest]
            priced = {key[0] for key in self.at if self.is_priced(key)} if leaves else set()
            if self.is_leaf[list(priced)].all():  # then a price shows a true leaf, such as cash
                leaves = [leaf for leaf in leaves if leaf not in priced]
            return leaves
        over_groups = {tree.parent[node] for node in np.flatnonzero(~self.is_leaf).tolist()}
        if self._table.has("parent"):  # there, uneven depth is usual, and a cost shows a true leaf
            priced = {key[0] for key in self.at if self.is_priced(key)}
            leaves = [leaf for leaf in leaves if leaf not in priced] if priced else []
        return [leaf for leaf in leaves if tree.parent[leaf] in over_groups]

    def close_if_free(self, node: int) -> bool:
        """With one product, a row that has no cost gives only the bounds of a total."""
        if len(self.products) > 1 or (node, 0) not in self.at or self.is_priced((node, 0)):
            return False
        self.at.setdefault((node, TOTAL), self.at.pop((node, 0)))
        return True

    def get(self, key: Key, field: str) -> Number | None:
        return self.values[field][self.at[key]] if key in self.at else None

    def is_priced(self, key: Key) -> bool:
        entry, values = self.at.get(key), self.values
        return entry is not None and not (
            values["cost"][entry] is values["profit"][entry] is values["income"][entry] is None
        )

    def keys_of_node(self, node: int, field: str) -> list[Key]:
        """Where a number goes that is given to a node: all but money is on its total."""
        if field not in MONEY:
            return [(node, TOTAL)]
        keys = [(node, product) for product in range(len(self.products))]
        return [key for key in keys if key in self.at or not self.is_leaf[node]]

    def give(self, key: Key, field: str, value: Number) -> None:
        """A bound holds beside one that is there, and money adds to it."""
        values = self.values[field]
        if (entry := self.at.setdefault(key, len(values))) == len(values):
            for column in self.values.values():
                column.append(None)
        if field in BOUNDS:
            values[entry] = Limit("", field, value).tightened(values[entry])
        else:
            values[entry] = added(values[entry], value)

    def level_names(self) -> list[str]:
        """Those that a limit can be given to."""
        return [*self.levels, self._table.heading("product"), "product", "root", "leaf", "pair"]

    def tighten_level(self, limit: Limit) -> None:
        for key in self._keys_of(limit.level):
            self.give(key, limit.side, limit.value)

    def _keys_of(self, level: str) -> list[Key]:
        nodes: Iterable[int]
        if level in self.levels:
            depth = self.levels.index(level)
            nodes = (node for node, own in enumerate(self._tree.level) if own == depth)
        elif level in ("root", "leaf"):
            nodes = [self.root] if level == "root" else np.flatnonzero(self.is_leaf).tolist()
        elif level == "pair":
            return [key for key in self.at if self.is_leaf[key[0]] and key[1] != TOTAL]
        else:
            return [(self.root, product) for product in range(len(self.products))]
        return [(node, TOTAL) for node in nodes]

    def terms(self) -> Iterator[tuple[Key, RowTerms]]:
        """Overtime is added to the upper bounds on the way."""
        table, values, fields = self._table, self.values, self._table.columns.terms

        def refuse(key: Key, field: str, cause: str) -> None:
            if self.at[key] < len(self.rows) and table.has(field):
                table.fault(self.rows[self.at[key]], field, cause)
            else:
                name = quoted(
                    self._tree.names[key[0]] if key[1] == TOTAL else self.products[key[1]]
                )
                table.fault_of_column(field, f"for {name}, {cause}")

        for key, entry in self.at.items() if fields else ():
            cells = {field: values[field][entry] for field in fields}
            # With one product, a node's own row and a column for its level are about one flow.
            own = self.at.get((key[0], 0), entry) if len(self.products) == 1 else entry
            limited = own if values["upper"][entry] is None else entry
            values["upper"][limited], terms = row_terms(
                cells, values["upper"][limited], values["cost"][own], partial(refuse, key)
            )
            yield key, terms

    def totals(self) -> dict[str, Any]:
        entries = [self.at.get((node, TOTAL)) for node in range(len(self.is_leaf))]
        return {
            f"total_{side}": [
                None if entry is None else self.values[side][entry] for entry in entries
            ]
            for side in ("lower", "upper")
        }

    def listed(self, costs: list[Number | None]) -> tuple[list[int], list[int], dict[str, Any]]:
        """The node, the product and the numbers of each pair that has a row."""
        at = {key: entry for key, entry in self.at.items() if key[1] != TOTAL}
        columns = {"lower": self.values["lower"], "upper": self.values["upper"], "cost": costs}
        values = {
            field: [
                DEFAULTS[field] if (value := column[entry]) is None else value
                for entry in at.values()
            ]
            for field, column in columns.items()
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
    if any(given.values[field][row] is not None for row in rows for field in MONEY):
        return given.names
    numbers = rows_named(table.row_numbers[row] for row in rows)
    table.note(f"{numbers}: read as bounds on the node's total, not as a product")
    return ["" if name in totals else name for name in given.names]
