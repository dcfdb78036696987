"""From near an optimum to the optimum, in doubles.

An interior method ends a little off every bound and kink. Here each arc is either held on one, or
free within a piece. A network of resistors then gives the change of marginals that balances the
flows, with each free one on its slope. That is repeated, in case an arc was misjudged.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from treeflow.convex.model import Convex, ConvexOptimum, completed
from treeflow.convex.pieces import Pieces
from treeflow.numbers.stored import Array
from treeflow.reductions.circulation import ends, incidence

# From the arcs' conductances, the function from currents fed into the vertices to their potentials.
# Vertex 0 is grounded.
Resistors: TypeAlias = Callable[[Array], Callable[[Array], Array]]

_NEARLY = 1e-7  # a held arc conducts this share of the usual, and a free linear one the inverse
_ROUNDS = 12  # three or four do, if any will
_OFFERS = 3  # answers; more would be the same but for rounding
NOISE = 1e-13  # of a flow or a marginal, that may be rounding
_SETTLED = 1e-10  # of the greatest flow; the next change would be mere rounding


def typical_sizes(convex: Convex, pieces: Pieces) -> tuple[float, float]:
    """A chain's flow and its slope."""
    arcs, step = convex.arcs, len(convex.arcs) // 1000 | 1
    chains = np.maximum(arcs.carried((pieces.of_last(pieces.stop) > 0).astype(np.float64)), 1)
    flow = _median(*((x / chains)[::step] for x in (convex.lower, convex.upper, convex.centre)))
    return flow, _median(pieces.slope[::step], flow * (convex.curvature * chains)[::step])


def _median(*arrays: Array) -> float:
    sizes = abs(np.concatenate(arrays))
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


def polished(
    convex: Convex, pieces: Pieces, near: ConvexOptimum, resistors: Resistors
) -> Iterator[ConvexOptimum]:
    """Ever closer answers."""
    (tail, head), (flow, marginal, _) = ends(convex.arcs), near
    vertices, (unit, unit_slope) = (
        int(max(tail.max(), head.max())) + 1,
        typical_sizes(convex, pieces),
    )
    usual, (first, start, stop, slope), arc = unit / unit_slope, pieces, pieces.arc
    give = 1 / np.maximum(convex.curvature, 1 / usual)
    conductance = 1 / np.where(convex.curvature > 0, convex.curvature, _NEARLY / usual)
    settled = 0
    for _ in range(_ROUNDS):
        pull = (marginal - convex.curvature * (flow - convex.centre))[arc] - slope
        wanted = flow[arc] + pull * give[arc]
        reached = np.where(wanted > start, np.arange(len(arc)), first[arc])
        piece = reached if len(arc) == len(flow) else np.maximum.reduceat(reached, first[:-1])
        is_free = (start[piece] < wanted[piece]) & (wanted[piece] < stop[piece])
        held = np.clip(wanted[piece], start[piece], stop[piece])
        moved = np.where(is_free, flow + pull[piece] * conductance, held)
        excess = np.bincount(head, moved, vertices) - np.bincount(tail, moved, vertices)
        rise = resistors(np.where(is_free, conductance, _NEARLY * give))(excess)
        change, before = rise[tail] - rise[head], flow
        flow, marginal = moved + change * conductance * is_free, marginal + change
        if abs(flow - before).max() <= _SETTLED * max(flow.max(), unit):
            yield completed(convex.arcs, np.clip(flow, start[piece], stop[piece]), marginal)
            if (settled := settled + 1) == _OFFERS:
                return


def tidied(convex: Convex, pieces: Pieces, found: ConvexOptimum) -> Iterator[ConvexOptimum]:
    """Without the noise that spoils a proof where the objective's terms are next to nothing.

    Flows go onto any corner or centre that they are that near. Marginals go onto a decimal grid,
    on which their sums are exact, and then to 0.
    """
    flow, arc, (unit, unit_slope) = found.flow.copy(), pieces.arc, typical_sizes(convex, pieces)
    noise = NOISE * max(flow.max(), unit)
    for points in convex.centre[arc], pieces.stop, pieces.start:
        is_near = abs(flow[arc] - points) <= noise
        flow[arc[is_near]] = points[is_near]
    size = max(abs(found.marginal).max(), unit_slope)
    places = int(np.nan_to_num(-np.log10(NOISE * size)).clip(-300, 300))
    flow, marginal, _ = completed(convex.arcs, flow, found.marginal.round(places))
    yield ConvexOptimum(flow, marginal.round(places))
    yield ConvexOptimum(flow, 0 * marginal)


def sparse_resistors(convex: Convex) -> Resistors:
    """By SciPy's sparse factors, for a network of any shape."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    balance = incidence(convex.arcs)

    def factored(conductance: Array) -> Callable[[Array], Array]:
        matrix = sparse.csc_array(balance * conductance @ balance.T)
        matrix.setdiag(matrix.diagonal() * (1 + 1e-15))  # so that rounding leaves it regular
        try:
            factors = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        except RuntimeError:
            return lambda current: current * np.nan
        return lambda current: np.append(0, factors.solve(current[1:]))

    return factored
