"""Pricing and pivots.

Every node can always send more flow up to the root (the basis is "strongly feasible"), so pivots
never cycle. No flow passes its arc's own room, so none can overflow.
"""

from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import kernel
from treeflow_fast.many_products.simplex.arcs import ARTIFICIAL, ArcList, set_arc, turn
from treeflow_fast.many_products.simplex.basis import (
    PART_ROOM,
    Basis,
    link,
    pass_down,
    potential_of,
    regroup,
    unlink,
)
from treeflow_fast.many_products.tuning import RECENT, SHORTEST_BLOCK, SLOW, STEPS_PER_ARC
from treeflow_fast.problem import NO_LIMIT

PAUSED, SLOWED, EXHAUSTED, OVERFLOW = range(4)
_PIVOT_STEPS = 80  # the fixed part of a pivot takes as long as pricing this many arcs


@kernel
def pivot_many(
    arcs: ArcList, count: int, basis: Basis, cursor: int, inexact: bool, budget: int
) -> tuple[int, int, int]:
    """Pivot among the first `count` arcs for about `budget` steps, pricing from `cursor` on.

    Returns the state, the new cursor and the steps taken.
    """
    steps = idle = bits = recent = 0  # `recent` is about the sum of the recent pivots' steps
    patience = most_patience = count + SLOW if inexact else NO_LIMIT
    while steps < budget and idle < count and patience > 0:
        end = min(cursor + SHORTEST_BLOCK + recent // (RECENT * STEPS_PER_ARC), count)
        entering = _best_arc(arcs, basis, cursor, end)
        steps, idle, patience = steps + end - cursor, idle + end - cursor, patience - end + cursor
        cursor = end if end < count else 0
        if entering >= 0:
            taken, bits = _pivot(arcs, basis, entering)
            if bits >= PART_ROOM:
                return OVERFLOW, cursor, steps
            steps, idle = steps + taken + _PIVOT_STEPS, 0
            recent += taken - recent // RECENT
            patience = min(patience + SLOW, most_patience)
    return EXHAUSTED if idle >= count else PAUSED if patience > 0 else SLOWED, cursor, steps


@kernel
def _best_arc(arcs: ArcList, basis: Basis, start: int, stop: int) -> int:
    """The arc that gains most for each unit, turned to face that gain; -1 if none gains.

    Among ties it takes one whose ends lie high in the basis, which keeps the cycles short.
    """
    best, best_gain, best_height, backwards = -1, 1, 0, False
    for arc in range(start, stop):
        tail, head = arcs.tail[arc], arcs.head[arc]
        price = arcs.cost[arc] + potential_of(basis, tail) - potential_of(basis, head)
        gain = max(-price, price & arcs.two_way[arc])
        if gain >= best_gain:
            height = i64(basis.size[basis.anchor[tail]]) * i64(basis.size[basis.anchor[head]])
            if gain > best_gain or height > best_height:
                best, best_gain, best_height, backwards = arc, gain, height, price > 0
    if backwards:
        turn(arcs, best)
    return best


@kernel
def _pivot(arcs: ArcList, basis: Basis, entering: int) -> tuple[int, int]:
    """Send flow through an arc and round its cycle, and swap it for the arc that fills up.

    Of several that fill up, the last from the cycle's top leaves. Returns the steps taken, and a
    number as large as any new part of a potential.
    """
    parent, size, name, _, _, _, path, _, room_up, room_down, offset, _, potential, light = basis
    tail, head = i64(arcs.tail[entering]), i64(arcs.head[entering])
    # The flow runs down through path[:down] to the tail, and from the head up through path[up:].
    down, up = 0, len(path)
    least_down, least_up, full_down, full_up = arcs.forward[entering], 2 * NO_LIMIT, -1, -1
    one, other = tail, head
    while one != other:
        if size[one] < size[other]:
            full_down = down if room_down[one] < least_down else full_down
            path[down], least_down = one, min(room_down[one], least_down)
            one, down = i64(parent[one]), down + 1
        else:
            up -= 1
            full_up = up if room_up[other] <= least_up else full_up
            path[up], least_up = other, min(room_up[other], least_up)
            other = i64(parent[other])
    amount, steps = min(least_down, least_up), 2 * (down + len(path) - up)
    if amount:
        _send_up(basis, 0, down, -amount)
        _send_up(basis, up, len(path), amount)
    label, cost = i64(arcs.name[entering]), arcs.cost[entering]
    forward, backward = arcs.forward[entering] - amount, arcs.backward[entering] + amount
    if least_up <= least_down:
        top, low, above = i64(path[full_up]), head, tail
        label, cost, forward, backward = label ^ 1, -cost, backward, forward
        shrinking, growing = (up, full_up), (0, down)
        set_arc(arcs, entering, parent[top], top, name[top] ^ 1, offset[top], room_down[top], 0)
    elif full_down >= 0:
        top, low, above = i64(path[full_down]), tail, head
        shrinking, growing = (full_down + 1, down), (up, len(path))
        set_arc(arcs, entering, top, parent[top], name[top], -offset[top], room_up[top], 0)
    else:  # it fills up itself
        set_arc(arcs, entering, head, tail, label ^ 1, -cost, backward, 0)
        top, low, above, shrinking, growing = 0, 0, 0, (0, 0), (0, 0)
    if arcs.name[entering] == ARTIFICIAL:  # once empty it never returns, so it becomes a free loop
        arcs.tail[entering] = arcs.head[entering] = arcs.cost[entering] = 0
    if not top:
        return steps, 0
    moved, old_parent = i64(size[top]), i64(parent[top])
    for index in range(growing[0], growing[1]):
        size[path[index]] += moved
    for index in range(shrinking[0], shrinking[1]):
        size[path[index]] -= moved
    turned, bits = _hang(basis, top, low, above, label, -cost, forward, backward), 0
    for node, new_parents in ((top, turned), (old_parent, 0)):
        visited, more = regroup(basis, node, new_parents)
        steps, bits = steps + visited, bits | more
    if moved > light:
        potential[low] = potential[above] + offset[low]
        visited, more = pass_down(basis, low, True, potential)
        steps, bits = steps + visited, bits | more
    return steps, bits


@kernel
def _send_up(basis: Basis, start: int, stop: int, amount: int) -> None:
    for index in range(start, stop):
        basis.room_up[basis.scratch[index]] -= amount
        basis.room_down[basis.scratch[index]] += amount


@kernel
def _hang(
    basis: Basis, top: int, node: int, above: int, label: int, gap: int, up: int, down: int
) -> int:
    """Turn the subtree of `top` round, to hang by `node` from `above`, through an arc with this
    name, offset and rooms. Returns how many nodes get new parents."""
    parent, size, name, _, _, _, _, _, room_up, room_down, offset, _, _, _ = basis
    moved, below, turned = i64(size[top]), 0, 0
    while above != top:
        unlink(basis, node)
        old_parent = i64(parent[node])
        name[node], label = label, i64(name[node] ^ 1)
        offset[node], gap = gap, -offset[node]
        room_up[node], room_down[node], up, down = up, down, room_down[node], room_up[node]
        parent[node], size[node], below = above, moved - below, i64(size[node])
        link(basis, node)
        above, node, turned = node, old_parent, turned + 1
    return turned
