"""The exact checker. It counts in integers, and shares no code with any solver.

Every flow is a sum of flows on chains; see `treeflow.problem.arcs`. Why the proofs prove:

- Optimal: along each chain, costs and prices have the same sum. So any plan's cost equals its
  sum of price × flow, and each such term is best on the bound where the given flow sits.
- Infeasible: each chain counts at least as often in the listed upper bounds as in the lower
  ones, so any plan gives sum of lower ≤ sum of upper. The conflict says otherwise.
- Unbounded: the flow is feasible, and adding to the ray's chain breaks no bound and improves the
  objective.
"""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import reduce

import numpy as np

from treeflow.checker.claim import Claim, decimal
from treeflow.checker.verdict import Breach, Condition
from treeflow.numbers.stored import EXACT, Array

_DOUBLE_DIGITS = 15  # no two decimals of so many digits round to one double


def breaches(claim: Claim) -> Iterator[Breach]:
    if claim.conflict is not None:
        yield from conflict_breaches(claim, *claim.conflict)
    if claim.flow is not None:
        yield from _flow_breaches(claim, claim.flow)
    if claim.ray is not None:
        yield from ray_breaches(claim, claim.ray)
    yield from claim.missing


def _flow_breaches(claim: Claim, given: Array) -> Iterator[Breach]:
    """Lower bounds are never negative, so a flow that meets them is not either."""
    arcs, is_limited = claim.arcs, claim.arcs.upper != math.inf
    finite_upper = np.where(is_limited, arcs.upper, 0)
    places, (given, lower, upper) = _in_units(given, arcs.lower, finite_upper)
    carried = arcs.carried(given)
    flow = np.append(given, carried[arcs.pairs :])
    yield from claim.where(flow < lower, Condition.LOWER, flow, lower, places=places)
    yield from claim.where(is_limited & (flow > upper), Condition.UPPER, flow, upper, places=places)
    yield from claim.where(flow != carried, Condition.BALANCE, flow, carried, places=places)
    if claim.objective is not None:
        used = np.flatnonzero(given != 0)
        actual = EXACT.add(_worth(arcs.cost[used], given[used], places), claim.offset)
        if claim.objective != actual:
            yield Breach(Condition.OBJECTIVE, (claim.objective, actual))
    if claim.price is not None:
        yield from _price_breaches(claim, claim.price, flow == lower, is_limited & (flow == upper))


def _price_breaches(
    claim: Claim, price: Array, at_lower: Array, at_upper: Array
) -> Iterator[Breach]:
    places, (cost, price) = _in_units(claim.arcs.cost, price)
    rest = claim.arcs.along(cost - price)
    yield from claim.where(claim.is_open & (rest != 0), Condition.PATH, rest, places=places)
    on_lower, on_upper = (price > 0, price < 0) if claim.sign > 0 else (price < 0, price > 0)
    yield from claim.where(on_lower & ~at_lower, Condition.ON_LOWER, price, places=places)
    yield from claim.where(on_upper & ~at_upper, Condition.ON_UPPER, price, places=places)


def conflict_breaches(claim: Claim, lowers: Array, uppers: Array) -> Iterator[Breach]:
    arcs = claim.arcs
    excess = np.bincount(lowers, None, len(arcs)) - np.bincount(uppers, None, len(arcs))
    yield from claim.where(claim.is_open & (arcs.along(excess) > 0), Condition.COVER)
    need, room = total(arcs.lower[lowers]), total(arcs.upper[uppers])
    if need <= room:
        yield Breach(Condition.SHORTFALL, (need, room))


def ray_breaches(claim: Claim, chain: int) -> Iterator[Breach]:
    arcs, on_path = claim.arcs, path_of(claim, chain)
    yield from claim.where(on_path & (arcs.upper != math.inf), Condition.RAY_FREE)
    unit = total(arcs.cost[on_path])
    if EXACT.multiply(unit, claim.sign) >= 0:
        yield Breach(Condition.GAIN, (unit,))


def path_of(claim: Claim, chain: int) -> Array:
    """For each arc, whether the chain lies under it."""
    one_unit = (np.arange(len(claim.arcs)) == chain).astype(np.int64)
    return claim.arcs.carried(one_unit) > 0


def total(values: Array) -> Decimal:
    return reduce(EXACT.add, map(decimal, values.tolist()), Decimal(0))


def _worth(cost: Array, flow: Array, flow_places: int) -> Decimal:
    """The sum of cost × flow, for a flow in units."""
    places, (cost,) = _in_units(cost)
    if _largest(cost) * _largest(flow) * flow.size >= 2**63:
        cost, flow = cost.astype(object), flow.astype(object)
    return Decimal(int((cost * flow).sum())).scaleb(-places - flow_places, EXACT)


def _in_units(*arrays: Array) -> tuple[int, list[Array]]:
    """The arrays as counts of one unit, 10 ** -places, in a dtype where no sum of them wraps."""
    counts = list(map(counted, arrays))
    places = max(own for own, _ in counts)
    largest = max((_largest(units) or 1) * 10 ** (places - own) for own, units in counts)
    dtype = np.int64 if largest * sum(array.size for array in arrays) < 2**62 else object
    typed = [(places - own, units.astype(dtype, copy=False)) for own, units in counts]
    return places, [units * 10**zeros if zeros else units for zeros, units in typed]


def counted(values: Array) -> tuple[int, Array]:
    """Enough decimal places for the values, and the values as counts of the last place."""
    if values.dtype == np.int64:
        return 0, values
    if values.dtype == np.float64:
        largest = float(abs(values).max(initial=0))
        for places in range(_DOUBLE_DIGITS + 1):
            if largest * 10.0**places >= 10**_DOUBLE_DIGITS:
                break
            units = np.rint(values * 10.0**places)
            if (units / 10.0**places == values).all():  # a short decimal gives it, so it spells it
                return places, units.astype(np.int64)
    numbers = {value: decimal(value) for value in set(values.tolist())}
    places = max([0, *(-int(number.as_tuple().exponent) for number in numbers.values())])
    counts = {value: int(number.scaleb(places, EXACT)) for value, number in numbers.items()}
    return places, np.array(list(map(counts.get, values.tolist())), object)


def _largest(units: Array) -> int:
    return max(int(units.max(initial=0)), -int(units.min(initial=0)))
