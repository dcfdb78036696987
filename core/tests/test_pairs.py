import math
import pickle
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from treeflow import Bound, Instance, InvalidInput, InvalidInstance, Ray, Solution, check, solve
from treeflow.problem.instance import arcs_of, dense_twin
from treeflow.problem.solution import amended
from treeflow.problem.twins import dense_conflict

# x carries a, y carries a and b, and z nothing.
ROUTES = Instance.from_pairs(
    [-1, 0, 1, 1, 0],
    node=[3, 0, 2, 3, 0],
    product=[1, 0, 0, 0, 1],
    lower=[0, 5, 0, 0, 1],
    upper=[None, 5, 3, None, 2],
    cost=[4, 0, 1, 2, 0],
    nodes=["s", "shop", "x", "y", "z"],
    products=["a", "b"],
)


def is_closed(instance, bound):
    return arcs_of(instance).of([bound])[0] < 0 and arcs_of(instance).is_leaf[bound.node]


def test_a_leaf_carries_only_its_listed_products():
    solution = solve(ROUTES)
    assert solution.objective == 11 and check(ROUTES, solution)
    assert solution.pairs.flow.tolist() == [1, 5, 3, 2, 1]
    assert solution.flow.tolist() == [[5, 1], [5, 1], [3, 0], [2, 1], [0, 0]]
    assert ROUTES.upper.tolist() == [[5, 2], [math.inf] * 2, [3, 0], [math.inf] * 2, [0, 0]]
    assert [ROUTES.bound(node, 1, "upper") for node in range(3)] == [2, math.inf, 0]
    assert not ROUTES.upper.flags.writeable and not solution.flow.flags.writeable


def test_a_dense_instance_has_the_flat_view_too():
    instance = Instance([-1, 0], lower=[[1, 2], [0, 0]], cost=3)
    assert [x.tolist() for x in instance.pairs[:3]] == [[0, 0, 1, 1], [0, 1, 0, 1], [1, 2, 0, 0]]
    assert solve(instance).pairs.flow.tolist() == [1, 2, 1, 2]
    assert check(instance, Solution.from_pairs(instance, "feasible", flow=[1, 2, 1, 2]))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (
            {"node": [1, 1], "product": [0, 0]},
            "node 1, product 0 is listed twice, as pairs 0 and 1",
        ),
        ({"node": [1, 2]}, r"node\[1\] is 2, but the nodes are numbered from 0 to 1"),
        ({"node": [1, -1]}, r"node\[1\] is -1"),
        ({"product": [0, 0.5]}, r"product\[1\] is 0.5"),
        ({"product": ["a", "b"]}, "by position"),
        ({"products": ["a"]}, r"product\[1\] is 1"),
        ({"product": [0, 10**9]}, "numbered from 0 to 19,999,999"),
        ({"products": range(10**9)}, "above the limit"),
        ({"product": [0]}, "node has 2 entries, but product has 1"),
        ({"node": [[1, 1]]}, "flat list"),
        ({"lower": [0, -1]}, "node 1, product 1: lower is -1"),
        ({"cost": [math.nan, 0]}, "node 1, product 0: cost is NaN"),
        ({"cost": [0, math.inf]}, "leave its pair out"),
        ({"cost": [1, 2, 3]}, "one number for each listed pair"),
        ({"total_lower": [0, -1]}, "node 1: total_lower is -1"),
    ],
)
def test_bad_pairs_name_the_place_and_the_cause(fields, words):
    with pytest.raises(InvalidInstance, match=words):
        Instance.from_pairs(**{"parent": [-1, 0], "node": [1, 1], "product": [0, 1]} | fields)


def test_copies_keep_their_pairs():
    copy = pickle.loads(pickle.dumps(ROUTES))
    assert copy.sparse and copy == ROUTES == dense_twin(ROUTES) != ROUTES.replace(cost=1)
    assert check(copy, pickle.loads(pickle.dumps(solve(ROUTES))))
    assert solve(ROUTES.replace(cost=[4, 0, 3, 2, 0])).objective == 14


def test_replacing_a_whole_array_opens_only_the_pairs_that_it_gives_room():
    dearer = ROUTES.replace(cost=ROUTES.cost + 1)
    assert is_closed(dearer, Bound(4, 0, "upper")) and solve(dearer).objective == 11 + 3 * 6
    upper = ROUTES.upper.copy()
    upper[4, 0] = 9
    opened = ROUTES.replace(upper=upper)
    assert solve(opened).objective == 4 and is_closed(opened, Bound(4, 1, "upper"))


