"""A tree with a column of nodes and a column of their parents."""

from collections import Counter
from itertools import compress

from treeflow.errors import quoted
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.faults import Hints, some
from treeflow.sheets.tables.footer import drop_banners, drop_footer
from treeflow.sheets.tables.number_text import means_none
from treeflow.sheets.tables.sums import drop_sum_rows
from treeflow.sheets.tables.table import Table


def tree_from_parents(table: Table, is_literal: bool) -> Tree:
    """A node's parent needs to stand on only one of its rows."""
    if not is_literal:
        _drop_other_rows(table)
        _fill_down(table)
    table.require("node")
    nodes, parents = table.read("node"), table.read("parent")
    given, nodes = nodes, _told_apart(table, nodes, parents)
    own_names = dict(zip(nodes, given, strict=True))
    strangers = set(parents) - {"", *own_names}
    if len(strangers) == 1 and all(parents):  # a root needs no row
        own_names = {name: name for name in strangers} | own_names
    names = list(own_names)
    node_at = {name: node for node, name in enumerate(names)}
    parent = _links(table, nodes, parents, node_at)
    return Tree(names, list(own_names.values()), parent, [node_at[name] for name in nodes])


def _drop_other_rows(table: Table) -> None:
    nodes, parents = table.read("node"), table.read("parent")
    uses = Counter(filter(None, nodes))
    dashes = set(filter(means_none, set(parents) - uses.keys()))
    parents[:] = ["" if name in dashes else name for name in parents]
    groups = set(filter(None, parents)) or set(nodes[:1])

    def is_tied(row: int) -> bool:
        return nodes[row] in groups or parents[row] in uses or uses[nodes[row]] > 1

    drop_footer(table, is_tied)
    drop_banners(table, is_tied)
    nodes = table.read("node")

    def is_real(row: int, column: str | None) -> bool:
        return column == "parent" or (column == "node" and nodes[row] in groups)

    drop_sum_rows(table, ["parent", "node", "product"], is_real, needs_last_name=False)


def _fill_down(table: Table) -> None:
    """A node may be named only on the first of its products, and a parent on its first child.

    In a table that does not have that habit, an empty cell is a slip, and stays empty.
    """
    nodes, parents, products = map(table.read, ("node", "parent", "product"))
    rows = range(1, len(table))
    if any(products[row] and not nodes[row] for row in rows):
        for row in rows:
            if not nodes[row] and (products[row] or not parents[row]):
                nodes[row] = nodes[row - 1]
    siblings = (row for row in rows if parents[row] and nodes[row] != nodes[row - 1])
    repeats = any(parents[row] == parents[row - 1] for row in siblings)
    placed = {nodes[0], *compress(nodes, parents)}
    if (
        table.position["parent"] < table.position["node"]
        and not repeats
        and not _has_one_root(table)
    ):
        for row in rows:
            if nodes[row] not in placed:
                parents[row] = parents[row - 1]


def _has_one_root(table: Table) -> bool:
    nodes = table.read("node")
    return len(set(nodes).difference(compress(nodes, table.read("parent")))) == 1


def _told_apart(table: Table, nodes: list[str], parents: list[str]) -> list[str]:
    """A leaf that has one product's row under several parents is several leaves."""
    first: dict[tuple[str, str], str] = {}
    shared = {
        node
        for node, product, parent in zip(nodes, table.read("product"), parents, strict=True)
        if parent and first.setdefault((node, product), parent) != parent
    }
    shared -= {*parents, *(node for node, parent in zip(nodes, parents, strict=True) if not parent)}
    if not shared:
        return nodes
    names = [
        f"{parent} / {node}" if node in shared else node
        for node, parent in zip(nodes, parents, strict=True)
    ]
    made = dict.fromkeys(name for name, node in zip(names, nodes, strict=True) if node in shared)
    if not made.keys().isdisjoint(nodes):
        return nodes
    table.note(f"one name under several parents is read as several nodes: {some(made)}")
    return names


def _links(
    table: Table, nodes: list[str], parents: list[str], node_at: dict[str, int]
) -> list[int]:
    links, names = [-1] * len(node_at), list(node_at)
    hints = Hints(names)
    unsure = {""}
    for row, (node, parent) in enumerate(zip(nodes, parents, strict=True)):
        if not parent or not node:
            continue
        if parent not in node_at:
            hint = hints.nearest(parent) or "; give it a row, or for the root leave the cell empty"
            table.fault(row, "parent", f"{quoted(parent)} is not a node{hint}")
            unsure.add(node)
        elif (earlier := links[node_at[node]]) in (-1, node_at[parent]):
            links[node_at[node]] = node_at[parent]
        else:
            cause = f"{quoted(node)} stands under {quoted(parent)}, but in an earlier row under"
            table.fault(row, "parent", f"{cause} {quoted(names[earlier])}")
            table.faults.advise("for one name under several parents, use --levels")
    roots = [
        name for name, link in zip(names, links, strict=True) if link < 0 and name not in unsure
    ]
    row_of = {node: row for row, node in reversed(list(enumerate(nodes)))} if roots[1:] else {}
    for root in roots[1:]:
        cause = f"{quoted(root)} is a second root: neither it nor {quoted(roots[0])} has a parent"
        table.fault(row_of[root], "parent", cause)
    return links
