"""Bounds taken literally. Flows are whole counts of the bounds' finest decimal place."""

from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.errors import InvalidInstance
from treeflow.numbers.stored import Array
from treeflow.numbers.units import from_units, to_units
from treeflow.problem.solution import Ray
from treeflow.reductions.whole import free_chains
from treeflow_fast.numbers import decimal_grid, wide_flows
from treeflow_fast.numbers.arrangement import Arrangement, Bounds
from treeflow_fast.numbers.digits import scaled
from treeflow_fast.problem import NO_LIMIT, Answer, FlowsTooWide, Optimum, OutOfTimeWithPlan


class ExactBounds:
    unit = 0.0  # the most by which the grid moves a flow

    def __init__(self, tree: Arrangement) -> None:
        self.tree = tree
        self.places, counts = decimal_grid.counted(tree, Bounds._fields, NO_LIMIT)
        self.counts = Bounds(*counts)

    def solve(self, solve: wide_flows.Solve, start: Optimum | None) -> Answer:
        """First take vast upper bounds for absent, which is right unless a ray runs into one."""
        if start and start.flow.dtype == object:
            start = None
        with suppress(FlowsTooWide):
            answer = solve(self.counts, start)
            if not isinstance(answer, Ray) or is_unlimited(answer, self.tree):
                return answer
        try:
            return self._in_rounds(solve)
        except OutOfTimeWithPlan:
            raise OutOfTime from None  # it need not meet the true bounds
        except FlowsTooWide:
            cause = "the bounds have too many digits for a tree of this size and depth"
            raise InvalidInstance(cause) from None

    def limits(self, flow: Array) -> Bounds:
        """The bounds, in a form to compare a flow from `solve` with."""
        return self._wide[0] if flow.dtype == object else self.counts

    def own_flow(self, values: Array) -> Array:
        """A user's flow, roughly, in the form that `solve` gives."""
        return decimal_grid.roughly_counted(values, self.places, self.tree.run)

    def values(self, flow: Array) -> Array:
        return from_units(flow, self.places)

    def _in_rounds(self, solve: wide_flows.Solve) -> Answer:
        bounds, bits = self._wide
        shifts = range(max(bits - wide_flows.BITS, 0), bits + 64)
        on_grid = partial(wide_flows.leading_bits, bounds, self.tree.run, 0.0)
        answer, shift = wide_flows.solve_on_grid(on_grid, shifts, solve, lambda _: None)
        if not isinstance(answer, Optimum):
            return answer
        if not shift:
            return answer._replace(flow=scaled(answer.flow, 0, bounds.lower))
        for finer in wide_flows.finer_answers(bounds, answer, shift, 0, solve, self.tree):
            answer = finer
        return answer

    @cached_property
    def _wide(self) -> tuple[Bounds, int]:
        """The bounds as Python integers, and the bits of the greatest.

        No limit is a number that stays beyond int64 on every grid.
        """
        counts = [to_units(self.tree.field(x), self.places).astype(object) for x in Bounds._fields]
        bits = max(int(x[x != np.inf].max(initial=0)).bit_length() for x in counts)
        for array in counts:
            array[array == np.inf] = 1 << bits + 128
        return Bounds(*counts), bits


def is_unlimited(ray: Ray, tree: Arrangement) -> bool:
    """Whether the instance itself has no upper bound on the ray's path."""
    return bool(free_chains(tree.arcs)[tree.arcs.find(tree.given_node(ray.node), ray.product)])
