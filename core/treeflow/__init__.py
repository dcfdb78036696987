"""Minimum-cost multi-product flow in rooted trees, with a proof for every answer."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from treeflow.checker import Verdict, check
    from treeflow.choices import fair, nearest, optimal_plans
    from treeflow.diagnosis.conflicts import irreducible
    from treeflow.diagnosis.margin import Margin, margin
    from treeflow.diagnosis.relaxation import Relaxation, relax
    from treeflow.errors import InvalidInput, InvalidInstance, InvalidSolution, ReadingWarning
    from treeflow.files import from_frame, read, read_solution, to_frame, write, write_solution
    from treeflow.problem.arcs import Bound
    from treeflow.problem.instance import Instance
    from treeflow.problem.penalties import Penalties
    from treeflow.problem.solution import Ray, Slopes, Solution
    from treeflow.solving import feasible, solve

__all__ = [
    "Bound",
    "Instance",
    "InvalidInput",
    "InvalidInstance",
    "InvalidSolution",
    "Margin",
    "Penalties",
    "Ray",
    "ReadingWarning",
    "Relaxation",
    "Slopes",
    "Solution",
    "Verdict",
    "check",
    "fair",
    "feasible",
    "from_frame",
    "irreducible",
    "margin",
    "nearest",
    "optimal_plans",
    "read",
    "read_solution",
    "relax",
    "solve",
    "to_frame",
    "write",
    "write_solution",
]

# The names load on first use, so that the command line can catch Ctrl-C while NumPy starts.
_HOMES = (
    "errors",
    "problem.arcs",
    "problem.instance",
    "problem.penalties",
    "problem.solution",
    "checker",
    "diagnosis.conflicts",
    "diagnosis.margin",
    "diagnosis.relaxation",
    "files",
    "solving",
    "choices",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := import_module(f"treeflow.{home}"), name):
                return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module 'treeflow' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*__all__, *globals()})
