"""What the two LP solvers share: the data of section 2, and the way from floats to a proof.

An LP solver's status is only a hint. An answer is given only when its proof has passed the checker,
and otherwise the status is "undecided".
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from treeflow.base.clock import Deadline, OutOfTime
from treeflow.checker import check
from treeflow.numbers.stored import Array, doubles
from treeflow.problem.arcs import Arcs
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.solution import Ray, Solution
from treeflow.reductions.rounding import restored, rounded
from treeflow.reductions.whole import Whole

# What the gate may ask of the LP solvers; see `treeflow_spec.Support`.
SUPPORTS = {"max_digits": 9, "penalties": True}
UNDECIDED = Solution(
    "undecided",
    message="floating point found no answer whose proof holds; the solver 'fast' is exact",
)
_INFINITE = 10**20  # as HiGHS reads it


@dataclass(frozen=True)
class LinearProgram:
    """A minimum in floats, with a variable for each listed pair: a closed one has none.

    `lower` and `upper` bound each variable, and then each node's total.
    """

    lower: Array
    upper: Array
    cost: Array
    balance: sparse.csr_array
    totals: sparse.csr_array


def balance_matrix(arcs: Arcs) -> sparse.csr_array:
    """A row for each inner pair: its flow minus that of the pairs next below it."""
    above, count = arcs.above[: arcs.pairs], arcs.pairs
    below = np.flatnonzero(above >= 0)
    children = sparse.csr_array((np.ones(len(below)), (above[below], below)), (count, count))
    return sparse.csr_array(sparse.eye_array(count) - children)[~arcs.is_chain[:count]]


def totals_matrix(arcs: Arcs) -> sparse.csr_array:
    """A row for each node: the sum of its own pairs, and for one that it does not list, of the
    pairs next below. A node with no total bounds needs no row, and gets an empty one."""
    node = arcs.node[: arcs.pairs]
    pair, stop = np.arange(len(node)), np.append(node, -1)[arcs.above[: arcs.pairs]]
    is_bounded = ((arcs.lower > 0) | (arcs.upper < np.inf))[arcs.pairs :]
    entries = [np.empty((2, 0), np.int64)]
    while len(pair):
        entries.append(np.stack((node, pair))[:, is_bounded[node]])
        node = arcs.parent[node]
        node, pair = node[node != stop[pair]], pair[node != stop[pair]]
    rows, columns = np.hstack(entries)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (arcs.n, arcs.pairs))


class Vertex(NamedTuple):
    """An optimal flow, and each bound's multiplier."""

    flow: Array
    on_lower: Array
    on_upper: Array


# Solves the program, or with `elastic` minimises the total violation of its bounds.
Backend = Callable[[LinearProgram, bool, Deadline], Vertex | None]


def solve_with(
    backend: Backend, instance: Instance, exact: bool, time_limit: float | None
) -> Solution:
    deadline = Deadline(time_limit)
    try:
        for solution in _candidates(backend, instance, exact, deadline):
            if check(instance, solution):
                return solution
        deadline.watch()
    except OutOfTime:
        return Solution("time_limit")
    return UNDECIDED


def _candidates(
    backend: Backend, instance: Instance, exact: bool, deadline: Deadline
) -> Iterator[Solution]:
    arcs, whole = arcs_of(instance), Whole(rounded(instance, exact or None))
    ray, own = whole.ray(), slice(arcs.pairs)
    # In whole units every vertex is whole, so rounding can remove the noise.
    numbers = (
        (whole.lower, whole.limit, whole.cost) if exact else (arcs.lower, arcs.upper, arcs.cost)
    )
    lower, upper, cost = map(_floats, numbers)
    cost = cost[own] * (0 if ray else 1 if exact else whole.sign)
    program = LinearProgram(lower, upper, cost, balance_matrix(arcs), totals_matrix(arcs))
    if not arcs.pairs:  # no LP solver takes a program with no variables
        backend = _without_variables
    if vertex := backend(program, False, deadline):
        yield _in_units(whole, vertex, ray) if exact else _cleaned(instance, program, vertex, ray)
    if vertex := backend(program, True, deadline):
        # At a vertex of the least violation each multiplier is 0 or 1, and the ones are a conflict.
        lowers = arcs.bounds(np.flatnonzero(vertex.on_lower > 0.5), "lower")
        uppers = arcs.bounds(np.flatnonzero(vertex.on_upper > 0.5), "upper")
        yield Solution("infeasible", conflict=lowers + uppers, exact=exact)
    if exact and not ray:  # large costs that cancel along a chain make HiGHS doubt its optimum
        on_leaves = replace(program, cost=_floats(whole.chain_costs()[own]))
        if vertex := backend(on_leaves, False, deadline):
            yield _in_units(whole, vertex, ray)


def _without_variables(program: LinearProgram, elastic: bool, deadline: Deadline) -> Vertex:
    return Vertex(program.cost, elastic * np.sign(program.lower), 0 * program.lower)


def _floats(values: Array) -> Array:
    return np.asarray(np.clip(doubles(values), -float(_INFINITE), float(_INFINITE)))


def _in_units(whole: Whole, vertex: Vertex, ray: Ray | None) -> Solution:
    nearest = np.frompyfunc(round, 1, 1)
    flow = whole.arcs.carried(nearest(vertex.flow))
    price = nearest(vertex.on_lower - vertex.on_upper)
    return whole.unbounded(flow, ray) if ray else whole.optimum(flow, price)


def _cleaned(
    instance: Instance, program: LinearProgram, vertex: Vertex, ray: Ray | None
) -> Solution:
    """An inexact solution, without the noise where there should be zeros."""
    arcs, sign = arcs_of(instance), 1 if instance.sense == "min" else -1
    own = slice(arcs.pairs)
    flow = np.clip(_without_noise(vertex.flow), program.lower[own], program.upper[own])
    flow = arcs.carried(flow)[own]
    if ray:
        return Solution.from_pairs(instance, "unbounded", flow=flow, ray=ray)
    price, total = np.split(_without_noise(vertex.on_lower - vertex.on_upper) * sign, [arcs.pairs])
    return restored(instance, Solution.from_pairs(instance, "optimal", 0, flow, price, total))


def _without_noise(values: Array) -> Array:
    return np.where(np.abs(values) > 1e-13 * np.abs(values).max(initial=0), values, 0.0)


def is_limited(upper: Array) -> Array:
    return upper < _INFINITE
