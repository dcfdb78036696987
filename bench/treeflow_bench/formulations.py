"""An instance as other solvers take it, and their flows as a `Solution`."""

import math

import numpy as np

from treeflow import Instance, Solution
from treeflow.convex.model import InUnits, in_doubles, narrowed
from treeflow.convex.pieces import beyond_need, pieces_of
from treeflow.numbers.stored import Array
from treeflow.numbers.units import decimal_places, from_units, to_units
from treeflow.problem.forest import leaf_mask
from treeflow.problem.instance import arcs_of, dense_twin, exactness_of, is_linear
from treeflow.problem.twins import on_pairs
from treeflow.reductions.circulation import ends, excess, incidence
from treeflow.reductions.whole import Whole

# Solvers for integers get long doubles rounded: to this sum of all bounds, and this dearest cost.
_FLOW_UNITS, _COST_UNITS = 2.0**48, 1e8


class Unsupported(Exception):
    pass


class PeerNetwork:
    """The compact circulation of the open pairs, in whole numbers, with no lower bounds and no
    negative costs, sorted by arc ends."""

    def __init__(self, instance: Instance, path_costs: bool) -> None:
        self.given = instance
        self.instance = instance = dense_twin(instance) if instance.q == 1 else instance
        arcs, self.arc = arcs_of(instance), np.arange(len(arcs_of(instance)))
        if instance.penalties:
            lower, upper, cost = self._pieces(instance)
        else:
            lower, upper = self._whole_bounds(instance)
            cost = np.append(_whole_costs(instance), np.zeros(instance.n, np.int64))
        if np.abs(cost).max() > 2**58 // len(cost):
            raise Unsupported("the costs may overflow it")
        cost = cost.astype(np.int64)
        if path_costs and not instance.penalties:
            cost = arcs.along(cost) * arcs.is_chain
        tail, head = (end[self.arc] for end in ends(arcs))
        if instance.q == 1 and not instance.penalties:
            # The tree itself, with every leaf leading back to the hub.
            lower, upper = lower.reshape(2, -1).max(axis=0), upper.reshape(2, -1).min(axis=0)
            node = np.append(np.cumsum(~arcs.is_leaf) * ~arcs.is_leaf, 0)
            tail, head, cost = node[instance.parent], node[:-1], cost[: instance.n]
            self.arc = self.arc[: instance.n]
        self.flipped = cost < 0  # such an arc starts full, and its reverse is offered
        self.start = np.where(self.flipped, upper, lower)
        if self.start.sum(dtype=float) > 2**61:
            raise Unsupported("the flows may overflow it")
        self.supply = excess(tail, head, self.start)
        tail, head = np.where(self.flipped, head, tail), np.where(self.flipped, tail, head)
        order = np.lexsort((head, tail))
        self.order = order[upper[order] > 0]
        self.arcs = [column[self.order] for column in (tail, head, upper - lower, np.abs(cost))]

    def solution(self, flow: Array) -> Solution:
        moved = np.zeros_like(self.start)
        moved[self.order] = np.rint(flow) if flow.dtype.kind == "f" else flow
        units = np.zeros(len(arcs_of(self.instance)), np.int64)
        np.add.at(units, self.arc, self.start + np.where(self.flipped, -moved, moved))
        units = units[: arcs_of(self.instance).pairs]
        values = from_units(units, self.places) if self.unit is None else units * self.unit
        found = Solution.from_pairs(self.instance, "feasible", flow=values, exact=self.given.exact)
        return on_pairs(self.given, found)

    def _pieces(self, instance: Instance) -> tuple[Array, Array, Array]:
        """The bounds and costs of a parallel arc for each piece."""
        units = InUnits(instance, None)
        convex = narrowed(units.convex)
        pieces = pieces_of(convex, beyond_need(convex))
        if pieces.stop.dtype == object:
            raise Unsupported("the bounds may overflow it")
        self.arc, self.places, self.unit = pieces.arc, units.flow_places, None
        lower = np.zeros_like(pieces.start)
        lower[pieces.first[:-1]] = convex.lower
        return lower, pieces.stop - pieces.start + lower, pieces.slope

    def _whole_bounds(self, instance: Instance) -> tuple[Array, Array]:
        """A flow counts 10 ** -places, or else `unit`. No limit is more than all the others."""
        lower, upper = arcs_of(instance).lower, arcs_of(instance).upper
        self.places, self.unit = 0, None
        if exactness_of(instance).bounds:
            whole = Whole(instance)
            lower, upper, self.places = whole.lower, whole.upper, whole.places
            if whole.absent > 2**61:
                raise Unsupported("the bounds may overflow it")
        else:
            lower, upper = lower.astype(float), upper.astype(float)
            self.unit = (lower.sum() + upper[upper < math.inf].sum()) / _FLOW_UNITS
            lower, upper = lower // self.unit, np.ceil(upper / self.unit).clip(0, 2 * _FLOW_UNITS)
        return lower.astype(np.int64), upper.astype(np.int64)


