"""The order of work for an instance with penalties or a step, whatever the methods.

The bounds alone decide whether there is a flow, and the slopes far out whether there is a ray. An
exact instance is then solved in whole units. Any other is tried in doubles first. If the checker
refuses that, it too is solved in whole units, on ever finer steps if it has squares.
"""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.checker import check
from treeflow.convex import worth
from treeflow.convex.model import Convex, ConvexOptimum, InUnits, in_doubles
from treeflow.convex.pieces import Pieces, pieces_of, slopes_within
from treeflow.convex.polishing import NOISE, tidied
from treeflow.convex.steps import SolveKinks, optimum_in_steps
from treeflow.numbers.exactness import TOLERANCE
from treeflow.numbers.stored import Array, Number, Unshared, doubles, frozen, stored
from treeflow.numbers.units import decimal_places, from_units, in_steps, to_units
from treeflow.problem.instance import (
    Instance,
    arcs_of,
    exactness_of,
    has_squares,
    linear_part,
    penalised_arcs,
)
from treeflow.problem.penalties import NO_PENALTIES
from treeflow.problem.solution import Ray, Slopes, Solution, amended, as_stored
from treeflow.reductions.rounding import rounded, with_tolls_raised
from treeflow.reductions.whole import free_chains

_Feasible: TypeAlias = Callable[[Instance, bool], Solution]  # a linear instance, and `exact`

_ORDINARY = 1e100  # beyond this, or its inverse, products of doubles may leave their range
_FIRST_DIGITS, _MOST_DIGITS = 14, 1000  # of the greatest amount, that a fine step resolves


class Undecided(Exception):
    """A method in floating point has found no answer."""


class Methods(NamedTuple):
    """The last two are given only problems that have an optimum."""

    feasible: _Feasible
    kinks: SolveKinks  # exactly, in whole numbers
    in_doubles: Callable[[Convex, Pieces], Iterator[ConvexOptimum]]  # attempts, perhaps wrong


def solve_convex(instance: Instance, exact: bool, methods: Methods) -> Solution:
    plan = feasible_flow(instance, exact, methods.feasible)
    if plan.status != "feasible":
        return plan
    literal = exactness_of(instance, exact or None).literal and not has_squares(instance)
    if _may_have_a_ray(instance) and (
        ray := _ray(instance if literal else with_tolls_raised(rounded(instance)))
    ):
        return amended(plan, status="unbounded", ray=ray, exact=literal)
    try:
        if literal:
            return _in_units(instance, instance.step, methods.kinks)
        with np.errstate(all="ignore"):  # the checker judges
            for solution, is_certain in _attempts(instance, methods):
                if is_certain or check(instance, solution, False):
                    return solution
    except OutOfTime:
        flow = worth.by_arc(arcs_of(instance), plan)
        value = (worth.objective if literal else worth.rounded_objective)(instance, flow)
        return amended(plan, status="time_limit", objective=value, exact=literal)
    raise Undecided


def feasible_flow(instance: Instance, exact: bool, feasible: _Feasible) -> Solution:
    """Or a conflict. Whole bounds give whole flows, so a step is made the unit."""
    linear, step, arcs = linear_part(instance), instance.step, arcs_of(instance)
    if not arcs.lower.any():
        nothing = Unshared(np.zeros(arcs.pairs, np.int64))
        return Solution.from_pairs(instance, "feasible", flow=nothing, exact=linear.exact)
    if not step:
        return feasible(linear, exact)
    counts = {}
    for field, values in arcs.fields.items():
        is_used = (values != math.inf) & (field != "cost")
        steps, _ = in_steps(np.where(is_used, values, 0), step)
        counts[field] = np.where(values == math.inf, math.inf, steps.astype(object))
    if not (plan := feasible(linear.replace(**counts, offset=0), True)).has_flow:
        return plan
    places = decimal_places(size := stored([step]))
    flow = to_units(as_stored(plan, "flow"), 0).astype(object) * int(to_units(size, places)[0])
    return Solution.from_pairs(instance, plan.status, flow=from_units(flow, places), exact=True)


