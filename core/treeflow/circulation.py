"""The ends of the arcs in the compact circulation, which has no copies of the leaves."""

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.tree import leaf_mask


def arc_ends(parent: Array, q: int) -> tuple[Array, Array]:
    """(n, q + 1) tails and heads: an arc for each flow[i, k], and in the last column for its total.

    Node 0 is a hub, node 1 + i carries the total of i, and q copies of each inner node follow.
    Flow runs from the hub down the totals, across at the leaves, and up the copies.
    """
    n, is_inner = len(parent), ~leaf_mask(parent)
    totals = np.arange(1, n + 1)
    copies = 1 + n + (np.cumsum(is_inner) - 1)[:, None] * q + np.arange(q)
    tails = np.where(is_inner[:, None], copies, totals[:, None])
    heads = np.where(parent[:, None] < 0, 0, copies[parent])
    return np.column_stack((tails, parent + 1)), np.column_stack((heads, totals))
