"""Columns that belong to a level, as a sector's cap does that is repeated on its stocks' rows."""

from collections.abc import Iterator, Mapping

from treeflow.errors import located
from treeflow.numbers.stored import Number, exact_number, spell
from treeflow.sheets.layouts.pair_table import NUMBERS, TOTAL, Key, PairTable
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.entries import checked_values
from treeflow.sheets.tables.grid import ReadOptions, listed
from treeflow.sheets.tables.header import field_named, unknown_field
from treeflow.sheets.tables.level_limits import level_called
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.terms import term_named


def chosen_columns(options: ReadOptions, levels: Mapping[str, str]) -> dict[str, list[str]]:
    """The headings that flags choose, by the table's own keys. `levels` has each key's heading.

    Costs that are chosen together add up, so each but the first is kept apart, as its row's.
    """
    chosen: dict[str, list[str]] = {}
    products = listed((options.columns or {}).get("product"))
    owners = {heading: key for key, heading in levels.items()} | dict.fromkeys(products, "product")
    owners |= {name: name for name in ("product", "root", "leaf") if name not in owners}
    for word, headings in (options.columns or {}).items():
        name, _, field = word.rpartition(":")
        if name:
            with located(f"--column {word}"):
                owner = owners[level_called(name, list(owners))]
            if (found := field_named(field, NUMBERS) or term_named(field)) is None:
                raise unknown_field("--column", field, NUMBERS)
            chosen[f"{owner}:{found}"] = listed(headings)
        elif field_named(word, NUMBERS) == "cost":
            for count, heading in enumerate(listed(headings)):
                chosen[f"row {count}:cost" if count else word] = [heading]
        else:
            chosen[word] = listed(headings)
    return chosen


def give_level_columns(table: Table, tree: Tree, pairs: PairTable) -> None:
    """A number may be repeated on its owner's rows, merged over them, or given once."""
    for column in table.of_levels:
        level, _, field = column.partition(":")
        first: dict[Key, tuple[int, Number]] = {}
        values = checked_values(table, column, field)
        for row, owner in enumerate(_owners(table, tree, pairs, level)):
            if (value := values[row]) is None:
                continue
            if owner is None:
                table.fault(row, column, "the row names nothing for this number to belong to")
            elif first.setdefault(owner, (row, value))[1] != value:
                earlier, other = first[owner]
                cause = f"row {table.row_numbers[earlier]} gives it {spell(other)}"
                table.fault(row, column, f"a level has one number for each name, and {cause}")
        for (node, product), (_, value) in first.items():
            for key in pairs.keys_of_node(node, field) if product == TOTAL else [(node, product)]:
                pairs.give(key, field, exact_number(value))


def _owners(table: Table, tree: Tree, pairs: PairTable, level: str) -> Iterator[Key | None]:
    """What each row's number belongs to."""
    for node, name in zip(tree.node_of_row, table.read("product"), strict=True):
        product = pairs.product_at.get(name, TOTAL)
        if level == "product":
            yield None if product == TOTAL else (pairs.root, product)
        elif level == "root":
            yield pairs.root, TOTAL
        elif level.startswith("level"):
            depth = int(level.split()[1]) - 1
            while tree.level[node] > depth and tree.parent[node] >= 0:
                node = tree.parent[node]
            yield (node, TOTAL) if tree.level[node] == depth else None
        else:
            yield node, TOTAL if level == "leaf" else product
