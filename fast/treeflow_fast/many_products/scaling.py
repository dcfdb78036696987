"""Cost scaling around the primal-dual method: coarse costs first, then three more bits at a time.

The method takes a round for each distinct distance, so large costs with a poor guess need this.
Rounding would break exact ties, such as those of cost[t, k] = a[t] + b[k]. So costs are rounded
relative to *reference* potentials, under which such cells cost exactly 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.common.layout import Layout
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.many_products.cells import Circulation
from treeflow_fast.many_products.network import Network, graph_of, settle
from treeflow_fast.many_products.price_guess import FINEST_BLUR
from treeflow_fast.many_products.primal_dual import run_rounds
from treeflow_fast.problem import POTENTIAL_ROOM, CostsTooWide

_BITS_PER_LEVEL = 3
_PATIENCE = 64  # rounds
_PREVIOUS, _NEXT = np.roll(np.arange(8), 1), np.roll(np.arange(8), -1)


@dataclass
class Grid:
    """The potentials reference + a multiple of 2 ** shift."""

    shift: int
    circulation: Circulation

    @classmethod
    def for_blur(cls, blur: float, circulation: Circulation) -> "Grid":
        """The finest grid on which a guess with this blur is mostly right."""
        return cls(max(int(blur / FINEST_BLUR).bit_length() - 1, 0), circulation)

    @cached_property
    def reference(self) -> Array:
        layout, cost = self.circulation.layout, self.circulation.cells.cost
        some_leaf = np.empty(len(layout.inner), np.uint32)
        self.circulation.run(_pick_leaves)(layout, some_leaf)
        totals = np.zeros(len(cost) + 1, np.int64)
        totals[layout.leaves + 1] = -cost[layout.leaves, 0]
        rows = cost[some_leaf[1:]]
        return np.concatenate((totals, (rows - rows[:, :1]).ravel()))

    def balance(self, network: Network, longest_step: int, run: Engine) -> bool:
        """Work the excess down to 0 at the true costs. False if some is stranded.

        A level that takes too many rounds starts over on a coarser grid, with more patience.
        """
        graph, shift, patience = graph_of(network, run), self.shift, _PATIENCE
        self.shift = 0
        while True:
            coarse = self._coarsen(network, shift) if shift else network
            excess = settle(coarse, run)
            enough = excess // 32 if shift else 0  # the next level upsets the rest anyway
            outcome = run_rounds(coarse, graph, longest_step >> shift, enough, run, patience)
            if shift:
                if np.abs(coarse.potential).max() > POTENTIAL_ROOM >> shift:
                    raise CostsTooWide
                network.potential[:] = (coarse.potential << shift) + self.reference
            if outcome.stranded is not None:
                return False
            if outcome.still_moving:
                shift, patience = min(shift + outcome.still_moving.bit_length(), 58), 2 * patience
            elif shift:
                shift = max(shift - _BITS_PER_LEVEL, 0)
            else:
                return True

    def _coarsen(self, network: Network, shift: int) -> Network:
        reference, half = self.reference, 1 << shift - 1
        cost = network.cost + reference[network.head[1::2]] - reference[network.head[0::2]]
        potential = network.potential - reference
        return network._replace(cost=cost + half >> shift, potential=potential + half >> shift)

    def potentials(self, level: Array, tied: bool) -> Array:
        """Guessed levels as potentials on the grid."""
        potential = np.clip(level, -POTENTIAL_ROOM / 2, POTENTIAL_ROOM / 2)
        potential[: self.circulation.network.totals + 1] *= -1
        if not tied:
            return np.asarray(np.rint(potential), np.int64)
        reference = self.reference if self.shift else 0
        steps = (potential - reference) / 2**self.shift
        # Round at the emptiest eighth, so that no group of nearly equal potentials is split.
        sample = steps[:: len(steps) // 1000 + 1]
        crowd = np.bincount((np.floor(8 * sample) % 8).astype(np.intp), minlength=8)
        gap = (np.argmin(crowd[_PREVIOUS] + 2 * crowd + crowd[_NEXT]) + 0.5) / 8
        return np.asarray((np.ceil(steps - gap).astype(np.int64) << self.shift) + reference)


@kernel
def _pick_leaves(layout: Layout, some_leaf: Array) -> None:
    """For each row, one leaf below it."""
    for turn in range(len(layout.row)):
        node = len(layout.row) - 1 - turn
        some_leaf[layout.above[node]] = some_leaf[layout.row[node]] if layout.row[node] else node
