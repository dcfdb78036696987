"""Every choice of method for penalties.

One product goes to `newton` and then to `curves`, unless the tree is too deep for that or doubles
cannot hold the numbers. Otherwise kinks are `unfolded` into a linear instance, and squares go to
`interior`.
"""

import math
from collections.abc import Iterator
from functools import partial

from treeflow.base.clock import OutOfTime
from treeflow.convex.answers import Methods, Undecided, feasible_flow, solve_convex
from treeflow.convex.model import Convex, ConvexOptimum
from treeflow.convex.pieces import Pieces, beyond_need, pieces_of
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.convex import curves, interior, newton
from treeflow_fast.convex.unfolding import Unfolded
from treeflow_fast.task import solve_with

_INTERIOR_WORK = 4  # linear solves of the same size, for deciding whether to compile


def solve_with_penalties(
    instance: Instance,
    run: Engine,
    optimise: bool = True,
    exact: bool = True,
    start: Solution | None = None,
) -> Solution:
    """It has no use for a start."""

    def feasible(linear: Instance, exact: bool) -> Solution:
        return solve_with(linear, run, optimise=False, exact=exact)

    if not optimise:
        return feasible_flow(instance, exact, feasible)
    try:
        methods = Methods(feasible, partial(_exactly, run=run), partial(_in_doubles, run=run))
        return solve_convex(instance, exact, methods)
    except Undecided:
        return Solution("undecided", message="the numbers are too far apart; give a step")


def _exactly(convex: Convex, pieces: Pieces, run: Engine) -> ConvexOptimum:
    found = curves.whole_optimum(convex, pieces, run) if convex.arcs.q == 1 else None
    found = found or _unfolded(convex, pieces, run)
    assert found
    return found


def _in_doubles(convex: Convex, pieces: Pieces, run: Engine) -> Iterator[ConvexOptimum]:
    for optimum in (newton.optimum, curves.optimum) if convex.arcs.q == 1 else ():
        if found := optimum(convex, pieces, run):
            yield found
    if convex.curvature.any():
        run.charge(_INTERIOR_WORK * len(pieces.start))
        yield from interior.optima(convex, pieces, run)
    elif (absent := 2 * beyond_need(convex)) < math.inf and (
        found := _unfolded(convex, pieces_of(convex, absent), run)
    ):
        yield found


def _unfolded(convex: Convex, pieces: Pieces, run: Engine) -> ConvexOptimum | None:
    run.charge(len(pieces.start))
    unfolded = Unfolded(convex, pieces)
    solution = solve_with(unfolded.instance, run, exact=convex.is_whole)
    if solution.status == "time_limit":
        raise OutOfTime
    return unfolded.found(solution) if solution.status == "optimal" else None
