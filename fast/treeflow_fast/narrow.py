"""A problem whose numbers fit int64. A range check that fails raises `…TooWide`."""

from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products import method as many_products
from treeflow_fast.one_product import method as one_product
from treeflow_fast.problem import Answer, Optimum, Problem


def solve(problem: Problem, run: Engine, start: Optimum | None = None) -> Answer:
    if _has_one_product(problem):
        return one_product.solve(problem, run)
    return many_products.solve(problem, run, start)


def feasible(problem: Problem, run: Engine, start: Optimum | None = None) -> Answer:
    """For a problem whose costs are 0."""
    if _has_one_product(problem):
        return one_product.feasible(problem, run)
    return solve(problem, run, start)


def _has_one_product(problem: Problem) -> bool:
    return not problem.product.any() if problem.sparse else problem.cost.shape[1] == 1
