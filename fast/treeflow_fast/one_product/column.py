"""A problem in one product, with one number of each kind for each node."""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem.forest import leaf_mask
from treeflow_fast.problem import NO_LIMIT, Answer, Optimum, Problem


class Column(NamedTuple):
    """Both of a node's pairs of bounds limit the same flow."""

    parent: Array
    lower: Array
    upper: Array
    total_lower: Array
    total_upper: Array
    cost: Array


def as_column(problem: Problem) -> Column:
    """A closed pair gets an upper bound of 0."""
    parent, lower, upper, total_lower, total_upper, cost, node, _ = problem
    if not problem.sparse:
        return Column(parent, lower[:, 0], upper[:, 0], total_lower, total_upper, cost[:, 0])
    spread = np.zeros((3, len(parent)), np.int64)
    spread[1, ~leaf_mask(parent)] = NO_LIMIT
    spread[:, node] = lower, upper, cost
    return Column(parent, spread[0], spread[1], total_lower, total_upper, spread[2])


def for_pairs(answer: Answer, problem: Problem) -> Answer:
    """A column's answer as the problem's. An unlisted inner pair has no bounds, and so no price."""
    if isinstance(answer, Optimum):
        pairs = problem.node if problem.sparse else (slice(None), None)
        return Optimum(answer.flow[pairs], answer.price[pairs], answer.total_price)
    if isinstance(answer, list) and problem.sparse:
        listed = set(problem.node.tolist())
        return [bound for bound in answer if bound.product is None or bound.node in listed]
    return answer
