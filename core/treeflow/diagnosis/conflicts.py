"""Irreducible conflicts: without any one of their bounds, the rest can be met.

Each lower bound is tried in turn: if the others still conflict, that smaller conflict takes over.
Once every lower bound is needed, an upper bound is needed exactly if some chain would otherwise lie
under more lower than upper bounds, which is a count and takes no solving.
"""

import time
from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from treeflow import tolerance, tree
from treeflow.checker import check
from treeflow.errors import InvalidInput
from treeflow.instance import Instance
from treeflow.numbers.stored import Array
from treeflow.scaled import Scaled
from treeflow.solution import Bound, Solution
from treeflow.solving import feasible

UNFINISHED = "time ran out before the conflict was shown to be irreducible"


def irreducible(
    instance: Instance, solution: Solution, time_limit: float | None = None
) -> Solution:
    """An infeasible solution with its conflict cut down until it is irreducible.

    If `time_limit` ends the work first, the conflict is still a proof, and `message` says so.
    """
    if solution.status != "infeasible" or not solution.conflict or not check(instance, solution):
        raise InvalidInput("only an infeasible solution whose proof holds has a conflict to reduce")
    literal = solution.exact or instance.exact
    search = _Search(instance if literal else tolerance.shortened(instance))
    deadline = None if time_limit is None else time.monotonic() + time_limit
    conflict, needed, message = search.pruned(solution.conflict), set[Bound](), ""
    untried = search.alike(conflict)
    while untried:
        group = untried.pop()
        if needed.issuperset(group):
            continue
        left = None if deadline is None else max(deadline - time.monotonic(), 0)
        rest = feasible(search.only(bound for bound in conflict if bound != group[0]), True, left)
        if rest.status == "time_limit":
            message = UNFINISHED
            break
        if rest.conflict:
            conflict = search.pruned(rest.conflict)
            untried = search.alike(conflict)
        else:
            needed.update(group)
    conflict.sort(key=lambda bound: (bound.side, bound.cell))
    return replace(solution, conflict=conflict, message=message)


class _Search:
    """Chains are the cells of a (leaves, q) array, where those under a bound are a slice."""

    def __init__(self, instance: Instance) -> None:
        self.parent, self.q = instance.parent, instance.q
        self.lower, self.upper = Scaled.of(instance).bounds_with_totals()
        is_leaf, order = tree.leaf_mask(self.parent), tree.preorder(self.parent)
        self.first = np.empty(instance.n, np.int64)
        self.first[order] = np.cumsum(is_leaf[order]) - is_leaf[order]
        self.stop = self.first + tree.sums_from_leaves(self.parent, is_leaf.astype(np.int64))
        self.depth = tree.depths(self.parent)
        self.shape = int(is_leaf.sum()), instance.q

    def value(self, bound: Bound) -> int:
        values = self.lower if bound.side == "lower" else self.upper
        return int(values[bound.cell])

    def chains(self, bound: Bound) -> tuple[slice, slice | int]:
        products = slice(None) if bound.product is None else bound.product
        return slice(self.first[bound.node], self.stop[bound.node]), products

    def cover(self, bounds: Iterable[Bound], side: str) -> Array:
        count = np.zeros(self.shape, np.int64)
        for bound in bounds:
            if bound.side == side:
                count[self.chains(bound)] += 1
        return count

    def pruned(self, conflict: Iterable[Bound]) -> list[Bound]:
        """Drop the lower bounds that the shortfall can spare, and upper ones left with no work."""
        bounds = sorted(conflict, key=self.value)
        short = sum(self.value(bound) * (1 if bound.side == "lower" else -1) for bound in bounds)
        lowers, uppers = [], []
        for bound in bounds:
            if bound.side == "lower" and self.value(bound) < short:
                short -= self.value(bound)
            elif bound.side == "lower":
                lowers.append(bound)
        spare = self.cover(bounds, "upper") - self.cover(lowers, "lower")
        for bound in reversed(bounds):
            if bound.side == "upper" and spare[self.chains(bound)].min() > 0:
                spare[self.chains(bound)] -= 1
            elif bound.side == "upper":
                uppers.append(bound)
        return lowers + uppers

    def alike(self, conflict: list[Bound]) -> list[list[Bound]]:
        """The lower bounds in groups that draw on the same upper bounds, each from its least.

        They can stand in for each other, so if the least is needed, all are.
        """
        nearest = np.zeros((2, *self.shape), np.int64)  # each chain's deepest upper bound, by kind
        uppers = sorted(
            (b for b in conflict if b.side == "upper"), key=lambda b: self.depth[b.node]
        )
        for number, bound in enumerate(uppers, 1):
            nearest[int(bound.product is None)][self.chains(bound)] = number
        route, crowd = nearest[0] * (len(uppers) + 1) + nearest[1], self.cover(conflict, "lower")
        groups: dict[Hashable, list[Bound]] = {}
        for bound in conflict:
            if bound.side == "lower":
                alone = crowd[self.chains(bound)].max() == 1
                key = frozenset(route[self.chains(bound)].ravel().tolist()) if alone else bound
                groups.setdefault(key, []).append(bound)
        return list(groups.values())

    def only(self, bounds: Iterable[Bound]) -> Instance:
        """The tree with these bounds and no others, in whole units."""
        kept = {bound: self.value(bound) for bound in bounds}
        absent = 1 + sum(kept.values())  # too much to be part of a conflict
        lower, upper = np.zeros((2, *self.lower.shape), np.int64 if absent < 2**62 else object)
        upper[:] = absent
        for bound, value in kept.items():
            (lower if bound.side == "lower" else upper)[bound.cell] = value
        return Instance(self.parent, lower[:, :-1], upper[:, :-1], lower[:, -1], upper[:, -1])
