"""What treeflow adds to the paper."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from random import Random
from typing import Any

import numpy as np

from treeflow import Bound, Instance, InvalidInstance, check, feasible, irreducible, relax, solve
from treeflow.formats.json_solution import format_solution
from treeflow_spec.claims.registry import ClaimFails, checks, require, samples, tiny
from treeflow_spec.instances.brute_force import brute_force, feasible_flows, tiny_instances
from treeflow_spec.instances.draft import Draft, as_value


@checks("ROOT")
def the_root_is_like_a_node_under_a_free_root(rng: Random) -> None:
    for instance in samples(rng, 200, "mixed", "zero-bounds"):
        draft, top = Draft.of(instance), Draft.blank([-1], instance.q)
        parent = [instance.n if above < 0 else above for above in draft.parent]
        below = replace(
            draft,
            parent=[*parent, -1],
            lower=draft.lower + top.lower,
            upper=draft.upper + top.upper,
            cost=draft.cost + top.cost,
            nodes=[],
        )
        one, other = solve(instance), solve(below.instance(), "paper")
        require(
            (one.status, one.objective) == (other.status, other.objective), "they differ", instance
        )


@checks("INVALID")
def crossed_bounds_are_a_result_and_malformed_data_an_error(_: Random) -> None:
    require(solve(Instance([-1], lower=2, upper=1)).status == "infeasible", "crossed bounds")
    malformed: list[dict[str, Any]] = [
        {"lower": -1},
        {"upper": -1},
        {"cost": math.nan},
        {"cost": math.inf},
        {"lower": math.inf},
        {"parent": [-1, 2, 1]},
        {"parent": [-1, -1]},
    ]
    for fields in malformed:
        try:
            Instance(**{"parent": [-1, 0]} | fields)
        except InvalidInstance:
            continue
        raise ClaimFails(f"{fields} is accepted")


@checks("UNBOUNDED")
def rays_agree_with_brute_force(_: Random) -> None:
    for instance in list(tiny_instances())[:600]:
        solution = solve(instance, "paper")
        require(
            solution.status == brute_force(instance)[0] and check(instance, solution),
            "wrong status",
            instance,
        )


@checks("EXACT")
def scaling_by_any_magnitude_scales_the_optimum(rng: Random) -> None:
    for instance in tiny(rng, 100, q=2):
        flows, costs = (
            rng.choice((10**300 + 1, 2**64 - 1, Fraction(3, 10**200))) for _ in range(2)
        )
        scaled = Draft.of(instance).scaled(flows, costs).instance()
        solution, (status, optimum) = solve(scaled), brute_force(instance)
        same = optimum is None or as_value(solution.objective) == optimum * flows * costs
        require(solution.exact and solution.status == status and same, "it does not", scaled)


@checks("TOLERANCE")
def thirds_behave_as_thirds(rng: Random) -> None:
    for instance in tiny(rng, 200, q=2):
        thirds = instance.replace(
            **{
                field: getattr(instance, field) / 3
                for field in ("lower", "upper", "total_lower", "total_upper", "cost")
            }
        )
        solution, (status, optimum) = solve(thirds), brute_force(instance)
        near = optimum is None or math.isclose(
            solution.objective or 0, optimum / 9, rel_tol=1e-9, abs_tol=1e-9
        )
        holds = check(thirds, solution) and solution.exact == thirds.exact
        require(holds and solution.status == status and near, "they do not", thirds)


@checks("VERDICT")
def only_an_optimum_passes_whatever_the_offset_and_the_unused_costs(rng: Random) -> None:
    """Each feasible flow is offered with the prices of the optimum."""
    worse = 0
    for instance in tiny(rng, 60, q=2):
        flows = feasible_flows(instance)
        unused = ~flows.any(axis=0)
        long = instance.replace(cost=np.where(unused, 1e15, instance.cost / 3), offset=10**12)
        if (best := solve(long)).status != "optimal":
            continue
        values = (flows * instance.cost).sum(axis=(1, 2)) * (1 if instance.sense == "min" else -1)
        for flow, is_best in islice(zip(flows, values == values.min(), strict=True), 12):
            offered = replace(best, flow=flow, objective=(flow * long.cost).sum() + 10**12)
            require(bool(check(long, offered)) == is_best, "the verdict is wrong", long)
            worse += not is_best
    require(worse > 20, f"only {worse} flows were not optimal")


@checks("SHARES")
def equal_shares_meet_their_total(rng: Random) -> None:
    for total in (1, round(rng.uniform(1, 1000), 2)):
        for count in range(2, 260):
            bounds = [total] + [total / count] * count
            instance = Instance([-1] + [0] * count, bounds, bounds)
            require(solve(instance).status == "optimal", "they conflict", instance)


@checks("DETERMINISM")
def solving_again_gives_the_same_text(rng: Random) -> None:
    instances = list(samples(rng, 60, "ties", "middling", "many-products"))
    first = [format_solution(instance, solve(instance)) for instance in instances]
    for instance, text in reversed(list(zip(instances, first, strict=True))):
        require(
            format_solution(instance, solve(instance.replace())) == text, "it differs", instance
        )


@checks("SHADOW-PRICE")
def one_more_unit_gains_at_most_the_price(rng: Random) -> None:
    for instance in tiny(rng, 100, q=2):
        solution = solve(instance)
        if solution.price is None or solution.total_price is None:
            continue
        prices = np.column_stack((solution.price, solution.total_price))
        for node, column in np.argwhere(prices).tolist():
            draft, price = Draft.of(instance), prices[node, column]
            (draft.lower if price > 0 else draft.upper)[node][column] += 1
            optimum = brute_force(draft.instance())[1]
            require(
                optimum is None or optimum >= solution.objective + price, "it gains more", instance
            )


def with_only(instance: Instance, bounds: Iterable[Bound]) -> Instance:
    given, kept = Draft.of(instance), Draft.blank(instance.parent.tolist(), instance.q)
    for bound in bounds:
        node, column = bound.cell
        getattr(kept, bound.side)[node][column] = getattr(given, bound.side)[node][column]
    return kept.instance()


@checks("IRREDUCIBLE")
def no_bound_of_a_conflict_is_spare(rng: Random) -> None:
    for instance in samples(rng, 150, "knife-edge", "mixed"):
        squeezed = Draft.of(instance)
        squeezed.lower = [[x * rng.choice((1, 1, 2)) for x in row] for row in squeezed.lower]
        for each in (instance, squeezed.instance()):
            if each.exact and (solution := solve(each, rng.choice(("fast", "paper")))).conflict:
                reduced = irreducible(each, solution)
                require(check(each, reduced), "it is no conflict", each)
                for spare in reduced.conflict or ():
                    rest = with_only(each, set(reduced.conflict or ()) - {spare})
                    require(feasible(rest).status == "feasible", f"{spare} is spare", each)


@checks("RELAX")
def no_flow_violates_less_or_plans_better(rng: Random) -> None:
    for instance in (*tiny(rng, 100, q=1), *tiny(rng, 60, q=2)):
        if instance.n * instance.q > 6:
            continue
        free = Draft.blank(instance.parent.tolist(), instance.q)
        free.upper = [[*[7] * instance.q, None] for _ in free.upper]
        for node in set(free.parent) - {-1}:
            free.upper[node] = [None] * (instance.q + 1)
        flows = feasible_flows(free.instance())
        totals = flows.sum(axis=2)
        outside = np.maximum(instance.lower - flows, 0) + np.maximum(flows - instance.upper, 0)
        under, over = instance.total_lower - totals, totals - instance.total_upper
        violation = outside.sum(axis=(1, 2)) + (under.clip(0) + over.clip(0)).sum(axis=1)
        best = (flows * instance.cost).sum(axis=(1, 2))[violation == violation.min()].min()
        result = relax(instance)
        require(result.violation == violation.min(), "the violation is not the least", instance)
        require(result.solution.objective == best, "the plan is not the best", instance)
        require(check(result.instance, result.solution), "the plan's proof fails", instance)
