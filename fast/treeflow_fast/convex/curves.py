"""One product: each subtree's flow as a function of its marginal, from the leaves up.

That *curve* rises in straight stretches and in jumps, and is kept as its *corners*. Children's
curves add up, so their corners are merged. An arc cuts the ends off at its bounds, and shifts the
rest by its own slopes. Above the root the marginal is 0, and from there each arc tells its
children theirs. The flows follow from the marginals.

An arc takes time in proportion to the corners below it, so a deep tree with many could take
quadratic time. The method gives up before that, by counted work.
"""

import math
from typing import NamedTuple

import numpy as np

from treeflow.convex.model import Convex, ConvexOptimum
from treeflow.convex.pieces import Pieces
from treeflow.numbers.stored import WHOLE_FLOATS, Array
from treeflow.problem.arcs import Arcs
from treeflow_fast.compiling.engine import WORK_BUDGET, Engine, kernel

_WORK = 400  # corners visited for each piece, which takes as long as the general methods do
_FEW = 4  # corners, as a leaf adds to a spine, which are sooner inserted than merged
_MARKS = 32  # for each piece: enough for squares on a dozen levels
_PRICE, _JUMP, _BEND = range(3)  # a corner: its marginal, and how the flow and its slope rise there
_OUTER, _INNER, _RATIO = range(3)  # a mark: a marginal with and without the arc's curvature
_LEAST, _USUAL, _MOST, _OWN_LEAST, _OWN_MOST = range(5)  # the flows that a node's marginals allow
_FLAT = 1e-13  # of the steepest slope so far; less is what rounding has left of a sum
_ROUNDING = 2.0**-50  # of each marginal
SURE = 1e-10  # a flow that is further than this share from where it should be may break a bound
_RUNNING, _DONE, _FULL = range(3)


class _ArcTree(NamedTuple):
    parent: Array
    pair: Array  # for each node, its pair's arc, or -1
    order: Array  # depth first, children before their parent
    is_leaf: Array
    curvature: Array
    centre: Array


class _Curves(NamedTuple):
    corners: Array  # a stack of the curves that no parent has taken yet; scratch lies above it
    begin: Array  # for each node, where its children's corners start on that
    floor: Array  # and their least flow
    at_start: Array  # for each piece, the children's marginal at which the flow gets to it
    at_upper: Array  # the same for each arc's upper bound
    marks: Array  # of the arcs with curvature
    mark_range: Array  # for each arc


def whole_optimum(convex: Convex, pieces: Pieces, run: Engine) -> ConvexOptimum | None:
    """Doubles are exact for whole numbers, as long as no sum is too large."""
    stop = np.where(convex.is_limited.repeat(np.diff(pieces.first)), pieces.stop, 0)
    sizes = pieces.start, stop, abs(pieces.slope)
    if any(x.dtype == object or x.sum(dtype=np.float64) > WHOLE_FLOATS / 8 for x in sizes):
        return None
    start, stop, slope = (x.astype(np.float64) for x in pieces[1:])
    stop[pieces.first[1:][~convex.is_limited] - 1] = math.inf
    flat = np.zeros(len(convex.arcs))
    in_doubles = (
        convex._replace(curvature=flat, centre=flat),
        Pieces(pieces.first, start, stop, slope),
    )
    found = optimum(*in_doubles, run, least_error=0.25, rounding=0.0)
    return found and ConvexOptimum(found.flow.astype(np.int64), found.marginal.astype(np.int64))


def optimum(
    convex: Convex,
    pieces: Pieces,
    run: Engine,
    least_error: float = 1e-300,
    rounding: float = _ROUNDING,
) -> ConvexOptimum | None:
    """Marginals that are within their errors count as equal."""
    arcs, n = convex.arcs, convex.arcs.n
    pair, order = pair_of_each_node(arcs), np.empty(n, np.int64)
    run(_depth_first)(arcs.parent, order, np.full((2, n), -1))
    tree = _ArcTree(arcs.parent, pair, order, arcs.is_leaf, convex.curvature, convex.centre)
    has_marks = bool(((convex.curvature > 0) & ~arcs.is_chain).any())
    if not (curves := _curves(tree, pieces, has_marks, run)):
        return None
    flow, marginal, error = np.zeros((3, len(arcs)))
    run(_hand_down_marginals)(tree, pieces, curves, marginal, error, least_error, rounding)
    ranges = np.zeros((n, 5))
    run(_find_ranges)(tree, pieces, marginal, error, ranges)
    run(_share_out)(tree, ranges, curves.floor)
    return ConvexOptimum(flow, marginal, run(_sum_up)(tree, pieces, ranges, marginal, error, flow))


