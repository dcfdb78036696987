"""Families of small instances, each aimed at one place where bugs hide.

Those that take a `size` make larger instances too.
"""

from collections.abc import Callable
from fractions import Fraction
from random import Random
from typing import TypeAlias

from treeflow_reference import paper
from treeflow_reference.folding import fold_is_consistent
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.planting import planted, tree, with_tied_costs

Size: TypeAlias = Callable[[Random], tuple[list[int], int]]  # draws a parent array and q

# Just past these, 32-bit integers, doubles and 64-bit integers fail.
_MAGNITUDES = (2**24, 10**9, 2**31, 2**32, 10**12, 2**53, 10**18, 2**62, 2**63, 2**64, 10**25)
# What solvers write for infinity.
STAND_INS = (
    *(2**bits - 1 for bits in (15, 30, 31, 32, 53, 60, 61, 62, 63, 64, 127, 128)),
    *(10**digits for digits in (6, 9, 12, 15, 18, 20, 30, 40)),
)


def _small(rng: Random) -> tuple[list[int], int]:
    n = rng.choice((1, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 8, 10, 14))
    return tree(rng, n), rng.choice((1, 1, 2, 2, 3, 4))


def mixed(rng: Random, size: Size = _small) -> Draft:
    """A planted flow, sometimes with one bound moved at random."""
    draft = planted(rng, *size(rng))
    if rng.random() < 0.3:
        rows = rng.choice((draft.lower, draft.upper))
        rng.choice(rows)[rng.randint(0, draft.q)] = rng.randint(0, 30)
    return draft


def one_binding_bound(rng: Random) -> Draft:
    """Only the leaves are bounded, and one more bound of any kind, anywhere, opposes the costs."""
    draft = Draft.blank(tree(rng, rng.choice((3, 5, 8, 12, 20))), rng.randint(1, 3))
    pushes_up = rng.random() < 0.5
    for leaf in draft.leaves():
        draft.upper[leaf][:-1] = [rng.randint(3, 9) for _ in range(draft.q)]
        draft.cost[leaf] = [rng.randint(1, 9) * (-1 if pushes_up else 1) for _ in range(draft.q)]
    deepest = max(range(draft.n), key=lambda node: len(draft.path(node)))
    node = rng.choice((0, deepest, draft.parent[deepest], rng.randrange(draft.n)))
    (draft.upper if pushes_up else draft.lower)[node][rng.randint(0, draft.q)] = rng.randint(1, 2)
    return draft


def zero_bounds(rng: Random, size: Size = _small) -> Draft:
    return planted(
        rng,
        *size(rng),
        amount=lambda: rng.choice((0, 0, 0, 1, 4)),
        slack=lambda: rng.choice((0, 0, 3)),
    )


def missing_bounds(rng: Random, size: Size = _small) -> Draft:
    """Rays, paths of no cost with no limit, and rays in instances that are infeasible anyway."""
    draft = planted(
        rng,
        *size(rng),
        missing=rng.choice((0.75, 0.9, 1)),
        cost=lambda: rng.choice((-1, 0, 0, 1, 1, 2)),
    )
    if rng.random() < 0.25:
        node, column = rng.randrange(draft.n), rng.randint(0, draft.q)
        draft.lower[node][column], draft.upper[node][column] = 3, 2
    return draft


def demands_only(rng: Random) -> Draft:
    """No upper bounds, so flows reach many times the largest number in the instance."""
    draft = Draft.blank(tree(rng, rng.randint(3, 30)), rng.randint(1, 3))
    unit = rng.choice((1, 10**3, 10**6, 10**9, 2**53))
    for leaf in draft.leaves():
        draft.lower[leaf][rng.randint(0, draft.q)] = unit * rng.randint(5, 9)
    draft.cost = [[rng.randint(0, 5) for _ in row] for row in draft.cost]
    return draft


def _pressed(rng: Random, draft: Draft, beyond: int) -> Draft:
    """Move one bound to `beyond` units past the most (or least) that all the others allow."""
    for _ in range(8):
        node, column, sign = rng.randrange(draft.n), rng.randint(0, draft.q), rng.choice((1, -1))
        probe = draft.scaled(costs=0)
        probe.cost[node] = [sign * (column in (k, draft.q)) for k in range(draft.q)]
        extreme = paper.solve(probe.instance()).objective
        if isinstance(extreme, int) and sign * (extreme - beyond) >= 0:
            (draft.upper if sign > 0 else draft.lower)[node][column] = sign * (extreme - beyond)
            break
    return draft


