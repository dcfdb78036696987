"""Each method for penalties answers alone on the instances that it is for."""

import numpy as np
import pytest

from treeflow import check, solve
from treeflow.convex import answers
from treeflow_fast.compiling import engine
from treeflow_fast.convex import curves, interior, method
from treeflow_spec.instances import convex
from treeflow_spec.instances.penalised import KINDS, penalised_instance


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_: pytest.fail(f"{name} was needed"))


@pytest.mark.parametrize(
    ("make", "needless"),
    [
        (lambda rng: convex.soft_limits(rng, 3000), (method, "_unfolded")),
        (lambda rng: convex.bandwidth(rng, 3000), (interior, "optima")),
        (lambda rng: convex.forecasts(rng, 3000, 1), (interior, "optima")),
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


@pytest.mark.parametrize("kind", KINDS)
def test_the_general_methods_take_over_from_the_curves(monkeypatch, kind):
    instances = [x for seed in range(120) if (x := penalised_instance(kind, str(seed))).q == 1]
    expected = list(map(solve, instances))
    monkeypatch.setattr(curves, "_WORK", 0)
    for instance, other in zip(instances, expected, strict=True):
        assert check(instance, solution := solve(instance)) and solution.status == other.status
        assert not solution.exact or solution.objective == other.objective
    assert len(instances) > 15


def test_a_solve_that_poses_many_instances_stops_interpreting(monkeypatch):
    monkeypatch.setattr(engine, "_compiled", {})
    monkeypatch.setattr(engine, "_interpreted_variables", 0)
    run = engine.Engine(50)
    assert run.interpreted
    for _ in range(20):
        run.charge(50)
    assert not run.interpreted
