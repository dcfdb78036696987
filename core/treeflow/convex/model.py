"""An instance as a minimum of convex costs, one for each arc."""

import math
from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array, Number, doubles, stored
from treeflow.numbers.units import decimal_places, number_to_units, summable, to_units
from treeflow.problem.arcs import Arcs
from treeflow.problem.instance import Instance, arcs_of, penalised_arcs
from treeflow.problem.penalties import NO_PENALTIES


class Kinks(NamedTuple):
    arc: Array
    at: Array
    below: Array
    above: Array

    def plus(self, other: "Kinks") -> "Kinks":
        return Kinks(*map(np.append, self, other))


class Convex(NamedTuple):
    """At the flow x, an arc's slope is `cost + curvature · (x − centre)` and that of its kinks.

    The numbers are all doubles, or all whole. If whole, that is the slope from x to x + 1.
    """

    arcs: Arcs
    lower: Array
    upper: Array  # 0 where there is no limit
    is_limited: Array
    cost: Array
    curvature: Array
    centre: Array
    kinks: Kinks

    @property
    def is_whole(self) -> bool:
        return bool(self.cost.dtype != np.float64)


class ConvexOptimum(NamedTuple):
    """An optimum. Each arc's *marginal* is a slope of its cost at its flow, where a bound counts as
    a wall. Along each chain the marginals add up to 0."""

    flow: Array
    marginal: Array
    doubt: float = math.inf  # the most by which rounding has changed the objective


def completed(arcs: Arcs, flow: Array, marginal: Array) -> ConvexOptimum:
    """From the flows of the chains and the marginals of the other arcs."""
    inner = np.where(arcs.is_chain, 0, marginal)
    return ConvexOptimum(arcs.carried(flow), np.where(arcs.is_chain, 0 - arcs.along(inner), inner))


def in_doubles(instance: Instance) -> Convex:
    arcs, arc, given = arcs_of(instance), penalised_arcs(instance), instance.penalties
    assert given
    at, square, cost = _doubles(given.at), _doubles(given.square), _doubles(arcs.cost)
    curvature = np.bincount(arc, 2 * square, len(arcs))
    share = 2 * square / np.where(square > 0, curvature[arc], 1)  # just 1 for a lone square
    centre = np.bincount(arc, share * at, len(arcs))
    kinked = np.flatnonzero((given.below > 0) | (given.above > 0))
    kinks = Kinks(arc[kinked], *(_doubles(x[kinked]) for x in (at, given.below, given.above)))
    is_limited = arcs.upper != math.inf
    bounds = _doubles(arcs.lower), np.where(is_limited, _doubles(arcs.upper), 0), is_limited
    return Convex(
        arcs, *bounds, cost if instance.sense == "min" else -cost, curvature, centre, kinks
    )


def _doubles(values: Array) -> Array:
    """Unlike `doubles`, it spares a copy."""
    return values if values.dtype == np.float64 else doubles(values)


class InUnits:
    """`convex` counts flows in steps, each of `size` units of 10 ** -flow_places. It counts
    slopes in units of 10 ** -cost_places ÷ `divisor`.

    Without a `step`, that is the finest place of the bounds and kinks, and there is no square.
    """

    def __init__(self, instance: Instance, step: Number | None) -> None:
        arcs, given = arcs_of(instance), instance.penalties or NO_PENALTIES
        is_limited, arc = arcs.upper != math.inf, penalised_arcs(instance)
        amounts = arcs.lower, np.where(is_limited, arcs.upper, 0), given.at
        weights = arcs.cost, given.below, given.above, given.square
        self.flow_places = decimal_places(*amounts, stored([step or 1]))
        self.cost_places = decimal_places(*weights)
        self.size = size = int(number_to_units(step, self.flow_places)) if step else 1
        lower, upper, at = (to_units(x, self.flow_places) for x in amounts)
        cost, below, above, square = (to_units(x, self.cost_places) for x in weights)
        cost = cost if instance.sense == "min" else -cost
        kinks, (curvature, centre) = Kinks(arc, at, below, above), np.zeros((2, len(arcs)), int)
        self.own_cost, self.divisor = cost, 1
        if step:
            finer = self.flow_places * bool(square.any())
            self.cost_places += finer
            lower, upper, at = (x.astype(object) for x in (lower, upper, at))
            cost, below, above = (x.astype(object) * 10**finer for x in (cost, below, above))
            # A kink between two steps is shared between them, in so many parts.
            steps, rest = at // size, at % size * (below + above > 0)
            part = math.gcd(size, *rest.tolist())
            self.divisor, rest = size // part, rest // part
            kinks = Kinks(arc, steps, below * (self.divisor - rest), above * (self.divisor - rest))
            kinks = kinks.plus(Kinks(arc, steps + 1, below * rest, above * rest))
            self.own_cost, square = cost * self.divisor, square.astype(object) * self.divisor
            lower, upper, cost, curvature = (
                lower // size,
                upper // size,
                self.own_cost.copy(),
                0 * cost,
            )
            np.add.at(cost, arc, square * (size - 2 * at))
            np.add.at(curvature, arc, 2 * square * size)
        self.convex = Convex(arcs, lower, upper, is_limited, cost, curvature, centre, kinks)


def narrowed(convex: Convex) -> Convex:
    """Whole numbers in dtypes in which their sums do not wrap."""
    kinks = convex.kinks
    terms = 2 * len(convex.arcs) + len(kinks.arc)
    lower, upper, at = summable(terms, convex.lower, convex.upper, kinks.at)
    cost, below, above = summable(terms, convex.cost, kinks.below, kinks.above)
    kinks = Kinks(kinks.arc, at, below, above)
    return convex._replace(lower=lower, upper=upper, cost=cost, kinks=kinks)
