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


class Arithmetic(NamedTuple):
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
_DOUBLES = Arithmetic(_double, _doubles, 2.0**-52, 2.0**-46, 0.99)
DECIMALS = Arithmetic(decimal, _decimals, 0, 0, 1)


def breaches(claim: Claim, exactness: Exactness, tolerance: Tolerance) -> Iterator[Breach]:
    """A conflict or a ray must hold exactly, and by more than the rounding of inexact numbers."""
    arcs = claim.arcs
    if claim.conflict is not None:
        (lowers, uppers), literal = claim.conflict, exactness.bounds
        yield from list(exact.conflict_breaches(claim, lowers, uppers)) or noise_breaches(
            Condition.CLEAR_SHORTFALL, arcs.lower[lowers], arcs.upper[uppers], literal, literal
        )
    if claim.flow is not None:
        yield from decided(lambda how: PlanSums(claim, tolerance, how).breaches())
    if claim.ray is not None:
        costs = arcs.cost[exact.path_of(claim, claim.ray)]
        yield from list(exact.ray_breaches(claim, claim.ray)) or noise_breaches(
            Condition.CLEAR_GAIN, costs, costs[:0], exactness.costs, True
        )
    yield from claim.missing


def decided(find: Callable[[Arithmetic], Iterator[Breach]]) -> list[Breach]:
    with suppress(FloatingPointError), np.errstate(all="raise"):
        if next(find(_DOUBLES), None) is None:
            return []
    with localcontext(EXACT):
        return list(find(DECIMALS))


def noise_breaches(
    condition: Condition, plus: Array, minus: Array, literal: bool, minus_literal: bool
) -> Iterator[Breach]:
    with localcontext(EXACT):
        numbers = plus.tolist() * (not literal) + minus.tolist() * (not minus_literal)
        noise = _LAST_DIGIT * sum(abs(decimal(x)) for x in numbers if may_be_rounded(x))
        margin = abs(exact.total(plus) - exact.total(minus))
    if margin <= noise:
        yield Breach(condition, (margin,))


class _SomeArcs(NamedTuple):
    at: Array
    flow: Array  # the plan's sums
    radius: Array  # how far each may be from the true one
    lower: Array
    upper: Array


