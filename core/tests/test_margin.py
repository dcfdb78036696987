"""Margins against the only authority on them: loosening the bound and solving again."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

from treeflow import Bound, Instance, InvalidInput, Solution, margin, solve
from treeflow.diagnosis import margin as margins
from treeflow.diagnosis.loads import Loads
from treeflow.problem.instance import dense_twin
from treeflow.problem.solution import exactness_for
from treeflow_spec.instances.draft import Draft, as_value
from treeflow_spec.instances.generators import generate

CHAIN = Instance([-1, 0, 1, 2, 0], upper=[100, 10, 10, 10, 20], cost=[0, 0, 0, 5, 1], sense="max")


def real_bounds(instance):
    cells = [*zip(*(x.tolist() for x in instance.pairs[:2]), strict=True)]
    cells += [(node, None) for node in range(instance.n)]
    bounds = [Bound(*cell, side) for cell in cells for side in ("lower", "upper")]
    return [b for b in bounds if instance.bound(*b) != (0 if b.side == "lower" else math.inf)]


def change(instance, solution, bounds, units):
    """In the objective, once the bounds are loosened by so many units."""
    draft = Draft.of(dense_twin(instance) if instance.sparse else instance)
    for bound in bounds:
        node, column = bound.cell
        row = getattr(draft, bound.side)[node]
        row[column] = max(row[column] + (units if bound.side == "upper" else -units), 0)
    again = solve(draft.instance(), exact=True)
    return as_value(again.objective) - as_value(solution.objective)


def assert_true(instance, solution, bound):
    rate, extent = margin(instance, solution, bound)
    units = 10**40 if extent == math.inf else as_value(extent)
    assert units > 0 and change(instance, solution, [bound], units) == as_value(rate) * units
    if extent != math.inf:
        more = units + Fraction(1, 1000)
        assert abs(change(instance, solution, [bound], more)) < abs(as_value(rate) * more)
    return rate


def ranking(instance, solution, most):
    loads = Loads(instance, solution.pairs.flow, exactness_for(instance, solution))
    return margins.bottlenecks(loads, solution, most)


def crowded(seed, n=9, q=3):
    """Sparse, with such small numbers that most optima are degenerate."""
    rng = random.Random(seed)
    parent = [-1] + [rng.randrange(min(node, 4)) for node in range(1, n)]
    cells = [(i, k) for i in range(n) for k in range(q) if rng.random() < (0.6 if i else 1)]
    return Instance.from_pairs(
        parent,
        *zip(*cells, strict=True),
        lower=[rng.choice([0] * 9 + [1]) for _ in cells],
        upper=[rng.choice([1, 2, 3, None]) if node else 4 for node, _ in cells],
        cost=[rng.randint(-1, 3) for _ in cells],
        total_upper=[rng.choice([2, 3, 4, None]) if node else 9 for node in range(n)],
        sense="max",
    )


def optima(instances, solver="fast"):
    solved = ((instance, solve(instance, solver)) for instance in instances)
    return [(instance, found) for instance, found in solved if found.status == "optimal"]


@pytest.mark.parametrize(
    "family", ["mixed", "ties", "knife-edge", "decimals", "wide-flows", "big-m", "missing-bounds"]
)
def test_margins_match_solving_again(family):
    rates = []
    for instance, solution in optima(generate(family, str(seed)).instance() for seed in range(14)):
        bounds = real_bounds(instance)
        gaining = [bound for bound in bounds if margin(instance, solution, bound).rate]
        rates += [assert_true(instance, solution, bound) for bound in gaining[:4] + bounds[::6][:4]]
    assert any(rates) and not all(rates)


def test_on_degenerate_sparse_optima_every_solver_gives_the_true_margins():
    overpriced = 0
    for instance, solution in optima(map(crowded, range(16))):
        bare = Solution("optimal", solution.objective, solution.flow)
        others = [solve(instance, "reference"), solve(instance, "paper"), bare]
        for bound in real_bounds(instance):
            own = margin(instance, solution, bound)
            assert [margin(instance, other, bound) for other in others] == [own] * 3
            rate = assert_true(instance, solution, bound)
            price = np.column_stack((solution.price, solution.total_price))[bound.cell]
            overpriced += bound.side == "upper" and price > rate
    assert overpriced > 10


def test_the_extent_covers_every_path_of_that_rate():
    instance = Instance([-1, 0, 0, 0, 0], upper=[1, 2, 3, 4, 9], cost=[0, -5, -5, -5, -1])
    assert margin(instance, solve(instance), Bound(0, 0, "upper")) == (-5, 8)


def test_a_lower_bound_gives_way_only_to_zero():
    instance = Instance([-1], lower=3, cost=2)
    assert margin(instance, solve(instance), Bound(0, 0, "lower")) == (-2, 3)


def test_a_closed_pair_gains_nothing():
    instance = Instance.from_pairs([-1, 0], [0, 0, 1], [0, 1, 0], upper=5, cost=-1)
    assert margin(instance, solve(instance), Bound(1, 1, "upper")) == (0, math.inf)


def test_long_numbers_give_the_margins_of_the_fractions_that_they_stand_for():
    gaining = 0
    for whole, exact in optima(map(crowded, range(30))):
        pairs = whole.pairs
        instance = whole.replace(
            lower=pairs.lower / 3,
            upper=pairs.upper / 3,
            cost=pairs.cost / 7,
            total_upper=whole.total_upper / 3,
        )
        for solution in (solve(instance), solve(instance, "reference")):
            for bound in real_bounds(whole):
                rate, extent = margin(whole, exact, bound)
                expected = pytest.approx((rate / 7, extent / 3), rel=1e-8, abs=0)
                assert tuple(map(float, margin(instance, solution, bound))) == expected
                gaining += bool(rate)
    assert gaining > 50


def test_what_has_no_margin_is_refused():
    solution = solve(CHAIN)
    with pytest.raises(InvalidInput, match="no bound"):
        margin(CHAIN, solution, Bound(5, 0, "upper"))
    with pytest.raises(InvalidInput, match="proof fails"):
        margin(CHAIN.replace(cost=1), solution, Bound(0, 0, "upper"))
    with pytest.raises(InvalidInput, match="time_limit"):
        margin(CHAIN, Solution("time_limit"), Bound(0, 0, "upper"))


def test_limits_in_a_chain_must_rise_together():
    found = ranking(CHAIN, solve(CHAIN), 10)
    assert [each[:3] for each in found.alone] == [((Bound(4, 0, "upper"),), 1, 70)]
    chain = tuple(Bound(node, 0, "upper") for node in (1, 2, 3))
    assert [each[:3] for each in found.together] == [(chain, 5, 70)]


def test_a_ranking_holds_the_greatest_gains_and_true_groups():
    groups = 0
    for instance, solution in optima(crowded(seed, 12, 4) for seed in range(30)):
        found = ranking(instance, solution, 3)
        rates = sorted(margin(instance, solution, b).rate for b in real_bounds(instance))
        assert [each.rate for each in found.alone] == [rate for rate in rates[:-4:-1] if rate]
        assert found.finished and rates[-1 - len(found.alone)] <= found.rest
        for (bound,), rate, extent, _ in found.alone:
            assert margin(instance, solution, bound) == (rate, extent)
        for bounds, rate, extent, _ in found.together:
            units = min(extent, 99)
            assert change(instance, solution, bounds, units) == rate * units
            for spared in bounds:
                rest = [bound for bound in bounds if bound != spared]
                assert change(instance, solution, rest, 1) < rate
            groups += 1
    assert groups > 10


def test_a_ranking_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(margins, "_STEPS", -(10**9))
    instance = Instance([-1, 0, 0], upper=[5, 3, 9], cost=[0, 4, 1], sense="max")
    assert ranking(instance, solve(instance), 10) == ([], [], 3, False, [])


def test_a_flow_of_many_digits_is_still_on_its_bound():
    limit = 10**30 + 1
    instance = Instance([-1, 0, 0], upper=[limit, None, 0.5], cost=[0, -1, -3])
    assert margin(instance, solve(instance), Bound(0, 0, "upper")) == (-1, math.inf)
    assert margin(instance, solve(instance), Bound(2, 0, "upper")) == (
        -2,
        Fraction(2 * limit - 1, 2),
    )
