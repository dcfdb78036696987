"""A plain network simplex in Python's integers. It starts at once, and is quick when small.

It only steers the search. No verdict rests on it.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple


class PivotArc(NamedTuple):
    tail: int
    head: int
    lower: int
    upper: int
    cost: int


class Outcome(NamedTuple):
    flow: list[int]
    shortfall: int  # the units that find no way; 0 if the flow is a circulation
    # The least spread that proves the optimum. With a shortfall, 0 and 1 for the sides of a cut.
    potential: list[int]
    longest_path: int  # in arcs, of the shortest paths that set the potentials
    pivots: int
    idle_pivots: int  # those that moved no flow


def circulate(size: int, arcs: list[PivotArc]) -> Outcome:
    """The cheapest circulation among `size` vertices. No arc's bounds may cross."""
    basis, pivots, idle = _SpanningTree(size, arcs), 0, 0
    for entering in basis.entering_arcs():
        pivots += 1
        idle += not basis.pivot(entering)
    flow = [arc.lower + more for arc, more in zip(arcs, basis.flow, strict=False)]
    if shortfall := sum(basis.flow[len(arcs) :]) // 2:
        return Outcome(flow, shortfall, [int(p > 0) for p in basis.potential], 0, pivots, idle)
    return Outcome(flow, 0, *_shortest_paths(size, arcs, flow), pivots, idle)


class _SpanningTree:
    """A strongly feasible spanning tree. At first each vertex hangs on a dear artificial arc."""

    def __init__(self, size: int, arcs: list[PivotArc]) -> None:
        excess = [0] * size
        for tail, head, lower, _, _ in arcs:
            excess[tail] -= lower
            excess[head] += lower
        dear, vast = 1 + sum(abs(arc.cost) for arc in arcs), 1 + sum(arc.upper for arc in arcs)
        self.ends = [(arc.tail, arc.head, arc.cost) for arc in arcs]
        self.ends += [(v, size, dear) if x >= 0 else (size, v, dear) for v, x in enumerate(excess)]
        self.room = [arc.upper - arc.lower for arc in arcs] + [vast] * size
        self.flow = [0] * len(arcs) + [abs(x) for x in excess]
        self.potential = [-dear if x >= 0 else dear for x in excess] + [0]
        self.above, self.depth = [size] * size + [-1], [1] * size + [0]
        self.link = list(range(len(arcs), len(arcs) + size))
        self.below: list[set[int]] = [*(set() for _ in range(size)), set(range(size))]
        self.movable = [(arc, *self.ends[arc]) for arc, room in enumerate(self.room) if room]

    def entering_arcs(self) -> Iterator[int]:
        """Each pass offers the arcs that gain, the best first, for as long as they still do."""
        flow, potential = self.flow, self.potential
        while gains := [
            (-abs(reduced), arc, tail, head, cost)
            for arc, tail, head, cost in self.movable
            if (reduced := cost + potential[tail] - potential[head])
            and (reduced > 0) == (flow[arc] > 0)
        ]:
            for _, arc, tail, head, cost in sorted(gains):
                reduced = cost + potential[tail] - potential[head]
                if reduced and (reduced > 0) == (flow[arc] > 0):
                    yield arc

    def pivot(self, entering: int) -> int:
        """Send flow round the arc's cycle, and return how much."""
        ends, flow, room, above, link = self.ends, self.flow, self.room, self.above, self.link
        tail, head, cost = ends[entering]
        first, second, sign = (head, tail, -1) if flow[entering] else (tail, head, 1)
        cycle, amount, leaving = [(entering, sign)], room[entering], None
        down, up = first, second
        while down != up:
            # Of the arcs that block, the last from the apex on must leave, or pivots could cycle.
            if goes_up := self.depth[up] >= self.depth[down]:
                vertex, up = up, above[up]
            else:
                vertex, down = down, above[down]
            arc = link[vertex]
            forward = (ends[arc][0] == vertex) == goes_up
            cycle.append((arc, 1 if forward else -1))
            spare = room[arc] - flow[arc] if forward else flow[arc]
            if spare < amount or (goes_up and spare == amount):
                amount, leaving = spare, (vertex, goes_up)
        for arc, direction in cycle:
            flow[arc] += direction * amount
        if leaving:
            top, holder = (second, first) if leaving[1] else (first, second)
            reduced = cost + self.potential[tail] - self.potential[head]
            self.rehang(top, holder, entering, leaving[0], reduced if top == head else -reduced)
        return amount

    def rehang(self, top: int, holder: int, arc: int, old_top: int, shift: int) -> None:
        """The subtree of `old_top` now hangs by `top` from `holder`, and its potentials shift."""
        above, below, link, depth, vertex = self.above, self.below, self.link, self.depth, top
        while holder != old_top:
            following = above[vertex]
            below[following].remove(vertex)
            below[holder].add(vertex)
            above[vertex], link[vertex], arc = holder, arc, link[vertex]
            holder, vertex = vertex, following
        moved = [top]
        for vertex in moved:
            self.potential[vertex] += shift
            depth[vertex] = depth[above[vertex]] + 1
            moved += below[vertex]


def _shortest_paths(size: int, arcs: list[PivotArc], flow: list[int]) -> tuple[list[int], int]:
    """Each vertex's least distance from any other in the residual network, and the most arcs."""
    steps: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for (tail, head, lower, upper, cost), amount in zip(arcs, flow, strict=True):
        if amount < upper:
            steps[tail].append((head, cost))
        if amount > lower:
            steps[head].append((tail, -cost))
    distance, count, queue, waiting = [0] * size, [0] * size, deque(range(size)), [True] * size
    while queue:
        waiting[vertex := queue.popleft()] = False
        for other, cost in steps[vertex]:
            if distance[vertex] + cost < distance[other]:
                distance[other], count[other] = distance[vertex] + cost, count[vertex] + 1
                if not waiting[other]:
                    waiting[other] = True
                    queue.append(other)
    return distance, max(count)
