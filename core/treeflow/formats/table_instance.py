"""From a table to an instance, whichever way its tree and its products are laid out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from treeflow.errors import InvalidInput, quoted
from treeflow.formats.table_cautions import Reading
from treeflow.formats.table_rows import HEADER, SETTINGS
from treeflow.formats.table_tree import (
    Tree,
    tree_from_levels,
    tree_from_outline,
    tree_from_parents,
)
from treeflow.instance import DEFAULTS, PAIR_FIELDS, Instance
from treeflow.limits import refuse_many_pairs, refuse_vast
from treeflow.numbers.stored import EXACT, Array, Number, exact_number, stored
from treeflow.tables.entries import Entries, entries
from treeflow.tables.faults import FLAGS_LINE, Faults, refuse, rows_named
from treeflow.tables.grid import Columns, ReadOptions, is_blank, listed
from treeflow.tables.level_limits import Limit, level_limits
from treeflow.tables.lookalikes import lookalikes, misspellings_note
from treeflow.tables.number_text import means_none
from treeflow.tables.sources import open_table, review_choices
from treeflow.tables.sums import drop_sum_columns
from treeflow.tables.table import Table
from treeflow.tables.units import review_units
from treeflow.tables.vocabulary import beside_sum_word
from treeflow.tree import leaf_mask

_NUMBERS = ("lower", "upper", "cost", "profit")
_CHOICES = {
    "sense": dict.fromkeys(("min", "minimise", "minimize", "minimum", "мин", "минимум"), "min")
    | dict.fromkeys(("max", "maximise", "maximize", "maximum", "макс", "максимум"), "max"),
    "unlisted": {"closed": "closed", "open": "open"},
}
_TOTAL = -1  # in place of a product

Key = tuple[int, int]  # a node and a product


def read_table(source: Any, options: ReadOptions) -> Reading:
    if options.unlisted not in (None, *_CHOICES["unlisted"]):
        raise InvalidInput(f"unlisted is {quoted(options.unlisted)}; it must be 'closed' or 'open'")
    table, levels = _opened(source, options)
    is_literal = _is_as_written(table)
    if levels:
        tree = tree_from_levels(table, levels)
    elif table.has("parent"):
        tree = tree_from_parents(table, is_literal)
    else:
        tree = tree_from_outline(table)
    drop_sum_columns(table)
    review_units(table)
    settings = _settings(table)
    unlisted = options.unlisted or settings.get("unlisted")
    pairs = _Pairs(table, tree, is_literal, by_root="unlisted" in settings)
    if not is_literal:
        _review_spellings(table, tree, pairs)
    refuse(table.faults)
    if not {"cost", "profit"} & set(table.fields.values()):
        table.note("the table has no column 'cost'; the default holds")
    bare_groups = [] if is_literal or unlisted == "open" else pairs.bare_groups(len(levels))
    if unlisted == "closed" and levels:
        bare_groups = [node for node in bare_groups if not pairs.close_if_free(node)]
    headings = [table.heading(level) for level in levels]
    for limit in level_limits(options, [*headings, table.heading("product"), *_Pairs.LEVELS]):
        pairs.apply(limit, headings)
    arguments = pairs.totals() | {
        "sense": settings.get("sense", "min"),
        "offset": settings.get("offset", 0),
        "name": settings.get("title", ""),
        "nodes": tree.names,
        "products": pairs.products,
    }
    node, product, values = pairs.listed()
    if unlisted == "closed":
        refuse_many_pairs(len(node))
        instance = Instance.from_pairs(tree.parent, node, product, **values, **arguments)
        return Reading(instance, None, bare_groups)
    n, q = len(tree.names), len(pairs.products)
    refuse_vast(
        n,
        q,
        f"if a missing row means no flow, pass --unlisted closed\n{FLAGS_LINE}--unlisted closed",
    )
    place = np.full((n, q), -1)
    place[node, product] = np.arange(len(node))
    dense = {field: stored([*values[field], DEFAULTS[field]])[place] for field in PAIR_FIELDS}
    missing = (place < 0) & pairs.is_leaf[:, None]
    is_telling = unlisted is None and missing.any() and not missing[pairs.is_leaf].all()
    instance = Instance(tree.parent, **dense, **arguments)
    return Reading(instance, missing if is_telling else None, bare_groups)


def _opened(source: Any, options: ReadOptions) -> tuple[Table, list[str]]:
    """The table, and the fields that stand for its levels."""
    headings = options.levels.split(",") if isinstance(options.levels, str) else options.levels
    levels = {f"level {depth + 1}": heading for depth, heading in enumerate(listed(headings))}
    columns = Columns(
        required=tuple(levels) or ("node",),
        optional=(*(() if levels else ("parent", "depth")), "product", *_NUMBERS, *SETTINGS),
        numeric=(*_NUMBERS, "offset"),
        across="product",
    )
    chosen = options._replace(columns={**(options.columns or {}), **levels})
    table = open_table(source, columns, chosen, Faults())
    review_choices(options, levels.values(), [table])
    if not all(map(table.has, columns.required)) or not len(table):
        for column in table.fields:
            table.read(column)
        refuse(table.faults)
        raise InvalidInput("the table has a header but no rows")
    return table, list(levels)


def _is_as_written(table: Table) -> bool:
    """Whether the table is as `write` leaves it. Then a name is only a name, even "Total"."""
    headings = [str(title) for title in table.header.titles]
    if headings != [*HEADER, *(column for column in SETTINGS if column in headings)]:
        return False
    nodes, parents, products = map(table.read, HEADER[:3])
    roots = {node for node, parent in zip(nodes, parents, strict=True) if not parent}
    pairs = [(node, product) for node, product in zip(nodes, products, strict=True) if product]
    q = len({product for _, product in pairs})
    rows = zip(products, table.cells("lower"), table.cells("cost"), strict=True)
    return (
        len(roots) == 1
        and sum(node in roots for node, _ in pairs) == q
        and ("unlisted" in headings or len(pairs) == q * len(set(nodes)))
        and all(not is_blank(lower) and is_blank(cost) != bool(name) for name, lower, cost in rows)
        and not table.sheet.formulas
    )


def _settings(table: Table) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for column in filter(table.has, SETTINGS):
        values = table.numbers(column) if column == "offset" else table.names(column)
        for row, value in enumerate(values):
            if value in ("", None):
                continue
            if choices := _CHOICES.get(column):
                given, value = value, choices.get(str(value).casefold())
                if value is None:
                    first, second = dict.fromkeys(choices.values())
                    table.fault(row, column, f"{quoted(given)} is neither {first} nor {second}")
                    break
            if settings.setdefault(column, value) != value:
                skip = "--skip", table.heading(column)
                table.fault(row, column, f"an earlier row gives another {column}", skip)
                break
    for column in [column for column, field in table.fields.items() if field == "profit"][:1]:
        if "sense" not in settings:
            less = ", less the cost," * ("cost" in table.fields.values())
            table.note(f"the column {quoted(table.heading(column))}{less} is maximised")
        if settings.setdefault("sense", "max") != "max":
            table.fault(0, column, "a profit is maximised, but the sense is min")
    return settings


class _Pairs:
    """The numbers that a table gives to each pair and each total."""

    LEVELS = ("product", "root", "leaf", "pair")  # that --limit knows in any table

    def __init__(self, table: Table, tree: Tree, is_literal: bool, by_root: bool) -> None:
        """`by_root` puts the products in the order of the root's rows."""
        self._table, self._tree = table, tree
        self.is_leaf: Array = leaf_mask(np.array(tree.parent))
        self._root = tree.parent.index(-1) if -1 in tree.parent else 0
        given = entries(table, "product", _NUMBERS, own=("lower", "upper"))
        nodes = [tree.node_of_row[row] for row in given.rows]
        names = given.names if is_literal or table.spread else _without_totals(table, given)
        if not any(names) and not table.spread:  # one product needs no name
            names = ["0"] * len(names)
        first = [
            name for node, name in zip(nodes, names, strict=True) if by_root and node == self._root
        ]
        self.products = list(filter(None, dict.fromkeys([*table.spread, *first, *names])))
        product_at = {name: index for index, name in enumerate(self.products)} | {"": _TOTAL}
        self.rows = given.rows
        self.values = {side: list(given.values[side]) for side in ("lower", "upper")}
        self.values["cost"] = _net_costs(table, given)
        self.at: dict[Key, int] = {}
        for entry, key in enumerate(zip(nodes, map(product_at.__getitem__, names), strict=True)):
            if (earlier := self.at.setdefault(key, entry)) != entry:
                self._refuse_repeat(key, self.rows[entry], self.rows[earlier], any(given.names))
            elif key[1] == _TOTAL and self.values["cost"][entry]:
                cause = "a total has no cost; give it on each product's row"
                table.fault(self.rows[entry], "cost" if table.has("cost") else "profit", cause)

    def _refuse_repeat(self, key: Key, row: int, earlier: int, has_products: bool) -> None:
        table, (node, product) = self._table, key
        what = "its total" if product == _TOTAL else f"the product {quoted(self.products[product])}"
        what = f"has {what}" if has_products else "is"
        column = [
            column for column in table.position if column == "node" or column.startswith("level ")
        ][-1]
        if name := self._tree.names[node]:
            table.fault(
                row, column, f"{quoted(name)} {what} in row {table.row_numbers[earlier]} already"
            )

    def bare_groups(self, level_count: int) -> list[int]:
        """The leaves above the last level; without levels, those that stand beside groups."""
        tree, leaves = self._tree, np.flatnonzero(self.is_leaf).tolist()
        if level_count:
            deepest = max(tree.level)
            return [leaf for leaf in leaves if tree.level[leaf] < deepest]
        costs = self.values["cost"]
        priced = {node for (node, _), entry in self.at.items() if costs[entry] is not None}
        over_groups = {tree.parent[node] for node in np.flatnonzero(~self.is_leaf).tolist()}
        beside = [leaf for leaf in leaves if tree.parent[leaf] in over_groups]
        return (
            [leaf for leaf in beside if leaf not in priced] if self._table.has("parent") else beside
        )

    def close_if_free(self, node: int) -> bool:
        """With one product, a row that has no cost gives only the bounds of a total."""
        entry = self.at.get((node, 0))
        if len(self.products) > 1 or entry is None or self.values["cost"][entry] is not None:
            return False
        self.at.setdefault((node, _TOTAL), self.at.pop((node, 0)))
        return True

    def apply(self, limit: Limit, headings: Sequence[str]) -> None:
        values = self.values[limit.side]
        for key in self._keys_of(limit.level, headings):
            entry = self.at.setdefault(key, len(values))
            if entry == len(values):
                for column in self.values.values():
                    column.append(None)
            values[entry] = limit.tightened(values[entry])

    def _keys_of(self, level: str, headings: Sequence[str]) -> list[Key]:
        nodes: Iterable[int]
        if level in headings:
            depth = headings.index(level)
            nodes = (node for node, own in enumerate(self._tree.level) if own == depth)
        elif level in ("root", "leaf"):
            nodes = [self._root] if level == "root" else np.flatnonzero(self.is_leaf).tolist()
        elif level == "pair":
            return [key for key in self.at if self.is_leaf[key[0]] and key[1] != _TOTAL]
        else:
            return [(self._root, product) for product in range(len(self.products))]
        return [(node, _TOTAL) for node in nodes]

    def totals(self) -> dict[str, Any]:
        entries = [self.at.get((node, _TOTAL)) for node in range(len(self.is_leaf))]
        return {
            f"total_{side}": [
                None if entry is None else self.values[side][entry] for entry in entries
            ]
            for side in ("lower", "upper")
        }

    def listed(self) -> tuple[list[int], list[int], dict[str, Any]]:
        """The node, the product and the numbers of each pair that has a row."""
        at = {key: entry for key, entry in self.at.items() if key[1] != _TOTAL}
        values = {
            field: [
                DEFAULTS[field] if (value := column[entry]) is None else value
                for entry in at.values()
            ]
            for field, column in self.values.items()
        }
        return [node for node, _ in at], [product for _, product in at], values


