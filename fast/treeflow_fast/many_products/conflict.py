"""A conflict is a cut of the circulation: more must enter its inside than can leave."""

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.solution import Bound, Side
from treeflow_fast.many_products.network import Network
from treeflow_fast.many_products.pairs import Listing
from treeflow_fast.problem import NO_LIMIT, Conflict


def conflict_at(listing: Listing, network: Network, potential: Array, penalty: int) -> Conflict:
    """The shorter conflict that the simplex's potentials show, if any.

    A great enough penalty draws the nodes apart into three groups: those with an excess that cannot
    leave, those with the hub, and those with a lack that cannot be filled. Two cuts lie between.
    """
    sizes = np.abs(potential)
    if np.minimum(sizes, np.abs(sizes - penalty)).max() > penalty // 3:
        return []  # not yet, and to look would take a pass over all pairs
    cuts = (_across(listing, network, 2 * potential < level) for level in (-penalty, penalty))
    return min(filter(None, cuts), key=len, default=[])


def _across(listing: Listing, network: Network, inside: Array) -> Conflict:
    """The bounds across the cut around the nodes marked `inside`; none if they can be met."""
    pairs = listing.pairs
    lower = np.append(pairs.lower, pairs.total_lower)
    upper = np.append(pairs.upper, pairs.total_upper)
    starts, ends = listing.arc_ends(inside[network.of_node], inside[network.of_slot])
    entering, leaving = np.flatnonzero(ends & ~starts & (lower > 0)), np.flatnonzero(starts & ~ends)
    room = upper[leaving]
    if (room == NO_LIMIT).any() or sum(lower[entering].tolist()) <= sum(room.tolist()):
        return []
    return _bounds(listing, entering, "lower") + _bounds(listing, leaving, "upper")


def _bounds(listing: Listing, arcs: Array, side: Side) -> Conflict:
    count = len(listing.pairs.cost)
    of_pairs = [Bound(node, product, side) for node, product in listing.names(arcs[arcs < count])]
    return of_pairs + [Bound(node, None, side) for node in (arcs[arcs >= count] - count).tolist()]
