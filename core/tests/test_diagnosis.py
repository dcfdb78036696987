import math

import numpy as np
import pytest

import treeflow
from treeflow import Bound, Instance, check, irreducible, relax, solve
from treeflow.diagnosis.conflicts import independent_conflicts
from treeflow.problem.changing import within
from treeflow.problem.instance import arcs_of, dense_twin
from treeflow_spec.instances.draft import Draft, as_value
from treeflow_spec.instances.generators import generate


@pytest.mark.parametrize(
    "family", ["knife-edge", "wide-flows", "decimals", "middling", "long-numbers"]
)
def test_a_relaxation_is_proved_least(family):
    relaxed = 0
    for seed in range(40):
        draft = generate(family, str(seed))
        draft.lower = [[3 * value + seed % 2 for value in row] for row in draft.lower]
        instance = draft.instance()
        result = relax(instance)
        assert result.solution.status in ("optimal", "unbounded")
        assert check(result.instance, result.solution)
        if result.changes:
            assert check(instance, result.proof)
            short = sum(
                as_value(instance.bound(*b)) * (1 if b.side == "lower" else -1)
                for b in result.proof.conflict
            )
            moved = sum(abs(as_value(new) - as_value(old)) for _, old, new in result.changes)
            assert (
                moved == short == result.violation
                if instance.exact
                else float(short) == pytest.approx(float(moved))
            )
            relaxed += 1
    assert relaxed > 20


@pytest.fixture
def solves(monkeypatch):
    """Grows by one with each solve that the search for conflicts makes."""
    calls = []
    monkeypatch.setattr(
        "treeflow.diagnosis.conflicts.solve",
        lambda *given, **options: calls.append(1) or solve(*given, **options),
    )
    return calls


def test_a_large_conflict_of_alike_bounds_takes_one_solve(solves):
    draft = Draft.blank([-1] + [0] * 300, 20)
    draft.lower[1:] = [[2] * 20 + [0] for _ in range(300)]
    draft.upper[0][-1] = 9999
    instance = draft.instance()
    assert len(treeflow.irreducible(instance, solve(instance)).conflict) == 5001
    assert len(solves) == 1


def test_running_out_of_time_is_said():
    instance = Instance([-1, 0, 0], lower=[0, 2, 2], upper=[3, 9, 9])
    reduced = treeflow.irreducible(instance, solve(instance), time_limit=0)
    assert check(instance, reduced) and "time ran out" in reduced.message
    assert relax(instance, time_limit=0).solution.status == "time_limit"


def with_only(instance, is_kept):
    """The instance without its other bounds. Closed pairs stay closed."""
    arcs = arcs_of(instance)
    lower, upper = (
        np.where([is_kept(arcs.bound(arc, side)) for arc in range(len(arcs))], values, none)
        for side, values, none in (("lower", arcs.lower, 0), ("upper", arcs.upper, math.inf))
    )
    return within(instance, lower, upper)


def shortfall(instance, conflict):
    return sum(as_value(instance.bound(*b)) * (1 if b.side == "lower" else -1) for b in conflict)


@pytest.fixture(scope="module")
def infeasible(random_pairs):
    instances = [random_pairs(seed, tight=0.4) for seed in range(400)]
    instances += map(dense_twin, instances[:100])
    return [each for each in instances if solve(each).status == "infeasible"]


def test_conflicts_are_irreducible_and_share_no_bound(infeasible):
    several = 0
    for instance in infeasible:
        found = independent_conflicts(instance, solve(instance), most=99)
        cited = [bound for solution in found for bound in solution.conflict]
        assert len(cited) == len(set(cited)) and (arcs_of(instance).of(cited) >= 0).all()
        assert solve(with_only(instance, lambda b, cited=cited: b not in cited)).has_flow
        assert all(check(instance, solution) for solution in found)
        several += len(found) > 1
        for spared in (conflict := set(found[0].conflict)):
            assert solve(with_only(instance, (conflict - {spared}).__contains__)).has_flow
    assert several > 100


