"""A primal network simplex that starts from any flows and any potentials.

The basis is a spanning tree with node 0 at its root. It starts as a forest of the arcs that the
given potentials tie. Each tree of that forest hangs from node 0 by an *artificial* arc, which
carries its excess at the given potential plus a *penalty*. While the penalty is small, potentials
stay near the given ones and the trees stay small, so pivots are few and cheap. The caller raises it
until no artificial arc carries anything.

Every node can always send more flow up to the root ("strongly feasible"), so pivots never cycle.
Each arc is a pair of *halves*: 2·arc points along it and 2·arc + 1 against it.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import WORK_BUDGET, Engine, kernel
from treeflow_fast.problem import NO_LIMIT, POTENTIAL_ROOM, CostsTooWide

_PAUSED, _OPTIMAL, _SLOWED, _OVERFLOW = range(4)
_SHORTEST_BLOCK = 16
_PLANTED = 2**32 - 1
_ARTIFICIAL, UNNAMED, FIRST_NAME = 0, 2, 4


class Arcs(NamedTuple):
    """The arcs outside the basis. Each is turned so that it has room ahead."""

    tail: Array
    head: Array
    cost: Array
    ahead: Array  # how much more it can carry
    behind: Array  # how much less
    two_way: Array  # all bits set if it has room behind too
    name: Array  # even as given, and odd once turned


class Basis(NamedTuple):
    """For each node, and the arc from it up to its parent.

    Most nodes are leaves of the basis, and a pivot does not visit those: their
    potentials are read from their parents'. Only the others are in the lists of children."""

    parent: Array
    size: Array  # of its subtree
    name: Array
    child: Array  # its first child that has children, or 0
    following: Array  # among those
    previous: Array
    queue: Array  # scratch
    room_up: Array
    room_down: Array
    offset: Array  # its potential minus its parent's
    potential: Array  # a leaf's is stale while pivots run


class Simplex:
    def __init__(self, nodes: int, capacity: int, run: Engine) -> None:
        self.run, self.count, size = run, 0, nodes + capacity
        tail, head, name = np.empty((3, size), np.uint32)
        cost, ahead, behind = np.empty((3, size), np.int64)
        self.arcs = Arcs(tail, head, cost, ahead, behind, np.empty(size, np.int8), name)
        self.basis = Basis(*np.zeros((7, nodes + 1), np.uint32), *np.zeros((4, nodes), np.int64))
        self.potential = self.basis.potential

    def plant(self, excess: Array) -> None:
        """Build the first basis, from `potential` and each node's inflow minus its outflow."""
        self.run(_plant)(self.arcs, self.basis, self.count, excess)

    def improve(self, added_penalty: int, few: int) -> tuple[int, bool]:
        """Raise the penalty, and pivot to the optimum. Returns the flow on the artificial arcs."""
        self.count = self.run(_tidy)(self.arcs, self.basis, self.count, added_penalty)
        state, cursor = _PAUSED, 0
        while state == _PAUSED:
            state, cursor, left = self.run(_pivot_many)(
                self.arcs, self.basis, self.count, cursor, few, WORK_BUDGET + 8 * self.count
            )
        if state == _OVERFLOW:
            raise CostsTooWide
        return left, state == _OPTIMAL


@kernel
def set_arc(
    arcs: Arcs, arc: int, tail: int, head: int, cost: int, ahead: int, behind: int, name: int
) -> None:
    arcs.tail[arc], arcs.head[arc], arcs.cost[arc], arcs.name[arc] = tail, head, cost, name
    arcs.ahead[arc], arcs.behind[arc], arcs.two_way[arc] = ahead, behind, -int(behind > 0)


@kernel
def _turn(arcs: Arcs, arc: int) -> None:
    tail, head, cost, ahead, behind, _, name = arcs
    set_arc(arcs, arc, head[arc], tail[arc], -cost[arc], behind[arc], ahead[arc], name[arc] ^ 1)


@kernel
def _link(basis: Basis, node: int) -> None:
    """Enter a node in its parent's list. Entry 0 of `previous` takes the writes meant for none."""
    parent = basis.parent[node]
    basis.following[node], basis.previous[node] = basis.child[parent], 0
    basis.previous[basis.child[parent]] = node
    basis.child[parent] = node


@kernel
def _unlink(basis: Basis, node: int) -> None:
    before, after = basis.previous[node], basis.following[node]
    basis.previous[after] = before
    if before:
        basis.following[before] = after
    else:
        basis.child[basis.parent[node]] = after


@kernel
def _leader(group: Array, node: int) -> int:
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node


