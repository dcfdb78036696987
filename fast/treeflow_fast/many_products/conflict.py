"""A conflict is a cut of the circulation: more must enter its inside than can leave."""

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Bound, Side
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.network import ReducedNetwork
from treeflow_fast.many_products.pairs import Listing, SlottedPairs, fed_slot, span
from treeflow_fast.many_products.simplex.rounds import Simplex
from treeflow_fast.problem import NO_LIMIT, Conflict


def conflict_shown(listing: Listing, network: ReducedNetwork, simplex: Simplex) -> Conflict:
    """The shorter conflict that the simplex's potentials show, if any.

    A great enough penalty draws the nodes apart into three groups: those with an excess that cannot
    leave, those with the hub, and those with a lack that cannot be filled. Two cuts lie between.
    """
    sizes = np.abs(simplex.potential)
    if np.minimum(sizes, np.abs(sizes - simplex.penalty)).max() > simplex.penalty // 3:
        return []  # not yet, and to look would take passes over all pairs
    cuts = (
        _across(listing, network, 2 * simplex.potential < level, simplex.run)
        for level in (-simplex.penalty, simplex.penalty)
    )
    return min(filter(None, cuts), key=len, default=[])


def _across(listing: Listing, network: ReducedNetwork, inside: Array, run: Engine) -> Conflict:
    """The bounds across the cut around the nodes marked `inside`; none if they can be met."""
    pairs = listing.pairs
    by_pair, by_total = np.empty(len(pairs.cost), np.int8), np.empty(len(pairs.parent), np.int8)
    if not run(_mark_crossings)(pairs, network, inside.view(np.int8), by_pair, by_total):
        return []
    entering, leaving = (
        (np.flatnonzero(by_pair == x), np.flatnonzero(by_total == x)) for x in (1, -1)
    )
    need = pairs.lower[entering[0]].tolist() + pairs.total_lower[entering[1]].tolist()
    room = pairs.upper[leaving[0]].tolist() + pairs.total_upper[leaving[1]].tolist()
    if sum(need) <= sum(room):
        return []
    return _bounds(listing, *entering, "lower") + _bounds(listing, *leaving, "upper")


def _bounds(listing: Listing, pairs: Array, totals: Array, side: Side) -> Conflict:
    of_pairs = [Bound(node, product, side) for node, product in listing.names(pairs)]
    return of_pairs + [Bound(node, None, side) for node in totals.tolist()]


@kernel
def _mark_crossings(
    pairs: SlottedPairs, network: ReducedNetwork, inside: Array, by_pair: Array, by_total: Array
) -> bool:
    """Mark with 1 what enters under a lower bound, and with -1 what leaves.

    Returns False as soon as something leaves with no limit.
    """
    of_node, of_slot = network.of_node, network.of_slot
    for node in range(len(pairs.parent)):
        way = inside[of_node[node]] - inside[of_node[pairs.parent[node]] if node else 0]
        by_total[node] = way if way < 0 or pairs.total_lower[node] else 0
        escapes = way < 0 and pairs.total_upper[node] == NO_LIMIT
        first, count, feeds = span(pairs, node)
        for place in range(count):
            tail = of_slot[i64(pairs.own[node]) + place] if pairs.own[node] else of_node[node]
            way = inside[of_slot[fed_slot(pairs, feeds, place)]] - inside[tail]
            by_pair[first + place] = way * ((way < 0) | (pairs.lower[first + place] > 0))
            escapes |= (way < 0) & (pairs.upper[first + place] == NO_LIMIT)
        if escapes:
            return False
    return True