def test_a_dense_view_that_would_not_fit_is_refused():
    instance = Instance.from_pairs([-1] + [0] * 10**5, [1], [10**5])
    solution = Solution.from_pairs(instance, "optimal", 0, [0], [0], np.zeros(instance.n))
    assert check(instance, solution) and "pairs=1" in repr(instance) and repr(solution)
    for view in (lambda: instance.upper, lambda: solution.flow):
        with pytest.raises(InvalidInput, match=r"75 GiB.*\.pairs"):
            view()


def test_a_proof_may_leave_closed_pairs_out_or_cite_their_zeros():
    short = ROUTES.replace(upper=[0, 5, 3, None, 2])
    bare = [Bound(0, 1, "lower"), Bound(3, 1, "upper")]
    cited = dense_conflict(short, bare)
    assert cited == [*bare, Bound(2, 1, "upper"), Bound(4, 1, "upper")]
    assert all(check(short, Solution("infeasible", conflict=x)) for x in (bare, cited))
    assert not check(dense_twin(short), Solution("infeasible", conflict=bare))
    assert not check(short, Solution("infeasible", conflict=[bare[0], *cited[2:]]))
    assert not check(ROUTES, Solution("infeasible", conflict=[bare[0], Bound(1, 1, "upper")]))
    solution = solve(ROUTES)
    assert check(ROUTES, replace(solution, price=solution.price * (ROUTES.upper > 0)))


def test_no_flow_and_no_ray_may_use_a_closed_pair():
    through_z = Solution("feasible", flow=[[5, 1], [0, 1], [0, 0], [0, 1], [5, 0]])
    assert "node 'z', product 'a': the flow 5 breaks the upper" in str(check(ROUTES, through_z))
    assert not check(ROUTES, solve(ROUTES, lambda instance: through_z))
    instance = Instance.from_pairs([-1, 0, 0], [0, 1], [0, 0], upper=[None, 1], cost=[-1, 0])
    ray = Solution.from_pairs(instance, "unbounded", flow=[0, 0], ray=Ray(2, 0))
    assert "closed" in str(check(instance, ray)) and not check(instance, replace(ray))


def test_unlisted_flows_add_up_exactly():
    instance = Instance.from_pairs([-1, 0, 0], [1, 2], [0, 0], lower=[0.1, 0.2], cost=1)
    solution = solve(instance)
    assert (solution.flow[0, 0], solution.objective) == (0.3, Decimal("0.3"))


def test_the_pair_above_is_the_nearest_listed_one(random_pairs):
    for seed in range(200):
        instance = random_pairs(seed)
        at = {pair: i for i, pair in enumerate(zip(*instance.pairs[:2], strict=True))}
        for (node, product), above in zip(at, arcs_of(instance).above, strict=False):
            while (node := instance.parent[node]) >= 0 and (node, product) not in at:
                pass
            assert above == at.get((node, product), -1)


@pytest.mark.parametrize(
    ("solver", "count"), [("fast", 2000), ("paper", 200), ("reference", 150), ("cvxpy", 60)]
)
def test_pairs_and_their_dense_twins_agree(random_pairs, solver, count):
    statuses = set()
    for seed in range(count):
        instance = random_pairs(seed)
        twin = dense_twin(instance)
        flat, whole = solve(instance, solver), solve(twin)
        assert flat.status == whole.status and check(instance, flat) and check(instance, whole)
        statuses.add(flat.status)
        if flat.conflict:
            assert not any(is_closed(instance, bound) for bound in flat.conflict)
            flat = replace(flat, conflict=dense_conflict(instance, list(flat.conflict)))
        assert check(twin, flat)
        if instance.exact:
            assert flat.objective == whole.objective
        elif flat.status == "optimal":
            assert flat.objective == pytest.approx(whole.objective, rel=1e-8, abs=1e-8)
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_one_changed_number_breaks_a_flat_proof(random_pairs):
    rng, tampered = np.random.default_rng(0), 0
    for seed in range(300):
        instance = random_pairs(seed)
        solution = solve(instance)
        chains = np.flatnonzero(arcs_of(instance).is_chain)
        if solution.status == "optimal" and len(chains):
            price, pair = solution.pairs.price.astype(float), rng.choice(chains)
            price[pair] += 1
            assert not check(instance, amended(solution, price=price))
            flow = solution.pairs.flow.astype(float)
            flow[pair] += 1
            changed = amended(solution, flow=flow)
            assert bool(check(instance, changed)) == bool(check(instance, replace(changed)))
            tampered += 1
    assert tampered > 50
