"""Questions about pairs that any instance answers, and the way between sparse and dense."""

from typing import Any

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem import tree
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Bound, Solution


def locate(instance: Instance, node: Any, product: Any) -> Array:
    """The position of each pair in `instance.pairs`, or -1 if it is not listed."""
    if instance._listing is None:
        return np.asarray(np.multiply(node, instance.q) + product, np.int64)
    return instance._listing.locate(node, product)


def pairs_above(instance: Instance) -> Array:
    """For each of `instance.pairs`, the nearest one of its product above it, or -1."""
    if instance._listing is not None:
        return instance._listing.above
    parent = instance.parent[:, None]
    return np.where(parent < 0, -1, parent * instance.q + np.arange(instance.q)).ravel()


def is_closed(instance: Instance, bound: Bound) -> bool:
    """Whether the bound is one of the zeros that stand for a closed pair in the dense view."""
    listing = instance._listing
    if listing is None or bound.product is None:
        return False
    return bool(listing.is_leaf[bound.node] and listing.locate(bound.node, bound.product) < 0)


def dense_twin(instance: Instance) -> Instance:
    """The same problem with every pair listed: a closed one has an upper bound of 0."""
    return instance._dense_twin()


def on_pairs(instance: Instance, solution: Solution) -> Solution:
    """A solution of the dense twin as one over the listed pairs alone.

    One that does not fit them is left as it is, for the checker to say why.
    """
    listing = instance._listing
    if listing is None or (solution._listing and listing.lists_the_same(solution._listing)):
        return solution
    flow, price, conflict = solution.flow, solution.price, solution.conflict
    if any(x is not None and x.shape != (instance.n, instance.q) for x in (flow, price)):
        return solution
    if flow is not None:
        on_leaves, flow = np.count_nonzero(flow[listing.is_leaf]), flow[instance.pairs[:2]]
        if on_leaves != np.count_nonzero(flow[listing.is_leaf[listing.node]]):
            return solution
    if price is not None:
        if price.dtype != np.int64 and not (abs(price) < np.inf).all():
            return solution
        price = listing.gather_price(price, solution.exact or instance.exact)
    if conflict:
        conflict = [bound for bound in conflict if not _is_idle(instance, bound)]
    rest = solution.total_price, conflict, solution.ray, solution.exact, solution.message
    return Solution.from_pairs(instance, solution.status, solution.objective, flow, price, *rest)


def _is_idle(instance: Instance, bound: Bound) -> bool:
    """Whether it is a bound of 0 on an unlisted pair, which a conflict can always spare."""
    node, product, _ = bound
    if product is None or not (0 <= node < instance.n and 0 <= product < instance.q):
        return False
    return bool(locate(instance, node, product) < 0) and not instance.bound(*bound)


def dense_conflict(instance: Instance, conflict: list[Bound]) -> list[Bound]:
    """A conflict with the zeros added that it needs to prove the dense twin infeasible."""
    listing = instance._listing
    if listing is None:
        return conflict
    is_closed = listing.is_leaf[:, None] & (listing.spread(np.ones_like(listing.node)) == 0)
    cover = np.zeros((instance.n, instance.q + 1), np.int64)
    for bound in conflict:
        cover[bound.cell] += 1 if bound.side == "lower" else -1
    short = tree.sums_from_root(instance.parent, cover[:, :-1] + cover[:, -1:])
    cells = np.argwhere(is_closed & (short > 0))
    cells = np.repeat(cells, short[tuple(cells.T)], axis=0)
    return conflict + [Bound(node, product, "upper") for node, product in cells.tolist()]