def pair_of_each_node(arcs: Arcs) -> Array:
    """Its arc, or -1."""
    if not arcs.listed:
        return np.arange(arcs.n)
    pair = np.full(arcs.n, -1)
    pair[arcs.listed[0]] = np.arange(arcs.pairs)
    return pair


def _curves(tree: _ArcTree, pieces: Pieces, has_marks: bool, run: Engine) -> _Curves | None:
    """Memory that is never touched costs nothing, so there is room for the worst case."""
    n, count, arcs = len(tree.parent), len(pieces.start), len(tree.curvature)
    curves = _Curves(
        np.empty((6 * count + 8, 3)),
        np.full(n, 2 * count),
        np.zeros(n),
        np.empty(count),
        np.empty(arcs),
        np.empty((_MARKS * count * has_marks, 3)),
        np.empty((arcs, 2), np.int64),
    )
    turn = top = marked = work = 0
    while work < _WORK * count:
        turn, top, marked, steps, state = run(_climb)(tree, pieces, curves, turn, top, marked)
        if state == _DONE:
            return curves
        work += steps if state == _RUNNING else _WORK * count
    return None


@kernel
def _depth_first(parent: Array, order: Array, links: Array) -> None:
    child, sibling, node = links[0], links[1], 0
    for other in range(len(parent) - 1, -1, -1):
        if parent[other] < 0:
            node = other
        else:
            sibling[other], child[parent[other]] = child[parent[other]], other
    for turn in range(len(parent)):
        while child[node] >= 0:
            below, child[node] = child[node], -1
            node = below
        order[turn] = node
        node = sibling[node] if sibling[node] >= 0 else parent[node]


@kernel
def _arc_of(tree: _ArcTree, node: int, which: int) -> int:
    """A node's pair (0), which lies nearer the leaves, or its total (1)."""
    return int(len(tree.curvature) - len(tree.parent) + node if which else tree.pair[node])


@kernel
def _is_idle(tree: _ArcTree, pieces: Pieces, arc: int) -> bool:
    """Whether it changes no curve."""
    piece = pieces.first[arc]
    is_plain = pieces.slope[piece] == 0 and tree.curvature[arc] == 0
    return bool(is_plain and pieces.stop[piece] == math.inf and pieces.start[piece] == 0)


@kernel
def _climb(
    tree: _ArcTree, pieces: Pieces, curves: _Curves, turn: int, top: int, marked: int
) -> tuple[int, int, int, int, int]:
    """Pass curves through the nodes from `turn` on, for a while. `top` and `marked` count the
    corners and marks in use. Returns those three, the steps taken and the state."""
    corners, steps = curves.corners, 0
    while turn < len(tree.order) and steps < WORK_BUDGET:
        node = tree.order[turn]
        begin = top if tree.is_leaf[node] else curves.begin[node]
        floor = curves.floor[node]
        if 0 < len(curves.marks) < marked + 8 * (top - begin) + 8 * len(pieces.start):
            return turn, top, marked, steps, _FULL
        for which in range(2):
            arc = _arc_of(tree, node, which)
            if arc >= 0 and tree.is_leaf[node] and not which:
                top = _chain_curve(tree, pieces, arc, corners, top)
                floor = pieces.start[pieces.first[arc]]
            elif arc >= 0 and not _is_idle(tree, pieces, arc):
                steps += _merge(corners, begin, top)
                stack = begin, top, marked
                top, marked, floor = _pass_through(tree, pieces, curves, arc, stack, floor)
        above = tree.parent[node]
        if above >= 0:
            curves.floor[above] += floor
            curves.begin[above] = min(curves.begin[above], begin)
        turn, steps = turn + 1, steps + 1
    return turn, top, marked, steps, _DONE if turn == len(tree.order) else _RUNNING


