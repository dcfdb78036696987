"""What an accepted answer must satisfy, by the letter of the specification and in fractions."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from treeflow import Instance, Penalties, Solution, solve
from treeflow.problem.instance import has_squares, linear_part
from treeflow.problem.penalties import NO_PENALTIES, WEIGHTS

EPSILON = Fraction(1, 10**9)
_OWN_ROUNDING = Fraction(1, 10**14)  # of the number given as the objective
_GRACE = Fraction(1, 10**13)


def fractions(values: Any) -> list[Any]:
    """Each number's spelling. No limit stays `inf`."""
    return [x if x == math.inf else Fraction(str(x)) for x in np.ravel(values).tolist()]


class Paths:
    """An instance's pairs and then its totals, and for each chain those that it passes."""

    def __init__(self, instance: Instance) -> None:
        self.instance, pairs, parent = instance, instance.pairs, instance.parent.tolist()
        listed = list(zip(pairs.node.tolist(), pairs.product.tolist(), strict=True))
        self.pairs, self.places = len(listed), listed + [(x, None) for x in range(instance.n)]
        self.shape = (self.pairs,) if instance.sparse else (instance.n, instance.q)
        self.sign = 1 if instance.sense == "min" else -1
        self.lower = fractions(pairs.lower) + fractions(instance.total_lower)
        self.upper = fractions(pairs.upper) + fractions(instance.total_upper)
        self.cost = fractions(pairs.cost) + [Fraction(0)] * instance.n
        arc_at, inner = {place: arc for arc, place in enumerate(self.places)}, set(parent)
        given = zip(*map(fractions, vars(instance.penalties or NO_PENALTIES).values()), strict=True)
        self.penalties = [(arc_at[i, None if k < 0 else k], *rest) for i, k, *rest in given]
        self.paths: dict[int, list[int]] = {}  # from the leaf up
        for chain, (node, product) in enumerate(listed):
            if node not in inner:
                path = self.paths[chain] = []
                while node >= 0:
                    path += [arc_at[at] for at in ((node, product), (node, None)) if at in arc_at]
                    node = parent[node]

    def sums(self, flow: Sequence[Fraction]) -> list[Fraction]:
        """For each arc, the sum of the chains' flows."""
        sums = [Fraction(0)] * len(self.places)
        for chain, path in self.paths.items():
            for arc in path if flow[chain] else ():
                sums[arc] += flow[chain]
        return sums

    def worth(self, sums: Sequence[Fraction]) -> Fraction:
        costs = (cost * flow for cost, flow in zip(self.cost, sums, strict=True) if cost)
        return Fraction(sum(costs)) + self.sign * self.penalty(sums)

    def weight(self, sums: Sequence[Fraction]) -> Fraction:
        costs = (abs(cost * flow) for cost, flow in zip(self.cost, sums, strict=True) if cost)
        return Fraction(sum(costs)) + self.penalty(sums)

    def penalty(self, sums: Sequence[Fraction], grace: Fraction = Fraction(0)) -> Fraction:
        """With each flow nearer its `at` by this share of itself."""
        total = Fraction(0)
        for arc, at, below, above, square in self.penalties:
            gap = max(abs(sums[arc] - at) - grace * abs(sums[arc]), 0)
            total += gap * ((above if sums[arc] > at else below) + square * gap)
        return total

    def forgiven(self, sums: Sequence[Fraction]) -> Fraction:
        return self.penalty(sums) - self.penalty(sums, _GRACE)

    def changed(self, **columns: Sequence[Any]) -> Instance:
        """With other lower bounds, upper bounds or costs, which go by arc."""
        instance, fields = self.instance, dict[str, Any]()
        for name, values in columns.items():
            fields[name] = np.array(values[: self.pairs], object).reshape(self.shape)
            if name != "cost":
                fields[f"total_{name}"] = values[self.pairs :]
        return instance.replace(**fields)


def falsehood(table: Paths, solution: Solution) -> str | None:
    """Why the solution's claim is false, whatever its proof; None if it is true."""
    instance = table.instance
    epsilon = Fraction(0) if instance.exact or solution.exact else EPSILON
    if solution.status == "infeasible":
        return (
            None
            if solve(linear_part(instance), exact=True).conflict
            else "a plan meets every bound"
        )
    given = fractions(solution.pairs.flow)
    sums = table.sums(given)
    for flow, lower, upper in zip(sums, table.lower, table.upper, strict=True):
        if flow < lower * (1 - epsilon) or (upper != math.inf and flow > upper * (1 + epsilon)):
            return "the plan breaks a bound"
    if any(abs(own - flow) > epsilon * flow for own, flow in zip(given, sums, strict=False)):
        return "a flow is not the sum of the leaves' under it"
    if instance.step and any(flow % Fraction(instance.step) for flow in sums):
        return "a flow is no multiple of the step"
    if solution.status == "unbounded":
        return None if _has_ray(table) else "the objective is bounded"
    if solution.objective is not None:
        (claimed,) = fractions(solution.objective)
        slack = epsilon and epsilon * table.weight(sums) + _OWN_ROUNDING * abs(claimed)
        slack += table.forgiven(sums) if epsilon else 0
        if abs(claimed - Fraction(instance.offset) - table.worth(sums)) > slack:
            return "the objective is not that of the plan"
    if solution.status == "optimal" and _is_beaten(table, sums, epsilon):
        return "another plan is better"
    return None


def _has_ray(table: Paths) -> bool:
    for path in table.paths.values():
        own = [penalty for penalty in table.penalties if penalty[0] in path]
        is_free = all(table.upper[arc] == math.inf for arc in path) and not any(x[4] for x in own)
        if (
            is_free
            and table.sign * sum(table.cost[arc] for arc in path) + sum(x[3] for x in own) < 0
        ):
            return True
    return False


def _is_beaten(table: Paths, sums: list[Fraction], epsilon: Fraction) -> bool:
    """The strongest rival is the optimum once each cost is made worse by ε of its size. The bounds
    are widened to hold the plan, or there might be no rival at all."""
    rivals = table.changed(
        lower=list(map(min, table.lower, sums)),
        upper=list(map(max, table.upper, sums)),
        cost=[cost + table.sign * epsilon * abs(cost) for cost in table.cost],
    )
    if given := rivals.penalties:
        weights = {x: [y * (1 + epsilon) for y in fractions(getattr(given, x))] for x in WEIGHTS}
        rivals = rivals.replace(penalties=given.replace(**weights))
    if has_squares(rivals) and (near := solve(rivals)).status == "optimal":
        # The best has no exact spelling. The nearest plan that meets the bounds exactly will do.
        distance = Penalties(*near.pairs[:3], below=1, above=1)
        rivals = rivals.replace(cost=0 * rivals.pairs.cost.reshape(table.shape), penalties=distance)
    elif has_squares(rivals):
        return True
    best = solve(rivals, exact=True)
    if best.status != "optimal":
        return True
    rival = table.sums(fractions(best.pairs.flow))
    excess = table.sign * (table.worth(sums) - table.worth(rival))
    excess -= table.forgiven(sums) if epsilon else 0
    return excess > epsilon * (table.weight(sums) + table.weight(rival))
