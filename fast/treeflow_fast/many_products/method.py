"""Every choice of method for several products.

1. Bounds that cannot bind drop out, and the rest become a circulation (`network.py`).
2. Prices come from an earlier optimum (`start.py`), or else are guessed (`guess/`).
3. Only the cells priced near 0 go to the simplex. The others rest on a bound (`cells.py`).
4. The simplex works in rounds (`simplex/`). After each, misplaced cells join it or its penalty
   rises, until the flow is optimal or the potentials show a conflict (`conflict.py`).
5. If a great many cells are misplaced, the prices were poor: it guesses again, from them.

Only the simplex has to be right, and it always ends. The rest decides how soon.
"""

from collections.abc import Generator
from contextlib import suppress

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import TINY, Engine, OutOfTime
from treeflow_fast.many_products.cells import Circulation
from treeflow_fast.many_products.conflict import conflict_at
from treeflow_fast.many_products.guess.cooling import guess
from treeflow_fast.many_products.network import Network, build_network
from treeflow_fast.many_products.pairs import Listing, Pairs, list_pairs
from treeflow_fast.many_products.simplex.rounds import GREATEST_PENALTY
from treeflow_fast.many_products.start import Start, from_nothing, from_optimum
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

_TOO_FEW_PAIRS = 2 * TINY  # these are solved before a guess would pay, and may be interpreted
_FEW_PAIRS_PER_NODE = 2.2  # its own and about one cell
_MOST_GUESSES = 4  # each sees 16 more bits of the costs
_MANY_WRONG = 0.5  # arcs for each node; pivots would take longer to mend these than a guess

# In units of the start's doubt. The first window holds most of the optimal basis.
_FIRST_WINDOW, _FIRST_PENALTY = 1.5, 0.75
_PENALTY_GROWTH = 3
# The most cells that are admitted for each node. A basis needs one; with ties, it needs a choice.
_FIRST_CELLS, _LATER_CELLS = 4.0, 2.5
# A round that leaves more than this part of the imbalance may lack cells, so all are priced.
_STUCK = 0.5
_CROWD = 0.1  # if more than this many come for each node, they get a round at the same penalty
_STALLED = 0.9  # after a round that leaves more than this part, the next is not hasty


def solve(problem: Problem, run: Engine, earlier: Optimum | None = None) -> Answer:
    listing = list_pairs(problem, run)
    network = build_network(listing, run)
    if not isinstance(network, Network):
        return network
    circulation, start = _first_basis(listing, network, earlier, run)
    return _finish(_rounds(listing, circulation, start.doubt), listing, circulation)


def _first_basis(
    listing: Listing, network: Network, earlier: Optimum | None, run: Engine
) -> tuple[Circulation, Start]:
    """Steps 2 and 3."""
    pairs, nodes = listing.pairs, len(network.up)
    guesses = _MOST_GUESSES if _is_worth_a_guess(pairs, nodes) else 0
    if earlier:
        start = from_optimum(listing, network, earlier, run)
    else:
        start = guess(pairs, network, run) if guesses else from_nothing(pairs, network)
    while True:
        circulation = Circulation(pairs, network, start, run)
        _, wrong, size = circulation.admit(int(_FIRST_WINDOW * start.doubt) + 1, _FIRST_CELLS)
        if start.is_tied and start.tolerance:
            wrong, size = circulation.simplex.snap(start.tolerance)
        elif not earlier:
            wrong = 0
        if not guesses or wrong <= _MANY_WRONG * nodes:
            circulation.simplex.plant(circulation.excess, start.tolerance)
            return circulation, start
        start = guess(pairs, network, run, start.potential, size / wrong)
        guesses, earlier = guesses - 1, None


def _is_worth_a_guess(pairs: Pairs, nodes: int) -> bool:
    """A guess saves choosing among a node's cells, and filling cells one pivot at a time.

    So it saves nothing where nodes have few cells and those have no limit, as in production over
    time.
    """
    if len(pairs.cost) <= _TOO_FEW_PAIRS:
        return False
    if len(pairs.cost) > _FEW_PAIRS_PER_NODE * nodes:
        return True
    is_cell = np.repeat(pairs.own == 0, np.diff(pairs.first))
    return bool(2 * np.count_nonzero(pairs.upper[is_cell] < NO_LIMIT) > is_cell.sum())


def _rounds(
    listing: Listing, circulation: Circulation, doubt: int
) -> Generator[None, None, Optimum | Conflict]:
    """Step 4. It yields whenever the clock may be watched."""
    simplex, network = circulation.simplex, circulation.network
    penalty, hasty = int(_FIRST_PENALTY * doubt) + 1, True
    while True:
        before = simplex.unbalanced
        yield from simplex.round(penalty, hasty)
        left = simplex.unbalanced
        needs_cells = left > _STUCK * before if left else simplex.is_optimal
        came = circulation.admit(0, _LATER_CELLS).came if needs_cells else 0
        if simplex.is_optimal and not came:
            if not left:
                flow, price, total_price = circulation.read_off()
                return Optimum(listing.as_given(flow), listing.as_given(price), total_price)
            if left >= before:
                if conflict := conflict_at(listing, network, simplex.potential, simplex.penalty):
                    return conflict
                if simplex.penalty == GREATEST_PENALTY:
                    raise CostsTooWide
        hasty = 0 < left < _STALLED * before
        if left and came <= _CROWD * len(network.up):
            penalty = _PENALTY_GROWTH * simplex.penalty


def _finish(
    rounds: Generator[None, None, Optimum | Conflict], listing: Listing, circulation: Circulation
) -> Answer:
    """Run the rounds to their end. If half the time limit goes by, find a feasible plan near their
    flows, in case all does. They go on unchanged, so their answer does not depend on the clock."""
    run, plan = circulation.run, None
    is_wanted = run.deadline is not None and listing.pairs.cost.any()
    try:
        while True:
            next(rounds)
            if is_wanted and run.is_half_over():
                plan, is_wanted = _plan_near(circulation, listing, run), False
    except StopIteration as end:
        answer: Answer = end.value
        return answer
    except OutOfTime:
        if plan is None:
            raise
        raise OutOfTimeWithPlan(plan) from None


def _plan_near(circulation: Circulation, listing: Listing, run: Engine) -> Array | None:
    with suppress(FlowsTooWide):
        flow, _, total_price = circulation.read_off()
        free = np.zeros_like(listing.problem.cost)
        near = Optimum(listing.as_given(flow), free, 0 * total_price)
        if isinstance(answer := solve(listing.problem._replace(cost=free), run, near), Optimum):
            return answer.flow
    return None
