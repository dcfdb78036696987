"""The tree of a table: from a column of parents, a column for each level, or an outline."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count, islice
from typing import NamedTuple

from treeflow.errors import quoted, suggestion
from treeflow.tables.faults import refuse, rows_named, some
from treeflow.tables.number_text import means_none
from treeflow.tables.sums import drop_footer, drop_sum_rows, follows_gap, note_kept_sums
from treeflow.tables.table import Table

_ROOT = "all"  # the name of a root that the table does not name
_LONGEST_PREFIX = 200  # of a parent's name, before a name that stands under several
_MOST_SUGGESTIONS = 5  # each takes a search through the names


class Tree(NamedTuple):
    names: list[str]
    parent: list[int]
    node_of_row: list[int]
    own_names: list[str]  # without the parent's name, which tells namesakes apart
    level: Sequence[int] = ()  # each node's place in --levels, or -1 for a root above them


def tree_from_parents(table: Table, is_literal: bool) -> Tree:
    """A node's parent needs to stand on only one of its rows."""
    if not is_literal:
        _tidy_linked_rows(table)
    nodes, parents = table.names("node"), table.names("parent")
    if not is_literal:
        _fill_linked_names(table, nodes, parents)
    for row in (row for row, node in enumerate(nodes) if not node):
        table.fault(row, "node", "the cell is empty")
    given, nodes = nodes, _told_apart(table, nodes, parents)
    own_names = dict(zip(nodes, given, strict=True))
    strangers = set(parents) - {"", *own_names}
    if len(strangers) == 1 and all(parents):  # a root needs no row
        own_names = {name: name for name in strangers} | own_names
    names = list(own_names)
    node_at = {name: node for node, name in enumerate(names)}
    parent = _links(table, nodes, parents, node_at)
    return Tree(names, parent, [node_at[name] for name in nodes], list(own_names.values()))


def _tidy_linked_rows(table: Table) -> None:
    parents = table.read("parent")
    if not any(map(means_none, set(parents) & set(table.read("node")))):
        dashes = set(filter(means_none, set(parents)))
        parents[:] = ["" if name in dashes else name for name in parents]
    groups = set(parents) - {""}
    placed = groups | {
        node for node, parent in zip(table.read("node"), parents, strict=True) if node and parent
    }

    def is_in_tree(row: int) -> bool:
        return (
            not groups or table.read("node")[row] in placed or table.read("parent")[row] in groups
        )

    is_late = follows_gap(table)
    drop_footer(
        table,
        lambda row: (
            is_in_tree(row)
            or (
                not is_late(row)
                and any(table.read(column)[row] for column in ("parent", "product"))
            )
        ),
    )
    kept = drop_sum_rows(
        table,
        ["parent", "node", *["product"] * table.has("product")],
        is_data=lambda row: (
            (table.read("node")[row] in groups and not table.read("product")[row]) or not groups
        ),
        may_be_data=lambda row: True,
    )
    note_kept_sums(
        table,
        [
            row
            for row in kept
            if table.read("node")[row] not in groups and not table.read("product")[row]
        ],
    )


def _fill_linked_names(table: Table, nodes: list[str], parents: list[str]) -> None:
    """A node may be named only on the first of its products, and a parent on its first child."""
    products = table.read("product")
    has_products, parent_leads = any(products), table.position["parent"] < table.position["node"]
    placed = {node for node, parent in zip(nodes, parents, strict=True) if parent}
    roots = list(dict.fromkeys(node for node in nodes if node and node not in placed))
    groups = set(parents)
    orphans = set(roots) - {next((root for root in roots if root in groups), None)}
    for row in range(1, len(table)):
        if not nodes[row] and has_products and (products[row] or not parents[row]):
            nodes[row] = nodes[row - 1]
        if parent_leads and not parents[row] and nodes[row] in orphans:
            parents[row] = parents[row - 1]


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
    hints: dict[str, str] = {}
    unsure = {""}
    for row, (node, parent) in enumerate(zip(nodes, parents, strict=True)):
        if not parent or not node:
            continue
        if parent not in node_at:
            if parent not in hints and len(hints) < _MOST_SUGGESTIONS:
                hints[parent] = _parent_hint(parent, names)
            table.fault(row, "parent", f"{quoted(parent)} is not a node{hints.get(parent, '')}")
            unsure.add(node)
        elif (earlier := links[node_at[node]]) in (-1, node_at[parent]):
            links[node_at[node]] = node_at[parent]
        else:
            cause = f"{quoted(node)} stands under {quoted(parent)}, but in an earlier row under"
            table.fault(row, "parent", f"{cause} {quoted(names[earlier])}")
            table.faults.advice["for one name under several parents, use --levels"] = None
    roots = [
        name for name, link in zip(names, links, strict=True) if link < 0 and name not in unsure
    ]
    row_of = {node: row for row, node in reversed(list(enumerate(nodes)))} if roots[1:] else {}
    for root in roots[1:]:
        cause = f"{quoted(root)} is a second root: neither it nor {quoted(roots[0])} has a parent"
        table.fault(row_of[root], "parent", cause)
    return links


