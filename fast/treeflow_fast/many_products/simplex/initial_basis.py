"""The first basis, from any flows and any potentials, in O(arcs)."""

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.many_products.simplex.arcs import ARTIFICIAL, PIN, UNNAMED, ArcList, turn
from treeflow_fast.many_products.simplex.basis import Basis, link
from treeflow_fast.problem import NO_LIMIT

_PEELED = 2**32 - 1
_MOST = NO_LIMIT - 1  # excess at one node, where many may meet


@kernel
def build_basis(
    arcs: ArcList, count: int, basis: Basis, excess: Array, tolerance: int, pinned: Array
) -> None:
    """Choose a forest of arcs whose reduced costs are within `tolerance` of 0. Peel it from its
    leaves, passing each `excess` (inflow minus outflow) on as far as there is room.

    A node that is left with some, or with no room upwards, hangs from the root by an artificial
    arc, which keeps its potential. A `pinned` node hangs from it by a pin, which has room both
    ways. Arcs that enter the basis stay in the list with no room.
    """
    tail, head, _, cost, forward, backward, _ = arcs
    parent, size, name, _, _, _, degree, _, room_up, room_down, offset, _, potential, _ = basis
    imbalance = 1  # artificial arcs get this much room: they gather excess, but make little
    for node in range(len(potential)):
        # A pinned node starts in the root's group, and is never a leaf of the forest.
        parent[node], size[node], degree[node] = (0, 1, 2) if pinned[node] else (node, 1, 0)
        imbalance = min(imbalance + abs(excess[node]), NO_LIMIT)
    # Until a node is peeled, `parent` leads to its group's leader, and `name` is the exclusive or
    # of its arcs in the forest.
    for arc in range(count):
        one, other = tail[arc], head[arc]
        if abs(cost[arc] + potential[one] - potential[other]) <= tolerance:
            leader, other_leader = _leader(parent, one), _leader(parent, other)
            if leader != other_leader:
                parent[max(leader, other_leader)] = min(leader, other_leader)
                name[one], degree[one] = name[one] ^ arc, degree[one] + 1
                name[other], degree[other] = name[other] ^ arc, degree[other] + 1
    for node in range(len(potential) - 1, 0, -1):
        while node and degree[node] <= 1:
            arc, above, hangs = i64(name[node]), 0, False
            if degree[node]:
                if tail[arc] != node:
                    turn(arcs, arc)
                above = i64(head[arc])
                name[above], degree[above] = name[above] ^ arc, degree[above] - 1
                amount = max(min(excess[node], forward[arc]), -backward[arc])
                amount = max(min(amount, _MOST - excess[above]), -_MOST - excess[above])
                forward[arc], backward[arc] = forward[arc] - amount, backward[arc] + amount
                excess[node], excess[above] = excess[node] - amount, excess[above] + amount
                hangs = excess[node] == 0 and forward[arc] > 0
            if hangs:
                parent[node], name[node], offset[node] = above, arcs.name[arc], -cost[arc]
                room_up[node], room_down[node] = forward[arc], backward[arc]
                forward[arc] = backward[arc] = 0
            else:
                lacks = excess[node] < 0
                parent[node], name[node], offset[node] = 0, ARTIFICIAL + lacks, potential[node]
                room_up[node] = -excess[node] if lacks else imbalance
                room_down[node] = imbalance if lacks else excess[node]
            degree[node] = _PEELED
            _attach(basis, node)
            node = above
    for node in range(1, len(potential)):
        if pinned[node]:
            parent[node], name[node], offset[node] = 0, PIN, potential[node]
            room_up[node], room_down[node] = imbalance - excess[node], imbalance + excess[node]
            _attach(basis, node)
    name[0], size[0] = UNNAMED, size[0] + basis.light  # the root is always heavy


@kernel
def _attach(basis: Basis, node: int) -> None:
    basis.anchor[node] = node if basis.size[node] > basis.light else 0
    basis.size[basis.parent[node]] += basis.size[node]
    link(basis, node)


@kernel
def _leader(group: Array, node: int) -> int:
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node


@kernel
def snap(
    arcs: ArcList, count: int, potential: Array, tolerance: int, group: Array, shift: Array
) -> tuple[int, float]:
    """Move the potentials to tie a forest of nearly tied arcs exactly.

    Returns how many other such arcs that leaves untied, and the sum of their prices' sizes. Each
    node starts as its own `group`; its `shift`, which starts at 0, counts from that node's.
    """
    untied, sizes = 0, 0.0
    for arc in range(count):
        price = arcs.cost[arc] + potential[arcs.tail[arc]] - potential[arcs.head[arc]]
        if abs(price) <= tolerance:
            one, its_shift = _shifted(group, shift, arcs.tail[arc])
            other, other_shift = _shifted(group, shift, arcs.head[arc])
            price += its_shift - other_shift
            if one == other:
                untied, sizes = untied + (price != 0), sizes + abs(price)
            else:
                group[max(one, other)] = min(one, other)
                shift[max(one, other)] = price if one < other else -price
    for node in range(len(potential)):
        shift[node] += shift[group[node]]
        potential[node] += shift[node]
    return untied, sizes


@kernel
def _shifted(group: Array, shift: Array, node: int) -> tuple[int, int]:
    """A node's leader, and its shift from that."""
    total = 0
    while group[node] != node:
        shift[node] += shift[group[node]]
        group[node] = group[group[node]]
        node, total = group[node], total + shift[node]
    return i64(node), total
