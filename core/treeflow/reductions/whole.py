"""An instance as a minimum in whole numbers, and the way back to a `Solution`."""

import math
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import EXACT, Array, exact_number
from treeflow.numbers.units import (
    decimal_places,
    exact_dot,
    from_units,
    number_from_units,
    summable,
    to_units,
)
from treeflow.problem.arcs import Arcs
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.solution import Ray, Solution, as_stored


class Scale(NamedTuple):
    """Flows count units of 10 ** -flow_places, and costs units of sign · 10 ** -cost_places."""

    flow_places: int
    cost_places: int
    sign: int
    offset: int | Decimal

    def objective(self, total_cost: int) -> int | Decimal:
        value = number_from_units(self.sign * total_cost, self.flow_places + self.cost_places)
        if not self.offset:
            return value
        total = exact_number(EXACT.add(value, self.offset), max_digits=10**6)
        assert not isinstance(total, float)
        return total


class Whole:
    """Its arrays go by arc, and take every number literally. Their sums do not wrap.

    In `upper`, no limit is `absent`. That exceeds the sum of all other bounds, so no conflict and
    no vertex of the flows reaches it.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.arcs = instance, (arcs := arcs_of(instance))
        self.sign = 1 if instance.sense == "min" else -1
        self.places, self.is_limited = (
            decimal_places(arcs.lower, arcs.upper),
            arcs.upper != math.inf,
        )
        bounds = arcs.lower, np.where(self.is_limited, arcs.upper, 0)
        self.lower, upper = summable(2 * len(arcs), *(to_units(x, self.places) for x in bounds))
        self.absent = int(self.lower.sum() + upper.sum()) + 1
        self.upper = np.where(self.is_limited, upper, np.array(self.absent, upper.dtype))

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.places, decimal_places(self.arcs.cost), self.sign, self.instance.offset)

    @cached_property
    def cost(self) -> Array:
        (cost,) = summable(len(self.arcs), to_units(self.arcs.cost, self.scale.cost_places))
        return cost * self.sign

    @cached_property
    def limit(self) -> Array:
        """`upper` as Python integers, with `math.inf` for no limit."""
        return np.where(self.is_limited, self.upper.astype(object), math.inf)

    def chain_costs(self) -> Array:
        """The cost of a unit on each chain, and 0 for the other arcs."""
        return np.where(self.arcs.is_chain, self.arcs.along(self.cost), 0)

    def ray(self) -> Ray | None:
        """A chain with no upper bound that improves the objective."""
        if (is_free := free_chains(self.arcs)).any():
            for chain in np.flatnonzero(is_free & (self.chain_costs() < 0)):
                return Ray(self.arcs.node[chain], self.arcs.product[chain])
        return None

    def optimum(self, flow: Array, price: Array | None = None) -> Solution:
        """The solution that the pairs' flows and the arcs' prices stand for."""
        scale, pairs = self.scale, self.arcs.pairs
        objective = scale.objective(exact_dot(self.cost[:pairs], flow[:pairs]))
        own = total = None
        if price is not None:
            own, total = np.split(from_units(price * self.sign, scale.cost_places), [pairs])
        flows = self._flow(flow)
        return Solution.from_pairs(
            self.instance, "optimal", objective, flows, own, total, exact=True
        )

    def unbounded(self, flow: Array, ray: Ray) -> Solution:
        flows = self._flow(flow)
        return Solution.from_pairs(self.instance, "unbounded", flow=flows, ray=ray, exact=True)

    def _flow(self, units: Array) -> Array:
        return from_units(units[: self.arcs.pairs], self.places)


def free_chains(arcs: Arcs) -> Array:
    """For each arc, whether it is a chain that no upper bound limits."""
    return np.asarray(arcs.is_chain & ~arcs.along(arcs.upper != math.inf, np.logical_or))


def whole_flow(arcs: Arcs, solution: Solution) -> Array:
    """Each arc's flow, in a solution whose flows are whole already."""
    (flow,) = summable(len(arcs), to_units(as_stored(solution, "flow").reshape(-1), 0))
    return arcs.carried(flow)
