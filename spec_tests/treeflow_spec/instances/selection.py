"""Which instances each mode of the gate sends, and in what order."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from random import Random
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from treeflow import Instance
from treeflow_spec.exponents import WITH_EXPONENTS
from treeflow_spec.instances.brute_force import brute_force, tiny_instances
from treeflow_spec.instances.corners import corner_instances
from treeflow_spec.instances.corpus import corpus_instances
from treeflow_spec.instances.crosses import crossed_instances
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.frozen import frozen_cases
from treeflow_spec.instances.generators import SMALL_FAMILIES, generate
from treeflow_spec.instances.look_alikes import look_alike_instances
from treeflow_spec.instances.outsize import (
    PAST_16_BITS,
    outsize_instances,
    thinly_contested,
    vast_instances,
)
from treeflow_spec.instances.penalised import KINDS, penalised, penalised_instance
from treeflow_spec.instances.search import walk
from treeflow_spec.instances.search.probes import landmarks
from treeflow_spec.instances.search.seeding import around_prices
from treeflow_spec.instances.search.walk import Search
from treeflow_spec.instances.sequels import sequel_instances
from treeflow_spec.instances.shapes import long_stock, planted_instances, users_instances
from treeflow_spec.support import Support

Mode: TypeAlias = Literal["quick", "default", "thorough"]
_Item = TypeVar("_Item")


class _Quota(NamedTuple):
    rounds: int  # of the search's probes
    visits: int  # to each of its landmarks
    most_cells: int  # of its instances
    related: int  # of those, how many get each metamorphic relation
    of_each_family: int
    shapes: Sequence[int]  # the cells of users' shapes
    stride: int = 1  # through the sweeps


class _Walks(NamedTuple):
    quick: int
    default: int
    thorough: int
    campaign: int  # its odds


_WALKS = {
    walk.TINY: _Walks(50, 280, 3500, 2000),
    walk.SMALL: _Walks(70, 340, 4500, 900),
    walk.FULL: _Walks(60, 600, 6000, 1000),
    walk.TWINNED: _Walks(40, 400, 4000, 400),
    walk.NARROW: _Walks(15, 60, 600, 100),
    walk.NEAR: _Walks(20, 200, 2000, 100),
    walk.THIN: _Walks(10, 120, 1200, 30),
    walk.MEDIUM: _Walks(30, 150, 2200, 55),
    walk.CROWDED: _Walks(20, 120, 2000, 25),
    walk.SIEVED: _Walks(12, 220, 1500, 15),
    walk.LARGE: _Walks(0, 12, 200, 3),
    walk.LARGER: _Walks(0, 0, 200, 3),
    walk.HUGE: _Walks(0, 0, 40, 1),
}
_PLANS: dict[Mode, _Quota] = {
    "quick": _Quota(
        rounds=1,
        visits=1,
        most_cells=400,
        related=10,
        of_each_family=2,
        shapes=[100, 600],
        stride=13,  # it shares no factor with a sweep's numbers of choices, so it meets them all
    ),
    "default": _Quota(
        rounds=2,
        visits=1,
        most_cells=20_000,
        related=100,
        of_each_family=30,
        shapes=[100, 900],
    ),
    "thorough": _Quota(
        rounds=12,
        visits=5,
        most_cells=20_000,
        related=1000,
        of_each_family=300,
        shapes=[100, 900, 10_000, 90_000, 490_000],
    ),
}
_IN_EVERY_MODE = ("frozen", "corpus", "sequels")
_HEAD_START = 0.03  # the share of the smaller walks that comes before any large instance
_SMALLER = 60  # cells
_WITH_EXPONENTS = 2000  # instances of a thorough run
_PENALISED = 3  # of each kind, for each instance of a family
_PENALISED_SHARE = 0.1  # of a campaign's smaller instances
_LADDERS = ((4000, 2), (601, 600))  # its longest searches, in nodes and products


class Check(NamedTuple):
    name: str
    instance: Instance
    known: tuple[str, object] | None = None  # its status and optimum, from another source
    with_relations: bool = False
    traits: Sequence[str] = ()  # as the search measured them
    pending: Sequence[str] = ()  # its own kind of check, and those still to come


def standard_checks(
    seed: int, mode: Mode, support: Support, hurried: bool = False
) -> Iterator[Check]:
    """Small instances come first, so that a bug shows early and in a small form.

    A `hurried` run may end at any time. It makes the quick checks, and then the few large ones.
    """
    parts = list(_parts(seed, mode, support).items())
    if hurried and mode != "quick":
        more = [part for part in parts if part[0] not in _IN_EVERY_MODE]
        more.sort(key=lambda part: part[0] not in ("crosses", "outsize"))
        parts = [*_parts(seed, "quick", support).items(), *more]
    for index, (_, checks) in enumerate(parts):
        pending = tuple(dict.fromkeys(kind for kind, _ in parts[index:]))
        yield from (check._replace(pending=pending) for check in checks)


def _parts(seed: int, mode: Mode, support: Support) -> dict[str, Iterable[Check]]:
    plan = _PLANS[mode]

    def sweep(items: Iterable[_Item]) -> Iterator[tuple[int, _Item]]:
        return islice(enumerate(items), 0, None, plan.stride)

    searched = _searched(Search(str(seed), support, plan.most_cells), mode)
    parts: dict[str, Iterable[Check]] = {
        "frozen": (Check(f"frozen/{x[0]}", x[1], x[2:]) for x in frozen_cases()),
        "corpus": (Check(f"corpus/{i}", x) for i, x in enumerate(corpus_instances())),
        "relations": islice(searched, plan.related),
        "names": (Check(f"names/{i}", x) for i, x in sweep(look_alike_instances())),
        "corners": (Check(f"corners/{i}", *x) for i, x in sweep(corner_instances())),
        "sequels": (Check(f"sequels/{i}", x) for i, x in enumerate(sequel_instances())),
        "search": searched,
        "families": (
            Check(f"{family}/{i}", generate(family, f"{seed}/{i}").instance())
            for family in SMALL_FAMILIES
            for i in range(plan.of_each_family)
        ),
        "penalties": (
            Check(f"penalties/{kind}/{i}", penalised_instance(kind, f"{seed}/{i}"))
            for i in range(_PENALISED * plan.of_each_family)
            for kind in KINDS
        ),
        "exhaustive": (
            Check(f"exhaustive/{i}", x, brute_force(x)) for i, x in sweep(tiny_instances())
        ),
        "shapes": (
            Check(f"shapes/{name}/{cells}", x)
            for cells in plan.shapes
            for name, x in users_instances(seed, cells)
        ),
    }
    if not support.penalties:
        del parts["penalties"]
    if mode != "quick":
        parts["shapes"] = chain(parts["shapes"], [Check("shapes/long-stock", long_stock(seed))])
        parts["crosses"] = (
            Check(f"crosses/{name}", x) for name, x in crossed_instances(seed, support)
        )
        parts["outsize"] = chain(
            (Check(f"outsize/{i}", *x) for i, x in enumerate(outsize_instances())),
            (Check(f"outsize/{name}", x) for name, x in thinly_contested(seed)),
        )
    if mode == "thorough":
        parts["vast"] = _beyond_the_default(seed, support)
    return parts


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


def _searched(search: Search, mode: Mode) -> Iterator[Check]:
    """The sizes take turns, and the landmarks come in between, from the smallest up."""
    plan, counts = _PLANS[mode], {size: getattr(row, mode) for size, row in _WALKS.items()}
    turns = [
        (turn, search.walk(size, plan.rounds if turn >= _HEAD_START else 0))
        for size, walks in counts.items()
        for index in range(walks)
        for turn in [index / walks + _HEAD_START * (max(size.cells) > _SMALLER)]
    ]
    visited = landmarks(heavy=mode == "thorough")
    turns += [
        (_HEAD_START + index / len(visited), search.visit(landmark, plan.rounds))
        for index, landmark in enumerate(visited)
        for _ in range(plan.visits)
    ]
    found = (each for _, steps in sorted(turns, key=itemgetter(0)) for each in steps)
    for index, (origin, instance, traits) in enumerate(found):
        yield Check(f"search/{origin}/{index}", instance, None, index < plan.related, traits)


def endless_search(seed: str, support: Support, heavy: bool = False) -> Iterator[Instance]:
    """For campaigns. With `heavy`, a few instances have sizes that only tuned solvers can take."""
    search, rng = Search(seed, support), Random(seed)
    odds = {  # a campaign gains more from numbers than from a choice between moves
        size._replace(tries=1): row.campaign
        for size, row in _WALKS.items()
        if heavy or size != walk.HUGE
    }
    while True:
        (size,) = rng.choices(list(odds), list(odds.values()))
        for _, instance, _ in search.walk(size):
            yield instance
            is_small = instance.n * instance.q <= _SMALLER
            if support.penalties and is_small and rng.random() < _PENALISED_SHARE:
                yield penalised(rng, Draft.of(instance), rng.choice(KINDS)).instance()
