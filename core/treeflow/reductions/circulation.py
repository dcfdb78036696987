"""The arcs as a circulation, with no copies of the leaves and no arc for an unlisted pair.

Vertex 0 is a hub, vertex 1 + i carries the total of node i, and one for each inner pair follows.
Flow runs from the hub down the totals, across at the leaves, and up the pairs. Each arc of the
table is an arc of the network, so a flow needs no way back.
"""

from typing import TYPE_CHECKING

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Arcs

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def ends(arcs: Arcs) -> tuple[Array, Array]:
    """The tails and the heads."""
    is_chain, n = arcs.is_chain[: arcs.pairs], arcs.n
    own = np.where(is_chain, 1 + arcs.node[: arcs.pairs], n + np.cumsum(~is_chain))
    above = np.append(own, 0)[arcs.above[: arcs.pairs]]
    return np.append(own, arcs.parent + 1), np.append(above, np.arange(1, n + 1))


def incidence(arcs: Arcs) -> "csr_array":
    """A row for each vertex but the hub: what leaves it, less what enters."""
    from scipy.sparse import csr_array

    signs, arc = np.repeat([1.0, -1.0], len(arcs)), np.tile(np.arange(len(arcs)), 2)
    return csr_array((signs, (np.append(*ends(arcs)), arc)))[1:]


def excess(tails: Array, heads: Array, flow: Array) -> Array:
    """What each vertex has left over once this flow is sent. Sending the lower bounds first, and
    taking these for supplies, is how a circulation loses them."""
    left = np.zeros(max(tails.max(), heads.max()) + 1, flow.dtype)
    np.add.at(left, heads, flow)
    np.subtract.at(left, tails, flow)
    return left
