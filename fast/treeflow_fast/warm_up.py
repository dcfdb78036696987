"""Load every kernel ahead of time."""

import numpy as np

from treeflow.instance import Instance
from treeflow_fast.common.layout import lay_out
from treeflow_fast.common.reduced_bounds import reduce_bounds
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products.cells import Circulation
from treeflow_fast.many_products.elastic import violation_prices
from treeflow_fast.many_products.network import tree_network
from treeflow_fast.many_products.scaling import Grid
from treeflow_fast.problem import Problem
from treeflow_fast.solver import solve_with


def warm_up() -> None:
    """Compile the kernels, or load them from the cache. From then on nothing is interpreted."""
    run, nodes = Engine(0, compiled=True), np.arange(16)[:, None]
    parent, upper = np.append(-1, np.arange(15) // 4), np.where(nodes < 4, 999, 9)
    for q in (1, 24):
        spread = (nodes * 7919 + np.arange(q) * 104729) ** 2 % 1009 - 500
        for need, optimise in ((5, True), (5, False), (1000, True)):
            solve_with(
                Instance(parent, upper=upper.repeat(q, 1), total_lower=need, cost=spread),
                run,
                optimise,
            )
    _load_those_for_doubles(run)
    _load_the_rarely_needed(run)


def _load_those_for_doubles(run: Engine) -> None:
    """Long numbers so far apart that both bounds and costs are refined."""
    sizes = np.array([0, 1e-20, 1e-10, 1]) / 3
    solve_with(Instance([-1, 0, 0, 0], total_lower=sizes, cost=sizes[::-1]), run, exact=False)
    solve_with(Instance([-1, 0, 0, 0], upper=sizes.cumsum()[::-1], cost=-sizes), run, exact=False)


def _load_the_rarely_needed(run: Engine) -> None:
    """Those that no small instance reliably reaches."""
    cells, totals = np.zeros((2, 2)), np.zeros(2)
    problem = Problem(np.array([-1, 0]), cells, cells, totals, totals, cells).for_kernels()
    layout, free = lay_out(problem.parent, run), np.zeros((2, 2), np.int64)
    network = tree_network(problem, layout, reduce_bounds(problem, layout, free, run), run)
    circulation = Circulation(network, layout, problem.lower, free, free, run)
    circulation.place_flows()
    circulation.misplaced()
    circulation.choose_worst()
    circulation.choose_exits(np.zeros(len(network.excess), np.bool_), margin=0)
    circulation.admit(0)
    Grid(1, circulation).balance(circulation.network, 0, run)
    ends, none = np.arange(2), np.zeros(2, np.int64)
    violation_prices(ends, 1 - ends, none, ends, ends, none + 9, 9, None)
