"""Answers on their way between an instance and its *dense twin*, which lists every pair."""

import numpy as np

from treeflow.problem.arcs import Bound
from treeflow.problem.dense import gather_price, spread
from treeflow.problem.forest import Forest
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.solution import Solution, goes_by


def on_pairs(instance: Instance, solution: Solution) -> Solution:
    """A solution of the dense twin as one over the listed pairs alone.

    One that does not fit them is left as it is, for the checker to say why.
    """
    arcs = arcs_of(instance)
    if not arcs.listed or goes_by(solution, arcs):
        return solution
    flow, price, conflict = solution.flow, solution.price, solution.conflict
    if any(x is not None and x.shape != (instance.n, instance.q) for x in (flow, price)):
        return solution
    if flow is not None:
        on_leaves, flow = np.count_nonzero(flow[arcs.is_leaf]), flow[arcs.listed]
        if on_leaves != np.count_nonzero(flow[arcs.is_chain[: arcs.pairs]]):
            return solution
    if price is not None:
        if price.dtype != np.int64 and not (abs(price) < np.inf).all():
            return solution
        price = gather_price(arcs, price)
    if conflict:
        conflict = [bound for bound in conflict if not _is_idle(instance, bound)]
    rest = solution.total_price, conflict, solution.ray, solution.exact, solution.message
    status, objective = solution.status, solution.objective
    return Solution.from_pairs(instance, status, objective, flow, price, *rest, solution.slopes)


def _is_idle(instance: Instance, bound: Bound) -> bool:
    """Whether it is a bound of 0 on an unlisted pair, which a conflict can always spare."""
    node, product, _ = bound
    if product is None or not (0 <= node < instance.n and 0 <= product < instance.q):
        return False
    return bool(arcs_of(instance).find(node, product) < 0) and not instance.bound(*bound)


def dense_conflict(instance: Instance, conflict: list[Bound]) -> list[Bound]:
    """A conflict with the zeros added that it needs to prove the dense twin infeasible."""
    arcs = arcs_of(instance)
    if not arcs.listed:
        return conflict
    is_closed = arcs.is_leaf[:, None] & (spread(arcs, np.ones(arcs.pairs, np.int64)) == 0)
    cover = np.zeros((instance.n, instance.q + 1), np.int64)
    for bound in conflict:
        cover[bound.cell] += 1 if bound.side == "lower" else -1
    short = Forest(instance.parent).from_root(cover[:, :-1] + cover[:, -1:])
    cells = np.argwhere(is_closed & (short > 0))
    cells = np.repeat(cells, short[tuple(cells.T)], axis=0)
    return conflict + [Bound(node, product, "upper") for node, product in cells.tolist()]
