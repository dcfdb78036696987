"""Plain random families, each with one known property, for tests and claims that need it."""

from fractions import Fraction
from itertools import product
from random import Random

from treeflow_reference import paper
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.planting import planted, tree, with_tied_costs

# Just past these, 32-bit integers, doubles and 64-bit integers fail.
_MAGNITUDES = (2**24, 10**9, 2**31, 2**32, 10**12, 2**53, 10**18, 2**62, 2**63, 2**64, 10**25)


def _small(rng: Random) -> tuple[list[int], int]:
    n = rng.choice((1, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 8, 10, 14))
    return tree(rng, n), rng.choice((1, 1, 2, 2, 3, 4))


def mixed(rng: Random) -> Draft:
    """A planted flow, sometimes with one bound moved at random."""
    draft = planted(rng, *_small(rng))
    if rng.random() < 0.3:
        rows = rng.choice((draft.lower, draft.upper))
        rng.choice(rows)[rng.randint(0, draft.q)] = rng.randint(0, 30)
    return draft


def zero_bounds(rng: Random) -> Draft:
    return planted(
        rng,
        *_small(rng),
        amount=lambda: rng.choice((0, 0, 0, 1, 4)),
        slack=lambda: rng.choice((0, 0, 3)),
    )


def missing_bounds(rng: Random) -> Draft:
    """Rays, paths of no cost with no limit, and rays in instances that are infeasible anyway."""
    draft = planted(
        rng,
        *_small(rng),
        missing=rng.choice((0.75, 0.9, 1)),
        cost=lambda: rng.choice((-1, 0, 0, 1, 1, 2)),
    )
    if rng.random() < 0.25:
        node, column = rng.randrange(draft.n), rng.randint(0, draft.q)
        draft.lower[node][column], draft.upper[node][column] = 3, 2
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


def ties(rng: Random) -> Draft:
    return with_tied_costs(rng, planted(rng, *_small(rng), missing=0.2))


def near_ties(rng: Random) -> Draft:
    """Chains whose costs differ only in the last of many digits."""
    draft = planted(rng, *_small(rng), cost=lambda: rng.randint(-2, 2), missing=0.1)
    base = rng.choice((10**4, 10**7, 10**9, 10**11, 10**13, *_MAGNITUDES)) * rng.choice((1, -1))
    for leaf in draft.leaves():
        draft.cost[leaf] = [base + cost for cost in draft.cost[leaf]]
    if abs(base) <= 10**13 and rng.random() < 0.6:
        return draft.scaled(costs=Fraction(1, 10 ** len(str(abs(base) - 1))))
    return draft


def decimals(rng: Random) -> Draft:
    """Tenths that doubles cannot add, and numbers that are tiny throughout."""
    flows, costs = (
        Fraction(1, 10 ** rng.choice((0, 1, 1, 2, 3, 7, 10, 18, 25, 40))) for _ in range(2)
    )
    return mixed(rng).scaled(flows, costs)


def wide_flows(rng: Random) -> Draft:
    """Flows, or only their sums and products, past 32, 53 and 64 bits."""
    unit = rng.choice(_MAGNITUDES) // rng.choice((1, 4, 16))
    cost_unit = rng.choice((1, 1, 1, 2**16, 2**31))
    return planted(
        rng,
        *_small(rng),
        amount=lambda: rng.randint(0, 4) * unit + rng.randint(0, 9),
        slack=lambda: rng.randint(0, 2) * unit + rng.randint(0, 3),
        cost=lambda: rng.randint(-9 * cost_unit, 9 * cost_unit),
    )


def big_m(rng: Random) -> Draft:
    """Huge costs and bounds among small ones, which may or may not matter."""
    draft, huge = planted(rng, *_small(rng)), rng.choice((10**6, 10**9, 10**15, 10**20, 10**30))
    for node in range(draft.n):
        draft.cost[node] = [huge if rng.random() < 0.15 else cost for cost in draft.cost[node]]
        draft.upper[node] = [
            huge if x is None and rng.random() < 0.8 else x for x in draft.upper[node]
        ]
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


def far_apart(rng: Random) -> Draft:
    """Doubles of many orders, such as weights, of which the smallest lose digits on one grid."""
    missing, orders = rng.choice((0, 0.3)), rng.choice((6, 12, 20, 35))
    draft = planted(rng, *_small(rng), slack=lambda: rng.randint(1, 5), missing=missing)

    def measure() -> float:
        return rng.uniform(1, 9) * 10.0 ** -rng.randint(0, orders)

    in_bounds, in_costs = rng.choice(((True, False), (False, True), (True, True)))
    if in_bounds:  # each chain has its own order, and each bound that of the chains within it
        flow = draft.summed_up({x: measure() for x in product(draft.leaves(), range(draft.q))})
        for rows, shares in ((draft.lower, (0.1, 0.9)), (draft.upper, (1.1, 3))):
            for row, amounts in zip(rows, flow, strict=True):
                row[:] = [
                    old and x * rng.uniform(*shares) for old, x in zip(row, amounts, strict=True)
                ]
        if rng.random() < 0.3:  # often a conflict, which a coarse grid would not show
            node, column = rng.randrange(draft.n), rng.randint(0, draft.q)
            draft.upper[node][column] = flow[node][column] * rng.uniform(0, 0.3)
    return draft.mapped(lambda bound: bound, lambda cost: cost * measure()) if in_costs else draft


def _larger(rng: Random, n: int, q: int) -> Draft:
    draft = planted(rng, tree(rng, n), q, missing=rng.choice((0, 0, 0.3, 0.6)))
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


def many_products(rng: Random) -> Draft:
    q = rng.choice((9, 17, 24, 33, 36, 40, 70))
    return _larger(rng, rng.randint(3, 4 + 400 // q), q)
