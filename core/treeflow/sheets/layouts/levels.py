"""A tree with a column for each level."""

from collections import Counter
from collections.abc import Iterator, Sequence
from unicodedata import normalize

from treeflow.sheets.layouts.tree import Tree, TreeBuilder
from treeflow.sheets.tables.faults import rows_named
from treeflow.sheets.tables.footer import drop_footer
from treeflow.sheets.tables.number_text import means_none
from treeflow.sheets.tables.sums import drop_sum_rows, is_sum_word
from treeflow.sheets.tables.table import Table

Path = tuple[str, ...]


def tree_from_levels(table: Table, levels: Sequence[str]) -> Tree:
    """A row describes the deepest node that it names. Blanks to its left repeat the row above."""
    for names in map(table.read, levels):
        # A dash is no name, and an accent is the same however it is stored.
        meant = {name: "" if means_none(name) else normalize("NFC", name) for name in set(names)}
        names[:] = map(meant.__getitem__, names)
    _drop_other_rows(table, levels)
    _read_totals_as_groups(table, levels)
    paths = list(_filled_paths(table, levels))
    _note_doubtful_blanks(table, levels, paths)
    builder, node_of_row = TreeBuilder(), []
    for path in paths:
        node = 0
        for level, name in enumerate(path):
            node = builder.child(node, name, level) if name else node
        node_of_row.append(node)
    return builder.tree(node_of_row)


def _filled_paths(table: Table, levels: Sequence[str]) -> Iterator[Path]:
    """Each row's names down to its own. A level that the row above lacks too stays empty."""
    above: Path = ()
    for given in zip(*map(table.read, levels), strict=True):
        depth = max((level + 1 for level, name in enumerate(given) if name), default=0)
        above += ("",) * depth
        above = tuple(given[level] or above[level] for level in range(depth))
        yield above


def _drop_other_rows(table: Table, levels: Sequence[str]) -> None:
    firsts = table.read(levels[0])
    uses = Counter(firsts)
    drop_footer(table, lambda row: uses[firsts[row]] > 1 or not firsts[row])
    paths = list(_filled_paths(table, levels))
    groups = {path[:depth] for path in paths for depth in range(len(path))}

    def is_real(row: int, column: str | None) -> bool:
        if column is None:  # bounds alone, on a row with no name, are the root's
            return not table.has_money(row)
        return column in levels and paths[row][: levels.index(column) + 1] in groups

    drop_sum_rows(table, [*levels, "product"], is_real, needs_last_name=False)


def _read_totals_as_groups(table: Table, levels: Sequence[str]) -> None:
    """A row called "Total" that is no sum, and has no price, gives the bounds of its group."""
    columns = list(map(table.read, levels))
    labels = {name for name in set().union(*columns) if is_sum_word(name)}
    if not labels:
        return
    paths, rows = list(_filled_paths(table, levels)), []
    groups = {
        path[:depth] for path in paths if labels.isdisjoint(path[-1:]) for depth in range(len(path))
    }
    for row, path in enumerate(paths):
        own = len(path)
        while own and path[own - 1] in labels and path[:own] not in groups:
            own -= 1
        if own < len(path) and not table.has_money(row):
            rows.append(table.row_numbers[row])
            for level, names in enumerate(columns):
                names[row] = path[level] if level < own else ""
    if rows:
        table.note(f"{rows_named(rows)}: read as the bounds of the whole group")


def _note_doubtful_blanks(table: Table, levels: Sequence[str], paths: list[Path]) -> None:
    borrowed, nameless = [], []
    columns, products = list(map(table.read, levels)), table.read("product")
    for row in range(1, len(table)):
        path, above = paths[row], paths[row - 1]
        blanks = (level for level, name in enumerate(path) if name and not columns[level][row])
        if any(path[:level] != above[:level] for level in blanks):
            borrowed.append(table.row_numbers[row])
        if above and not path and products[row]:
            nameless.append(table.row_numbers[row])
    if borrowed:
        table.note(f"{rows_named(borrowed)}: an empty level repeats the row above, in a new group")
    if nameless:
        table.note(f"{rows_named(nameless)}: no level is named, so this describes the root")