def _parent_hint(parent: str, names: list[str]) -> str:
    for name in names:
        if name.casefold() == parent.casefold():
            return f"; did you mean {quoted(name)}?"
    return suggestion(parent, names) or "; give it a row, or for the root leave the cell empty"


def tree_from_levels(table: Table, levels: Sequence[str]) -> Tree:
    """A row describes the deepest node that it names. Blanks to its left repeat the row above."""
    _tidy_level_rows(table, levels)
    builder, above = _Builder(), [""] * len(levels)
    borrowed, nameless = [], []
    for row, given in enumerate(_paths(table, levels)):
        own = max((depth for depth, name in enumerate(given) if name), default=-1)
        path = [name or earlier for name, earlier in zip(given[: own + 1], above, strict=False)]
        if any(not given[d] and path[d] and path[:d] != above[:d] for d in range(own)):
            borrowed.append(table.row_numbers[row])
        if own < 0 and any(above) and table.read("product")[row]:
            nameless.append(table.row_numbers[row])
        node = 0
        for depth, name in enumerate(path):
            node = builder.child(node, name, depth) if name else node
        builder.node_of_row.append(node)
        above = path + [""] * (len(levels) - len(path))
    if borrowed:
        table.note(f"{rows_named(borrowed)}: an empty level repeats the row above, in a new group")
    if nameless:
        table.note(f"{rows_named(nameless)}: no level is named, so this describes the root")
    return builder.tree()


def _paths(table: Table, levels: Sequence[str]) -> list[tuple[str, ...]]:
    columns = [table.read(level) for level in levels]
    dashes = set(filter(means_none, set().union(*columns)))
    return [
        tuple("" if name in dashes else name for name in path)
        for path in zip(*columns, strict=True)
    ]


def _tidy_level_rows(table: Table, levels: Sequence[str]) -> None:
    paths, is_late = _paths(table, levels), follows_gap(table)
    firsts = Counter(path[0] for path in paths)
    starts_after_gaps = sum(
        after > before + 1
        for before, after in zip(table.row_numbers, table.row_numbers[1:], strict=False)
    )

    def is_data(row: int) -> bool:
        first, *rest = paths[row]
        if (firsts[first] > 1 and first) or table.read("product")[row]:
            return True
        if rest and not any(rest):
            return False
        return (
            not is_late(row)
            or starts_after_gaps > 1
            or (all(paths[row]) and ":" not in first and bool(rest))
        )

    drop_footer(table, is_data)
    paths, heads = _paths(table, levels), set[str]()
    costs = [
        table.read(column) for column, field in table.fields.items() if field in ("cost", "profit")
    ]
    above: tuple[str, ...] = ("",) * len(levels)
    for path in paths:
        own = max((depth for depth, name in enumerate(path) if name), default=0)
        above = tuple(name or earlier for name, earlier in zip(path, above, strict=True))
        heads.update(above[:own])

    def is_node(row: int) -> bool:
        """A group with something under it, or a root that has only bounds."""
        if table.read("product")[row]:
            return False
        own = next(filter(None, reversed(paths[row])), "")
        return own in heads if own else not any(column[row] for column in costs)

    columns = [*levels, *["product"] * table.has("product")]
    kept = drop_sum_rows(table, columns, is_node, may_be_data=lambda row: True)
    paths = _paths(table, levels)
    note_kept_sums(
        table, [row for row in kept if not table.read("product")[row] and paths[row][-1:]]
    )