def _without_totals(table: Table, given: Entries) -> list[str]:
    """A dash or "Total" for a product, on rows with no cost, stands for the node's total."""
    totals = {
        name
        for name in set(given.names)
        if means_none(name) or (name and beside_sum_word(name) == "")
    }
    rows = [row for row, name in enumerate(given.names) if name in totals]
    if any(given.values[field][row] for row in rows for field in ("cost", "profit")):
        return given.names
    if worded := [table.row_numbers[row] for row in rows if not means_none(given.names[row])]:
        table.note(f"{rows_named(worded)}: read as bounds on the node's total, not as a product")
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


def _review_spellings(table: Table, tree: Tree, pairs: _Pairs) -> None:
    """Two names that look alike, and never meet on one node or product, are likely one name."""
    nodes_of: dict[int, set[int]] = defaultdict(set)
    products_of: dict[int, set[int]] = defaultdict(set)
    alike_products = list(lookalikes(pairs.products))
    alike_nodes = list(lookalikes(tree.own_names, tree.parent))
    for node, product in pairs.at if alike_products or alike_nodes else ():
        nodes_of[product].add(node)
        products_of[node].add(product)
    suspects = [
        ("product", pairs.products[one], pairs.products[other])
        for one, other in alike_products
        if nodes_of[one].isdisjoint(nodes_of[other])
    ] + [
        ("node", tree.own_names[one], tree.own_names[other])
        for one, other in alike_nodes
        if products_of[one].isdisjoint(products_of[other])
    ]
    for column, name, other in suspects:
        if table.has(column) and "".join(name.casefold().split()) == "".join(
            other.casefold().split()
        ):
            cause = f"{quoted(name)} differs from {quoted(other)} only in case or spaces"
            table.fault(
                table.read(column).index(name), column, f"{cause}; spell them alike, or more apart"
            )
    if suspects and not table.faults.found:
        table.note(misspellings_note([names for _, *names in suspects]))
