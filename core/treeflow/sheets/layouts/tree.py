"""The tree that a table shows, and the node that each of its rows describes."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

_ROOT = "all"  # the name of a root that the table does not name
_LONGEST_PREFIX = 200  # of a parent's name, before a name that stands under several


class Tree(NamedTuple):
    names: list[str]
    own_names: list[str]  # without the parent's name, which tells namesakes apart
    parent: list[int]
    node_of_row: list[int]
    level: Sequence[int] = ()  # of each node, if it was built by levels; -1 for a root above them


class TreeBuilder:
    """A tree whose nodes are known by their parent and their name. Node 0 is a root above all."""

    def __init__(self) -> None:
        self._nodes = {(-1, _ROOT): 0}
        self._level = [-1]

    def child(self, parent: int, name: str, level: int) -> int:
        node = self._nodes.setdefault((parent, name), len(self._nodes))
        if node == len(self._level):
            self._level.append(level)
        return node

    def tree(self, node_of_row: list[int]) -> Tree:
        parent, own = map(list, zip(*self._nodes, strict=True))
        level = self._level
        if parent.count(0) == 1 and 0 not in node_of_row:  # the table names its root
            parent, own, level = [above - 1 for above in parent[1:]], own[1:], level[1:]
            node_of_row = [node - 1 for node in node_of_row]
        return Tree(_distinct_names(own, parent), own, parent, node_of_row, level)


def _distinct_names(own: list[str], parent: list[int]) -> list[str]:
    """A name that stands under several parents gets its parent's before it."""
    uses, taken = Counter(own), set[str]()
    names: list[str] = []
    for node, (name, above) in enumerate(zip(own, parent, strict=True)):
        if uses[name] > 1 and above > 0:
            name = f"{names[above][-_LONGEST_PREFIX:]} / {name}"
        while name in taken:
            name = f"{name} ({node})"
        taken.add(name)
        names.append(name)
    return names
