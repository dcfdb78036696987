"""Signs that a valid table does not say what its author meant."""

import math
from collections import defaultdict

from treeflow.errors import quoted
from treeflow.numbers.stored import Number
from treeflow.sheets.layouts.pair_table import TOTAL, PairTable
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.faults import rows_named, some, spelled
from treeflow.sheets.tables.grouping import is_one_per_group
from treeflow.sheets.tables.lookalikes import lookalikes, misspellings_note
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import EVERYDAY, plain

_MOST_REFUSED = 100  # each takes a search for its row
_MOST_APART = 2  # rows below a gap at the end; more are a group


def review_spellings(table: Table, tree: Tree, pairs: PairTable) -> None:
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
        (pairs.column_of(one), tree.own_names[one], tree.own_names[other])
        for one, other in alike_nodes
        if products_of[one].isdisjoint(products_of[other])
    ]
    for column, name, other in suspects[:_MOST_REFUSED]:
        if table.has(column) and _bare(name) == _bare(other):
            cause = f"{quoted(name)} differs from {quoted(other)} only in case or spaces"
            row = table.read(column).index(name)
            table.fault(row, column, f"{cause}; spell them alike, or more apart")
    if suspects and not table.faults.found:
        table.warn(misspellings_note([names for _, *names in suspects]))


def _bare(name: str) -> str:
    return "".join(name.casefold().split())


def review_product_column(table: Table, pairs: PairTable) -> None:
    """A column such as "Item" may only describe each row."""
    heading = table.heading("product")
    if plain(heading) != "product" and 1 < len(table) == len(pairs.products):
        way_out = f"if it is only a description, pass {spelled('--skip', heading)}"
        table.warn(f"the column {quoted(heading)} gives each row a product of its own; {way_out}")


def review_summed_costs(
    table: Table, tree: Tree, pairs: PairTable, costs: list[Number | None]
) -> None:
    """In a pivot table, a group's row adds up its members. A group's cost is charged on top."""
    priced = {key: float(str(costs[entry])) for key, entry in pairs.at.items() if costs[entry]}
    members = {key: list[float]() for key in priced if not pairs.is_leaf[key[0]]}
    for (node, product), cost in priced.items() if members else ():
        members.get((tree.parent[node], product), []).append(cost)
    groups = [key for key, parts in members.items() if len(parts) > 1]
    if groups and all(math.isclose(priced[key], sum(members[key])) for key in groups):
        names = some(dict.fromkeys(tree.names[node] for node, _ in groups))
        table.warn(
            f"the cost of {names} is the total of the rows under it, and is charged on top of "
            "theirs; if it is only their sum, clear it"
        )


def review_repeated_bounds(table: Table, tree: Tree, pairs: PairTable) -> None:
    """A bound that is the same throughout each group, which has none, is likely the group's."""
    keys = [key for key, entry in pairs.at.items() if entry < len(pairs.rows)]
    keys = [key for key in keys if pairs.is_leaf[key[0]] and key[1] != TOTAL]
    groupings = {"product": [(pairs.root, product) for _, product in keys]}
    nodes = [node for node, _ in keys]
    if not pairs.levels:
        groupings["parent"] = [(tree.parent[node], TOTAL) for node in nodes]
    for depth, level in reversed(list(enumerate(pairs.levels))):
        nodes = [max(tree.parent[node], 0) if tree.level[node] > depth else node for node in nodes]
        groupings[level] = [(node, TOTAL) for node in nodes]
    for side in filter(table.has, EVERYDAY):
        values = [table.read(side)[pairs.rows[pairs.at[key]]] for key in keys]
        for level, groups in groupings.items() if not table.spread else ():
            if not is_one_per_group(groups, values):
                continue
            own = {*groups, *((node, 0) for node, _ in groups if not pairs.is_leaf[node])}
            if all(pairs.get(key, side) is None for key in own):
                heading = table.heading(side)
                flag = spelled("--column", f"{level}:{EVERYDAY[side]}={heading}")
                way = "give it to the parent's row" if level == "parent" else f"pass {flag}"
                table.warn(
                    f"{quoted(heading)} has one number for each {level}, but is read as each "
                    f"row's own; if they share it, {way}"
                )


def review_leaves(table: Table, tree: Tree, pairs: PairTable) -> None:
    """A leaf that is unlike those beside it may be a heading, a budget, or lack a number."""
    leaves = {
        key: table.row_numbers[pairs.rows[entry]]
        for key, entry in pairs.at.items()
        if entry < len(pairs.rows) and pairs.is_leaf[key[0]] and key[1] != TOTAL
    }
    free = {key: row for key, row in leaves.items() if not pairs.is_priced(key)}
    priced = {(tree.parent[node], product) for node, product in leaves.keys() - free.keys()}
    rows = [row for (node, product), row in free.items() if (tree.parent[node], product) in priced]
    if rows and not table.has("parent"):
        table.warn(f"{rows_named(rows)}: with no price, unlike the rows beside it, it counts as 0")
    gaps = [row for row in table.row_numbers[1:] if row - 1 not in table.sheet.rows]
    if (
        len(gaps) == 1
        and gaps[0] in table.row_numbers[-_MOST_APART:]
        and gaps[0] in leaves.values()
    ):
        table.warn(f"row {gaps[0]} stands apart from the table, but is read as part of it")
