"""A dual network simplex on a forest, for costs with few ties.

The basis is a forest of tied arcs. A tree's excess gathers at its root, and its arcs carry
whatever balances the rest, in or out of bounds. A pivot takes a subtree that has an excess to
lose (or a deficit to fill), cuts it off, and moves its potentials until the arcs that become tied
can take all of it: it flips those that fill up and hangs the subtree on the last.

A forest, unlike a spanning tree, can start from any potentials, so a good guess is kept. Small
subtrees with large violations go first, which leaves little for the large, costly ones.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.common.selection import Offers, new_offers, take_cheapest
from treeflow_fast.compiling.casts import f32, i64, u32
from treeflow_fast.compiling.engine import WORK_BUDGET, Engine, kernel
from treeflow_fast.many_products.network import Graph, Network, half_cost, half_to_hub
from treeflow_fast.problem import POTENTIAL_ROOM, CostsTooWide

NONE = 2**32 - 1
_RANKS = 64
_BATCH = 512  # slots
_NOT_QUEUED, _PARKED = _RANKS, -1
_RUNNING, _DONE, _OVERFLOW, _MOVED, _UNMOVED = range(5)


class Forest(NamedTuple):
    """For each node. A root has the rooms -excess and excess, so any excess is a violation."""

    above: Array
    half_up: Array  # from the node to the one above
    size: Array  # of its subtree
    room_up: Array  # negative when out of bounds
    room_down: Array


class _Queue(NamedTuple):
    """Violations in circular lists by rank. Entries past the nodes are the lists' heads."""

    rank: Array
    following: Array
    previous: Array
    lowest: Array  # one cell: no list below it has an entry


class _Scratch(NamedTuple):
    members: Array  # the subtree being moved
    is_member: Array
    stranded: Array  # nodes of subtrees that found no arc to hang on
    slots: Array
    offers: Offers


class Outcome(NamedTuple):
    stranded: Array | None  # marks the nodes that need more arcs
    stalled: bool


def first_forest(network: Network, run: Engine) -> Forest:
    """The forest of the tied tree arcs."""
    nodes = len(network.excess)
    forest = Forest(*np.empty((3, nodes), np.uint32), *np.empty((2, nodes), np.int64))
    run(_take_tied_tree_arcs)(network, forest)
    return forest


def pivot_until_balanced(
    network: Network, graph: Graph, forest: Forest, longest_step: int, patience: int, run: Engine
) -> Outcome:
    """Pivot until no violation is left, or until soon after a subtree is stranded.

    A pivot that moves potentials raises the dual objective, so there are finitely many. The method
    stalls, and stops, once the others have taken `patience` more steps than those.
    """
    nodes = len(network.excess)
    ring = np.arange(nodes + _RANKS, dtype=np.uint32)
    queue = _Queue(np.full(nodes, _NOT_QUEUED, np.int8), ring, ring.copy(), np.zeros(1, np.int64))
    is_member, stranded = np.zeros((2, nodes), np.bool_)
    scratch = _Scratch(
        np.zeros(nodes + 1, np.uint32),
        is_member,
        stranded,
        np.empty(len(graph.half) + 8, np.uint32),
        new_offers(len(graph.half) + 1),
    )
    run(_load_forest)(network, forest, queue, scratch.members)
    state = _RUNNING
    grace = 2 * len(graph.half)
    while state == _RUNNING and patience >= 0 and grace > 0:
        budget = min(WORK_BUDGET, len(graph.half) + 100)
        state, steps, idle = run(_pivot_many)(
            network, graph, forest, queue, scratch, longest_step, budget
        )
        patience += steps - 2 * idle
        grace -= steps * bool(stranded.any())
    if state == _OVERFLOW:
        raise CostsTooWide
    run(_unload_forest)(network, forest)
    return Outcome(
        scratch.stranded if scratch.stranded.any() else None,
        stalled=state == _RUNNING and patience < 0,
    )


@kernel
def _take_tied_tree_arcs(network: Network, forest: Forest) -> None:
    forest.above[0] = forest.half_up[0] = NONE
    for node in range(1, len(network.excess)):
        half = half_to_hub(network, node)
        above = i64(network.head[half])
        tied = network.potential[node] == network.potential[above]
        has_width = network.room[half] + network.room[half ^ 1] > 0
        forest.above[node], forest.half_up[node] = (
            (above, half) if tied & has_width else (NONE, NONE)
        )


@kernel
def _load_forest(network: Network, forest: Forest, queue: _Queue, waiting: Array) -> None:
    """Pass all excess to the roots, size the subtrees and queue the violations, in O(nodes).

    `waiting` starts at 0 and counts a node's unfinished children.
    """
    above, half_up, size, room_up, room_down = forest
    excess = network.excess
    for node in range(len(above)):
        size[node] = 1
        if above[node] != NONE:
            waiting[above[node]] += 1
    for turn in range(len(above)):
        node = u32(len(above) - 1 - turn)
        while not waiting[node]:
            waiting[node] = NONE
            amount, excess[node], parent = excess[node], 0, above[node]
            room_up[node], room_down[node] = -amount, amount
            if parent != NONE:
                room_up[node] += network.room[half_up[node]]
                room_down[node] += network.room[half_up[node] ^ 1]
            _notice(forest, queue, node)
            if parent == NONE:
                break
            excess[parent] += amount
            size[parent] += size[node]
            waiting[parent] -= 1
            node = parent


