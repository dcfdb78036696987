"""Large shapes crossed with large numbers and with ties.

A tuned solver switches to other code past a threshold of size, and that code has range checks and
counters of its own. Little flow is routed here, so that a plain solver keeps up.
"""

import math
from collections.abc import Callable, Iterator
from random import Random
from typing import TypeAlias

from treeflow import Instance
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.planting import tree
from treeflow_spec.instances.search.limits import largest_number
from treeflow_spec.support import Support

_Cost: TypeAlias = Callable[[], int]  # draws a positive one

_PAST_8_BITS, _PAST_10_BITS = 270, 1060
_WORDS = (31, 53, 63)
_PLAIN_COST = 10_000
_RIVALS = 16  # leaves that carry flow, on a shape too large for half of them to


def _star(rng: Random, size: int, q: int, cost: _Cost, must: bool) -> Draft:
    return _picking(Draft.blank(tree(rng, size, "star"), q), cost, must)


def _plant(rng: Random, size: int, q: int, cost: _Cost, must: bool) -> Draft:
    """Each shop has room for all its leaves but one, so that no presolve makes a star of it."""
    draft = _picking(Draft.blank(tree(rng, size, "plant"), q), cost, must)
    for shop, leaves in enumerate(draft.children()[1:], 1):
        draft.upper[shop][q] = len(leaves) - 1 if len(leaves) > 1 else draft.upper[shop][q]
    return draft


def _piled(rng: Random, size: int, q: int, cost: _Cost, must: bool) -> Draft:
    """Every leaf is full, and nothing limits their sum."""
    draft = Draft.blank(tree(rng, size, "plant"), q)
    for leaf in draft.leaves():
        draft.upper[leaf][:q] = [rng.randint(9, 10) for _ in range(q)]
        draft.lower[leaf][:q] = [must * 9] * q
        draft.cost[leaf] = [cost() if must else -cost() for _ in range(q)]
    return draft


def _picking(draft: Draft, cost: _Cost, must: bool) -> Draft:
    """The cheapest of many leaves are picked, because the root `must` send, or else as it pays."""
    leaves, size, q = draft.leaves(), draft.n, draft.q
    for leaf in leaves:
        draft.upper[leaf] = [1] * (q + 1)
        draft.cost[leaf] = [cost() if must else -cost() for _ in range(q)]
    units = len(leaves) // 2 if size <= _PAST_8_BITS and q == 1 else min(_RIVALS, len(leaves))
    draft.lower[0][q], draft.upper[0] = must * units, [units // q + 1] * q + [units]
    return draft


def _deep(rng: Random, size: int, q: int, cost: _Cost, must: bool) -> Draft:
    """The first product is open only at the end of a spine of `size` levels, each with less room
    than all below it. A few of the leaves beside it compete for the rest of the room."""
    draft, units = Draft.blank(list(range(-1, size - 1)), q), rng.randint(2, 9)
    rivals = rng.sample(range(size), min(_RIVALS, size))
    for level in range(size):
        leaf = draft.add_node(level, upper=0)
        draft.upper[leaf][q - 1], draft.upper[level][q] = 2, units + 1 + size - level
        draft.cost[leaf][q - 1] = -cost() if level in rivals else cost()
    draft.cost[end := draft.add_node(size - 1, upper=0)][0] = cost() if must else -cost()
    draft.upper[end][0] = draft.upper[0][0] = units
    draft.lower[end if q == 1 else 0][0], draft.upper[0][q] = must * units, units + _RIVALS
    return draft


def crossed_instances(seed: int, support: Support) -> Iterator[tuple[str, Instance]]:
    """Within the solver's declared limits, and up to them."""
    rng, most = Random(f"crosses/{seed}"), largest_number(support)
    for shape, size, q, only in (
        (_star, _PAST_8_BITS, 1, None),
        (_plant, _PAST_8_BITS, 2, None),
        (_deep, _PAST_8_BITS, 2, None),
        (_star, _PAST_10_BITS, 1, ("ties", "costs")),
        (_plant, _PAST_10_BITS, 1, ("near-ties", "both", "costs")),
        (_deep, _PAST_10_BITS, 2, ("plain", "costs")),
        (_piled, 2 * _PAST_10_BITS, 1, ("flows", "both")),
    ):
        most_nodes = support.max_nodes or math.inf
        fitting = int(min(size, (most_nodes - 1) // 2 if shape is _deep else most_nodes))
        for name, cost, flows in _numbers(rng, most):
            if only and name not in only:
                continue
            must = "lower-bounds" not in support.lacks and rng.random() < 0.7
            draft = shape(rng, max(fitting, 2), min(q, support.max_products or q), cost, must)
            largest = max(bound or 0 for row in draft.upper for bound in row)
            if "missing-bounds" in support.lacks:
                draft.upper = [[largest if x is None else x for x in row] for row in draft.upper]
            scaled = draft.scaled(flows=max(flows // largest, 1))
            yield f"{shape.__name__[1:]}-{size}-{q}/{name}", scaled.instance()


def _numbers(rng: Random, most: int) -> Iterator[tuple[str, _Cost, int]]:
    """A name, the costs, and the largest bound."""

    def spread(top: int) -> _Cost:
        return lambda: rng.randint(1, top)

    tops = sorted({min(2**bits - 1, most) for bits in _WORDS})
    plain, between = min(_PLAIN_COST, most), min(int(2 ** rng.uniform(32, 52)), most)
    yield "ties", spread(min(3, most)), 1
    yield "near-ties", lambda: between - rng.randrange(plain), 1
    yield "flows", spread(plain), tops[-1]
    yield "both", spread(between), between
    for top in tops[:-1]:
        yield f"costs-{top.bit_length()}", spread(top), 1
    yield "plain", spread(plain), 1
    yield "costs", spread(tops[-1]), 1
