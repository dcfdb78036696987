"""Squares on any tree: the interior method, with an arc for each piece."""

from collections.abc import Callable, Iterator

import numpy as np

from treeflow.convex.model import Convex, ConvexOptimum, completed
from treeflow.convex.pieces import Pieces
from treeflow.convex.polishing import Resistors, polished, sparse_resistors, typical_sizes
from treeflow.numbers.stored import Array
from treeflow.problem.tree import parents_first
from treeflow.reductions.circulation import ends
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products.interior.central_path import follow, new_path
from treeflow_fast.many_products.interior.laplacian import (
    MOST_LINKS,
    WIDEST,
    new_elimination,
    potentials_in,
)

# In typical flows and slopes:
_GIVE = 1e-9  # each piece is widened by this, so that some flow lies strictly within them all
_VAST = 1e15  # stands for no limit
_GAPS = 1e-7, 1e-10, 1e-13  # at each of these in turn, polishing is tried


def optima(convex: Convex, pieces: Pieces, run: Engine) -> Iterator[ConvexOptimum]:
    """Ever closer answers. An arc that has only closed chains below it is closed meanwhile, or its
    marginal would grow without end."""
    arcs = convex.arcs
    is_shut = arcs.carried((pieces.of_last(pieces.stop) > 0).astype(np.int32)) == 0
    if not (is_shut & ~arcs.is_chain).any():
        yield from _optima(convex, pieces, run)
        return
    shut = pieces._replace(stop=np.where(is_shut[pieces.arc], pieces.start, pieces.stop))
    at_rest = pieces.of_first(pieces.slope) - convex.curvature * convex.centre
    for flow, marginal, _ in _optima(convex, shut, run):
        yield completed(arcs, flow, np.where(is_shut, at_rest, marginal))


def _optima(convex: Convex, pieces: Pieces, run: Engine) -> Iterator[ConvexOptimum]:
    (tail, head), (unit, unit_slope) = ends(convex.arcs), typical_sizes(convex, pieces)
    vertices, resistors = int(max(tail.max(), head.max())) + 1, _resistors(convex, run)
    is_open = convex.arcs.is_chain & (pieces.of_last(pieces.stop) > convex.lower)
    if convex.curvature[is_open].all():  # then polishing alone often does it
        yield from polished(
            convex, pieces, ConvexOptimum(convex.centre, 0 * convex.cost), resistors
        )
    used = np.flatnonzero(pieces.stop > pieces.start)
    arc, start, count = pieces.arc[used], pieces.start[used], len(tail)
    curvature, rest = convex.curvature[arc], convex.centre[arc] - start
    floor = convex.lower / unit - _GIVE * np.bincount(arc, minlength=count)
    path = new_path(
        tail=np.append(0, tail[arc]).astype(np.uint32),
        head=np.append(0, head[arc]).astype(np.uint32),
        cost=np.append(0, pieces.slope[used] - curvature * rest) / unit_slope,
        width=np.append(1, np.minimum((pieces.stop[used] - start) / unit + 2 * _GIVE, _VAST)),
        supply=np.bincount(head, floor, vertices) - np.bincount(tail, floor, vertices),
        curvature=np.append(0, curvature * unit / unit_slope),
    )

    def of_pieces(conductance: Array) -> Callable[[Array], Array]:
        return resistors(np.maximum(np.bincount(arc, conductance[1:], count), 1))

    for gap in _GAPS:
        has_come = follow(path, of_pieces, run, run.watch_clock, gap)
        flow = (floor + np.bincount(arc, path.point.flow[1:], count)) * unit
        marginal = (path.potential[head] - path.potential[tail]) * unit_slope
        yield from polished(convex, pieces, ConvexOptimum(flow, marginal), resistors)
        if not has_come:
            return


def _resistors(convex: Convex, run: Engine) -> Resistors:
    """Along the tree, unless that would take too much memory."""
    arcs, n = convex.arcs, convex.arcs.n
    vertices = 1 + len(arcs) - int(np.count_nonzero(arcs.is_chain))
    if n == 1 or vertices * (arcs.q + 1) > MOST_LINKS * arcs.pairs:
        return sparse_resistors(convex)
    # The elimination numbers an inner arc as the vertex at its lower end, and the chains after.
    pairs = np.argsort(arcs.is_chain[: arcs.pairs], kind="stable")
    order, nodes = np.append(np.arange(arcs.pairs, len(arcs)), pairs), parents_first(arcs.parent)
    position = np.full(n + 1, -1)
    position[nodes] = np.arange(n)
    arc_at = np.zeros((n, arcs.q + 1), np.uint32)
    arc_at[position[arcs.node[order]], 1 + arcs.product[order]] = 1 + np.arange(len(arcs))
    system = new_elimination(position[arcs.parent[nodes]], arcs.is_leaf[nodes], arc_at, vertices)

    def factored(conductance: Array) -> Callable[[Array], Array]:
        scale = WIDEST / conductance.max()
        solve = potentials_in(system, run, np.append(0, np.maximum(conductance[order] * scale, 1)))
        return lambda current: solve(current * scale)

    return factored
