"""The cells, most of which end on a bound and never matter to the simplex.

A cell *rests* outside the simplex, with a fixed flow, until its price says that it should move.
"""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.casts import i64, u32
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.network import Network
from treeflow_fast.many_products.pairs import Pairs, fed_slot, span
from treeflow_fast.many_products.simplex import FIRST_NAME, UNNAMED, Arcs, Basis, Simplex, set_arc
from treeflow_fast.problem import FLOW_ROOM, NO_LIMIT, FlowsTooWide

_MAY_RISE, _MAY_FALL = 1, 2
_NEVER = -(2**63) + 1  # the gain of a cell that cannot move
_COARSE = 24  # bits dropped from flows, so that their sums cannot overflow


class _Cells(NamedTuple):
    flow: Array  # for each pair; an admitted cell's is stale
    state: Array  # for each pair, how it may move; 0 once admitted
    by_slot: Array  # scratch
    gain: Array  # scratch, as long as the longest row
    near: Array


class Circulation:
    """A simplex on the tree arcs and the admitted cells."""

    def __init__(
        self, pairs: Pairs, network: Network, potential: Array, flow: Array, run: Engine
    ) -> None:
        """`flow` is the start for each pair, and is overwritten."""
        self.pairs, self.network, self.run = pairs, network, run
        nodes, count = len(potential), len(flow)
        self.simplex = simplex = Simplex(nodes, nodes + count, run)
        simplex.potential[:] = potential
        self.cells = _Cells(
            flow,
            np.empty(count, np.uint8),
            np.zeros(len(network.of_slot), np.int64),
            np.empty(count + 1, np.int64),
            np.empty(count + 1, np.uint32),
        )
        self.excess = np.zeros(nodes, np.int64)
        run(_rest_cells)(pairs, network, self.cells, self.excess)
        simplex.count = run(_add_tree_arcs)(network, simplex.potential, simplex.arcs, self.excess)

    def admit(self, window: int, one_in: int) -> int:
        """Admit resting cells that would gain by moving, or lose less than `window` for each unit.

        A leaf admits the best few, about one in `one_in` of its cells. Returns how many came.
        """
        simplex, before = self.simplex, self.simplex.count
        simplex.count = self.run(_admit)(
            self.pairs,
            self.network,
            self.cells,
            simplex.potential,
            simplex.arcs,
            before,
            window,
            one_in,
        )
        return simplex.count - before

    def flows_and_prices(self) -> tuple[Array, Array, Array]:
        """For each pair, and the prices of the totals. No artificial arc may carry anything."""
        simplex, flow = self.simplex, self.cells.flow
        price, total_price = np.empty_like(flow), np.empty(len(self.pairs.parent), np.int64)
        size = self.run(_read_off)(
            self.pairs,
            self.network,
            self.cells,
            simplex.arcs,
            simplex.count,
            simplex.basis,
            price,
            total_price,
        )
        if size > FLOW_ROOM >> _COARSE:
            raise FlowsTooWide
        return flow, price, total_price


@kernel
def _rest_cells(pairs: Pairs, network: Network, cells: _Cells, excess: Array) -> None:
    """Bring the cells' flows within their bounds, and add them to `excess`.

    Rows that would take the sum of the flows beyond FLOW_ROOM start from their lower bounds.
    """
    lower, upper, flow, by_slot = pairs.lower, pairs.upper, cells.flow, cells.by_slot
    room = FLOW_ROOM >> _COARSE
    for leaf in range(len(pairs.parent)):
        if pairs.own[leaf]:
            continue
        first, count, feeds = span(pairs, leaf)
        size = 0
        for pair in range(first, first + count):
            size += max(min(flow[pair], upper[pair]), 0) >> _COARSE
        most = NO_LIMIT if size <= room else 0
        room -= size if most else 0
        total = 0
        for place in range(count):
            low, high = lower[first + place], upper[first + place]
            amount = max(min(flow[first + place], high, most), low)
            flow[first + place] = amount
            cells.state[first + place] = _MAY_RISE * (amount < high) + _MAY_FALL * (amount > low)
            by_slot[fed_slot(pairs, feeds, place)] += amount
            total += amount
        excess[network.of_node[leaf]] -= total
    for slot in range(len(by_slot)):
        excess[network.of_slot[slot]] += by_slot[slot]


@kernel
def _add_tree_arcs(network: Network, potential: Array, arcs: Arcs, excess: Array) -> int:
    """Put each tree arc on the bound that its price asks for, or else let it balance its node.

    Returns the next free arc.
    """
    up, lower, upper, _, _, _, totals = network
    arc, spare = 0, FLOW_ROOM
    for turn in range(1, len(up)):
        node = u32(len(up) - turn)
        tail, head = (up[node], node) if node <= totals else (node, up[node])
        amount = -excess[node] if node <= totals else excess[node]
        amount = max(min(amount, upper[node]), lower[node])
        if potential[tail] > potential[head]:
            amount = lower[node]
        elif potential[tail] < potential[head] and upper[node] - amount <= spare:
            amount, spare = upper[node], spare - (upper[node] - amount)
        excess[tail] -= amount
        excess[head] += amount
        if upper[node] > lower[node]:
            set_arc(arcs, arc, tail, head, 0, upper[node] - amount, amount - lower[node], UNNAMED)
            arc += 1
    return arc


