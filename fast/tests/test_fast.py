from random import Random

import numpy as np
import pytest

import treeflow
import treeflow.models
from treeflow import Instance, check, solve
from treeflow.formats.json_solution import format_solution
from treeflow_fast.compiling import engine
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.numbers import wide_costs, wide_flows
from treeflow_fast.one_product import merging
from treeflow_fast.one_product.selection import Offers, take_cheapest
from treeflow_fast.task import solve_with
from treeflow_spec.claims.operations import count_lines
from treeflow_spec.instances.generators import SMALL_FAMILIES, generate
from treeflow_spec.instances.planting import planted, tree
from treeflow_spec.instances.workloads import BOUNDS, Workload


def proved(instance):
    solution = solve(instance)
    assert check(instance, solution)
    return solution


def interpreter():
    run = Engine(0)
    run.interpreted = True
    return run


@pytest.mark.filterwarnings("error")  # an interpreted integer that wraps gives a warning
@pytest.mark.parametrize("family", SMALL_FAMILIES)
def test_interpreted_and_compiled_kernels_give_the_same_text(family):
    for seed in range(25):
        instance = generate(family, str(seed)).instance()
        if instance.cost.size <= engine.TINY:
            answers = [
                solve_with(instance, run) for run in (interpreter(), Engine(0, compiled=True))
            ]
            assert check(instance, answers[0])
            assert format_solution(instance, answers[0]) == format_solution(instance, answers[1])


@pytest.mark.parametrize("shape", ["plant", "balanced", "random", "caterpillar", "star", "deep"])
@pytest.mark.parametrize("costs", ["spread", "small", "max-flow", "separable", "transport"])
def test_workloads_and_their_infeasible_neighbours(shape, costs):
    for seed, bounds in enumerate(BOUNDS):
        for n, q in ((3000, 1), (300, 3), (200, 40)):
            instance = Workload(shape, costs, n, q, bounds).instance(seed)
            assert proved(instance).status == "optimal"
            assert check(instance, treeflow.feasible(instance))
    most = solve(treeflow.models.maximum_flow(instance)).objective
    lower = instance.total_lower.copy()
    for lower[0], status in ((most, "optimal"), (most + 1, "infeasible")):
        assert proved(instance.replace(total_lower=lower)).status == status


@pytest.mark.parametrize("shape", ["path", "star"])
def test_a_million_nodes(shape):
    n, rng = 1_000_001, np.random.default_rng(0)
    parent = np.arange(-1, n - 1) if shape == "path" else np.append(-1, np.zeros(n - 1, int))
    upper = np.append(10**6, rng.integers(5, 20, n - 1))
    assert (
        proved(
            Instance(parent, rng.integers(0, 2, n), upper, cost=rng.integers(-999, 999, n))
        ).status
        == "optimal"
    )


def test_work_resumes_after_any_budget(monkeypatch):
    monkeypatch.setattr(merging, "WORK_BUDGET", 3)
    monkeypatch.setattr(merging, "TALL_PER_BIT", 0)
    for seed in range(60):
        rng = Random(seed)
        instance = planted(rng, tree(rng, 40), 1).instance()
        assert check(instance, solve_with(instance, interpreter()))


@pytest.mark.parametrize("q", [1, 8])
@pytest.mark.parametrize("huge", [1e20, 10**30])
def test_huge_numbers_that_do_not_matter_need_no_refining(monkeypatch, q, huge):
    plain = Workload("plant", "spread", 400, q, "upper").instance(0)
    monkeypatch.delattr(wide_flows, "solve_on_grid")
    monkeypatch.delattr(wide_costs, "solve_on_grid")
    upper, cost = (
        plain.upper.astype(type(huge) if isinstance(huge, float) else object),
        plain.cost.astype(object),
    )
    upper[::3], cost[100::7] = huge, huge
    assert proved(plain.replace(upper=upper, cost=cost)).status == "optimal"


@pytest.mark.parametrize("q", [1, 5])
def test_huge_numbers_that_matter_are_refined(q):
    for seed in range(12):
        rng = Random(seed)

        def draw(rng=rng):
            return rng.getrandbits(200)

        draft = planted(
            rng,
            tree(rng, 60),
            q,
            amount=draw,
            slack=draw,
            cost=lambda: draw() - draw(),
            missing=0.2,
        )
        rng.choice(draft.lower)[-1] *= 1 + seed % 3
        assert proved(draft.instance()).exact


def test_measured_data_holds_to_the_tolerance():
    rng = np.random.default_rng(0)
    supply, demand = rng.random(40), rng.random(50)
    solution = proved(
        treeflow.models.transportation(
            supply / supply.sum(), demand / demand.sum(), rng.random((40, 50))
        )
    )
    assert (solution.status, solution.exact) == ("optimal", False)


@pytest.mark.parametrize("pattern", ["equal", "rising", "falling", "two values", "organ pipe"])
def test_selection_is_linear_on_hard_orders(pattern):
    def lines(size):
        ramp = np.arange(size)
        costs = {
            "equal": 0 * ramp,
            "rising": ramp,
            "falling": -ramp,
            "two values": ramp % 2,
            "organ pipe": np.minimum(ramp, size - ramp),
        }
        offers = Offers(costs[pattern].copy(), np.ones(size, np.int64), ramp.astype(np.uint32))
        count = count_lines(lambda: take_cheapest(offers, 0, size, size // 2))
        assert offers.cost[: size // 2].max() <= offers.cost[size // 2 :].min()
        return count

    assert lines(8000) < 16 * lines(1000)


def test_the_clock_is_watched_between_kernels(monkeypatch):
    instance, ticks = Workload("plant", "spread", 520, 30).instance(0), iter(range(10**6))
    monkeypatch.setattr(treeflow.base.clock.time, "monotonic", lambda: next(ticks))
    assert solve(instance, time_limit=10).status == "time_limit"
    assert next(ticks) == 12
