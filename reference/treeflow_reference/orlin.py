"""Orlin's enhanced capacity scaling, for Corollary 3.

The problem is a transshipment: excesses that sum to 0, and arcs with no bounds and no negative
cost, with a path between any two of its N nodes. A phase sends Δ units at a time along shortest
paths, and then Δ halves. An arc that carries 8NΔ is *abundant*: all later phases together cannot
empty it. Nodes joined by abundant arcs pool their excess, and Δ skips ahead when all excesses are
far below it.

So a node has a large excess in only O(log N) phases before it is pooled, and the method takes
O(N log N) shortest paths whatever the size of the numbers. With N = O(nq) nodes and arcs that is
O(n²q² log²(nq)) steps, within Corollary 3's O(n³q³ log²(nq)).

J. B. Orlin, "A faster strongly polynomial minimum cost flow algorithm", 1993.
"""

from heapq import heappop, heappush

from treeflow.base.clock import Deadline


class Transshipment:
    def __init__(self, size: int) -> None:
        self.excess = [0] * size
        self.potential = [0] * size
        # For each node: (arc, its other end, 1 if it leaves the node and -1 if it enters).
        self.arcs_at: list[list[tuple[int, int, int]]] = [[] for _ in range(size)]
        self.cost: list[int] = []
        self.flow: list[int] = []

    def add_node(self) -> int:
        self.excess.append(0)
        self.potential.append(0)
        self.arcs_at.append([])
        return len(self.excess) - 1

    def add_arc(self, tail: int, head: int, cost: int) -> int:
        arc = len(self.cost)
        self.arcs_at[tail].append((arc, head, 1))
        self.arcs_at[head].append((arc, tail, -1))
        self.cost.append(cost)
        self.flow.append(0)
        return arc

    def solve(self, deadline: Deadline) -> None:
        size, delta = len(self.excess), 0
        abundant: set[int] = set()
        while largest := max(map(abs, self.excess)):
            delta //= 2
            if not delta or 8 * size * largest <= delta:
                delta = 1 << (largest - 1).bit_length()  # a power of 2 keeps the flows whole
            self.pool_excess(abundant, 8 * size * delta)
            pending = list(reversed(range(size)))  # added nodes first: their searches are short
            large = (size - 1) * delta // size
            for node in pending:
                while abs(self.excess[node]) > large:
                    deadline.watch()
                    pending.append(self.augment(node, delta))

    def pool_excess(self, abundant: set[int], enough: int) -> None:
        """Add the arcs that carry `enough`, and move each component's excess to one node."""
        abundant.update(arc for arc, flow in enumerate(self.flow) if flow >= enough)
        seen: set[int] = set()
        for root in range(len(self.excess) if abundant else 0):
            if root in seen:
                continue
            seen.add(root)
            component, links = [root], []
            for node in component:
                for arc, other, direction in self.arcs_at[node]:
                    if arc in abundant and other not in seen:
                        seen.add(other)
                        component.append(other)
                        links.append((node, arc, other, direction))
            for node, arc, other, direction in reversed(links):
                self.flow[arc] -= direction * self.excess[other]
                self.excess[node] += self.excess[other]
                self.excess[other] = 0

    def augment(self, start: int, delta: int) -> int:
        """Send Δ from a large excess to the nearest deficit above Δ/N, or the other way round for a
        large deficit. Returns the other end."""
        sign, enough = 1 if self.excess[start] > 0 else -1, delta // len(self.excess)
        excess, potential, cost, flow = self.excess, self.potential, self.cost, self.flow
        settled: dict[int, int] = {}
        came_by: dict[int, tuple[int, int, int]] = {}
        nearest, heap, finds = {start: 0}, [(0, True, 0, start)], 0
        while True:
            distance, goes_on, _, node = heappop(heap)
            if node in settled:
                continue
            settled[node] = distance
            if not goes_on:
                break
            so_far = distance + sign * potential[node]
            for arc, other, direction in self.arcs_at[node]:
                if (direction == sign or flow[arc]) and other not in settled:
                    length = so_far + sign * (direction * cost[arc] - potential[other])
                    if other not in nearest or length < nearest[other]:
                        nearest[other], came_by[other] = length, (node, arc, direction)
                        # Among equals an end goes first, and then the first found, for short paths.
                        finds, goes_on = finds + 1, -sign * excess[other] <= enough
                        heappush(heap, (length, goes_on, finds, other))
        for member, its_distance in settled.items():
            potential[member] -= sign * (distance - its_distance)
        end = node
        while node != start:
            node, arc, direction = came_by[node]
            flow[arc] += sign * direction * delta
        excess[start] -= sign * delta
        excess[end] += sign * delta
        return end

    def reachable(self, starts: list[int], avoided: int) -> set[int]:
        """The nodes to which more could be sent from `starts`."""
        found, pending = set(starts), list(starts)
        for node in pending:
            for arc, other, direction in self.arcs_at[node]:
                if other not in found and other != avoided and (direction > 0 or self.flow[arc]):
                    found.add(other)
                    pending.append(other)
        return found
