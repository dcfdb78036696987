"""Answers within a relative 1e-9 for data such as 1/3, from solvers that are always exact.

Long numbers are rounded in the user's favour: bounds outward, costs against a ray. So three
demands of 1/3 meet a supply of 1, and a conflict or a ray of the rounded instance holds for the
original with room to spare.
"""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

import numpy as np

from treeflow.numbers.stored import EXACT, Array, Number, exact_number
from treeflow.numbers.units import EXACT_POWERS, all_short
from treeflow.problem.instance import Instance
from treeflow.problem.pairs import locate, on_pairs
from treeflow.problem.solution import Bound, Solution

NUDGE = 1e-13  # more than the rounding noise in a sum of doubles
_FEWEST_DIGITS = 11
_MOST_DIGITS = 14
_GREATEST_MOVE = 1.1e-10  # of a number, by the nudge and the fewest digits


def shortened(instance: Instance) -> Instance:
    """An exact instance whose every number is within about 1e-10 of the original's."""
    changes: dict[str, Array] = {}
    directions = {"lower": -1, "upper": 1, "total_lower": -1, "total_upper": 1}
    # Exact bounds are left alone, so that integer bounds still give integer flows.
    if not all(all_short(instance._stored(field)) for field in directions):
        changes = {field: _rounded(instance._stored(field), up) for field, up in directions.items()}
    if not all_short(instance._cells.cost):
        changes["cost"] = _rounded(instance._cells.cost, 1 if instance.sense == "min" else -1)
    return instance.replace(**changes, offset=0)


def approximate(instance: Instance, solution: Solution) -> Solution:
    """A solution of the shortened instance as an inexact one of the original."""
    if solution.objective is None or not solution.has_flow:
        return solution._with(exact=False)
    solution = on_pairs(instance, solution)
    flat = solution._listing is not None
    cost, flow = (
        (instance._cells.cost, solution.pairs.flow) if flat else (instance.cost, solution.flow)
    )
    assert flow is not None
    return solution._with(objective=objective(cost, flow, instance.offset), exact=False)


def is_close_call(instance: Instance, conflict: Sequence[Bound]) -> bool:
    """Whether a conflict among ordinary doubles falls short by so little that it may not hold in
    the shortened instance. A solver that rounds more finely leaves such a case to that one, so
    that all agree on what is infeasible."""
    nodes, products, sides = zip(*conflict, strict=True)
    node, product = np.array(nodes), np.array([-1 if k is None else k for k in products])
    pair, is_lower, sums = locate(instance, node, product), np.array(sides) == "lower", []
    for side, listed in (("lower", is_lower), ("upper", ~is_lower)):
        of_pairs = instance._stored(side).flat[pair[listed & (product >= 0)]]
        of_totals = instance._stored(f"total_{side}")[node[listed & (product < 0)]]
        sums.append(of_pairs.sum(dtype=float) + of_totals.sum(dtype=float))
    need, room = sums
    return bool(need - room < _GREATEST_MOVE * (need + room))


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


def _rounded(values: Array, direction: int) -> Array:
    """Round the long fractions up (direction 1) or down (-1), and keep all else."""
    if values.dtype == np.int64:
        return values
    if values.dtype == object:
        flat = [_rounded_number(value, direction) for value in values.flat]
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
    nudged = fractions + direction * NUDGE * np.abs(fractions)
    rounded = direction * np.ceil(direction * nudged * power) / power
    coarse = 10.0 ** np.clip(_FEWEST_DIGITS - 2 - leading, 0, EXACT_POWERS)
    rounded = np.where(np.rint(fractions * coarse) / coarse == fractions, fractions, rounded)
    rounded[~plain] = [float(_rounded_number(x, direction)) for x in fractions[~plain].tolist()]
    result[fractional] = rounded
    return result


def _rounded_number(value: object, direction: int) -> Number:
    number = exact_number(value)
    if not isinstance(number, Decimal) or len(number.as_tuple().digits) < _FEWEST_DIGITS:
        return number
    context = Context(prec=_MOST_DIGITS, rounding=ROUND_CEILING if direction > 0 else ROUND_FLOOR)
    return number.copy_abs().fma(Decimal(str(direction * NUDGE)), number, context)
