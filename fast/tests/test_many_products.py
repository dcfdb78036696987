import tracemalloc
from collections import Counter
from itertools import takewhile

import numpy as np
import pytest

import treeflow.base.clock
from treeflow import Instance, Solution, check, solve
from treeflow.models import transportation
from treeflow.problem.forest import Forest, leaf_mask
from treeflow.problem.instance import dense_twin
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products import method, tuning
from treeflow_fast.many_products.crash.continuation import crash_start
from treeflow_fast.many_products.network import build_network
from treeflow_fast.many_products.pairs import list_pairs
from treeflow_fast.many_products.simplex import rounds
from treeflow_fast.problem import NO_LIMIT, Problem
from treeflow_fast.task import solve_with
from treeflow_spec.claims.operations import Counting
from treeflow_spec.instances import field, uses
from treeflow_spec.instances.growing import GROWING
from treeflow_spec.instances.shapes import long_stock
from treeflow_spec.instances.workloads import Workload, shaped_tree


def work(instance, start=None):
    run = Counting()
    assert check(instance, solve_with(instance, run, start=start))
    return run.counts


def network_of(arrays, run):
    listing = list_pairs(Problem(**arrays), run)
    return listing.pairs, build_network(listing, run)


def random_pairs(rng):
    """Bounds around a planted flow, on any share of the pairs, in any order; some are spoilt."""
    n, q = rng.choice([2, 6, 20, 90]), rng.choice([2, 5, 9, 30])
    parent = shaped_tree(rng.choice(["balanced", "random", "caterpillar", "star"]), n, rng)
    shares = np.where(leaf_mask(parent), rng.choice([0.1, 0.4, 1]), rng.choice([0, 0.3, 1]))
    listed, most = rng.random((n, q)) < shares[:, None], rng.choice([2, 100, 2**40])
    flow = Forest(parent).from_leaves(rng.integers(0, most, (n, q)) * listed)

    def band(centre):
        below, above = rng.integers(0, rng.choice([1, 3, most]), (2, *centre.shape))
        lower = np.maximum(centre - below, 0) * (rng.random(centre.shape) < rng.choice([0, 0.3, 1]))
        is_absent = rng.random(centre.shape) < rng.choice([0, 0.3, 0.95])
        return lower, np.where(is_absent, np.inf, centre + above)

    pairs = tuple(rng.permutation(np.argwhere(listed)).T)
    total_lower, total_upper = band(flow.sum(axis=1))
    total_lower[rng.integers(n)] += rng.integers(0, 2 * most) * (rng.random() < 0.4)
    dearest = rng.choice([1, 10, 2**44])
    cost = rng.integers(-dearest * rng.integers(2), dearest, (n, rng.choice([1, q])))
    return Instance.from_pairs(
        parent,
        *pairs,
        *band(flow[pairs]),
        np.broadcast_to(cost, (n, q))[pairs],
        total_lower=total_lower,
        total_upper=total_upper,
        products=range(q),
    )


# Settings that send small instances the ways that large ones go.
WAYS = {
    "usual": {},
    "in parts": {
        "TOO_FEW_PAIRS": 0,
        "MOST_UNDIVIDED": 0,
        "SMALLEST_PART": 5,
        "FEWEST_PARTS": 1,
        "PART_GROWTH": 3,
    },
    "handed over": {"HAND_OVER": 0},
    "few light nodes": {"LEAST_LIGHT": 1},
}


@pytest.mark.parametrize("way", WAYS)
def test_pairs_their_dense_twins_and_any_start_agree(monkeypatch, way):
    for name, value in WAYS[way].items():
        monkeypatch.setattr(tuning, name, value)
    statuses = Counter()
    for seed in range(300):
        rng = np.random.default_rng(seed)
        sparse = random_pairs(rng)
        size, count = rng.choice([3, 2**50]), len(sparse.pairs.cost)
        numbers = (rng.integers(0, size, length) for length in (count, count, sparse.n))
        junk = Solution.from_pairs(sparse, "optimal", 0, *numbers)
        answers = set()
        for instance, start in ((sparse, None), (dense_twin(sparse), None), (sparse, junk)):
            solution = solve_with(instance, Engine(0, compiled=True), start=start)
            assert check(instance, solution), seed
            answers.add((solution.status, solution.objective))
        assert len(answers) == 1, seed
        statuses[solution.status] += 1
    assert min(statuses[status] for status in ("optimal", "infeasible", "unbounded")) >= 10


