"""An earlier solution as a start for another instance."""

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem.pairs import locate
from treeflow.problem.solution import Solution
from treeflow_fast.numbers.arrangement import Arrangement
from treeflow_fast.problem import Optimum


def arranged(start: Solution, tree: Arrangement) -> Optimum | None:
    """Its numbers for the instance's pairs, in the kernels' order. None if they do not fit."""
    instance = tree.instance
    flow, price, total_price = map(start._stored, Optimum._fields)
    if flow is None or price is None or total_price is None:
        return None
    if price.shape != flow.shape or total_price.shape != (instance.n,):
        return None
    theirs, ours = start._listing, instance._listing
    if (theirs.q if theirs else flow.shape[1:]) not in (instance.q, (instance.q,)):
        return None
    if not theirs and len(flow) != instance.n:
        return None
    if (theirs or ours) and not (theirs and ours and ours.lists_the_same(theirs)):
        at = locate(instance, *start.pairs[:2])
        flow, price = (_placed(x.reshape(-1), at, instance._cells.cost) for x in (flow, price))
    flow, price = (tree.ordered(values, of_pairs=True) for values in (flow, price))
    return Optimum(flow, price, tree.ordered(total_price, of_pairs=False))


def _placed(values: Array, at: Array, like: Array) -> Array:
    """A pair that the start does not list gets 0."""
    placed = np.zeros(like.size + 1, values.dtype)
    placed[at] = values  # the -1 of a pair that is gone lands on the spare cell
    return placed[:-1].reshape(like.shape)