def _whole_costs(instance: Instance) -> Array:
    cost, sign = instance.pairs.cost, 1 if instance.sense == "min" else -1
    if exactness_of(instance).costs:
        return sign * to_units(cost, decimal_places(cost))
    cost = cost.astype(float)
    return np.asarray(np.rint(cost * (sign * _COST_UNITS / np.abs(cost).max())))


class QuadraticProgram:
    """The circulation in doubles, with a variable for each piece that can carry anything."""

    def __init__(self, instance: Instance) -> None:
        from scipy import sparse

        convex, self.instance = in_doubles(instance), instance
        pieces = pieces_of(convex, math.inf)
        used = np.flatnonzero(pieces.stop > 0)
        self.arc = arc = pieces.arc[used]
        start = pieces.start[used] * (used != pieces.first[arc])  # a first piece keeps its floor
        self.lower, self.upper = pieces.start[used] - start, pieces.stop[used] - start
        self.cost = pieces.slope[used] + (convex.curvature * -convex.centre)[arc]
        self.cost += convex.curvature[arc] * start
        self.squares = sparse.csc_matrix(sparse.diags_array(convex.curvature[arc]))
        self.balance = sparse.csc_matrix(incidence(convex.arcs)[:, arc])
        self.supply = np.zeros(self.balance.shape[0])

    def solution(self, flow: Array) -> Solution:
        arcs = arcs_of(self.instance)
        sums = np.bincount(self.arc, flow, len(arcs))
        return Solution.from_pairs(self.instance, "feasible", flow=sums[: arcs.pairs])


class Transport:
    """A balanced transport problem with every route open: a row for each leaf of a star."""

    def __init__(self, instance: Instance) -> None:
        if not self.suits(instance):
            raise Unsupported("it solves only balanced transport with every route open")
        self.instance, self.leaves = instance, leaf_mask(instance.parent)
        self.demand = instance.total_upper[self.leaves].astype(float)
        self.supply = instance.upper[~self.leaves][0].astype(float)
        self.cost = instance.cost[self.leaves].astype(float) * (-1) ** (instance.sense == "max")

    @staticmethod
    def suits(instance: Instance) -> bool:
        leaves = leaf_mask(instance.parent)
        if instance.sparse or not is_linear(instance) or np.count_nonzero(~leaves) != 1:
            return False
        supply, demand = instance.upper[~leaves], instance.total_upper[leaves]
        return bool(
            (instance.lower[~leaves] == supply).all()
            and (instance.total_lower[leaves] == demand).all()
            and not instance.lower[leaves].any()
            and (instance.upper[leaves] >= np.minimum(supply, demand[:, None])).all()
        )

    @staticmethod
    def is_assignment(instance: Instance) -> bool:
        if not Transport.suits(instance):
            return False
        problem = Transport(instance)
        return bool((problem.supply == 1).all() and (problem.demand == 1).all())

    def solution(self, plan: Array) -> Solution:
        instance = self.instance
        if instance.exact:  # the solver works in doubles
            plan = plan.round(decimal_places(instance.upper, instance.total_upper))
        flow = instance.lower.astype(float)
        flow[self.leaves] = plan
        return Solution("feasible", flow=flow, exact=instance.exact)
