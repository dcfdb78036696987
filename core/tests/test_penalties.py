"""Penalties and steps: their answers, their proofs and their files."""

import json
import pickle
from decimal import Decimal
from importlib.resources import files
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import treeflow
from treeflow import Instance, InvalidInput, Penalties, Slopes, Solution, check, solve
from treeflow_spec.instances.penalised import KINDS, penalised_instance

SOLVERS = ("fast", "reference", "cvxpy")


def shop(*penalties, **more):
    """Ten units, from a leaf at 2 and one at 5."""
    given = Penalties(*zip(*penalties, strict=True)) if penalties else None
    return Instance([-1, 0, 0], [10, 0, 0], cost=[0, 2, 5], penalties=given, **more)


OVERTIME = (1, 0, 4, 0, 7, 0)
SQUARE = (1, -1, 0, 0, 0, 0.4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("instance", "flow", "objective"),
    [
        (shop(OVERTIME), 4, 38),
        (shop((1, 0, 2, 0, 1, 0), (1, -1, 6.5, 0, 4, 0)), 6.5, 35),
        (shop((2, 0, 3, 4, 0, 0)), 7, 29),
        (shop((0, -1, 12, 3, 0, 0)), 12, 24),
        (shop(SQUARE), 3.75, 44.375),
        (shop(SQUARE, step=1), 4, 44.4),
        (shop(SQUARE, step=1.25), 3.75, 44.375),
        (shop(OVERTIME, step=5), 5, 42),
    ],
)
def test_worked_examples(solver, instance, flow, objective):
    solution = solve(instance, solver)
    assert check(instance, solution) and solution.exact == instance.exact
    assert float(solution.objective) == pytest.approx(objective, rel=1e-9)
    assert solution.flow[1, 0] == pytest.approx(flow)


def test_a_maximum_pays_its_penalties():
    instance = Instance([-1], upper=9, cost=6, sense="max", penalties=Penalties(0, 0, 1, square=1))
    assert solve(instance).objective == pytest.approx(24 - 9)


def test_whole_steps_give_whole_numbers():
    instance = Instance([-1], penalties=Penalties(0, 0, 2.6, square=1), step=1)
    solution = solve(instance)
    assert solution.flow.dtype == np.int64 and solution.objective == Decimal("0.16")


@pytest.mark.parametrize(
    ("weights", "status"),
    [({"above": 2}, "unbounded"), ({"above": 3}, "optimal"), ({"square": 1e-9}, "optimal")],
)
def test_a_penalty_may_stop_a_ray(weights, status):
    instance = Instance([-1, 0], cost=[0, -3], penalties=Penalties(0, -1, 5, **weights))
    assert (solution := solve(instance)).status == status and check(instance, solution)
    assert bool(check(instance, solve(instance.replace(penalties=None)))) == (status != "optimal")


@pytest.mark.parametrize("long", [{"below": 1 / 3}, {"square": 1}])
@pytest.mark.parametrize(
    ("cost", "toll", "status"),
    [(4238682002230.13, 0, "unbounded"), (0, 4238682002230.13, "optimal")],
)
def test_a_ray_is_in_doubt_only_by_the_kind_of_number_that_is_inexact(long, cost, toll, status):
    others = {name: [0, weight] for name, weight in long.items()}
    given = Penalties([1, 2], 0, 0, above=[toll, 0], **others)
    costs = [cost, -4238682002230.14, 1]
    instance = Instance([-1, 0, 0], cost=costs, penalties=given)
    assert (solution := solve(instance)).status == status and check(instance, solution)


def test_an_idle_penalty_far_away_does_not_move_a_square():
    given = Penalties(0, 0, at=[0.1, 9e15], square=[1.35, 0])
    solution = solve(instance := Instance([-1], cost=-2.7, penalties=given))
    assert solution.flow[0, 0] == pytest.approx(1.1) and check(instance, solution)


@pytest.mark.parametrize("square", [1, 1e9, 1e32])
def test_bounds_that_conflict_by_a_trace_get_a_proved_answer(square):
    lower = np.array([[0, 0, 0], [21.25, 3.75, 2e-17]])
    given = Penalties([1, 1, 0], [0, 2, -1], [21.25, 1, 30], square=[square, 1 / 3, 1])
    instance = Instance([-1, 0], lower, total_upper=[25, None], cost=1 / 3, penalties=given)
    assert check(instance, solve(instance))


def claim(instance, flow, price, slope, objective):
    slopes = Slopes(np.array([1]), np.array([0]), np.array([slope]))
    return check(
        instance, Solution("optimal", objective, flow, price, [0, 0, 0], slopes=slopes), None
    )


def test_a_slope_must_lie_between_those_of_the_penalty():
    instance = shop(OVERTIME)
    assert claim(instance, [[10], [4], [6]], [[5], [0], [0]], 3, 38)
    # The linear part of each of these proofs holds.
    for flow, price, slope, objective in [
        ([[10], [10], [0]], [[2], [0], [3]], 0, 62),
        ([[10], [3], [7]], [[5], [0], [0]], 3, 41),
        ([[10], [5], [5]], [[5], [0], [0]], 3, 42),
    ]:
        (reason,) = claim(instance, flow, price, slope, objective).reasons
        assert "slope" in reason


