"""The optimal plans. The proof of one proves them all, so they are the plans that fit its proof."""

import math
from decimal import localcontext

import numpy as np

from treeflow.checker.claim import claim_of
from treeflow.checker.convex import Terms, trifle
from treeflow.checker.tolerant import DECIMALS
from treeflow.errors import InvalidInput
from treeflow.numbers.exactness import TOLERANCE
from treeflow.numbers.stored import EXACT, Array, doubles, joined, stored
from treeflow.problem.changing import overwritten, within
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.solution import Solution, as_stored, exactness_for
from treeflow.reductions.rounding import rounded
from treeflow.solving import feasible

TOO_FAR_APART = "the numbers are too far apart to choose among these plans"
# Of the plan's mean cost for a unit. A smaller price can count as 0 within the tolerance.
_TIED = TOLERANCE / 100


def plans_like(instance: Instance, optimum: Solution) -> Instance:
    """For a proved optimum that goes by the instance's pairs."""
    arcs, sign = arcs_of(instance), 1 if instance.sense == "min" else -1
    price = joined(*(as_stored(optimum, x).reshape(-1) for x in ("price", "total_price")))
    is_literal = exactness_for(instance, optimum).literal
    noise: float = 0
    if not is_literal:
        flow = arcs.carried(doubles(optimum.pairs.flow))
        weight = abs(doubles(arcs.cost) * flow).sum()
        noise = _TIED * weight / (flow[arcs.is_chain].sum() or 1)
    on_lower, on_upper = (price > noise, price < -noise)[::sign]
    if not is_literal:  # the checker lets a price that does no harm sit on a loose bound
        on_lower &= flow <= doubles(arcs.lower) * (1 + 2 * TOLERANCE)
        on_upper &= flow >= doubles(arcs.upper) * (1 - 2 * TOLERANCE)
    raised, lowered = np.flatnonzero(on_upper), np.flatnonzero(on_lower)
    lower = overwritten(arcs.lower, raised, arcs.upper[raised])
    upper = overwritten(arcs.upper, lowered, arcs.lower[lowered])
    if instance.penalties:
        with localcontext(EXACT):
            lower, upper = _on_their_slopes(instance, optimum, lower, upper, is_literal, noise)
    plans = without_costs(instance, lower, upper)
    return _with_a_flow(plans) if instance.penalties and not is_literal else plans


def _with_a_flow(plans: Instance) -> Instance:
    """Penalised flows are held where the optimum has them, which may be just past a bound."""
    if feasible(plans).has_flow or feasible(plans := rounded(plans, exact=False)).has_flow:
        return plans
    raise InvalidInput(TOO_FAR_APART)


def without_costs(instance: Instance, lower: Array, upper: Array) -> Instance:
    return within(instance, lower, upper, cost=stored(0), offset=0, penalties=None)


def _on_their_slopes(
    instance: Instance,
    optimum: Solution,
    lower: Array,
    upper: Array,
    is_literal: bool,
    noise: float,
) -> tuple[Array, Array]:
    """A penalised flow may move only along a stretch that has the slope of the proof."""
    claim, step = claim_of(instance, optimum), instance.step
    assert claim.flow is not None and claim.slope is not None
    terms, flow = Terms(claim, DECIMALS), claim.arcs.carried(DECIMALS.array(claim.flow))
    gap, slope = flow[terms.arc] - terms.at, claim.sign * DECIMALS.array(claim.slope)
    share = DECIMALS.number(0 if is_literal else TOLERANCE)
    reach, is_bent = share * flow[terms.arc], terms.by_arc(terms.square) > 0
    if step:
        least, most = terms.chords(gap, step)
        slope, tie = slope * step, trifle(claim)
    else:
        least, most = terms.slopes(gap, reach)
        tie = share * abs(slope) + DECIMALS.number(noise)
    is_penalised, is_kink = (
        terms.by_arc(terms.below + terms.above) > 0,
        terms.below + terms.above > 0,
    )
    ends = []
    for way, miss in (-1, slope - least), (1, most - slope):
        room = np.full(len(flow), DECIMALS.number(math.inf))
        is_ahead = is_kink & (-way * gap > reach)
        np.minimum.at(room, terms.arc[is_ahead], abs(gap[is_ahead]))
        if step:
            is_finite = room < math.inf
            room[is_finite] = np.maximum(room[is_finite] // step, 1) * step
        room[is_bent] = step or 0
        ends.append(flow + way * np.where((miss > tie) & (is_penalised | is_bent), 0, room))
    low, high = DECIMALS.array(lower), DECIMALS.array(upper)
    lower, upper = (stored(np.minimum(np.maximum(end, low), high).tolist()) for end in ends)
    return (lower, upper) if is_literal else (doubles(lower), doubles(upper))
