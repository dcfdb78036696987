"""A primal simplex that starts from any flows and any potentials, and works in rounds.

The first basis is a forest of the arcs that those potentials tie. Each of its trees hangs from
node 0 by an *artificial* arc, which carries the tree's excess at the given potential plus a
*penalty*. While the penalty is small, potentials stay near the given ones, so a good start is kept.
The caller raises it from round to round, until no artificial arc carries anything.
"""

from collections.abc import Iterator

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import WORK_BUDGET, Engine
from treeflow_fast.many_products import tuning
from treeflow_fast.many_products.simplex import passes, pivoting
from treeflow_fast.many_products.simplex.arcs import new_arcs
from treeflow_fast.many_products.simplex.basis import PART_ROOM, new_basis
from treeflow_fast.many_products.simplex.initial_basis import build_basis, snap
from treeflow_fast.problem import NO_LIMIT, CostsTooWide

GREATEST_PENALTY = PART_ROOM // 2
# The kernel pauses after WORK_BUDGET, but never before this many scans, one of which shows its end.
# Small problems pause too, when that costs next to nothing, so resuming is not left to vast ones.
_FEWEST_SCANS, _MOST_SCANS = 8, 60
_CALL_STEPS = 500


class Simplex:
    """The caller writes `arcs[:count]`, and may add more between rounds."""

    def __init__(self, potential: Array, capacity: int, run: Engine) -> None:
        """It takes `potential` over, and keeps it up to date. Node 0's must be 0."""
        self.arcs, self.count, self.run = new_arcs(capacity), 0, run
        self.basis, self.potential = new_basis(potential), potential
        self.penalty = 0  # until the first round
        self.unbalanced = NO_LIMIT  # the flow on the artificial arcs
        self.is_optimal = False  # at this penalty, for these arcs and pins
        self.stages, self.stage, self.last_stage = np.zeros(len(potential), np.uint8), 0, 0
        self.steps = 0

    def reserve(self, more: int) -> None:
        """Make room for this many more arcs."""
        if self.count + more > len(self.arcs.tail):
            old, self.arcs = self.arcs, new_arcs(2 * self.count + more)
            for longer, array in zip(self.arcs, old, strict=True):
                longer[: self.count] = array[: self.count]

    def snap(self, tolerance: int) -> tuple[int, float]:
        """Before the basis is built: see `initial_basis.snap`."""
        nodes = len(self.potential)
        scratch = np.arange(nodes, dtype=np.uint32), np.zeros(nodes, np.int64)
        tolerance = min(tolerance, GREATEST_PENALTY // (2 * nodes))  # shifts add up along paths
        return self.run(snap)(self.arcs, self.count, self.potential, tolerance, *scratch)

    def build_basis(self, excess: Array, tolerance: int, stages: Array | None = None) -> None:
        """`stages` tells for each node after how many calls of `free_pins` it may move."""
        if stages is not None:
            self.stages, self.last_stage = stages, int(stages.max())
        self.run(build_basis)(self.arcs, self.count, self.basis, excess, tolerance, self.stages)

    @property
    def has_pins(self) -> bool:
        return self.stage < self.last_stage

    def free_pins(self) -> None:
        self.stage, self.unbalanced = self.stage + 1, NO_LIMIT
        free = self.run(passes.free_pins)
        free(self.arcs, self.count, self.basis, self.stages, self.stage, self.penalty)

    def round(self, penalty: int, margin: int, inexact: bool) -> Iterator[None]:
        """Pivot to the optimum at this penalty, or if `inexact` until pivots get hard to find.

        Between passes over all arcs, it prices only those that were within `margin` of gaining. It
        yields now and then, so that the caller can watch the clock.
        """
        run, arcs, basis, penalty = self.run, self.arcs, self.basis, min(penalty, GREATEST_PENALTY)
        self.count, bits = run(passes.begin_round)(
            arcs, self.count, basis, penalty - self.penalty, not self.penalty
        )
        self.penalty = penalty
        state = pivoting.OVERFLOW if bits >= PART_ROOM else pivoting.EXHAUSTED
        while state != pivoting.OVERFLOW:
            listed, gaining, self.unbalanced = run(passes.shortlist)(
                arcs, self.count, basis, margin
            )
            self.is_optimal, self.steps = not gaining, self.steps + self.count
            if not gaining or state == pivoting.SLOWED:
                return
            state, cursor = pivoting.PAUSED, 0
            margin = min(tuning.WIDENING * margin or 1, GREATEST_PENALTY)
            budget = min(WORK_BUDGET + _FEWEST_SCANS * listed, _MOST_SCANS * (listed + _CALL_STEPS))
            while state == pivoting.PAUSED:
                yield
                pivot_many = run(pivoting.pivot_many)
                state, cursor, steps = pivot_many(arcs, listed, basis, cursor, inexact, budget)
                self.steps += steps
        raise CostsTooWide
