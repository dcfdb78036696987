"""Claims that are false, or only just true, each with the best proof that can be found for it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

from treeflow import Bound, Ray, Solution, check, feasible, solve
from treeflow.problem.penalties import WEIGHTS
from treeflow.problem.solution import amended
from treeflow_fuzz.forging import duals
from treeflow_fuzz.forging.targets import target, with_penalties
from treeflow_fuzz.forging.theorem import EPSILON, Paths, falsehood, fractions

# How far a forgery goes, in tolerances: within the edge, past it, and far past it.
_STRETCHES = tuple(map(Fraction, ("0.5", "0.999", "1.001", "1.1", "3", "100", "100000")))


def claims(seed: str, penalised: bool = False) -> tuple[Paths, Solution, list[Solution]]:
    """An instance, the honest answer, and forgeries of one kind."""
    instance = target(rng := Random(f"forging/{seed}"))
    table = Paths(with_penalties(rng, instance) if penalised else instance)
    forger = _Forger(table, rng, solve(table.instance))
    kinds = [forger.false_conflicts, forger.false_rays]
    if forger.honest.has_flow and penalised:
        kinds += [forger.other_penalties] * 5 + [forger.worse_plans, forger.slips]
    elif forger.honest.has_flow:
        kinds += [forger.worse_plans] * 4 + [forger.leaks, forger.broken_bounds, forger.slips]
    return table, forger.honest, list(rng.choice(kinds)() if table.paths else ())


def misjudged(
    table: Paths, honest: Solution, forgeries: list[Solution]
) -> tuple[Solution, str] | None:
    """A solution on which the checker errs, and how; None if there is none."""
    if not (verdict := check(table.instance, honest)):
        return honest, f"an honest answer is rejected: {verdict}"
    for solution in (honest, *forgeries):
        if check(table.instance, solution) and (cause := falsehood(table, solution)):
            return solution, f"the status {solution.status} is accepted, but {cause}"
    return None


@dataclass
class _Forger:
    table: Paths
    rng: Random
    honest: Solution

    def worse_plans(self) -> Iterator[Solution]:
        """Plans on the way from the optimum to the optimum of other costs."""
        table, rng = self.table, self.rng
        other = solve(table.changed(cost=[rng.randint(-1, 3) for _ in table.cost]))
        if not other.has_flow:
            return
        best, rival = self._sums(self.honest), self._sums(other)
        plans, loss = [rival], table.sign * (table.worth(rival) - table.worth(best))
        if loss > 0 and table.weight(best):
            edge = 2 * EPSILON * table.weight(best) / loss
            step = Fraction(f"{min(float(edge * rng.choice(_STRETCHES)), 1):.6g}")
            plans.append([x + step * (y - x) for x, y in zip(best, rival, strict=True)])
        sums = rng.choice(plans)
        found = (
            duals.closest_prices(table, sums, rng.random() < 0.6) if rng.random() < 0.8 else None
        )
        prices = [table.sign * x for x in found] if found else self._prices(self.honest)
        yield self._optimum(sums, prices)
        if idle := duals.idle_prices(table, sums, rng):
            for size in (max(map(abs, table.cost)), 10 ** rng.randint(3, 40)):
                blur = (table.sign * size * x for x in idle)
                yield self._optimum(sums, [x + y for x, y in zip(prices, blur, strict=True)])

    def other_penalties(self) -> Iterator[Solution]:
        """The optimum for penalties that are a little or very different, or for no step. It comes
        with its own proof, and with that of the true optimum."""
        instance, rng = self.table.instance, self.rng
        given = instance.penalties
        assert given
        field = rng.choice(("at", *WEIGHTS))
        factors = 1, 0, 2, *(1 + way * EPSILON * rng.choice(_STRETCHES) for way in (1, -1, 10**3))
        values = [x * rng.choice(factors) for x in fractions(getattr(given, field))]
        step = None if rng.random() < 0.3 else instance.step
        other = solve(instance.replace(penalties=given.replace(**{field: values}), step=step))
        if other.has_flow:
            sums = self._sums(other)
            yield self._optimum(sums, self._prices(self.honest))
            yield amended(self._optimum(sums, self._prices(other)), slopes=other.slopes)
            yield self._optimum(
                sums, self._prices(other), -self.table.sign * self.table.penalty(sums)
            )

    def leaks(self) -> Iterator[Solution]:
        """Each pair passes on a little more or less than it gets, and the top looks right."""
        sums, paths = self._sums(self.honest), self.table.paths.values()
        depth = {arc: steps for path in paths for steps, arc in enumerate(self._pairs_on(path))}
        for leak in (EPSILON * self.rng.choice(_STRETCHES[:4]) * way for way in (1, -1)):
            flow = [x * (1 + leak * depth.get(arc, 0)) for arc, x in enumerate(sums)]
            yield self._solution("feasible", flow)

    def broken_bounds(self) -> Iterator[Solution]:
        """The optimum within looser bounds, with its own prices."""
        table, stretch = self.table, EPSILON * self.rng.choice(_STRETCHES)
        lower = [x * (1 - stretch * self.rng.randint(0, 1)) for x in table.lower]
        upper = [x * (1 + stretch) if self.rng.randint(0, 1) else x for x in table.upper]
        loose = solve(table.changed(lower=lower, upper=upper), exact=True)
        if loose.has_flow:
            yield self._solution("feasible", self._sums(loose))
            yield self._optimum(self._sums(loose), self._prices(loose))

    def slips(self) -> Iterator[Solution]:
        """The honest answer with one number changed, by a share of itself or of the largest."""
        table, rng, sums = self.table, self.rng, self._sums(self.honest)
        prices, share = self._prices(self.honest), EPSILON * rng.choice(_STRETCHES)
        for size in (table.weight(sums), Fraction(table.instance.offset)):
            yield self._optimum(sums, prices, size * share * rng.choice((1, -1)))
        for values in (sums, prices):
            arc, kept = rng.randrange(len(values)), values[:]
            values[arc] += rng.choice((values[arc], max(values), 1)) * share * rng.choice((1, -1))
            yield self._optimum(sums, prices)
            values[:] = kept

    def false_conflicts(self) -> Iterator[Solution]:
        """The tightest set of bounds: as it is, with one bound less, and with one twice."""
        count = len(self.table.places)
        if cited := duals.closest_conflict(self.table, self.rng):
            bounds = [
                Bound(*self.table.places[at % count], "lower" if at < count else "upper")
                for at in cited
            ]
            for conflict in (bounds, bounds[:-1], bounds[:1] + bounds):
                yield Solution("infeasible", conflict=conflict, exact=self.rng.random() < 0.2)

    def false_rays(self) -> Iterator[Solution]:
        """The chains with the fewest upper bounds and the best costs, from any flow at hand."""
        table, some = self.table, feasible(self.table.instance)
        sums = self._sums(some) if some.has_flow else table.sums(table.lower)

        def promise(chain: int) -> tuple[int, Fraction]:
            path = table.paths[chain]
            stops = sum(table.upper[arc] != math.inf for arc in path)
            return stops, table.sign * sum(table.cost[arc] for arc in path)

        for chain in sorted(table.paths, key=promise)[:3]:
            yield self._solution("unbounded", sums, ray=Ray(*table.places[chain]))

    def _pairs_on(self, path: list[int]) -> list[int]:
        """From the top down."""
        return [arc for arc in reversed(path) if arc < self.table.pairs]

    def _sums(self, solution: Solution) -> list[Fraction]:
        return self.table.sums(fractions(solution.pairs.flow))

    def _prices(self, solution: Solution) -> list[Fraction]:
        if solution.total_price is None:
            return [Fraction(0)] * len(self.table.places)
        return fractions(solution.pairs.price) + fractions(solution.total_price)

    def _optimum(self, sums: list[Fraction], prices: list[Fraction], miss: Any = 0) -> Solution:
        objective = self.table.worth(sums) + Fraction(self.table.instance.offset) + miss
        pairs = self.table.pairs
        proof = {"objective": objective, "price": prices[:pairs], "total_price": prices[pairs:]}
        return self._solution("optimal", sums, slopes=self.honest.slopes, **proof)

    def _solution(self, status: Any, sums: list[Fraction], **fields: Any) -> Solution:
        """With all its digits, or in doubles, for which the checker has another arithmetic."""
        fields["flow"] = sums[: self.table.pairs]
        if not self.table.instance.exact and self.rng.random() < 0.6:
            fields |= {key: list(map(float, x)) for key, x in fields.items() if isinstance(x, list)}
        return Solution.from_pairs(self.table.instance, status, **fields)