class PlanSums:
    """A plan's sums, and the conditions on them.

    Most arcs are idle: they have no flow, no lower bound and no price on their upper one. No
    condition on flows can fail there, so those look at the `busy` arcs alone.
    """

    def __init__(self, claim: Claim, tolerance: Tolerance, how: Arithmetic) -> None:
        assert claim.flow is not None
        self.claim, self.arcs, self.how = claim, (arcs := claim.arcs), how
        self.relative, self.absolute, self.own_rounding = (
            how.number(share) * how.number(how.kept) for share in tolerance
        )
        self.given, self.cost = how.array(claim.flow), how.array(arcs.cost)
        self.sums = arcs.carried(self.given)
        self.terms = arcs.carried((claim.flow != 0).astype(np.int32))
        self.is_busy = (self.terms > 0) | (arcs.lower != 0)
        self.is_busy[: arcs.pairs] |= claim.flow != 0
        if claim.price is not None:
            self.is_busy |= claim.price < 0 if claim.sign > 0 else claim.price > 0
        self.busy = busy = self._some(self.is_busy)
        cost = self.cost[busy.at]
        self.worth = (cost * busy.flow).sum()
        # By how much the worth may be off: ε of the weight.
        margins = self.relative * abs(busy.flow) - busy.radius
        self.allowance = (abs(cost) * margins).sum() + self.absolute
        self.allowed_gap = 2 * self.allowance

    def _some(self, chosen: Array) -> _SomeArcs:
        flow, array = self.sums[at := np.flatnonzero(chosen)], self.how.array
        radius = abs(flow) * (self.terms[at] * self.how.sum_error)
        return _SomeArcs(at, flow, radius, array(self.arcs.lower[at]), array(self.arcs.upper[at]))

    def breaches(self) -> Iterator[Breach]:
        yield from self._flow_breaches()
        if self.claim.objective is not None:
            yield from self._objective_breaches(self.claim.objective)
        if self.claim.price is not None:
            price = self.how.array(self.claim.price)
            yield from self._path_breaches(price, *self._path_terms())
            yield from self._gap_breaches(price if self.claim.sign > 0 else -price)

    def _path_terms(self) -> tuple[Array, Array]:
        """What the prices must add up to, and the sizes to which that is judged."""
        return self.cost, abs(self.cost)

    def _raised(self) -> Array:
        """The costs of a minimum, each raised by ε of its size."""
        return np.asarray(self.claim.sign * self.cost + self.relative * abs(self.cost))

    def _flow_breaches(self) -> Iterator[Breach]:
        (at, flow, radius, lower, upper), where = self.busy, self.claim.where
        of_pairs, relative = self.given[at[: at.searchsorted(self.arcs.pairs)]], self.relative
        given, slack = np.append(of_pairs, flow[len(of_pairs) :]), self.absolute - radius
        leaks = abs(given - flow) > relative * abs(flow) + slack
        yield from where(leaks, Condition.BALANCE, given, flow, at=at)
        flow = np.where(leaks, given, flow)  # what has failed already is told in its own numbers
        yield from where(flow + slack < lower * (1 - relative), Condition.LOWER, flow, lower, at=at)
        yield from where(flow - slack > upper * (1 + relative), Condition.UPPER, flow, upper, at=at)

    def _objective_breaches(self, claimed: Decimal) -> Iterator[Breach]:
        number, offset = self.how.number, self.claim.offset
        miss = abs(number(EXACT.subtract(claimed, offset)) - self.worth)
        if miss > self.allowance + self.own_rounding * abs(number(claimed)):
            yield Breach(Condition.OBJECTIVE, (claimed, EXACT.add(decimal(self.worth), offset)))

    def _path_breaches(self, price: Array, cost: Array, sizes: Array) -> Iterator[Breach]:
        """The theorem does not need this, but people read prices, so they must add up."""
        along, is_open, error = self.arcs.along, self.claim.is_open, self.how.path_error
        rest = along(cost - price)
        surely_allowed = along(self.relative * sizes - error * abs(price))
        if len(at := np.flatnonzero(is_open & (abs(rest) > surely_allowed))):
            costs, prices = along(sizes), along(abs(price))[at]
            size = costs[at] + np.minimum(prices, costs[is_open].max())
            is_unequal = abs(rest[at]) + error * prices > self.relative * size + self.absolute
            yield from self.claim.where(is_unequal, Condition.PATH, rest[at], at=at)

    def _gap_breaches(self, price: Array) -> Iterator[Breach]:
        """For prices of a minimum. One on a loose bound is named, if it alone opens the gap."""
        relative, absolute, where = self.relative, self.absolute, self.claim.where
        (at, flow, _, lower, upper), own = self.busy, price[self.busy.at]
        allowed = self.allowed_gap + 2 * absolute * abs(flow[self.arcs.is_chain[at]]).sum()
        room = np.where(own < -absolute, upper - flow, (flow - lower) * (own > absolute))
        is_loose = (room > 2 * relative * abs(flow) + absolute) & (abs(own) * room > allowed)
        yield from where(is_loose & (own > 0), Condition.ON_LOWER, self.claim.sign * own, at=at)
        yield from where(is_loose & (own < 0), Condition.ON_UPPER, self.claim.sign * own, at=at)

        # The chains' own prices will follow from the others. No price can sit on an absent bound.
        price = np.where(self.arcs.is_chain | ((price < 0) & (self.arcs.upper == np.inf)), 0, price)
        shade = self.how.number(PRICE_SHADE)
        if self._gap(price - shade * abs(price)) > allowed:
            gap = min(self._gap(price), self._gap(0 * price))
            if gap > allowed:
                yield Breach(Condition.GAP, (f"{gap:.3g}", f"{allowed:.3g}"))

    def _gap(self, inner: Array) -> Any:
        """The most by which any plan can undercut this one, at the raised costs.
        Any prices of the inner arcs give such a limit."""
        arcs, error = self.arcs, self.how.path_error
        price = arcs.along(self._raised() - inner - error * abs(inner)) + self.absolute
        np.copyto(price, inner, where=~arcs.is_chain)
        is_woken = (price < 0) & ~self.is_busy
        some = self._some(self.is_busy | is_woken) if is_woken.any() else self.busy
        (at, flow, radius, lower, upper), price = some, price[some.at]
        if (arcs.is_chain[at] & (price < 0) & (upper > flow)).any():
            upper = np.where(arcs.is_chain[at], self._most_on_chains()[at], upper)
        # The bounds are widened to hold this plan, so a price on one that it breaks earns nothing.
        room = np.maximum(np.where(price < 0, upper - flow, flow - lower) + radius, 0)
        return (abs(price) * room).sum() + 2 * error * abs(inner[at] * flow).sum()

    def _most_on_chains(self) -> Array:
        """No chain carries more than any arc above it, within the widened bounds."""
        every = self._some(np.ones(len(self.arcs), bool))
        most = np.maximum(every.upper, every.flow + every.radius)
        return self.arcs.along(most, np.minimum, most.max())
