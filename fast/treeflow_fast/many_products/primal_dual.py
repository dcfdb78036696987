"""A primal-dual method, for costs with many ties.

A round has two parts. Dijkstra's search from all deficits moves the potentials until every excess
has a path of tied halves to a deficit. Then push-relabel moves excess along tied halves, for a few
relabels at each node. Every round delivers at least one unit, so the method ends.

Rounds alternate in direction: `sign` 1 moves excesses to deficits, and -1 is its mirror image.
One large excess and many small deficits would take a round for each if searched from their side.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64, u32
from treeflow_fast.compiling.engine import WORK_BUDGET, Engine, kernel
from treeflow_fast.many_products.network import Graph, Network, half_cost
from treeflow_fast.problem import POTENTIAL_ROOM, CostsTooWide

_FAR = 2**62
_NO_LABEL = 2**30
_RELABELS = 3  # a node's label may rise by this much in a round


class _Search(NamedTuple):
    distance: Array
    label: Array  # hops to a deficit
    last_label: Array  # beyond this, a node waits for the next round
    order: Array  # nodes as they were reached; afterwards, the ring of nodes with excess
    slot: Array  # where a node's scan of its halves goes on
    heap_distance: Array
    heap_node: Array


class Outcome(NamedTuple):
    stranded: Array | None  # if no excess can reach a deficit: the excesses' side of the cut
    still_moving: int = 0  # if patience ran out: how far the potentials went in its second half


def imbalance(network: Network) -> int:
    return int(np.abs(network.excess).sum()) // 2


def run_rounds(
    network: Network, graph: Graph, longest_step: int, enough: int, run: Engine, patience: int = 0
) -> Outcome:
    """Run rounds until at most `enough` excess is left, none of it can move, or more than
    `patience` rounds have moved the potentials."""
    nodes, halves = len(network.excess), len(graph.half) + 2
    search = _Search(
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int32),
        np.empty(nodes, np.int32),
        np.empty(nodes + 1, np.uint32),
        np.empty(nodes, np.uint32),
        np.empty(halves, np.int64),
        np.empty(halves, np.uint32),
    )
    sign = 1
    moves: list[int] = []
    while imbalance(network) > enough:
        reached, step = run(_search)(network, graph, search, sign, longest_step)
        active, farthest = run(_reprice)(network, graph, search, sign, reached, step)
        if farthest > POTENTIAL_ROOM:
            raise CostsTooWide
        if not active:
            return Outcome((search.distance > step) == (sign > 0))
        start = 0
        while active:
            start, active = run(_push)(network, graph, search, sign, start, active)
        sign = -sign
        moves += [int(step)] if step else []
        if len(moves) > patience:
            return Outcome(None, sum(moves[patience // 2 :]))
    return Outcome(None)


@kernel
def _search(
    network: Network, graph: Graph, search: _Search, sign: int, longest_step: int
) -> tuple[int, int]:
    """Dijkstra's search back from the deficits, until it has reached every excess.

    Tied halves are followed breadth first. Other finds wait behind the heap until those run out,
    and by then most have been reached anyway. Returns the number of nodes reached, and the
    distance of the last.
    """
    _, room, cost, excess, potential, _, _ = network
    distance, label, _, order, _, heap_distance, heap_node = search
    reached = missing = 0
    for node in range(len(excess)):
        is_deficit = sign * excess[node] < 0
        distance[node], label[node] = 0 if is_deficit else _FAR, 0
        order[u32(reached)] = node
        reached += is_deficit
        missing += sign * excess[node] > 0
    done = current = heaped = found = 0
    inward = int(sign > 0)
    while missing:
        if done == reached:
            for index in range(heaped, found):
                if distance[heap_node[index]] == heap_distance[index]:
                    _sift_up(
                        heap_distance, heap_node, heaped, heap_distance[index], heap_node[index]
                    )
                    heaped += 1
            while heaped and (done == reached or heap_distance[0] == current):
                if distance[heap_node[0]] == heap_distance[0]:
                    current, order[reached] = heap_distance[0], heap_node[0]
                    reached += 1
                heaped -= 1
                _sift_down(heap_distance, heap_node, heaped)
            found = heaped
            if done == reached:
                break
        node = order[u32(done)]
        done += 1
        missing -= sign * excess[node] > 0
        own, hops = potential[node], label[node] + 1
        for slot in range(graph.first[node], graph.first[node + 1]):
            other = graph.head[slot]
            if distance[other] > current:
                half = graph.half[slot]
                through = current - sign * (half_cost(cost, half) + own - potential[other])
                if (
                    (room[half ^ inward] > 0)
                    & (through < distance[other])
                    & (through <= longest_step)
                ):
                    distance[other], label[other] = through, hops
                    if through == current:
                        order[u32(reached)] = other
                        reached += 1
                    else:
                        heap_distance[found], heap_node[found] = through, other
                        found += 1
    return reached, current


@kernel
def _sift_up(keys: Array, nodes: Array, place: int, key: int, node: int) -> None:
    while place and keys[(place - 1) >> 1] > key:
        keys[place], nodes[place] = keys[(place - 1) >> 1], nodes[(place - 1) >> 1]
        place = (place - 1) >> 1
    keys[place], nodes[place] = key, node


@kernel
def _sift_down(keys: Array, nodes: Array, size: int) -> None:
    """Replace the top of a binary heap by the entry at `size`, just past its end."""
    key, node, place = keys[size], nodes[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[place], nodes[place] = keys[child], nodes[child]
        place = child
    keys[place], nodes[place] = key, node


@kernel
def _reprice(
    network: Network, graph: Graph, search: _Search, sign: int, reached: int, step: int
) -> tuple[int, int]:
    """Tie the shortest paths, and line up the excesses that were reached, farthest first.

    Returns their number and the greatest size of a potential.
    """
    distance, label, last_label, order, slot, _, _ = search
    farthest = 0
    for node in range(len(distance)):
        network.potential[node] += sign * (step - min(distance[node], step))
        farthest = max(farthest, abs(network.potential[node]))
        label[node] = label[node] if distance[node] <= step else _NO_LABEL
        last_label[node], slot[node] = label[node] + _RELABELS, graph.first[node]
    active = 0
    for index in range(reached):
        node = order[index]
        order[u32(active)] = node
        active += sign * network.excess[node] > 0
    for index in range(active // 2):
        order[index], order[active - 1 - index] = order[active - 1 - index], order[index]
    return active, farthest


@kernel
def _push(
    network: Network, graph: Graph, search: _Search, sign: int, start: int, active: int
) -> tuple[int, int]:
    """Discharge the `active` nodes from `start` in the ring, first in, first out.

    Returns the new `start` and `active`.
    """
    _, room, cost, excess, potential, _, _ = network
    _, label, last_label, ring, next_slot, _, _ = search
    steps, against = 0, int(sign < 0)
    while active and steps < WORK_BUDGET:
        node = ring[u32(start)]
        start, active = start + 1 if start + 1 < len(ring) else 0, active - 1
        left, own = sign * excess[node], potential[node]
        first, stop = graph.first[node], graph.first[node + 1]
        while left and label[node] < _NO_LABEL:
            hops, resume = label[node], next_slot[node]
            for slot in range(resume, stop):
                other = graph.head[slot]
                if label[other] < hops:
                    half = graph.half[slot]
                    amount = min(left, room[half ^ against])
                    if (amount > 0) & (half_cost(cost, half) + own == potential[other]):
                        room[half] -= sign * amount
                        room[half ^ 1] += sign * amount
                        before = sign * excess[other]
                        excess[other] += sign * amount
                        end = start + active
                        ring[u32(end if end < len(ring) else end - len(ring))] = other
                        active += (before <= 0) & (before + amount > 0)
                        left -= amount
                        if not left:
                            next_slot[node] = slot
                            break
            steps += 1 + i64(next_slot[node] if not left else stop) - i64(resume)
            if left:
                nearest = last_label[node]
                for slot in range(first, stop):
                    other = graph.head[slot]
                    if label[other] < nearest:
                        half = graph.half[slot]
                        tied = half_cost(cost, half) + own == potential[other]
                        nearest = label[other] if tied & (room[half ^ against] > 0) else nearest
                label[node] = nearest + 1 if nearest < last_label[node] else _NO_LABEL
                next_slot[node] = first
                steps += i64(stop) - i64(first)
        excess[node] = sign * left
    return start, active
