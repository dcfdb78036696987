"""Sifting the cells, most of which end on a bound and never matter to the simplex.

A cell *rests* outside the simplex, with a fixed flow, until its price comes near 0.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.network import ReducedNetwork, price_slots
from treeflow_fast.many_products.pairs import SlottedPairs, above, add_above, fed_slot, span
from treeflow_fast.many_products.scatter import BITS, scattered
from treeflow_fast.many_products.simplex.arcs import FIRST_NAME, UNNAMED, ArcList, set_arc
from treeflow_fast.many_products.simplex.basis import Basis
from treeflow_fast.many_products.simplex.rounds import Simplex
from treeflow_fast.many_products.start import Start
from treeflow_fast.problem import FLOW_ROOM, NO_LIMIT, FlowsTooWide, Optimum

_MAY_RISE, _MAY_FALL = 1, 2
_COARSE = 24  # bits dropped from flows, so that their sums cannot overflow
_ARCS_PER_NODE = 8  # room that most solves do not outgrow


class Sifting(NamedTuple):
    came: int  # cells
    misplaced: int  # cells that would gain by moving, whether they came or not
    gain: float  # the sum of their gains for one unit each


class _Cells(NamedTuple):
    flow: Array  # for each pair; an admitted cell's is stale
    state: Array  # for each pair, how it may move; 0 once admitted
    by_slot: Array  # scratch


class _LeafScratch(NamedTuple):
    """Scratch for one leaf."""

    wanted: Array  # for each cell, the moves that its price allows
    words: Array  # the same, eight at a time
    place: Array  # for each candidate
    gain: Array


class Circulation:
    """A simplex on the tree arcs and the admitted cells."""

    def __init__(
        self, pairs: SlottedPairs, network: ReducedNetwork, start: Start, run: Engine
    ) -> None:
        self.pairs, self.network, self.run, self.radius = pairs, network, run, start.radius
        nodes, count = len(network.up), len(pairs.cost)
        self.resting = count  # at most
        capacity = min(nodes + count, _ARCS_PER_NODE * nodes + len(pairs.parent))
        self.simplex = simplex = Simplex(start.potential, capacity, run)
        by_slot, state = np.zeros(len(network.path_cost), np.int64), np.empty(count, np.uint8)
        self.cells, self.excess = _Cells(start.flow, state, by_slot), np.zeros(nodes, np.int64)
        row = np.zeros((3, pairs.products + 8), np.int64)
        self.row = _LeafScratch(row[0].view(np.uint8), row[0], row[1], row[2])
        run(_rest_cells)(pairs, network, self.cells, self.excess)
        simplex.count = run(_add_tree_arcs)(network, start.potential, simplex.arcs, self.excess)

    def sift(self, window: int, per_node: float) -> Sifting:
        """Admit resting cells that would gain by moving, or lose less than `window` for each unit.

        Each leaf admits its best few: up to about `per_node` for each node of the network, in all.
        """
        pairs, simplex, before = self.pairs, self.simplex, self.simplex.count
        cells = len(pairs.cost) - len(self.network.of_slot)
        one_in = max(int(cells / (per_node * len(self.excess))), 1)
        simplex.reserve(min(len(pairs.parent) + len(pairs.cost) // one_in, self.resting))
        simplex.count, misplaced, gain = self.run(_sift)(
            pairs,
            self.network,
            self.cells,
            self.row,
            simplex.potential,
            simplex.arcs,
            before,
            window,
            one_in,
        )
        self.resting -= simplex.count - before
        return Sifting(simplex.count - before, misplaced, gain)

    def read_off(self) -> Optimum:
        """The flows and prices as they stand, for each pair in turn."""
        simplex, flow = self.simplex, self.cells.flow
        price, total_price = np.empty_like(flow), np.empty_like(self.pairs.parent)
        size = self.run(_read_flows)(
            self.pairs, self.cells, simplex.arcs, simplex.count, simplex.basis
        )
        if size > FLOW_ROOM >> _COARSE:
            raise FlowsTooWide
        self.run(_read_prices)(
            self.pairs, self.network, simplex.potential, self.cells.by_slot, price, total_price
        )
        return Optimum(flow, price, total_price)


@kernel
def _rest_cells(pairs: SlottedPairs, network: ReducedNetwork, cells: _Cells, excess: Array) -> None:
    """Bring the cells' flows within their bounds, and add them to `excess`.

    A leaf that would take the sum of the flows beyond FLOW_ROOM starts from its lower bounds.
    """
    flow, state, by_slot = cells
    room = FLOW_ROOM >> _COARSE
    for leaf in range(len(pairs.parent)):
        if pairs.own[leaf]:
            continue
        first, count, feeds = span(pairs, leaf)
        size = total = 0
        for pair in range(first, first + count):
            size += max(min(flow[pair], pairs.upper[pair]), 0) >> _COARSE
        most, room = (NO_LIMIT, room - size) if size <= room else (0, room)
        for pair in range(first, first + count):
            low, high = pairs.lower[pair], pairs.upper[pair]
            amount = flow[pair] = max(min(flow[pair], high, most), low)
            state[pair] = _MAY_RISE * (amount < high) + _MAY_FALL * (amount > low)
            total += amount
        add_above(pairs, feeds, count, flow, first, by_slot)
        excess[network.of_node[leaf]] -= total
    for slot in range(len(network.of_slot)):
        excess[network.of_slot[slot]] += by_slot[slot]


@kernel
def _add_tree_arcs(network: ReducedNetwork, potential: Array, arcs: ArcList, excess: Array) -> int:
    """Put each tree arc on the bound that its price asks for, or else let it balance its node.

    Returns the number of arcs.
    """
    up, lower, upper = network.up, network.lower, network.upper
    arc, spare = 0, FLOW_ROOM
    for node in range(len(up) - 1, 0, -1):
        is_total = node <= network.totals
        tail, head = (i64(up[node]), node) if is_total else (node, i64(up[node]))
        amount = max(min(-excess[node] if is_total else excess[node], upper[node]), lower[node])
        if potential[tail] > potential[head]:
            amount = lower[node]
        elif potential[tail] < potential[head] and upper[node] - amount <= spare:
            amount, spare = upper[node], spare - (upper[node] - amount)
        excess[tail] -= amount
        excess[head] += amount
        if upper[node] > lower[node]:
            set_arc(arcs, arc, tail, head, UNNAMED, 0, upper[node] - amount, amount - lower[node])
            arc += 1
    return arc


@kernel
def _sift(
    pairs: SlottedPairs,
    network: ReducedNetwork,
    cells: _Cells,
    row: _LeafScratch,
    potential: Array,
    arcs: ArcList,
    arc: int,
    window: int,
    one_in: int,
) -> tuple[int, int, float]:
    """Make arcs of the chosen cells, from `arc` on. Returns the next free arc, the number of
    misplaced cells and the sum of their gains."""
    flow, state, by_slot = cells
    price_slots(network, potential, by_slot)
    misplaced, gains = 0, 0.0
    for leaf in range(len(pairs.parent)):
        if pairs.own[leaf]:
            continue
        first, count, feeds = span(pairs, leaf)
        tail, others = network.of_node[leaf], above(pairs, feeds, count, by_slot)
        own, row.words[count >> 3] = potential[tail], 0
        for place in range(count):
            price = pairs.cost[first + place] + own + by_slot[others + place]
            allowed = _MAY_RISE * (price < window) + _MAY_FALL * (price > -window)
            row.wanted[place] = state[first + place] & allowed
        found, quota = _list_candidates(row, count), 1 + count // one_in
        for index in range(found):
            place = row.place[index]
            price = pairs.cost[first + place] + own + by_slot[others + place]
            rising = -price if row.wanted[place] & _MAY_RISE else price
            gain = row.gain[index] = max(rising, price if row.wanted[place] & _MAY_FALL else -price)
            misplaced, gains = misplaced + (gain > 0), gains + max(gain, 0)
        for turn in range(min(found, quota)):
            place = row.place[turn if found <= quota else _best(row.gain, turn, found, quota, arc)]
            pair, slot = first + place, fed_slot(pairs, feeds, place)
            forward, backward = pairs.upper[pair] - flow[pair], flow[pair] - pairs.lower[pair]
            name, cost = FIRST_NAME + 2 * pair, pairs.cost[pair] + network.path_cost[slot]
            set_arc(arcs, arc, tail, network.of_slot[slot], name, cost, forward, backward)
            state[pair], arc = 0, arc + 1
    return arc, misplaced, gains


@kernel
def _list_candidates(row: _LeafScratch, count: int) -> int:
    found = 0
    for word in range((count + 7) >> 3):
        if row.words[word]:
            for place in range(8 * word, 8 * word + 8):
                row.place[found] = place
                found += row.wanted[place] > 0
    return found


@kernel
def _best(gain: Array, start: int, stop: int, stride: int, seed: int) -> int:
    """The index of the greatest of gain[start:stop:stride]. Among ties, a scattered one."""
    rivals = (stop - start + stride - 1) // stride
    best = start + stride * (scattered(seed) * rivals >> BITS)
    for index in range(start, stop, stride):
        best = index if gain[index] > gain[best] else best
    return best


@kernel
def _read_flows(pairs: SlottedPairs, cells: _Cells, arcs: ArcList, count: int, basis: Basis) -> int:
    """Complete the flows. Returns the sum of the cells', in coarse units, if that is in range."""
    flow, _, by_slot = cells
    for arc in range(count):
        _note_flow(pairs, flow, arcs.name[arc], arcs.forward[arc], arcs.backward[arc])
    for node in range(len(basis.potential)):
        _note_flow(pairs, flow, basis.name[node], basis.room_up[node], basis.room_down[node])
    by_slot[:] = size = 0
    for node in range(len(pairs.parent) - 1, -1, -1):
        first, count, feeds = span(pairs, node)
        slot = i64(pairs.own[node])
        for place in range(count if slot else 0):
            flow[first + place] = by_slot[slot + place]
        for place in range(0 if slot or size > FLOW_ROOM >> _COARSE else count):
            size += flow[first + place] >> _COARSE
        add_above(pairs, feeds, count, flow, first, by_slot)
    return size


@kernel
def _note_flow(pairs: SlottedPairs, flow: Array, name: int, forward: int, backward: int) -> None:
    if name >= FIRST_NAME:
        pair = (i64(name) - FIRST_NAME) >> 1
        flow[pair] = pairs.lower[pair] + (forward if name & 1 else backward)


@kernel
def _read_prices(
    pairs: SlottedPairs,
    network: ReducedNetwork,
    potential: Array,
    by_slot: Array,
    price: Array,
    total: Array,
) -> None:
    """An arc's price is its reduced cost, and a bound with no arc has none."""
    price_slots(network, potential, by_slot)
    for node in range(len(pairs.parent)):
        first, count, feeds = span(pairs, node)
        slot, own = i64(pairs.own[node]), potential[network.of_node[node]]
        total[node] = (potential[network.of_node[pairs.parent[node]]] if node else 0) - own
        others = above(pairs, feeds, count, by_slot)
        for place in range(count if slot else 0):
            path_cost = by_slot[others + place] - by_slot[slot + place]
            price[first + place] = pairs.cost[first + place] + path_cost
        for place in range(0 if slot else count):
            price[first + place] = pairs.cost[first + place] + by_slot[others + place] + own
