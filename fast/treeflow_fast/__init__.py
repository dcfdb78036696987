"""The tuned solver. Reach it through `treeflow.solve` and `treeflow.feasible`."""

from treeflow_fast.solver import feasible, solve
from treeflow_fast.warm_up import warm_up

# The gate calls a solver's `warm_up` before it starts any clock.
solve.warm_up = warm_up  # type: ignore[attr-defined]
solve.supports = feasible.supports = {"pairs": True, "penalties": True}  # type: ignore[attr-defined]

__all__ = ["feasible", "solve", "warm_up"]
