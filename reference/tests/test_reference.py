import math
from collections import Counter
from decimal import Decimal

import pytest

import treeflow
from treeflow import Instance, check, solve
from treeflow_reference import fold, network, reduced_bounds
from treeflow_spec import Support
from treeflow_spec.instances.frozen import frozen_cases
from treeflow_spec.instances.generators import generate

LP_RANGE = Support(max_digits=9)


@pytest.mark.parametrize("solver", ["fast", "paper", "reference", "cvxpy"])
def test_frozen_cases(solver):
    for name, instance, status, objective in frozen_cases():
        solution = solve(instance, solver)
        if solution.status == "undecided":
            assert solver in ("reference", "cvxpy") and not LP_RANGE.covers(instance), name
            assert solution.message and not solution.exact
        else:
            assert (solution.status, solution.objective) == (status, objective), name
            assert check(instance, solution), name


@pytest.mark.parametrize("family", ["mixed", "missing-bounds", "decimals", "ties"])
def test_the_four_solvers_agree(family):
    statuses = Counter()
    for seed in range(500):
        instance = generate(family, f"agree/{seed}").instance()
        expected = solve(instance)
        statuses[expected.status] += 1
        for solver in ("paper", "reference", "cvxpy"):
            solution = solve(instance, solver)
            if solution.status != "undecided" or LP_RANGE.covers(instance):
                assert (solution.status, solution.objective) == (
                    expected.status,
                    expected.objective,
                ), (solver, seed)
                assert check(instance, solution), (solver, seed)
    assert statuses["optimal"] > 100 and len(statuses) > 1


def test_the_network_is_the_papers_arc_for_arc(paper):
    built = network(paper)
    assert built.size == 5 + 10 + 1
    assert Counter(arc.family for arc in built.arcs) == {
        "A": 4,
        "A_q": 8,
        "A_Tq": 6,
        "A_sq": 2,
        "vs": 1,
    }
    s, i, v = 0, 1, 15
    assert built.arcs[built.total_arc[i]] == ("A", s, i, 8, 17, 0)
    assert built.arcs[built.alpha[i][0]] == ("A_q", 7, 5, 3, 7, -2)
    assert built.arcs[built.alpha[s][1]] == ("A_sq", 6, v, 7, 18, 0)
    assert built.arcs[built.total_arc[s]] == ("vs", v, s, 0, math.inf, 0)


def test_the_public_functions_keep_the_instances_own_numbers():
    instance = Instance(
        [-1, 0, 0],
        [[0, 0], [0.1, 0.2], [0, 1]],
        [[None, 1], [2, 0.5], [None, 3]],
        cost=0.5,
        sense="max",
    )
    folded = fold(instance)
    assert (folded.cost.ravel().tolist(), folded.sense) == ([1, 1, 1], "max")
    assert [side.tolist() for side in reduced_bounds(folded)] == [
        [1.3, 0.3, 1],
        [math.inf, 2.5, math.inf],
    ]
    assert network(instance).arcs[5][3:] == (Decimal("0.1"), 2, Decimal("-0.5"))
    with pytest.raises(treeflow.InvalidInput, match="fold"):
        reduced_bounds(instance)


@pytest.mark.parametrize("solver", ["reference", "cvxpy"])
def test_large_costs_that_cancel_along_a_chain(solver):
    cost = [99998388, -8816283, -9057825, -82124280]
    instance = Instance([-1, 0, 1, 2], total_lower=[203703698, 0, 0, 0], cost=cost)
    solution = solve(instance, solver)
    assert solution.objective == 0 and check(instance, solution)


def test_a_deep_tree_needs_no_recursion():
    assert solve(Instance(range(-1, 4999), lower=1, cost=1), "paper").objective == 5000


@pytest.mark.parametrize("solver", ["paper", "reference", "cvxpy"])
def test_time_limit(solver, paper):
    assert solve(paper, solver, time_limit=0).status == "time_limit"
