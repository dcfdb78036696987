"""Minimum-cost multi-product flow in rooted trees, with a proof for every answer."""

from treeflow.checker import Verdict, check
from treeflow.diagnosis.conflicts import irreducible
from treeflow.diagnosis.relaxation import Relaxation, relax
from treeflow.errors import InvalidInput, InvalidInstance, InvalidSolution
from treeflow.files import from_frame, read, read_solution, to_frame, write, write_solution
from treeflow.instance import Instance
from treeflow.solution import Bound, Ray, Solution
from treeflow.solving import feasible, solve

__all__ = [
    "Bound",
    "Instance",
    "InvalidInput",
    "InvalidInstance",
    "InvalidSolution",
    "Ray",
    "Relaxation",
    "Solution",
    "Verdict",
    "check",
    "feasible",
    "from_frame",
    "irreducible",
    "read",
    "read_solution",
    "relax",
    "solve",
    "to_frame",
    "write",
    "write_solution",
]
