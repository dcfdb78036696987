"""Squares in whole steps, by a series of problems that have only kinks.

Each replaces the squares by chords near the last flow: short ones next to it, and longer ones out
to the edge of a window. Chords lie above a square, so each answer is better than the last. They
shorten as the flow settles. Once they span single steps on both sides of it, the answer is proved.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from treeflow.convex.model import Convex, ConvexOptimum, Kinks, narrowed
from treeflow.convex.pieces import Pieces, beyond_need, pieces_of, slopes_within
from treeflow.numbers.stored import Array

SolveKinks: TypeAlias = Callable[[Convex, Pieces], ConvexOptimum]

_EDGES = (0, 1, 2, 4, 8, 16)  # where the chords on each side meet, in units of the shortest
_SHRINK, _GROW = 8, 4  # once the flow has settled; when it has come to the window's edge


def optimum_in_steps(convex: Convex, solve_kinks: SolveKinks) -> tuple[ConvexOptimum, Array]:
    """For a feasible problem with no ray. Gives also the slopes that the marginals stand for."""

    def solve(model: Convex) -> tuple[ConvexOptimum, Array]:
        model = narrowed(model)
        found = solve_kinks(model, pieces := pieces_of(model, beyond_need(model)))
        return found, slopes_within(model, pieces, found.marginal)

    bent = np.flatnonzero(convex.curvature != 0)
    if not len(bent):
        return solve(convex)
    flat = convex._replace(curvature=np.zeros(len(convex.arcs), int))
    # Start from the flow that is nearest to where each square alone would rest.
    rest = np.maximum(-convex.cost[bent] // convex.curvature[bent], convex.lower[bent])
    rest = np.where(convex.is_limited[bent], np.minimum(rest, convex.upper[bent]), rest)
    ones = np.ones(len(bent), int)
    nearest = flat._replace(cost=flat.curvature, kinks=Kinks(bent, rest, ones, ones))
    flow = solve(nearest)[0].flow[bent].astype(object)
    chord = max(abs(flow - rest).max() // _EDGES[-1], 1)
    while True:
        found, slopes = solve(_chords(flat, bent, convex.curvature[bent], flow, chord))
        moved, flow = abs(found.flow[bent] - flow).max(), found.flow[bent].astype(object)
        if chord == 1 and moved <= 1:
            return found, slopes
        if moved == _EDGES[-1] * chord:
            chord *= _GROW
        else:
            chord = max(chord // (_SHRINK if moved <= _EDGES[2] * chord else 2), 1)


def _chords(flat: Convex, bent: Array, curvature: Array, flow: Array, chord: int) -> Convex:
    """Over the steps from a to b, the mean slope is cost + curvature · (a + b − 1) / 2."""
    lower, upper, cost = (x.astype(object) for x in (flat.lower, flat.upper, flat.cost))
    is_limited, half, reach = flat.is_limited.copy(), curvature // 2, _EDGES[-1] * chord
    lower[bent] = np.maximum(lower[bent], flow - reach)
    upper[bent] = np.minimum(np.where(is_limited[bent], upper[bent], flow + reach), flow + reach)
    is_limited[bent] = True
    cost[bent] += half * (2 * flow - 1)
    kinks, before = flat.kinks, 0
    for near, far in pairwise(_EDGES):
        rise, before = half * chord * (near + far - before), near + far
        kinks = kinks.plus(Kinks(bent, flow - near * chord, rise, 0 * rise))
        kinks = kinks.plus(Kinks(bent, flow + near * chord, 0 * rise, rise))
    return flat._replace(lower=lower, upper=upper, is_limited=is_limited, cost=cost, kinks=kinks)
