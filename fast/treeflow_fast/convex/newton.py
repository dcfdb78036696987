"""One product with a square on every chain, and no kinks: Newton's method on the tree.

An inner arc's *level* is the marginal that its children see. Going up, each arc learns how its
flow would follow the level above it, if the same bounds stayed tight. Going down, the levels move
to where that balances. A bushy tree settles in a few rounds, with none of the sorting that
`curves` needs. Nothing assures it, so the method stops only where every arc suits its marginal,
and else gives up.
"""

import math
from typing import NamedTuple

import numpy as np

from treeflow.convex.model import Convex, ConvexOptimum
from treeflow.convex.pieces import Pieces
from treeflow.convex.polishing import NOISE
from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Arcs
from treeflow.problem.tree import parents_first
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.convex.curves import SURE, pair_of_each_node

_ROUNDS = 12  # about twice what large trees need; more would cost as much as the curves
# Of an inner arc: its flow; that after its children's next moves, and its rise for each unit of
# the level; and the level.
_SUM, _NEXT, _GIVE, _LEVEL = range(4)


class _Costs(NamedTuple):
    lower: Array
    upper: Array
    slope: Array
    curvature: Array
    centre: Array


def optimum(convex: Convex, pieces: Pieces, run: Engine) -> ConvexOptimum | None:
    arcs, curvature, centre = convex.arcs, convex.curvature, convex.centre
    if len(pieces.start) > len(arcs) or not curvature.any():
        return None
    # A square on a leaf's total is lent to its chain, which has the same flow.
    pair, own = pair_of_each_node(arcs), _Costs(*pieces[1:], curvature, centre)
    lenders = np.flatnonzero((curvature[arcs.pairs :] > 0) & arcs.is_leaf & (pair >= 0))
    total, chain = arcs.pairs + lenders, pair[lenders]
    costs = _Costs(*pieces[1:], curvature.copy(), centre.copy()) if len(lenders) else own
    run(_lend)(total, chain, costs)
    if found := _settled(arcs, costs, run):
        run(_give_back)(total, chain, own, costs, found)
    return found


def _settled(arcs: Arcs, costs: _Costs, run: Engine) -> ConvexOptimum | None:
    tree = arcs.parent, parents_first(arcs.parent), pair_of_each_node(arcs), arcs.is_leaf
    chains, inner = np.empty((arcs.n, 2), np.int64), np.empty((len(arcs) + 1, 2), np.int64)
    leaves, count = run(_link)(*tree, costs, chains, inner, np.empty(arcs.n, np.int64))
    state, (flow, marginal) = np.zeros((count, 4)), np.zeros((2, len(arcs)))
    for turn in range(_ROUNDS if leaves else 0):
        doubt = run(_respond)(chains[:leaves], inner, costs, state, flow, marginal, turn > 0)
        if doubt < math.inf:
            run(_add_up)(*tree[:3], flow)
            return ConvexOptimum(flow, marginal, doubt)
        if not run(_move_levels)(inner, costs, state):
            break
    return None


@kernel
def _link(
    parent: Array,
    order: Array,
    pair: Array,
    is_leaf: Array,
    costs: _Costs,
    chains: Array,
    inner: Array,
    lowest: Array,
) -> tuple[int, int]:
    """List the chains and the inner arcs that matter, each with the row of the one above it. Row 0
    is outside the tree. Returns the two counts, with no chains if one lacks a square."""
    leaves, count, totals = 0, 1, len(costs.lower) - len(parent)
    for node in order:
        above = lowest[parent[node]] if parent[node] >= 0 else 0
        for which in range(2 if pair[node] >= 0 else 1):
            arc = pair[node] if which else totals + node
            is_bent, is_bounded = costs.curvature[arc] > 0, costs.upper[arc] < math.inf
            if which and is_leaf[node]:
                if not is_bent and costs.lower[arc] < costs.upper[arc]:
                    return 0, 0
                chains[leaves, 0], chains[leaves, 1], leaves = arc, above, leaves + 1
            elif is_bent or is_bounded or costs.lower[arc] > 0 or costs.slope[arc] != 0:
                inner[count, 0], inner[count, 1] = arc, above
                above, count = count, count + 1
        lowest[node] = above
    return leaves, count


