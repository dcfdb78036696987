"""Load every kernel ahead of time. Those that are not in the cache are compiled on two cores."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from treeflow.base import clock
from treeflow.problem.instance import Instance
from treeflow.problem.penalties import Penalties
from treeflow_fast.compiling.engine import Engine, Uncompiled
from treeflow_fast.convex.method import solve_with_penalties
from treeflow_fast.convex.shares import fair_plan
from treeflow_fast.many_products.dissection import cut
from treeflow_fast.many_products.interior.crossover import interior_start
from treeflow_fast.many_products.network import ReducedNetwork, build_network
from treeflow_fast.many_products.pairs import list_pairs
from treeflow_fast.many_products.simplex.rounds import Simplex
from treeflow_fast.problem import Problem
from treeflow_fast.task import solve_with

_HELPERS_TASK = f"from {__name__} import _the_smaller_half; _the_smaller_half()"


def warm_up() -> None:
    """Compile the kernels, or load them from the cache. From then on nothing is interpreted."""
    with clock.standing_still():
        try:
            _load_all(Engine(0, compiled=True, may_compile=False))
        except Uncompiled:
            from treeflow_fast.compiling.loading import announce

            announce()
            with _helper():
                _load_those_for_several_products(Engine(0, compiled=True))
            _load_all(Engine(0, compiled=True))


@contextmanager
def _helper() -> Iterator[None]:
    """Meanwhile a second process fills the cache with the other kernels, if one can be started."""
    helper = None
    # In a program that embeds Python, the executable is that program.
    if Path(sys.executable or "").name.startswith("python") and (os.cpu_count() or 1) > 1:
        code = f"import sys; sys.path = {sys.path!r}; {_HELPERS_TASK}"
        quiet = subprocess.DEVNULL
        with suppress(OSError):
            words = sys.executable, "-c", code
            helper = subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet)
    try:
        yield
        if helper:
            helper.wait()
    finally:
        if helper:
            helper.kill()
            helper.wait()


def _the_smaller_half() -> None:
    run = Engine(0, compiled=True)
    _load_those_for_one_product(run)
    _load_those_for_doubles(run)
    _load_those_for_pairs(run)
    _load_those_for_large_trees(run)
    _load_those_for_penalties(run)


def _load_all(run: Engine) -> None:
    _load_those_for_one_product(run)
    _load_those_for_several_products(run)
    _load_those_for_doubles(run)
    _load_those_for_pairs(run)
    _load_those_for_large_trees(run)
    _load_those_for_penalties(run)


def _load_those_for_one_product(run: Engine) -> None:
    _solve_small_trees(1, run)


def _load_those_for_several_products(run: Engine) -> None:
    _solve_small_trees(32, run)
    # Large equal costs, under a root whose every bound can bind.
    upper = np.full((31, 30), 9)
    upper[0] = 99
    solve_with(Instance([-1] + [0] * 30, upper=upper, total_upper=2000, cost=-(10**9)), run)
    # Two leaves vie for one product, which takes a pivot.
    solve_with(
        Instance([-1, 0, 0], upper=1, total_upper=[2, 1, 1], cost=[[0, 0], [-3, -1], [-4, -1]]), run
    )


def _solve_small_trees(q: int, run: Engine) -> None:
    """For an optimum, for any flow, and for a conflict."""
    nodes = np.arange(16)[:, None]
    parent, upper = np.append(-1, np.arange(15) // 4), np.where(nodes < 4, 999, 9).repeat(q, 1)
    spread = (nodes * 7919 + np.arange(q) * 104729) ** 2 % 1009 - 500
    for need, optimise in ((5, True), (5, False), (1000, True)):
        solve_with(Instance(parent, upper=upper, total_lower=need, cost=spread), run, optimise)


def _load_those_for_doubles(run: Engine) -> None:
    """Long numbers, and then ones so far apart that both bounds and costs are refined."""
    solve_with(Instance([-1], lower=1 / 3, cost=1 / 3), run, exact=False)
    sizes = np.array([0, 1e-20, 1e-10, 1]) / 3
    solve_with(Instance([-1, 0, 0, 0], total_lower=sizes, cost=sizes[::-1]), run, exact=False)
    solve_with(Instance([-1, 0, 0, 0], upper=sizes.cumsum()[::-1], cost=-sizes), run, exact=False)


def _load_those_for_pairs(run: Engine) -> None:
    """Listed pairs, and then a warm start."""
    instance = Instance.from_pairs([-1, 0], [1, 1], [0, 1], cost=0.5)
    solve_with(instance, run, start=solve_with(instance, run))


def _load_those_for_penalties(run: Engine) -> None:
    """Newton's method, the curves, and fair shares. All else uses the linear kernels."""
    for kink in 0, 1:
        given = Penalties([0, 1], 0, [1, 2], above=kink, square=1)
        solve_with_penalties(Instance([-1, 0], penalties=given), run)
    fair_plan(Instance([-1, 0], upper=1), np.ones(2))


def _load_those_for_large_trees(run: Engine) -> None:
    """No small solve hands over or is cut into parts, so those steps are called directly."""
    upper, total = np.array([[3, 3], [4, 4]]), np.array([5, 5])
    listing = list_pairs(
        Problem(np.array([-1, 0]), 0 * upper, upper, 0 * total, total, -upper), run
    )
    network = build_network(listing, run)
    assert isinstance(network, ReducedNetwork)
    interior_start(listing, network, run, lambda: None)
    stages, below = np.zeros(len(network.up), np.uint8), np.zeros(2, np.int64)
    run(cut)(listing.pairs, network, 1, 1, stages, below)
    Simplex(np.zeros(1, np.int64), 1, run).free_pins()