@kernel
def _unload_forest(network: Network, forest: Forest) -> None:
    for node in range(len(forest.above)):
        if forest.above[node] == NONE:
            network.excess[node] = forest.room_down[node]
        else:
            half = forest.half_up[node]
            network.room[half], network.room[half ^ 1] = (
                forest.room_up[node],
                forest.room_down[node],
            )


@kernel
def _rank(forest: Forest, node: int) -> int:
    """log₂(size / violation), read from a float's exponent. Lower ranks pivot first."""
    violation = -min(forest.room_up[node], forest.room_down[node])
    bits = f32(f32(forest.size[node]) / f32(violation)).view(np.int32)
    return min(max((int(bits) >> 23) - 88, 0), _RANKS - 1)


@kernel
def _notice(forest: Forest, queue: _Queue, node: int) -> None:
    """Queue a node if it is violated, or move it forward. Moving back waits until its turn."""
    if (forest.room_up[node] | forest.room_down[node]) < 0:
        rank = _rank(forest, node)
        if rank < queue.rank[node]:
            _unqueue(queue, node)
            first = u32(len(queue.rank) + rank)
            queue.following[node], queue.previous[node] = queue.following[first], first
            queue.previous[queue.following[first]] = node
            queue.following[first], queue.rank[node] = node, rank
            queue.lowest[0] = min(queue.lowest[0], rank)


@kernel
def _unqueue(queue: _Queue, node: int) -> None:
    if queue.rank[node] != _NOT_QUEUED:
        queue.following[queue.previous[node]] = queue.following[node]
        queue.previous[queue.following[node]] = queue.previous[node]
        queue.rank[node] = _NOT_QUEUED


@kernel
def _pivot_many(
    network: Network,
    graph: Graph,
    forest: Forest,
    queue: _Queue,
    scratch: _Scratch,
    longest_step: int,
    budget: int,
) -> tuple[int, int, int]:
    """Returns the state, the steps taken, and those of them that moved no potential."""
    steps = idle = 0
    while steps < budget:
        rank = queue.lowest[0]
        if rank == _RANKS:
            return _DONE, steps, idle
        node = queue.following[len(queue.rank) + rank]
        if node >= len(queue.rank):
            queue.lowest[0] += 1
            continue
        _unqueue(queue, node)
        if (forest.room_up[node] | forest.room_down[node]) >= 0:
            continue
        if _rank(forest, node) > rank:
            _notice(forest, queue, node)
        elif not _move_root_if_lopsided(forest, queue, node):
            spent, result = _pivot(network, graph, forest, queue, scratch, node, longest_step)
            steps += spent
            idle += spent * (result == _UNMOVED)
            if result == _OVERFLOW:
                return _OVERFLOW, steps, idle
    return _RUNNING, steps, idle


@kernel
def _move_root_if_lopsided(forest: Forest, queue: _Queue, node: int) -> bool:
    """Make `node` the root if its subtree is most of its tree, so that the smaller part moves."""
    if forest.above[node] == NONE or forest.size[node] <= 16:
        return False
    root = forest.above[node]
    while forest.above[root] != NONE:
        root = forest.above[root]
    if 2 * forest.size[node] <= forest.size[root]:
        return False
    _hang(
        forest,
        queue,
        node,
        u32(NONE),
        u32(NONE),
        0,
        0,
        forest.room_down[root],
        forest.size[root],
    )
    return True


