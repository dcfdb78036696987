"""The cells of the circulation, most of which rest outside the network with a fixed flow."""

from typing import NamedTuple

import numpy as np

from treeflow.numeric import Array
from treeflow_fast.casts import f32, u32
from treeflow_fast.engine import Engine, kernel
from treeflow_fast.layout import Layout
from treeflow_fast.network import Network, first_copy
from treeflow_fast.problem import Optimum

_RESTING, _CHOSEN, _ADMITTED = range(3)


class Cells(NamedTuple):
    """(n, q) arrays. Only the leaves' rows are cells; the other rows receive the result."""

    lower: Array
    upper: Array
    cost: Array
    flow: Array  # of a resting cell; an admitted one counts from its lower bound
    price: Array
    state: Array


class Circulation:
    """A network that grows as cells are admitted. Arcs keep their numbers."""

    def __init__(
        self, network: Network, layout: Layout, lower: Array, upper: Array, cost: Array, run: Engine
    ) -> None:
        self.network, self.layout, self.run = network, layout, run
        flow, price = np.empty((2, *cost.shape), np.int64)
        self.cells = Cells(lower, upper, cost, flow, price, np.zeros(cost.shape, np.uint8))
        self.cell_of = np.empty(0, np.uint32)  # for each arc past the tree arcs

    def place_flows(self, smoothed: Array | None = None) -> None:
        """Give each cell the bound that its reduced cost asks for, or if tied its smoothed flow."""
        if smoothed is None:
            smoothed = np.empty((0, 0), np.float32)
        self.run(_place_flows)(self.layout, self.cells, self.network, smoothed)

    def any_misplaced(self) -> bool:
        """Price the cells. Is a resting one off the bound that its price asks for?"""
        return self.run(_price_cells)(self.layout, self.cells, self.network.potential)

    def admit(self, window: int, wanted: Array | None = None, one_in: int = 1) -> None:
        """Admit the cells that are misplaced or at a `wanted` node, and one in `one_in` (a power
        of 2) of those priced within ±`window`."""
        if wanted is None:
            wanted = np.zeros(len(self.network.excess), np.bool_)
        count = self.run(_choose)(
            self.layout, self.cells, self.network.potential, window, wanted, one_in - 1
        )
        old = self.network
        self.network = old._replace(
            head=_longer(old.head, 2 * count),
            room=_longer(old.room, 2 * count),
            cost=_longer(old.cost, count),
        )
        self.cell_of = _longer(self.cell_of, count)
        self.run(_append)(self.layout, self.cells, self.network, self.cell_of, len(old.cost))

    def optimum(self) -> Optimum:
        """The result, once the network is balanced and `any_misplaced` has just said no."""
        total_price = np.empty(self.network.totals, np.int64)
        self.run(_read_off)(self.layout, self.cells, self.network, self.cell_of, total_price)
        return Optimum(self.cells.flow, self.cells.price, total_price)


def _longer(array: Array, extra: int) -> Array:
    longer = np.empty(len(array) + extra, array.dtype)
    longer[: len(array)] = array
    return longer


@kernel
def _target(layout: Layout, leaf: int, q: int) -> int:
    """The first of the q nodes that a leaf's cells enter."""
    return first_copy(len(layout.row), q, layout.above[leaf])


@kernel
def _place_flows(layout: Layout, cells: Cells, network: Network, smoothed: Array) -> None:
    lower, upper, cost, flow, _, _ = cells
    q = flow.shape[1]
    dither = 0  # so that the errors of rounding cancel
    for index in range(len(layout.leaves)):
        leaf = layout.leaves[index]
        own, potential = network.potential[leaf + 1], network.potential[_target(layout, leaf, q) :]
        ties = 0
        for product in range(q):
            price = cost[leaf, product] + own - potential[product]
            low, high = lower[leaf, product], upper[leaf, product]
            flow[leaf, product] = high if price < 0 else low
            ties += price == 0
        if ties and len(smoothed):
            for product in range(q):
                dither = (dither + 40503) & 0xFFFF
                amount = int(smoothed[index, product] + f32(dither) * f32(2**-16))
                if cost[leaf, product] + own == potential[product]:
                    flow[leaf, product] = min(lower[leaf, product] + amount, upper[leaf, product])
        excess, total = network.excess[_target(layout, leaf, q) :], 0
        for product in range(q):
            excess[product] += flow[leaf, product]
            total += flow[leaf, product]
        network.excess[leaf + 1] -= total