@kernel
def _chain_curve(tree: _ArcTree, pieces: Pieces, arc: int, corners: Array, top: int) -> int:
    begin, bend, centre = top, tree.curvature[arc], tree.centre[arc]
    for piece in range(pieces.first[arc], pieces.first[arc + 1]):
        start, stop, slope = pieces.start[piece], pieces.stop[piece], pieces.slope[piece]
        if start < stop:
            low = slope + bend * (start - centre)
            high = slope + bend * (stop - centre) if bend else low
            top = _add_stretch(
                corners, begin, top, low, high, stop - start, 1 / bend if bend else 0
            )
    return top


@kernel
def _add_stretch(
    corners: Array, begin: int, top: int, low: float, high: float, rise: float, slope: float
) -> int:
    """Between two marginals the flow rises so much. The slope is for a stretch with no end."""
    if top == begin or corners[top - 1, _PRICE] < low:
        corners[top, _PRICE], corners[top, _JUMP], corners[top, _BEND] = low, 0.0, 0.0
        top += 1
    if high <= corners[top - 1, _PRICE]:
        corners[top - 1, _JUMP] += rise
    elif high == math.inf:
        corners[top - 1, _BEND] += slope
    else:
        slope = rise / (high - corners[top - 1, _PRICE])
        corners[top - 1, _BEND] += slope
        corners[top, _PRICE], corners[top, _JUMP], corners[top, _BEND] = high, 0.0, -slope
        top += 1
    return top


@kernel
def _merge(corners: Array, begin: int, top: int) -> int:
    """Sort the corners, which lie in sorted runs, by way of the room above. Returns the steps."""
    count, source, target, steps = top - begin, begin, top, 0
    in_order = _run_end(corners, begin, top)
    if top - in_order <= _FEW:
        for late in range(in_order, top):
            _copy(corners, late, top)
            while late > begin and corners[late - 1, _PRICE] > corners[top, _PRICE]:
                _copy(corners, late - 1, late)
                late -= 1
            _copy(corners, top, late)
        return 2 * count
    while _run_end(corners, source, source + count) < source + count:
        one, out, end = source, target, source + count
        while one < end:
            middle = other = _run_end(corners, one, end)
            last = _run_end(corners, middle, end)
            while one < middle and other < last:
                is_other = corners[other, _PRICE] < corners[one, _PRICE]
                _copy(corners, other if is_other else one, out)
                one, other, out = one + 1 - is_other, other + is_other, out + 1
            for at in range(one if one < middle else other, middle if one < middle else last):
                _copy(corners, at, out)
                out += 1
            one = last
        source, target, steps = target, source, steps + count
    for at in range(count if source != begin else 0):
        _copy(corners, source + at, begin + at)
    return steps + count


@kernel
def _run_end(corners: Array, start: int, end: int) -> int:
    start += start < end
    while start < end and corners[start - 1, _PRICE] <= corners[start, _PRICE]:
        start += 1
    return start


@kernel
def _copy(rows: Array, source: int, target: int) -> None:
    rows[target, 0], rows[target, 1], rows[target, 2] = (
        rows[source, 0],
        rows[source, 1],
        rows[source, 2],
    )