def test_the_objective_must_include_the_penalties():
    instance = shop((1, 0, 4, 0, 1, 0))
    assert claim(instance, [[10], [10], [0]], [[3], [0], [2]], 1, 26)
    assert not claim(instance, [[10], [10], [0]], [[3], [0], [2]], 1, 20)


def test_a_flow_must_keep_to_the_step():
    (reason, *_) = claim(shop(OVERTIME, step=5), [[10], [4], [6]], [[5], [0], [0]], 3, 38).reasons
    assert "step" in reason


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: shop((1, 0, 4, -1, 0, 0)), "penalty 0, on node 1, product 0: below is -1.*convex"),
        (lambda: shop(OVERTIME, (3, 0, 4, 1, 0, 0)), "penalty 1.*numbered from 0 to 2"),
        (lambda: shop((1, 0, 4, 0, np.inf, 0)), "use a bound"),
        (lambda: Penalties([0, 1], 0, [1, 2, 3]), "node has 2, at has 3"),
        (lambda: shop(step=3), "lower is 10, which is no multiple of the step 3"),
        (lambda: shop(step=-1), "step"),
        (lambda: solve(shop(SQUARE), exact=True), "no exact answer"),
        (lambda: solve(shop(OVERTIME), "paper"), "does not declare"),
        (lambda: solve(shop(step=1), lambda instance: None), "has a step"),
        (lambda: treeflow.write(shop(OVERTIME), "x.min"), "cannot hold penalties"),
        (lambda: treeflow.write(shop(OVERTIME), "x.csv"), "cannot hold penalties"),
        (lambda: treeflow.write(shop(OVERTIME), "x.json", format=2), "penalties"),
        (lambda: treeflow.margin(x := shop(OVERTIME), solve(x), (0, 0, "lower")), "penalties"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(InvalidInput, match=words):
        make()
    assert not list(Path().iterdir())


def test_penalties_on_listed_pairs():
    def routes(node):
        given = Penalties(node, 1, 2, below=9)
        return Instance.from_pairs([-1, 0, 0], [1, 2], [0, 1], cost=1, penalties=given)

    assert solve(routes(0)).objective == 2 and len(routes(0).pairs.node) == 3
    with pytest.raises(InvalidInput, match="the pair is closed"):
        routes(1)


def test_conflicts_and_relaxing_go_by_the_bounds():
    instance = shop(OVERTIME).replace(upper=[None, 5, 3])
    assert solve(instance).conflict == solve(instance.replace(penalties=None)).conflict
    relaxed = treeflow.relax(instance)
    assert (relaxed.violation, relaxed.solution.objective) == (2, 4 * 2 + 3 * 5 + 9)


def schema(name):
    text = (files("treeflow") / "schemas" / f"{name}-3.schema.json").read_text()
    return jsonschema.Draft202012Validator(json.loads(text))


@pytest.mark.parametrize("kind", KINDS)
def test_format_3_loses_nothing_and_matches_its_schemas(kind):
    for seed in range(25):
        solution = solve(instance := penalised_instance(kind, str(seed)))
        treeflow.write(instance, "instance.json")
        treeflow.write_solution(instance, solution, "solution.json")
        assert treeflow.read("instance.json") == instance == pickle.loads(pickle.dumps(instance))
        assert check(instance, treeflow.read_solution(instance, "solution.json"))
        for name in "instance", "solution":
            schema(name).validate(json.loads(Path(f"{name}.json").read_text()))


def test_a_bad_penalty_in_a_file_is_named(cli):
    treeflow.write(shop(OVERTIME, nodes=["all", "day", "night"]), "in.json")
    Path("in.json").write_text(Path("in.json").read_text().replace(": 7", ": -7"))
    code, _, message = cli("solve", "in.json")
    assert code == 2 and "'day'" in message and "not convex" in message


def test_mps_has_the_same_optimum(python):
    instances = shop(OVERTIME), shop(SQUARE), shop(OVERTIME, step=5), shop((0, -1, 12, 3, 0, 0))
    for at, instance in enumerate(instances):
        treeflow.write(instance, f"{at}.mps")
    code = """
import highspy
for at in range(4):
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(f"{at}.mps")
    solver.run()
    print(solver.getObjectiveValue())
"""
    found = list(map(float, python(code).stdout.split()))
    assert found == pytest.approx([38, 44.375, 42, 24])


def test_new_penalties_leave_the_instance_that_they_came_from_as_it_was():
    plain = Instance.from_pairs([-1, 0], [1], [0], upper=9, cost=-2)
    assert plain.exact and len(plain.pairs.node) == 1
    bent = plain.replace(penalties=Penalties(0, 0, at=3, square=1))
    assert not bent.exact and bent.pairs.node.tolist() == [1, 0]
    assert (solve(bent).objective, solve(plain).objective) == (pytest.approx(-7), -18)
    assert plain.penalties is None and len(plain.pairs.node) == 1
    assert bent.replace(penalties=None) == plain and bent.replace(step=3).exact