def test_a_dense_solvers_conflict_loses_its_closed_pairs():
    instance = Instance.from_pairs([-1, 0, 0], [0, 1], [0, 0], lower=[2, 0], upper=[None, 1])
    cited = solve(dense_twin(instance))
    assert Bound(2, 0, "upper") in cited.conflict
    assert irreducible(instance, cited).conflict == (Bound(0, 0, "lower"), Bound(1, 0, "upper"))


@pytest.mark.parametrize("guess", [True, False])
def test_only_movable_bounds_move_and_never_a_closed_pairs(infeasible, monkeypatch, guess):
    if not guess:  # from prices of 0, conflicts alone must lead to the least violation
        monkeypatch.setattr(
            "treeflow_fast.many_products.elastic.violation_prices", lambda tails, *_: 0 * tails
        )
    outcomes = set()
    for number, instance in enumerate(infeasible[:: 1 if guess else 3]):

        def movable(bound, number=number):
            return (number + bound.node * 3 + bound.cell[1] + len(bound.side) * number) % 4 > 0 or (
                number % 3 == 0 or (bound.side == "lower" and number % 3 == 1)
            )

        result = relax(instance, movable=movable)
        outcomes.add(result.solution.status)
        assert check(result.instance, result.solution)
        if result.solution.status == "infeasible":
            assert not result.changes and not any(map(movable, result.solution.conflict))
            continue
        assert all(movable(b) and arcs_of(instance).of([b]) >= 0 for b, _, _ in result.changes)
        # A unit of change takes at most a unit from the proof's shortfall, so none is smaller.
        moving = list(filter(movable, result.proof.conflict))
        assert check(instance, result.proof) and len(moving) == len(set(moving))
        moved = sum(abs(as_value(new) - as_value(old)) for _, old, new in result.changes)
        assert float(moved) == pytest.approx(float(shortfall(instance, result.proof.conflict)))
        assert float(moved) == pytest.approx(float(result.violation))
    assert outcomes == {"optimal", "unbounded", "infeasible"}


def overbooked(seed, sections):
    """Sections whose minimums together pass what their shared orders allow."""
    rng, orders = np.random.default_rng(seed), 2 * sections
    section, order = np.nonzero(rng.random((sections, orders)) < 5 / orders)
    work = rng.integers(2, 12, len(order))
    parent = [-1, 0, 0, 0, *rng.integers(1, 4, sections)]
    return Instance.from_pairs(
        parent,
        [0] * orders + list(4 + section),
        [*range(orders), *order],
        upper=[*np.bincount(order, work, orders) // 2, *work],
        total_lower=[0] * 4
        + list(np.bincount(section, work, sections) * rng.uniform(0.48, 0.6) // 1),
    )


def test_tangled_conflicts_are_irreducible():
    sizes = []
    for seed in range(40):
        instance = overbooked(seed, 15)
        if (solution := solve(instance)).status == "infeasible":
            reduced = irreducible(instance, solution)
            conflict = set(reduced.conflict)
            lowers = [bound for bound in conflict if bound.side == "lower"]
            assert check(instance, reduced) and not reduced.message
            for spared in lowers:
                assert solve(with_only(instance, (conflict - {spared}).__contains__)).has_flow
            sizes.append(len(lowers))
    assert sum(size > 4 for size in sizes) > 10


def test_hundreds_of_unlike_bounds_take_a_few_solves(solves):
    instance = overbooked(0, 500)
    reduced = irreducible(instance, solve(instance))
    assert sum(bound.side == "lower" for bound in reduced.conflict) > 200 and len(solves) < 10


def test_a_bound_cited_twice_is_kept_once():
    instance = Instance([-1, 0, 0], lower=[0, 2, 2], upper=[3, 9, 9])
    conflict = solve(instance).conflict
    twice = treeflow.Solution("infeasible", conflict=conflict * 2)
    assert sorted(irreducible(instance, twice).conflict) == sorted(conflict)


def test_relaxed_totals_may_pass_int64_where_no_flow_does():
    each = 2**60
    lower = [[0] * 9, [each] * 9]
    result = relax(Instance([-1, 0], lower, total_upper=[1, None]), movable=lambda b: b.node == 0)
    assert result.changes == ((Bound(0, None, "upper"), 1, 9 * each),)