@kernel
def _pass_through(
    tree: _ArcTree,
    pieces: Pieces,
    curves: _Curves,
    arc: int,
    stack: tuple[int, int, int],
    flow: float,
) -> tuple[int, int, float]:
    """Replace the sorted curve on top of the stack, whose least flow is given, by that above the
    arc. Returns the new `top` and `marked`, and the new least flow."""
    corners, marks, bend, centre = (
        curves.corners,
        curves.marks,
        tree.curvature[arc],
        tree.centre[arc],
    )
    begin, top, marked = stack
    piece, last = pieces.first[arc], pieces.first[arc + 1] - 1
    floor, out, slope, steepest = max(flow, pieces.start[piece]), top, 0.0, 0.0
    for each in range(piece, last + 1):
        curves.at_start[each] = -math.inf if pieces.start[each] <= flow else math.inf
    while piece < last and pieces.stop[piece] <= flow:
        piece += 1
    curves.at_upper[arc], first_mark = math.inf, marked
    if flow > pieces.stop[last]:  # by rounding
        flow = floor = pieces.stop[last]
    if bend:
        marked = _mark(marks, marked, marked, -math.inf, bend * (flow - centre), 1.0)
    is_below = flow < pieces.start[piece]
    for half in range(2 * begin, 2 * top):  # each corner's jump, and then the stretch after it
        at = half >> 1
        price = end = corners[at, _PRICE]
        if half & 1:
            slope += corners[at, _BEND]
            steepest = max(steepest, slope)
            slope = slope if slope > _FLAT * steepest else 0.0
            end = corners[at + 1, _PRICE] if at + 1 < top else math.inf
            goal = flow + slope * (end - price) if slope else flow
        else:
            goal = flow + corners[at, _JUMP]
        while flow < goal and piece <= last:
            edge, shift = (
                pieces.start[piece] if is_below else pieces.stop[piece],
                pieces.slope[piece],
            )
            reached, there = min(goal, edge), end
            if reached < goal and half & 1:
                there = min(price + (reached - flow) / slope, end)
            if not is_below and flow < reached:
                low, high, ratio = price + shift, there + shift, 1.0
                if bend:
                    low, high = low + bend * (flow - centre), high + bend * (reached - centre)
                    ratio = 1 / (1 + bend * slope) if half & 1 else 0.0
                    marked = _mark(marks, first_mark, marked, low, price + shift, ratio)
                    marked = _mark(marks, first_mark, marked, high, there + shift, 1.0)
                give = slope * ratio if half & 1 or not bend else 1 / bend
                out = _add_stretch(corners, top, out, low, high, reached - flow, give)
            flow, price = reached, there
            if reached == edge and edge < math.inf:
                piece, is_below = piece + (not is_below), False
                if piece <= last:
                    curves.at_start[piece] = price
                else:
                    curves.at_upper[arc] = price
        if piece > last or flow == math.inf:
            break
    if is_below:  # rounding has left the children just short of the lower bound
        curves.at_start[piece] = corners[top - 1, _PRICE] if top > begin else -math.inf
    curves.mark_range[arc, 0], curves.mark_range[arc, 1] = first_mark, marked
    for at in range(out - top):
        _copy(corners, top + at, begin + at)
    return begin + out - top, marked, floor


@kernel
def _mark(marks: Array, first: int, marked: int, outer: float, inner: float, ratio: float) -> int:
    """From `outer` on, the inner marginal rises at this ratio. An arc's first mark has instead the
    difference between the two, to the left of all others."""
    marked -= marked > first + 1 and marks[marked - 1, _OUTER] >= outer
    marks[marked, _OUTER], marks[marked, _INNER], marks[marked, _RATIO] = outer, inner, ratio
    return marked + 1


@kernel
def _marginal_below(
    tree: _ArcTree, pieces: Pieces, curves: _Curves, arc: int, outer: float
) -> float:
    if tree.curvature[arc]:
        marks, mark = curves.marks, curves.mark_range[arc, 0]
        while mark + 1 < curves.mark_range[arc, 1] and marks[mark + 1, _OUTER] <= outer:
            mark += 1
        if mark == curves.mark_range[arc, 0]:
            outer -= marks[mark, _INNER]
        else:
            outer = marks[mark, _INNER] + marks[mark, _RATIO] * (outer - marks[mark, _OUTER])
    piece = pieces.first[arc]
    while piece + 1 < pieces.first[arc + 1]:
        if outer - pieces.slope[piece] <= curves.at_start[piece + 1]:
            break
        piece += 1
    inner = max(outer - pieces.slope[piece], curves.at_start[piece])
    return float(min(inner, curves.at_upper[arc]))


@kernel
def _hand_down_marginals(
    tree: _ArcTree,
    pieces: Pieces,
    curves: _Curves,
    marginal: Array,
    error: Array,
    least_error: float,
    rounding: float,
) -> None:
    """Fill in each arc's marginal, and its error. `floor` gets those that the children see."""
    level, totals = curves.floor, len(marginal) - len(tree.parent)
    for turn in range(len(tree.order) - 1, -1, -1):
        node = tree.order[turn]
        above = tree.parent[node]
        outer, doubt = (level[above], error[totals + above]) if above >= 0 else (0.0, least_error)
        for which in range(1, -1, -1):
            arc = _arc_of(tree, node, which)
            is_chain = tree.is_leaf[node] and not which
            if arc >= 0 and (is_chain or not _is_idle(tree, pieces, arc)):
                inner = 0.0 if is_chain else _marginal_below(tree, pieces, curves, arc, outer)
                doubt += rounding * (abs(outer) + abs(inner)) * (outer != inner)
                marginal[arc], outer = outer - inner, inner
        level[node], error[totals + node] = outer, doubt


