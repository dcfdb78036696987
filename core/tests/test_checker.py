import math
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from treeflow import Bound, Instance, InvalidSolution, Ray, Solution, check, solve
from treeflow_spec.instances.draft import as_value
from treeflow_spec.instances.generators import generate

INSTANCE = Instance(
    [-1, 0, 0],
    lower=[5, 0, 0],
    upper=[5, None, 3],
    cost=[0, 2, 1],
    nodes=["s", "x", "y"],
    products=["a"],
)
RIGHT = Solution("optimal", 7, [[5], [2], [3]], [[2], [0], [-1]], [0, 0, 0])
SHORT = Instance([-1, 0, 0], lower=[0, 2, 2], upper=[3, 9, None])
CONFLICT = [Bound(1, 0, "lower"), Bound(2, 0, "lower"), Bound(0, 0, "upper")]
OPEN = Instance([-1, 0, 0, 0], upper=[None, None, 1, None], cost=[0, -1, -1, 0])
ZERO = [[0]] * 4


def test_right_proofs_hold():
    assert check(INSTANCE, RIGHT)
    assert check(SHORT, Solution("infeasible", conflict=CONFLICT))
    assert check(OPEN, Solution("unbounded", flow=ZERO, ray=Ray(1, 0)))
    assert check(OPEN, Solution("feasible", flow=ZERO))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"flow": [[5], [1], [4]]}, "node 'y', product 'a': the flow 4 breaks the upper bound 3"),
        ({"flow": [[5], [6], [-1]]}, "breaks the lower bound 0"),
        ({"flow": [[5], [2], [2]]}, "node 's', product 'a': 5 enters, but its children take 4"),
        ({"flow": [[5], [3], [2]], "objective": 8}, "the price -1 needs a tight upper bound"),
        ({"flow": [[5], [2]]}, "shape"),
        ({"flow": [[5], [2], [float("inf")]]}, "not a finite number"),
        ({"flow": None}, "needs a flow"),
        ({"objective": Decimal("7.0000000000000000000000000000000001")}, "the flow gives 7"),
        ({"objective": float("nan")}, "not a finite number"),
        ({"objective": Decimal("1e99999")}, "not a finite number"),
        ({"objective": Decimal("1e-99999")}, "not a finite number"),
        ({"objective": None}, "needs an objective"),
        ({"price": [[1], [0], [-1]]}, "sums to 1 on the path"),
        ({"price": [[1], [1], [0]]}, "needs a tight lower bound"),
        ({"price": [[0], [0], [-1]], "total_price": [2, 0, 0]}, "node 's', total: the price 2"),
        ({"price": None}, "needs price"),
        ({"status": "time_limit"}, "no proof"),
        ({"status": "infeasible"}, "needs a conflict"),
        ({"status": "unbounded"}, "needs a ray"),
    ],
)
def test_a_false_optimum_is_told_where_it_fails(changes, words):
    verdict = check(INSTANCE, replace(RIGHT, **changes))
    assert not verdict
    assert words in str(verdict)


@pytest.mark.parametrize(
    ("conflict", "words"),
    [
        (CONFLICT[:2], "under more lower than upper"),
        (CONFLICT[1:], "does not exceed"),
        ([CONFLICT[0], CONFLICT[0], CONFLICT[2]], "under more lower than upper"),
        ([*CONFLICT[:2], Bound(0, None, "upper")], "does not exist"),
        ([*CONFLICT[:2], Bound(-1, 0, "upper")], "no node -1"),
        ([*CONFLICT[:2], Bound(3, 0, "upper")], "no node 3"),
        ([*CONFLICT[:2], Bound(0, -1, "upper")], "with product -1"),
    ],
)
def test_a_false_conflict(conflict, words):
    assert words in str(check(SHORT, Solution("infeasible", conflict=conflict)))


@pytest.mark.parametrize(
    ("ray", "words"),
    [
        ((2, 0), "stops the ray"),
        ((3, 0), "no improvement"),
        ((0, 0), "must name a leaf"),
        ((1, 1), "must name"),
        ((1, -1), "must name"),
        ((-1, 0), "must name"),
    ],
)
def test_a_false_ray(ray, words):
    assert words in str(check(OPEN, Solution("unbounded", flow=ZERO, ray=ray)))


