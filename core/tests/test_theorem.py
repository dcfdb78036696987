"""The tolerance: what it must never let through, and what it must not hold against an answer."""

import json
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import treeflow
from treeflow import Bound, Instance, Solution, check, feasible, irreducible, relax, solve
from treeflow.models import transportation

M = 10**12
SOLVERS = ["fast", "paper", "reference", "cvxpy"]


def conditions(instance, solution, **options):
    return {fault.condition for fault in check(instance, solution, **options).faults}


def shares(*amounts, total):
    bounds = [total, *amounts]
    return Instance([-1] + [0] * len(amounts), bounds, bounds)


@pytest.mark.parametrize("sense", ["min", "max"])
def test_prices_that_cancel_prove_nothing(sense):
    sign = 1 if sense == "min" else -1
    cost = np.array([[1 / 3, 100, 100], [100, 1, 100], [M, 100, 1]]) * sign
    instance = transportation([1, 1, 1], [1, 1, 1], cost).replace(sense=sense)
    flow = [[1, 1, 1], [0, 1, 0], [1, 0, 0], [0, 0, 1]]
    price = np.array([[-M] * 3, [0, 0, M], [0, 0, 0], [0, 0, 0]]) * sign
    wrong = Solution("optimal", 201 * sign, flow, price, np.array([0, M, M, M]) * sign)
    assert conditions(instance, wrong) == {"gap"}
    assert solve(instance).objective == pytest.approx(sign * 7 / 3)


def test_a_conflict_within_the_tolerance_pays_for_no_worse_plan():
    """No plan meets these bounds to the letter, so prices along that conflict grow for free."""
    third, vast = 1 / 3, 10**40
    instance = transportation([third] * 3, [0.5, 0.5], [[1, 9], [9, 1], [5, 5]])
    assert solve(instance, exact=True).status == "infeasible"
    flow = [[third] * 3, [0, third, third / 2], [third, 0, third / 2]]
    price = [[-vast] * 3, [0] * 3, [0] * 3]
    wrong = Solution("optimal", 23 / 3, flow, price, [0, vast, vast])
    assert check(instance, replace(wrong, status="feasible"))
    assert "gap" in conditions(instance, wrong)


def test_a_long_offset_loosens_no_bound_under_a_price():
    used = M - 1000
    instance = Instance([-1, 0, 0], [0, used, 0], [M, used, None], cost=[0, 0, -1], offset=1 / 3)
    wrong = Solution("optimal", 1 / 3, [[used], [used], [0]], [[-1], [1], [0]], [0, 0, 0])
    assert conditions(instance, wrong) == {"gap"}
    assert solve(instance).objective == pytest.approx(1 / 3 - 1000)


def test_an_offset_widens_the_objective_only_by_its_rounding():
    instance = Instance([-1], lower=1, cost=1 / 3, offset=M)
    right = solve(instance)
    assert check(instance, replace(right, objective=float(f"{M + 1 / 3:.15g}")))
    assert conditions(instance, replace(right, objective=M + 0.4)) == {"objective"}


def test_leaks_do_not_add_up_with_depth():
    n = 2000
    instance = Instance(np.arange(-1, n - 1), [1] + [0] * (n - 1), [None] * (n - 1) + [0.9999985])
    instance = instance.replace(cost=1 / 3)
    leaking = Solution("feasible", flow=((1 - 9e-10) ** np.arange(n))[:, None])
    assert "balance" in conditions(instance, leaking) and solve(instance).status == "infeasible"


def test_an_inner_flow_needs_leaves_that_carry_it():
    instance = Instance([-1, 0], cost=1 / 3)
    assert conditions(instance, Solution("feasible", flow=[[1e-30], [0]])) == {"balance"}


@pytest.mark.parametrize(("loss", "holds"), [("0.9e-9", True), ("2.1e-9", False)])
def test_an_optimum_may_be_worse_by_the_tolerance_and_no_more(loss, holds):
    instance = Instance([-1, 0, 0], [3, 0, 0], cost=[0, Fraction(1, 3), 1000])
    astray = Decimal(loss) / 1000
    flow, price = [[3], [3 - astray], [astray]], solve(instance, exact=True).price
    near = Solution("optimal", 1 + Decimal(loss), flow, price, [0, 0, 0])
    assert bool(check(instance, near)) == holds


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_plan_that_costs_nothing_is_proved(solver):
    """Its weight is 0, so the proof has no room at all for the rounding of prices."""
    rng = np.random.default_rng(0)
    places, weights = rng.random((9, 2)), rng.dirichlet(np.ones(9))
    instance = transportation(weights, weights, np.linalg.norm(places[:, None] - places, axis=2))
    solution = solve(instance, solver)
    assert solution.objective < 1e-11 and check(instance, solution)


@pytest.mark.parametrize("total", [1, 100, 0.7, 1234567.89, 0.123456789012345])
def test_equal_shares_meet_their_total(total):
    short = [k for k in range(2, 400) if float(f"{total / k:.15g}") == total / k]
    assert len(short) > 20
    for k in short:
        instance = shares(*[total / k] * k, total=total)
        solution = solve(instance)
        assert solution.status == "optimal" and check(instance, solution), k


