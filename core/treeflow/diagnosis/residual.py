"""The ways in which an optimal flow can still move, and the shortest of them.

The network is the compact circulation: from a hub down the totals, across at the leaves, and up
the pairs. Arc a has two *moves*: 2a adds to its flow and 2a + 1 takes from it. Around any cycle
prices add up as costs do, so a move's length is its price, and no move with room is negative.

The search is Dijkstra's. It grows from both ends, always at the cheaper one, so it usually sees a
small part of a large network.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np

from treeflow.base import clock
from treeflow.diagnosis.loads import Loads
from treeflow.diagnosis.measure import Measure
from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Bound
from treeflow.problem.solution import Solution
from treeflow.reductions.circulation import ends

_TOLL = Fraction(1, 2**20)  # for passing a bound: it only breaks ties between whole lengths


class Spent(Exception):
    """The searches have used up their steps or their time."""


class Route(NamedTuple):
    """A shortest path, and potentials that rise along each shortest path by just its lengths."""

    length: Any
    moves: list[int]
    potential: Callable[[int], Any]


class _End:
    """One end of a search for a shortest path."""

    def __init__(self, vertex: int) -> None:
        self.distance: dict[int, Any] = {vertex: 0}
        self.reached_by: dict[int, int] = {}
        self.queue = [(0, 0, vertex)]
        self.work = 0


class Residual:
    def __init__(self, loads: Loads, solution: Solution) -> None:
        self.loads, instance, exactness = loads, loads.instance, loads.exactness
        assert solution.pairs.price is not None and solution.total_price is not None
        found = [solution.pairs.price, solution.total_price]
        self.measure = Measure([instance.pairs.cost], found, exactness.literal, exactness.costs)
        price = np.concatenate([self.measure.count(values) for values in found])
        price = np.where(abs(price) <= self.measure.zero_tolerance, 0, price)
        price = price if instance.sense == "min" else -price
        self.length = _moves(price, -price)
        room = _moves(loads.room("upper"), loads.room("lower"))
        self.room = np.where((room > 0) & (self.length >= 0), room, 0)
        # A flow cannot pass below 0, so a lower bound gives way only so far.
        self.give = _moves(np.full(len(price), math.inf), loads.lower)
        self._passable = (self.room == 0) & (_moves(loads.upper, loads.lower) > 0)
        self.blocked = 2 * abs(price).sum() + 1  # longer than any path
        self._weight = python_view(np.where(self.room > 0, self.length, self.blocked))
        self._link(loads)
        self.allow(math.inf, math.inf)

    def _link(self, loads: Loads) -> None:
        """List each vertex's moves from the shortest, so that a search can stop part way.

        Those of fixed arcs come before all, where only a search past bounds starts.
        """
        tail, head = ends(loads.arcs)
        self.start, end = _moves(tail, head), _moves(head, tail)
        least = np.where(self._passable & (self.length < 0), 0, abs(self.length))
        least = np.minimum(least[::2], least[1::2]).repeat(2)  # a search may run either way
        is_fixed = ((self.room[::2] == 0) & (self.room[1::2] == 0)).repeat(2)
        least[is_fixed] = -1
        order = np.argsort(least, kind="stable")
        order = order[np.argsort(self.start[order], kind="stable")]
        first = np.append(0, np.bincount(self.start).cumsum())
        fixed = np.bincount(self.start[is_fixed], minlength=len(first))
        self._first, self._first_free = python_view(first), python_view(first + fixed)
        self._least, self._end, self._move = (
            python_view(least[order]),
            python_view(end[order]),
            python_view(order),
        )

    def bound(self, move: int) -> Bound:
        """The bound that stops a move."""
        return self.loads.arcs.bound(move // 2, "lower" if move % 2 else "upper")

    def allow(self, steps: float, deadline: float) -> None:
        self._steps_left, self._deadline = steps, deadline

    def least_ways_back(self, moves: Array) -> Array:
        """For each move, a length that no way back is below: that of a first or a last step."""
        weight = np.array(self._weight)
        leaving, entering = np.full((2, len(self._first) - 1), self.blocked, weight.dtype)
        np.minimum.at(leaving, self.start, weight)
        np.minimum.at(entering, self.start, _moves(weight[1::2], weight[::2]))
        return np.asarray(np.maximum(leaving[self.start[moves ^ 1]], entering[self.start[moves]]))

    def way_back(self, move: int, limit: Any, past_bounds: bool = False) -> Route | None:
        """The shortest path that closes a cycle with the move, if it is shorter than `limit`.

        With `past_bounds` it may pass other bounds that could be loosened: as few as it can.
        """
        weights = self._weight_past_bounds if past_bounds else self._weight
        fronts = ahead, behind = _End(int(self.start[move ^ 1])), _End(int(self.start[move]))
        best, meeting, turn = limit, None, 0
        while ahead.queue and behind.queue and ahead.queue[0][0] + behind.queue[0][0] < best:
            costs = [end.work + self.degree(end.queue[0][2], past_bounds) for end in fronts]
            backward = costs[1] < costs[0]
            near, far = fronts[backward], fronts[not backward]
            distance, _, vertex = heappop(near.queue)
            if distance > near.distance[vertex]:
                continue
            steps = 1
            for least, other, step in self.leaving(vertex, past_bounds):
                if distance + least >= best:
                    break
                steps += 1
                reach = distance + weights[step ^ backward]
                if reach < best and reach < near.distance.get(other, best) and step | 1 != move | 1:
                    near.distance[other], near.reached_by[other] = reach, step
                    heappush(near.queue, (reach, turn := turn + 1, other))
                    if other in far.distance and reach + far.distance[other] < best:
                        best, meeting = reach + far.distance[other], other
            near.work += steps
            self.spend(steps)
        if meeting is None:
            return None
        out = min(ahead.queue[0][0], best) if ahead.queue else best
        back = best - out

        def potential(vertex: int) -> Any:
            from_start, to_end = ahead.distance.get(vertex, out), behind.distance.get(vertex, back)
            return min(from_start, out) - min(to_end, back)

        moves = self._trail(ahead, meeting) + [step ^ 1 for step in self._trail(behind, meeting)]
        return Route(best, moves, potential)

    @cached_property
    def _weight_past_bounds(self) -> Any:
        toll = _TOLL if self.length.dtype == object else self.measure.zero_tolerance or float(_TOLL)
        weight = np.array(self._weight)
        weight[self._passable] = np.maximum(self.length[self._passable], 0) + toll
        return python_view(weight)

    def leaving(self, vertex: int, past_bounds: bool = False) -> Iterable[tuple[Any, int, int]]:
        """Each move from a vertex, after a floor on its length either way, and its other end."""
        stop = self._first[vertex + 1]
        span = slice(stop - self.degree(vertex, past_bounds), stop)
        return zip(self._least[span], self._end[span], self._move[span], strict=True)

    def degree(self, vertex: int, past_bounds: bool = False) -> int:
        first = self._first if past_bounds else self._first_free
        return int(self._first[vertex + 1] - first[vertex])

    def _trail(self, end: _End, vertex: int) -> list[int]:
        moves = []
        while vertex in end.reached_by:
            moves.append(end.reached_by[vertex])
            vertex = int(self.start[moves[-1]])
        return moves

    def spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0 or clock.now() > self._deadline:
            raise Spent


def _moves(adding: Array, taking: Array) -> Array:
    return np.column_stack((adding, taking)).ravel()


def python_view(values: Array) -> Any:
    """A view whose elements come out as Python numbers, which a loop handles far quicker."""
    return values if values.dtype == object else values.data