@pytest.mark.parametrize("costs", ["spread", "max-flow"])
def test_the_basis_stays_whole_however_often_the_simplex_pauses(monkeypatch, costs):
    monkeypatch.setattr(rounds, "WORK_BUDGET", 500)
    monkeypatch.setattr(rounds, "_FEWEST_SCANS", 1)
    monkeypatch.setattr(tuning, "TOO_FEW_PAIRS", 10**9)
    run, pauses = Engine(0, compiled=True), 0
    listing = list_pairs(Problem(**Workload("balanced", costs, 120, 8).arrays(0)), run)
    circulation = method._first_basis(listing, build_network(listing, run), None, run)
    basis, nodes = circulation.simplex.basis, np.arange(1, len(circulation.excess))
    for _ in takewhile(lambda answer: answer is None, method._rounds(listing, circulation)):
        parent, size, pauses = basis.parent[nodes], basis.size[nodes], pauses + 1
        assert (basis.room_up[nodes] > 0).all() and (basis.room_down >= 0).all()
        assert (size == 1 + np.bincount(parent, size, len(nodes) + 1)[1:]).all()
        heavy = size > basis.light
        assert (basis.anchor[nodes] == np.where(heavy, nodes, basis.anchor[parent])).all()
        potential = basis.potential[basis.anchor[:-1]] + basis.local
        assert (potential[nodes] - potential[parent] == basis.offset[nodes]).all()
    assert pauses > 20


def test_bounds_that_cannot_bind_get_no_arc():
    upper = np.array([[99, 3], [NO_LIMIT, 8], [4, 4], [4, 4]])
    totals = np.zeros(4, np.int64), np.array([NO_LIMIT, 15, 7, 8])
    arrays = Problem(np.array([-1, 0, 1, 1]), 0 * upper, upper, *totals, 0 * upper)._asdict()
    _, network = network_of(arrays, Engine(0))
    assert network.upper[1:].tolist() == [7, 3]


def test_the_guess_is_the_same_interpreted_and_compiled():
    interpreter, starts = Engine(0), []
    interpreter.interpreted = True
    for run in (interpreter, Engine(0, compiled=True)):
        pairs, network = network_of(Workload("plant", "spread", 14, 11).arrays(0), run)
        start = crash_start(pairs, network, run)
        cells = np.repeat(pairs.own == 0, 11)
        starts.append((start.potential.tolist(), start.flow[cells].tolist(), start.radius))
    assert starts[0] == starts[1]


@pytest.mark.parametrize("costs", ["spread", "separable", "transport"])
def test_the_guess_saves_most_of_the_pivoting(monkeypatch, costs):
    instance = Workload("plant", costs, 300, 30).instance(0)
    guessed = work(instance)["steps"]
    monkeypatch.setattr(tuning, "TOO_FEW_PAIRS", 10**9)
    assert 4 * guessed < work(instance)["steps"]


@pytest.mark.parametrize(
    ("costs", "change"),
    [
        ("max-flow", lambda cost, _: cost * 828_390_857_088_487),
        ("separable", lambda cost, _: cost * 7_654_321_987),
        ("separable", lambda cost, rng: cost * 10**7 + rng.integers(0, 10, cost.shape)),
        ("spread", lambda cost, _: cost - 10**11 * (np.arange(len(cost)) == 0)[:, None]),
    ],
    ids=["large ties", "large sums", "near ties", "a large offset"],
)
def test_costs_beyond_single_precision_take_few_pivots(costs, change):
    plain = Workload("plant", costs, 600, 30).instance(0)
    counts = work(plain.replace(cost=change(plain.cost, np.random.default_rng(0))))
    assert counts["steps"] < 50 * plain.cost.size


@pytest.mark.parametrize("what", ["cost", "upper"])
def test_a_start_saves_the_guess_and_most_pivots(what):
    rng = np.random.default_rng(0)
    instance = Workload("balanced", "spread", 1000, 20).instance(0)
    values = getattr(instance, what) + 2 * (rng.random(instance.cost.shape) < 0.01)
    changed = instance.replace(**{what: values})
    cold, warm = work(changed), work(changed, solve(instance))
    assert cold["sweep"] and not warm["sweep"]
    assert 3 * warm["steps"] < cold["steps"]


def test_a_useless_start_is_replaced_by_a_guess():
    instance, other = (Workload("plant", "spread", 520, 30).instance(seed) for seed in (0, 1))
    assert work(instance, solve(other))["steps"] < 3 * work(instance)["steps"]


@pytest.mark.parametrize("family", GROWING)
def test_the_interior_method_leaves_the_simplex_little_to_do(monkeypatch, family):
    monkeypatch.setattr(tuning, "HAND_OVER", 0)
    instance = GROWING[family](np.random.default_rng(0), 30_000).instance()
    counts = work(instance)
    assert 0 < counts["_eliminate"] < 50 and counts["_tie_free_arcs"] == 1
    assert counts["steps"] < 30 * instance.cost.size


