"""Penalties, steps and the choices among plans, each against an independent method.

The models here have a variable for each chain, and a row of `sums` for each pair and total.
"""

import math
import warnings
from collections.abc import Iterator
from fractions import Fraction
from random import Random
from typing import Any

import numpy as np

from treeflow import Instance, InvalidInput, Solution, check, fair, nearest, optimal_plans, solve
from treeflow.numbers.stored import Array
from treeflow.problem.instance import linear_part
from treeflow.problem.tree import depths
from treeflow_spec.claims.registry import checks, require, samples, tiny
from treeflow_spec.instances.brute_force import feasible_flows
from treeflow_spec.instances.draft import Draft, as_value
from treeflow_spec.instances.penalised import KINDS, penalised, penalised_instance

_CLOSE = 1e-6  # as near as the general solvers come
_ORDINARY = 1e4  # past this Clarabel goes wrong on squares, and only the proof can judge
_SLACK = 1e-10  # that keeps an optimum of theirs feasible


class _ByChains:
    def __init__(self, instance: Instance) -> None:
        draft = Draft.of(instance)
        self.chains = [(leaf, k) for leaf in draft.leaves() for k in range(draft.q)]
        flows = np.array([draft.summed_up({chain: 1}) for chain in self.chains], float)
        self.sums = flows.transpose(1, 2, 0)  # by node, by product (-1 is the total), by chain
        self.lower, upper = np.array(draft.lower, float), np.array(draft.upper, float)
        self.upper, sign = np.where(np.isnan(upper), np.inf, upper), (-1) ** (draft.sense == "max")
        self.cost = sign * np.einsum("ik,ikc->c", np.array(draft.cost, float), self.sums[:, :-1])
        is_limited = self.upper < np.inf
        self.rows = [*-self.sums.reshape(-1, len(self.chains)), *self.sums[is_limited]]
        self.limits = [*-self.lower.ravel(), *self.upper[is_limited]]

    def require_at_most(self, row: Array, limit: float) -> None:
        self.rows.append(row)
        self.limits.append(limit + _SLACK * (1 + abs(limit)))

    def least(self, cost: Array, rows: Any = (), limits: Any = ()) -> float:
        """Entries of `cost` and `rows` beyond the chains are for further variables."""
        from scipy.optimize import linprog

        padded = np.pad(self.rows, ((0, 0), (0, len(cost) - len(self.chains))))
        options: Any = {"presolve": False, "primal_feasibility_tolerance": 1e-10}
        result: Any = linprog(
            cost, np.vstack([padded, *rows]), [*self.limits, *limits], options=options
        )
        return float(result.fun) if result.status == 0 else -math.inf

    def plan(self, solution: Solution) -> Array:
        assert solution.flow is not None
        return np.array([solution.flow[chain] for chain in self.chains], float)


def _close(one: Any, other: Any) -> bool:
    return bool(np.allclose(np.asarray(one, float), np.asarray(other, float), _CLOSE, 10 * _CLOSE))


@checks("PENALTY")
def penalties_agree_with_cvxpy(rng: Random) -> None:
    import cvxpy as cp

    compared = 0
    for _ in range(60):
        instance = penalised_instance(rng.choice(KINDS[:2]), str(rng.random()), hard=False)
        model, solution, draft = _ByChains(instance), solve(instance), Draft.of(instance)
        x, terms = cp.Variable(len(model.chains)), np.array(draft.penalties, float)
        gap = np.array([model.sums[node, k] for node, k, *_ in draft.penalties]) @ x - terms[:, 2]
        cost = model.cost @ x + terms[:, 3] @ cp.neg(gap) + terms[:, 4] @ cp.pos(gap)
        cost += terms[:, 5] @ cp.square(gap) if terms[:, 5].any() else 0
        problem = cp.Problem(cp.Minimize(cost), [np.array(model.rows) @ x <= model.limits])
        require(check(instance, solution), "the proof fails", instance)
        sizes = abs(np.concatenate((model.limits, model.cost, terms[:, 2:].ravel())))
        if solution.status == "optimal" and sizes.max() <= _ORDINARY:
            compared += 1
            with warnings.catch_warnings(action="ignore"):
                least = problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
            own = float(as_value(solution.objective) - draft.offset) * (-1) ** (
                draft.sense == "max"
            )
            require(_close(own, least), f"CVXPY finds {least}, not {own}", instance)
    require(compared >= 20, "too few instances were compared")


