"""Minimum-cost multi-product flow in rooted trees, with a proof for every answer."""

from treeflow.checker import Verdict, check
from treeflow.errors import InvalidInput, InvalidInstance, InvalidSolution
from treeflow.files import read, read_solution, write, write_solution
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
    "Solution",
    "Verdict",
    "check",
    "feasible",
    "read",
    "read_solution",
    "solve",
    "write",
    "write_solution",
]