def knife_edge(rng: Random) -> Draft:
    """Infeasible by one unit, or feasible with none to spare, at any magnitude."""
    unit = rng.choice((1, 1, 1, 10**6, rng.choice(_MAGNITUDES)))
    draft = planted(
        rng, *_small(rng), amount=lambda: rng.randint(0, 6) * unit + rng.randint(0, 3), missing=0.3
    )
    draft = _pressed(rng, draft, rng.choice((0, 1, 1)))
    return (
        draft.scaled(flows=Fraction(1, 10 ** rng.randint(1, 12)))
        if unit <= 10**9 and rng.random() < 0.3
        else draft
    )


def passes_the_fold(rng: Random) -> Draft:
    """Infeasible by one unit, though Remark 2's test passes."""
    for _ in range(30):
        draft = planted(
            rng,
            tree(rng, rng.randint(3, 7)),
            rng.randint(2, 3),
            slack=lambda: rng.choice((0, 1, 9)),
            missing=0.3,
        )
        draft = _pressed(rng, draft, 1)
        crossed = any(
            high is not None and low > high
            for lows, highs in zip(draft.lower, draft.upper, strict=True)
            for low, high in zip(lows, highs, strict=True)
        )
        if not crossed and fold_is_consistent(draft.instance()):
            break
    return draft


def ties(rng: Random, size: Size = _small) -> Draft:
    return with_tied_costs(rng, planted(rng, *size(rng), missing=0.2))


def near_ties(rng: Random, size: Size = _small) -> Draft:
    """Chains whose costs differ only in the last of many digits."""
    draft = planted(rng, *size(rng), cost=lambda: rng.randint(-2, 2), missing=0.1)
    base = rng.choice((10**4, 10**7, 10**9, 10**11, 10**13, *_MAGNITUDES)) * rng.choice((1, -1))
    for leaf in draft.leaves():
        draft.cost[leaf] = [base + cost for cost in draft.cost[leaf]]
    if abs(base) <= 10**13 and rng.random() < 0.6:
        return draft.scaled(costs=Fraction(1, 10 ** len(str(abs(base) - 1))))
    return draft


def decimals(rng: Random, size: Size = _small) -> Draft:
    """Tenths that doubles cannot add, and numbers that are tiny throughout."""
    flows, costs = (
        Fraction(1, 10 ** rng.choice((0, 1, 1, 2, 3, 7, 10, 18, 25, 40))) for _ in range(2)
    )
    return mixed(rng, size).scaled(flows, costs)


def wide_flows(rng: Random, size: Size = _small) -> Draft:
    """Flows, or only their sums and products, past 32, 53 and 64 bits."""
    unit = rng.choice(_MAGNITUDES) // rng.choice((1, 4, 16))
    cost_unit = rng.choice((1, 1, 1, 2**16, 2**31))
    return planted(
        rng,
        *size(rng),
        amount=lambda: rng.randint(0, 4) * unit + rng.randint(0, 9),
        slack=lambda: rng.randint(0, 2) * unit + rng.randint(0, 3),
        cost=lambda: rng.randint(-9 * cost_unit, 9 * cost_unit),
    )


def nearly_overflowing(rng: Random, size: Size = _small) -> Draft:
    """Numbers that fit a word or a double, though sums along a path or over children may not."""
    wide = rng.choice((31, 53, 63, 63, 63)) - rng.randint(0, 9)
    flow_bits, cost_bits = rng.choice(((wide, 4), (4, wide), (4, wide), (wide, wide)))
    least, most = rng.choice(((-1, 1), (0, 1), (-1, 0)))
    return planted(
        rng,
        *size(rng),
        amount=lambda: rng.getrandbits(flow_bits),
        slack=lambda: rng.getrandbits(flow_bits),
        cost=lambda: rng.randint(least << cost_bits, most << cost_bits),
    )