@kernel
def _response(tree: _ArcTree, pieces: Pieces, arc: int, marginal: float) -> float:
    """The least flow that suits an arc at this marginal."""
    flow, bend = pieces.start[pieces.first[arc]], tree.curvature[arc]
    for piece in range(pieces.first[arc], pieces.first[arc + 1]):
        gain = marginal - pieces.slope[piece]
        wanted = tree.centre[arc] + gain / bend if bend else math.inf if gain > 0 else 0.0
        flow = min(wanted, pieces.stop[piece]) if wanted > pieces.start[piece] else flow
    return float(flow)


@kernel
def _find_ranges(
    tree: _ArcTree, pieces: Pieces, marginal: Array, error: Array, ranges: Array
) -> None:
    """Going up, hold the sum of the children's flows within what each node's own arcs allow."""
    for node in tree.order:
        own, doubt = ranges[node], error[_arc_of(tree, node, 1)]
        low, high = 0.0, math.inf
        for which in range(2):
            arc = _arc_of(tree, node, which)
            is_chain = tree.is_leaf[node] and not which
            if arc >= 0 and (is_chain or not _is_idle(tree, pieces, arc)):
                low = max(low, _response(tree, pieces, arc, marginal[arc] - doubt))
                high = min(high, _response(tree, pieces, arc, marginal[arc] + doubt))
                if is_chain:
                    own[_LEAST], own[_MOST] = low, high
                    is_bent = tree.curvature[arc] > 0
                    own[_USUAL] = _response(tree, pieces, arc, marginal[arc]) if is_bent else low
        least, most = (
            min(max(low, own[_LEAST]), own[_MOST]),
            max(min(high, own[_MOST]), own[_LEAST]),
        )
        own[_LEAST], own[_MOST], own[_OWN_LEAST], own[_OWN_MOST] = min(least, most), most, low, high
        above = tree.parent[node]
        if above >= 0:
            ranges[above, _LEAST] += own[_LEAST]
            ranges[above, _USUAL] += min(max(own[_USUAL], least), most)
            ranges[above, _MOST] += most


@kernel
def _share_out(tree: _ArcTree, ranges: Array, lack: Array) -> None:
    """Going down, move each usual flow as far as its parent still lacks."""
    for turn in range(len(tree.order) - 1, -1, -1):
        node = tree.order[turn]
        own, above = ranges[node], tree.parent[node]
        usual = flow = min(max(own[_USUAL], own[_LEAST]), own[_MOST])
        if above >= 0:
            flow = min(max(usual + lack[above], own[_LEAST]), own[_MOST])
            lack[above] -= flow - usual
        lack[node], own[_USUAL] = flow - own[_USUAL], flow * tree.is_leaf[node]


@kernel
def _sum_up(
    tree: _ArcTree, pieces: Pieces, ranges: Array, marginal: Array, error: Array, flow: Array
) -> float:
    """Fill in the arcs' flows from the leaves'. Returns the `doubt` of a `ConvexOptimum`."""
    doubt = 0.0
    for node in tree.order:
        amount, above = ranges[node, _USUAL], tree.parent[node]
        if above >= 0:
            ranges[above, _USUAL] += amount
        miss = max(ranges[node, _OWN_LEAST] - amount, amount - ranges[node, _OWN_MOST], 0.0)
        off = math.inf if miss > SURE * amount else miss + _FLAT * amount
        for which in range(2):
            arc = _arc_of(tree, node, which)
            if arc >= 0:
                first, last = pieces.first[arc], pieces.first[arc + 1] - 1
                steepest = abs(marginal[arc]) + abs(pieces.slope[first]) + abs(pieces.slope[last])
                flow[arc] = amount
                doubt += off * (steepest + tree.curvature[arc] * off)
        doubt += error[_arc_of(tree, node, 1)] * amount * tree.is_leaf[node]
    return doubt
