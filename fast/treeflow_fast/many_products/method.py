"""Every choice of method for several products.

1. Bounds that cannot bind drop out, and the rest become a circulation (`network.py`).
2. Prices come from an earlier optimum (`start.py`), or else from a crash start (`crash/`).
3. Sifting (`cells.py`) lets only the cells priced near 0 into the simplex. If this shows the
   prices to be far off, they are the base for another crash start.
4. The simplex works in rounds (`simplex/`). After each, misplaced cells join it or its penalty
   rises, until the flow is optimal or the potentials show a conflict (`conflict.py`).

Only the simplex has to be right, and it always ends. The rest decides how soon.
"""

from collections.abc import Generator
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import TINY, Engine
from treeflow_fast.many_products.cells import Circulation
from treeflow_fast.many_products.conflict import conflict_shown
from treeflow_fast.many_products.crash.continuation import crash_start
from treeflow_fast.many_products.network import ReducedNetwork, build_network
from treeflow_fast.many_products.pairs import Listing, SlottedPairs, list_pairs
from treeflow_fast.many_products.simplex.rounds import GREATEST_PENALTY
from treeflow_fast.many_products.start import from_nothing, from_optimum
from treeflow_fast.problem import (
    NO_LIMIT,
    Answer,
    Conflict,
    CostsTooWide,
    FlowsTooWide,
    Optimum,
    OutOfTimeWithPlan,
    Problem,
)

# "For each node" counts the network's nodes, which is also the size of a basis.
_TOO_FEW_PAIRS = 2 * TINY  # solved before a crash start would pay, and perhaps interpreted
_FEW_PAIRS = 2.2  # for each node: its own and about one cell
_MANY_WRONG = 0.5  # arcs for each node, which pivots would take longer to mend than a crash start
_MOST_CRASHES = 3  # each sees 16 more bits of the costs

_WINDOW = (
    1.5  # times the start's error radius: cells priced within it hold most of the optimal basis
)
_FIRST_PENALTY = 0.75  # times that radius; anything near it does as well
_PENALTY_GROWTH = 3  # less takes more rounds, and more throws away what is right in the prices

# The most cells admitted at a time, for each node. A basis needs up to one. At first nobody knows
# which, but among ties almost any will do.
_FIRST_CELLS, _TIED_CELLS, _LATER_CELLS = 4.0, 1.25, 2.5
_CROWD = 0.1  # cells for each node. So many get a round of their own before the penalty rises.
# If fewer come, the misplaced cells lie in a few leaves, and the next time those may admit more.
_FEW_CELLS, _MORE_CELLS = 0.5, 8 * _LATER_CELLS

# Of the flow on artificial arcs, the part that a round may leave:
_MAY_LACK_CELLS = 0.5  # above this, all cells are priced
_STALLED = 0.9  # above this, the next round is not inexact, since it may have to show a conflict

_Rounds: TypeAlias = Generator[None, None, Optimum | Conflict]


def solve(problem: Problem, run: Engine, earlier: Optimum | None = None) -> Answer:
    listing = list_pairs(problem, run)
    network = build_network(listing, run)
    if not isinstance(network, ReducedNetwork):
        return network
    if network.is_short and problem.cost.any():  # a conflict is found sooner with no costs
        return solve(problem._replace(cost=np.zeros_like(problem.cost)), run)
    circulation, radius = _first_basis(listing, network, earlier, run)
    return _finish(_rounds(listing, circulation, radius), listing, circulation)


