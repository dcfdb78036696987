"""Signs that a valid table does not say what its author meant."""

import math
from collections import defaultdict

from treeflow.errors import quoted
from treeflow.sheets.layouts.pair_table import PairTable
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.faults import some, spelled
from treeflow.sheets.tables.lookalikes import lookalikes, misspellings_note
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import plain

_MOST_REFUSED = 100  # each takes a search for its row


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
        table.note(misspellings_note([names for _, *names in suspects]))


def _bare(name: str) -> str:
    return "".join(name.casefold().split())


def review_product_column(table: Table, pairs: PairTable) -> None:
    """A column such as "Item" may only describe each row."""
    heading = table.heading("product")
    if plain(heading) != "product" and 1 < len(table) == len(pairs.products):
        way_out = f"if it is only a description, pass {spelled('--skip', heading)}"
        table.note(f"the column {quoted(heading)} gives each row a product of its own; {way_out}")


def review_summed_costs(table: Table, tree: Tree, pairs: PairTable) -> None:
    """In a pivot table, a group's row adds up its members. A group's cost is charged on top."""
    costs = pairs.values["cost"]
    priced = {key: float(str(costs[entry])) for key, entry in pairs.at.items() if costs[entry]}
    members = {key: list[float]() for key in priced if not pairs.is_leaf[key[0]]}
    for (node, product), cost in priced.items() if members else ():
        members.get((tree.parent[node], product), []).append(cost)
    groups = [key for key, parts in members.items() if len(parts) > 1]
    if groups and all(math.isclose(priced[key], sum(members[key])) for key in groups):
        names = some(dict.fromkeys(tree.names[node] for node, _ in groups))
        table.note(
            f"the cost of {names} is the total of the rows under it, and is charged on top of "
            "theirs; if it is only their sum, clear it"
        )
