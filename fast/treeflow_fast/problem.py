"""What the kernels take and give: a minimum in int64, with the nodes numbered parents first."""

from typing import NamedTuple, TypeAlias

import numpy as np

from treeflow.base.clock import OutOfTime
from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Bound
from treeflow.problem.solution import Ray

# An upper bound that is absent. Twice this still fits, so sums can saturate at it.
NO_LIMIT = 2**61
# Kernels refuse sums of flows, costs of paths and potentials beyond these.
FLOW_ROOM = 2**59
COST_ROOM = 2**58
POTENTIAL_ROOM = 2**60

_UNLISTED = np.empty(0, np.int64)


class Problem(NamedTuple):
    """Contiguous arrays shaped as in an `Instance`, with parent[i] < i.

    `lower`, `upper` and `cost` are (n, q), or else flat, for the pairs that `node` and `product`
    list in any order. Then a leaf's unlisted pair is closed, and an inner node's has the defaults.
    """

    parent: Array
    lower: Array
    upper: Array
    total_lower: Array
    total_upper: Array
    cost: Array
    node: Array = _UNLISTED
    product: Array = _UNLISTED

    @property
    def sparse(self) -> bool:
        return self.cost.ndim == 1


class Optimum(NamedTuple):
    """`flow` and `price` are shaped like the problem's `cost`."""

    flow: Array
    price: Array
    total_price: Array


Conflict: TypeAlias = list[Bound]
# A ray settles the matter only together with a feasible flow.
Answer: TypeAlias = Optimum | Conflict | Ray


class OutOfTimeWithPlan(OutOfTime):
    """Time ran out, but the method holds this feasible flow."""

    def __init__(self, flow: Array) -> None:
        self.flow = flow


class FlowsTooWide(Exception):
    """A range check has found that flows may leave int64."""


class CostsTooWide(Exception):
    """A range check has found that prices may leave int64."""
