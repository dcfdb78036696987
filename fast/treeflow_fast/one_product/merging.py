"""The optimum for one product, in expected O(n log n).

Each leaf offers its units above its lower bound at its chain's cost. Going up the tree, a node
discards its dearest offers beyond its upper bound and commits its cheapest until its lower bound
is met. The last offer discarded and the last committed bracket the node's marginal cost, and so
give the prices. Above the root, every offer of negative cost is taken.

A subtree's open offers are one range of an array, and a node settles them by selection, in time
linear in their number. That is O(n log n) for the nodes up to a height of O(log n). Taller nodes
move their offers into two meldable heaps, one for each end.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem.solution import Ray
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import WORK_BUDGET, Engine, kernel
from treeflow_fast.compiling.prefetch import AHEAD, prefetch
from treeflow_fast.one_product.chains import COST, chain_cap, path_summaries
from treeflow_fast.one_product.column import Column
from treeflow_fast.one_product.heaps import EMPTY, meld, pop
from treeflow_fast.one_product.layout import RowLayout, lay_out
from treeflow_fast.one_product.selection import Offers, new_offers, take_cheapest
from treeflow_fast.problem import (
    COST_ROOM,
    FLOW_ROOM,
    NO_LIMIT,
    CostsTooWide,
    FlowsTooWide,
    Optimum,
)

_RUNNING, _DONE, _CROSSED, _OVERFLOW = range(4)
_CHEAP, _DEAR = 0, 1
_BINS = 64
TALL_PER_BIT = 2  # nodes of a height beyond this times log₂ n use heaps
# The first stretches of work are short, so that ordinary instances, and not just vast ones, pause
# and resume. A pause costs about as much as the first stretch.
_FIRST_BUDGET, _BUDGET_GROWTH = 500, 16
# Columns of `_Merging.subtree`. One row is one cache line.
_START, _STOP = 0, 1  # the subtree's range of open offers
_COMMITTED = 2  # units that it must carry
_OPEN = 3  # units on offer in its range
_HEAPED = 4  # units on offer in its heaps
_HEIGHT = 5
_FLOOR, _CEILING = 6, 7  # the cost of its last unit committed, and of its last discarded


class _Merging(NamedTuple):
    subtree: Array  # by row
    offers: Offers
    flow: Array  # what each leaf has committed
    bins: Array


class _Heaps(NamedTuple):
    """An offer is in both heaps of its subtree. One that is used up stays, with the amount 0."""

    offers: Offers
    used: Array  # one cell: the offers in use
    tops: Array  # [row, _CHEAP or _DEAR]
    links: Array  # [_CHEAP or _DEAR, offer]


def optimum(column: Column, run: Engine) -> Optimum | Ray | None:
    """None if the problem is infeasible."""
    layout = lay_out(column.parent, run)
    n, leaves, rows = len(column.parent), len(layout.leaves), len(layout.inner)
    results = np.empty((3, n), np.int64)
    flow, price, total_price = results[0], results[1], results[2]
    # Fresh memory is dear, so the offers borrow two arrays that are filled only at the end.
    offers = Offers(price[:leaves], total_price[:leaves], np.empty(leaves, np.uint32))
    merge = _Merging(np.zeros((rows, 8), np.int64), offers, flow, np.empty(_BINS, np.int64))
    run(_reserve_ranges)(layout, merge.subtree, np.zeros((rows, 2), np.int32))
    paths = path_summaries(column, layout, run)
    ray, crossed, dearest = run(_offer_leaves)(column, layout, paths, merge)
    if dearest > COST_ROOM:
        raise CostsTooWide
    if crossed or ray >= 0:
        return None if crossed else Ray(int(ray), 0)
    tall = TALL_PER_BIT * n.bit_length()
    heaps = _new_heaps(rows, leaves) if merge.subtree[0, _HEIGHT] > tall else _NO_HEAPS
    row, state, budget = rows - 1, _RUNNING, min(_FIRST_BUDGET, WORK_BUDGET)
    while state == _RUNNING:
        row, state = run(_merge_up)(column, layout, merge, heaps, row, tall, budget)
        budget = min(_BUDGET_GROWTH * budget, WORK_BUDGET)
    if state == _OVERFLOW:
        raise FlowsTooWide
    if state == _CROSSED:
        return None
    run(_sum_flows)(column.parent, merge, heaps)
    found = Optimum(flow, price, total_price)
    run(_price_down)(column, layout, paths, merge.subtree, np.empty(rows, np.int64), found)
    return found


def _new_heaps(rows: int, offers: int) -> _Heaps:
    tops, links = np.full((rows, 2), EMPTY, np.int32), np.empty((2, offers, 2), np.int32)
    return _Heaps(new_offers(offers), np.zeros(1, np.int64), tops, links)


_NO_HEAPS = _new_heaps(0, 0)


@kernel
def _reserve_ranges(layout: RowLayout, subtree: Array, extent: Array) -> None:
    """Give each row a height, and an empty range with room for all its leaves.

    A range holds the row's own leaves and then its children's ranges, in the order in which
    `_merge_up` finishes them. So handing offers up never overwrites a sibling's.
    `extent` starts at 0, and holds each row's leaves and height in less room than `subtree` would.
    """
    for leaf in layout.leaves:
        extent[layout.above[leaf], 0] += 1
    for turn in range(len(subtree) - 1):
        row = len(subtree) - 1 - turn
        above = layout.above[layout.inner[row]]
        size, height = extent[row]
        extent[row, 0] = extent[above, 0]  # from here on, where its range starts in its parent's
        extent[above, 0] += size
        extent[above, 1] = max(extent[above, 1], height + 1)
    extent[0, 0], subtree[0, _HEIGHT] = 0, extent[0, 1]
    for row in range(1, len(subtree)):
        own = subtree[row]
        extent[row, 0] += extent[layout.above[layout.inner[row]], 0]
        own[_START] = own[_STOP] = extent[row, 0]
        own[_HEIGHT], own[_FLOOR], own[_CEILING] = extent[row, 1], -NO_LIMIT, NO_LIMIT


@kernel
def _offer_leaves(
    column: Column, layout: RowLayout, paths: Array, merge: _Merging
) -> tuple[int, bool, int]:
    """Commit each leaf's lower bound, and offer the rest.

    Returns a ray's leaf or -1, whether some leaf's bounds cross, and a bound on the costs' size.
    """
    subtree, offers, flow, _ = merge
    leaves, parent_row = layout.leaves, layout.above
    ray, dearest, index = -1, 0, 0
    while index < len(leaves):  # a turn takes a run of siblings, with their sums in registers
        if index + 2 * AHEAD < len(leaves):
            later = parent_row[leaves[index + 2 * AHEAD]]
            prefetch(subtree, later)
            prefetch(paths, later)
            _prefetch_offer(offers, subtree[parent_row[leaves[index + AHEAD]], _STOP])
        row = parent_row[leaves[index]]
        above, path = subtree[row], paths[row]
        place, committed, on_offer = above[_STOP], above[_COMMITTED], above[_OPEN]
        while index < len(leaves) and parent_row[leaves[index]] == row:
            leaf = leaves[index]
            unit_cost = path[COST] + column.cost[leaf]
            need = _larger(column.lower[leaf], column.total_lower[leaf])
            room = -_larger(-column.upper[leaf], -column.total_upper[leaf])
            if (room | room - need) >> 32:  # crossed, or so large that a sum could overflow
                cap = chain_cap(path, need, room, unit_cost)
                ray, room = i64(leaf) if cap > NO_LIMIT and ray < 0 else ray, min(room, cap)
                if room < need:
                    return ray, True, dearest
                committed, on_offer = min(committed, FLOW_ROOM + 1), min(on_offer, FLOW_ROOM + 1)
            offers.cost[place], offers.amount[place] = unit_cost, room - need
            offers.owner[place], flow[leaf] = leaf, need
            dearest |= abs(unit_cost)
            committed, on_offer = committed + need, on_offer + room - need
            index, place = index + 1, place + 1
        above[_STOP], above[_COMMITTED], above[_OPEN] = place, committed, on_offer
    return ray, False, dearest


@kernel
def _prefetch_offer(offers: Offers, place: int) -> None:
    prefetch(offers.cost, place)
    prefetch(offers.amount, place)
    prefetch(offers.owner, place)


@kernel
def _larger(one: int, other: int) -> int:
    """max(), in a form that does not compile to an unpredictable branch."""
    return one - ((one - other) & (one - other) >> 63)


@kernel
def _merge_up(
    column: Column,
    layout: RowLayout,
    merge: _Merging,
    heaps: _Heaps,
    first: int,
    tall: int,
    budget: int,
) -> tuple[int, int]:
    """Settle the rows from `first` up to the root, or until the `budget` of steps is spent.

    Returns the row to resume at, and the state.
    """
    subtree, offers, flow, bins = merge
    steps = 0
    for turn in range(first):
        row = first - turn
        if row > AHEAD:
            prefetch(subtree, layout.above[layout.inner[row - AHEAD]])
            _prefetch_offer(offers, subtree[row - AHEAD, _START])
            prefetch(
                flow, offers.owner[min(subtree[row - AHEAD // 2, _START], len(offers.owner) - 1)]
            )
            _prefetch_offer(offers, subtree[layout.above[layout.inner[row - AHEAD // 2]], _STOP])
        node, own = layout.inner[row], subtree[row]
        above = subtree[layout.above[node]]
        need = max(column.lower[node], column.total_lower[node])
        room = min(column.upper[node], column.total_upper[node])
        if max(_most(own), _most(above)) > FLOW_ROOM:
            return 0, _OVERFLOW
        if max(need, own[_COMMITTED]) > min(room, _most(own)):
            return 0, _CROSSED
        if own[_STOP] - own[_START] >= _BINS:
            steps += _sift_range(offers, flow, bins, own, need, room)
        steps += 1 + _settle_range(offers, flow, own, need, room)
        if own[_HEIGHT] >= tall:
            tops = heaps.tops[row]
            steps += _move_to_heaps(offers, own, heaps, tops)
            steps += _settle_heaps(heaps, tops, flow, own, need, room, budget - steps)
            if own[_COMMITTED] < need or _most(own) > room:
                return first - turn, _RUNNING
            _meld_into(heaps, heaps.tops[layout.above[node]], tops[_CHEAP], tops[_DEAR])
        steps += _hand_up(offers, own, above)
        flow[node] = 0
        if steps > budget:
            return first - turn - 1, _RUNNING
    return 0, _OVERFLOW if _most(subtree[0]) > FLOW_ROOM else _DONE


@kernel
def _most(own: Array) -> int:
    return int(own[_COMMITTED] + own[_OPEN] + own[_HEAPED])


@kernel
def _sift_range(offers: Offers, flow: Array, bins: Array, own: Array, need: int, room: int) -> int:
    """Shorten a long range for `_settle_range`: sum its amounts in bins of cost, and settle at once
    the offers in bins that go whole. Two passes replace most of two selections."""
    kept, missing = room - own[_COMMITTED], need - own[_COMMITTED] - own[_HEAPED]
    if own[_OPEN] <= kept and missing <= 0:
        return 0
    start, stop = own[_START], own[_STOP]
    cost, amount, owner = (
        offers.cost[start:stop],
        offers.amount[start:stop],
        offers.owner[start:stop],
    )
    cheapest = dearest = cost[0]
    for place in range(len(cost)):
        cheapest, dearest = min(cheapest, cost[place]), max(dearest, cost[place])
    shift = 0
    while dearest - cheapest >> shift >= _BINS:
        shift += 1
    bins[:] = 0
    for place in range(len(cost)):
        bins[cost[place] - cheapest >> shift] += amount[place]
    first = last = committed = below = on_offer = 0  # bins first to last hold the marginal offers
    for index in range(_BINS):
        if below < missing:
            first, committed = index, below
        if below <= kept:
            last, on_offer = index, below + bins[index]
        below += bins[index]
    count = 0
    for place in range(len(cost)):
        its_cost, its_amount, its_owner = cost[place], amount[place], owner[place]
        index, front = its_cost - cheapest >> shift, count
        flow[its_owner] += its_amount & (index - first) >> 63
        cost[front], amount[front], owner[front] = its_cost, its_amount, its_owner
        count += (index >= first) & (index <= last)
    own[_COMMITTED] += committed
    own[_STOP], own[_OPEN] = start + count, on_offer - committed
    return 3 * len(cost)


@kernel
def _settle_range(offers: Offers, flow: Array, own: Array, need: int, room: int) -> int:
    """Discard and commit those offers of the range that must go, whatever the heaps hold."""
    steps = 0
    kept = room - own[_COMMITTED]
    if own[_OPEN] > kept:
        last, part, steps = take_cheapest(offers, own[_START], own[_STOP], kept + 1)
        offers.amount[last] = part - 1
        own[_STOP], own[_OPEN], own[_CEILING] = last + (part > 1), kept, offers.cost[last]
    missing = need - own[_COMMITTED] - own[_HEAPED]
    if missing > 0:
        last, part, more_steps = take_cheapest(offers, own[_START], own[_STOP], missing)
        for place in range(own[_START], last):
            flow[offers.owner[place]] += offers.amount[place]
        flow[offers.owner[last]] += part
        offers.amount[last] -= part
        own[_START], own[_FLOOR] = last, offers.cost[last]
        own[_COMMITTED] += missing
        own[_OPEN] -= missing
        steps += more_steps
    return steps


@kernel
def _hand_up(offers: Offers, own: Array, above: Array) -> int:
    """Append a settled subtree's range to its parent's, and add its sums."""
    start, end, count = own[_START], above[_STOP], own[_STOP] - own[_START]
    above[_STOP] += count
    above[_COMMITTED] += own[_COMMITTED]
    above[_OPEN] += own[_OPEN]
    above[_HEAPED] += own[_HEAPED]
    # Order does not matter, so only the gap between the two ranges needs filling.
    moved = min(count, start - end)
    for index in range(moved):
        source, target = start + count - moved + index, end + index
        offers.cost[target], offers.amount[target] = offers.cost[source], offers.amount[source]
        offers.owner[target] = offers.owner[source]
    return int(moved)


@kernel
def _meld_into(heaps: _Heaps, tops: Array, cheap: int, dear: int) -> None:
    tops[_CHEAP] = meld(heaps.links[_CHEAP], heaps.offers.cost, 1, tops[_CHEAP], cheap)
    tops[_DEAR] = meld(heaps.links[_DEAR], heaps.offers.cost, -1, tops[_DEAR], dear)


@kernel
def _move_to_heaps(offers: Offers, own: Array, heaps: _Heaps, tops: Array) -> int:
    count = own[_STOP] - own[_START]
    for place in range(own[_START], own[_STOP]):
        new = heaps.used[0]
        heaps.used[0] += 1
        heaps.offers.cost[new], heaps.offers.amount[new] = offers.cost[place], offers.amount[place]
        heaps.offers.owner[new] = offers.owner[place]
        heaps.links[_CHEAP, new, 0] = heaps.links[_DEAR, new, 0] = EMPTY
        _meld_into(heaps, tops, new, new)
    own[_HEAPED] += own[_OPEN]
    own[_STOP], own[_OPEN] = own[_START], 0
    return int(count)


@kernel
def _settle_heaps(
    heaps: _Heaps, tops: Array, flow: Array, own: Array, need: int, room: int, budget: int
) -> int:
    """Discard and commit from the heaps until the bounds hold or the `budget` is spent."""
    cost, amount, owner = heaps.offers
    steps = 0
    while steps <= budget:
        beyond, missing = own[_COMMITTED] + own[_HEAPED] - room, need - own[_COMMITTED]
        if beyond <= 0 and missing <= 0:
            break
        end, sign = (_DEAR, -1) if beyond > 0 else (_CHEAP, 1)
        top = tops[end]
        part = min(amount[top], beyond if beyond > 0 else missing)
        if part and beyond > 0:
            own[_CEILING] = min(own[_CEILING], cost[top])
        elif part:
            own[_FLOOR] = max(own[_FLOOR], cost[top])
            own[_COMMITTED] += part
            flow[owner[top]] += part
        own[_HEAPED] -= part
        amount[top] -= part
        if not amount[top]:
            tops[end], spent = pop(heaps.links[end], cost, sign, top)
            steps += spent
    return steps


@kernel
def _sum_flows(parent: Array, merge: _Merging, heaps: _Heaps) -> None:
    """Take the remaining offers of negative cost, and add the leaves' flows up the tree."""
    flow = merge.flow
    for offers, count in ((merge.offers, merge.subtree[0, _STOP]), (heaps.offers, heaps.used[0])):
        for place in range(count):
            flow[offers.owner[place]] += offers.amount[place] * (offers.cost[place] < 0)
    for turn in range(len(parent) - 1):
        node = len(parent) - 1 - turn
        flow[parent[node]] += flow[node]


@kernel
def _price_down(
    column: Column, layout: RowLayout, paths: Array, subtree: Array, marginal: Array, found: Optimum
) -> None:
    """A price is the step in marginal cost at a node.

    A leaf's marginal cost is that of its chain. A row's is its parent's, held between its floor
    and its ceiling.
    """
    marginal[0] = 0
    for row in range(1, len(subtree)):
        node, own = layout.inner[row], subtree[row]
        above = marginal[layout.above[node]]
        marginal[row] = min(max(above, own[_FLOOR]), own[_CEILING])
        _put_price(column, node, marginal[row] - above, found)
    for leaf in layout.leaves:
        row = layout.above[leaf]
        _put_price(column, leaf, paths[row, COST] + column.cost[leaf] - marginal[row], found)


@kernel
def _put_price(column: Column, node: int, price: int, found: Optimum) -> None:
    """On the tighter of the node's own bound and its total bound."""
    on_total = ((price > 0) & (column.total_lower[node] > column.lower[node])) | (
        (price < 0) & (column.total_upper[node] < column.upper[node])
    )
    found.price[node], found.total_price[node] = price * (not on_total), price * on_total