def brimming(rng: Random, size: Size = _small) -> Draft:
    """Every number fits a word or a double, but any two together may not."""
    top = 2 ** rng.choice((31, 32, 53, 63, 63, 63, 64)) - 1

    def high() -> int:
        return rng.randint(top // 2, top)

    sign, small_costs = rng.choice((1, -1)), rng.random() < 0.6
    draft = planted(
        rng,
        *size(rng),
        amount=high,
        slack=lambda: rng.randint(0, 9),
        cost=lambda: rng.randint(-5, 5) if small_costs else sign * high() // 2 * rng.randint(0, 2),
        missing=0.1,
    )
    capped = rng.choice((0, 0, 0.2))  # a sum that is cut to fit leaves too little room
    for lows, highs in zip(draft.lower, draft.upper, strict=True):
        lows[:] = [rng.choice((0, top)) if low > top else low for low in lows]
        highs[:] = [
            (top if rng.random() < capped else None) if limit and limit > top else limit
            for limit in highs
        ]
    return draft


def big_m(rng: Random, size: Size = _small) -> Draft:
    """Huge costs and bounds among small ones, which may or may not matter."""
    draft, huge = planted(rng, *size(rng)), rng.choice((10**6, 10**9, 10**15, 10**20, 10**30))
    for node in range(draft.n):
        draft.cost[node] = [huge if rng.random() < 0.15 else cost for cost in draft.cost[node]]
        draft.upper[node] = [
            huge if x is None and rng.random() < 0.8 else x for x in draft.upper[node]
        ]
    return draft


def full_digits(rng: Random, size: Size = _small) -> Draft:
    """Decimals that use all of their 15 digits, or cents, which doubles hold a shade too low."""
    parent, q = size(rng)
    digits = rng.choice((4, 4, 13, 15, 15))
    most = 10**digits // (len(parent) * q + 1)  # so that no bound, though a sum, grows longer
    base = rng.randint(0, 10**digits - 9) * rng.choice((1, -1))
    spread = rng.random() < 0.5
    draft = planted(
        rng,
        parent,
        q,
        amount=lambda: rng.randint(0, most),
        slack=lambda: rng.randint(0, most),
        cost=lambda: rng.randint(-abs(base), abs(base)) if spread else base + rng.randint(-4, 4),
        missing=0.1,
    )
    places = (2, 2) if digits == 4 else rng.choices((1, 2, 6, 9, 14, 15, 32), k=2)
    return draft.scaled(*(Fraction(1, 10**count) for count in places))


def edge_values(rng: Random, size: Size = _small) -> Draft:
    """A bound that binds, or the best cost, is exactly a number that solvers take for infinity."""
    draft = Draft.blank(*size(rng))
    edge = rng.choice(STAND_INS) + rng.choice((0, 0, 0, 0, 1, -1))
    kind, leaves = rng.choice(("upper", "upper", "lower", "cost")), draft.leaves()
    for leaf in leaves:
        draft.upper[leaf][:-1] = [rng.randint(0, 9) for _ in range(draft.q)]
        draft.cost[leaf] = [rng.randint(-5, 5) for _ in range(draft.q)]
    leaf, product = rng.choice(leaves), rng.randrange(draft.q)
    node, column = rng.choice(draft.path(leaf)), rng.choice((product, draft.q))
    draft.upper[leaf][product] = None
    if kind == "upper":
        draft.cost[leaf][product], draft.upper[node][column] = -rng.randint(1, 5), edge
    elif kind == "lower":
        draft.cost[leaf][product], draft.lower[node][column] = rng.randint(0, 5), edge
    else:
        sign = rng.choice((1, -1))
        for each in leaves:
            draft.cost[each] = [sign * (edge + rng.randint(0, 1)) for _ in range(draft.q)]
        draft.lower[0][-1] = draft.upper[0][-1] = 1
    return draft


def lone_root(rng: Random) -> Draft:
    """No arcs at all, and any number of products."""
    return mixed(rng, lambda rng: ([-1], rng.choice((2, 5, 9, 20))))


def wide_offset(rng: Random) -> Draft:
    draft = mixed(rng)
    whole = rng.choice(_MAGNITUDES) + rng.randint(1, 9)
    fine = Fraction(rng.randint(1, 10**15 - 1), 10 ** rng.choice((3, 9, 15)))
    draft.offset = rng.choice((whole, fine)) * rng.choice((1, -1))
    return draft


def long_numbers(rng: Random) -> Draft:
    """Thirds and sevenths, for which answers hold to a relative 1e-9."""
    draft = planted(
        rng,
        *_small(rng),
        slack=lambda: rng.randint(1, 5),
        cost=lambda: rng.randint(1, 9),
        missing=0,
    )
    return draft.scaled(rng.choice((1, Fraction(1, 3))), Fraction(rng.choice((1, -1)), 7))
