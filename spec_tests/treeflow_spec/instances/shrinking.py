"""Shrinking: a smaller instance that still fails in the same way.

Every kind of cut is tried in halves before any is tried in quarters, and so on. So a large failure
that needs all its nodes still loses its products, bounds and costs before the time is up.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from math import gcd, lcm
from operator import add
from typing import TypeAlias, TypeVar

from treeflow.problem.instance import Instance
from treeflow_spec.instances.draft import Draft, Pair, Value

_DEFAULTS = {"lower": 0, "upper": None, "cost": 0}
_COARSE = 4  # parts; finer cuts of numbers wait until no single node or product can go
_Moves: TypeAlias = Iterator[Callable[[], Draft]]
_Item = TypeVar("_Item")


def shrink(instance: Instance, still_fails: Callable[[Instance], bool], seconds: float) -> Instance:
    """Take any simpler instance that still fails, until there is none or the time is up."""
    deadline, best, parts = time.monotonic() + seconds, Draft.of(instance), 1

    def improves(moves: Callable[[Draft], _Moves]) -> bool:
        """After a success, go on from the same place in the new draft's moves."""
        nonlocal best, instance
        before, tried, pending = best, 0, moves(best)
        while time.monotonic() < deadline and (move := next(pending, None)):
            draft = move()
            if _fits_its_step(draft) and still_fails(candidate := draft.instance()):
                best, instance, pending = draft, candidate, islice(moves(draft), tried, None)
            else:
                tried += 1
        return best is not before

    while time.monotonic() < deadline:
        before = best
        improves(partial(_fewer_nodes, parts=parts))
        improves(partial(_fewer_products, parts=parts))
        improves(partial(_fewer_penalties, parts=parts))
        if parts == 1:
            improves(_plainer)
        if parts >= max(best.n, best.q) or parts <= _COARSE:
            improves(partial(_fewer_numbers, parts=parts))
        if best.n * best.q < before.n * before.q:
            parts = max(parts // 4, 1)
        elif parts < max(best.n * (best.q + 1), len(best.penalties)):
            parts *= 2
        elif (
            best is not before
            or improves(_subtrees)
            or improves(_plainer)
            or improves(_simpler_numbers)
        ):
            parts = 1
        else:
            break
    return instance


def _fits_its_step(draft: Draft) -> bool:
    rows = draft.lower + draft.upper if draft.step else []
    return not any(bound % draft.step for row in rows for bound in row if bound)


def _fewer_penalties(draft: Draft, parts: int) -> _Moves:
    for gone in _stretches(range(len(draft.penalties)), parts):
        kept = [x for at, x in enumerate(draft.penalties) if at not in gone]
        yield partial(replace, draft, penalties=kept)
    if draft.step:
        yield partial(replace, draft, step=None)


def _stretches(items: Sequence[_Item], parts: int) -> Iterator[Sequence[_Item]]:
    size = max(-(-len(items) // parts), 1)
    return (items[start : start + size] for start in range(0, len(items), size))


def _fewer_nodes(draft: Draft, parts: int) -> _Moves:
    if parts < 2 * draft.n:  # or single nodes have been tried
        for gone in _stretches(draft.top_down()[:0:-1], parts):
            yield partial(_without_nodes, draft, set(gone), False)
            yield partial(_without_nodes, draft, set(gone), True)
            if merges := _merges(draft, set(gone)):
                yield partial(_merged, draft, merges)


def _subtrees(draft: Draft) -> _Moves:
    for top in draft.top_down()[1:]:
        yield partial(draft.with_nodes, sorted(draft.subtree(top)))


def _without_nodes(draft: Draft, gone: set[int], compensate: bool) -> Draft:
    """To `compensate`, children take over a node's cost, and ancestors stop counting on a leaf."""
    if compensate:
        draft, order, inner = draft.copy(), draft.top_down()[1:], set(draft.parent)
        for node in order:
            if (above := draft.parent[node]) in gone:
                draft.cost[node] = list(map(add, draft.cost[node], draft.cost[above]))
        plenty = max(map(max, draft.lower))
        lost = draft.summed_up(
            {
                (leaf, k): min(x for x in (bound, draft.upper[leaf][-1], plenty) if x is not None)
                for leaf in gone - inner
                for k, bound in enumerate(draft.upper[leaf][:-1])
            }
        )
        for row, amounts in zip(draft.lower, lost, strict=True):
            row[:] = [max(bound - amount, 0) for bound, amount in zip(row, amounts, strict=True)]
    return draft.with_nodes([node for node in range(draft.n) if node not in gone])


def _merges(draft: Draft, gone: set[int]) -> dict[int, int]:
    """For each leaf that is to go, a leaf beside it that stays."""
    leaves = draft.leaves()
    heirs = {draft.parent[leaf]: leaf for leaf in leaves if leaf not in gone}
    return {x: heirs[draft.parent[x]] for x in leaves if x in gone and draft.parent[x] in heirs}


def _merged(draft: Draft, merges: dict[int, int]) -> Draft:
    """A leaf's bounds are added to its heir's, for failures that need a large sum."""
    draft = draft.copy()
    for leaf, heir in merges.items():
        for rows in (draft.lower, draft.upper):
            both = zip(rows[heir], rows[leaf], strict=True)
            rows[heir] = [None if None in pair else sum(pair) for pair in both]
    return draft.with_nodes([node for node in range(draft.n) if node not in merges])


def _fewer_products(draft: Draft, parts: int) -> _Moves:
    if 1 < parts < 2 * draft.q and draft.q > 1:
        for gone in _stretches(range(draft.q), parts):
            kept = [k for k in range(draft.q) if k not in gone]
            yield partial(draft.with_products, kept)
            if any(row[-1] for row in draft.lower):  # which the rest may be unable to meet
                totals = [(node, -1) for node in range(draft.n)]
                yield partial(_with_value, draft.with_products(kept), "lower", totals, 0)


def _plainer(draft: Draft) -> _Moves:
    if draft.offset:
        yield partial(replace, draft, offset=0)
    if draft.sense == "max":
        yield draft.mirrored
    if any(above >= node for node, above in enumerate(draft.parent)):
        yield partial(draft.with_nodes, draft.top_down())
    if draft.nodes or draft.products:
        yield partial(replace, draft, nodes=[], products=[])
    if draft.name:
        yield partial(replace, draft, name="")
    if draft.pairs is not None:
        yield partial(replace, draft, pairs=None)
    if draft.pairs:
        yield partial(replace, draft, pairs=[])  # only those that must be listed, in order
    for kind, rows in (("flows", draft.lower + draft.upper), ("costs", draft.cost)):
        values = {value for row in rows for value in row if value}
        unit = Fraction(gcd(*(x.numerator for x in values)), lcm(*(x.denominator for x in values)))
        if unit not in (0, 1):
            yield partial(replace(draft, offset=0).scaled, **{kind: 1 / unit})


def _fewer_numbers(draft: Draft, parts: int) -> _Moves:
    for field, default in _DEFAULTS.items():
        rows = getattr(draft, field)
        cells = [(i, k) for i, row in enumerate(rows) for k, x in enumerate(row) if x != default]
        for stretch in _stretches(cells, parts) if parts < 2 * len(cells) else ():
            yield partial(_with_value, draft, field, stretch, default)


def _simpler_numbers(draft: Draft) -> _Moves:
    for field in _DEFAULTS:
        for node, row in enumerate(getattr(draft, field)):
            for column, value in enumerate(row):
                for simpler in _simpler(value) if value else ():
                    yield partial(_with_value, draft, field, [(node, column)], simpler)


def _simpler(value: Value) -> Iterator[int]:
    """Whole numbers nearer to 0. Of a large one only a few, or halving would take for ever."""
    sign, size = (1 if value > 0 else -1), int(abs(value))
    digits = len(str(size))
    round_sizes = 10 ** (digits // 2), 10 ** (digits - 1), int(str(size)[0]) * 10 ** (digits - 1)
    for smaller in dict.fromkeys([0, 1, 2, *round_sizes, size, *[size - 1] * (0 < size <= 10)]):
        if smaller < abs(value):
            yield sign * smaller


def _with_value(draft: Draft, field: str, cells: Sequence[Pair], value: Value) -> Draft:
    draft = draft.copy()
    for node, column in cells:
        getattr(draft, field)[node][column] = value
    return draft
