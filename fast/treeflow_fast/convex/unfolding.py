"""Kinks as a linear instance, and the way back. The pieces of an arc become pairs of new leaves.

A node *holds* pieces in its children: the first piece of each arc in one, the second in the next.

- A chain's pieces are held by its own leaf.
- A total is filled up to its top by a new product, whose flow is the unused part of each piece.
  What is not needed of that product goes to a *spare* node beside it.
- Below an inner pair, its product is renamed. A spare node beside it takes what is left of a fixed
  amount of the new product, and as much as is gone it carries on in the old one, in pieces.

Either way the totals above grow by a constant.
"""

import math
from typing import Any

import numpy as np

from treeflow.convex.model import Convex, ConvexOptimum, completed
from treeflow.convex.pieces import Pieces
from treeflow.numbers.stored import Array, doubles, joined
from treeflow.numbers.units import summable
from treeflow.problem.forest import Forest
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution
from treeflow.problem.tree import depths


class Unfolded:
    """Node 0 is a new root. The old nodes follow, then the spare ones, and then the children."""

    def __init__(self, convex: Convex, pieces: Pieces) -> None:
        self.convex, self.pieces, arcs = convex, pieces, convex.arcs
        counts, n = np.diff(pieces.first), arcs.n
        # The inner arcs with kinks, from the root down. Each has a spare node and a new product.
        split = np.flatnonzero((counts > 1) & ~arcs.is_chain)
        self.split = split = split[np.argsort(depths(arcs.parent)[arcs.node[split]], kind="stable")]
        is_total, spare = split >= arcs.pairs, 1 + n + np.arange(len(split))
        parent = np.concatenate(([-1], 1 + arcs.parent, 1 + arcs.parent[arcs.node[split]]))
        product = self._products()
        stop, amount = self._tops()

        # The other inner arcs' costs move down to the chains, since a total cannot have one.
        self.moved = np.where((counts == 1) & ~arcs.is_chain, pieces.of_first(pieces.slope), 0)
        has_pieces = arcs.is_chain & (pieces.of_last(stop) > 0)
        has_pieces[split] = True
        self.chosen = chosen = np.flatnonzero(has_pieces.repeat(counts))
        self.arc = arc = np.flatnonzero(has_pieces).repeat(counts[has_pieces])
        rank, start, cost = chosen - pieces.first[arc], pieces.start[chosen], pieces.slope[chosen]
        if self.moved.any():
            cost = cost + (arcs.along(self.moved) * arcs.is_chain)[arc]
        of_total = arc >= arcs.pairs
        lower = start * ((rank == 0) & ~of_total)
        upper = stop[chosen] - start + lower
        np.negative(cost, out=cost, where=of_total)

        holder = 1 + arcs.node
        holder[split[~is_total]] = spare[~is_total]
        spare_rank = np.where(is_total, 0, counts[split])
        parent, leaf = _with_children(
            parent, np.append(holder[arc], spare), np.append(rank, spare_rank)
        )
        self.leaf = leaf
        is_bounded = (convex.lower > 0) | convex.is_limited
        self.kept = kept = np.flatnonzero(
            (is_bounded & (counts == 1) & ~arcs.is_chain)[: arcs.pairs]
        )
        new, none = arcs.q + np.arange(len(split)), np.zeros(len(split), int)
        self.instance = Instance.from_pairs(
            parent,
            np.concatenate((leaf, none, 1 + arcs.node[kept])),
            np.concatenate((product[arc], new, new, product[kept])),
            np.concatenate((lower, none, amount, convex.lower[kept])),
            joined(upper, amount + 1, amount, _limits(convex.upper, convex.is_limited, kept)),
            np.concatenate((cost, none, none, 0 * kept)),
            **self._totals(parent, pieces.of_last(stop)[split], amount),
        )

    def _products(self) -> Array:
        """For each arc, the product of its pieces."""
        arcs, split = self.convex.arcs, self.split
        product, is_pair = arcs.product.copy(), split < arcs.pairs
        product[split] = arcs.q + np.arange(len(split))
        if is_pair.any():
            named = np.where(np.arange(len(arcs)) < arcs.pairs, product, 0)
            product[: arcs.pairs] = arcs.along(named, np.maximum)[: arcs.pairs]
            pairs = split[is_pair]
            above = arcs.above[pairs]
            product[pairs] = np.where(above < 0, arcs.product[pairs], product[above])
        return product

    def _tops(self) -> tuple[Array, Array]:
        """The pieces' ends, with each split arc's top brought down near what its chains can carry,
        and the amount of each new product. Both leave some room, so that no price sits there."""
        pieces, split, arcs = self.pieces, self.split, self.convex.arcs
        stop, last = pieces.stop, pieces.first[split + 1] - 1
        if not len(split):
            return stop, stop[:0]
        (stop,) = summable(2 * len(arcs), stop) if self.convex.is_whole else [stop]
        stop, most = stop.copy(), arcs.carried(pieces.of_last(stop))[split]
        stop[last] = np.minimum(stop[last], np.maximum(most, pieces.start[last]) + 1)
        return stop, stop[last] + 1 - self.convex.lower[split] * (split >= arcs.pairs)

    def _totals(self, parent: Array, top: Array, amount: Array) -> dict[str, Any]:
        convex, split, arcs = self.convex, self.split, self.convex.arcs
        own, is_total = slice(1, 1 + arcs.n), split >= arcs.pairs
        lower, upper, grown = np.zeros((3, len(parent)), amount.dtype)
        is_limited, spare = np.zeros(len(parent), bool), 1 + arcs.n + np.arange(len(split))
        lower[own], upper[own], is_limited[own] = (x[arcs.pairs :] for x in convex[1:4])
        fixed = np.where(is_total, 1 + arcs.node[split], spare)
        lower[fixed] = upper[fixed] = np.where(is_total, top, amount)
        is_limited[fixed] = True
        if len(split):
            grown[spare] = amount
            grown[own] = Forest(parent[: spare[-1] + 1]).from_leaves(grown[: spare[-1] + 1])[own]
            grown[spare] = 0
        upper = _limits(upper + grown, is_limited, slice(None))
        return {"total_lower": lower + grown, "total_upper": upper}

    def found(self, solution: Solution) -> ConvexOptimum:
        arcs, arc, split, slope = self.convex.arcs, self.arc, self.split, self.pieces.slope
        answers: Any = *solution.pairs[2:], solution.total_price
        if self.convex.is_whole:
            amounts = np.asarray(answers[0], self.pieces.stop.dtype)
            price, total_price, _ = summable(len(arcs), *answers[1:], slope)
        else:
            amounts, price, total_price = map(doubles, answers)
        flow, marginal = np.zeros(len(arcs), amounts.dtype), self.moved.astype(price.dtype)
        np.add.at(flow, arc, amounts[: len(arc)])
        marginal[self.kept] -= price[len(price) - len(self.kept) :]
        marginal[arcs.pairs :] -= total_price[1 : 1 + arcs.n]
        pairs = split[split < arcs.pairs]
        first = arc.searchsorted(pairs)
        marginal[pairs] = slope[self.chosen[first]] - price[first] - total_price[self.leaf[first]]
        return completed(arcs, flow, marginal)


def _with_children(parent: Array, holder: Array, rank: Array) -> tuple[Array, Array]:
    """The tree with the holders' children, and each piece's leaf. A node whose pieces are all first
    ones is a leaf, and needs none."""
    most = np.zeros(len(parent), np.int64)
    np.maximum.at(most, holder, rank)
    children = np.where(most > 0, most + 1, 0)
    first = np.where(most > 0, len(parent) + children.cumsum() - children, np.arange(len(parent)))
    return np.append(parent, np.arange(len(parent)).repeat(children)), first[holder] + rank


def _limits(upper: Array, is_limited: Array, chosen: Array | slice) -> Array:
    limits = joined(upper[chosen], np.array([math.inf]))
    return np.where(is_limited[chosen], limits[:-1], math.inf)
