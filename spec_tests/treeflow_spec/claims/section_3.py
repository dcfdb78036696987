"""Section 3 and Remark 2, against brute force."""

from random import Random

import numpy as np

from treeflow import Instance, Solution, check
from treeflow.reductions.whole import Whole
from treeflow_reference import fold, one_product, reduced_bounds
from treeflow_reference.folding import fold_is_consistent
from treeflow_spec.claims.registry import checks, require, tiny
from treeflow_spec.instances.brute_force import brute_force, feasible_flows
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.frozen import frozen_case


def _system(instance: Instance) -> one_product.System:
    return one_product.transform(Whole(instance))


def _transformed(instance: Instance) -> Instance:
    system = _system(instance)
    return Instance(system.parent, system.lower, system.upper, cost=system.cost)


@checks("EQ-3.3")
def merged_bounds_keep_the_flows(rng: Random) -> None:
    for instance in tiny(rng, 200, q=1):
        before, after = feasible_flows(instance, 3), feasible_flows(_transformed(instance), 3)
        require(np.array_equal(before, after), "the feasible flows differ", instance)


@checks("EQ-3.4")
def merged_bounds_keep_the_optimum(rng: Random) -> None:
    for instance in tiny(rng, 200, q=1):
        require(
            brute_force(instance) == brute_force(_transformed(instance)),
            "the optima differ",
            instance,
        )


@checks("EQ-3.5")
def reduced_bounds_are_a_subtrees_range(rng: Random) -> None:
    for instance in tiny(rng, 150, q=1):
        draft, (lower, upper) = Draft.of(instance), reduced_bounds(instance)
        for top in range(instance.n):
            kept = [node for node in range(instance.n) if top in draft.path(node)]
            flows = feasible_flows(draft.with_nodes(kept).instance())[:, kept.index(top), 0]
            whole_range = list(range(int(lower[top]), int(upper[top]) + 1))
            require(
                not flows.size or sorted(set(flows)) == whole_range, f"not at node {top}", instance
            )


@checks("THM-BOUNDS")
def consistent_exactly_when_reduced_bounds_are(rng: Random) -> None:
    for instance in tiny(rng, 400, q=1):
        has_flow = len(feasible_flows(instance)) > 0
        require(
            one_product.is_consistent(_system(instance)) == has_flow, "the test is wrong", instance
        )


@checks("COR-1")
def splitting_gives_a_feasible_flow(rng: Random) -> None:
    for instance in tiny(rng, 300, q=1):
        if one_product.is_consistent(system := _system(instance)):
            flow = np.array(one_product.feasible_flow(system))[:, None]
            require(
                check(instance, Solution("feasible", flow=flow)),
                "the flow is not feasible",
                instance,
            )


@checks("COR-2")
def the_greedy_is_optimal(rng: Random) -> None:
    for instance in tiny(rng, 400, q=1):
        if one_product.is_consistent(system := _system(instance)):
            flow = np.array(one_product.chain_greedy(system))[:, None]
            claim = Solution("feasible", brute_force(instance)[1], flow)
            require(
                check(instance, claim), "the flow is not feasible at the optimal cost", instance
            )


@checks("REM-2")
def the_fold_is_necessary(rng: Random) -> None:
    for instance in tiny(rng, 200, q=2):
        folded = fold(instance)
        for flow in feasible_flows(instance)[::7]:
            totals = Solution("feasible", flow=flow.sum(axis=1, keepdims=True))
            require(check(folded, totals), "a feasible flow's totals break the fold", instance)


@checks("REM-2")
def the_fold_is_not_sufficient(_: Random) -> None:
    instance = frozen_case("fold_is_not_sufficient")
    require(
        fold_is_consistent(instance) and not len(feasible_flows(instance)), "no witness", instance
    )
