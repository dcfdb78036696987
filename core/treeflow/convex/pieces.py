"""Each arc's range, cut at its kinks. Flow fills the pieces in order, since their slopes rise."""

from typing import Any, NamedTuple

import numpy as np

from treeflow.convex.model import Convex, Kinks
from treeflow.numbers.stored import Array


class Pieces(NamedTuple):
    """Those of arc a are first[a]:first[a + 1]. It has at least one, perhaps of no width."""

    first: Array
    start: Array
    stop: Array
    slope: Array  # besides that of the curvature

    @property
    def arc(self) -> Array:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def of_first(self, values: Array) -> Array:
        """For each arc, the value at its first piece."""
        return values if len(values) < len(self.first) else values[self.first[:-1]]

    def of_last(self, values: Array) -> Array:
        return values if len(values) < len(self.first) else values[self.first[1:] - 1]


def beyond_need(convex: Convex) -> Any:
    """More than any arc carries in some optimum, if there is no curvature."""
    return 1 + convex.lower.sum() + convex.upper.sum() + np.maximum(convex.kinks.at, 0).sum()


def pieces_of(convex: Convex, absent: Any) -> Pieces:
    """An arc with no limit stops at `absent`."""
    lower, upper = convex.lower, convex.upper.copy()
    upper[~convex.is_limited] = absent
    first, slope = np.arange(len(lower) + 1), convex.cost
    arc, at, below, above = kinks = convex.kinks
    is_passed = at <= lower[arc]
    is_inside = ~is_passed & (at < upper[arc])
    if not is_inside.all():
        slope = slope.copy()
        np.add.at(slope, arc, np.where(is_passed, above, -below) * ~is_inside)
    arc, at, below, above = _in_order(kinks, is_inside & ((below > 0) | (above > 0)))
    if not len(arc):
        return Pieces(first, lower, upper, slope)
    counts = np.bincount(arc, minlength=len(lower)) + 1
    np.cumsum(counts, out=first[1:])
    start, stop, slope = (np.repeat(x, counts) for x in (lower, upper, slope))
    before = arc + np.arange(len(arc))  # the piece that stops at each kink
    stop[before] = start[before + 1] = at
    # A vast weight on one side must not swamp the slopes on the other, so each has its own sum.
    if above.any():
        slope[before + 1] += _running_sums(above, arc)
    if below.any():
        slope[before] -= _running_sums(below[::-1], arc[::-1])[::-1]
    return Pieces(first, start, stop, slope)


def _in_order(kinks: Kinks, kept: Array) -> Kinks:
    arc, at, *_ = kinks = kinks if kept.all() else Kinks(*(x[kept] for x in kinks))
    if ((arc[1:] > arc[:-1]) | ((arc[1:] == arc[:-1]) & (at[1:] >= at[:-1]))).all():
        return kinks
    order = np.argsort(at, kind="stable")
    order = order[np.argsort(arc[order], kind="stable")]
    return Kinks(*(x[order] for x in kinks))


def _running_sums(values: Array, group: Array) -> Array:
    """Within each run of one group. Each round doubles the stretch that a sum has seen."""
    sums, reach = values.copy(), 1
    while (is_same := group[reach:] == group[:-reach]).any():
        sums[reach:] += sums[:-reach] * is_same
        reach *= 2
    return sums


def slopes_within(convex: Convex, pieces: Pieces, marginal: Array) -> Array:
    """The marginals, held between the slopes at the two bounds. The rest is the bounds' price."""
    least, most = pieces.of_first(pieces.slope), pieces.of_last(pieces.slope)
    if convex.curvature.any():
        least = (convex.lower - convex.centre) * convex.curvature + least
        most = (convex.upper - convex.centre) * convex.curvature + most
    held = np.maximum(marginal, least)
    return np.asarray(np.minimum(held, most, out=held, where=convex.is_limited))
