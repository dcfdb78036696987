"""Every choice of method for several products. The constants are in `tuning.py`.

1. Bounds that cannot bind drop out, and the rest become a circulation (`network.py`).
2. Prices come from an earlier optimum or the cheapest cells (`start.py`), or else from a crash
   start (`crash/`).
3. Sifting (`cells.py`) lets only the cells priced near 0 into the simplex. If this shows the
   prices to be far off, they are the base for another crash start.
4. The simplex works in rounds (`simplex/`). After each, misplaced cells join it, or its penalty
   rises, or the parts of a large tree are joined (`dissection.py`), until the flow is optimal or
   the potentials show a conflict (`conflict.py`).
5. If the steps that this has taken would have paid for much of an interior-point method
   (`interior/`), that gives new prices, and the simplex starts again from those.

Only the simplex has to be right, and it always ends. The rest decides how soon.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products import tuning
from treeflow_fast.many_products.cells import Circulation
from treeflow_fast.many_products.conflict import conflict_shown
from treeflow_fast.many_products.crash.continuation import crash_start
from treeflow_fast.many_products.dissection import freeing_stages
from treeflow_fast.many_products.interior.crossover import expected_steps, interior_start
from treeflow_fast.many_products.network import ReducedNetwork, build_network
from treeflow_fast.many_products.pairs import Listing, SlottedPairs, list_pairs
from treeflow_fast.many_products.simplex.rounds import GREATEST_PENALTY
from treeflow_fast.many_products.start import from_cheapest_cells, from_nothing, from_optimum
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


def solve(problem: Problem, run: Engine, earlier: Optimum | None = None) -> Answer:
    listing = list_pairs(problem, run)
    network = build_network(listing, run)
    if not isinstance(network, ReducedNetwork):
        return network
    if network.is_short and problem.cost.any():  # a conflict is found sooner with no costs
        return solve(problem._replace(cost=np.zeros_like(problem.cost)), run)
    reserve = _Reserve(listing)
    try:
        return _search(listing, _first_basis(listing, network, earlier, run), reserve)
    except OutOfTime:
        if reserve.plan is None:
            raise
        raise OutOfTimeWithPlan(reserve.plan) from None


class _Reserve:
    """Once half the time limit has gone by, a feasible plan near the flows, in case all of it does.

    The search goes on unchanged, so its answer does not depend on the clock.
    """

    def __init__(self, listing: Listing) -> None:
        self.listing, self.is_sought = listing, False
        self.plan: Array | None = None

    def watch(self, circulation: Circulation) -> None:
        if self.is_sought or not circulation.run.is_half_over():
            return
        problem, self.is_sought = self.listing.problem, True
        if problem.cost.any():  # or else the search is for just such a plan
            with suppress(FlowsTooWide):
                flow, _, total_price = circulation.read_off()
                free = np.zeros_like(problem.cost)  # so that the simplex only mends what is broken
                near = Optimum(self.listing.as_given(flow), free, np.zeros_like(total_price))
                answer = solve(problem._replace(cost=free), circulation.run, near)
                self.plan = answer.flow if isinstance(answer, Optimum) else None


def _search(listing: Listing, circulation: Circulation, reserve: _Reserve) -> Optimum | Conflict:
    """Steps 4 and 5."""
    network, run, rounds = circulation.network, circulation.run, _rounds(listing, circulation)
    allowance = tuning.HAND_OVER * expected_steps(listing.pairs, network)
    while (answer := next(rounds)) is None:
        reserve.watch(circulation)
        if circulation.simplex.steps > allowance:
            allowance = math.inf
            if start := interior_start(listing, network, run, partial(reserve.watch, circulation)):
                circulation = Circulation(listing.pairs, network, start, run)
                circulation.sift(start.radius + 1, tuning.FIRST_CELLS)
                circulation.simplex.build_basis(circulation.excess, start.tolerance)
                rounds = _rounds(listing, circulation)
    return answer


def _first_basis(
    listing: Listing, network: ReducedNetwork, earlier: Optimum | None, run: Engine
) -> Circulation:
    """Steps 2 and 3."""
    pairs, nodes = listing.pairs, len(network.up)
    crashes = tuning.MOST_CRASHES if _is_worth_a_crash(pairs, nodes) else 0
    if earlier:
        start = from_optimum(listing, network, earlier, run)
    elif crashes and _is_tied_transport(listing.problem):
        start, crashes = from_cheapest_cells(listing.problem, network), 0
    else:
        start = crash_start(pairs, network, run) if crashes else from_nothing(pairs, network)
    is_guess = bool(crashes) and not earlier
    while True:
        circulation = Circulation(pairs, network, start, run)
        window = int(tuning.WINDOW * start.radius) + 1
        _, wrong, gains = circulation.sift(window, tuning.FIRST_CELLS)
        if start.is_tied and start.tolerance:  # large costs may only seem so in single precision
            wrong, gains = circulation.simplex.snap(start.tolerance)
        elif is_guess:  # a crash start misplaces cells only within its smoothing
            wrong = 0
        if not crashes or wrong <= tuning.MANY_WRONG * nodes:
            break
        start = crash_start(pairs, network, run, start.potential, gains / wrong)
        crashes, is_guess = crashes - 1, True
    # Among ties the work is in routing flow from part to part, which pins only put off.
    is_divided = is_guess and not start.is_tied and nodes > tuning.MOST_UNDIVIDED
    stages = freeing_stages(pairs, network, run) if is_divided else None
    circulation.simplex.build_basis(circulation.excess, start.tolerance, stages)
    return circulation


def _is_worth_a_crash(pairs: SlottedPairs, nodes: int) -> bool:
    """A crash start saves choosing among a node's cells, and filling cells one pivot at a time.

    So it saves nothing where nodes have few cells and most have no limit, as in production over
    time.
    """
    if len(pairs.cost) <= tuning.TOO_FEW_PAIRS:
        return False
    if len(pairs.cost) > tuning.FEW_PAIRS * nodes:
        return True
    is_cell = np.repeat(pairs.own == 0, np.diff(pairs.first))
    return bool(2 * np.count_nonzero(pairs.upper[is_cell] < NO_LIMIT) > is_cell.sum())


def _is_tied_transport(problem: Problem) -> bool:
    """Whether each leaf of a star has a demand, and so many unlimited cells at each of a few costs
    that the cheapest ones will nearly do."""
    if problem.sparse or problem.parent[-1] or not problem.total_lower[1:].all():
        return False
    cost, upper, step = problem.cost[1:], problem.upper[1:], problem.cost.size // tuning.COST_SAMPLE
    if (
        problem.parent[1:].any()
        or problem.cost[0].any()
        or upper.flat[:: step | 1].min() < NO_LIMIT
    ):
        return False
    costs = len(set(cost.flat[:: step | 1].tolist()))
    return 1 < costs <= min(tuning.FEW_COSTS, len(cost[0]) / tuning.TIED_CELLS)


def _rounds(listing: Listing, circulation: Circulation) -> Iterator[Optimum | Conflict | None]:
    """Step 4. It yields None whenever it may be interrupted, and at last the answer."""
    simplex, radius, nodes = circulation.simplex, circulation.radius, len(circulation.excess)
    penalty, inexact, cells = 0, True, tuning.LATER_CELLS
    while True:
        before, penalty = simplex.unbalanced, penalty or int(tuning.FIRST_PENALTY * radius) + 1
        yield from simplex.round(penalty, int(tuning.SHORTLIST * radius), inexact)
        left, came = simplex.unbalanced, 0
        if simplex.has_pins and (not left or (simplex.is_optimal and left >= before)):
            simplex.free_pins()
            penalty, inexact = 0, True
            continue
        is_joined = simplex.stage > 0 and not simplex.has_pins
        may_lack_cells = is_joined or left > tuning.MAY_LACK_CELLS * before
        if may_lack_cells if left else simplex.is_optimal:
            came = circulation.sift(0, cells).came
            cells = tuning.MORE_CELLS if came < tuning.FEW_CELLS * nodes else tuning.LATER_CELLS
        if simplex.is_optimal and not came:
            if not left:
                flow, price, total_price = circulation.read_off()
                yield Optimum(listing.as_given(flow), listing.as_given(price), total_price)
            elif left >= before:
                if conflict := conflict_shown(listing, circulation.network, simplex):
                    yield conflict
                if simplex.penalty == GREATEST_PENALTY:
                    raise CostsTooWide
        inexact = 0 < left < tuning.STALLED * before
        if left and came <= (tuning.JOINED_CROWD if is_joined else tuning.CROWD * nodes):
            penalty = tuning.PENALTY_GROWTH * simplex.penalty
