"""The gate under --tolerance: which instances it sends, and how it judges the answers."""

import numpy as np
import pytest

import treeflow
from treeflow import Instance, Solution
from treeflow_spec import Support
from treeflow_spec.instances import field
from treeflow_spec.judging.conditioning import is_well_posed
from treeflow_spec.judging.judge import judge
from treeflow_spec.judging.proofs import certificate

LENIENT = Support(tolerance=1e-6)
INTERIOR = Support(tolerance=1e-6, lacks=["integer-flows"])
FORK = {"lower": [5, 0, 0], "upper": [5, None, 3], "cost": [0, 2, 1]}
RIGHT = {"objective": 7, "flow": [5, 2, 3], "price": [2, 0, -1], "total_price": [0, 0, 0]}


def fork(**changes):
    return Instance([-1, 0, 0], **FORK | changes)


def broken_clause(instance, support=LENIENT, **changes):
    answer = Solution.from_pairs(instance, "optimal", **RIGHT | changes)
    failure = judge(instance, answer, support=support).failure
    return failure and failure.clause


@pytest.mark.parametrize(
    "instance", [fork(), Instance.from_pairs([-1, 0, 0], [0, 1, 2], [1, 1, 1], **FORK)]
)
@pytest.mark.parametrize(
    ("changes", "clause"),
    [
        ({"flow": [5, 2 - 1e-7, 3 + 1e-7], "objective": 6.9999999999999991}, None),
        ({"price": [2 + 1e-7, -1e-7, -1]}, None),
        ({"flow": [5, 2 - 1e-4, 3 + 1e-4]}, "BOUNDS"),
        ({"flow": [5, 2 - 1e-4, 3]}, "BALANCE"),
        ({"objective": 7.0001}, "OBJECTIVE"),
        ({"objective": None}, "OBJECTIVE"),
        ({"flow": [5, 2.0001, 2.9999], "objective": 7.0001}, "OPTIMUM"),
        ({"price": [2, 0, -1.0001]}, "PRICES"),
        ({"price": [1.9999, 0.0001, -0.9999]}, "PRICES"),
        ({"price": [2.0001, -0.0001, -1.0001]}, "PRICES"),
        ({"flow": [10**400, 2, 3]}, "BOUNDS"),
        ({"flow": [np.inf, 2, 3]}, "PROTOCOL"),
        ({"flow": None, "price": None}, "PROTOCOL"),
    ],
)
def test_rounding_passes_and_no_more(instance, changes, clause):
    assert broken_clause(instance, **changes) == clause


@pytest.mark.parametrize(
    ("noise", "passes"), [(9e-7, True), (-9e-7, True), (3e-6, False), (-3e-6, False)]
)
@pytest.mark.parametrize("field", ["objective", "flow", "price", "total_price"])
@pytest.mark.parametrize("node", [0, 1, 2])
def test_noise_where_there_should_be_0_is_absolute(field, node, noise, passes):
    zeros = {"objective": 0, "flow": [0] * 3, "price": [0] * 3, "total_price": [0] * 3}
    zeros[field] = noise if field == "objective" else np.eye(3)[node] * noise
    assert (broken_clause(Instance([-1, 0, 0], upper=[None, None, 0]), **zeros) is None) == passes


def test_rounding_fails_with_no_tolerance():
    assert broken_clause(fork(), Support(), objective=7.000000000000001) == "OBJECTIVE"


def test_a_large_offset_hides_no_worse_flow():
    assert broken_clause(fork(offset=10**9), flow=[5, 3, 2], objective=10**9 + 8) == "OPTIMUM"


@pytest.mark.parametrize("support", [Support(), LENIENT])
def test_nor_does_a_large_offset_beside_long_numbers(support):
    instance = fork(cost=[0, 1 / 3, 500], upper=[5, None, None], offset=10**12)
    answer = {"flow": [5, 4, 1], "objective": 10**12 + 501 + 1 / 3, "price": None}
    assert broken_clause(instance, support, **answer) == "OPTIMUM"


