"""What an accepted answer must satisfy, by the letter of the specification and in fractions."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from treeflow import Instance, Solution, solve

EPSILON = Fraction(1, 10**9)
_OWN_ROUNDING = Fraction(1, 10**14)  # of the number given as the objective


def fractions(values: Any) -> list[Any]:
    """Each number's spelling. No limit stays `inf`."""
    return [x if x == math.inf else Fraction(str(x)) for x in np.ravel(values).tolist()]


class Paths:
    """An instance's pairs and then its totals, and for each chain those that it passes."""

    def __init__(self, instance: Instance) -> None:
        self.instance, pairs, parent = instance, instance.pairs, instance.parent.tolist()
        listed = list(zip(pairs.node.tolist(), pairs.product.tolist(), strict=True))
        self.pairs, self.places = len(listed), listed + [(x, None) for x in range(instance.n)]
        self.sign = 1 if instance.sense == "min" else -1
        self.lower = fractions(pairs.lower) + fractions(instance.total_lower)
        self.upper = fractions(pairs.upper) + fractions(instance.total_upper)
        self.cost = fractions(pairs.cost) + [Fraction(0)] * instance.n
        arc_at, inner = {place: arc for arc, place in enumerate(self.places)}, set(parent)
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

    def worth(self, sums: Iterable[Fraction]) -> Fraction:
        return Fraction(
            sum(cost * flow for cost, flow in zip(self.cost, sums, strict=True) if cost)
        )

    def weight(self, sums: Iterable[Fraction]) -> Fraction:
        return Fraction(
            sum(abs(cost * flow) for cost, flow in zip(self.cost, sums, strict=True) if cost)
        )

    def changed(self, **columns: Sequence[Any]) -> Instance:
        """With other lower bounds, upper bounds or costs, which go by arc."""
        instance, fields = self.instance, dict[str, Any]()
        shape = (self.pairs,) if instance.sparse else (instance.n, instance.q)
        for name, values in columns.items():
            fields[name] = np.array(values[: self.pairs], object).reshape(shape)
            if name != "cost":
                fields[f"total_{name}"] = values[self.pairs :]
        return instance.replace(**fields)


def falsehood(table: Paths, solution: Solution) -> str | None:
    """Why the solution's claim is false, whatever its proof; None if it is true."""
    instance = table.instance
    epsilon = Fraction(0) if instance.exact or solution.exact else EPSILON
    if solution.status == "infeasible":
        return None if solve(instance, exact=True).conflict else "a plan meets every bound"
    given = fractions(solution.pairs.flow)
    sums = table.sums(given)
    for flow, lower, upper in zip(sums, table.lower, table.upper, strict=True):
        if flow < lower * (1 - epsilon) or (upper != math.inf and flow > upper * (1 + epsilon)):
            return "the plan breaks a bound"
    if any(abs(own - flow) > epsilon * flow for own, flow in zip(given, sums, strict=False)):
        return "a flow is not the sum of the leaves' under it"
    if solution.status == "unbounded":
        return None if _has_ray(table) else "the objective is bounded"
    if solution.objective is not None:
        (claimed,) = fractions(solution.objective)
        slack = epsilon and epsilon * table.weight(sums) + _OWN_ROUNDING * abs(claimed)
        if abs(claimed - Fraction(instance.offset) - table.worth(sums)) > slack:
            return "the objective is not that of the plan"
    if solution.status == "optimal" and _is_beaten(table, sums, epsilon):
        return "another plan is better"
    return None


def _has_ray(table: Paths) -> bool:
    return any(
        all(table.upper[arc] == math.inf for arc in path)
        and table.sign * sum(table.cost[arc] for arc in path) < 0
        for path in table.paths.values()
    )


def _is_beaten(table: Paths, sums: list[Fraction], epsilon: Fraction) -> bool:
    """The strongest rival is the optimum once each cost is made worse by ε of its size. The bounds
    are widened to hold the plan, or there might be no rival at all."""
    best = solve(
        table.changed(
            lower=list(map(min, table.lower, sums)),
            upper=list(map(max, table.upper, sums)),
            cost=[cost + table.sign * epsilon * abs(cost) for cost in table.cost],
        ),
        exact=True,
    )
    if best.status != "optimal":
        return True
    rival = table.sums(fractions(best.pairs.flow))
    excess = table.sign * (table.worth(sums) - table.worth(rival))
    return excess > epsilon * (table.weight(sums) + table.weight(rival))
