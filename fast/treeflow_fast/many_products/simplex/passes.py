"""Passes over all arcs and nodes, between the pivots."""

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.many_products.simplex.arcs import ARTIFICIAL, PIN, ArcList, set_arc, swap, turn
from treeflow_fast.many_products.simplex.basis import Basis, pass_down, potential_of
from treeflow_fast.problem import NO_LIMIT


@kernel
def begin_round(
    arcs: ArcList, count: int, basis: Basis, added_penalty: int, is_first: bool
) -> tuple[int, int]:
    """Change the penalty, which moves the subtrees that hang by artificial arcs. In the first
    round all others get their potentials too. Turn each arc to face its room, and drop those that
    have none and the artificial ones that are empty.

    Returns how many arcs are kept, and a number as large as any new part of a potential.
    """
    tail, head, name, cost, forward, backward, _ = arcs
    bits = 0
    for node in range(1, len(basis.offset)):
        is_artificial, is_heavy = basis.name[node] < PIN, basis.anchor[node] == node
        if is_artificial:
            basis.offset[node] += added_penalty if basis.name[node] else -added_penalty
        if is_artificial or (is_first and not basis.parent[node]):
            values = basis.potential if is_heavy else basis.local
            values[node] = basis.offset[node]
            bits |= pass_down(basis, node, is_heavy, values)[1]
        if is_first and is_heavy:
            bits |= pass_down(basis, node, False, basis.local)[1]
    kept = 0
    for arc in range(count):
        set_arc(arcs, kept, tail[arc], head[arc], name[arc], cost[arc], forward[arc], backward[arc])
        if forward[kept] == 0:
            turn(arcs, kept)
        cost[kept] -= added_penalty * (name[kept] == ARTIFICIAL + 1)
        kept += (forward[kept] > 0) & (name[kept] != ARTIFICIAL)
    return kept, bits


@kernel
def shortlist(arcs: ArcList, count: int, basis: Basis, margin: int) -> tuple[int, int, int]:
    """Bring every potential up to date, and move to the front the arcs that would lose no more
    than `margin` for each unit.

    Returns their number, how many of them would gain, and the flow on the artificial arcs.
    """
    potential, listed, gaining, left = basis.potential, 0, 0, 0
    for node in range(len(potential)):
        potential[node] = potential_of(basis, node)
        if basis.name[node] < PIN:
            carried = basis.room_up[node] if basis.name[node] else basis.room_down[node]
            left = min(left + carried, NO_LIMIT)
    for arc in range(count):
        if arcs.name[arc] == ARTIFICIAL + 1:
            left = min(left + arcs.forward[arc], NO_LIMIT)
        price = arcs.cost[arc] + potential[arcs.tail[arc]] - potential[arcs.head[arc]]
        gain = abs(price) if arcs.two_way[arc] else -price
        if gain >= -margin:
            if arc > listed:
                swap(arcs, arc, listed)
            listed, gaining = listed + 1, gaining + (gain > 0)
    return listed, gaining, left


@kernel
def free_pins(
    arcs: ArcList, count: int, basis: Basis, stages: Array, stage: int, penalty: int
) -> None:
    """Make this stage's pins into artificial arcs. A pin is empty with equal room both ways."""
    for node in range(1, len(stages)):
        if stages[node] == stage and basis.name[node] >> 1 == PIN >> 1:
            excess = (basis.room_down[node] - basis.room_up[node]) >> 1
            lacks, room = excess < 0, basis.room_up[node] + excess
            basis.name[node] = ARTIFICIAL + lacks
            basis.room_up[node] = -excess if lacks else room
            basis.room_down[node] = room if lacks else excess
            basis.offset[node] += penalty if lacks else -penalty
    for arc in range(count):  # a pin that has left the basis is full, and faces back
        if arcs.name[arc] >> 1 == PIN >> 1 and stages[arcs.tail[arc] + arcs.head[arc]] == stage:
            arcs.name[arc], arcs.cost[arc] = ARTIFICIAL + 1, arcs.cost[arc] - penalty
            arcs.forward[arc] >>= 1
