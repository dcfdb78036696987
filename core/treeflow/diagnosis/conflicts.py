"""Irreducible conflicts: without any one of their bounds, the rest can be met.

A lower bound is left out. If the others still conflict, that smaller conflict takes over. If not,
the bound is needed, and the flow that shows it also sorts out the others (`deletion.py`).
Once every lower bound is needed, an upper bound is needed exactly if some chain would otherwise lie
under more lower than upper bounds, which is a count and takes no solving.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.base.clock import Deadline, OutOfTime
from treeflow.checker import check
from treeflow.diagnosis.deletion import Deletion
from treeflow.errors import InvalidInput
from treeflow.numbers.stored import Array
from treeflow.problem.arcs import Bound
from treeflow.problem.arguments import DEFAULTS
from treeflow.problem.changing import with_bounds
from treeflow.problem.instance import Instance, Modelled, instance_of, linear_part
from treeflow.problem.solution import Solution, amended, exactness_for
from treeflow.problem.tree import stretches
from treeflow.reductions.circulation import ends
from treeflow.reductions.rounding import rounded
from treeflow.reductions.whole import Whole, whole_flow
from treeflow.solving import feasible, solve

MOST_CONFLICTS = 5  # that people are shown, unless they ask for more
UNFINISHED = "time ran out before the conflict was shown to be irreducible"


def irreducible(
    instance: Instance | Modelled, solution: Solution, time_limit: float | None = None
) -> Solution:
    """An infeasible solution with its conflict cut down until it is irreducible.

    If `time_limit` ends the work first, the conflict is still a proof, and `message` says so.
    """
    instance = linear_part(instance_of(instance))
    if solution.status != "infeasible" or not solution.conflict or not check(instance, solution):
        raise InvalidInput("only an infeasible solution whose proof holds has a conflict to reduce")
    return _cut_down(rounded(instance, solution.exact or None), solution, Deadline(time_limit))


def independent_conflicts(
    instance: Instance,
    solution: Solution,
    most: int,
    time_limit: float | None = None,
    exact: bool | None = None,
) -> list[Solution]:
    """From a checked conflict, up to `most` irreducible ones that share no bound, so that each
    needs its own remedy.

    With fewer than `most`, the other bounds can all be met, unless the last `message` says that
    time ran out.
    """
    deadline, literal = Deadline(time_limit), exactness_for(instance, solution, exact).literal
    basis = rest = rounded(linear_part(instance), literal or exact)
    found = [_cut_down(basis, solution, deadline)]
    while len(found) < most and not found[-1].message:
        rest = with_bounds(rest, {x: DEFAULTS[x.side] for x in found[-1].conflict or ()})
        answer = feasible(rest, True, deadline.left())
        if answer.status == "time_limit":
            found[-1] = amended(found[-1], message="time ran out before all conflicts were found")
        elif answer.conflict:
            found.append(_cut_down(basis, amended(answer, exact=literal), deadline))
        else:
            break
    return found


def _cut_down(basis: Instance, solution: Solution, deadline: Deadline) -> Solution:
    """`basis` is taken literally."""
    cited = solution.conflict or ()
    conflict, needed, finished = _Conflict.cited(basis, cited).pruned(), set[int](), True
    try:
        if len(set(cited)) < len(cited):
            conflict = conflict.narrowed([], deadline)
        while untried := [arc for arc in conflict.lower_arcs() if arc not in needed]:
            conflict = conflict.after_trying(untried, needed, deadline)
    except OutOfTime:
        finished = False
    return amended(solution, conflict=conflict.bounds(), message="" if finished else UNFINISHED)


def _in_time(solution: Solution) -> Solution:
    if solution.status == "time_limit":
        raise OutOfTime
    return solution


class _Conflict:
    """Bounds as arrays, from the least value up, and the chains that lie under its lower ones.

    Only those chains need carry anything. `line` lists them twice: depth first, and then again
    product by product. So the chains under any bound are one stretch of it.
    """

    def __init__(self, ground: "_Ground", arc: Array, is_lower: Array, chains: Array) -> None:
        value = np.where(is_lower, ground.lower[arc], ground.upper[arc])
        order = np.argsort(value, kind="stable")
        self.ground, self.arc, self.is_lower = ground, arc[order], is_lower[order]
        self.value = value[order]
        self._line_up(chains)
        self._line_up(chains[self.cover(self.is_lower) > 0])

    @classmethod
    def cited(cls, instance: Instance, bounds: Sequence[Bound]) -> "_Conflict":
        ground = _Ground(instance)
        arc = ground.arcs.of(list(bounds))
        is_lower = np.array([bound.side == "lower" for bound in bounds])
        listed = arc >= 0  # the rest are zeros of the dense view
        return cls(ground, arc[listed], is_lower[listed], np.flatnonzero(ground.arcs.is_chain))

    def _line_up(self, chains: Array) -> None:
        ground = self.ground
        depth_first = ground.start[ground.node[chains]]
        places = np.append(depth_first, depth_first + ground.shift[chains])
        order = np.argsort(places)
        self.chains, self.line, places = chains, order % max(len(chains), 1), places[order]
        node, shift = ground.node[self.arc], ground.shift[self.arc]
        self.first = places.searchsorted(shift + ground.start[node])
        self.stop = places.searchsorted(shift + ground.stop[node])

    def under(self, bound: int) -> Array:
        return self.line[self.first[bound] : self.stop[bound]]

    def cover(self, chosen: Array) -> Array:
        """For each chain, how many of the chosen bounds it lies under."""
        size = len(self.line) + 1
        steps = np.bincount(self.first[chosen], None, size) - np.bincount(
            self.stop[chosen], None, size
        )
        return np.bincount(self.line, np.cumsum(steps[:-1]), len(self.chains)).astype(np.int64)

    def holding(self, marked: Array) -> Array:
        """For each bound, whether a marked chain lies under it."""
        before = np.append(0, np.cumsum(marked[self.line]))
        return np.asarray(before[self.stop] > before[self.first])

    def pruned(self) -> "_Conflict":
        conflict, ground = self, self.ground
        both = np.intersect1d(self.arc[self.is_lower], self.arc[~self.is_lower])
        for arc in both[ground.lower[both] > ground.upper[both]][:1]:  # crossed: that is enough
            conflict = _Conflict(ground, np.array([arc, arc]), np.array([True, False]), self.chains)
        # With fewer upper bounds the shortfall is greater, and can spare more lower ones.
        while not (keep := conflict._at_work()).all():
            arc, is_lower = conflict.arc[keep], conflict.is_lower[keep]
            conflict = _Conflict(ground, arc, is_lower, conflict.chains)
        return conflict

    def _at_work(self) -> Array:
        """All but the lower bounds that the shortfall can spare, and the upper ones then idle."""
        keep, lowers = np.ones(len(self.arc), bool), np.flatnonzero(self.is_lower)
        short = self.value[self.is_lower].sum() - self.value[~self.is_lower].sum()
        keep[lowers[np.cumsum(self.value[lowers]) < short]] = False
        need = self.cover(keep & self.is_lower)
        keep &= self.is_lower | self.holding(need > 0)
        spare = np.where(need > 0, self.cover(keep & ~self.is_lower) - need, len(keep) + 1)
        for bound in np.flatnonzero(keep & ~self.is_lower & ~self.holding(spare <= 0))[::-1]:
            if spare[self.under(bound)].min() > 0:
                spare[self.under(bound)] -= 1
                keep[bound] = False
        return keep

    def lower_arcs(self) -> list[int]:
        return list(self.arc[self.is_lower].tolist())

    def after_trying(self, untried: list[int], needed: set[int], deadline: Deadline) -> "_Conflict":
        """Solve without the greatest untried bound. What that shows to be needed joins `needed`."""
        *others, tried = untried
        bound = int(np.argmax(self.is_lower & (self.arc == tried)))
        trial, arcs = self._without([tried], favoured=self.chains[self.under(bound)])
        best = _in_time(solve(trial, time_limit=deadline.left()))
        if best.conflict:
            return self._narrowed_to(best.conflict)
        needed.add(tried)
        network = Whole(trial)
        flow = whole_flow(network.arcs, best)
        shortfall = int(self.value[bound]) - int(flow[arcs.searchsorted(tried)])
        if shortfall <= 0:  # it conflicts by less than rounding has forgiven, so it must stay whole
            needed.update(others)
            return self
        deletion = Deletion(*ends(network.arcs), network.lower, network.upper, flow)
        # Tried in a scattered order, the bounds soon have needed ones near them.
        scattered = np.random.default_rng(0).permutation(arcs.searchsorted(others)).tolist()
        known = arcs.searchsorted(list(needed)).tolist()
        held, spare = deletion.sort_out(known, scattered, shortfall, deadline)
        needed.update(arcs[held].tolist())
        return self.narrowed(arcs[spare].tolist(), deadline) if spare else self

    def narrowed(self, spare: list[int], deadline: Deadline) -> "_Conflict":
        """A conflict with no bound twice, and none of these lower bounds, which it can spare."""
        rest = _in_time(feasible(self._without(spare)[0], True, deadline.left()))
        return self._narrowed_to(rest.conflict) if rest.conflict else self

    def _without(self, lower_arcs: list[int], favoured: Any = ()) -> tuple[Instance, Array]:
        """The tree in whole units with the other bounds alone, and the arcs that it keeps.

        Its objective is to send most along the `favoured` chains.
        """
        ground, nodes = self.ground, len(self.ground.start)
        pairs = np.union1d(self.chains, self.arc[self.arc < ground.arcs.pairs])
        arcs = np.append(pairs, ground.arcs.pairs + np.arange(nodes))
        at, lower = arcs.searchsorted(self.arc), np.zeros(len(arcs), self.value.dtype)
        upper = np.full_like(lower, self.value.sum() + 1)  # too much to be part of a conflict
        kept = self.is_lower & ~np.isin(self.arc, lower_arcs)
        lower[at[kept]], upper[at[~self.is_lower]] = self.value[kept], self.value[~self.is_lower]
        instance = ground.instance
        trial = Instance.from_pairs(
            instance.parent,
            instance.pairs.node[pairs],
            instance.pairs.product[pairs],
            lower[:-nodes],
            upper[:-nodes],
            np.isin(pairs, favoured),
            total_lower=lower[-nodes:],
            total_upper=upper[-nodes:],
            sense="max",
            products=range(instance.q),
        )
        return trial, arcs

    def _narrowed_to(self, bounds: Sequence[Bound]) -> "_Conflict":
        is_lower = np.array([bound.side == "lower" for bound in bounds])
        arc = self.ground.arcs.of(list(bounds))
        own = ~is_lower | np.isin(arc, self.arc[self.is_lower])  # not a 0 that `_without` put there
        return _Conflict(self.ground, arc[own], is_lower[own], self.chains).pruned()

    def bounds(self) -> list[Bound]:
        named = self.ground.arcs.bounds
        return named(self.arc[self.is_lower], "lower") + named(self.arc[~self.is_lower], "upper")


class _Ground(Whole):
    """What all the conflicts of an instance share. Arrays go by arc, or by node."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.start, self.stop = stretches(instance.parent)
        self.node, self.shift = self.arcs.node, (self.arcs.product + 1) * instance.n