def _first_basis(
    listing: Listing, network: ReducedNetwork, earlier: Optimum | None, run: Engine
) -> tuple[Circulation, int]:
    """Steps 2 and 3. Also returns how far off the potentials may be."""
    pairs, nodes = listing.pairs, len(network.up)
    crashes = _MOST_CRASHES if _is_worth_a_crash(pairs, nodes) else 0
    if earlier:
        start = from_optimum(listing, network, earlier, run)
    else:
        start = crash_start(pairs, network, run) if crashes else from_nothing(pairs, network)
    while True:
        circulation = Circulation(pairs, network, start, run)
        # Ties among large costs may only seem so in single precision. To tell takes many cells.
        seems_tied = start.is_tied and start.tolerance > 0
        cells = _TIED_CELLS if start.is_tied and not seems_tied else _FIRST_CELLS
        _, wrong, gains = circulation.sift(int(_WINDOW * start.radius) + 1, cells)
        if seems_tied:
            wrong, gains = circulation.simplex.snap(start.tolerance)
        elif not earlier:  # a crash start misplaces cells only within its smoothing
            wrong = 0
        if not crashes or wrong <= _MANY_WRONG * nodes:
            circulation.simplex.build_basis(circulation.excess, start.tolerance)
            return circulation, start.radius
        start = crash_start(pairs, network, run, start.potential, gains / wrong)
        crashes, earlier = crashes - 1, None


def _is_worth_a_crash(pairs: SlottedPairs, nodes: int) -> bool:
    """A crash start saves choosing among a node's cells, and filling cells one pivot at a time.

    So it saves nothing where nodes have few cells and most have no limit, as in production over
    time.
    """
    if len(pairs.cost) <= _TOO_FEW_PAIRS:
        return False
    if len(pairs.cost) > _FEW_PAIRS * nodes:
        return True
    is_cell = np.repeat(pairs.own == 0, np.diff(pairs.first))
    return bool(2 * np.count_nonzero(pairs.upper[is_cell] < NO_LIMIT) > is_cell.sum())


def _rounds(listing: Listing, circulation: Circulation, radius: int) -> _Rounds:
    """Step 4. It yields whenever the clock may be watched."""
    simplex, network, nodes = circulation.simplex, circulation.network, len(circulation.excess)
    penalty, inexact, cells = int(_FIRST_PENALTY * radius) + 1, True, _LATER_CELLS
    while True:
        before = simplex.unbalanced
        yield from simplex.round(penalty, inexact)
        left, came = simplex.unbalanced, 0
        if left > _MAY_LACK_CELLS * before or (not left and simplex.is_optimal):
            came = circulation.sift(0, cells).came
            cells = _MORE_CELLS if came < _FEW_CELLS * nodes else _LATER_CELLS
        if simplex.is_optimal and not came:
            if not left:
                flow, price, total_price = circulation.read_off()
                return Optimum(listing.as_given(flow), listing.as_given(price), total_price)
            if left >= before:
                if conflict := conflict_shown(listing, network, simplex):
                    return conflict
                if simplex.penalty == GREATEST_PENALTY:
                    raise CostsTooWide
        inexact = 0 < left < _STALLED * before
        if left and came <= _CROWD * nodes:
            penalty = _PENALTY_GROWTH * simplex.penalty


def _finish(rounds: _Rounds, listing: Listing, circulation: Circulation) -> Answer:
    """Run the rounds to their end. If half the time limit goes by, find a feasible plan near their
    flows, in case all does. They go on unchanged, so their answer does not depend on the clock."""
    plan, has_tried = None, False
    try:
        while True:
            next(rounds)
            if not has_tried and circulation.run.is_half_over():
                plan, has_tried = _plan_near(listing, circulation), True
    except StopIteration as end:
        answer: Answer = end.value
        return answer
    except OutOfTime:
        if plan is None:
            raise
        raise OutOfTimeWithPlan(plan) from None


def _plan_near(listing: Listing, circulation: Circulation) -> Array | None:
    """With no costs, the simplex only mends what the flows break."""
    if not listing.pairs.cost.any():  # that is what it is doing already
        return None
    with suppress(FlowsTooWide):
        flow, _, total_price = circulation.read_off()
        free = np.zeros_like(listing.problem.cost)
        near = Optimum(listing.as_given(flow), free, np.zeros_like(total_price))
        answer = solve(listing.problem._replace(cost=free), circulation.run, near)
        if isinstance(answer, Optimum):
            return answer.flow
    return None
