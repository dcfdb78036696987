"""What the two floating-point solvers share for penalties: the way from floats to a proof.

Each writes the model out with a variable for every pair and total, and balances those in the
circulation. The balances' multipliers give the marginals.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy import sparse

from treeflow.base.clock import Deadline
from treeflow.checker import check
from treeflow.convex.answers import Methods, Undecided, solve_convex
from treeflow.convex.model import Convex, ConvexOptimum, Kinks, completed
from treeflow.convex.pieces import Pieces
from treeflow.convex.polishing import polished, sparse_resistors, typical_sizes
from treeflow.numbers.stored import Array, doubles
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.solution import Solution, amended
from treeflow.reductions.circulation import incidence
from treeflow_reference.linear_program import UNDECIDED

# The optimal flows and the multipliers of `balance @ flow == 0`, or None.
ConvexBackend: TypeAlias = Callable[
    [Convex, sparse.csr_array, Deadline], tuple[Array, Array] | None
]

# Near enough for polishing to tell which bounds and kinks hold.
CLARABEL: dict[str, float] = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}
_WHOLE = 1e13  # below this, a vertex can be rounded to whole numbers


def solve_convex_with(
    backend: ConvexBackend,
    solve_linear: Callable[[Instance, bool, float | None], Solution],
    instance: Instance,
    exact: bool,
    time_limit: float | None,
) -> Solution:
    deadline, arcs = Deadline(time_limit), arcs_of(instance)
    balance = incidence(arcs)

    def feasible(linear: Instance, exact: bool) -> Solution:
        costless = linear.replace(cost=np.zeros(arcs.shape, np.int64))
        plan = solve_linear(costless, exact or linear.exact, deadline.left())
        proof = dict.fromkeys(("objective", "price", "total_price"))
        return amended(plan, status="feasible", **proof) if plan.status == "optimal" else plan

    def optimum(convex: Convex, flow_unit: float = 1, cost_unit: float = 1) -> ConvexOptimum:
        if not (found := backend(_scaled(convex, flow_unit, cost_unit), balance, deadline)):
            deadline.watch()
            raise Undecided
        return ConvexOptimum(found[0] * flow_unit, balance.T @ found[1] * cost_unit)

    def in_whole_numbers(convex: Convex, pieces: Pieces) -> ConvexOptimum:
        if max(abs(x).max() for x in (pieces.start, convex.upper, pieces.slope)) > _WHOLE:
            raise Undecided
        return completed(arcs, *(np.rint(x).astype(np.int64) for x in optimum(convex)[:2]))

    def in_doubles(convex: Convex, pieces: Pieces) -> Iterator[ConvexOptimum]:
        near = optimum(convex, *typical_sizes(convex, pieces))
        yield from polished(convex, pieces, near, sparse_resistors(convex))

    try:
        solution = solve_convex(instance, exact, Methods(feasible, in_whole_numbers, in_doubles))
    except Undecided:
        return UNDECIDED
    return solution if solution.status != "optimal" or check(instance, solution) else UNDECIDED


def _scaled(convex: Convex, flow: float, cost: float) -> Convex:
    """In doubles, counted in these units."""
    arc, at, below, above = convex.kinks
    return convex._replace(
        lower=doubles(convex.lower) / flow,
        upper=doubles(convex.upper) / flow,
        centre=doubles(convex.centre) / flow,
        cost=doubles(convex.cost) / cost,
        curvature=doubles(convex.curvature) * flow / cost,
        kinks=Kinks(arc, doubles(at) / flow, doubles(below) / cost, doubles(above) / cost),
    )
