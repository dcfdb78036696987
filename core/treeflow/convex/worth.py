"""What a flow costs, and what its penalties come to."""

from decimal import Decimal

import numpy as np

from treeflow.numbers.exactness import GRACE
from treeflow.numbers.stored import EXACT, Array, Number, exact_number
from treeflow.numbers.units import (
    decimal_places,
    exact_dot,
    from_units,
    number_from_units,
    summable,
    to_units,
)
from treeflow.problem.arcs import Arcs
from treeflow.problem.instance import Instance, arcs_of, penalised_arcs
from treeflow.problem.penalties import NO_PENALTIES, Penalties
from treeflow.problem.solution import Solution, as_stored


def by_arc(arcs: Arcs, solution: Solution) -> Array:
    """Each arc's flow, as the exact sum of the chains under it."""
    return summed(arcs, as_stored(solution, "flow").reshape(-1))


def summed(arcs: Arcs, flow: Array) -> Array:
    places = decimal_places(flow := arcs.on_chains(flow))
    (units,) = summable(arcs.pairs, to_units(flow, places))
    return from_units(arcs.carried(units), places)


def objective(instance: Instance, flow: Array) -> int | Decimal:
    """Exactly, for a flow that goes by arc."""
    pairs, penalty = arcs_of(instance).pairs, exact_penalty(instance, flow)
    total = EXACT.add(_exact_dot(arcs_of(instance).cost[:pairs], flow[:pairs]), instance.offset)
    total = (EXACT.add if instance.sense == "min" else EXACT.subtract)(total, penalty)
    number = exact_number(total, max_digits=10**6)
    assert not isinstance(number, float)
    return number


def exact_penalty(instance: Instance, flow: Array) -> int | Decimal:
    given, flow = instance.penalties or NO_PENALTIES, flow[penalised_arcs(instance)]
    places = decimal_places(flow, given.at)
    gap = np.subtract(*summable(2, to_units(flow, places), to_units(given.at, places)))
    total = EXACT.add(
        _exact_dot(given.above, np.maximum(gap, 0), places),
        _exact_dot(given.below, np.maximum(-gap, 0), places),
    )
    if given.square.any():
        total = EXACT.add(total, _exact_dot(given.square, gap.astype(object) ** 2, 2 * places))
    return total


def _exact_dot(weights: Array, amounts: Array, places: int | None = None) -> int | Decimal:
    """With `places`, the amounts are in units already."""
    if places is None:
        amounts = to_units(amounts, places := decimal_places(amounts))
    own = decimal_places(weights)
    return number_from_units(exact_dot(to_units(weights, own), amounts), own + places)


def rough_penalties(given: Penalties, flow: Array) -> Array:
    """Each one in doubles, from the flow on its place. What may be rounding counts for nothing."""
    gap = flow - given.at.astype(np.float64, copy=False)
    gap *= abs(gap) > GRACE / 2 * flow
    weight = given.square.astype(np.float64, copy=False) * gap
    if given.below.any() or given.above.any():
        weight += np.where(gap > 0, given.above, -given.below).astype(np.float64)
    return np.asarray(weight * gap)


def rounded_objective(instance: Instance, flow: Array) -> Number:
    """As a double where that holds it."""
    exact = Decimal(objective(instance, flow))
    return float(exact) if abs(exact.adjusted()) < 300 else exact