@kernel
def _price_slots(network: Network, potential: Array, by_slot: Array) -> None:
    """A cell's price is then its cost + its tail's potential + its slot's entry."""
    for slot in range(len(by_slot)):
        by_slot[slot] = network.path_cost[slot] - potential[network.of_slot[slot]]


@kernel
def _admit(
    pairs: Pairs,
    network: Network,
    cells: _Cells,
    potential: Array,
    arcs: Arcs,
    arc: int,
    window: int,
    one_in: int,
) -> int:
    """Make arcs of the chosen cells, from `arc` on. Returns the next free arc."""
    flow, state, by_slot, gain, near = cells
    _price_slots(network, potential, by_slot)
    for leaf in range(len(pairs.parent)):
        if pairs.own[leaf]:
            continue
        first, count, feeds = span(pairs, leaf)
        tail = network.of_node[leaf]
        own, best = potential[tail], _NEVER
        for place in range(count):
            price = pairs.cost[first + place] + own + by_slot[fed_slot(pairs, feeds, place)]
            rising = -price if state[first + place] & _MAY_RISE else _NEVER
            gain[place] = max(rising, price if state[first + place] & _MAY_FALL else _NEVER)
            best = max(best, gain[place])
        if best <= -window:
            continue
        found = 0
        for place in range(count):
            near[found] = place
            found += gain[place] > -window
        quota = 1 + count // one_in
        for turn in range(min(found, quota)):
            # The best of every quota-th candidate. Among ties, a scattered one.
            place = near[turn]
            if found > quota:
                rivals = (found - turn + quota - 1) // quota
                place = near[turn + quota * ((arc * 40503 & 0xFFFF) * rivals >> 16)]
                for index in range(turn, found, quota):
                    place = near[index] if gain[near[index]] > gain[place] else place
            pair, slot = first + place, fed_slot(pairs, feeds, i64(place))
            ahead, behind = pairs.upper[pair] - flow[pair], flow[pair] - pairs.lower[pair]
            cost = pairs.cost[pair] + network.path_cost[slot]
            set_arc(
                arcs, arc, tail, network.of_slot[slot], cost, ahead, behind, FIRST_NAME + 2 * pair
            )
            state[pair] = 0
            arc += 1
    return arc


@kernel
def _read_off(
    pairs: Pairs,
    network: Network,
    cells: _Cells,
    arcs: Arcs,
    count: int,
    basis: Basis,
    price: Array,
    total_price: Array,
) -> int:
    """Complete the flows, and write the prices. `admitted` has the rooms of the cells' arcs.

    Returns the sum of the cells' flows, in coarse units.
    """
    flow, by_slot, of_node = cells.flow, cells.by_slot, network.of_node
    potential = basis.potential
    for arc in range(count):
        _note_flow(pairs, flow, arcs.name[arc], arcs.ahead[arc], arcs.behind[arc])
    for node in range(len(potential)):
        _note_flow(pairs, flow, basis.name[node], basis.room_up[node], basis.room_down[node])
    _price_slots(network, potential, by_slot)
    size = 0
    for node in range(len(pairs.parent)):
        first, count, feeds = span(pairs, node)
        slot, own = i64(pairs.own[node]), potential[of_node[node]]
        total_price[node] = (potential[of_node[u32(pairs.parent[node])]] if node else 0) - own
        if slot:
            for place in range(count):
                above = by_slot[fed_slot(pairs, feeds, place)]
                price[first + place] = pairs.cost[first + place] + above - by_slot[slot + place]
        else:
            for place in range(count):
                above = by_slot[fed_slot(pairs, feeds, place)]
                price[first + place] = pairs.cost[first + place] + above + own
                size += flow[first + place] >> _COARSE
            if size > FLOW_ROOM >> _COARSE:
                return size
    by_slot[:] = 0
    for turn in range(len(pairs.parent)):
        node = u32(len(pairs.parent) - 1 - turn)
        first, count, feeds = span(pairs, node)
        slot = i64(pairs.own[node])
        for place in range(count if slot else 0):
            flow[first + place] = by_slot[slot + place]
        for place in range(count):
            by_slot[fed_slot(pairs, feeds, place)] += flow[first + place]
    return size


@kernel
def _note_flow(pairs: Pairs, flow: Array, name: int, ahead: int, behind: int) -> None:
    if name >= FIRST_NAME:
        pair = (i64(name) - FIRST_NAME) >> 1
        flow[pair] = pairs.lower[pair] + (ahead if name & 1 else behind)
