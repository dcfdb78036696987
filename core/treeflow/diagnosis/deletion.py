"""Which lower bounds a conflict needs, for about the price of one solve in all.

Take a flow that meets every bound but one needed lower bound, and misses that by the least
`shortfall`. Another lower bound is needed too exactly if the shortfall can be moved onto it: along
paths from the needed arc's head to its own, and from its tail to the needed arc's.

Every conflict holds every needed bound, so all their heads can count as one source, and their
tails as one sink, as in Hao and Orlin's minimum cuts. The more are known, the shorter the paths.
"""

import numpy as np

from treeflow.base.clock import Deadline
from treeflow.numbers.stored import Array

_SOURCE, _SINK = 1, 2
# A new solve costs about this many steps of search for each arc. It takes over when the failed
# searches, with those for the bound at hand, have cost as much.
_STEPS_PER_ARC = 5


class Deletion:
    """Arc a has two moves: 2a adds to its flow, and 2a + 1 takes from it."""

    def __init__(self, tails: Array, heads: Array, lower: Array, upper: Array, flow: Array) -> None:
        start = np.column_stack((tails, heads)).ravel()
        self.start, self.lower = start.tolist(), lower.tolist()
        self.room = np.column_stack((upper - flow, flow - lower)).ravel().tolist()
        self.moves = np.argsort(start, kind="stable").tolist()
        self.first = np.append(0, np.bincount(start).cumsum()).tolist()
        self.role = [0] * len(self.first)
        self.steps_left = _STEPS_PER_ARC * len(lower)

    def sort_out(
        self, needed: list[int], untried: list[int], shortfall: int, deadline: Deadline
    ) -> tuple[list[int], list[int]]:
        """Untried arcs whose lower bounds are needed, and ones that can all be dropped together.

        The rest are left undecided.
        """
        for arc in needed:
            self._hold(arc)
        held, spare = [], []
        for arc in untried:
            allowed = self.steps_left
            self.room[2 * arc + 1] += self.lower[arc]
            if (moved := self._move_onto(arc, shortfall)) == shortfall:
                self._hold(arc)
                held.append(arc)
                self.steps_left = allowed
            elif self.steps_left > 0:
                shortfall -= moved
                spare.append(arc)
            if self.steps_left <= 0 or deadline.left() == 0:
                break
        return held, spare

    def _hold(self, arc: int) -> None:
        self.role[self.start[2 * arc]], self.role[self.start[2 * arc + 1]] = _SINK, _SOURCE
        self.room[2 * arc + 1] = 0

    def _move_onto(self, arc: int, shortfall: int) -> int:
        """Take as much of the shortfall from the arc's flow as can be, and say how much."""
        moved, room = 0, self.room
        while moved < shortfall and room[2 * arc + 1] and self.steps_left > 0:
            before = self._path(self.start[2 * arc + 1], _SOURCE)
            if before is None or (after := self._path(self.start[2 * arc], _SINK)) is None:
                break
            path = [*before, 2 * arc + 1, *after]
            amount = min(shortfall - moved, *map(room.__getitem__, path))
            for move in path:
                room[move] -= amount
                room[move ^ 1] += amount
            moved += amount
        return moved

    def _path(self, vertex: int, goal: int) -> list[int] | None:
        """The moves of a shortest path from the source to a vertex, or from it to the sink."""
        start, room, role, backward = self.start, self.room, self.role, int(goal == _SOURCE)
        if role[vertex]:
            return [] if role[vertex] == goal else None
        reached_by, queue = {vertex: -1}, [vertex]
        for near in queue:
            for at in range(self.first[near], self.first[near + 1]):
                move = self.moves[at]
                if not room[move ^ backward] or (far := start[move ^ 1]) in reached_by:
                    continue
                reached_by[far] = move
                if role[far] == goal:
                    path = []
                    while (move := reached_by[far]) >= 0:
                        path.append(move ^ backward)
                        far = start[move]
                    return path
                if not role[far]:
                    queue.append(far)
            self.steps_left -= self.first[near + 1] - self.first[near]
        return None
