"""Penalties and steps, on top of the linear checkers.

A convex penalty lies above each of its tangents. So a flow that is best with the tangents' *slopes*
added to the costs is best with the penalties too. With a step the same goes for the chords over one
step, since only multiples count. Far out, a penalty has the slope `above`, unless it has a square,
which stops a ray as a bound would. docs/spec.md has the proofs.
"""

import math
from collections.abc import Iterator
from decimal import MAX_EMAX, MIN_EMIN, ROUND_UP, Context, Decimal, localcontext
from typing import Any

import numpy as np

from treeflow.checker import exact, tolerant
from treeflow.checker.claim import Claim
from treeflow.checker.tolerant import DECIMALS, Arithmetic, PlanSums, Tolerance
from treeflow.checker.verdict import Breach, Condition
from treeflow.numbers.exactness import GRACE, Exactness
from treeflow.numbers.stored import EXACT, Array
from treeflow.problem.penalties import NO_PENALTIES

_QUOTIENTS = Context(prec=30, rounding=ROUND_UP, Emax=MAX_EMAX, Emin=MIN_EMIN)


class Terms:
    """The penalties in one arithmetic."""

    def __init__(self, claim: Claim, how: Arithmetic) -> None:
        given, self.arcs = claim.penalties or NO_PENALTIES, len(claim.arcs)
        self.arc = claim.arcs.find(given.node, given.product)
        self.at, self.below, self.above, self.square = (
            how.array(x) for x in (given.at, given.below, given.above, given.square)
        )

    def by_arc(self, values: Array, combine: np.ufunc = np.add) -> Array:
        combined = np.zeros(self.arcs, values.dtype)
        combine.at(combined, self.arc, values)
        return combined

    def value(self, gap: Array) -> Array:
        """Of each penalty, where the flow is `gap` above its `at`."""
        return np.asarray((np.where(gap > 0, self.above, -self.below) + self.square * gap) * gap)

    def slopes(self, gap: Array, reach: Any) -> tuple[Array, Array]:
        """Each arc's least and greatest slope, if kinks within `reach` are at the flow."""
        bend = 2 * self.square * gap
        least = self.by_arc(np.where(gap > reach, self.above, -self.below) + bend)
        return least, self.by_arc(np.where(gap < -reach, -self.below, self.above) + bend)

    def chords(self, gap: Array, step: Any) -> tuple[Array, Array]:
        """For each arc, what the step below its flow adds to the penalties, and the one above."""
        before, here, after = (self.by_arc(self.value(gap + way)) for way in (-step, 0, step))
        return here - before, after - here


def exact_breaches(claim: Claim) -> Iterator[Breach]:
    with localcontext(EXACT):
        return iter(list(_exact_breaches(claim)))


def _exact_breaches(claim: Claim) -> Iterator[Breach]:
    if claim.flow is None:
        yield from exact.breaches(claim)
        return
    terms, arcs = Terms(claim, DECIMALS), claim.arcs
    flow = arcs.carried(DECIMALS.array(claim.flow))
    gap = flow[terms.arc] - terms.at
    offset = claim.offset + claim.sign * terms.value(gap).sum()
    found = list(exact.breaches(claim._replace(offset=offset, price=None, ray=None)))
    yield from found
    if claim.step:
        steps = np.full(len(flow), claim.step, object)
        yield from claim.where(flow % claim.step != 0, Condition.STEP, flow, steps)
    if claim.ray is not None:
        yield from exact.ray_breaches(_far_out(claim, terms), claim.ray)
    if claim.price is not None and not found:
        slope = DECIMALS.array(np.zeros(len(arcs), int) if claim.slope is None else claim.slope)
        yield from claim.where(_is_off(claim, terms, gap, slope), Condition.SLOPE, slope, flow)
        tangents = arcs.with_columns(cost=DECIMALS.array(arcs.cost) + slope)
        yield from exact.breaches(claim._replace(arcs=tangents, objective=None))


def _is_off(claim: Claim, terms: Terms, gap: Array, slope: Array) -> Array:
    """A chord's slope may have no decimal spelling, as over a step of 3. So the slopes may miss by
    a trifle in all, far less than any cycle of steps could gain."""
    slope, step = claim.sign * slope, claim.step
    if not step:
        least, most = terms.slopes(gap, 0)
        return np.asarray((slope < least) | (slope > most))
    least, most = terms.chords(gap, step)
    miss = np.maximum(np.maximum(least - slope * step, slope * step - most), 0)
    return np.asarray((miss > 0) & (miss.sum() >= trifle(claim)))


def trifle(claim: Claim) -> Decimal:
    """The least by which two plans in steps can differ, shared among the arcs twice over."""
    given = claim.penalties or NO_PENALTIES
    amounts = given.at, np.array([claim.step], object)
    weights = claim.arcs.cost, given.below, given.above, given.square
    of_flows, of_costs = (max(exact.counted(x)[0] for x in kind) for kind in (amounts, weights))
    return Decimal(1).scaleb(-of_costs - 2 * of_flows - len(str(2 * len(claim.arcs))))