@kernel
def _is_misplaced(cells: Cells, leaf: int, product: int, price: int) -> bool:
    flow = cells.flow[leaf, product]
    above, below = flow > cells.lower[leaf, product], flow < cells.upper[leaf, product]
    return bool(((price > 0) & above) | ((price < 0) & below))


@kernel
def _price_cells(layout: Layout, cells: Cells, potential: Array) -> bool:
    q, misplaced = cells.flow.shape[1], 0
    for leaf in layout.leaves:
        own, copies = potential[leaf + 1], potential[_target(layout, leaf, q) :]
        for product in range(q):
            price = cells.cost[leaf, product] + own - copies[product]
            resting = cells.state[leaf, product] == _RESTING
            misplaced += resting & _is_misplaced(cells, leaf, product, price)
            cells.price[leaf, product] = price
    return misplaced > 0


@kernel
def _choose(
    layout: Layout, cells: Cells, potential: Array, window: int, wanted: Array, skip_mask: int
) -> int:
    q, count = cells.flow.shape[1], 0
    for leaf in layout.leaves:
        own, copies = wanted[leaf + 1], wanted[_target(layout, leaf, q) :]
        own_potential, potentials = potential[leaf + 1], potential[_target(layout, leaf, q) :]
        shuffle = (int(leaf) & 0xFFFFF) * 40503 >> 7
        for product in range(q):
            price = cells.cost[leaf, product] + own_potential - potentials[product]
            state = cells.state[leaf, product]
            near = (abs(price) <= window) & ((product + shuffle) & skip_mask == 0)
            chosen = near | own | copies[product] | _is_misplaced(cells, leaf, product, price)
            chosen &= (state == _RESTING) & (
                cells.upper[leaf, product] > cells.lower[leaf, product]
            )
            cells.state[leaf, product] = state + chosen
            count += chosen
    return count


@kernel
def _append(layout: Layout, cells: Cells, network: Network, cell_of: Array, first_arc: int) -> None:
    """Make arcs of the chosen cells, from `first_arc` on."""
    q = cells.flow.shape[1]
    nodes, arc = len(network.excess), first_arc
    for leaf in layout.leaves:
        copy, start = _target(layout, leaf, q), arc
        for product in range(q):  # list first, so that the branch on each cell is not needed
            if arc == len(network.cost):
                break
            cell_of[u32(arc - nodes)] = product
            arc += cells.state[leaf, product] == _CHOSEN
        for new in range(start, arc):
            product, along = cell_of[u32(new - nodes)], u32(2 * new)
            cell_of[u32(new - nodes)] = leaf * q + product
            flow, lower = cells.flow[leaf, product], cells.lower[leaf, product]
            network.head[along], network.head[along + 1] = copy + product, leaf + 1
            network.room[along] = cells.upper[leaf, product] - flow
            network.room[along + 1] = flow - lower
            network.cost[u32(new)] = cells.cost[leaf, product]
            cells.flow[leaf, product], cells.state[leaf, product] = lower, _ADMITTED


@kernel
def _read_off(
    layout: Layout, cells: Cells, network: Network, cell_of: Array, total_price: Array
) -> None:
    """An arc's price is its reduced cost."""
    head, room, _, _, potential, tree_lower, n = network
    q = cells.flow.shape[1]
    for index in range(len(cell_of)):
        cells.flow.flat[cell_of[index]] += room[2 * (len(potential) + index) + 1]
    for node in range(n):
        total_price[node] = potential[head[2 * node + 3]] - potential[node + 1]
    for row in range(1, len(layout.inner)):
        node = layout.inner[row]
        for product in range(q):
            copy = u32(first_copy(n, q, row) + product)
            cells.flow[node, product] = tree_lower[copy] + room[2 * copy + 1]
            cells.price[node, product] = potential[copy] - potential[head[2 * copy]]