@pytest.mark.parametrize(
    "instance",
    [
        shares(*[1 / 51] * 51, total=1),
        shares(*[1 / 51] * 11, *[2 / 51] * 20, total=1),
        transportation([1 / 51] * 51, [1 / 50] * 50, np.ones((51, 50))),  # no bound is the total
        Instance([-1, 0, 0, *[1, 2] * 25, 1], [1] + [0] * 53, [None] * 3 + [1 / 51] * 51),
    ],
)
def test_rounded_shares_are_known_wherever_they_stand(instance):
    assert not instance.exact and check(instance, solve(instance))
    assert feasible(instance).status == "feasible" and not relax(instance).changes
    literal = solve(instance, exact=True)
    assert literal.status == "infeasible" and check(instance, literal)
    assert conditions(instance, replace(literal, exact=False)) == {"conflict"}


@pytest.mark.parametrize(
    "instance",
    [
        shares(*[0.333333333333333] * 3, total=1),
        shares(*[0.666666666666667] * 3, total=2),
        shares(9999999999999.98, 0.01, total=10**13),
        shares(123456789.123456, 1e-20, total=123456789.123456),
    ],
)
def test_typed_numbers_stay_exact_unless_the_tolerance_is_asked_for(instance):
    assert instance.exact and solve(instance).status == "infeasible"
    for solver in ("fast", "paper"):
        near = solve(instance, solver, exact=False)
        assert near.status == "optimal" and not near.exact
        assert check(instance, near, exact=False) and not check(instance, near)


def test_asking_for_the_tolerance_spoils_no_answer():
    instance = Instance([-1, 0, 0], [0.3, 0, 0], [None, 0.123456789012, None], cost=[0, 1, 2])
    solution = solve(instance, exact=False)
    assert solution.objective == Decimal("0.476543210988") and not solution.exact
    assert check(instance, solution) and check(instance, solution, exact=True)
    assert solve(shares(0.33333, 0.66666, total=1), exact=False).status == "infeasible"
    assert solve(Instance([-1], cost=-1e-300), exact=False).status == "unbounded"


def test_whole_bounds_give_whole_flows_under_the_tolerance():
    solution = solve(shares(M, 1, total=M), exact=False)
    assert solution.status == "optimal" and solution.flow.dtype == np.int64


def test_a_ray_must_gain_more_than_a_rounding():
    instance = Instance([-1, 0, 1], cost=[0.1, 0.2, -(0.1 + 0.2)])
    literal = solve(instance, exact=True)
    assert check(instance, literal)
    assert conditions(instance, replace(literal, exact=False)) == {"ray"}


@pytest.mark.parametrize("whole", [1, 10**21, 10**40])
def test_a_fraction_that_never_ends_is_never_exact(whole):
    instance = shares(*[Fraction(whole, 3)] * 3, total=whole)
    assert not instance.exact and solve(instance).status == "optimal"
    assert not Instance([-1], cost=whole + Fraction(1, 3 * 10**30)).exact


def test_a_true_conflict_is_told_beside_rounded_shares():
    instance = Instance([-1, 0, 0, *[1] * 51], [0, 1, 3, *[0] * 51], [9, 1, 2, *[1 / 51] * 51])
    conflict = irreducible(instance, solve(instance)).conflict
    assert conflict == (Bound(2, 0, "lower"), Bound(2, 0, "upper"))


def test_a_checked_solution_cannot_change():
    flow = np.array([[5], [2], [3]])
    view = flow.view()
    view.flags.writeable = False
    given, solved = Solution("feasible", flow=view), solve(Instance([-1, 0], lower=1))
    flow[2] = 99
    assert given.flow[2] == 3
    for values in (given.flow, solved.flow, solved.total_price, solved.pairs.price):
        with pytest.raises(ValueError, match="WRITEABLE"):
            values.setflags(write=True)


def test_the_command_line_takes_the_tolerance_on_request(cli):
    treeflow.write(shares(*[0.333333333333] * 3, total=1), "in.json")
    assert cli("solve", "in.json")[0] == 3
    code, out, _ = cli("solve", "in.json", "--no-exact", "-o", "out.json", "-o", "out.csv")
    assert code == 0 and "checked, to a relative 1e-9" in out
    assert json.loads(Path("out.json").read_text())["exact"] is False
    for answer in ("out.json", "out.csv"):
        assert cli("check", "in.json", answer)[0] == 1
        assert cli("check", "in.json", answer, "--no-exact")[0] == 0


def test_an_edited_plan_is_held_to_the_same_theorem(cli):
    def verdict(instance, *flows):
        treeflow.write(instance, "in.json")
        rows = [f"{node},0,{flow!r}" for node, flow in enumerate(flows, 1)]
        Path("plan.csv").write_text("\n".join(["node,product,flow", *rows]))
        return cli("check", "in.json", "plan.csv")[1]

    offset = Instance([-1, 0, 0], [1, 0, 0], [1, None, None], cost=[0, 1 / 3, 500], offset=M)
    assert "no plan is better" in verdict(offset, 1, 0)
    assert "from the optimum" in verdict(offset, 0, 1)
    mixed = Instance([-1, 0, 0], upper=[None, M / 3, 1 / 3])
    assert "meets every limit" in verdict(mixed, M / 3, 0.3333333334)
    assert "breaks 1 limit" in verdict(mixed, M / 3, 0.33334)
