"""Costs beyond int64, by a few calls of the int64 solver.

Big-M costs are first just cut down, which works when the plan avoids them. Otherwise the costs
are refined. Solve with their leading bits, which leaves prices and a small remainder. An arc
priced beyond what the remainders on any cycle could outweigh stays on its bound, so its price can
be cut down to that size without changing the optimum. Now all numbers are smaller; repeat.
"""

import numpy as np

from treeflow.errors import InvalidInstance
from treeflow.numbers.stored import Array
from treeflow.tree import sums_from_root
from treeflow_fast import narrow
from treeflow_fast.common.layout import Layout
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.problem import Answer, CostsTooWide, Optimum, Problem, read_only

BIG_M = 2**52
_BITS = 55


def solve_without_big_m(
    cut_down: Problem, big: Array, true_cost: Array, layout: Layout, run: Engine
) -> Answer | None:
    """Solve with the `big` costs cut to ±BIG_M. None if the answer fails at their `true_cost`."""
    try:
        answer = narrow.solve(cut_down, layout, run)
    except CostsTooWide:
        return None
    if not isinstance(answer, Optimum):
        return answer if isinstance(answer, list) else None
    price = answer.price.astype(object)
    price[big] = moved = price[big] + (true_cost - cut_down.cost[big])
    flow = answer.flow[big]
    off_lower, off_upper = flow > cut_down.lower[big], flow < cut_down.upper[big]
    if ((moved > 0) & off_lower).any() or ((moved < 0) & off_upper).any():
        return None
    return answer._replace(price=price)


def refine(problem: Problem, cost: Array, layout: Layout, run: Engine) -> Answer:
    """Solve a problem in int64 bounds at the exact `cost`."""
    n, q = cost.shape
    is_leaf, longest_cycle = layout.row[:, None] == 0, n + len(layout.inner) * q + 1
    remainder = sums_from_root(problem.parent, cost.astype(object)) * is_leaf
    price, total_price = np.zeros((n, q), object), np.zeros(n, object)
    bits, first = _BITS, True
    while True:
        size = np.abs(remainder).max()
        reach = 2 * longest_cycle * size
        held, total_held = (
            np.minimum(np.maximum(x, _boxed(-reach)), _boxed(reach)) for x in (price, total_price)
        )
        chain_cost = (
            sums_from_root(problem.parent, held + total_held[:, None]) * is_leaf + remainder
        )
        shift = max(np.abs(chain_cost).max().bit_length() - bits, 0)
        if bits < 1 or (shift and not first and shift >= size.bit_length() - 1):
            raise InvalidInstance(
                "the costs have too many digits for a tree of this size and depth"
            )
        leading = chain_cost >> shift  # rounding down keeps each sign, and so the rays
        try:
            answer = narrow.solve(problem._replace(cost=read_only(leading)), layout, run)
        except CostsTooWide:
            bits -= 6
            continue
        if not isinstance(answer, Optimum):
            return answer
        price += (answer.price.astype(object) << shift) - held
        total_price += (answer.total_price.astype(object) << shift) - total_held
        remainder, first = chain_cost - (leading << shift), False
        if not remainder.any():
            return Optimum(answer.flow, price, total_price)


def _boxed(number: int) -> Array:
    return np.array(number, object)
