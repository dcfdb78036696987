"""What the two LP solvers share: the data of section 2, and the way from floats to a proof.

An LP solver's status is only a hint. An answer is given only when its proof has passed the checker,
and otherwise the status is "undecided".
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from treeflow import tolerance
from treeflow.checker import check
from treeflow.instance import ARRAY_FIELDS, Instance
from treeflow.numbers.stored import Array
from treeflow.scaled import Scaled, exact_dot
from treeflow.solution import Ray, Solution, marked_bounds
from treeflow.tree import leaf_mask, sums_from_leaves
from treeflow_reference.clock import Clock, OutOfTime

# What the gate may ask of the LP solvers; see `treeflow_spec.Support`.
SUPPORTS = {"max_digits": 9}
_INFINITE = 10**20  # as HiGHS reads it


@dataclass(frozen=True)
class Program:
    """A minimum in floats. Column i·q + k of a matrix is flow[i, k]."""

    parent: Array
    lower: Array
    upper: Array
    total_lower: Array
    total_upper: Array
    cost: Array

    def balance(self) -> sparse.csr_array:
        """A row for each inner node, over all nodes: its flow minus its children's."""
        n, below = len(self.parent), np.flatnonzero(self.parent >= 0)
        children = sparse.csr_array(
            (np.ones(len(below)), (self.parent[below], below)), shape=(n, n)
        )
        return sparse.csr_array(sparse.eye_array(n) - children)[~leaf_mask(self.parent)]


class Vertex(NamedTuple):
    """An optimal flow, and each bound's multiplier in (n, q + 1) arrays with the totals last."""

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
    scaled = Scaled.of(instance if exact else tolerance.shortened(instance))
    # In whole units every vertex is whole, so rounding can remove the noise.
    arrays = [_floats(getattr(scaled if exact else instance, field)) for field in ARRAY_FIELDS]
    program = Program(instance.parent, *arrays)
    if not exact:
        program = replace(program, cost=scaled.scale.sign * program.cost)
    if ray := scaled.find_ray():
        program = replace(program, cost=np.zeros_like(program.cost))
    if vertex := backend(program, False, clock):
        yield _rounded(scaled, vertex, ray) if exact else _cleaned(instance, program, vertex, ray)
    if vertex := backend(program, True, clock):
        # At a vertex of the least violation each multiplier is 0 or 1, and the ones are a conflict.
        lower, upper = vertex.on_lower > 0.5, vertex.on_upper > 0.5
        conflict = marked_bounds(lower, "lower") + marked_bounds(upper, "upper")
        yield Solution("infeasible", conflict=conflict, exact=exact)


def _floats(values: Array) -> Array:
    clipped = np.clip(values.astype(object), -_INFINITE, _INFINITE).astype(np.float64)
    return np.asarray(clipped)


def _rounded(scaled: Scaled, vertex: Vertex, ray: Ray | None) -> Solution:
    whole = np.frompyfunc(round, 1, 1)
    flow = sums_from_leaves(scaled.parent, whole(vertex.flow))
    if ray:
        return scaled.scale.feasible(flow, ray)
    price = whole(vertex.on_lower - vertex.on_upper)
    return scaled.scale.optimal(exact_dot(scaled.cost, flow), flow, price[:, :-1], price[:, -1])


def _cleaned(instance: Instance, program: Program, vertex: Vertex, ray: Ray | None) -> Solution:
    """An inexact solution, without the noise where there should be zeros."""
    flow = np.clip(_without_noise(vertex.flow), program.lower, program.upper)
    flow = sums_from_leaves(instance.parent, flow)
    if ray:
        return Solution("unbounded", flow=flow, ray=ray)
    price = _without_noise(vertex.on_lower - vertex.on_upper) * (
        1 if instance.sense == "min" else -1
    )
    return tolerance.approximate(
        instance, Solution("optimal", 0, flow, price[:, :-1], price[:, -1])
    )


def _without_noise(values: Array) -> Array:
    return np.where(np.abs(values) > 1e-13 * np.abs(values).max(), values, 0.0)


def is_limited(upper: Array) -> Array:
    return upper < _INFINITE
