"""Which instances each mode of the gate sends, and in what order."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from operator import itemgetter
from random import Random
from typing import Literal, NamedTuple, TypeAlias

from treeflow import Instance
from treeflow_spec.instances.brute_force import brute_force, tiny_instances
from treeflow_spec.instances.corners import corner_instances
from treeflow_spec.instances.corpus import corpus_instances
from treeflow_spec.instances.frozen import frozen_cases
from treeflow_spec.instances.generators import SMALL_FAMILIES, generate
from treeflow_spec.instances.look_alikes import look_alike_instances
from treeflow_spec.instances.outsize import outsize_instances
from treeflow_spec.instances.search.probes import LANDMARKS
from treeflow_spec.instances.search.walk import HUGE, LARGE, MEDIUM, SMALL, TINY, Search, Size
from treeflow_spec.support import Support

Mode: TypeAlias = Literal["quick", "default", "thorough"]


class _Plan(NamedTuple):
    walks: Mapping[Size, int]  # of the search
    rounds: int  # of its probes
    most_cells: int  # of its instances
    of_each_family: int
    related: int  # instances that get each metamorphic relation
    stride: int  # through the sweeps; 13 shares no factor with their numbers of choices


_PLANS: dict[Mode, _Plan] = {
    "quick": _Plan({TINY: 50, SMALL: 90, MEDIUM: 40, LARGE: 8}, 1, 400, 2, 10, 13),
    "default": _Plan({TINY: 450, SMALL: 560, MEDIUM: 240, LARGE: 50}, 2, 20_000, 30, 100, 1),
    "thorough": _Plan({TINY: 450, SMALL: 560, MEDIUM: 240, LARGE: 50}, 2, 20_000, 30, 100, 1),
}
_HEAD_START = 0.03  # the share of the smaller walks that comes before any large one
_CAMPAIGN = {TINY: 600, SMALL: 360, MEDIUM: 40, LARGE: 4}  # the odds of each size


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
    yield from searched
    for family in SMALL_FAMILIES:
        for index in range(plan.of_each_family):
            yield Check(f"{family}/{index}", generate(family, f"{seed}/{index}").instance())
    for index, instance in islice(enumerate(tiny_instances()), 0, None, plan.stride):
        yield Check(f"exhaustive/{index}", instance, brute_force(instance))
    for index, (instance, answer) in enumerate(() if mode == "quick" else outsize_instances()):
        yield Check(f"outsize/{index}", instance, answer)


def _searched(search: Search, plan: _Plan) -> Iterator[Check]:
    """The sizes take turns, and the landmarks come in between, from the smallest up."""
    turns = [
        (turn, search.walk(size, plan.rounds if turn >= _HEAD_START else 0))
        for size, walks in plan.walks.items()
        for index in range(walks)
        for turn in [index / walks + _HEAD_START * (size not in (TINY, SMALL))]
    ]
    turns += [
        (_HEAD_START + index / len(LANDMARKS), search.visit(landmark, plan.rounds))
        for index, landmark in enumerate(LANDMARKS)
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
