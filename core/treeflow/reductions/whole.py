"""An instance in whole numbers, as a minimum, and the way back to a `Solution`."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from treeflow.numbers.stored import EXACT, Array, exact_number
from treeflow.numbers.units import decimal_places, from_units, number_from_units, to_units
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Ray, Solution
from treeflow.problem.tree import leaf_mask, sums_from_root


@dataclass(frozen=True)
class Scale:
    """Flows count units of 10 ** -flow_places, and costs units of sign · 10 ** -cost_places."""

    flow_places: int
    cost_places: int
    sign: int
    offset: int | Decimal

    @classmethod
    def of(cls, instance: Instance) -> "Scale":
        bounds = *instance._cells[:2], instance.total_lower, instance.total_upper
        sign = 1 if instance.sense == "min" else -1
        return cls(
            decimal_places(*bounds), decimal_places(instance._cells.cost), sign, instance.offset
        )

    def objective(self, total_cost: int) -> int | Decimal:
        value = number_from_units(self.sign * total_cost, self.flow_places + self.cost_places)
        if not self.offset:
            return value
        total = exact_number(EXACT.add(value, self.offset), max_digits=10**6)
        assert not isinstance(total, float)
        return total

    def optimal(self, total_cost: int, flow: Array, price: Array, total_price: Array) -> Solution:
        """The solution that an optimum in units stands for. It takes over the arrays."""
        if self.sign < 0:
            price, total_price = -price, -total_price
        return Solution(
            "optimal",
            objective=self.objective(total_cost),
            flow=_frozen(flow, self.flow_places),
            price=_frozen(price, self.cost_places),
            total_price=_frozen(total_price, self.cost_places),
            exact=True,
        )

    def feasible(self, flow: Array, ray: Ray | None = None) -> Solution:
        """A feasible flow in units as a solution: an unbounded one, if it comes with a ray."""
        flow = _frozen(flow, self.flow_places)
        return Solution("unbounded" if ray else "feasible", flow=flow, ray=ray, exact=True)


def _frozen(units: Array, places: int) -> Array:
    values = from_units(units, places)
    values.flags.writeable = False
    return values


@dataclass(frozen=True)
class Scaled:
    """Arrays of int64, or of Python integers with `math.inf` for no limit; always a minimum."""

    parent: Array
    lower: Array
    upper: Array
    total_lower: Array
    total_upper: Array
    cost: Array
    scale: Scale

    @classmethod
    def of(cls, instance: Instance) -> "Scaled":
        scale = Scale.of(instance)
        bounds: dict[str, Any] = {
            field: to_units(getattr(instance, field), scale.flow_places)
            for field in ("lower", "upper", "total_lower", "total_upper")
        }
        cost = to_units(instance.cost, scale.cost_places) * scale.sign
        return cls(instance.parent, **bounds, cost=cost, scale=scale)

    def chain_costs(self) -> Array:
        """For each node and product, the cost of a unit on the way from the root."""
        return sums_from_root(self.parent, self.cost.astype(object))

    def find_ray(self) -> Ray | None:
        """A leaf and a product whose path has no upper bound and a negative cost."""
        limited = (self.upper != math.inf) | (self.total_upper != math.inf)[:, None]
        is_free = sums_from_root(self.parent, limited.astype(np.int64)) == 0
        rays = np.argwhere(is_free & (self.chain_costs() < 0) & leaf_mask(self.parent)[:, None])
        return Ray(*rays[0].tolist()) if len(rays) else None


def exact_dot(one: Array, other: Array) -> int:
    """The sum of products of two arrays of whole numbers, without overflow."""
    used = (one != 0) & (other != 0)
    one, other = one[used], other[used]
    if one.dtype == other.dtype == np.int64:
        # The sum in int64 is right but for a multiple of 2 ** 64, which the sum in doubles tells.
        terms = one.astype(np.float64) * other
        if np.abs(terms).sum() * (len(terms) + 2) < 2.0**112:
            wrapped = int(np.dot(one, other))
            return wrapped + (round((float(terms.sum()) - wrapped) / 2**64) << 64)
    return int(np.sum(one.astype(object) * other.astype(object)))