@pytest.mark.parametrize("seed", range(3))
def test_the_default_gate_reaches_the_interior_method(seed):
    assert work(long_stock(seed))["_tie_free_arcs"] == 1


def test_prices_that_wander_far_take_the_interior_method_few_more_iterations(monkeypatch):
    monkeypatch.setattr(tuning, "HAND_OVER", 0)

    def iterations(drift, seed):
        arrays = uses.stock(rng := np.random.default_rng(seed), 1000, 25)
        arrays.cost[1::2] = 1000 * np.exp(rng.normal(0, drift, (1000, 25)).cumsum(axis=0))
        return work(arrays.instance())["_eliminate"]

    near, far = (sum(iterations(drift, seed) for seed in range(3)) for drift in (0.03, 0.12))
    assert far < 1.6 * near


@pytest.mark.parametrize("seed", range(3))
def test_the_interior_method_gets_there_among_forbidding_costs(monkeypatch, seed):
    monkeypatch.setattr(tuning, "HAND_OVER", 0)
    arrays = uses.stock(rng := np.random.default_rng(seed), 600, 25)
    arrays.cost[1::2][rng.random((600, 25)) < 0.2] = 10**9
    counts = work(arrays.instance())
    assert counts["_eliminate"] < 60 and counts["steps"] < 10 * arrays.cost.size


@pytest.mark.parametrize("seed", range(4))
def test_a_shortlist_with_no_margin_widens_too(monkeypatch, seed):
    monkeypatch.setattr(tuning, "SHORTLIST", 0)
    monkeypatch.setattr(tuning, "HAND_OVER", 100)
    counts = work(uses.stock(np.random.default_rng(seed), 200, 10).instance())
    assert counts["shortlist"] < 15 * counts["begin_round"]


def test_the_interior_method_soon_gives_up_where_there_is_no_flow(monkeypatch):
    monkeypatch.setattr(tuning, "HAND_OVER", 0)
    arrays = uses.stock(np.random.default_rng(0), 300, 25)
    arrays.lower[200:0:-2, 3] += 90_000
    counts = work(arrays.instance())
    assert 0 < counts["_eliminate"] < 25 and not counts["_tie_free_arcs"]


def test_production_over_time_takes_work_in_proportion_to_its_periods():
    def steps(count):
        return work(field.periods(np.random.default_rng(0), count, 8).instance())["steps"]

    assert steps(1600) < 16 * steps(200)


def test_memory_follows_the_pairs_on_a_deep_tree():
    def peak(n):
        rng = np.random.default_rng(0)
        parent = shaped_tree("caterpillar", n, rng)
        node = np.repeat(np.flatnonzero(leaf_mask(parent)), 4)
        product = (rng.integers(0, n, len(node) // 4)[:, None] + np.arange(4)).ravel() % n
        node, product = np.append(node, np.zeros(n, int)), np.append(product, np.arange(n))
        upper, cost = rng.integers(1, 20, (2, len(node)))
        instance = Instance.from_pairs(parent, node, product, None, upper, -cost, total_upper=9 * n)
        work(instance)  # loading kernels takes memory too
        tracemalloc.start()
        solve(instance)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(8000) < 10 * peak(1000)


def test_a_time_limit_leaves_a_feasible_plan_or_the_same_answer(monkeypatch):
    instance = Workload("plant", "spread", 300, 20).instance(0)
    best, outcomes = solve(instance), Counter()
    monkeypatch.setattr(rounds, "WORK_BUDGET", 100)
    monkeypatch.setattr(rounds, "_FEWEST_SCANS", 1)
    unlimited = solve(instance)
    for limit in range(10, 400, 10):
        ticks = iter(range(10**6))
        monkeypatch.setattr(treeflow.base.clock.time, "monotonic", ticks.__next__)
        solution = solve(instance, time_limit=limit)
        outcomes[solution.status, solution.has_flow] += 1
        if solution.status == "optimal":
            assert (solution.flow == unlimited.flow).all()
        elif solution.has_flow:
            assert check(instance, Solution("feasible", flow=solution.flow))
            assert 0 <= solution.objective - best.objective < abs(best.objective) / 10
    assert len(outcomes) == 3


@pytest.mark.parametrize(("costs", "crashes"), [(4, False), (1000, True)])
def test_transport_with_few_distinct_costs_needs_no_crash_start(monkeypatch, costs, crashes):
    cost, calls = np.random.default_rng(costs).integers(1, costs + 1, (200, 200)), []
    monkeypatch.setattr(method, "crash_start", lambda *x: calls.append(1) or crash_start(*x))
    counts = work(transportation(np.ones(200, int), np.ones(200, int), cost))
    assert bool(calls) == crashes and counts["steps"] < 40 * cost.size
