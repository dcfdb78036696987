"""Load every kernel ahead of time."""

import numpy as np

from treeflow import clock
from treeflow.instance import Instance
from treeflow_fast.compiling import cache
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.task import solve_with

_is_warm = False


def complete_the_cache() -> None:
    """A process that has had to compile some kernels compiles all, so that no later one has to."""
    if cache.written and not _is_warm:
        with clock.standing_still():
            warm_up()


def warm_up() -> None:
    """Compile the kernels, or load them from the cache. From then on nothing is interpreted."""
    global _is_warm
    _is_warm = True
    run, nodes = Engine(0, compiled=True), np.arange(16)[:, None]
    parent, upper = np.append(-1, np.arange(15) // 4), np.where(nodes < 4, 999, 9)
    for q in (1, 32):
        spread = (nodes * 7919 + np.arange(q) * 104729) ** 2 % 1009 - 500
        for need, optimise in ((5, True), (5, False), (1000, True)):
            solve_with(
                Instance(parent, upper=upper.repeat(q, 1), total_lower=need, cost=spread),
                run,
                optimise,
            )
    _load_those_for_doubles(run)
    _load_those_for_pairs(run)
    _load_those_for_ties(run)


def _load_those_for_doubles(run: Engine) -> None:
    """Long numbers so far apart that both bounds and costs are refined, and then a warm start."""
    sizes = np.array([0, 1e-20, 1e-10, 1]) / 3
    instance = Instance([-1, 0, 0, 0], total_lower=sizes, cost=np.outer(sizes[::-1], [1, 2]))
    solve_with(instance, run, exact=False, start=solve_with(instance, run, exact=False))
    solve_with(Instance([-1, 0, 0, 0], upper=sizes.cumsum()[::-1], cost=-sizes), run, exact=False)


def _load_those_for_pairs(run: Engine) -> None:
    solve_with(Instance.from_pairs([-1, 0], [1, 1], [0, 1]), run)


def _load_those_for_ties(run: Engine) -> None:
    """Large equal costs, under a root whose every bound can bind."""
    upper = np.full((31, 30), 9)
    upper[0] = 99
    solve_with(Instance([-1] + [0] * 30, upper=upper, total_upper=2000, cost=-(10**9)), run)