@pytest.mark.parametrize("bits", [58, 60, 61, 62])
def test_sums_that_wrap_prove_nothing(bits):
    count = 2 ** (64 - bits)
    flow = np.array([[0], *[[2**bits]] * count])
    assert not check(Instance([-1] + [0] * count), Solution("feasible", flow=flow))


@pytest.mark.parametrize(("cost", "flow", "n"), [(2**32, 2**32, 1), (2**29, 2**29, 48)])
def test_nor_do_products_that_wrap(cost, flow, n):
    path, plan = Instance(np.arange(-1, n - 1), cost=cost), [[flow]] * n
    assert not check(path, Solution("feasible", cost * flow * n - 2**64, plan))
    assert check(path, Solution("feasible", cost * flow * n, plan))


def test_nor_does_a_change_of_unit_that_wraps():
    flow = [[2**64 // 10**5 + 1]]
    assert not check(Instance([-1], upper=9.99999), Solution("feasible", flow=flow))


def test_a_conflict_is_read_on_the_listed_pairs():
    """Node 1 is an inner one, and lists no pair. Node 3 is a leaf, whose pair is closed."""
    instance = Instance.from_pairs([-1, 0, 1, 1], [0, 2], [0, 0], [5, 0], [None, 9])

    def verdict(*bounds):
        return check(instance, Solution("infeasible", conflict=[(0, 0, "lower"), *bounds]))

    assert "does not exist" in str(verdict((1, 0, "upper")))
    assert "more lower than upper" in str(verdict((3, 0, "upper")))
    assert "add up to 5," in str(verdict((2, 0, "upper"), (3, 0, "upper"), (1, 0, "lower")))
    instance = instance.replace(upper=[None, 4], total_lower=[0, 0, 0, 7], total_upper=[9, 9, 9, 9])
    assert verdict((2, 0, "upper"), (3, 0, "upper"), (1, 0, "lower"))
    assert "up to 5," in str(verdict((0, None, "upper"), (1, 0, "lower")))


def test_dense_prices_must_add_up_on_every_listed_pair():
    instance = Instance.from_pairs([-1, 0, 0], [1], [0], cost=1)
    assert check(instance, Solution("optimal", 0, [[0]] * 3, [[0], [1], [5]], [0] * 3))
    assert not check(instance, Solution("optimal", 0, [[0]] * 3, [[0], [2], [0]], [0] * 3))


def test_an_exact_instance_gets_no_tolerance():
    instance = Instance([-1], upper=10**18)
    assert not check(instance, Solution("feasible", flow=[[10**18 + 1]], exact=False))


def test_the_tolerance_is_a_billionth_and_huge_prices_do_not_widen_it():
    instance = Instance([-1, 0], lower=[1 / 3, 1 / 3], upper=[1 / 3, 1 / 3], cost=[0, 1])
    assert check(instance, Solution("feasible", flow=[[0.3333333333]] * 2))
    assert not check(instance, Solution("feasible", flow=[[0.33333333]] * 2))
    assert not check(instance, Solution("feasible", flow=[[0.3333333333]] * 2, exact=True))
    assert not check(
        instance, Solution("optimal", 1 / 3, [[1 / 3]] * 2, [[10**12], [-(10**12)]], [0, 0])
    )


def test_rounding_noise_is_no_conflict():
    instance = Instance([-1, 0, 0, 0], lower=[1, 0, 0, 0], upper=[1, 1 / 3, 1 / 3, 1 / 3])
    literal = solve(instance, exact=True)
    assert literal.status == "infeasible" and check(instance, literal)
    assert not check(instance, replace(literal, exact=False))


@pytest.mark.parametrize("family", ["mixed", "decimals", "wide-flows", "near-ties"])
def test_one_changed_number_breaks_any_optimal_proof(family):
    rng, tampered = np.random.default_rng(0), 0
    for seed in range(150):
        instance = generate(family, str(seed)).instance()
        solution = solve(instance, exact=True)
        if solution.status == "optimal" and instance.n > 1:
            for field in ("flow", "price", "total_price"):
                values = np.frompyfunc(as_value, 1, 1)(getattr(solution, field))
                values.flat[rng.integers(values.size)] += 1
                assert not check(instance, replace(solution, **{field: values}))
                tampered += 1
    assert tampered > 150


def measured(scale=1.0):
    """A transport problem in full doubles with its optimum, built by hand from two routes."""
    supply, cost = np.array([1 / 3, 1e-10 / 7]) * scale, np.array([math.pi, math.e])
    instance = Instance(
        [-1, 0], [supply, 0 * supply], [supply, [None, None]], cost=[0 * cost, cost]
    )
    flow, price = np.array([supply, supply]), np.array([cost, 0 * cost])
    return instance, Solution("optimal", float(supply @ cost), flow, price, [0, 0])


def test_ordinary_doubles_are_checked_without_spelling_them_out(monkeypatch):
    instance, solution = measured()
    monkeypatch.setattr("treeflow.checker.tolerant.DECIMALS", None)
    assert check(instance, solution)


@pytest.mark.parametrize("scale", [1.0, 1e-300, 1e-310, 1e300])
@pytest.mark.parametrize("field", ["flow", "price", "objective"])
def test_the_verdict_on_doubles_is_exact_to_the_last_bit(scale, field):
    instance, right = measured(scale)
    truth = np.ravel(getattr(right, field))[0]
    if field == "objective":
        terms = zip(instance.cost[1], right.flow[1], strict=True)
        edge = sum(Fraction(str(a)) * Fraction(str(b)) for a, b in terms) * (1 + Fraction(1, 10**9))
        edge /= 1 - Fraction(1, 10**14)  # its own rounding
    else:  # a price may be off by a billionth of the path's cost and price together
        edge = Fraction(str(truth)) * (1 + Fraction(1 + (field == "price"), 10**9))
    value, verdicts = float(edge), set()
    for _ in range(4):
        value = math.nextafter(value, 0)
    for _ in range(9):
        changed = {"objective": value}
        if field != "objective":
            changed = {field: getattr(right, field).copy()}
            changed[field][: 2 if field == "flow" else 1, 0] = value
        if field == "flow":
            changed["objective"] = float(changed["flow"][1] @ instance.cost[1])
        verdict = bool(check(instance, replace(right, **changed)))
        assert verdict == (Fraction(str(value)) <= edge)
        verdicts.add(verdict)
        value = math.nextafter(value, math.inf)
    assert verdicts == {True, False}


@pytest.mark.parametrize("field", ["flow", "price", "total_price"])
def test_a_read_only_array_is_vetted_like_any_other(field):
    _, right = measured()
    values = getattr(right, field).astype(float)
    values[-1] = math.nan
    values.flags.writeable = False
    with pytest.raises(InvalidSolution, match="NaN"):
        replace(right, **{field: values})


def test_what_a_sum_of_doubles_drops_still_counts():
    """Each small flow vanishes beside the large one, but together they break its bound."""
    count, small = 220_000, 1e-16
    upper = np.append(1 / (1 + 9.8e-10), np.full(count + 1, 2))
    instance = Instance(np.append(-1, np.zeros(count + 1, int)), total_upper=upper)
    flow = np.concatenate(([1 + count * small, 1], np.full(count, small)))[:, None]
    assert "breaks the upper bound" in str(check(instance, Solution("feasible", flow=flow)))


@pytest.mark.parametrize(
    ("amount", "conditions"), [(5, {"price-path", "gap"}), (0, {"price-path"})]
)
def test_what_a_path_of_doubles_drops_still_counts(amount, conditions):
    """The last leaf gains 1 a unit, which is lost beside prices of 1e30."""
    bounds = [amount, 0, 0], [amount, None, None]
    instance = Instance([-1, 0, 0], *bounds, *bounds, [0, 0, -1], offset=1 / 3)
    prices = [[1e30], [0], [0]], [-1e30, 0, 0]
    verdict = check(instance, Solution("optimal", 1 / 3, [[amount], [amount], [0]], *prices))
    assert {fault.condition for fault in verdict.faults} == conditions
