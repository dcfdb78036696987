"""Each method for penalties answers alone on the instances that it is for."""

import numpy as np
import pytest

from treeflow import Instance, Penalties, check, solve
from treeflow.convex import answers
from treeflow.problem.forest import Forest, leaf_mask
from treeflow_fast.compiling import engine
from treeflow_fast.convex import curves, interior, method, newton
from treeflow_spec.instances import convex
from treeflow_spec.instances.penalised import KINDS, penalised_instance
from treeflow_spec.instances.workloads import shaped_tree


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_: pytest.fail(f"{name} was needed"))


@pytest.mark.parametrize(
    ("make", "needless"),
    [
        (lambda rng: convex.quotas(rng, 3000), (method, "_unfolded")),
        (lambda rng: convex.bandwidth(rng, 3000), (curves, "optimum")),
        (lambda rng: convex.forecasts(rng, 3000, 1), (curves, "optimum")),
        (lambda rng: convex.battery(rng, 3000), (interior, "optima")),
        (lambda rng: convex.forecasts(rng, 300, 6), (method, "_unfolded")),
        (lambda rng: convex.charging(rng, 200, 24), (method, "_unfolded")),
        (lambda rng: convex.overtime(rng, 200, 10), (interior, "optima")),
    ],
)
def test_users_shapes_need_no_slower_method(monkeypatch, make, needless):
    solve(instance := make(np.random.default_rng(3)))  # which may compile every method
    forbid(monkeypatch, *needless)
    forbid(monkeypatch, answers, "_fine_steps")
    assert (solution := solve(instance)).status == "optimal" and check(instance, solution)


def test_arcs_that_can_carry_nothing_get_no_vast_prices():
    solution = solve(convex.charging(np.random.default_rng(0), 200, 24))
    assert abs(solution.pairs.price).max() < 10 * abs(solution.slopes.slope).max()


@pytest.mark.parametrize("kind", KINDS)
def test_the_general_methods_take_over_from_the_curves(monkeypatch, kind):
    instances = [x for seed in range(120) if (x := penalised_instance(kind, str(seed))).q == 1]
    expected = list(map(solve, instances))
    monkeypatch.setattr(curves, "_WORK", 0)
    monkeypatch.setattr(newton, "_ROUNDS", 0)
    for instance, other in zip(instances, expected, strict=True):
        assert check(instance, solution := solve(instance)) and solution.status == other.status
        assert not solution.exact or solution.objective == other.objective
    assert len(instances) > 15


def squares_on_every_leaf(rng):
    """Around a planted flow, on pairs or totals, with weights of very different sizes."""
    parent = shaped_tree(rng.choice(["balanced", "random", "caterpillar", "star"]), 12, rng)
    n, is_leaf = len(parent), leaf_mask(parent)
    flow = Forest(parent).from_leaves(rng.random(n) * is_leaf) * 10.0 ** rng.choice([-9, 0, 9])
    node = np.append(np.flatnonzero(is_leaf), rng.integers(n, size=rng.integers(n)))
    at, square = flow[node] * rng.choice([0, 1, 2], len(node)), 10 ** rng.uniform(-4, 8, len(node))
    given = Penalties(node, rng.integers(-1, 1, len(node)), at, square=square / flow.max())
    lower, upper = flow * rng.choice([0, 0, 0.7], n), flow * rng.choice([1.2, 3, 1e12, np.inf], n)
    return Instance(parent, lower, upper, cost=rng.normal(size=n), penalties=given)


@pytest.mark.parametrize("rounds", [0, newton._ROUNDS])
def test_answers_that_skip_the_checker_would_pass_it(monkeypatch, rounds):
    found, optimum = [], newton.optimum
    monkeypatch.setattr(newton, "_ROUNDS", rounds)
    monkeypatch.setattr(newton, "optimum", lambda *x: found.append(optimum(*x)) or found[-1])
    for seed in range(200):
        instance = squares_on_every_leaf(np.random.default_rng(seed))
        assert check(instance, solve(instance)), seed
    assert (40 < sum(map(bool, found)) < len(found)) == bool(rounds)


def test_a_solve_that_poses_many_instances_stops_interpreting(monkeypatch):
    monkeypatch.setattr(engine, "_compiled", {})
    monkeypatch.setattr(engine, "_interpreted_variables", 0)
    run = engine.Engine(50)
    assert run.interpreted
    for _ in range(20):
        run.charge(50)
    assert not run.interpreted