def _may_have_a_ray(instance: Instance) -> bool:
    """A quick test, which spares most instances their rounding."""
    arcs = arcs_of(instance)
    gain = arcs.cost < 0 if instance.sense == "min" else arcs.cost > 0
    return bool(gain.any() and (arcs.is_chain & (arcs.upper == math.inf)).any())


def _ray(instance: Instance) -> Ray | None:
    arcs, given = arcs_of(instance), instance.penalties or NO_PENALTIES
    arc, upper = penalised_arcs(instance), arcs.upper.copy()
    upper[arc[given.square > 0]] = 0
    if not (is_free := free_chains(arcs.with_columns(upper=upper))).any():
        return None
    places = decimal_places(arcs.cost, given.above)
    cost, above = (to_units(x, places).astype(object) for x in (arcs.cost, given.above))
    np.add.at(cost := cost if instance.sense == "min" else -cost, arc, above)
    for ray in np.flatnonzero(is_free & (arcs.along(cost) < 0)):
        return Ray(arcs.node[ray], arcs.product[ray])
    return None


def _attempts(instance: Instance, methods: Methods) -> Iterator[tuple[Solution, bool]]:
    """Each with whether it is sure to pass."""
    convex = in_doubles(instance)
    pieces = pieces_of(convex, math.inf)
    for found in methods.in_doubles(convex, pieces):
        for each in chain([found], tidied(convex, pieces, found)):
            yield from _from_doubles(instance, convex, pieces, each)
    basis = rounded(instance)
    if (plan := feasible_flow(basis, True, methods.feasible)).status != "feasible":
        yield amended(plan, exact=False), True  # its flow met the bounds only to the tolerance
    basis = with_tolls_raised(basis) if _ray(basis) else basis
    for step in _fine_steps(basis, convex) if has_squares(instance) else [None]:
        for solution in _with_proofs(basis, step, methods.kinks):
            flow = worth.by_arc(convex.arcs, solution)
            value = worth.rounded_objective(instance, flow)
            solution = amended(solution, objective=value, exact=False)
            yield _in_doubles(solution), False
            yield solution, False


def _fine_steps(instance: Instance, convex: Convex) -> Iterator[Decimal]:
    """Each divides the bounds and the kinks."""
    arcs, given = arcs_of(instance), instance.penalties or NO_PENALTIES
    places, digits = decimal_places(arcs.lower, arcs.upper, given.at), _FIRST_DIGITS
    size = max(convex.lower.max(), abs(convex.centre).max()) or 1
    while digits < _MOST_DIGITS:
        yield Decimal(1).scaleb(-max(places, digits - math.ceil(math.log10(size))))
        digits *= 2


def _with_proofs(instance: Instance, step: Number | None, kinks: SolveKinks) -> Iterator[Solution]:
    """Where the penalties all vanish the tolerance does too, and slopes that are off by a step
    prove nothing. The prices of the problem without squares do."""
    yield (solution := _in_units(instance, step, kinks))
    given, flow = instance.penalties, worth.by_arc(arcs_of(instance), solution)
    if step and given and not worth.exact_penalty(instance, flow):
        flat = instance.replace(penalties=given.replace(square=0))
        if not _ray(flat):
            yield amended(_in_units(flat, None, kinks), flow=as_stored(solution, "flow"))


def _in_doubles(solution: Solution) -> Solution:
    assert solution.slopes
    arrays = {x: doubles(as_stored(solution, x)) for x in ("flow", "price", "total_price")}
    slopes = solution.slopes._replace(slope=doubles(solution.slopes.slope))
    return amended(solution, **arrays, slopes=slopes)