def test_neither_an_unused_cost_nor_a_large_flow_widens_the_tolerance():
    dear = Instance([-1, 0, 0, 0], [5, 0, 0, 0], [5, None, 3, None], cost=[0, 2, 1, 10**7])
    worse = {"flow": [5, 3, 2, 0], "objective": 8, "price": None, "total_price": None}
    assert broken_clause(dear, **worse) == "OPTIMUM"
    wide = fork(lower=[10**6, 0, 0], upper=[10**6, None, 3])
    assert broken_clause(wide, flow=[10**6, 10**6 - 3.5, 3.5], price=None) == "BOUNDS"


def test_integer_flows_can_be_waived():
    tied = fork(cost=[0, 1, 1])
    middle = {"flow": [5, 2.5, 2.5], "objective": 5, "price": [1, 0, 0]}
    assert broken_clause(tied, **middle) == "INTEGER"
    assert broken_clause(tied, INTERIOR, **middle) is None


def test_a_ray_and_a_conflict_stay_exact():
    free = fork(upper=[None, None, 3], cost=[0, -1, -1])
    flow = [[5], [2 - 1e-9], [3]]
    assert not judge(free, Solution("unbounded", flow=flow, ray=(1, 0)), support=LENIENT).failure
    wrong = judge(free, Solution("unbounded", flow=flow, ray=(2, 0)), support=LENIENT)
    assert wrong.failure.clause == "RAY"
    weak = Solution("infeasible", conflict=[(0, 0, "lower"), (2, 0, "upper")])
    assert judge(fork(upper=[5, 1, 3]), weak, support=LENIENT).failure.clause == "CONFLICT"


@pytest.mark.parametrize(
    ("changes", "is_sent"),
    [
        ({}, True),
        ({"upper": [5, 1.999, 3]}, True),
        ({"upper": [5, 1.9999999, 3]}, False),  # infeasible by a hair
        ({"upper": [5, 1 / 3, 3]}, True),  # infeasible by far
        ({"lower": [5, 0, 2.9999999]}, False),  # a sliver
        ({"upper": None, "cost": [1 / 3, -0.5, 1]}, True),
        ({"upper": None, "cost": [1, -1.0000001, 1]}, False),  # a ray that gains a hair
        ({"cost": [0, 1.0000001, 1]}, True),  # either leaf is within the tolerance
        ({"cost": [0, 2e-9, 1e-9]}, False),
        ({"upper": [5, 10**6, 3]}, False),  # an idle bound dwarfs the optimum
        ({"lower": [5 * 10**9, 0, 0], "upper": [5 * 10**9, None, 3 * 10**9]}, True),
        ({"lower": [5 * 10**9, 0, 0], "upper": [5 * 10**9, None, 3 * 10**9 + 1]}, False),
        ({"lower": [10**20, 0, 0], "upper": None}, False),
        ({"offset": 10**400}, False),
    ],
)
def test_only_what_doubles_must_get_right_is_sent(changes, is_sent):
    assert is_well_posed(fork(**changes), LENIENT, certificate) == is_sent


def test_users_doubles_are_sent():
    rng = np.random.default_rng(0)
    for arrays in field.point_clouds(rng, 12), field.measured(rng, field.depots(rng, 30, 4), True):
        assert is_well_posed(arrays.instance(), LENIENT, certificate)


def test_judging_builds_no_dense_view():
    count = 20_000
    leaves = np.arange(1, count + 1)
    instance = Instance.from_pairs([-1, *[0] * count], leaves, leaves * 100, upper=1, cost=-0.5)
    with pytest.raises(treeflow.InvalidInput):
        instance.cost  # noqa: B018
    support = Support(tolerance=1e-6, lacks=["unbounded"], max_digits=9)
    assert support.covers(instance) and is_well_posed(instance, support, certificate)
    answer = Solution.from_pairs(instance, "optimal", -count / 2, np.ones(count))
    assert not judge(instance, answer).failure
    assert not judge(instance, answer, support=support).failure
