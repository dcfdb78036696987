"""Shrinking: a smaller instance that still fails in the same way."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import gcd, lcm

from treeflow.instance import Instance
from treeflow_spec.instances.draft import Draft, Value

_DEFAULTS = {"lower": 0, "upper": None, "cost": 0}


def shrink(instance: Instance, still_fails: Callable[[Instance], bool], seconds: float) -> Instance:
    """Take any simpler instance that still fails, until there is none or the time is up."""
    deadline, best = time.monotonic() + seconds, Draft.of(instance)
    improved = True
    while improved:
        improved = False
        for moves in (_fewer_nodes, _fewer_products, _plainer, _simpler_numbers):
            skipped = 0  # after a success, go on from the same place in the new list of moves
            while (
                found := _first_failing(moves(best), skipped, still_fails, deadline)
            ) is not None:
                (skipped, best), improved = found, True
                instance = best.instance()
    return instance


def _first_failing(
    moves: Iterator[Callable[[], Draft]],
    skipped: int,
    still_fails: Callable[[Instance], bool],
    deadline: float,
) -> tuple[int, Draft] | None:
    for index, move in enumerate(moves):
        if time.monotonic() > deadline:
            break
        if index >= skipped and still_fails((draft := move()).instance()):
            return index, draft
    return None


def _stretches(count: int) -> Iterator[range]:
    """Halves, then quarters, down to single positions."""
    size = count // 2
    while size:
        yield from (range(start, min(start + size, count)) for start in range(0, count, size))
        size //= 2


def _fewer_nodes(draft: Draft) -> Iterator[Callable[[], Draft]]:
    root = draft.parent.index(-1)
    for stretch in _stretches(draft.n):
        if gone := set(stretch) - {root}:
            yield partial(_without, draft, gone, False)
            yield partial(_without, draft, gone, True)
    for node in range(draft.n):
        if node != root:
            yield partial(_subtree, draft, node)


def _subtree(draft: Draft, top: int) -> Draft:
    return draft.with_nodes([node for node in range(draft.n) if top in draft.path(node)])


def _without(draft: Draft, gone: set[int], compensate: bool) -> Draft:
    """To `compensate`, children take over a node's cost, and ancestors stop counting on a leaf."""
    draft = draft.copy()
    leaves = set(draft.leaves())
    for node in sorted(gone, key=lambda node: len(draft.path(node))) if compensate else ():
        for child in (child for child in range(draft.n) if draft.parent[child] == node):
            draft.cost[child] = [
                a + b for a, b in zip(draft.cost[child], draft.cost[node], strict=True)
            ]
        for above in draft.path(node)[1:] if node in leaves else ():
            for column, most in enumerate(draft.upper[node]):
                draft.lower[above][column] = (
                    0 if most is None else max(draft.lower[above][column] - most, 0)
                )
    return draft.with_nodes([node for node in range(draft.n) if node not in gone])


def _fewer_products(draft: Draft) -> Iterator[Callable[[], Draft]]:
    for stretch in _stretches(draft.q):
        yield partial(draft.with_products, [k for k in range(draft.q) if k not in stretch])


def _plainer(draft: Draft) -> Iterator[Callable[[], Draft]]:
    if draft.offset:
        yield partial(replace, draft, offset=0)
    if draft.sense == "max":
        yield draft.mirrored
    if any(above >= node for node, above in enumerate(draft.parent)):
        yield partial(
            draft.with_nodes, sorted(range(draft.n), key=lambda node: len(draft.path(node)))
        )
    if draft.nodes or draft.products:
        yield partial(replace, draft, nodes=[], products=[])
    for kind, rows in (("flows", draft.lower + draft.upper), ("costs", draft.cost)):
        values = [Fraction(value) for row in rows for value in row if value]
        unit = Fraction(gcd(*(x.numerator for x in values)), lcm(*(x.denominator for x in values)))
        if unit not in (0, 1):
            yield partial(replace(draft, offset=0).scaled, **{kind: 1 / unit})
    for field, default in _DEFAULTS.items():
        cells = [
            (i, k)
            for i, row in enumerate(getattr(draft, field))
            for k, x in enumerate(row)
            if x != default
        ]
        for stretch in (range(len(cells)), *_stretches(len(cells))) if cells else ():
            yield partial(_with_value, draft, field, [cells[index] for index in stretch], default)


def _simpler_numbers(draft: Draft) -> Iterator[Callable[[], Draft]]:
    for field in _DEFAULTS:
        for node, row in enumerate(getattr(draft, field)):
            for column, value in enumerate(row):
                for simpler in _simpler(value) if value else ():
                    yield partial(_with_value, draft, field, [(node, column)], simpler)


def _simpler(value: Value) -> Iterator[int]:
    """Whole numbers nearer to 0. Of a large one only a few, or halving would take for ever."""
    sign, size = (1 if value > 0 else -1), int(abs(value))
    digits = len(str(size))
    sizes = [
        0,
        1,
        2,
        10 ** (digits // 2),
        10 ** (digits - 1),
        int(str(size)[0]) * 10 ** (digits - 1),
    ]
    for smaller in dict.fromkeys([*sizes, size, *[size - 1] * (0 < size <= 10)]):
        if smaller < abs(value):
            yield sign * smaller


def _with_value(draft: Draft, field: str, cells: list[tuple[int, int]], value: Value) -> Draft:
    draft = draft.copy()
    for node, column in cells:
        getattr(draft, field)[node][column] = value
    return draft
