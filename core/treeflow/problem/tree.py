"""Questions about a parent array, answered without recursion."""

import numpy as np

from treeflow.numbers.stored import Array


def is_parents_first(parent: Array) -> bool:
    """Whether node 0 is the root and every other node comes after its parent."""
    # Read as unsigned, a negative parent is vast.
    is_late = parent.view(np.uint64) >= np.arange(len(parent), dtype=np.uint32)
    return bool(parent.item(0) == -1 and np.count_nonzero(is_late) == 1)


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


def children_lists(parent: Array) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in parent]
    for node, above in enumerate(parent.tolist()):
        if above >= 0:
            children[above].append(node)
    return children


def preorder(parent: Array) -> list[int]:
    """The nodes in depth-first order, so that each subtree is one stretch."""
    children, order, stack = children_lists(parent), [], [int(np.argmin(parent))]
    while stack:
        order.append(node := stack.pop())
        stack += reversed(children[node])
    return order


def stretches(parent: Array) -> tuple[Array, Array]:
    """For each node, where its subtree starts and stops in some depth-first order."""
    order, above = parents_first(parent)[1:].tolist(), parent.tolist()
    size, start = [1] * len(above), [0] * len(above)
    for node in reversed(order):
        start[node] = size[above[node]]  # for now, counted from the parent's start
        size[above[node]] += size[node]
    for node in order:
        start[node] += start[above[node]]
    return np.array(start), np.add(start, size)