@kernel
def _pivot(
    network: Network,
    graph: Graph,
    forest: Forest,
    queue: _Queue,
    scratch: _Scratch,
    top: int,
    longest_step: int,
) -> tuple[int, int]:
    """Mend the violation at `top`. Returns the steps taken, and how the potentials fared.

    `sign` is 1 when the subtree must send more out, and -1 when it must take more in.
    """
    head, room, potential = network.head, network.room, network.potential
    sign = 1 if forest.room_up[top] < 0 else -1
    violation = -min(forest.room_up[top], forest.room_down[top])
    size, parent = i64(forest.size[top]), forest.above[top]
    steps = 0
    if parent != NONE:  # its arc leaves the forest at the bound that it broke
        half = forest.half_up[top]
        room[half] = forest.room_up[top] + sign * violation
        room[half ^ 1] = forest.room_down[top] - sign * violation
        forest.above[top] = forest.half_up[top] = NONE
        forest.room_up[top], forest.room_down[top] = -sign * violation, sign * violation
        steps += _pass_to_root(forest, queue, parent, -sign * violation, -size)
    count, scanned = _list_members(network, graph, forest, scratch, top, int(sign < 0))
    count = _price_exits(network, scratch, count, sign, violation, longest_step)
    for index in range(size):
        scratch.is_member[scratch.members[index]] = False
    offers = scratch.offers
    last, rest, selected = take_cheapest(offers, 0, count, violation)
    steps += scanned + selected
    if last == count:
        for index in range(size):
            scratch.stranded[scratch.members[index]] = True
        queue.rank[top] = _PARKED
        return steps, _UNMOVED
    step, farthest = offers.cost[last], 0
    for index in range(size):
        potential[scratch.members[index]] -= sign * step
        farthest = max(farthest, abs(potential[scratch.members[index]]))
    for index in range(last):
        half, amount = offers.owner[index], sign * offers.amount[index]
        room[half] -= amount
        room[half ^ 1] += amount
        steps += _pass_to_root(forest, queue, head[half], amount, 0)
        steps += _pass_to_root(forest, queue, head[half ^ 1], -amount, 0)
    half = offers.owner[last]
    steps += _hang(
        forest,
        queue,
        head[half ^ 1],
        head[half],
        half,
        room[half],
        room[half ^ 1],
        sign * rest,
        size,
    )
    steps += _pass_to_root(forest, queue, head[half], sign * rest, size)
    return steps, _OVERFLOW if farthest > POTENTIAL_ROOM else _MOVED if step else _UNMOVED


@kernel
def _list_members(
    network: Network, graph: Graph, forest: Forest, scratch: _Scratch, root: int, against: int
) -> tuple[int, int]:
    """List and mark a tree's members, and offer the slots of their halves that have room.

    Returns the numbers of offers and of slots. This is where large pivots spend their time, waiting
    for memory. So each level first lists its slots and then scans them in one loop that writes
    first and counts after: with no branch to mispredict, many loads are under way at once.
    """
    members, is_member, _, slots, offers = scratch
    members[0] = root
    done, found, count, steps = 0, 1, 0, 0
    while done < found:
        listed = 0
        while done < found and listed < _BATCH:
            node = members[u32(done)]
            is_member[node] = True
            first, degree = (
                graph.first[node],
                i64(graph.first[node + 1]) - i64(graph.first[node]),
            )
            for index in range(8):
                slots[u32(listed) + u32(index)] = first + index
            for index in range(8, degree):
                slots[u32(listed + index)] = first + index
            listed, done = listed + degree, done + 1
        for index in range(listed):
            slot = slots[index]
            half, other = graph.half[slot], graph.head[slot]
            members[u32(found)] = other
            found += forest.half_up[other] == half ^ 1
            offers.owner[u32(count)] = half
            count += (network.room[half ^ against] > 0) & (not is_member[other])
        steps += listed
    return count, steps + found


@kernel
def _price_exits(
    network: Network, scratch: _Scratch, count: int, sign: int, violation: int, longest_step: int
) -> int:
    """Keep the offers that leave the tree, each at the move of potentials that ties its half.

    One that can take the whole violation rules out all that are dearer. Returns how many are kept.
    """
    head, room, cost, _, potential, _, _ = network
    offers, kept, against = scratch.offers, 0, int(sign < 0)
    for index in range(count):
        half = offers.owner[index]
        step = sign * (half_cost(cost, half) + potential[head[half ^ 1]] - potential[head[half]])
        if (step <= longest_step) & (not scratch.is_member[head[half]]):
            place, amount = u32(kept), room[half ^ against]
            offers.cost[place], offers.amount[place], offers.owner[place] = step, amount, half
            kept += 1
            longest_step = step - 1 if amount >= violation else longest_step
    return kept


@kernel
def _pass_to_root(forest: Forest, queue: _Queue, node: int, amount: int, grown: int) -> int:
    """Send `amount` from a node up to its root, and add `grown` to the sizes on the way."""
    steps = 0
    while node != NONE:
        forest.room_up[node] -= amount
        forest.room_down[node] += amount
        forest.size[node] = i64(forest.size[node]) + grown
        _notice(forest, queue, node)
        node = forest.above[node]
        steps += 1
    return steps


@kernel
def _hang(
    forest: Forest,
    queue: _Queue,
    node: int,
    parent: int,
    half: int,
    ahead: int,
    behind: int,
    excess: int,
    size: int,
) -> int:
    """Turn a tree of this `size` so that it hangs by `node` from `parent`, through `half`.

    The root's `excess` runs down the turned path and out through the half, whose rooms are
    `ahead` and `behind`.
    """
    above, half_up, sizes, room_up, room_down = forest
    steps = below = 0
    while node != NONE:
        next_node, next_half = above[node], u32(half_up[node] ^ 1)
        next_ahead, next_behind, next_below = room_down[node], room_up[node], i64(sizes[node])
        above[node], half_up[node], sizes[node] = parent, half, i64(size) - below
        room_up[node], room_down[node] = ahead - excess, behind + excess
        _notice(forest, queue, node)
        parent, node, half = node, next_node, next_half
        ahead, behind, below = next_ahead, next_behind, next_below
        steps += 1
    return steps