def _from_doubles(
    instance: Instance, convex: Convex, pieces: Pieces, found: ConvexOptimum
) -> Iterator[tuple[Solution, bool]]:
    assert instance.penalties
    flow, arc, sign = found.flow, penalised_arcs(instance), 1 if instance.sense == "min" else -1
    held, costs = slopes_within(convex, pieces, found.marginal), convex.cost * flow
    penalty = worth.rough_penalties(instance.penalties, flow[arc]).sum()
    weight, price = abs(costs).sum() + penalty, _without_noise(convex, found, held - found.marginal)
    if not weight + abs(price).sum() < math.inf:
        return
    value = sign * float(costs.sum() + penalty) + float(doubles(instance.offset))
    solution = _solution(instance, value, flow, price, held - convex.cost, np.asarray, False)
    numbers = *convex.arcs.fields.values(), *vars(instance.penalties).values()
    is_ordinary = 1 / _ORDINARY < weight < _ORDINARY and abs(value) < _ORDINARY
    is_ordinary &= all(x.dtype != object for x in numbers)
    yield solution, is_ordinary and found.doubt < TOLERANCE / 4 * weight


def _without_noise(convex: Convex, found: ConvexOptimum, price: Array) -> Array:
    """Rounding leaves traces of price on loose bounds. On a vast one, a trace spoils the proof."""
    noise = NOISE * max(found.marginal.max(), -found.marginal.min())
    at = np.flatnonzero((price != 0) & (abs(price) <= noise))
    bound = np.where(price[at] > 0, convex.lower[at], convex.upper[at])
    price[at[abs(bound - found.flow[at]) > TOLERANCE * found.flow[at]]] = 0
    return price


def _in_units(instance: Instance, step: Number | None, kinks: SolveKinks) -> Solution:
    units, arcs = InUnits(instance, step), arcs_of(instance)
    (flow, marginal, _), held = optimum_in_steps(units.convex, kinks)
    price, slope, places = held - marginal, held - units.own_cost, units.cost_places
    if (divisor := units.divisor) > 1:
        # If the quotients have no decimal spelling, the chains' slopes make up for the rounding,
        # which stays far below what the checker allows.
        more = units.size.bit_length() + units.flow_places * 2 + 3 * len(str(4 * len(arcs)))
        places += more
        price, slope, cost = (
            x.astype(object) * 10**more // divisor for x in (price, slope, units.own_cost)
        )
        slope -= np.where(arcs.is_chain, arcs.along(cost + slope - price), 0)
    flow = _tidy(flow.astype(object) * units.size if step else flow, units.flow_places)
    value = worth.objective(instance, flow)
    return _solution(instance, value, flow, price, slope, lambda x: _tidy(x, places), True, True)


def _tidy(units: Array, places: int) -> Array:
    while units.dtype == object and places and not (units % 10).any():
        units, places = units // 10, places - 1
    return from_units(units, places)


def _solution(
    instance: Instance,
    value: Number,
    flow: Array,
    price: Array,
    slope: Array,
    values: Callable[[Array], Array],
    exact: bool,
    any_slope: bool = False,
) -> Solution:
    """Prices and slopes are those of a minimum, and `values` takes them to the user's numbers."""
    arcs = arcs_of(instance)
    has_slope = slope != 0 if any_slope else np.zeros(len(arcs), bool)
    has_slope[penalised_arcs(instance)] = True
    at = np.flatnonzero(has_slope)
    price, slope = (values(x if instance.sense == "min" else 0 - x) for x in (price, slope[at]))
    places: list[Any] = [Unshared(frozen(x[at])) for x in (arcs.node, arcs.product)]
    slopes = Slopes._make([*places, slope]) if instance.penalties else None
    flows, prices, totals = map(Unshared, (flow[: arcs.pairs], *np.split(price, [arcs.pairs])))
    return Solution.from_pairs(
        instance, "optimal", value, flows, prices, totals, exact=exact, slopes=slopes
    )
