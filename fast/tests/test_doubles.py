"""Long doubles on the binary grid, in mixes that lose digits there."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import treeflow
import treeflow_fast
from treeflow import Instance, check, solve
from treeflow.models import transportation
from treeflow.problem.forest import Forest, leaf_mask
from treeflow.problem.instance import arcs_of, dense_twin
from treeflow.reductions import rounding
from treeflow_fast import narrow, task
from treeflow_fast.problem import OutOfTimeWithPlan
from treeflow_spec.instances.field import distances

# Each gives an array of sizes.
MIXES = {
    "plain": lambda rng, shape: rng.random(shape),
    "whole": lambda rng, shape: rng.integers(0, 9, shape) * 1.0,
    "thirds": lambda rng, shape: rng.integers(0, 9, shape) / 3,
    "short and long": lambda rng, shape: either(rng, rng.random(shape).round(2), rng.random(shape)),
    "ten orders": lambda rng, shape: 10 ** rng.uniform(-10, 0, shape),
    "forty orders": lambda rng, shape: 10 ** rng.uniform(-20, 20, shape),
    "tiny beside large": lambda rng, shape: (
        either(rng, np.full(shape, 1e6), 1e-12) * rng.random(shape)
    ),
    "big-M": lambda rng, shape: either(rng, rng.random(shape), rng.choice([1e9, 1e15, 1e30])),
}


def either(rng, usual, other):
    return np.where(rng.random(usual.shape) < rng.choice([0.1, 0.5]), other, usual)


def mixed(seed, flows, costs, most_nodes=30):
    """Bounds around a planted flow, often equal to it but for a rounding, and sometimes not."""
    rng = np.random.default_rng(list(seed.encode()))
    n, q = rng.integers(2, most_nodes), rng.choice([1, 2, 5])
    parent = np.append(-1, (rng.random(n - 1) ** rng.choice([0.2, 1, 4]) * np.arange(1, n)) // 1)
    parent = parent.astype(int)
    is_leaf, listed = leaf_mask(parent)[:, None], rng.random((n, q)) < rng.choice([0.5, 1])
    flow = Forest(parent).from_leaves(MIXES[flows](rng, (n, q)) * listed)

    def around(centre):
        below, above = (either(rng, rng.random(centre.shape), 0) for _ in range(2))
        lower = either(rng, centre * (1 - below), 0)
        return lower, either(rng, centre * (1 + above), rng.choice([np.inf, np.inf, 1e40, 1e300]))

    (lower, upper), (total_lower, total_upper) = around(flow), around(flow.sum(axis=1))
    for bounds in (lower, upper, total_lower, total_upper):
        if rng.random() < 0.15:
            at, stray = rng.integers(bounds.size), MIXES[flows](rng, (9,)).min()
            bounds.flat[at] = rng.choice([0, 1e-25 / 3, stray, 2 * min(bounds.flat[at], 1e99)])
    cost = MIXES[costs](rng, (n, q)) * either(rng, np.ones((n, q)), rng.choice([-1, 1, 0]))
    cost *= is_leaf | (rng.random() < 0.5)
    order = rng.permutation(n) if rng.random() < 0.3 else np.arange(n)
    position = np.append(np.argsort(order), -1)
    rest = {"total_lower": total_lower[order], "total_upper": total_upper[order]}
    rest["sense"], parent = rng.choice(["min", "max"]), position[parent[order]]
    if listed.all():
        return Instance(parent, lower[order], upper[order], cost=cost[order], **rest)
    node, k = rng.permutation(np.argwhere(listed)).T
    cells = (values[node, k] for values in (lower, upper, cost))
    return Instance.from_pairs(parent, position[node], k, *cells, products=range(q), **rest)


@pytest.fixture
def solves(monkeypatch):
    """The problems that reach the kernels. Rounding in decimals, the slow way out, is barred."""
    problems, real = [], narrow.solve

    def counted(problem, *rest):
        problems.append(problem)
        return real(problem, *rest)

    treeflow_fast.warm_up()
    monkeypatch.setattr(narrow, "solve", counted)
    monkeypatch.delattr(rounding, "rounded")
    return problems


def proved(instance, **options):
    solution = solve(instance, **options)
    assert check(instance, solution), check(instance, solution)
    return solution


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("flows", "costs"), list(product(MIXES, MIXES)))
def test_every_mix_of_sizes_is_proved(flows, costs):
    for seed in range(6):
        instance = mixed(f"{flows} {costs} {seed}", flows, costs)
        solution = proved(instance)
        assert solution.exact == instance.exact
        assert proved(instance, start=solution).status == solution.status
        assert check(instance, treeflow.feasible(instance))


@pytest.mark.parametrize("costs", MIXES)
def test_the_optimum_is_that_of_the_digits_taken_literally(costs):
    for seed in range(20):
        instance = mixed(f"{costs} {seed}", "whole", costs)
        whole = {
            side: np.floor(arcs_of(instance).fields[side]) for side in ("lower", "total_lower")
        }
        whole |= {
            side: np.ceil(arcs_of(instance).fields[side]) for side in ("upper", "total_upper")
        }
        instance = instance.replace(**whole)
        solution, literal = proved(instance), solve(instance, exact=True)
        if literal.status == "optimal":
            size = rounding.objective(abs(instance.pairs.cost), literal.pairs.flow, 0)
            assert abs(Fraction(solution.objective) - Fraction(literal.objective)) * 10**9 <= size
            assert solution.pairs.flow.dtype != np.float64


def test_an_answer_that_the_checker_would_refuse_is_refined(monkeypatch):
    """The plan costs next to nothing beside its prices, so their rounding opens a gap."""
    verdicts = []
    monkeypatch.setattr(task, "check", lambda *it: verdicts.append(check(*it)) or verdicts[-1])
    for seed in range(10):
        rng = np.random.default_rng(seed)
        supply, cost = rng.random(4), 10 ** rng.uniform(0, 3, (4, 4))
        np.fill_diagonal(cost, 1e-15 * rng.random(4))
        proved(transportation(supply, supply + np.array([-1e-10, 1e-10, 0, 0]), cost))
    assert not all(verdicts)


@pytest.mark.parametrize("cost", [-47.25, -1 / 3])
def test_a_vast_cost_that_no_chain_bears_leaves_prices_that_add_up(cost):
    node, product, upper = [0, 1, 1, 2], [1, 0, 1, 1], [0, None, None, None]
    costs = [0, -1e15 - 18.5, cost, 0]
    assert proved(Instance.from_pairs([-1, 0, 1], node, product, 0, upper, costs)).objective == 0


def clouds(weights, seed=0):
    rng = np.random.default_rng(seed)
    supply, demand = (each / each.sum() for each in weights(rng, (2, 60)))
    return transportation(supply, demand, distances(rng, 60, 60) ** 2)


@pytest.mark.parametrize(("mix", "most"), [("plain", 1), ("ten orders", 2), ("forty orders", 5)])
def test_weights_far_apart_take_few_rounds_and_stay_doubles(solves, mix, most):
    solution = proved(clouds(MIXES[mix]))
    assert solution.status == "optimal" and len(solves) <= most
    assert solution.pairs.flow.dtype == solution.pairs.price.dtype == np.float64


def test_the_tails_of_a_bell_curve_are_met(solves):
    bells = np.exp(-((np.arange(60) - np.array([[10], [40]])) ** 2) / 7.3)
    assert bells.min() < 1e-130 and proved(clouds(lambda *_: bells)).status == "optimal"


@pytest.mark.parametrize("vast", [1e9, 1e20, 1e300])
def test_big_m_and_idle_bounds_that_do_not_matter_take_one_solve(solves, vast):
    plain = clouds(MIXES["plain"])
    node, _, _, upper, cost = plain.pairs
    barred = (node > 0) & (np.random.default_rng(0).random(len(node)) < 0.2)
    upper, cost = np.minimum(upper, vast), np.where(barred, vast, cost)
    shape = arcs_of(plain).shape
    solution = proved(plain.replace(upper=upper.reshape(shape), cost=cost.reshape(shape)))
    assert len(solves) == 1 and not solution.pairs.flow[barred].any()


def test_big_m_that_must_be_paid_leaves_the_small_costs_their_say(solves):
    cost = [0, 1e20, 1 / 3, 1 / 7]
    solution = proved(Instance([-1, 0, 0, 0], [3, 0, 0, 0], [3, 3, 1, 1], cost=cost))
    assert solution.flow.ravel().tolist() == [3, 1, 1, 1]


def test_thirds_meet_a_whole_and_read_as_given():
    thirds = Instance([-1, 0, 0, 0], [1, *[1 / 3] * 3], [1, *[1 / 3] * 3])
    assert proved(thirds).flow.ravel().tolist() == [1, 1 / 3, 1 / 3, 1 / 3]
    assert treeflow_fast.solve(thirds).status == proved(thirds, exact=True).status == "infeasible"


@pytest.mark.parametrize("gap", [1e-15, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9, 1e-6])
def test_solvers_agree_on_what_is_infeasible(gap):
    """So the search for conflicts, which works on the rounded instance, can follow `fast`."""
    small = math.pi * 1e-7
    instance = Instance([-1, 0, 0, 1], [0, 0, 1e3 / 3, small * (1 + gap)], [None, small, 2e3, 1])
    assert proved(instance).status == proved(instance, solver="paper").status


def test_bounds_that_cross_below_the_grid_are_a_conflict():
    instance = Instance([-1, 0, 0], [0, 1e6 / 3, 1e-20 / 3], [None, None, 0])
    assert proved(instance).status == "infeasible"


def test_a_ray_does_not_rest_on_a_rounding():
    chain = Instance([-1, 0, 1], cost=[0.1, 0.2, -(0.1 + 0.2)])
    assert proved(chain).status == "optimal" and proved(chain, exact=True).status == "unbounded"
    assert proved(Instance([-1, 0, 0], cost=[0, 1e6 / 3, -1e-30 / 3])).status == "unbounded"


@pytest.mark.parametrize("size", [1e-300, 1e-100, 1e100, 1e300])
def test_numbers_at_the_ends_of_the_range_are_rounded_in_decimals(size):
    instance = Instance([-1, 0, 0], [size / 3, 0, 0], [None, size / 7, None], cost=[0, 1 / 3, 1])
    assert math.isclose(proved(instance).objective, size * (1 / 21 + 1 / 3 - 1 / 7), rel_tol=1e-9)


def test_doubles_that_happen_to_be_short_are_exact():
    cost, flow = [0.123456789012345, 123456.789, 1.23456789012345e-9], [3, 0.5, 7]
    solution = proved(Instance([-1, 0, 0, 0], [0, *flow], cost=[0, *cost]))
    terms = (
        Fraction(str(unit)) * Fraction(amount) for unit, amount in zip(cost, flow, strict=True)
    )
    assert solution.exact and solution.objective == sum(terms)


@pytest.mark.parametrize("divisor", [1, 10, 3])
def test_a_plan_at_the_time_limit_comes_back_in_the_users_numbers(solves, monkeypatch, divisor):
    instance = Instance([1, -1, 1], np.array([1, 4, 0]) / divisor, cost=[2, 0, 1])
    real = narrow.solve

    def stopped(*arguments):
        raise OutOfTimeWithPlan(real(*arguments).flow)

    monkeypatch.setattr(narrow, "solve", stopped)
    solution = solve(instance, time_limit=60)
    assert solution.status == "time_limit" and math.isclose(solution.objective, 5 / divisor)
    assert np.allclose(solution.flow.ravel() * divisor, [1, 4, 3])


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("divisor", [1, 100, 7])
def test_a_start_reaches_the_kernels_as_their_own_answer(monkeypatch, sense, divisor):
    rng = np.random.default_rng(0)
    node, k = rng.permutation(np.argwhere(np.ones((4, 3)))).T
    upper, cost = rng.permutation(999)[:12] / divisor, rng.integers(-999, 999, 12) / divisor
    instance = Instance.from_pairs([2, 2, -1, 2], node, k, None, upper, cost, sense=sense)
    starts = solve(instance), solve(dense_twin(instance))
    real, calls = narrow.solve, []
    monkeypatch.setattr(narrow, "solve", lambda *given: calls.append(given) or real(*given))
    for start in starts:
        proved(instance, start=start)
        problem, run, given = calls.pop()
        given = given._replace(flow=given.flow.clip(problem.lower, problem.upper))
        for passed, own in zip(given, real(problem, run), strict=True):
            assert np.allclose(passed, own, rtol=1e-9, atol=1e-9 * abs(own).max())
    proved(instance, start=solve(Instance([-1, 0], cost=[[1, 2], [3, 4]])))
    assert calls.pop()[2] is None


@pytest.mark.parametrize(("unit", "tiny"), [(1, 1), (1 / 3, 1e-20 / 3), (10**30, 1)])
def test_listed_pairs_are_never_spread_over_all_products(unit, tiny):
    """A view of these 10 ** 10 pairs would be refused."""
    n = 100_000
    node, k = [0, 5, 5, n - 1], [7, 7, n - 1, 7]
    upper, cost = [5 * unit, 4 * unit, tiny, 3 * unit], [0, -unit, -tiny, -2 * unit]
    instance = Instance.from_pairs(np.append(-1, np.zeros(n - 1, int)), node, k, None, upper, cost)
    flow = proved(instance).pairs.flow.astype(float)
    assert np.allclose(flow, [5.0 * unit, 2.0 * unit, tiny, 3.0 * unit], rtol=1e-9, atol=0)
