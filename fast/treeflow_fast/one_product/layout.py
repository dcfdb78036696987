"""Inner nodes numbered as rows, so that work arrays need no room for the leaves."""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import Engine, kernel


class RowLayout(NamedTuple):
    """Row 0 stands above the root. A row comes after its parent's."""

    row: Array  # for each node, its row; 0 for a leaf
    above: Array  # for each node, its parent's row
    inner: Array  # for each row, its node
    leaves: Array


def lay_out(parent: Array, run: Engine) -> RowLayout:
    n = len(parent)
    row, above, listed = np.empty(n, np.uint32), np.empty(n, np.uint32), np.empty(n + 3, np.uint32)
    rows = run(_number_rows)(parent, row, above, listed)
    return RowLayout(row, above, listed[: rows + 1], listed[rows + 2 : -1])


@kernel
def _number_rows(parent: Array, row: Array, above: Array, listed: Array) -> int:
    """`listed` gets the rows' nodes and the leaves, each followed by a spare cell."""
    row[:] = 0
    for node in range(1, len(parent)):
        row[parent[node]] = 1
    rows = seen = 0
    for node in range(len(parent)):
        rows += int(row[node] > 0)
    inner, leaves = listed[: rows + 2], listed[rows + 2 :]
    inner[0] = 0
    for node in range(len(parent)):
        is_inner = int(row[node] > 0)
        inner[seen + 1] = leaves[node - seen] = node
        seen += is_inner
        row[node] = seen * is_inner
        above[node] = row[parent[node]] if node else 0
    return rows