@kernel
def _respond(
    chains: Array,
    inner: Array,
    costs: _Costs,
    state: Array,
    flow: Array,
    marginal: Array,
    holds: bool,
) -> float:
    """Fill in the chains' flows at these levels, and all marginals. Returns the `doubt`.

    Unless it `holds`, the next moves ignore the bounds below each arc, so that all can give way.
    """
    lower, upper, slope, curvature, centre = costs
    doubt = 0.0
    for row in range(len(state)):
        state[row, _SUM] = state[row, _NEXT] = state[row, _GIVE] = 0.0
    above, level, amounts, following, gives = 0, state[0, _LEVEL], 0.0, 0.0, 0.0
    for row in range(len(chains)):
        arc = chains[row, 0]
        if chains[row, 1] != above:
            above = chains[row, 1]
            amounts, following, gives = state[above, _SUM], state[above, _NEXT], state[above, _GIVE]
            level = state[above, _LEVEL]
        give, wanted = 0.0, lower[arc]
        if lower[arc] < upper[arc]:
            give = 1 / curvature[arc]
            wanted = centre[arc] + (level - slope[arc]) * give
        amount = min(max(wanted, lower[arc]), upper[arc])
        flow[arc], marginal[arc] = amount, level
        amounts = state[above, _SUM] = amounts + amount
        following = state[above, _NEXT] = following + (amount if holds else wanted)
        gives = state[above, _GIVE] = gives + give * ((amount == wanted) | (not holds))
        doubt += NOISE * amount * (abs(level) + abs(slope[arc]))
    for row in range(len(state) - 1, 0, -1):
        arc, above, amount = inner[row, 0], inner[row, 1], state[row, _SUM]
        marginal[arc] = state[above, _LEVEL] - state[row, _LEVEL]
        noise = NOISE * (abs(state[above, _LEVEL]) + abs(state[row, _LEVEL]))
        doubt += _doubt_of(costs, arc, amount, marginal[arc], noise)
        give = state[row, _GIVE] / (1 + state[row, _GIVE] * curvature[arc])
        wanted = state[row, _NEXT] + give * _pull(costs, arc, state[row, _NEXT], marginal[arc])
        held = min(max(wanted, lower[arc]), upper[arc]) if holds else wanted
        state[above, _SUM] += amount
        state[above, _NEXT] += held
        state[above, _GIVE] += give * (held == wanted)
    return doubt


@kernel
def _pull(costs: _Costs, arc: int, flow: float, marginal: float) -> float:
    """By how much the marginal exceeds the arc's slope at this flow."""
    return float(marginal - costs.slope[arc] - costs.curvature[arc] * (flow - costs.centre[arc]))


@kernel
def _doubt_of(costs: _Costs, arc: int, flow: float, marginal: float, noise: float) -> float:
    """Infinite unless the flow meets its bounds, and is where this marginal would have it."""
    pull, over = _pull(costs, arc, flow, marginal), flow - costs.upper[arc]
    miss = abs(over if pull > 0 else flow - costs.lower[arc]) if abs(pull) > noise else 0.0
    if costs.curvature[arc] > 0:
        miss = min(miss, abs(pull) / costs.curvature[arc])
    if max(miss, costs.lower[arc] - flow, over) > SURE * flow:
        return math.inf
    return float(noise * flow + abs(pull) * miss)


@kernel
def _move_levels(inner: Array, costs: _Costs, state: Array) -> bool:
    """False if an arc breaks a bound, and nothing below it gives way."""
    for row in range(1, len(state)):
        arc, above, flow, give = inner[row, 0], inner[row, 1], state[row, _NEXT], state[row, _GIVE]
        pull = _pull(costs, arc, flow, state[above, _LEVEL] - state[row, _LEVEL])
        move = pull / (1 + give * costs.curvature[arc])
        wanted = flow + give * move
        held = min(max(wanted, costs.lower[arc]), costs.upper[arc])
        if give == 0 and abs(held - flow) > SURE * flow:
            return False
        state[row, _LEVEL] += move if held == wanted or give == 0 else (held - flow) / give
    return True


@kernel
def _lend(total: Array, chain: Array, costs: _Costs) -> None:
    curvature, centre = costs.curvature, costs.centre
    for at in range(len(total)):
        arc, lent, own = chain[at], curvature[total[at]], curvature[chain[at]]
        both = curvature[arc] = own + lent
        centre[arc] = own / both * centre[arc] + lent / both * centre[total[at]]
        curvature[total[at]] = 0.0


@kernel
def _give_back(total: Array, chain: Array, own: _Costs, both: _Costs, found: ConvexOptimum) -> None:
    """The flatter square gets its own slope, and the steeper the rest, with the rounding."""
    marginal = found.marginal
    for at in range(len(total)):
        arc, lender, flow = chain[at], total[at], found.flow[chain[at]]
        if own.curvature[lender] <= own.curvature[arc]:
            lent = own.curvature[lender] * (flow - own.centre[lender])
            kept = marginal[arc] - lent
        else:
            over = max(_pull(both, arc, both.upper[arc], marginal[arc]), 0.0)
            under = max(-_pull(both, arc, both.lower[arc], marginal[arc]), 0.0)
            kept = over - under - _pull(own, arc, flow, 0.0)
            lent = marginal[arc] - kept
        marginal[lender], marginal[arc] = marginal[lender] + lent, kept


@kernel
def _add_up(parent: Array, order: Array, pair: Array, flow: Array) -> None:
    """From the chains' flows to those of all arcs."""
    totals = len(flow) - len(parent)
    for turn in range(len(order) - 1, -1, -1):
        node = order[turn]
        if pair[node] >= 0:
            flow[totals + node] = flow[pair[node]] = flow[totals + node] + flow[pair[node]]
        if parent[node] >= 0:
            flow[totals + parent[node]] += flow[totals + node]
