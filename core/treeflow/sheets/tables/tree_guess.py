"""Where the tree most likely is, in a table that has no column of parents."""

from itertools import pairwise, permutations
from typing import TypeAlias

from treeflow.sheets.tables.header import Title

Cells: TypeAlias = dict[int, object]  # of one column, by row, without the empty ones


def linked_columns(texts: dict[Title, Cells]) -> tuple[Title, Title] | None:
    """A column of nodes and one of their parents, whose names are among them but for the root."""
    names = {title: set(map(str, cells.values())) for title, cells in texts.items()}
    for node, parent in permutations(texts, 2):
        nodes, parents = names[node], names[parent]
        if len(parents - nodes) <= 1 <= len(parents & nodes) < len(nodes):
            return node, parent
    return None


def nested_depths(names: list[str]) -> list[int]:
    """Where each name continues one above it, as "Plant/Shop" or "1.2 Shop" do. Else all are 0."""
    numbers = [name.partition(" ")[0].rstrip(".") for name in names]
    for separator, keys in [(".", numbers), *((sign, names) for sign in "/>\\")]:
        paths = [tuple(map(str.strip, key.split(separator))) for key in keys if key]
        steps = pairwise([(), *paths])
        if any(path[1:] for path in paths) and all(b[:-1] == a[: len(b) - 1] for a, b in steps):
            return [key.count(separator) for key in keys]
    return [0] * len(names)


def level_columns(texts: dict[Title, Cells]) -> list[Title]:
    """The longest chain of columns, each of which divides the one before, down to single rows.

    Where no column names each row, the tree needs them all, as they stand.
    """
    sizes = {title: len(set(map(str, cells.values()))) for title, cells in texts.items()}
    height = max(map(len, texts.values()), default=0)
    if height not in sizes.values() or any(len(cells) < height for cells in texts.values()):
        return list(texts)
    chains: dict[Title, list[Title]] = {}
    for title in sorted(texts, key=sizes.__getitem__):
        wider = [
            chain
            for other, chain in chains.items()
            if (sizes[other] > 1 or other.column < title.column)  # a root stands to the left
            and sizes[other] < sizes[title] == _combinations(texts[other], texts[title])
        ]
        chains[title] = [*max(wider, key=len, default=[]), title]
    return max((chain for chain in chains.values() if sizes[chain[-1]] == height), key=len)


def _combinations(one: Cells, other: Cells) -> int:
    return len({(str(cell), str(other.get(row))) for row, cell in one.items()})
