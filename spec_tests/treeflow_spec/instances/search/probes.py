"""Combinations that walks would seldom fill, because each of their traits is rare on its own.

A *frontier* is such a trait, for example flows far above any bound. The first few drafts to reach
one get every move that crosses it with another, and what comes of them may reach the next.
A *landmark* does the same for a size, just past one at which solvers switch to other code.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from random import Random
from typing import NamedTuple

from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search import edits, growth, magnitudes
from treeflow_spec.instances.search.seeding import (
    KINDS,
    around_a_flow,
    around_prices,
    between_supplies_and_demands,
    draw_costs,
    squeezed,
)
from treeflow_spec.instances.search.study import Move, Study
from treeflow_spec.instances.search.traits import WORDS

_SEED_CELLS = 16  # a draft that grows to the sizes below has at most these
_NODES = (70, 270)
_PRODUCTS = (18, 70)
_MOST_STEPS = 4  # each is a factor of 4 between an answer and its data
_FAIR_SHARE = 8  # one in so many
_PADDING = 6  # a padded draft has this many times the nodes that compete
_MOST_CELLS = 2400  # of a draft that is probed; a larger one would take too long
# With several products, a larger draft in large numbers takes a plain solver about a second. So it
# is scaled to one word only, and half as many steps count as new.
_CHEAP_CELLS = 256
# Each mix of these may send a solver down a path of its own.
_OPENINGS = (
    "a star",
    "one product",
    "no lower bound at a leaf",
    "no chain pays",
    "every chain pays",
    "no bound at an inner node",
)


def frontiers(study: Study, traits: Sequence[str]) -> Iterator[tuple[Hashable, list[Move]]]:
    """Each frontier that a draft has reached, with the moves that it calls for."""
    draft = study.draft
    cells = draft.n * draft.q
    if "small numbers" not in traits or cells > _MOST_CELLS:
        return
    if "a conflict that propagation misses" in traits and cells <= _SEED_CELLS:
        yield "a hidden conflict", [*_GROWTHS, _without_costs, edits.open_a_ray]
    if study.status != "optimal":
        return
    bound, cost = study.largest_bound, study.largest_cost
    demand = sum(sum(draft.lower[leaf][:-1]) for leaf in study.leaves)
    for name, result, given, scale in (
        ("flows", study.largest_flow, bound, magnitudes.scale_flows),
        ("demands", demand, bound, magnitudes.scale_flows),
        ("chains", study.dearest_chain, cost, magnitudes.scale_costs),
        ("prices", study.largest_price, study.dearest_chain, magnitudes.scale_costs),
        ("objective", abs(study.objective), bound * cost, magnitudes.scale_both),
    ):
        if (times := result // max(given, 1)) > 1:
            steps = min(times.bit_length() // 2, _MOST_STEPS)
            moves: list[Move] = [partial(scale, factor=_past(bits, result)) for bits in WORDS]
            if draft.q > 1 and cells > _CHEAP_CELLS:
                steps, moves = steps - steps % 2, [partial(_one_of, moves=moves)]
            yield (name, steps, draft.q > 1), moves
    if cells <= _SEED_CELLS and len(study.used) > 1:
        yield ("a short cut", *(trait in traits for trait in _OPENINGS)), _EVERY_CUT
    if cells <= _SEED_CELLS and is_contested(study):
        yield ("twins", draft.n, draft.q), _TWINS
        yield ("the brim", draft.n, draft.q), [partial(_to_the_brim, bits=bits) for bits in WORDS]
        yield ("a seed", draft.q > 1, draft.q > 1 and not study.lowers), _GROWTHS
    if {"supplies meet demands", "a star"} <= set(traits) and is_contested(study):
        yield ("transport", study.largest_bound == 1, draft.q > 4), _ON_A_SPECIAL_CASE


def is_contested(study: Study, one_in: int = _FAIR_SHARE) -> bool:
    """Whether a fair share of the leaves have a choice in which a wrong pick would show."""
    draft, costs = study.draft, {study.chain_cost[leaf][k] for leaf, k in study.used}
    passed_over = sum(
        study.flow[leaf][k] != draft.upper[leaf][k] and study.gap(leaf, k) > 0
        for leaf in study.leaves
        for k in range(draft.q)
    )
    enough = min(len(study.used), passed_over) * one_in > max(len(study.leaves), draft.q)
    return study.status == "optimal" and study.largest_price > 0 and len(costs) > 1 and enough


def _one_of(rng: Random, study: Study, draft: Draft, moves: Sequence[Move]) -> None:
    rng.choice(moves)(rng, study, draft)


def _without_costs(rng: Random, study: Study, draft: Draft) -> None:
    draft.cost = [[0] * draft.q for _ in draft.parent]


def _with_other_costs(rng: Random, study: Study, draft: Draft) -> None:
    draw_costs(rng, draft, spread=True)


def _past(bits: int, quantity: int) -> int:
    """A factor that takes it past a word, even if noise takes an eighth away twice."""
    return (3 << bits) // (2 * quantity) + 1


def _flow_past(rng: Random, study: Study, draft: Draft, bits: int) -> None:
    magnitudes.scale_flows(rng, study, draft, _past(bits, study.largest_flow))


def _price_past(rng: Random, study: Study, draft: Draft, bits: int) -> None:
    magnitudes.scale_costs(rng, study, draft, _past(bits, study.largest_price))


def _to_the_brim(rng: Random, study: Study, draft: Draft, bits: int) -> None:
    """No bound is missing and each just fits the word, though hardly any two together do."""
    largest = max(study.largest_bound, study.largest_flow)
    draft.upper = [[largest if bound is None else bound for bound in row] for row in draft.upper]
    magnitudes.scale_flows(rng, study, draft, ((1 << bits) - 1) // largest)


def _overfilled_past(rng: Random, study: Study, draft: Draft, bits: int) -> None:
    _flow_past(rng, study, draft, bits)
    edits.overfill(rng, Study(draft), draft)


_EVERY_CUT: list[Move] = [partial(edits.cut_off, kind=kind) for kind in KINDS]
_TWINS: list[Move] = [
    partial(move, count=1) for move in (growth.twin_subtrees, growth.twin_products) * 4
]
_GROWTHS: list[Move] = [
    partial(move, count=count)
    for moves, counts in ((growth.MORE_NODES, _NODES), (growth.MORE_PRODUCTS, _PRODUCTS))
    for count in counts
    for move in dict.fromkeys(moves)
]
_ON_A_SPECIAL_CASE: list[Move] = [
    *_EVERY_CUT,
    partial(magnitudes.add_to_every_chain, base=1 << 60),
    edits.close_chains,
    edits.tempt,
]
# The most telling come first, since the largest landmarks get only those.
_AT_A_SIZE: list[Move] = [
    partial(magnitudes.add_to_every_chain, base=3 << 60),
    partial(_overfilled_past, bits=55),
    partial(_flow_past, bits=53),
    edits.open_a_ray,
    edits.tempt,
    edits.overfill,
    *(partial(_flow_past, bits=bits) for bits in (31, 63)),
    *(partial(magnitudes.add_to_every_chain, base=3 << bits) for bits in (30, 63)),
]
_ON_A_LADDER: list[Move] = [edits.tempt, partial(_price_past, bits=63), edits.hide_a_conflict]


class Landmark(NamedTuple):
    first_draft: Callable[[Random, int, int], Draft]
    n: int
    q: int
    moves: Sequence[Move]
    will_do: Callable[[Study], bool] = is_contested


def _sized(shape: str, n: int, q: int, moves: int | None = None) -> Landmark:
    return Landmark(partial(around_a_flow, shape=shape), n, q, _AT_A_SIZE[:moves])


def _ladder(n: int, q: int, moves: int | None = None) -> Landmark:
    def climbs(study: Study) -> bool:
        return 4 * study.largest_price > len(study.leaves) * study.dearest_chain

    return Landmark(around_prices, n, q, _ON_A_LADDER[:moves], climbs)


def _transport(n: int, q: int, most: int, moves: int | None = None) -> Landmark:
    return Landmark(partial(between_supplies_and_demands, most=most), n, q, _AT_A_SIZE[:moves])


def _crowded(shape: str, n: int, q: int, moves: int | None = None) -> Landmark:
    return Landmark(partial(squeezed, shape=shape), n, q, _AT_A_SIZE[:moves])


def _padded(shape: str, n: int, q: int, moves: int | None = None) -> Landmark:
    """Only a part is crowded, so that a plain solver gets through all the moves at this size."""

    def first_draft(rng: Random, n: int, q: int) -> Draft:
        draft = squeezed(rng, max(n // _PADDING, 2), q, shape)
        growth.idle_leaves(rng, Study(draft), draft, n - draft.n)
        return draft

    will_do = partial(is_contested, one_in=_FAIR_SHARE * _PADDING)
    return Landmark(first_draft, n, q, _AT_A_SIZE[:moves], will_do)


def _stalling(shape: str, n: int, q: int) -> Landmark:
    """From no flow at all, a simplex has a long way to go in pivots that move nothing."""

    def first_draft(rng: Random, n: int, q: int) -> Draft:
        draft = squeezed(rng, n, q, shape)
        draft.lower = Draft.blank(draft.parent, q).lower
        return draft

    def stalls(study: Study) -> bool:
        return is_contested(study) and study.outcome.idle_pivots > study.draft.n

    return Landmark(first_draft, n, q, [_with_other_costs] * 3, stalls)


_LANDMARKS = (
    *(
        _stalling("caterpillar", 180, 2),
        _stalling("caterpillar", 260, 2),
        _stalling("deep", 300, 3),
    ),
    *(_ladder(40, 2), _ladder(15, 14), _ladder(280, 2), _ladder(41, 40), _ladder(141, 140, 0)),
    *(_transport(19, 18, 1), _transport(36, 34, 1000, 5), _transport(67, 66, 1, 1)),
    *(_sized("random", 70, 1), _sized("deep", 70, 3), _sized("random", 5, 36)),
    *(_sized("star", 4, 70), _sized("plant", 36, 10), _sized("star", 270, 1)),
    *(_sized("random", 270, 2, 5), _sized("plant", 140, 9, 3), _crowded("caterpillar", 270, 1)),
    *(_crowded("groups", 8, 140, 0), _padded("groups", 1100, 1), _padded("star", 1100, 1, 2)),
    *(_padded("plant", 4200, 1, 0), _padded("plant", 210, 20, 1), _padded("binary", 1100, 2, 1)),
)
# A plain solver takes seconds on each of these, so only a thorough run has them.
_HEAVY_LANDMARKS = (
    *(_sized("random", 4, 270, 4), _sized("random", 270, 2), _sized("plant", 140, 9)),
    *(_crowded("deep", 1100, 1, 1), _crowded("groups", 1100, 1, 0), _crowded("star", 1100, 1, 0)),
    *(_crowded("plant", 4200, 1, 0), _crowded("plant", 210, 20, 0), _crowded("groups", 600, 2, 0)),
    *(_crowded("binary", 1100, 2, 0), _padded("plant", 4200, 1, 4), _padded("plant", 210, 20, 4)),
    _padded("binary", 1100, 2, 4),
)


def landmarks(heavy: bool) -> list[Landmark]:
    """From the smallest up."""
    return sorted(_LANDMARKS + _HEAVY_LANDMARKS * heavy, key=lambda each: each.n * each.q)
