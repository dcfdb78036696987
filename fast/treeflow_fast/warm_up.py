"""Load every kernel ahead of time."""

import numpy as np

from treeflow.instance import Instance
from treeflow_fast.engine import Engine
from treeflow_fast.solver import solve_with


def warm_up() -> None:
    """Compile the kernels, or load them from the cache. From then on nothing is interpreted."""
    parent, ramp = np.append(-1, np.arange(15) // 4), np.arange(16)[:, None]
    for q in (1, 24):
        spread = (ramp * 7919 + np.arange(q) * 104729) ** 2 % 1009 - 500
        separable = (ramp * 7919 % 101 - np.arange(q) * 104729 % 103) * 10**6 * (ramp > 3)
        for cost in (spread, separable):
            for need in (1, 10**3):
                instance = Instance(parent, upper=9, total_lower=need, cost=cost)
                for optimise in (True, False):
                    solve_with(instance, Engine(0, compiled=True), optimise)