def _far_out(claim: Claim, terms: Terms) -> Claim:
    arcs = claim.arcs
    cost = DECIMALS.array(arcs.cost) + claim.sign * terms.by_arc(terms.above)
    is_stopped = (terms.by_arc(terms.square) > 0) | (arcs.upper != math.inf)
    upper = np.where(is_stopped, 0, math.inf)
    return claim._replace(arcs=arcs.with_columns(cost=cost, upper=upper))


def tolerant_breaches(claim: Claim, exactness: Exactness, tolerance: Tolerance) -> Iterator[Breach]:
    if claim.flow is not None:
        yield from tolerant.decided(lambda how: ConvexSums(claim, tolerance, how).breaches())
    if claim.ray is not None:
        terms, on_path = Terms(claim, DECIMALS), exact.path_of(claim, claim.ray)
        with localcontext(EXACT):
            far, tolls = _far_out(claim, terms), -claim.sign * terms.above[on_path[terms.arc]]
        literal = exactness.costs, exactness.penalties
        yield from list(exact.ray_breaches(far, claim.ray)) or tolerant.noise_breaches(
            Condition.CLEAR_GAIN, claim.arcs.cost[on_path], tolls, *literal
        )
    yield from tolerant.breaches(claim._replace(flow=None, ray=None), exactness, tolerance)


class ConvexSums(PlanSums):
    """The penalties count in a plan's weight, and a flow's last digits are not held against it."""

    def __init__(self, claim: Claim, tolerance: Tolerance, how: Arithmetic) -> None:
        super().__init__(claim, tolerance, how)
        self.penalties = terms = Terms(claim, how)
        self.flow = flow = abs(self.sums[terms.arc])
        self.gap = gap = self.sums[terms.arc] - terms.at
        # How far each gap may be from the true one.
        self.radius = radius = (
            flow * (self.terms[terms.arc] + 2) + 2 * abs(terms.at)
        ) * how.sum_error
        least, weight = (
            np.maximum(abs(gap) - radius, 0),
            np.where(gap > 0, terms.above, terms.below),
        )
        steepest = np.where(least > 0, weight, terms.above + terms.below)
        doubt = (radius * (steepest + 2 * terms.square * (abs(gap) + radius))).sum()
        share = max(how.number(GRACE) * how.number(how.kept), self.own_rounding)
        grace = np.minimum(least, share * flow + self.absolute)
        forgiven = (grace * (weight + terms.square * (2 * least - grace))).sum()
        self.penalty = terms.value(gap).sum()
        self.worth += claim.sign * self.penalty
        more = self.relative * self.penalty + forgiven - 2 * doubt
        self.allowance, self.allowed_gap = self.allowance + more, self.allowed_gap + more
        if claim.price is not None:
            assert claim.slope is not None
            self.slope = how.array(claim.slope)
            self.tangent = self._tangents(claim.sign * self.slope)

    def _tangents(self, slope: Array) -> Array:
        """Slopes of lines that lie under the penalties. What they miss them by at the plan's flows
        is taken off the allowed gap."""
        terms, gap, radius, how = self.penalties, self.gap, self.radius, self.how
        reach, square = self.relative * self.flow + radius, terms.by_arc(terms.square)
        least, most = terms.slopes(gap, reach)
        # A slope that no square soon makes true is taken back, and the prices bear the difference.
        held = np.minimum(np.maximum(slope, least), most)
        is_bent = (square > 0) & (abs(slope - held) <= 4 * square * abs(self.sums))
        slope = np.where(is_bent, slope, held)
        others = np.bincount(terms.arc, minlength=terms.arcs)[terms.arc] - 1
        kinks, bends = others * (terms.below + terms.above), (others + 2) * terms.square * abs(gap)
        error = terms.by_arc(2 * how.sum_error * (kinks + 2 * bends) + 2 * terms.square * radius)
        error = error + how.path_error * abs(slope)

        def excess(least: Array, most: Array) -> Array:
            return np.asarray(np.maximum(np.maximum(least - slope, slope - most), 0) + error)

        # A slope that is too steep becomes true at the next kinks, or some way along a square.
        is_near = (abs(gap) <= reach) & (terms.below + terms.above > 0)
        to_kinks = terms.by_arc(np.where(is_near, abs(gap) + radius, 0), np.maximum)
        miss = (excess(*terms.slopes(gap, -radius)) * to_kinks).sum()
        beyond, force = excess(least, most)[is_bent], (abs(slope) * abs(self.sums)).sum()
        with localcontext(_QUOTIENTS):
            miss_along_squares = (beyond / square[is_bent] * beyond / 4).sum()
            # They too are raised, as far as the allowance bears, so that rounding opens no ray.
            share = min(self.relative, max(self.allowance, 0) / force) if force else self.relative
            share /= 4
        error = np.where(is_bent, 0, error)
        self.allowed_gap -= (1 + share) * (miss + miss_along_squares) + share * self.penalty
        self.allowed_gap -= 2 * (error * abs(self.sums)).sum()
        return np.asarray(slope + share * abs(slope) - error)

    def _path_terms(self) -> tuple[Array, Array]:
        return self.cost + self.slope, abs(self.cost) + abs(self.slope)

    def _raised(self) -> Array:
        return np.asarray(super()._raised() + self.tangent)
