import math
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

from treeflow import Instance, InvalidInstance, check, solve


def test_the_contracts_example():
    instance = Instance(
        parent=[-1, 0, 0], lower=[[5], [0], [0]], upper=[[5], [None], [3]], cost=[[0], [2], [1]]
    )
    solution = solve(instance)
    assert (solution.status, solution.objective, solution.exact) == ("optimal", 7, True)
    assert type(solution.objective) is int
    assert solution.flow.tolist() == [[5], [2], [3]]
    assert solution.price.tolist() == [[2], [0], [-1]]
    assert check(instance, solution)


def test_defaults():
    instance = Instance([-1, 0], products=["a", "b"])
    assert instance.lower.tolist() == instance.cost.tolist() == [[0, 0], [0, 0]]
    assert instance.total_upper.tolist() == [math.inf, math.inf]
    assert (instance.sense, instance.offset, instance.nodes) == ("min", 0, ("0", "1"))


@pytest.mark.parametrize(
    "given", [np.array([[1], [2]]), np.array([[1.5], [2]]), np.array([1, 2], np.uint8)]
)
def test_it_is_immutable_and_owns_its_data(given):
    instance = Instance([-1, 0], cost=given)
    given[1] = 9
    assert instance.cost[1, 0] == 2
    with pytest.raises(ValueError, match="read-only"):
        instance.cost[0] = 3
    with pytest.raises(ValueError, match="WRITEABLE"):
        instance.cost.flags.writeable = True
    with pytest.raises(AttributeError):
        instance.sense = "max"


def test_pickling_equality_and_replace(paper):
    copy = pickle.loads(pickle.dumps(paper))
    assert copy == paper and hash(copy) == hash(paper)
    assert not copy.cost.flags.writeable
    assert paper.replace(offset=1) != paper
    assert (
        Instance([-1], cost=1e20) == Instance([-1], cost=10**20) != Instance([-1], cost=10**20 + 1)
    )


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"parent": []}, "at least one"),
        ({"parent": [-1, -1]}, "node 1 is a second root"),
        ({"parent": [-1, 2, 1]}, "cycle"),
        ({"parent": [1, 0]}, "no root"),
        ({"parent": [-1, 7]}, "node 1: its parent 7"),
        ({"parent": [-1, 0.5]}, "node 1: its parent 0.5"),
        ({"parent": [-1, math.inf]}, "node 1: its parent inf"),
        (
            {"lower": [[0], [-1]], "nodes": ["r", "x"], "products": ["a"]},
            "node 'x', product 'a': lower is -1",
        ),
        ({"upper": np.array([1, -2])}, "node 1: upper is -2"),
        ({"total_upper": [1, -math.inf]}, "negative"),
        ({"cost": [[0], [math.nan]]}, "node 1, product 0: cost is NaN"),
        ({"cost": np.array([0, np.nan], np.float32)}, "NaN"),
        ({"cost": [0, math.inf]}, "cost is infinite"),
        ({"cost": [0, None]}, "not a number"),
        ({"total_lower": [0, math.inf]}, "total_lower is infinite"),
        ({"cost": [["1"], ["2"]]}, "not a number"),
        ({"cost": np.array([1j, 2])}, "not a number"),
        ({"cost": [[1, 2], [3]]}, "2 numbers in row 0 but 1 in row 1"),
        ({"cost": [[1, 2], [3, 4]], "lower": [[1], [2]]}, "shape"),
        ({"cost": [0, Decimal("1e999999999")]}, "more than 1000 digits"),
        ({"cost": [0, Decimal("1e-999999999")]}, "more than 1000 decimal places"),
        ({"cost": [[], []]}, "no products"),
        ({"sense": "maximum"}, "sense"),
        ({"offset": math.nan}, "offset is NaN"),
        ({"nodes": ["a", "a"]}, "two nodes are named 'a'"),
        ({"nodes": ["a"]}, "1 names for 2 nodes"),
        ({"products": [""]}, "empty name"),
        ({"products": "ab"}, "list of names"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(fields, words):
    with pytest.raises(InvalidInstance, match=words):
        Instance(**{"parent": [-1, 0]} | fields)


@pytest.mark.parametrize(
    "tenth",
    [0.1, Decimal("0.1"), Fraction(1, 10), np.float32(0.1), np.float16(0.1), np.longdouble("0.1")],
)
def test_a_number_means_its_spelling(tenth):
    for lower in ([0, tenth, tenth, tenth], np.array([0 * tenth, tenth, tenth, tenth])):
        solution = solve(
            Instance([-1, 0, 0, 0], lower=lower, upper=[0.3, None, None, None], cost=[1, 0, 0, 0])
        )
        assert (solution.objective, solution.exact) == (Decimal("0.3"), True)


def test_nothing_is_rounded_or_wraps():
    large = 2**63 + 1
    assert solve(Instance([-1, 0], lower=[large, 0.5], cost=[3, 0])).objective == 3 * large
    assert solve(Instance([-1], lower=np.array([large], np.uint64), cost=1)).objective == large
    assert (
        solve(
            Instance([-1, 0, 0], lower=np.array([0, 200, 200], np.uint8), cost=np.int8(100))
        ).objective
        == 80000
    )
    with localcontext(prec=3):
        solution = solve(Instance([-1], lower=1.2345, cost=1e30, offset=Decimal("1e-30")))
    assert Fraction(solution.objective) == 12345 * 10**26 + Fraction(1, 10**30)


@pytest.mark.parametrize("solver", ["fast", "paper", "reference", "cvxpy"])
def test_three_thirds_meet_a_supply_of_one(solver):
    bounds = [1, 1 / 3, 1 / 3, 1 / 3]
    instance = Instance([-1, 0, 0, 0], total_lower=bounds, total_upper=bounds, cost=[0, 3, 6, 9])
    solution = solve(instance, solver)
    assert (solution.status, solution.exact) == ("optimal", False)
    assert solution.objective == pytest.approx(6, rel=1e-9)
    assert check(instance, solution)
    literal = solve(instance, solver, exact=True)
    assert literal.status == ("infeasible" if solver in ("fast", "paper") else "undecided")


def test_rounding_noise_makes_no_ray_and_keeps_integer_flows():
    solution = solve(Instance([-1, 0, 1, 2], lower=2, cost=[-1, 1 / 3, 1 / 3, 1 / 3]))
    assert solution.status == "optimal"
    assert solution.flow.dtype == np.int64
