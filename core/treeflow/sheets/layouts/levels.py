"""A tree with a column for each level."""

from collections import Counter
from collections.abc import Iterator, Sequence
from unicodedata import normalize

from treeflow.sheets.layouts.tree import Tree, TreeBuilder
from treeflow.sheets.tables.faults import rows_named
from treeflow.sheets.tables.footer import drop_footer
from treeflow.sheets.tables.number_text import means_none
from treeflow.sheets.tables.sums import drop_sum_rows, may_be_sum
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import MONEY, beside_sum_word, words_of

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
    _warn_of_blanks(table, levels, paths)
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
    """A row such as "Total" or "Energy total" that is no sum, and has no price, bounds a group."""
    columns = list(map(table.read, levels))
    labels = filter(may_be_sum, set().union(*columns))
    rests = {name: rest for name in labels if (rest := beside_sum_word(name)) is not None}
    if not rests:
        return
    paths, rows = list(_filled_paths(table, levels)), []
    plain_paths = [path for path in paths if rests.keys().isdisjoint(path[-1:])]
    groups = {path[:depth] for path in plain_paths for depth in range(len(path))}
    by_words = {(group[:-1], words_of(group[-1])): group for group in groups if group}
    is_priced = not set(MONEY).isdisjoint(table.fields.values())
    uses = Counter(paths)
    for row, path in enumerate(paths):
        own = len(path)
        while own and path[own - 1] in rests and path[:own] not in groups:
            own -= 1
        if own == len(path) or table.has_money(row):
            continue
        group, rest = path[:own], rests[path[own]]
        if (group, rest) in by_words:
            group = by_words[group, rest]
        elif rest and not is_priced:  # then it may be a name, such as "Total SA"
            continue
        elif row and own + 1 < len(paths[row - 1]) and uses[path] > 1:  # one below each group
            group = paths[row - 1][: own + 1]
        elif not group and 0 < row < len(table) - 1 and (rest or len(levels) > 1):
            table.warn(f"row {table.row_numbers[row]} is read as the bounds of the whole tree")
        rows.append(table.row_numbers[row])
        for level, names in enumerate(columns):
            names[row] = group[level] if level < len(group) else ""
    if rows:
        table.note(f"{rows_named(rows)}: read as the bounds of the whole group")


def _warn_of_blanks(table: Table, levels: Sequence[str], paths: list[Path]) -> None:
    """Where the table's habit does not explain a blank, it may mean that there is no such group."""
    columns, products = list(map(table.read, levels)), table.read("product")
    doubtful, fills_down = set[int](), False
    for level, names in enumerate(columns):
        rows = [row for row in range(1, len(table)) if any(paths[row][level : level + 1])]
        blanks = [row for row in rows if not names[row]]
        repeats = sum(paths[row][: level + 1] == paths[row - 1][: level + 1] for row in rows)
        is_habit = 2 * len(blanks) >= repeats
        fills_down |= bool(blanks) and is_habit
        doubtful |= {x for x in blanks if not is_habit or paths[x][:level] != paths[x - 1][:level]}
    if doubtful:
        numbers = rows_named(table.row_numbers[row] for row in sorted(doubtful))
        table.warn(f"{numbers}: an empty level repeats the row above; if it should not, name it")
    nameless = [row for row in range(1, len(table)) if products[row] and not paths[row]]
    if nameless := [row for row in nameless if paths[row - 1]]:
        say = table.warn if fills_down or any(map(table.has_money, nameless)) else table.note
        numbers = rows_named(table.row_numbers[row] for row in nameless)
        say(f"{numbers}: no level is named, so this describes the root")
