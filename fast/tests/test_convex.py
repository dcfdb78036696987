"""Each method for penalties answers alone on the instances that it is for."""

import numpy as np
import pytest

from treeflow import Instance, Penalties, check, fair, solve
from treeflow.choosing import fairness
from treeflow.convex import answers
from treeflow.problem.forest import Forest, leaf_mask
from treeflow_fast.compiling import engine
from treeflow_fast.convex import curves, interior, method, newton
from treeflow_fast.convex.shares import fair_plan
from treeflow_fast.one_product import water_filling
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


def claims_on_one_product(rng):
    """Any order of nodes, dense or listed, with amounts of many sizes."""
    n = int(rng.choice([1, 3, 8, 40]))
    parent = shaped_tree(rng.choice(["balanced", "random", "caterpillar", "star"]), n, rng)
    asked = Forest(parent).from_leaves(np.ceil(rng.choice([5, 1e3, 1e9]) ** rng.random(n)))
    upper = np.ceil(asked * rng.uniform(0.4, 1.3, n))
    lower = upper // rng.choice([1, 2, 30]) * (rng.random(n) < rng.choice([0, 0.2]))
    order, unit = rng.permutation(n), rng.choice([1, 100, 10**6])
    parent = np.append(np.argsort(order), -1)[parent[order]]
    lower, upper = lower[order] / unit, upper[order] / unit
    if rng.random() < 0.5:
        return Instance(parent, upper=upper, total_lower=lower)
    listed = np.flatnonzero(rng.random(n) < 0.8)
    return Instance.from_pairs(parent, listed, 0 * listed, lower[listed], total_upper=upper)


def test_the_short_way_to_fair_shares_agrees_with_the_general_one(monkeypatch):
    monkeypatch.setattr(fairness, "_at_once", lambda *_: None)
    solvable = found = 0
    for seed in range(300):
        instance = claims_on_one_product(rng := np.random.default_rng(seed))
        weights = rng.choice([1, 10, 1e4]) ** rng.random(instance.n)
        general, short = fair(instance, weights=weights), fair_plan(instance, weights)
        solvable, found = solvable + general.has_flow, found + (short is not None)
        if short:
            assert short.exact and check(instance, short), seed
            flows = [x.flow.astype(float) for x in (short, general)]
            assert np.allclose(*flows, rtol=2e-9, atol=1e-14 * flows[1].max()), seed
    assert found > 0.97 * solvable > 150


def test_a_level_is_found_among_many_ties():
    for seed in range(2000):
        rng, n = np.random.default_rng(seed), 2 + seed % 10
        lower, width, weight = rng.integers([0, 0, 1], [4, 4, 3], (n, 3)).T.astype(float)
        total, shares = int(rng.integers(lower.sum(), (lower + width).sum() + 1)), np.empty(n)
        line = water_filling._LeafLine(*np.pad([lower, lower + width, weight], [(0, 0), (0, 8)]))
        water_filling._narrow_to(line, 0, n, total, shares)
        levels = shares / weight
        may_rise, may_fall = levels[shares < lower + width - 1e-9], levels[shares > lower + 1e-9]
        assert shares.sum() == pytest.approx(total), seed
        assert may_fall.max(initial=0) <= may_rise.min(initial=np.inf) + 1e-9, seed
