"""Families with many nodes or products, where a solver may switch to other code."""

import math
from fractions import Fraction
from random import Random

from treeflow_spec.instances import small_families
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.planting import SHAPES, planted, tree, with_tied_costs

_SIZED = (
    *[small_families.near_ties] * 4,
    *[small_families.wide_flows] * 2,
    small_families.nearly_overflowing,
    small_families.brimming,
    small_families.decimals,
    small_families.full_digits,
    small_families.big_m,
    small_families.edge_values,
    small_families.missing_bounds,
    small_families.zero_bounds,
)


def _larger(rng: Random, n: int, q: int, shape: str | None = None) -> Draft:
    draft = planted(rng, tree(rng, n, shape), q, missing=rng.choice((0, 0, 0.3, 0.6)))
    draft.upper[0][-1] = draft.upper[0][-1] or 60 * n * q
    if rng.random() < 0.3:
        draft = with_tied_costs(rng, draft)
    if rng.random() < 0.2:  # squeeze the last nodes, which a solver with a fixed size drops
        node = rng.randrange(n - 1 - n // 8, n)
        draft.upper[node] = [*draft.lower[node][:-1], None]
        draft.lower[node][-1] = sum(draft.lower[node][:-1]) + rng.randint(0, 1)
    return draft.scaled(flows=rng.choice((1, 1, 1, 1, Fraction(1, 100), 2**40 + 1)))


def middling(rng: Random) -> Draft:
    return _larger(rng, rng.randint(12, 70), rng.choice((1, 1, 2, 3, 5, 7)))


def many_nodes(rng: Random) -> Draft:
    q = rng.choice((1, 1, 2))
    return _larger(rng, rng.randint(130, 600 // q), q, rng.choice(SHAPES))


def many_products(rng: Random) -> Draft:
    q = rng.choice((9, 17, 24, 33, 36, 40, 70))
    return _larger(rng, rng.randint(3, 4 + 400 // q), q)


def _large(rng: Random) -> tuple[list[int], int]:
    """Large in nodes, in depth, in a node's children, in products, or in several at once."""
    n, q, shape = rng.choice(
        (
            (rng.randint(20, 60), rng.randint(1, 6), None),
            (rng.randint(20, 60), rng.randint(1, 6), None),
            (rng.randint(101, 160), rng.randint(1, 3), None),
            (rng.randint(51, 64), rng.randint(10, 12), None),
            (rng.randint(260, 560), 1, rng.choice(("star", "path", "deep", None))),
            (rng.randint(1, 8), rng.choice((5, 9, 17, 33, 66)), None),
        )
    )
    return tree(rng, n, shape), q


def large_and_hard(rng: Random) -> Draft:
    """The small families' numbers and missing bounds, at a large size."""
    return rng.choice(_SIZED)(rng, _large)


def buried(rng: Random) -> Draft:
    """A small hard instance decides the status, from the last nodes and products of a large one."""
    small = rng.choice((small_families.knife_edge, small_families.passes_the_fold, _with_a_ray))(
        rng
    )
    parent, q = _large(rng)
    draft = planted(rng, parent, max(q, small.q), missing=0.1)
    above, spare = max(parent[-1], 0), draft.q - small.q
    for node in draft.path(above):  # whatever the small one needs can pass, at no cost
        draft.upper[node][spare:] = [None] * (small.q + 1)
        draft.cost[node][spare:] = [0] * small.q
        if draft.n == 1:  # the root is a leaf no longer
            draft.lower[node] = [0] * (draft.q + 1)
    start = draft.n
    draft.parent += [above if node < 0 else start + node for node in small.parent]
    draft.lower += [[0] * spare + row for row in small.lower]
    draft.upper += [[0] * spare + row for row in small.upper]
    draft.cost += [[0] * spare + row for row in small.cost]
    return draft


def _with_a_ray(rng: Random) -> Draft:
    draft = small_families.missing_bounds(rng)
    leaf, product = rng.choice(draft.leaves()), rng.randrange(draft.q)
    for node in draft.path(leaf):
        draft.upper[node][product] = draft.upper[node][-1] = None
    draft.cost[leaf][product] -= 1 + sum(draft.cost[node][product] for node in draft.path(leaf))
    return draft


def far_corners(rng: Random) -> Draft:
    """Bounds bind at the root, at the last node and deep down, on a total or the last product."""
    draft = Draft.blank(*_large(rng))
    sign, deepest = rng.choice((1, -1)), max(range(draft.n), key=lambda i: len(draft.path(i)))
    for leaf in draft.leaves():
        draft.upper[leaf][:-1] = [9] * draft.q
        draft.cost[leaf] = [sign * rng.randint(1, 9) for _ in range(draft.q)]
    # Each corner's flow is the dearest, or pays best, so that only its own bound holds it.
    for node, limit in ((draft.n - 1, 1), (max(draft.parent[deepest], 0), 3), (0, 7)):
        draft.cost[node][-1] += sign * 20
        (draft.lower if sign > 0 else draft.upper)[node][rng.choice((-1, -2))] = limit
    return draft


def long_conflict(rng: Random) -> Draft:
    """The root needs all that the leaves allow, or one unit more, so that every leaf counts."""
    unit = rng.choice((1, 1, 2**31, 2**53, 2**64))
    draft = planted(
        rng,
        *_large(rng),
        amount=lambda: rng.randint(1, 4) * unit + rng.randint(0, 9),
        slack=lambda: 0,
        missing=0,
    )
    capped, beyond = rng.random() < 0.5, rng.randint(0, 1)
    leaves, carried = set(draft.leaves()), draft.lower[0][-1]
    for node in range(draft.n):
        kept = rng.choice(([draft.q], range(draft.q))) if node in leaves else ()
        for column in range(draft.q + 1):
            if capped or column not in kept:
                draft.lower[node][column] //= 2
            if not capped or column not in kept:
                draft.upper[node][column] *= 2
    if capped:
        draft.lower[0][-1] = carried + beyond
    else:
        draft.upper[0][-1] = carried - beyond
    return draft


def nearly_sorted(rng: Random) -> Draft:
    """The leaves' costs are in order but for one pair, and the root's demand parts that pair."""
    shops, each = rng.choice((1, 2, 2, 3, 4)), rng.choice((3, 6, 10, 18, 34))
    draft = Draft.blank([-1, *[0] * shops, *(1 + i // each for i in range(shops * each))], 1)
    leaves = draft.leaves()[:: rng.choice((1, 1, -1))]
    at_a_seam = rng.randint(1, shops) * each
    cut = min(rng.choice((at_a_seam, at_a_seam, 1, rng.randint(1, len(leaves)))), len(leaves) - 1)
    leaves[cut - 1], leaves[cut] = leaves[cut], leaves[cut - 1]
    cost = rng.choice((0, -1000))
    for leaf in leaves:
        cost += rng.randint(1, 5)
        draft.cost[leaf][0], draft.upper[leaf][0] = cost, rng.randint(1, 3)
    draft.lower[0][0] = draft.upper[0][0] = sum(draft.upper[leaf][0] for leaf in leaves[:cut])
    return draft


def transport(rng: Random, most: int = 26) -> Draft:
    """Each leaf takes, and each product gives, a fixed amount, at costs with much structure."""
    leaves, q = rng.randint(most // 2, most), rng.randint(most // 2, most)
    draft = Draft.blank(tree(rng, leaves + 1, rng.choice(("star", "star", "plant"))), q)
    unit, heaviest = rng.choice((10, 10**3, 10**6, 10**12)), rng.choice((1, 1, 9, 1000))
    sources = [(rng.randrange(unit), rng.randrange(unit)) for _ in range(q)]
    kind, noise = rng.choice(("distance", "distance", "sum", "sum")), rng.choice((0, 0, 2))
    for turn, leaf in enumerate(draft.leaves()):
        x, y, amount = rng.randrange(unit), rng.randrange(unit), rng.randint(1, heaviest)
        draft.cost[leaf] = [
            x + a + rng.randint(0, noise)
            if kind == "sum"
            else math.isqrt((x - a) ** 2 + (y - b) ** 2)
            for a, b in sources
        ]
        draft.lower[leaf][-1] = draft.upper[leaf][-1] = amount
        draft.lower[0][turn % q] += amount
    draft.upper[0][:-1] = [amount + noise for amount in draft.lower[0][:-1]]
    return draft


def heavy(rng: Random) -> Draft:
    """Up to 30,000 variables, for the parts of `fast` that only such sizes reach."""
    if rng.random() < 0.5:
        return transport(rng, most=170)

    def size(rng: Random) -> tuple[list[int], int]:
        q = rng.choice((1, 2, 5, 20, 60))
        return tree(rng, rng.randint(2000, 8000) // q), q

    return rng.choice((*_SIZED, small_families.ties, small_families.mixed))(rng, size)
