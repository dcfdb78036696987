"""As much of a tree as there is room to show."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array


class Line(NamedTuple):
    node: int
    depth: int
    left_out: int  # of its children


def outline(parent: Array, most: int, wanted: Iterable[int] = ()) -> list[Line]:
    """At most `most` nodes, each before its subtree, and as many again to reach the `wanted` ones.

    The top levels come first, and a level shares its places among the parents.
    """
    by_parent = np.argsort(parent, kind="stable")
    first = np.bincount(parent + 1, minlength=len(parent) + 1).cumsum().data
    root, shown = int(by_parent[0]), dict[int, list[int]]()
    level, room = [root], most - 1
    while level:
        counts = [first[node + 1] - first[node] for node in level]
        each = max(counts) if sum(counts) <= room else room // sum(map(bool, counts))
        for node, count in zip(level, counts, strict=True):
            shown[node] = by_parent[first[node] : first[node] + min(count, each)].tolist()
        level = [child for node in level for child in shown[node]]
        room -= len(level)
    _reach(parent, shown, wanted, most)
    lines, stack = [], [(root, 0)]
    while stack:
        node, depth = stack.pop()
        lines.append(Line(node, depth, first[node + 1] - first[node] - len(shown[node])))
        stack += [(child, depth + 1) for child in reversed(shown[node])]
    return lines


def _reach(parent: Array, shown: dict[int, list[int]], wanted: Iterable[int], room: int) -> None:
    for node in wanted:
        path: list[int] = []
        while node not in shown:
            if len(path) == room:
                return
            path.append(node)
            node = int(parent[node])
        room -= len(path)
        for below in reversed(path):
            shown[node].append(below)
            shown[below], node = [], below