@checks("PENALTY-STATUS")
def penalties_change_no_conflict_and_open_no_ray(rng: Random) -> None:
    bounded = 0
    for _ in range(200):
        instance = penalised_instance(rng.choice(KINDS), str(rng.random()))
        own, plain = (
            solve(instance),
            solve(linear_part(instance), exact=bool(instance.step) or None),
        )
        require(check(instance, own), "the proof fails", instance)
        bounded += (is_bounded := (plain.status, own.status) == ("unbounded", "optimal"))
        require(is_bounded or own.status == plain.status, "the status changes", instance)
    require(bounded, "no penalty bounded an instance")


def _values(draft: Draft, flows: Array) -> list[Any]:
    """Of flows that are counted in the draft's steps, as a minimum."""
    sign, step, values = (-1) ** (draft.sense == "max"), draft.step or 1, []
    for flow in flows.tolist():
        value = sign * step * (np.array(draft.cost, object) * flow).sum()
        for node, k, at, below, above, square in draft.penalties:
            gap = step * (sum(flow[node]) if k < 0 else flow[node][k]) - at
            value += below * max(-gap, 0) + above * max(gap, 0) + square * gap**2
        values.append(value)
    return values


def _in_steps(rng: Random, count: int) -> Iterator[tuple[Draft, Array, list[Any]]]:
    """Feasible drafts, each with all its flows in steps, and their values."""
    for whole in (x for _ in range(count) for x in tiny(rng, 1, rng.randint(1, 2), missing=0.2)):
        step = rng.choice((1, 3, 7, Fraction(1, 2), Fraction(3, 10)))
        draft = Draft.of(whole).scaled(flows=step)
        draft.penalties = penalised(rng, draft, "squares").penalties if rng.random() < 0.8 else []
        draft.penalties = [
            (node, k, at + Fraction(rng.randint(0, 3), 4), below, above, square * rng.randint(0, 1))
            for node, k, at, below, above, square in draft.penalties
        ]
        draft = draft.mirrored() if rng.random() < 0.3 else draft
        draft.step = step
        if 0 < len(flows := feasible_flows(whole)) < 500:
            yield draft, flows, _values(draft, flows)


@checks("PENALTY-STEP")
def steps_agree_with_brute_force(rng: Random) -> None:
    for draft, _, values in _in_steps(rng, 150):
        solution = solve(instance := draft.instance(), rng.choice(("fast", "fast", "reference")))
        require(solution.exact and check(instance, solution), "it is not proved exactly", instance)
        best = (-1) ** (draft.sense == "max") * min(values) + draft.offset
        require(as_value(solution.objective) == best, f"the optimum is {best}", instance)


@checks("OPTIMAL-PLANS")
def the_optimal_plans_are_all_there_and_no_other(rng: Random) -> None:
    for draft, flows, values in _in_steps(rng, 150):
        instance = draft.instance()
        plans = Draft.of(optimal_plans(instance, solve(instance)))
        amounts = np.concatenate((flows, flows.sum(axis=2, keepdims=True)), axis=2) * draft.step
        upper = np.array([[math.inf if x is None else x for x in row] for row in plans.upper])
        is_kept = ((amounts >= np.array(plans.lower)) & (amounts <= upper)).all(axis=(1, 2))
        require(is_kept.tolist() == [x == min(values) for x in values], "they differ", instance)


