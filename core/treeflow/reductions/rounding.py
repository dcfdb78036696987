"""An exact instance in place of an inexact one, and the way back from its answer.

Numbers that may have been rounded are moved in the user's favour: bounds outward, costs against a
ray. So three demands of 1/3 meet a supply of 1, and a conflict or a ray of the rounded instance
holds for the original with room to spare. No number moves by as much as the tolerance, so every
exact answer comes back as one that the checker accepts.
"""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

import numpy as np

from treeflow.numbers.exactness import TOLERANCE, TYPED_DIGITS, may_be_rounded
from treeflow.numbers.stored import EXACT, Array, Number, doubles, exact_number
from treeflow.numbers.units import EXACT_POWERS
from treeflow.problem.arcs import SIDES, Bound
from treeflow.problem.instance import Instance, arcs_of, exactness_of
from treeflow.problem.solution import Solution, amended, as_stored, goes_by
from treeflow.problem.twins import on_pairs

NUDGE = 1e-13  # more than the rounding noise in a sum of doubles
# Where the tolerance was asked for. With the digits that go, a number moves by about half of it.
_WIDE_NUDGE = 0.4 * TOLERANCE
_FEWEST_DIGITS = 11
_MOST_DIGITS = 14
_OUTWARD = {"lower": -1, "upper": 1, "total_lower": -1, "total_upper": 1}


def rounded(instance: Instance, exact: bool | None = None) -> Instance:
    """The parts that are exact are left alone. With `exact=False` none is, and numbers move
    further: large whole ones too, though they stay whole."""
    exactness, fields = exactness_of(instance, exact), arcs_of(instance).fields
    if exactness.literal:
        return instance
    ways = {} if exactness.bounds else dict(_OUTWARD)
    if not exactness.costs:
        ways["cost"] = 1 if instance.sense == "min" else -1
    changes = {field: _rounded(fields[field], way, _nudge(exact)) for field, way in ways.items()}
    return instance.replace(**changes, offset=0)


def with_tolls_raised(instance: Instance) -> Instance:
    """The penalties' slopes far out, rounded against a ray as the costs are."""
    given = instance.penalties
    if not given or exactness_of(instance).penalties:
        return instance
    return instance.replace(penalties=given.replace(above=_rounded(given.above.copy(), 1, NUDGE)))


def restored(instance: Instance, solution: Solution) -> Solution:
    """A solution of the rounded instance as an inexact one of the original."""
    solution, arcs = on_pairs(instance, solution), arcs_of(instance)
    flow = as_stored(solution, "flow")
    if solution.objective is None or not goes_by(solution, arcs) or np.shape(flow) != arcs.shape:
        return amended(solution, exact=False)
    value = objective(arcs.fields["cost"], flow, instance.offset)
    if instance.penalties:  # those are not rounded, and `rounded` has dropped only the offset
        value = float(solution.objective) + float(instance.offset)
    return amended(solution, objective=value, exact=False)


def is_close_call(instance: Instance, conflict: Sequence[Bound], exact: bool | None = None) -> bool:
    """Whether a conflict falls short by so little that it may not hold in the rounded instance.

    A solver that rounds more finely leaves such a case to that one, so that all agree on what is
    infeasible.
    """
    arcs = arcs_of(instance)
    cited = (arcs.of(bound for bound in conflict if bound.side == side) for side in SIDES)
    need, room = (
        doubles(bounds[at[at >= 0]]).sum()
        for bounds, at in zip((arcs.lower, arcs.upper), cited, strict=True)
    )
    greatest_move = _nudge(exact) + 1.1 * 10.0 ** (1 - _FEWEST_DIGITS)
    return bool(need - room <= greatest_move * (need + room))


def _nudge(exact: bool | None) -> float:
    return NUDGE if exact is None else _WIDE_NUDGE


def objective(cost: Array, flow: Array, offset: int | Decimal) -> Number:
    """The cost of a flow, as a double where that holds it."""
    if object not in (cost.dtype, flow.dtype) and (not offset or _is_ordinary(offset)):
        value = float(np.einsum("i,i", cost.reshape(-1), flow.reshape(-1), dtype=np.float64))
        if _is_ordinary(value):
            return value + float(offset)
    used = (flow != 0) & (cost != 0)
    costs, flows = cost[used], flow[used]
    if all(_is_ordinary(x).all() for x in (costs, flows, np.array([offset or 1], object))):
        terms = costs.astype(np.float64) * flows.astype(np.float64)
        return math.fsum([*terms.tolist(), float(offset)])
    total = Decimal(offset)  # beyond the range of doubles
    for unit, amount in zip(costs.tolist(), flows.tolist(), strict=True):
        total = Decimal(str(unit)).fma(Decimal(str(amount)), total, EXACT)
    return Context(prec=17).plus(total)


def _is_ordinary(numbers: Any) -> Any:
    """Whether they can be multiplied and added within the range of doubles."""
    return (abs(numbers) > 1e-140) & (abs(numbers) < 1e140)


def _rounded(values: Array, direction: int, nudge: float) -> Array:
    """Move the numbers of many digits up (direction 1) or down (-1), and keep all else."""
    sizes = abs(doubles(values)) if nudge > NUDGE else np.zeros(0)
    moves_whole = ((sizes * nudge >= 1) & (sizes < math.inf)).any()
    if values.dtype == np.int64 and not moves_whole:
        return values
    if values.dtype == object or moves_whole:
        flat = [_rounded_number(value, direction, nudge) for value in values.flat]
        return np.array(flat, object).reshape(values.shape)
    result = values.copy()
    fractional = np.floor(values) != values
    fractions = values[fractional]
    if not fractions.size:
        return values
    leading = np.floor(np.log10(np.abs(fractions))).astype(np.int64)
    # One grid for all, where the small numbers allow it, keeps the solver within int64.
    places = np.maximum(_MOST_DIGITS - 1 - leading.max(), _FEWEST_DIGITS - 1 - leading)
    plain = (places >= 0) & (places <= EXACT_POWERS)
    power = 10.0 ** np.where(plain, places, 0)
    nudged = fractions + direction * nudge * np.abs(fractions)
    moved = direction * np.ceil(direction * nudged * power) / power
    coarse = 10.0 ** np.clip(TYPED_DIGITS - 1 - leading, 0, EXACT_POWERS)
    moved = np.where(np.rint(fractions * coarse) / coarse == fractions, fractions, moved)
    moved[~plain] = [
        float(_rounded_number(x, direction, nudge)) for x in fractions[~plain].tolist()
    ]
    result[fractional] = moved
    return result


def _rounded_number(value: object, direction: int, nudge: float) -> Number:
    number = exact_number(value)
    if isinstance(number, int) and nudge > NUDGE:
        return number + direction * (abs(number) // round(1 / nudge))
    if not isinstance(number, Decimal) or not may_be_rounded(number):
        return number
    context = Context(prec=_MOST_DIGITS, rounding=ROUND_CEILING if direction > 0 else ROUND_FLOOR)
    return number.copy_abs().fma(Decimal(str(direction * nudge)), number, context)