@kernel
def _plant(arcs: Arcs, basis: Basis, count: int, excess: Array) -> None:
    """Choose a forest of tied arcs, and peel it from its leaves, passing each excess on as far as
    there is room."""
    tail, head, cost, ahead, behind, _, _ = arcs
    parent, size, name, _, _, _, degree, room_up, room_down, offset, potential = basis
    nodes, group, imbalance = len(potential), parent, 1
    for node in range(nodes):
        group[node], size[node] = node, 1
        imbalance = min(imbalance + abs(excess[node]), NO_LIMIT)
    # Until a node is peeled, `name` is the exclusive or of its arcs in the forest.
    for arc in range(count):
        one, other = tail[arc], head[arc]
        if cost[arc] + potential[one] == potential[other]:
            leader, other_leader = _leader(group, one), _leader(group, other)
            if leader != other_leader:
                group[max(leader, other_leader)] = min(leader, other_leader)
                name[one], degree[one] = name[one] ^ arc, degree[one] + 1
                name[other], degree[other] = name[other] ^ arc, degree[other] + 1
    for turn in range(1, nodes):
        node = nodes - turn
        while node and degree[node] <= 1:
            arc, above, hangs = i64(name[node]), 0, False
            if degree[node]:
                if tail[arc] != node:
                    _turn(arcs, arc)
                above = i64(head[arc])
                name[above], degree[above] = name[above] ^ arc, degree[above] - 1
                amount = max(min(excess[node], ahead[arc]), -behind[arc])
                ahead[arc], behind[arc] = ahead[arc] - amount, behind[arc] + amount
                excess[node], excess[above] = excess[node] - amount, excess[above] + amount
                hangs = excess[node] == 0 and ahead[arc] > 0
            if hangs:
                parent[node], name[node], offset[node] = above, arcs.name[arc], -cost[arc]
                room_up[node], room_down[node] = ahead[arc], behind[arc]
                ahead[arc] = behind[arc] = 0
            else:
                lacks = excess[node] < 0
                parent[node], name[node], offset[node] = 0, _ARTIFICIAL + lacks, potential[node]
                room_up[node] = -excess[node] if lacks else imbalance
                room_down[node] = imbalance if lacks else excess[node]
            degree[node] = _PLANTED
            size[parent[node]] += size[node]
            if size[node] > 1:
                _link(basis, node)
            node = above
    name[0] = UNNAMED


@kernel
def _tidy(arcs: Arcs, basis: Basis, count: int, added_penalty: int) -> int:
    """Raise the penalty, drop the arcs that are done with, and turn the others to face their room.

    Returns how many are kept.
    """
    tail, head, cost, ahead, behind, _, name = arcs
    for node in range(len(basis.offset)):
        if basis.name[node] < UNNAMED:
            basis.offset[node] += added_penalty if basis.name[node] else -added_penalty
    kept = 0
    for arc in range(count):
        set_arc(arcs, kept, tail[arc], head[arc], cost[arc], ahead[arc], behind[arc], name[arc])
        if ahead[kept] == 0:
            _turn(arcs, kept)
        if name[kept] == _ARTIFICIAL + 1:
            cost[kept] -= added_penalty
        kept += (ahead[kept] > 0) & (name[kept] != _ARTIFICIAL)
    return kept


@kernel
def _set_potentials(basis: Basis, top: int) -> tuple[int, int]:
    """Recompute the potentials of the nodes with children, in the subtree of one such.

    Returns their number, and a number as large as the greatest size of a potential.
    """
    parent, _, _, child, following, _, queue, _, _, offset, potential = basis
    own = potential[top] = potential[parent[top]] + offset[top]
    queue[0] = child[top]
    done, found, bits = 0, int(child[top] > 0), abs(own)
    while done < found:  # write first and count after, so that there is no branch to mispredict
        node = queue[done]
        after, below = following[node], child[node]
        own = potential[node] = potential[parent[node]] + offset[node]
        done, bits = done + 1, bits | abs(own)
        queue[found] = after
        found += after > 0
        queue[found] = below
        found += below > 0
    return done, bits


