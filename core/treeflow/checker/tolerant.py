"""The checker for numbers that hold to a tolerance ε. docs/spec.md proves what it establishes:

- The plan's sums break no bound by more than ε of that bound, and each flow given is within ε of
  its sum.
- For an optimum, no plan that meets the bounds is better by more than ε of the two plans' weight.
  A plan's *weight* is its Σ |cost × flow|.

The same code runs in two arithmetics. Doubles go first, with the most that they can err counted
against the solution. They may only accept. All else is decided in decimals that are never rounded.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal, localcontext
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from treeflow.checker import exact
from treeflow.checker.claim import Claim, decimal
from treeflow.checker.verdict import Breach, Condition
from treeflow.numbers.exactness import TOLERANCE, Exactness, may_be_rounded
from treeflow.numbers.stored import EXACT, Array

# The share of a number that its fifteenth digit may stand for.
_LAST_DIGIT = Decimal("1e-14")
# Prices are also tried lower by this share, which outweighs their rounding and that of their sums.
PRICE_SHADE = 2.0**-44


class Tolerance(NamedTuple):
    """`absolute` and `objective` are for solvers that work in floating point."""

    relative: float = TOLERANCE
    absolute: float = 0  # by which any flow, price or objective may be off besides
    objective: float = float(_LAST_DIGIT)  # the share of that number which is its own rounding


USUAL = Tolerance()


class _Arithmetic(NamedTuple):
    number: Callable[[Any], Any]
    array: Callable[[Array], Array]
    sum_error: float  # for each term of a sum, relative to the sum of their sizes
    path_error: float  # the same for a whole path, whose terms are added pairwise
    kept: float  # this share of the tolerance leaves the rest for all other roundings


def _doubles(values: Array) -> Array:
    if values.dtype == object:
        raise FloatingPointError
    return values.astype(np.float64, copy=False)


def _double(number: Any) -> Any:
    if number and not 1e-300 < abs(number) < 1e300:
        raise FloatingPointError
    return np.float64(number)


def _decimals(values: Array) -> Array:
    numbers = {value: decimal(value) for value in set(values.tolist())}
    return np.array(list(map(numbers.get, values.tolist())), object)


# These bounds on errors hold unless something overflows or underflows, which raises.
_DOUBLES = _Arithmetic(_double, _doubles, 2.0**-52, 2.0**-46, 0.99)
_DECIMALS = _Arithmetic(decimal, _decimals, 0, 0, 1)


def breaches(claim: Claim, exactness: Exactness, tolerance: Tolerance) -> Iterator[Breach]:
    """A conflict or a ray must hold exactly, and by more than the rounding of inexact numbers."""
    arcs = claim.arcs
    if claim.conflict is not None:
        lowers, uppers = claim.conflict
        yield from list(exact.conflict_breaches(claim, lowers, uppers)) or _noise_breaches(
            Condition.CLEAR_SHORTFALL, arcs.lower[lowers], arcs.upper[uppers], exactness.bounds
        )
    if claim.flow is not None:
        yield from _decided(lambda how: _PlanSums(claim, tolerance, how).breaches())
    if claim.ray is not None:
        costs = arcs.cost[exact.path_of(claim, claim.ray)]
        yield from list(exact.ray_breaches(claim, claim.ray)) or _noise_breaches(
            Condition.CLEAR_GAIN, costs, costs[:0], exactness.costs
        )
    yield from claim.missing


def is_beaten(claim: Claim, rival: Claim, tolerance: Tolerance) -> bool:
    """Whether another plan for the same instance is better by more than the theorem allows."""

    def excess(how: _Arithmetic) -> Iterator[Breach]:
        own, other = (_PlanSums(each, tolerance, how) for each in (claim, rival))
        if claim.sign * (own.worth - other.worth) > own.allowance + other.allowance:
            yield Breach(Condition.GAP)

    return bool(_decided(excess))


def _decided(find: Callable[[_Arithmetic], Iterator[Breach]]) -> list[Breach]:
    with suppress(FloatingPointError), np.errstate(all="raise"):
        if next(find(_DOUBLES), None) is None:
            return []
    with localcontext(EXACT):
        return list(find(_DECIMALS))


def _noise_breaches(
    condition: Condition, plus: Array, minus: Array, literal: bool
) -> Iterator[Breach]:
    with localcontext(EXACT):
        numbers = [] if literal else [*plus.tolist(), *minus.tolist()]
        noise = _LAST_DIGIT * sum(abs(decimal(x)) for x in numbers if may_be_rounded(x))
        margin = abs(exact.total(plus) - exact.total(minus))
    if margin <= noise:
        yield Breach(condition, (margin,))


class _PlanSums:
    """A plan's sums, as `flow`. Each is within its `radius` of the true one."""

    def __init__(self, claim: Claim, tolerance: Tolerance, how: _Arithmetic) -> None:
        assert claim.flow is not None
        self.claim, self.arcs, self.how = claim, claim.arcs, how
        self.relative, self.absolute, self.own_rounding = (
            how.number(share) * how.number(how.kept) for share in tolerance
        )
        self.given, self.cost = how.array(claim.flow), how.array(self.arcs.cost)
        self.flow = self.arcs.carried(self.given)
        terms = self.arcs.carried((self.given != 0).astype(np.int64))
        self.radius = abs(self.flow) * (terms * how.sum_error)
        used = np.flatnonzero(terms)
        cost, flow = self.cost[used], self.flow[used]
        self.worth = (cost * flow).sum()
        # How far the worth may be off: ε of the weight.
        margins = self.relative * abs(flow) - self.radius[used]
        self.allowance = (abs(cost) * margins).sum() + self.absolute

    def breaches(self) -> Iterator[Breach]:
        yield from self._flow_breaches()
        if self.claim.objective is not None:
            yield from self._objective_breaches(self.claim.objective)
        if self.claim.price is not None:
            yield from self._price_breaches(self.how.array(self.claim.price))

    @cached_property
    def lower(self) -> Array:
        return self.how.array(self.arcs.lower)

    @cached_property
    def upper(self) -> Array:
        return self.how.array(self.arcs.upper)

    def _flow_breaches(self) -> Iterator[Breach]:
        flow, lower, upper, where = self.flow, self.lower, self.upper, self.claim.where
        given, slack = np.append(self.given, flow[self.arcs.pairs :]), self.absolute - self.radius
        leaks = abs(given - flow) > self.relative * abs(flow) + slack
        yield from where(leaks, Condition.BALANCE, given, flow)
        flow = np.where(leaks, given, flow)  # what has failed already is told in its own numbers
        yield from where(flow + slack < lower * (1 - self.relative), Condition.LOWER, flow, lower)
        yield from where(flow - slack > upper * (1 + self.relative), Condition.UPPER, flow, upper)

    def _objective_breaches(self, claimed: Decimal) -> Iterator[Breach]:
        number, offset = self.how.number, self.claim.offset
        miss = abs(number(EXACT.subtract(claimed, offset)) - self.worth)
        if miss > self.allowance + self.own_rounding * abs(number(claimed)):
            yield Breach(Condition.OBJECTIVE, (claimed, EXACT.add(decimal(self.worth), offset)))

    def _price_breaches(self, given: Array) -> Iterator[Breach]:
        """The gap alone is the proof. The conditions before it hold the prices, which people read,
        to what they are said to mean."""
        claim, along, flow = self.claim, self.arcs.along, self.flow
        relative, absolute, price = self.relative, self.absolute, claim.sign * given
        rest, costs = along(self.cost - given), along(abs(self.cost))
        size = costs + np.minimum(along(abs(given)), costs[claim.is_open].max(initial=0))
        is_unequal = claim.is_open & (abs(rest) > relative * size + absolute)
        yield from claim.where(is_unequal, Condition.PATH, rest)

        allowed = 2 * (self.allowance + absolute * abs(flow[claim.is_open]).sum())
        room = np.where(price < 0, self.upper - flow, flow - self.lower)
        is_loose = (abs(price) > absolute) & (room > 2 * relative * flow + absolute)
        is_loose[is_loose] = abs(price[is_loose]) * room[is_loose] > allowed
        yield from claim.where(is_loose & (price > 0), Condition.ON_LOWER, given)
        yield from claim.where(is_loose & (price < 0), Condition.ON_UPPER, given)

        shaded = price - self.how.number(PRICE_SHADE) * abs(price)
        if all(self._gap(trial) > allowed for trial in (shaded, price, 0 * price)):
            yield Breach(Condition.GAP, (f"{self._gap(price):.3g}", f"{allowed:.3g}"))

    def _gap(self, price: Array) -> Any:
        """The most by which any plan can undercut this one, once each cost is raised by ε of its
        size. Any prices give such a limit; the chains' own are worked out from the others."""
        arcs, flow, radius, error = self.arcs, self.flow, self.radius, self.how.path_error
        price = np.where(arcs.is_chain | ((price < 0) & (self.upper == np.inf)), 0, price)
        raised = self.claim.sign * self.cost + self.relative * abs(self.cost)
        size = abs(price)
        price = np.where(arcs.is_chain, arcs.along(raised - price - error * size), price)
        price[arcs.is_chain] += self.absolute
        # The bounds are widened to hold this plan, so a price on one that it breaks earns nothing.
        # No chain carries more than any arc above it.
        most = np.maximum(self.upper, flow + radius)
        most = np.where(arcs.is_chain, arcs.along(most, np.minimum, most.max()), most)
        room = np.maximum(np.where(price < 0, most - flow, flow - self.lower) + radius, 0)
        return (abs(price) * room).sum() + 2 * error * (size * abs(flow)).sum()
