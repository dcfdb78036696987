"""Problem L₁: a minimum-cost circulation with two-sided bounds, reduced to a transshipment."""

import math
from typing import NamedTuple

from treeflow.base.clock import Deadline
from treeflow_reference.amounts import beyond_need
from treeflow_reference.orlin import Transshipment
from treeflow_reference.reduction import Arc


class Cheapest(NamedTuple):
    flow: list[int]
    reduced_cost: list[int]  # positive only at a lower bound, and negative only at an upper one


class Cut(NamedTuple):
    """Arcs, by position, whose lower bounds bring more into some set than the others let out."""

    entering: list[int]
    leaving: list[int]


def cheapest_circulation(arcs: list[Arc], deadline: Deadline) -> Cheapest | Cut:
    """For a network with no negative cycle of unlimited arcs."""
    for position, arc in enumerate(arcs):
        if arc.lower > arc.upper:
            return Cut([position], [position])
    most = beyond_need(bound for arc in arcs for bound in (arc.lower, arc.upper))
    ends = sorted({end for arc in arcs for end in (arc.tail, arc.head)})
    number = {end: node for node, end in enumerate(ends)}
    arcs = [Arc(family, number[tail], number[head], *rest) for family, tail, head, *rest in arcs]
    problem = Transshipment(len(ends))
    carriers = [_add(problem, arc, most) for arc in arcs]
    # The method needs a path between any two nodes. These paths cost more than any real one, so
    # they carry flow only if nothing else can.
    penalty = 1 + sum(abs(arc.cost) for arc in arcs)
    hub = problem.add_node()
    stranded = [problem.add_arc(node, hub, penalty) for node in range(hub)]
    for node in range(hub):
        problem.add_arc(hub, node, penalty)
    problem.solve(deadline)
    flow = [
        arc.lower + (0 if carrier is None else problem.flow[carrier])
        for arc, carrier in zip(arcs, carriers, strict=True)
    ]
    if any(problem.flow[arc] for arc in stranded):
        inside = problem.reachable(
            [node for node in range(hub) if problem.flow[stranded[node]]], hub
        )
        crossing = [
            (at, arc) for at, arc in enumerate(arcs) if (arc.tail in inside) != (arc.head in inside)
        ]
        entering = [at for at, arc in crossing if arc.head in inside]
        return Cut(entering, [at for at, arc in crossing if arc.tail in inside])
    potential = problem.potential
    return Cheapest(flow, [arc.cost + potential[arc.tail] - potential[arc.head] for arc in arcs])


def _add(problem: Transshipment, arc: Arc, most: int) -> int | None:
    """Add an arc as arcs with no bounds and no negative cost. Returns the one that carries its flow
    above the lower bound, if it has room for any."""
    problem.excess[arc.tail] -= arc.lower
    problem.excess[arc.head] += arc.lower
    if arc.upper == arc.lower:
        return None
    if arc.upper == math.inf and arc.cost >= 0:
        return problem.add_arc(arc.tail, arc.head, arc.cost)
    # A new node demands the arc's whole width: what the tail does not send, the head gives back.
    width, middle = min(arc.upper, most) - arc.lower, problem.add_node()
    problem.excess[middle] -= width
    problem.excess[arc.head] += width
    problem.add_arc(arc.head, middle, max(-arc.cost, 0))
    return problem.add_arc(arc.tail, middle, max(arc.cost, 0))
