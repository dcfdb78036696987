"""Several products: a minimum-cost circulation, by the method that suits the costs.

1. Smoothed sweeps guess the prices, and show whether the costs are tied.
2. The cells priced near 0 enter the network; the others rest at a bound.
3. The dual simplex balances the network, or with tied costs the primal-dual method. The simplex
   also hands over when it stalls.
4. If a resting cell is now on the wrong bound, or an excess was stranded for lack of cells, more
   cells are admitted and step 3 goes on. After a dozen such turns all cells are admitted.
"""

from collections.abc import Iterator

import numpy as np

from treeflow.circulation import arc_ends
from treeflow.solution import Ray, marked_bounds
from treeflow_fast.common.chains import find_chains
from treeflow_fast.common.layout import Layout
from treeflow_fast.common.reduced_bounds import Reduced, reduce_bounds
from treeflow_fast.compiling.engine import TINY, Engine
from treeflow_fast.many_products import dual_simplex, primal_dual
from treeflow_fast.many_products.cells import Circulation
from treeflow_fast.many_products.network import graph_of, settle, tree_network
from treeflow_fast.many_products.price_guess import Guess, guess_prices
from treeflow_fast.many_products.scaling import Grid
from treeflow_fast.problem import (
    FLOW_ROOM,
    NO_LIMIT,
    Conflict,
    CostsTooWide,
    FlowsTooWide,
    Optimum,
    Problem,
)


def optimum(problem: Problem, layout: Layout, run: Engine) -> Optimum | Ray | None:
    """None if the problem is infeasible."""
    chains = find_chains(problem, layout, run)
    if isinstance(chains, Ray):
        return chains
    if (
        chains.widest * chains.cap.size > FLOW_ROOM
        and chains.cap[layout.leaves].sum(dtype=float) > FLOW_ROOM
    ):
        raise FlowsTooWide
    reduced = reduce_bounds(problem, layout, chains.cap, run)
    if reduced.crossed_at >= 0:
        return None
    network = tree_network(problem, layout, reduced, run)
    del reduced
    circulation = Circulation(network, layout, problem.lower, chains.cap, chains.cost, run)
    if chains.cost.size <= TINY:  # these may be interpreted, where floats would round otherwise
        guess = Guess(np.zeros(len(network.excess)), 0.0, chains.cost.size, None)
    else:
        guess = guess_prices(layout, circulation.cells, network, run)
    tied = guess.tied_flow is not None
    grid = Grid.for_blur(guess.blur if tied else 0.0, circulation)
    network.potential[:] = grid.potentials(guess.level, tied)
    circulation.place_flows(guess.tied_flow)
    feasible = None if tied else _by_simplex(circulation, guess, run)
    if feasible is None:
        feasible = _by_primal_dual(circulation, guess, grid, run)
    return circulation.optimum() if feasible else None


def conflict(problem: Problem, layout: Layout, run: Engine) -> Conflict:
    """The bounds across a cut that more must enter than can leave, in an infeasible problem.

    The network has no caps and no reduced bounds, so that the cut holds only the problem's own.
    """
    rows, n, q = len(layout.inner), *problem.cost.shape
    least, most = np.zeros((rows, q), np.int64), np.full((rows, q), NO_LIMIT)
    unreduced = Reduced(least, most, np.zeros(n, np.int64), np.full(n, NO_LIMIT), crossed_at=-1)
    network = tree_network(problem, layout, unreduced, run, saturating=False)
    free = np.zeros((n, q), np.int64)
    circulation = Circulation(network, layout, problem.lower, problem.upper.copy(), free, run)
    circulation.place_flows()
    circulation.admit(NO_LIMIT)
    network = circulation.network
    settle(network, run)
    inside = primal_dual.run_rounds(network, graph_of(network, run), NO_LIMIT, 0, run).stranded
    if inside is None:  # there is a flow, so what stranded the excess was a step beyond int64
        raise CostsTooWide
    starts_inside, ends_inside = (inside[ends] for ends in arc_ends(problem.parent, q))
    entering, leaving = ends_inside & ~starts_inside, starts_inside & ~ends_inside
    has_lower = np.column_stack((problem.lower, problem.total_lower)) > 0
    if (np.column_stack((problem.upper, problem.total_upper))[leaving] == NO_LIMIT).any():
        raise FlowsTooWide
    return marked_bounds(entering & has_lower, "lower") + marked_bounds(leaving, "upper")


def _windows(
    circulation: Circulation, guess: Guess, first: int, hasty: bool = False
) -> Iterator[tuple[int, int]]:
    """For each turn, the prices within which cells are admitted and the longest trusted step."""
    cells = len(circulation.layout.leaves) * circulation.cells.cost.shape[1]
    if 2 * guess.on_ramp < cells:  # or else the window would leave out too few to pay
        for turn in range(0, 12, 3 if hasty else 1):
            window = first * 3 ** (turn // 2) // 2 ** (turn // 2) << max(turn - 7, 0)
            yield min(window, NO_LIMIT), min(4 * first << 2 * turn, NO_LIMIT)
    yield NO_LIMIT, NO_LIMIT


def _by_simplex(circulation: Circulation, guess: Guess, run: Engine) -> bool | None:
    """Whether the problem is feasible; None if the simplex stalls."""
    forest = dual_simplex.first_forest(circulation.network, run)
    guessed = circulation.network.potential.copy()
    patience = 16 * circulation.cells.cost.size + 1000
    for window, longest_step in _windows(circulation, guess, int(2.5 * guess.blur) + 2):
        circulation.admit(window)
        network = circulation.network
        settle(network, run)
        graph = graph_of(network, run)
        stranded, stalled = dual_simplex.pivot_until_balanced(
            network, graph, forest, longest_step, patience, run
        )
        if stalled:
            return None
        misplaced = circulation.misplaced()
        if stranded is None and not misplaced:
            return True
        if misplaced > len(network.cost) // 2:
            # For lack of some cells the prices have run far off, and flipping all that they
            # misplace would wreck the flow. Admit the worst, and go back to the guess.
            circulation.choose_worst()
            network.potential[:] = guessed
            forest = dual_simplex.first_forest(network, run)
        elif stranded is not None:
            circulation.choose_exits(stranded, margin=longest_step // (4 * int(stranded.sum())))
    return False


def _by_primal_dual(circulation: Circulation, guess: Guess, grid: Grid, run: Engine) -> bool:
    """Whether the problem is feasible."""
    one_in = int(guess.on_ramp) // (6 * len(circulation.network.excess))
    if one_in > 1 and not grid.shift:
        # With this many ties, a sample of them can often mend the flow at the guessed prices.
        circulation.admit(0, one_in=1 << one_in.bit_length() - 1)
        network = circulation.network
        settle(network, run)
        primal_dual.run_rounds(network, graph_of(network, run), 0, 0, run)
        if not network.excess.any() and not circulation.misplaced():
            return True
    for window, longest_step in _windows(circulation, guess, 8 << grid.shift, hasty=True):
        circulation.admit(window)
        balanced = grid.balance(circulation.network, longest_step, run)
        if balanced and not circulation.misplaced():
            return True
    return False
