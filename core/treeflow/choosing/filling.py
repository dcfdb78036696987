"""Progressive filling: all shares rise together, and each stops when a conflict holds it.

At a *level*, each claim that has not stopped must get the level times its weight, or all that it
could get alone. A level that is too high gives a conflict, and that tells the highest level at
which it would just be met. Once there is a flow, the claims in the last such conflict stop.
"""

import math
from typing import NamedTuple

import numpy as np

from treeflow.base.clock import Deadline, OutOfTime
from treeflow.numbers.exactness import TOLERANCE
from treeflow.numbers.stored import Array, doubles, stored
from treeflow.problem.arcs import SIDES
from treeflow.problem.changing import within
from treeflow.problem.instance import Instance
from treeflow.reductions.rounding import rounded
from treeflow.reductions.whole import Whole
from treeflow.solving import feasible

_UNITS = 1e15  # in the greatest total, at least. Flows are whole, so each conflict is a true one.
_SPARE = 100  # times finer than the least share seems to need, since it is known only roughly


class _Ration(NamedTuple):
    """What some claims can get in all."""

    claims: Array
    room: int


def filled(plans: Instance, at: Array, weight: Array, total: float, deadline: Deadline) -> Array:
    """The shares of these arcs, which carry at most `total` together."""
    shares = _in_units(plans, at, weight, total, (total or 1) / _UNITS, deadline)
    finest = shares[shares > 0].min(initial=total) * TOLERANCE / 2
    if finest < total / _UNITS:  # the numbers then outgrow int64, which is slow
        return _in_units(plans, at, weight, total, finest / _SPARE, deadline)
    return shares


def _in_units(
    plans: Instance, at: Array, weight: Array, total: float, coarsest: float, deadline: Deadline
) -> Array:
    whole = Whole(basis := rounded(plans).replace(step=None))
    arcs, digits = whole.arcs, max(math.ceil(-math.log10(coarsest)) - whole.places, 0)
    unit, claim_of = 10.0 ** -(digits + whole.places), np.full(len(arcs), -1)
    claim_of[at] = np.arange(len(at))
    lower, upper = (x.astype(object) * 10**digits for x in (whole.lower, whole.upper))
    upper[~whole.is_limited] += int(2 * total / unit)
    cap = arcs.carried(arcs.along(upper, np.minimum, upper.max()))
    cap = np.minimum(np.minimum(cap, upper)[at], int(2 * total / unit))
    # No flow needs more than this, so a bound that is cut down to it stands in no conflict.
    enough = lower.sum() + cap.sum() + 1
    limits = stored(np.where(whole.is_limited, np.minimum(upper, enough), enough).tolist())
    floor, cap = lower[at], np.maximum(cap, lower[at])

    def needs(level: float, claims: Array) -> Array:
        wanted = np.frompyfunc(int, 1, 1)(
            np.minimum(level * weight[claims], 2 * doubles(cap[claims]))
        )
        return np.asarray(np.clip(wanted, floor[claims], cap[claims]))

    def highest(limit: _Ration) -> float:
        claims = limit.claims
        level = _level(
            doubles(floor[claims]), doubles(cap[claims]), weight[claims], float(limit.room)
        )
        less = 2.0**-52
        while level < math.inf and needs(level, claims).sum() > limit.room:
            level, less = level * (1 - less), min(2 * less, 1)
        return level if needs(math.inf, claims).sum() > limit.room else math.inf

    known: list[tuple[float, _Ration]] = []
    while True:
        level, limit = min(known, key=lambda entry: entry[0], default=(math.inf, None))
        lower[at] = needs(level, np.arange(len(at)))
        answer = feasible(within(basis, stored(lower.tolist()), limits), True, deadline.left())
        if answer.status == "time_limit":
            raise OutOfTime
        if answer.conflict:
            needed, allowed = (
                arcs.of(x for x in answer.conflict if x.side == side) for side in SIDES
            )
            claims, others = claim_of[needed][claim_of[needed] >= 0], needed[claim_of[needed] < 0]
            found = _Ration(claims, upper[allowed].sum() - lower[others].sum())
            known.append((highest(found), found))
        elif limit is None:
            return doubles(lower[at]) * unit
        else:
            floor[limit.claims] = cap[limit.claims] = lower[at][limit.claims]
            levels = ((highest(each), each) for _, each in known)
            known = [entry for entry in levels if entry[0] < math.inf]


def _level(floor: Array, cap: Array, weight: Array, room: float) -> float:
    """The highest at which the needs add up to no more than `room`, roughly."""
    corners, rates = np.append(floor / weight, cap / weight), np.append(weight, -weight)
    order = np.argsort(corners, kind="stable")
    corners, rates = corners[order], np.maximum(rates[order].cumsum(), 0)
    sums = floor.sum() + np.append(0, (rates[:-1] * np.diff(corners)).cumsum())
    last = max(int(sums.searchsorted(room, "right")) - 1, 0)
    is_rising = last < len(corners) - 1 and rates[last] > 0
    return float(corners[last] + (max(room - sums[last], 0) / rates[last] if is_rising else 0))
