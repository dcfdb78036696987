"""Drafts whose optimum is that of a simpler problem, but for one bound.

Many a solver first solves without the totals, or without the products' bounds, and then tests the
rest. Here the rest is everywhere and close, yet all of it holds except in one place.
"""

from random import Random

from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search.seeding import squeezed
from treeflow_spec.instances.search.study import SIDES, Study


def nearly_relaxed(rng: Random, n: int, q: int) -> Draft:
    """It takes several products, so `n` × `q` is only its size."""
    cells, q = n * q, rng.choice((2, 2, 3))
    draft = squeezed(
        rng, max(cells // q, 2), q, rng.choice(("deep", "caterpillar", "caterpillar", None))
    )
    inner = sorted(set(draft.parent[1:]))
    totals = [(node, q) for node in rng.choice((inner, range(draft.n)))]
    products = [(node, k) for node in inner for k in range(q)]
    relaxed = rng.choice((totals, totals, products, totals + products))
    for node, column in relaxed:
        draft.lower[node][column], draft.upper[node][column] = 0, None
    draft.cost = [[rng.randint(-99, 99) for _ in range(q)] for _ in draft.parent]
    chains = draft.chain_costs()
    costs = sorted(cost for leaf in draft.leaves() for cost in chains[leaf])
    draft.cost[0] = [cost - costs[len(costs) // 2] for cost in draft.cost[0]]  # half of them pay
    if relaxed is totals:  # the products' own problems are not trivial
        draft.upper[0][:q] = Study(draft).flow[0][:q]
    flow, sides = Study(draft).flow, rng.choice((SIDES, SIDES[:1], SIDES[1:], SIDES[1:]))
    broken = rng.choice([(i, k) for i, k in relaxed if flow[i][k]] or relaxed), rng.choice(sides)
    for node, column in relaxed:
        for side in sides:
            slack = -1 if ((node, column), side) == broken else rng.random() < 0.3
            bound = flow[node][column] + (slack if side == "upper" else -slack)
            getattr(draft, side)[node][column] = max(bound, 0)
    return draft
