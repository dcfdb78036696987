"""The search: short walks that head for combinations of traits which few instances have had.

A walk starts from a new draft, or from an earlier one whose traits are still rare. At each step it
tries a few moves, each aimed by the certificate, and takes the one with the rarest combinations.
Every step is sent, so a solver that keeps state meets many near copies in a row. The rarest
combinations are not left to chance: see `probes.py`.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from random import Random
from typing import NamedTuple, TypeAlias

from treeflow import Instance
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search import edits, growth, magnitudes, seeding
from treeflow_spec.instances.search.bottlenecks import with_a_bottleneck
from treeflow_spec.instances.search.encoding import Encoding, Units
from treeflow_spec.instances.search.limits import largest_number, studied_within
from treeflow_spec.instances.search.near_misses import nearly_relaxed
from treeflow_spec.instances.search.probes import Landmark, frontiers
from treeflow_spec.instances.search.study import Move, Study
from treeflow_spec.instances.search.tally import Tally
from treeflow_spec.instances.search.traits import traits_of
from treeflow_spec.instances.search.twins import twinned
from treeflow_spec.support import Support

Seeding: TypeAlias = Callable[[Random, int, int], Draft]


class Size(NamedTuple):
    name: str
    cells: tuple[int, int]  # the range of nodes × products at the start of a walk
    steps: int
    tries: int  # for each step
    first_draft: Seeding | None = None  # if all its walks start alike


TINY = Size("tiny", (2, 12), steps=5, tries=2)
SMALL = Size("small", (10, 48), steps=5, tries=2)
FULL = Size("full", (3, 24), steps=2, tries=1, first_draft=seeding.squeezed)
MEDIUM = Size("medium", (48, 280), steps=3, tries=1)
LARGE = Size("large", (280, 560), steps=2, tries=1)
LARGER = Size("larger", (560, 1400), steps=2, tries=1)
CROWDED = Size("crowded", (66, 600), steps=1, tries=1, first_draft=seeding.squeezed)
SIEVED = Size("sieved", (100, 240), steps=1, tries=1, first_draft=seeding.sieved)
NARROW = Size("narrow", (12, 48), steps=2, tries=1, first_draft=with_a_bottleneck)
NEAR = Size("near", (24, 80), steps=1, tries=1, first_draft=nearly_relaxed)
THIN = Size("thin", (80, 200), steps=1, tries=1, first_draft=seeding.around_a_few_units)
TWINNED = Size("twinned", (10, 60), steps=1, tries=1, first_draft=twinned)
HUGE = Size("huge", (2100, 6000), steps=1, tries=1)

_SEEDINGS: tuple[Seeding, ...] = (seeding.around_a_flow, seeding.around_a_flow, seeding.squeezed)
_PAIRED_SEEDINGS: tuple[Seeding, ...] = (
    seeding.around_prices,
    seeding.between_supplies_and_demands,
)
_ANY_STATUS: tuple[Move, ...] = (
    *(edits.press, edits.press, edits.release, edits.strip, edits.open_a_ray, edits.recost),
)
_EDITS: dict[str, tuple[Move, ...]] = {
    "infeasible": (*_ANY_STATUS, edits.press, edits.press, edits.open_a_ray),
    "unbounded": (*_ANY_STATUS, edits.cut_off, edits.recost, edits.recost),
    "optimal": (
        *_ANY_STATUS,
        *(edits.cut_off, edits.cut_off, edits.close_chains, edits.nearly_a_ray),
        *(edits.nearly_redundant, edits.clamp, edits.rehang),
        *(edits.tempt, edits.tempt, edits.tie, edits.hide_a_conflict, magnitudes.one_odd_number),
    ),
}
_MOST_PRODUCTS = 300
_KEPT_CELLS = 150  # larger drafts are too slow to start from again
_SEEDINGS_FOR_A_LANDMARK = 30  # at most; about one in four will do
_REMEMBERED = 20  # echoes, which span about a thousand instances
_CONTESTANTS = 4  # earlier drafts, of which the rarest starts a walk
# Rarity alone would dwell on conflicts and rays, though most of a solver's code seeks an optimum.
_APPEAL = {"optimal": 3, "infeasible": 2, "unbounded": 1}


class Found(NamedTuple):
    origin: str  # the name of the walk's size, "probe" or "landmark"
    instance: Instance
    traits: Sequence[str]


class _Step(NamedTuple):
    study: Study
    traits: list[str]

    @property
    def cells(self) -> int:
        return self.study.draft.n * self.study.draft.q


class Search:
    """The same seed, support and sizes always give the same instances."""

    def __init__(self, seed: str, support: Support, most_cells: float = math.inf) -> None:
        self.most_cells, self.probed = most_cells, Counter[Hashable]()
        self.rng, self.support, self.tally = Random(f"search/{seed}"), support, Tally()
        self.kept: list[_Step] = []  # each filled an empty combination
        self.echoed = deque[Instance](maxlen=_REMEMBERED)

    def walk(self, size: Size, rounds: int = 0) -> Iterator[Found]:
        """A frontier that it reaches is probed, unless that has been done `rounds` times."""
        rng, step = self.rng, self._start(size)
        if step is None:
            return
        encoding, steps = Encoding(rng, self.support), list[_Step]()
        # Large numbers hide a solver's quickest paths, and a tolerance leaves most of them out.
        chance = 0.2 if size.first_draft or self.support.tolerance else 0.45
        large_at = rng.randrange(size.steps) if rng.random() < chance else None
        for turn in range(size.steps):
            if turn or turn == large_at:
                move = self._magnify if turn == large_at else self._edit
                if (following := self._rarest([move(step) for _ in range(size.tries)])) is None:
                    continue
                step = following
            steps.append(step)
            yield (found := self._found(size.name, step, encoding))
            if size.steps > 2 and rng.random() < 0.05:
                self.echoed.append(echo := _echo(rng, found.instance))
                yield Found(size.name, echo, ())
            elif self.echoed and rng.random() < 0.01:  # a cache may have evicted it, or altered it
                yield Found(size.name, rng.choice(self.echoed), ())
        for step in steps:
            yield from self._probe(step, rounds)

    def visit(self, landmark: Landmark, rounds: int) -> Iterator[Found]:
        """A solver with fewer nodes or products gets as many as it can take."""
        n = min(landmark.n, self.support.max_nodes or landmark.n)
        q = min(landmark.q, self.support.max_products or landmark.q)
        for _ in range(_SEEDINGS_FOR_A_LANDMARK if n > 1 and n * q <= self.most_cells else 0):
            step = self._studied(landmark.first_draft(self.rng, n, q))
            if step and landmark.will_do(step.study):
                # In long numbers, one that is too heavy for moves can take a plain solver minutes.
                units: Units | None = None if landmark.moves else "whole"
                yield self._found("landmark", step, Encoding(self.rng, self.support, units))
                if landmark.moves:  # so it is light enough to come again
                    yield self._found("landmark", step, Encoding(self.rng, self.support, "decimal"))
                yield from self._fan("landmark", step, landmark.moves, rounds)
                yield from self._probe(step, rounds)
                return

    def _probe(self, step: _Step, rounds: int) -> Iterator[Found]:
        for frontier, moves in frontiers(step.study, step.traits):
            if self.probed[frontier] < rounds:
                self.probed[frontier] += 1
                yield from self._fan("probe", step, moves, rounds)

    def _fan(self, origin: str, step: _Step, moves: Sequence[Move], rounds: int) -> Iterator[Found]:
        for move in moves:
            if moved := self._moved(step, move):
                yield self._found(origin, moved, Encoding(self.rng, self.support, "whole"))
                yield from self._probe(moved, rounds)

    def _found(self, origin: str, step: _Step, encoding: Encoding) -> Found:
        if self.tally.add(step.traits) and step.cells <= _KEPT_CELLS:
            self.kept.append(step)
        instance, more = encoding.on(step.study)
        return Found(origin, instance, [*step.traits, *more])

    def _start(self, size: Size) -> _Step | None:
        rng = self.rng
        n, q = self._dimensions(size)
        if size.first_draft:
            return self._studied(size.first_draft(rng, n, q))
        if rng.random() < 0.4 and self.kept:
            drawn = rng.choices(self.kept, k=_CONTESTANTS)
            if earlier := self._rarest([each for each in drawn if each.cells <= 2 * size.cells[1]]):
                missing = n * q - earlier.cells
                return self._grow(earlier, missing) if missing > n * q // 2 else self._edit(earlier)
        if n < 3 or q == 1 or rng.random() < 0.78:
            return self._studied(rng.choice(_SEEDINGS)(rng, n, q))
        if rng.random() < 0.6:  # a product for each leaf
            q = min(int((n * q) ** 0.5) + 1, self.support.max_products or n * q)
            n = q + rng.choice((1, 1, 1, 3))
        return self._studied(rng.choice(_PAIRED_SEEDINGS)(rng, n, q))

    def _dimensions(self, size: Size) -> tuple[int, int]:
        """Large in nodes, in products, or in both."""
        rng, (least, most) = self.rng, size.cells
        cells = least + (most - least) * rng.randint(0, 100) ** 2 // 100**2
        square = max(int(cells**0.5), 2)
        q = rng.choice(
            (1, 1, 1, 2, 2, 3, rng.randint(2, square), square, square, cells // rng.randint(1, 8))
        )
        q = rng.choice((1, q)) if size.first_draft else q  # so that more of them have many nodes
        q = min(max(q, 1), self.support.max_products or _MOST_PRODUCTS, _MOST_PRODUCTS)
        return min(-(-cells // q), self.support.max_nodes or cells), q

    def _grow(self, step: _Step, cells: int) -> _Step | None:
        rng, draft, support = self.rng, step.study.draft, self.support
        moves, count, room = growth.MORE_NODES, cells // draft.q, support.max_nodes
        if rng.random() < 0.3 and draft.q < (support.max_products or _MOST_PRODUCTS):
            moves, count = growth.MORE_PRODUCTS, cells // draft.n
            count = min(count, (support.max_products or _MOST_PRODUCTS) - draft.q)
        elif room:
            count = min(count, room - draft.n - 1)
        return self._moved(step, partial(rng.choice(moves), count=max(count, 1)))

    def _edit(self, step: _Step) -> _Step | None:
        rng, draft = self.rng, step.study.draft
        if rng.random() < 0.2 and step.cells < _KEPT_CELLS:
            return self._grow(step, rng.choice((1, 1, 2)) * max(draft.n, draft.q) // 2)
        return self._moved(step, rng.choice(_EDITS[step.study.status]))

    def _magnify(self, step: _Step) -> _Step | None:
        move = self.rng.choice(magnitudes.MAGNITUDES)
        return self._moved(step, partial(move, most=largest_number(self.support)))

    def _moved(self, step: _Step, move: Move) -> _Step | None:
        move(self.rng, step.study, draft := step.study.draft.copy())
        if any(above > node for node, above in enumerate(draft.parent)):
            draft = draft.with_nodes(draft.top_down())
        return None if draft == step.study.draft else self._studied(draft)

    def _studied(self, draft: Draft) -> _Step | None:
        if draft.n * draft.q > self.most_cells:
            return None
        study = studied_within(draft, self.support)
        return _Step(study, traits_of(study)) if study else None

    def _rarest(self, steps: Sequence[_Step | None]) -> _Step | None:
        def appeal(step: _Step) -> int:
            return self.tally.rarity(step.traits) * _APPEAL[step.study.status]

        return max(filter(None, steps), key=appeal, default=None)


def _echo(rng: Random, instance: Instance) -> Instance:
    """The same again, or but for something that the key of a cache may leave out."""
    changes: list[dict[str, object]] = [
        {},
        {"sense": "max" if instance.sense == "min" else "min"},
        {"offset": 0 if instance.offset else 1},
        {"nodes": instance.nodes[::-1], "products": instance.products[::-1]},
        {"total_lower": 0},
        {"total_upper": None},
    ]
    return instance.replace(**rng.choice(changes))