def tree_from_outline(table: Table) -> Tree:
    """A row stands under the nearest one before it that is indented less."""
    is_late, depths = follows_gap(table), _outline_depths(table)
    drop_footer(
        table,
        lambda row: (
            depths[row] > min(depths[:1]) or (not is_late(row) and not table.read("node")[row])
        ),
    )
    depths = _outline_depths(table)
    if depths[0] > depths[-1] == min(depths):  # the groups close their rows, as in Excel
        rows, order = range(len(table) - 1, -1, -1), -1
    else:
        rows, order = range(len(table)), 1
    heads = {row for row in rows[:-1] if depths[row + order] > depths[row]}
    columns = ["node", *["product"] * table.has("product")]
    note_kept_sums(table, drop_sum_rows(table, columns, heads.__contains__, lambda row: True))
    nodes, depths = table.names("node"), _outline_depths(table)
    if len(set(depths)) < 2 and len(set(nodes) - {""}) > 1:
        table.faults.add(
            table.header.number,
            f"row {table.header.number}: the column 'parent' is missing, and no name is indented; "
            "name it with --column parent=HEADING, or give a column for each level to --levels",
            ("--levels", table.heading("node")),
        )
        refuse(table.faults)
    builder, node = _Builder(), 0
    open_groups = [(-1.0, 0)]  # depth and node
    for row in range(len(table))[::order]:
        if nodes[row]:
            closed = None
            while open_groups[-1][0] >= depths[row]:
                closed = open_groups.pop()[0]
            if closed not in (None, depths[row]):
                table.fault(row, "node", f"the indent of {quoted(nodes[row])} matches no row above")
            node = builder.child(open_groups[-1][1], nodes[row], len(open_groups) - 1)
            open_groups.append((depths[row], node))
        elif not node or not any(islice(filter(None, table.read("product")), 1)):
            table.fault(row, "node", "the cell is empty")
        builder.node_of_row.append(node)
    builder.node_of_row[:] = builder.node_of_row[::order]
    return builder.tree()._replace(level=())


def _outline_depths(table: Table) -> list[float]:
    """From a column of depths, else the indents, else the rows that fold away."""
    sheet, column = table.sheet, table.position["node"]
    if all(depth.isdecimal() for depth in table.read("depth") if depth) and any(
        table.read("depth")
    ):
        depths = [float(depth or 0) for depth in table.read("depth")]
    else:
        depths = [
            sheet.indents.get((number, column), 0) + _leading_spaces(cell)
            for number, cell in zip(table.row_numbers, table.cells("node"), strict=True)
        ]
    if len({depth for depth, name in zip(depths, table.read("node"), strict=True) if name}) < 2:
        depths = [sheet.group_depths.get(number, 0) for number in table.row_numbers]
    for row, name in enumerate(table.read("node")):
        depths[row] = depths[row] if name or not row else depths[row - 1]
    return depths


def _leading_spaces(cell: object) -> int:
    text = cell.expandtabs(4) if isinstance(cell, str) else ""
    return len(text) - len(text.lstrip())


class _Builder:
    """A tree whose nodes are known by their parent and their name. Node 0 is a root above all."""

    def __init__(self) -> None:
        self.node_of_row: list[int] = []
        self._nodes = {(-1, _ROOT): 0}
        self._level = [-1]

    def child(self, parent: int, name: str, level: int) -> int:
        node = self._nodes.setdefault((parent, name), len(self._nodes))
        if node == len(self._level):
            self._level.append(level)
        return node

    def tree(self) -> Tree:
        parent, own = map(list, zip(*self._nodes, strict=True))
        rows, level = self.node_of_row, self._level
        if parent.count(0) == 1 and 0 not in rows:  # the table names its root
            parent, own, level = [above - 1 for above in parent[1:]], own[1:], level[1:]
            rows = [node - 1 for node in rows]
        return Tree(_distinct_names(own, parent), parent, rows, own, level)


def _distinct_names(own: list[str], parent: list[int]) -> list[str]:
    """A name that stands under several parents gets its parent's before it."""
    uses, names = Counter(own), dict[str, None]()
    ordered: list[str] = []
    suffixes: dict[str, count[int]] = defaultdict(lambda: count(2))
    for name, above in zip(own, parent, strict=True):
        if uses[name] > 1 and above > 0:
            name = f"{ordered[above][-_LONGEST_PREFIX:]} / {name}"
        distinct = name
        while distinct in names:
            distinct = f"{name} ({next(suffixes[name])})"
        names[distinct] = None
        ordered.append(distinct)
    return ordered
