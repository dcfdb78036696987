"""Questions about a parent array, answered without recursion."""

import numpy as np

from treeflow.numeric import Array


def is_parents_first(parent: Array) -> bool:
    return bool((parent < np.arange(len(parent))).all())


def depths(parent: Array) -> Array:
    """Each node's distance from the root; -1 for a node whose ancestors run in a cycle."""
    count = len(parent)
    ancestor = np.append(np.where(parent < 0, count, parent), count)
    depth = np.append(parent >= 0, 0).astype(np.int64)
    for _ in range(count.bit_length()):  # each round doubles the distance to `ancestor`
        if (ancestor == count).all():
            break
        depth += depth[ancestor]
        ancestor = ancestor[ancestor]
    return np.where(ancestor == count, depth, -1)[:count]


def parents_first(parent: Array) -> Array:
    """The nodes in an order that puts each one after its parent."""
    if is_parents_first(parent):
        return np.arange(len(parent))
    return np.argsort(depths(parent), kind="stable")


def leaf_mask(parent: Array) -> Array:
    leaf = np.ones(len(parent) + 1, bool)
    leaf[parent] = False  # the root's -1 lands on the spare cell
    return leaf[:-1]


def children_lists(parent: Array) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in parent]
    for node, above in enumerate(parent.tolist()):
        if above >= 0:
            children[above].append(node)
    return children
