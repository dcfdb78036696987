"""Which instances each mode of the gate sends, and in what order."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from operator import itemgetter
from random import Random
from typing import Literal, NamedTuple, TypeAlias

from treeflow import Instance
from treeflow_spec.exponents import WITH_EXPONENTS
from treeflow_spec.instances.brute_force import brute_force, tiny_instances
from treeflow_spec.instances.corners import corner_instances
from treeflow_spec.instances.corpus import corpus_instances
from treeflow_spec.instances.frozen import frozen_cases
from treeflow_spec.instances.generators import SMALL_FAMILIES, generate
from treeflow_spec.instances.look_alikes import look_alike_instances
from treeflow_spec.instances.outsize import (
    PAST_16_BITS,
    outsize_instances,
    thinly_contested,
    vast_instances,
)
from treeflow_spec.instances.search.probes import LANDMARKS
from treeflow_spec.instances.search.sowing import around_prices
from treeflow_spec.instances.search.walk import (
    CROWDED,
    FULL,
    HUGE,
    LARGE,
    MEDIUM,
    NARROW,
    SIEVED,
    SMALL,
    TINY,
    TWINNED,
    Search,
    Size,
)
from treeflow_spec.instances.sequels import sequel_instances
from treeflow_spec.instances.shapes import planted_instances, users_instances
from treeflow_spec.support import Support

Mode: TypeAlias = Literal["quick", "default", "thorough"]


class _Plan(NamedTuple):
    walks: Mapping[Size, int]  # of the search
    rounds: int  # of its probes
    visits: int  # to each of its landmarks
    most_cells: int  # of its instances
    related: int  # of those, how many get each metamorphic relation
    of_each_family: int
    shapes: Sequence[int]  # the cells of users' shapes
    stride: int = 1  # through the sweeps


_PLANS: dict[Mode, _Plan] = {
    "quick": _Plan(
        {TINY: 50, SMALL: 70, FULL: 60, TWINNED: 40, NARROW: 15}
        | {MEDIUM: 30, CROWDED: 20, SIEVED: 12},
        rounds=1,
        visits=1,
        most_cells=400,
        related=10,
        of_each_family=2,
        shapes=[100, 600],
        stride=13,  # it shares no factor with a sweep's numbers of choices, so it meets them all
    ),
    "default": _Plan(
        {TINY: 320, SMALL: 440, FULL: 600, TWINNED: 400, NARROW: 80}
        | {MEDIUM: 200, CROWDED: 260, SIEVED: 220, LARGE: 30},
        rounds=2,
        visits=1,
        most_cells=20_000,
        related=100,
        of_each_family=30,
        shapes=[100, 900],
    ),
    "thorough": _Plan(
        {TINY: 3500, SMALL: 4500, FULL: 6000, TWINNED: 4000, NARROW: 800}
        | {MEDIUM: 2200, CROWDED: 2000, SIEVED: 1500, LARGE: 400, HUGE: 40},
        rounds=12,
        visits=5,
        most_cells=20_000,
        related=1000,
        of_each_family=300,
        shapes=[100, 900, 10_000, 90_000, 490_000],
    ),
}
_HEAD_START = 0.03  # the share of the smaller walks that comes before any large instance
_SMALLER = 60  # cells
# The odds of each size. A campaign gains more from numbers than from a choice between moves.
_CAMPAIGN = {
    TINY._replace(tries=1): 2000,
    SMALL._replace(tries=1): 900,
    MEDIUM: 55,
    FULL: 1000,
    TWINNED: 400,
    NARROW: 100,
    CROWDED: 25,
    SIEVED: 15,
    LARGE: 6,
}
_WITH_EXPONENTS = 2000  # instances of a thorough run
_LADDERS = ((4000, 2), (601, 600))  # its longest searches, in nodes and products


class Check(NamedTuple):
    name: str
    instance: Instance
    known: tuple[str, object] | None = None  # its status and optimum, from another source
    with_relations: bool = False
    traits: Sequence[str] = ()  # as the search measured them


def standard_checks(seed: int, mode: Mode, support: Support) -> Iterator[Check]:
    """Small instances come first, so that a bug shows early and in a small form."""
    plan = _PLANS[mode]
    for name, instance, status, objective in frozen_cases():
        yield Check(f"frozen/{name}", instance, (status, objective))
    for index, instance in enumerate(corpus_instances()):
        yield Check(f"corpus/{index}", instance)
    searched = _searched(Search(str(seed), support, plan.most_cells), plan)
    yield from islice(searched, plan.related)
    for index, instance in islice(enumerate(look_alike_instances()), 0, None, plan.stride):
        yield Check(f"names/{index}", instance)
    for index, (instance, answer) in islice(enumerate(corner_instances()), 0, None, plan.stride):
        yield Check(f"corners/{index}", instance, answer)
    for index, instance in enumerate(sequel_instances()):
        yield Check(f"sequels/{index}", instance)
    yield from searched
    for family in SMALL_FAMILIES:
        for index in range(plan.of_each_family):
            yield Check(f"{family}/{index}", generate(family, f"{seed}/{index}").instance())
    for index, instance in islice(enumerate(tiny_instances()), 0, None, plan.stride):
        yield Check(f"exhaustive/{index}", instance, brute_force(instance))
    for cells in plan.shapes:
        for name, instance in users_instances(seed, cells):
            yield Check(f"shapes/{name}/{cells}", instance)
    if mode != "quick":
        for index, (instance, answer) in enumerate(outsize_instances()):
            yield Check(f"outsize/{index}", instance, answer)
        for name, instance in thinly_contested(seed):
            yield Check(f"outsize/{name}", instance)
    if mode == "thorough":
        yield from _beyond_the_default(seed, support)


def _beyond_the_default(seed: int, support: Support) -> Iterator[Check]:
    for index, instance in enumerate(
        islice(endless_search(f"exponents/{seed}", support), _WITH_EXPONENTS)
    ):
        yield Check(f"exponents/{index}", instance.replace(name=WITH_EXPONENTS))
    for index, (n, q) in enumerate(_LADDERS * 3):
        yield Check(f"ladders/{index}", around_prices(Random(f"{seed}/{index}"), n, q).instance())
    for index, (instance, answer) in enumerate(vast_instances()):
        yield Check(f"vast/{index}", instance, answer)
    for name, instance in planted_instances(seed, PAST_16_BITS):
        yield Check(f"vast/{name}", instance)


def _searched(search: Search, plan: _Plan) -> Iterator[Check]:
    """The sizes take turns, and the landmarks come in between, from the smallest up."""
    turns = [
        (turn, search.walk(size, plan.rounds if turn >= _HEAD_START else 0))
        for size, walks in plan.walks.items()
        for index in range(walks)
        for turn in [index / walks + _HEAD_START * (max(size.cells) > _SMALLER)]
    ]
    turns += [
        (_HEAD_START + index / len(LANDMARKS), search.visit(landmark, plan.rounds))
        for index, landmark in enumerate(LANDMARKS)
        for _ in range(plan.visits)
    ]
    found = (each for _, walk in sorted(turns, key=itemgetter(0)) for each in walk)
    for index, (origin, instance, traits) in enumerate(found):
        yield Check(f"search/{origin}/{index}", instance, None, index < plan.related, traits)


def endless_search(seed: str, support: Support, heavy: bool = False) -> Iterator[Instance]:
    """For campaigns. With `heavy`, a few instances have sizes that only tuned solvers can take."""
    search, rng = Search(seed, support), Random(seed)
    odds = _CAMPAIGN | ({HUGE: 1} if heavy else {})
    while True:
        (size,) = rng.choices(list(odds), list(odds.values()))
        yield from (found.instance for found in search.walk(size))
