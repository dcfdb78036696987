"""The search: its guide is right, it fills its combinations, and it keeps to declared limits."""

import json
from collections import Counter
from decimal import Decimal
from functools import cache
from itertools import combinations, islice
from random import Random

import pytest

from treeflow import Instance, check, solve
from treeflow.formats.json_instance import format_instance, parse_instance
from treeflow_spec import Support
from treeflow_spec.exponents import with_exponents
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search import seeding
from treeflow_spec.instances.search.edits import cut_off, open_a_ray
from treeflow_spec.instances.search.study import Study
from treeflow_spec.instances.search.tally import Tally
from treeflow_spec.instances.search.traits import traits_of
from treeflow_spec.instances.search.walk import SMALL, Search
from treeflow_spec.instances.selection import endless_search, standard_checks
from treeflow_spec.instances.shapes import planted_instances
from treeflow_spec.instances.shrinking import shrink


@cache
def searched(**limits):
    checks = standard_checks(4, "quick", Support(**limits))
    return list(islice((each for each in checks if each.name.startswith("search/")), 300))


def test_the_guide_agrees_with_a_checked_proof():
    rng, statuses = Random(0), Counter()
    for _ in range(300):
        draft = seeding.around_a_flow(rng, rng.randint(1, 12), rng.randint(1, 4))
        for _ in range(rng.randint(0, 2)):
            rng.choice((cut_off, open_a_ray))(rng, Study(draft), draft)
        study, solution = Study(draft), solve(instance := draft.instance())
        assert check(instance, solution) and study.status == solution.status
        assert study.status != "optimal" or study.objective == solution.objective
        statuses[study.status] += 1
    assert len(statuses) == 3


def test_traits_are_measured_on_the_certificate():
    five_boxes = Instance([-1, *[0] * 5], upper=[None, *[5] * 5], cost=[0, *[-1] * 5])
    assert "flows over 4 times any bound" in traits_of(Study(Draft.of(five_boxes)))
    # Two products are due, and the only leaf that makes them has room for one.
    hidden = Instance(
        [-1, 0, 0],
        lower=[[1, 1, 0, 0], [0] * 4, [0] * 4],
        upper=[[None] * 4, [1, 1, 0, 0], [0, 0, 1, None]],
        total_upper=[None, 1, None],
        cost=[[0] * 4, [0] * 4, [0, 0, 0, -1]],
    )
    wanted = {"infeasible with a ray", "a conflict that propagation misses"}
    assert wanted <= set(traits_of(Study(Draft.of(hidden))))
    plain = traits_of(Study(Draft.of(hidden.replace(total_lower=[0, 2, 0]))))
    assert "a conflict that propagation misses" not in plain


def test_steering_fills_more_combinations_than_chance(monkeypatch):
    def filled():
        search = Search("0", Support())
        found = islice((x for _ in range(1000) for x in search.walk(SMALL)), 400)
        return len({three for each in found for three in combinations(sorted(each.traits), 3)})

    steered = filled()
    monkeypatch.setattr(Tally, "rarity", lambda self, traits: 0)
    assert steered > filled()


def test_a_seed_fixes_the_instances():
    def first(seed):
        return list(map(format_instance, islice(endless_search(seed, Support()), 100)))

    assert first("1") == first("1") != first("2")


def test_pairs_come_in_every_form():
    drafts = [Draft.of(each) for each in islice(endless_search("0", Support()), 800) if each.sparse]
    forms = Counter()
    for draft in drafts:
        inner, listed = set(draft.parent), set(draft.pairs)
        forms["shuffled"] += draft.pairs != sorted(listed)
        forms["a leaf with no pair"] += bool(set(draft.leaves()) - {node for node, _ in listed})
        forms["an unlisted inner pair"] += any((node, 0) not in listed for node in inner - {-1})
        forms["a pair with nothing to say"] += listed != set(draft.needed_pairs())
    assert min(forms.values()) > 10


@pytest.mark.parametrize(
    "limits",
    [
        {"max_products": 1, "integers_only": True, "max_digits": 4},
        {"max_nodes": 9, "max_number": 50},
        {"lacks": "missing-bounds,lower-bounds,max,offset"},
        {"lacks": "unbounded,crossed-bounds"},
    ],
)
def test_a_solver_with_limits_still_gets_hard_instances(limits):
    sent = [each for each in searched(**limits) if Support(**limits).covers(each.instance)]
    assert len(sent) > 270
    assert sum("the cheapest chain is idle" in each.traits for each in sent) > 10


def test_exponents_change_no_number_and_no_name():
    for each in searched()[::3]:
        line = format_instance(each.instance, one_line=True)
        respelt = with_exponents(line)
        assert json.loads(respelt, parse_float=Decimal) == json.loads(line, parse_float=Decimal)
        assert parse_instance(respelt) == each.instance
    assert with_exponents('["1500", 1300, -0.01, 52]') == '["1500", 13e2, -1.0E-2, 0.52e+02]'


def test_a_large_failure_shrinks_in_few_tries():
    _, large = next(planted_instances(0, 5000))
    cost, tries = large.cost.copy(), 0
    cost[3333] = 7777

    def fails(instance):
        nonlocal tries
        tries += 1
        return instance.cost.max() == 7777

    assert shrink(large.replace(cost=cost), fails, seconds=600).n == 1
    assert tries < 150
