"""A tree that is shown by indents, by numbers or paths, or by rows that fold away."""

from itertools import compress, pairwise

from treeflow.errors import InvalidInput, quoted
from treeflow.sheets.layouts.tree import Tree, TreeBuilder
from treeflow.sheets.tables.faults import refuse, spelled
from treeflow.sheets.tables.footer import drop_footer
from treeflow.sheets.tables.grid import filled_down
from treeflow.sheets.tables.names import margin_of
from treeflow.sheets.tables.sums import drop_sum_rows
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.tree_guess import nested_depths

_INDENT = 4  # spaces, for a tab or for one step of a cell's indent


def tree_from_outline(table: Table) -> Tree:
    """A row stands under the nearest one before it that is less deep."""
    _drop_other_rows(table)
    names, depths = table.read("node"), _depths(table)
    if len(set(depths)) < 2 and len(set(names) - {""}) > 1:
        refuse(table.faults)  # which say so already, with the flags to try
        raise InvalidInput("there is no column 'parent', and no name is indented")
    if not names[0] or not any(table.read("product")):
        table.require("node")
    # A node may be named only on the first of its products.
    names = filled_down(name.removeprefix(margin_of(name)) for name in names)
    builder, node_of_row = TreeBuilder(), [0] * len(table)
    open_groups = [(-1, 0)]  # the depth and the node of each
    for row in _groups_first(depths):
        closed = depths[row]
        while open_groups[-1][0] >= depths[row]:
            closed = open_groups.pop()[0]
        if closed != depths[row]:
            table.fault(row, "node", f"the indent of {quoted(names[row])} matches no row above")
        node_of_row[row] = builder.child(open_groups[-1][1], names[row], len(open_groups) - 1)
        open_groups.append((depths[row], node_of_row[row]))
    _refuse_stray_spaces(table, depths)
    _warn_of_slight_signs(table, depths)
    return builder.tree(node_of_row)


def _groups_first(depths: list[int]) -> range:
    """The rows, from the last if each group stands below its members."""
    rows = range(len(depths))
    return rows[::-1] if depths[0] > depths[-1] == min(depths) else rows


def _drop_other_rows(table: Table) -> None:
    depths = _depths(table)
    drop_footer(table, lambda row: depths[row] > depths[0])
    depths, names = _depths(table), filled_down(table.read("node"))
    steps = pairwise(_groups_first(depths))
    groups = {(names[row], depths[row]) for row, after in steps if depths[after] > depths[row]}

    def is_real(row: int, column: str | None) -> bool:
        return column == "node" and (names[row], depths[row]) in groups

    drop_sum_rows(table, ["node", "product"], is_real, needs_last_name=False, depths=depths)


def _depths(table: Table) -> list[int]:
    """From the first of the ways that tells the rows apart."""
    names, stated = table.read("node"), table.read("depth")
    ways = (
        _stated_depths(stated),
        _indents(table),
        nested_depths(names),
        [table.sheet.group_depths.get(number, 0) for number in table.row_numbers],
    )
    depths = next((way for way in ways if len(set(compress(way, names))) > 1), ways[-1])
    for row in range(1, len(table)):
        depths[row] = depths[row] if names[row] else depths[row - 1]
    return depths


def _stated_depths(texts: list[str]) -> list[int]:
    """Each is a depth, or else each is a number such as 1.2.1, with a part for every level."""
    if any("." in text for text in texts):
        return [len(text.replace(".", " ").split()) for text in texts]
    return [int(text) if text.isdecimal() and len(text) < 10 else 0 for text in texts]


def _indents(table: Table) -> list[int]:
    column = table.position["node"]
    margins = [table.sheet.indents.get((number, column), 0) for number in table.row_numbers]
    step = min(filter(None, margins), default=1)
    return [
        round(margin / step * _INDENT) + len(margin_of(cell).expandtabs(_INDENT))
        for margin, cell in zip(margins, table.cells("node"), strict=True)
    ]


def _warn_of_slight_signs(table: Table, depths: list[int]) -> None:
    """A lone space, or names such as "1 L" and "1.5 L", make a tree by chance.

    Not so if the groups, unlike their members, have no price.
    """
    steps = pairwise(_groups_first(depths))
    groups = [row for row, after in steps if depths[after] > depths[row]]
    if table.has("depth") or not groups or table.sheet.group_depths:
        return
    if any(map(table.has_money, range(len(table)))) and not any(map(table.has_money, groups)):
        return
    indents = _indents(table)
    if len(set(indents)) == 1 or (depths == indents and max(depths) - min(depths) == 1):
        sign = "one space" if len(set(indents)) > 1 else "the names"
        group, flag = table.read("node")[groups[0]], spelled("--levels", table.heading("node"))
        table.warn(
            f"{quoted(group)} is read as a group, by {sign} alone; for a flat list, pass {flag}"
        )


def _refuse_stray_spaces(table: Table, depths: list[int]) -> None:
    """One space more, where a step is otherwise wider, is a slip that would make a new level."""
    steps = {row: depths[row] - depths[above] for above, row in pairwise(_groups_first(depths))}
    if max(steps.values(), default=0) > 1:
        for row in (row for row, step in steps.items() if step == 1):
            table.fault(row, "node", "it is indented one step more, where other rows take several")
