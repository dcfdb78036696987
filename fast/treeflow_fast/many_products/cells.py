"""The cells of the circulation, most of which rest outside the network with a fixed flow."""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.common.layout import Layout
from treeflow_fast.compiling.casts import f32, u32
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.network import Network, first_copy
from treeflow_fast.problem import Optimum

_RESTING, _CHOSEN, _ADMITTED = range(3)
_WORST_PER_LEAF = 4
_FAR = 2**63 - 1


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

    def misplaced(self) -> int:
        """Price the cells, and count the resting ones that are on the wrong bound."""
        return self.run(_price_cells)(self.layout, self.cells, self.network.potential)

    def choose_worst(self) -> None:
        """Have the next `admit` take each leaf's worst few, as `misplaced` just priced them."""
        self.run(_choose_worst)(self.layout, self.cells)

    def choose_exits(self, stranded: Array, margin: int) -> None:
        """Have the next `admit` take the nearest cells between stranded nodes and the others."""
        self.run(_choose_exits)(self.layout, self.cells, self.network.potential, stranded, margin)

    def admit(self, window: int, one_in: int = 1) -> None:
        """Admit the misplaced cells, and one in `one_in` (a power of 2) of those priced within
        ±`window`."""
        count = self.run(_choose)(
            self.layout, self.cells, self.network.potential, window, one_in - 1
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
        """The result, once the network is balanced and `misplaced` has just counted none."""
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
def _price_cells(layout: Layout, cells: Cells, potential: Array) -> int:
    q, misplaced = cells.flow.shape[1], 0
    for leaf in layout.leaves:
        own, copies = potential[leaf + 1], potential[_target(layout, leaf, q) :]
        for product in range(q):
            price = cells.cost[leaf, product] + own - copies[product]
            resting = cells.state[leaf, product] == _RESTING
            misplaced += resting & _is_misplaced(cells, leaf, product, price)
            cells.price[leaf, product] = price
    return misplaced


@kernel
def _choose_worst(layout: Layout, cells: Cells) -> None:
    for leaf in layout.leaves:
        for _ in range(_WORST_PER_LEAF):
            worst, size = -1, 0
            for product in range(cells.cost.shape[1]):
                price, resting = cells.price[leaf, product], cells.state[leaf, product] == _RESTING
                if resting & _is_misplaced(cells, leaf, product, price) & (abs(price) > size):
                    worst, size = product, abs(price)
            if worst < 0:
                break
            cells.state[leaf, worst] = _CHOSEN


@kernel
def _choose_exits(
    layout: Layout, cells: Cells, potential: Array, stranded: Array, margin: int
) -> None:
    """For each leaf and each bound, the resting cell with the least price that crosses between
    stranded nodes and others; for a stranded leaf, also those within `margin` of it."""
    lower, upper, cost, _, price, state = cells
    q = cost.shape[1]
    for leaf in layout.leaves:
        start = _target(layout, leaf, q)
        nearest_above = nearest_below = _FAR
        for product in range(q):
            crosses = stranded[leaf + 1] != stranded[start + product]
            if (
                crosses
                & (state[leaf, product] == _RESTING)
                & (upper[leaf, product] > lower[leaf, product])
            ):
                own = cost[leaf, product] + potential[leaf + 1] - potential[start + product]
                price[leaf, product] = own
                if own >= 0:
                    nearest_above = min(nearest_above, own)
                else:
                    nearest_below = min(nearest_below, -own)
            else:
                price[leaf, product] = _FAR
        reach = margin * stranded[leaf + 1]
        for product in range(q):
            own = price[leaf, product]
            nearest = nearest_above if own >= 0 else nearest_below
            if own != _FAR and abs(own) - nearest <= reach:
                state[leaf, product] = _CHOSEN


@kernel
def _choose(layout: Layout, cells: Cells, potential: Array, window: int, skip_mask: int) -> int:
    q, count = cells.flow.shape[1], 0
    for leaf in layout.leaves:
        own_potential, potentials = potential[leaf + 1], potential[_target(layout, leaf, q) :]
        shuffle = (int(leaf) & 0xFFFFF) * 40503 >> 7
        for product in range(q):
            price = cells.cost[leaf, product] + own_potential - potentials[product]
            state = cells.state[leaf, product]
            near = (abs(price) <= window) & ((product + shuffle) & skip_mask == 0)
            chosen = near | _is_misplaced(cells, leaf, product, price)
            chosen &= (state == _RESTING) & (
                cells.upper[leaf, product] > cells.lower[leaf, product]
            )
            cells.state[leaf, product] = state + chosen
            count += state + chosen == _CHOSEN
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