def _tied(rng: Random, count: int) -> Iterator[tuple[Instance, _ByChains, float]]:
    """Instances with many optima, and their least cost."""
    for instance in samples(rng, count, "ties", "ties", "mixed", "missing-bounds"):
        draft = Draft.of(instance).scaled(flows=rng.choice((1, 1, Fraction(1, 10), Fraction(1, 3))))
        draft.cost = [[rng.choice((0, 0, 0, 0, 1, -1, 2)) for _ in row] for row in draft.cost]
        if draft.n * draft.q <= 40 and solve(instance := draft.instance()).status == "optimal":
            yield instance, (model := _ByChains(instance)), model.least(model.cost)


@checks("NEAREST")
def nearest_agrees_with_an_lp(rng: Random) -> None:
    for instance, model, optimum in _tied(rng, 80):
        flow = np.array(
            [[rng.randint(0, 12) / 2 for _ in range(instance.q)] for _ in instance.parent]
        )
        earlier = Solution("feasible", flow=flow)
        found, before, unit = (
            nearest(instance, earlier),
            model.plan(earlier),
            np.eye(len(model.chains)),
        )
        require(found.status == "optimal" and check(instance, found), "it is no optimum", instance)
        model.require_at_most(model.cost, optimum)
        rows = np.block([[unit, -unit], [-unit, -unit]])
        least = model.least(np.repeat([0, 1], len(unit)), rows, [*before, *-before])
        require(_close(abs(model.plan(found) - before).sum(), least), f"{least} would do", instance)


def _filled(model: _ByChains, rows: Array, weights: Array) -> Array | None:
    """Progressive filling, with an LP for each level and each share. None if one has no end."""
    shares = np.full(len(rows), np.nan)
    while (rising := np.flatnonzero(np.isnan(shares))).size:
        at_level = np.column_stack((-rows, weights))[rising]
        level = -model.least(np.append(0 * model.cost, -1), at_level, 0 * weights[rising])
        if level == math.inf:
            return None
        for claim in rising:
            model.require_at_most(-rows[claim], -level * weights[claim])
        spare = np.array([-model.least(-rows[x]) - level * weights[x] for x in rising])
        stopped = rising[spare <= max(spare.min(), 10 * _CLOSE)]
        shares[stopped] = level * weights[stopped]
    return shares


@checks("FAIR")
def fair_agrees_with_progressive_filling(rng: Random) -> None:
    for instance, model, optimum in _tied(rng, 40):
        among, first = rng.choice(("leaves", "products", "levels")), rng.random() < 0.4
        count, depth = instance.q if among == "products" else instance.n, depths(instance.parent)
        weights = np.array([rng.choice((1, 1, 2, 3, 0.5)) for _ in range(count)])
        rows = model.sums[depth.argmin(), :-1] if among == "products" else model.sums[:, -1]
        groups: Any = {
            "leaves": [Draft.of(instance).leaves()],
            "products": [range(count)],
            "levels": [np.flatnonzero(depth == at) for at in range(depth.max() + 1)],
        }[among]
        if not first:
            model.require_at_most(model.cost, optimum)
        expected = [_filled(model, rows[list(group)], weights[list(group)]) for group in groups]
        try:
            found = fair(instance, among, weights, first)
        except InvalidInput:
            require(
                any(x is None for x in expected), "it is refused, though it has an end", instance
            )
            continue
        require(found.status == ("feasible" if first else "optimal"), "wrong status", instance)
        require(check(instance, found), "the proof fails", instance)
        plan = model.plan(found)
        for group, shares in zip(groups, expected, strict=True):
            is_fair = shares is not None and _close(rows[list(group)] @ plan, shares)
            require(is_fair, f"among {among}, with {weights}, the shares are {shares}", instance)
        least = model.least(model.cost)
        require(
            np.isclose(model.cost @ plan, least, 1e-5, 1e-4), f"the shares allow {least}", instance
        )