@kernel
def _pivot_many(
    arcs: Arcs, basis: Basis, count: int, cursor: int, few: int, budget: int
) -> tuple[int, int, int]:
    """Pivot on the best arc of each block, from `cursor` on, for about `budget` steps.

    Returns the state, the new cursor, and the flow on the artificial arcs.
    """
    tail, head, cost, ahead, _, two_way, name = arcs
    parent, offset, potential = basis.parent, basis.offset, basis.potential
    _, bits = _set_potentials(basis, 0)
    idle = effort = 0
    credit = count
    while budget > 0 and idle < count and bits < POTENTIAL_ROOM and (credit > 0 or not few):
        end = min(cursor + _SHORTEST_BLOCK + (effort >> 6), count)
        best = entering = 0
        for arc in range(cursor, end):
            one, other = tail[arc], head[arc]
            gain = (potential[parent[other]] + offset[other]) - cost[arc]
            gain -= potential[parent[one]] + offset[one]
            gain = max(gain, -gain & two_way[arc])
            entering = arc if gain > best else entering
            best = max(best, gain)
        budget, idle, credit = (
            budget - (end - cursor),
            idle + (end - cursor),
            credit - (end - cursor),
        )
        if best:
            one, other = tail[entering], head[entering]
            rises = cost[entering] + potential[parent[one]] + offset[one]
            if rises > potential[parent[other]] + offset[other]:
                _turn(arcs, entering)
            steps, bits = _pivot(arcs, basis, entering)
            budget, idle, effort = budget - steps, 0, effort + steps - (effort >> 4)
            credit = min(credit + few, count)
        cursor = end if end < count else 0
    left = 0
    for node in range(len(potential)):
        potential[node] = potential[parent[node]] + offset[node]
        carried = basis.room_up[node] if basis.name[node] else basis.room_down[node]
        left = min(left + carried * (basis.name[node] < UNNAMED), NO_LIMIT)
    for arc in range(count):
        left = min(left + ahead[arc] * (name[arc] == _ARTIFICIAL + 1), NO_LIMIT)
    state = (
        _OVERFLOW
        if bits >= POTENTIAL_ROOM
        else _OPTIMAL
        if idle >= count
        else _PAUSED
        if budget <= 0
        else _SLOWED
    )
    return state, cursor, left


@kernel
def _pivot(arcs: Arcs, basis: Basis, entering: int) -> tuple[int, int]:
    """Send flow through an arc and round its cycle, and swap it for the arc that fills up.

    Of several that fill up, the last from the cycle's top leaves. Returns the steps taken, and a
    number as large as any new potential.
    """
    parent, size, name, _, _, _, path, room_up, room_down, offset, potential = basis
    source, target = i64(arcs.tail[entering]), i64(arcs.head[entering])
    # `path` lists the nodes above the source from its start, and above the target from its end.
    down, up, last = 0, len(path) - 1, len(path) - 1
    least_down, least_up, full_down, full_up = arcs.ahead[entering], 2 * NO_LIMIT, -1, -1
    one, other = source, target
    while one != other:
        if size[one] < size[other]:
            full_down = down if room_down[one] < least_down else full_down
            path[down], least_down = one, min(room_down[one], least_down)
            one, down = i64(parent[one]), down + 1
        else:
            full_up = up if room_up[other] <= least_up else full_up
            path[up], least_up = other, min(room_up[other], least_up)
            other, up = i64(parent[other]), up - 1
    amount, steps = min(least_down, least_up), down + last - up
    ahead, behind = arcs.ahead[entering] - amount, arcs.behind[entering] + amount
    if amount:
        for index in range(down):
            room_up[path[index]] += amount
            room_down[path[index]] -= amount
        for index in range(up + 1, last + 1):
            room_up[path[index]] -= amount
            room_down[path[index]] += amount
    # The subtree below the leaving arc turns round, to hang by `node` from `above`.
    label, gap = i64(arcs.name[entering]), -arcs.cost[entering]
    if least_up <= least_down:
        top, node, above = i64(path[full_up]), target, source
        label, gap, ahead, behind = label ^ 1, -gap, behind, ahead
        shrinking, growing = (up + 1, full_up), (0, down)
        set_arc(arcs, entering, parent[top], top, offset[top], room_down[top], 0, name[top] ^ 1)
    elif full_down >= 0:
        top, node, above = i64(path[full_down]), source, target
        shrinking, growing = (full_down + 1, down), (up + 1, last + 1)
        set_arc(arcs, entering, top, parent[top], -offset[top], room_up[top], 0, name[top])
    else:
        set_arc(arcs, entering, target, source, gap, behind, 0, label ^ 1)
        return steps, 0
    if arcs.name[entering] == _ARTIFICIAL:
        arcs.cost[entering] = 2 * NO_LIMIT
    low, moved, old_parent = node, i64(size[top]), parent[top]
    if size[above] == 1:
        potential[above] = potential[parent[above]] + offset[above]
        _link(basis, above)
    for index in range(growing[0], growing[1]):
        size[path[index]] += moved
    for index in range(shrinking[0], shrinking[1]):
        size[path[index]] -= moved
    below = 0
    while above != top:
        if size[node] > 1:
            _unlink(basis, node)
        following = i64(parent[node])
        name[node], label = label, i64(name[node] ^ 1)
        offset[node], gap = gap, -offset[node]
        room_up[node], room_down[node], ahead, behind = (
            ahead,
            behind,
            room_down[node],
            room_up[node],
        )
        parent[node], size[node], below = above, moved - below, i64(size[node])
        if size[node] > 1:
            _link(basis, node)
        above, node = node, following
    if size[old_parent] == 1:
        _unlink(basis, old_parent)
    if moved == 1:
        return steps, 0
    visited, bits = _set_potentials(basis, low)
    return steps + visited, bits
