"""How much the shortest ways back can carry: Dinic's maximum flow, levelled from both ends."""

import math
from typing import Any

from treeflow.diagnosis.residual import Residual, Route, python_view


def capacity(network: Residual, move: int, route: Route) -> Any:
    """The units by which the move's bound can give way before every path so short is full."""
    paths, most, carried = _ShortestPaths(network, move, route), network.give[move], 0
    while level := paths.levels():
        untried: dict[int, list[tuple[int, int]]] = {}
        while path := paths.next_path(level, untried):
            amount = min(map(paths.room, path))
            if amount == math.inf or (carried := carried + amount) >= most:
                return most
            paths.push(path, amount)
    return carried


class _ShortestPaths:
    """The moves on which the route's potentials rise by the whole length, and their room."""

    def __init__(self, network: Residual, move: int, route: Route) -> None:
        self.network, self.route = network, route
        self.source, self.target = int(network.start[move ^ 1]), int(network.start[move])
        self.slack = network.measure.slack(network.length[move])
        self.zero_tolerance = network.loads.measure.zero_tolerance
        self._length, self._room = python_view(network.length), python_view(network.room)
        self._changed: dict[int, Any] = {}

    def room(self, move: int) -> Any:
        return self._changed.get(move, self._room[move])

    def push(self, path: list[int], amount: Any) -> None:
        for move in path:
            for way, change in ((move, -amount), (move ^ 1, amount)):
                if (room := self.room(way)) != math.inf:
                    self._changed[way] = room + change
        self.network.spend(len(path))

    def levels(self) -> dict[int, int]:
        """Each vertex's place on the paths of fewest moves; empty if there is no path."""
        depths, fronts = ({self.source: 0}, {self.target: 0}), [[self.source], [self.target]]
        widths, length = list(map(self.network.degree, (self.source, self.target))), 0
        while all(fronts):
            backward = widths[1] < widths[0]
            depth, front = depths[backward], []
            for vertex in fronts[backward]:
                for other, _ in self._open_moves(vertex, backward, depth, None):
                    depth[other] = depth[vertex] + 1
                    front.append(other)
            length += 1
            if not depths[not backward].keys().isdisjoint(front):
                return {vertex: length - left for vertex, left in depths[1].items()} | depths[0]
            fronts[backward], widths[backward] = front, sum(map(self.network.degree, front))
        return {}

    def next_path(
        self, level: dict[int, int], untried: dict[int, list[tuple[int, int]]]
    ) -> list[int]:
        """A path up the levels, if there is one. Moves that lead nowhere leave `untried`."""
        trail = [self.source]
        while trail and (vertex := trail[-1]) != self.target:
            if vertex not in untried:
                untried[vertex] = self._open_moves(vertex, False, level, level[vertex] + 1)
            if not untried[vertex]:
                trail.pop()
                continue
            other, move = untried[vertex][-1]
            if self.room(move) > self.zero_tolerance and untried.get(other) != []:
                trail.append(other)
            else:
                untried[vertex].pop()
        return [untried[vertex][-1][1] for vertex in trail[:-1]]

    def _open_moves(
        self, vertex: int, backward: bool, level: dict[int, int], wanted: int | None
    ) -> list[tuple[int, int]]:
        """With their other ends, which must be at the wanted level, or at none."""
        potential, longest = self.route.potential, self.route.length + self.slack
        found, here, steps = [], potential(vertex), 1
        for least, other, move in self.network.leaving(vertex):
            if least > longest:
                break
            steps += 1
            is_open = (
                level.get(other) == wanted and self.room(move ^ backward) > self.zero_tolerance
            )
            if is_open and abs(self._length[move] + here - potential(other)) <= self.slack:
                found.append((other, move))
        self.network.spend(steps)
        return found
