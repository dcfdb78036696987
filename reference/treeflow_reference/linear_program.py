"""What the two LP solvers share: the data of section 2, and the way from floats to a proof.

An LP solver's status is only a hint. An answer is given only when its proof has passed the checker,
and otherwise the status is "undecided".
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from treeflow.checker import check
from treeflow.numbers.stored import Array
from treeflow.numbers.units import from_units, to_units
from treeflow.problem.arcs import Arcs
from treeflow.problem.instance import Instance
from treeflow.problem.pairs import pairs_above
from treeflow.problem.solution import Ray, Solution
from treeflow.reductions import rounding as tolerance
from treeflow.reductions.whole import Scale, exact_dot
from treeflow_reference.clock import Clock, OutOfTime

# What the gate may ask of the LP solvers; see `treeflow_spec.Support`.
SUPPORTS = {"max_digits": 9}
_INFINITE = 10**20  # as HiGHS reads it


@dataclass(frozen=True)
class Program:
    """A minimum in floats, with a variable for each listed pair: a closed one has none.

    `lower` and `upper` bound each variable, and then each node's total.
    """

    lower: Array
    upper: Array
    cost: Array
    balance: sparse.csr_array
    totals: sparse.csr_array


def balance_matrix(instance: Instance) -> sparse.csr_array:
    """A row for each inner pair: its flow minus that of the pairs next below it."""
    above, count = pairs_above(instance), len(instance.pairs.node)
    below = np.flatnonzero(above >= 0)
    children = sparse.csr_array((np.ones(len(below)), (above[below], below)), (count, count))
    return sparse.csr_array(sparse.eye_array(count) - children)[~Arcs(instance).is_chain]


def totals_matrix(instance: Instance) -> sparse.csr_array:
    """A row for each node: the sum of its own pairs, and for one that it does not list, of the
    pairs next below. A node with no total bounds needs no row, and gets an empty one."""
    node = instance.pairs.node
    pair, stop = np.arange(len(node)), np.append(node, -1)[pairs_above(instance)]
    is_bounded = (instance.total_lower > 0) | (instance.total_upper < np.inf)
    entries = [np.empty((2, 0), np.int64)]
    while len(pair):
        entries.append(np.stack((node, pair))[:, is_bounded[node]])
        node = instance.parent[node]
        node, pair = node[node != stop[pair]], pair[node != stop[pair]]
    rows, columns = np.hstack(entries)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (instance.n, len(stop)))


class Vertex(NamedTuple):
    """An optimal flow, and each bound's multiplier."""

    flow: Array
    on_lower: Array
    on_upper: Array


# Solves the program, or with `elastic` minimises the total violation of its bounds.
Backend = Callable[[Program, bool, Clock], Vertex | None]


def solve_with(
    backend: Backend, instance: Instance, exact: bool, time_limit: float | None
) -> Solution:
    clock = Clock(time_limit)
    try:
        for solution in _candidates(backend, instance, exact, clock):
            if check(instance, solution):
                return solution
        clock.seconds_left()
    except OutOfTime:
        return Solution("time_limit")
    message = "floating point found no answer whose proof holds; the solver 'fast' is exact"
    return Solution("undecided", message=message)


def _candidates(
    backend: Backend, instance: Instance, exact: bool, clock: Clock
) -> Iterator[Solution]:
    arcs = Arcs(instance)
    ray = Arcs(instance if exact else tolerance.shortened(instance)).find_ray()
    lower, upper, cost = arcs.bounds("lower"), arcs.bounds("upper"), instance.pairs.cost
    if exact:  # in whole units every vertex is whole, so rounding can remove the noise
        scale = Scale.of(instance)
        lower, upper = to_units(lower, scale.flow_places), to_units(upper, scale.flow_places)
        cost = to_units(cost, scale.cost_places)
    program = Program(
        _floats(lower),
        _floats(upper),
        _floats(cost) * (0 if ray else _sign(instance)),
        balance_matrix(instance),
        totals_matrix(instance),
    )
    if not arcs.pairs:  # no LP solver takes a program with no variables
        backend = _without_variables
    if vertex := backend(program, False, clock):
        yield _rounded(arcs, cost, vertex, ray) if exact else _cleaned(arcs, program, vertex, ray)
    if vertex := backend(program, True, clock):
        # At a vertex of the least violation each multiplier is 0 or 1, and the ones are a conflict.
        lowers = arcs.named(np.flatnonzero(vertex.on_lower > 0.5), "lower")
        uppers = arcs.named(np.flatnonzero(vertex.on_upper > 0.5), "upper")
        yield Solution("infeasible", conflict=lowers + uppers, exact=exact)
    if exact and not ray:  # large costs that cancel along a chain make HiGHS doubt its optimum
        along = arcs.chain_sums(np.append(cost, [0] * instance.n).astype(object)) * arcs.is_chain
        on_leaves = replace(program, cost=_floats(along[: arcs.pairs]) * _sign(instance))
        if vertex := backend(on_leaves, False, clock):
            yield _rounded(arcs, cost, vertex, ray)


def _without_variables(program: Program, elastic: bool, clock: Clock) -> Vertex:
    return Vertex(program.cost, elastic * np.sign(program.lower), 0 * program.lower)


def _sign(instance: Instance) -> int:
    return 1 if instance.sense == "min" else -1


def _floats(values: Array) -> Array:
    clipped = np.clip(values.astype(object), -_INFINITE, _INFINITE).astype(np.float64)
    return np.asarray(clipped)


def _rounded(arcs: Arcs, cost: Array, vertex: Vertex, ray: Ray | None) -> Solution:
    instance, whole = arcs.instance, np.frompyfunc(round, 1, 1)
    units, scale = arcs.balanced(whole(vertex.flow)), Scale.of(instance)
    flow = from_units(units, scale.flow_places)
    if ray:
        return Solution.from_pairs(instance, "unbounded", flow=flow, ray=ray, exact=True)
    price = from_units(whole(vertex.on_lower - vertex.on_upper) * scale.sign, scale.cost_places)
    objective = scale.objective(scale.sign * exact_dot(cost, units))
    prices = price[: arcs.pairs], price[arcs.pairs :]
    return Solution.from_pairs(instance, "optimal", objective, flow, *prices, exact=True)


def _cleaned(arcs: Arcs, program: Program, vertex: Vertex, ray: Ray | None) -> Solution:
    """An inexact solution, without the noise where there should be zeros."""
    instance, own = arcs.instance, slice(arcs.pairs)
    flow = np.clip(_without_noise(vertex.flow), program.lower[own], program.upper[own])
    if ray:
        return Solution.from_pairs(instance, "unbounded", flow=arcs.balanced(flow), ray=ray)
    price = _without_noise(vertex.on_lower - vertex.on_upper) * _sign(instance)
    found = Solution.from_pairs(
        instance, "optimal", 0, arcs.balanced(flow), price[own], price[arcs.pairs :]
    )
    return tolerance.approximate(instance, found)


def _without_noise(values: Array) -> Array:
    return np.where(np.abs(values) > 1e-13 * np.abs(values).max(initial=0), values, 0.0)


def is_limited(upper: Array) -> Array:
    return upper < _INFINITE
