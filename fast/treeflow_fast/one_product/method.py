"""One product: the optimum or any feasible flow, or else a conflict."""

from treeflow_fast.compiling.engine import Engine
from treeflow_fast.one_product import merging, reduced_bounds
from treeflow_fast.one_product.column import as_column, for_pairs
from treeflow_fast.problem import Answer, Problem


def solve(problem: Problem, run: Engine) -> Answer:
    column = as_column(problem)
    return for_pairs(merging.optimum(column, run) or reduced_bounds.decide(column, run), problem)


def feasible(problem: Problem, run: Engine) -> Answer:
    return for_pairs(reduced_bounds.decide(as_column(problem), run), problem)
