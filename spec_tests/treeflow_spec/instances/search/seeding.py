"""Where walks start: feasible drafts, each with its own few kinds of bound and cost.

A solver's short cut is taken only when some kind of data is absent or uniform. So each draft first
draws which kinds it has at all, as in swarm testing.
"""

from collections.abc import Callable
from itertools import product
from math import isqrt
from random import Random
from typing import NamedTuple

from treeflow.problem.arcs import Side
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.planting import SHAPES, planted, tree
from treeflow_spec.instances.search.study import SIDES

LEVELS = ("the root", "an inner node", "a leaf")


class Kind(NamedTuple):
    level: str
    is_total: bool
    side: Side


KINDS = tuple(Kind(*each) for each in product(LEVELS, (False, True), SIDES))
_SUPPLIES = [kind for kind in KINDS if kind[:2] == ("the root", False)]
_DEMANDS = [kind for kind in KINDS if kind[:2] == ("a leaf", True)]
_BOXES = Kind("a leaf", False, "upper")
_BUSHY = ("funnel", "funnel", "funnel", "groups", "groups", "plant", "random", "caterpillar")
_UNDER_A_NECK = ("groups", "plant", "plant", "random", "binary")
_TENTHS = (2, 3, 5, 6, 7, 8)  # that a bound cuts off
_SIEVES = ((True,), (False,), (False,), (True, False), (False, True))  # floors and ceilings


def by_level(draft: Draft) -> dict[str, list[int]]:
    inner = set(draft.parent)
    return {
        "the root": [0],
        "an inner node": [node for node in range(1, draft.n) if node in inner],
        "a leaf": [node for node in range(draft.n) if node not in inner],
    }


def cells_of(kind: Kind, draft: Draft) -> list[tuple[int, int]]:
    columns = [draft.q] if kind.is_total else range(draft.q)
    return list(product(by_level(draft)[kind.level], columns))


def around_a_flow(rng: Random, n: int, q: int, shape: str | None = None) -> Draft:
    """Plant a flow, and draw some kinds of bound around it."""
    draft = Draft.blank(_any_tree(rng, n, shape), q)
    size, chains = rng.choice((1, 1, 3, 9, 9, 40, 1000)), _open_chains(rng, draft)
    amount: Callable[[], int] = rng.choice(
        (
            lambda: rng.randint(0, size),
            lambda: rng.randint(0, size),
            lambda: size,
            lambda: rng.randint(1, size) if rng.random() * q < 1 else 0,
            lambda: rng.randint(0, 1 << rng.randrange(size.bit_length() + 3)),
        )
    )
    flow = draft.summed_up({chain: amount() for chain in chains})
    for kind, (share, slack) in _layout(rng, size).items():
        _bound(rng, draft, flow, kind, share, slack)
    for leaf, k in set(product(draft.leaves(), range(q))).difference(chains):
        draft.lower[leaf][k] = draft.upper[leaf][k] = 0
    draw_costs(rng, draft)
    return draft


def around_a_few_units(rng: Random, n: int, q: int) -> Draft:
    """Little to route, and close bounds and a choice everywhere. Solvers often have a method apart
    for that. It takes several products, so `n` × `q` is only its size."""
    cells, q, units = n * q, rng.randint(4, 9), rng.choice((8, 20, 20))
    draft = planted(
        rng,
        _any_tree(rng, max(cells // q, 2), rng.choice(_UNDER_A_NECK)),
        q,
        amount=lambda: int(rng.random() * cells < units),
        slack=lambda: rng.randint(0, 3),
        cost=lambda: rng.randint(-99, 99),
        missing=0.2,
    )
    draft.upper[0][q] = draft.upper[0][q] or 2 * units
    return draft


def between_supplies_and_demands(rng: Random, n: int, q: int, most: int | None = None) -> Draft:
    """A transportation or an assignment problem, for which many a solver has a method apart."""
    draft = Draft.blank(tree(rng, n, "star"), q)
    leaves, most = draft.leaves(), most or rng.choice((1, 1, 9, 1000))
    amounts = {(leaf, turn % q): rng.randint(1, most) for turn, leaf in enumerate(leaves)}
    if most > 1:
        amounts |= {(rng.choice(leaves), k): rng.randint(1, most) for k in range(q)}
    flow = draft.summed_up(amounts)
    for leaf, k in set(product(leaves, range(q))).difference(_open_chains(rng, draft), amounts):
        draft.upper[leaf][k] = 0
    for kind in (*_SUPPLIES, *_DEMANDS):
        _bound(rng, draft, flow, kind, share=1, slack=0)
    draw_costs(rng, draft)
    return draft


def squeezed(rng: Random, n: int, q: int, shape: str | None = None) -> Draft:
    """Each bound cuts off a share of what the bounds within it allow, so all levels have work.

    Code that only a size triggers, such as a heap's housekeeping, runs only on drafts like these.
    """
    draft = Draft.blank(_any_tree(rng, n, shape), q)
    most, fill = rng.choice((1, 1, 5, 60, 60, 1000)), rng.choice((1, 2, 2, 3, 5, 8))
    has_floors, amounts = rng.random() < 0.4, dict[tuple[int, int], int]()
    for leaf, k in product(draft.leaves(), range(q)):
        floor, width = has_floors * rng.randint(0, most), rng.randint(1, most)
        draft.lower[leaf][k], draft.upper[leaf][k] = floor, floor + width
        amounts[leaf, k] = floor + (width * fill + rng.randrange(10)) // 10
    flow = draft.summed_up(amounts)
    for side in SIDES:
        _squeeze(rng, draft, flow, side)
    if rng.random() < 0.5:  # then whatever their signs, the costs compete for a part of the room
        draft.lower[0][q] = flow[0][q]
        draft.upper[0][q] = rng.choice((flow[0][q], draft.upper[0][q]))
    draw_costs(rng, draft, spread=rng.random() < 0.7)
    return draft


def _squeeze(rng: Random, draft: Draft, flow: list[list[int]], side: Side) -> None:
    """Bottom up, move one side's bounds from what is implied towards the flow."""
    q, rows, children = draft.q, getattr(draft, side), draft.children()
    # For the root and for the rest: the share of products, and of totals, that get a bound.
    shares = ((1, 1), (0.5, 0.5), (0, 1), (1, 0))
    at_root, lower_down = rng.choice((*shares, (0, 0))), rng.choice((*shares, *[(0, 0)] * 3))
    tenths_left = rng.choice(((0,), (1,), (2,), (5,), (9,), range(4), range(10)))
    implied: dict[int, list[int]] = {}
    for node in reversed(range(draft.n)):
        below = [implied[child] for child in children[node]] or [rows[node]]
        implied[node] = ends = [sum(row[k] or 0 for row in below) for k in range(q + 1)]
        for k in range(q + 1) if children[node] else [q]:
            if k == q:
                sums = [sum(ends[:q]), ends[q]][: 1 + bool(children[node])]
                ends[q] = min(sums) if side == "upper" else max(sums)
            if (children[node] or q > 1) and rng.random() < (lower_down if node else at_root)[
                k == q
            ]:
                spare = (ends[k] - flow[node][k]) * rng.choice(tenths_left) // 10
                ends[k] = rows[node][k] = flow[node][k] + spare


def sieved(rng: Random, n: int, q: int) -> Draft:
    """Each level rules out a large share of what is still open below it, from one end or both.

    So what a solver keeps in order, such as a heap, is thinned out, merged and then used again.
    """
    # A path above the tree cuts hard, after milder cuts that a presolve cannot foresee.
    neck = min(rng.choice((0, 0, 1, 1, 3)), n - 1)
    below = _any_tree(rng, n - neck, rng.choice(_UNDER_A_NECK if neck else _BUSHY))
    draft = Draft.blank([*range(-1, neck - 1), *(above + neck for above in below)], q)
    tenths = rng.choice(((1,), (1, 2, 3), _TENTHS)) if neck else _TENTHS
    columns, most = rng.choice(([q], [q], range(q))), rng.choice((1, 9, 60, 1000))
    children, sign = draft.children(), rng.choice((1, 1, -1))
    implied: dict[tuple[int, int], tuple[int, int]] = {}
    for node in reversed(range(draft.n)):
        if not children[node]:
            draft.upper[node][:q] = boxes = [rng.randint(1, most) for _ in range(q)]
            draft.cost[node] = [sign * rng.randint(1, 10**4) for _ in range(q)]
            implied |= {(node, k): (0, box) for k, box in enumerate([*boxes, sum(boxes)])}
        for k in columns if children[node] else ():
            low, high = map(sum, zip(*(implied[child, k] for child in children[node]), strict=True))
            # The neck's ends take turns, and the root goes against the costs, so order decides.
            for is_floor in rng.choice(_SIEVES) if node > neck else [(sign > 0) != node % 2]:
                cut = (
                    (high - low)
                    * rng.choice(tenths if node > neck else (6, 7) if node else _TENTHS)
                    // 10
                )
                if is_floor:
                    low = draft.lower[node][k] = low + cut
                else:
                    high = draft.upper[node][k] = high - cut
            implied[node, k] = low, high
    if q > 1 and columns == [q] and rng.random() < 0.6:  # a network of few nodes and many arcs
        for k in range(q):
            even_share = implied[0, q][0 if sign > 0 else 1] // q
            draft.upper[0][k] = even_share + rng.randint(0, even_share // 2 + 1)
    return draft


def _any_tree(rng: Random, n: int, shape: str | None) -> list[int]:
    """Besides the usual shapes, a few inner nodes that share all the leaves."""
    shape = shape or rng.choice((*SHAPES, *["groups"] * 5, "star", "plant", "caterpillar"))
    if shape not in ("groups", "funnel"):
        return tree(rng, n, shape)
    groups = min(rng.choice((2, 2, 3, 3, 5)), n)
    if shape == "funnel":  # one above the other, and nearly all leaves at the bottom
        inner, weights = tree(rng, groups, "path"), [*[1] * (groups - 1), 64]
    else:
        inner, weights = tree(rng, groups), [1, *rng.choices((1, 8, 64, 64), k=groups - 1)]
    return [*inner, *rng.choices(range(groups), weights, k=n - groups)]


def _open_chains(rng: Random, draft: Draft) -> list[tuple[int, int]]:
    leaves, q, few = draft.leaves(), draft.q, rng.randint(1, 3)
    pattern: Callable[[int, int], bool] = rng.choice(
        (
            *[lambda turn, k: True] * 5,
            lambda turn, k: rng.random() < 0.7,
            lambda turn, k: rng.random() * (q + 1) < few + 0.5,
            lambda turn, k: (k - turn * q // len(leaves)) % q <= few,  # a band
            lambda turn, k: k * len(leaves) >= turn * (q - 1),  # a triangle
            lambda turn, k: k == turn % q,
        )
    )
    return [(leaf, k) for turn, leaf in enumerate(leaves) for k in range(q) if pattern(turn, k)]


def _layout(rng: Random, size: int) -> dict[Kind, tuple[float, int | None]]:
    """For each kind that exists, the share of its cells that have a bound, and the most slack."""
    others = rng.choice((0, 0.15, 0.15, 0.3, 0.5, 1))
    slacks = (0, 1, size, size, 3 * size, None)
    layout: dict[Kind, tuple[float, int | None]] = {
        kind: (rng.choice((0, 0.3, 0.7, 1, 1)), rng.choice(slacks))
        for kind in KINDS
        if rng.random() < others
    }
    if rng.random() < 0.3:  # supplies meet demands
        ends = rng.choice(((0, 1, 2, 3), (0, 1, 2, 3), (1, 2), (0, 3), (1, 3), (1, 2, 3), (0, 2)))
        slack = rng.choice((0, 0, 1))
        layout |= {[*_SUPPLIES, *_DEMANDS][end]: (1, slack) for end in ends}
    if rng.random() < 0.4:
        layout[_BOXES] = rng.choice((0.8, 1, 1)), rng.choice((size, size, 3 * size, None))
    while len(layout) < 2:
        layout[rng.choice(KINDS)] = 1, rng.choice(slacks)
    if rng.random() < 0.15:  # then no short cut is saved by running into infeasibility
        return {kind._replace(side="upper"): choices for kind, choices in layout.items()}
    return layout


def _bound(
    rng: Random, draft: Draft, flow: list[list[int]], kind: Kind, share: float, slack: int | None
) -> None:
    """A share of 0 is one cell. With no `slack`, the bounds are all the same."""
    cells = cells_of(kind, draft)
    cells = [cell for cell in cells if rng.random() < share] or rng.sample(cells, len(cells[:1]))
    rows, sign = (draft.upper, 1) if kind.side == "upper" else (draft.lower, -1)
    same = sign * max((sign * flow[i][k] for i, k in cells), default=0)
    for i, k in cells:
        rows[i][k] = same if slack is None else max(flow[i][k] + sign * rng.randint(0, slack), 0)


def draw_costs(rng: Random, draft: Draft, spread: bool = False) -> None:
    """New costs of one pattern and on some levels. Only now and then do they leave a ray."""
    top, q = rng.choice((99, 10**4) if spread else (1, 3, 9, 9, 99, 99, 10**4)), draft.q
    rows, columns = ([rng.randint(0, top) for _ in range(count)] for count in (draft.n, q))
    heights = [rng.randint(0, top) for _ in range(draft.n + q)]
    pattern: Callable[[int, int], int] = rng.choice(
        (
            *[lambda i, k: rng.randint(0, top)] * 6,
            lambda i, k: top - rng.randint(0, 1),
            lambda i, k: rows[i],
            lambda i, k: rows[i] + columns[k],
            lambda i, k: 4 * (rows[i] + columns[k]) + rng.randint(0, 3),
            lambda i, k: (1 + rows[i] % 100) * (1 + columns[k] % 100),
            lambda i, k: (i + 1) * (k + 1),
            lambda i, k: rng.randint(0, top) + (0 if k else i * top // 50),
            lambda i, k: (draft.n - i) * (k + 1) + rng.randint(0, 1),
            lambda i, k: isqrt((rows[i] - columns[k]) ** 2 + (heights[i] - heights[~k]) ** 2),
            lambda i, k: 1 << rng.randrange(top.bit_length() + 4),
            lambda i, k: rng.randint(1, top) if rng.random() < 0.2 else 0,
        )
    )
    levels = by_level(draft)
    costed = rng.choice((LEVELS, LEVELS, LEVELS[1:], LEVELS[2:], LEVELS[2:], LEVELS[: 2 + spread]))
    sign = rng.choice((1, -1))
    draft.cost = [[0] * q for _ in draft.parent]
    for level in costed:
        for node in levels[level]:
            draft.cost[node] = [sign * pattern(node, k) for k in range(q)]
    centring = rng.random()
    if centring < 0.55:  # so that some chains pay and others do not
        chains = draft.chain_costs()
        middle = chains[rng.choice(levels["a leaf"])][rng.randrange(q)]
        for node in [0] if centring < 0.2 else levels["a leaf"]:
            draft.cost[node] = [cost - middle for cost in draft.cost[node]]
    if rng.random() < 0.93:
        _stop_rays(rng, draft)


def _stop_rays(rng: Random, draft: Draft) -> None:
    chains, way, most = draft.chain_costs(), rng.randrange(4), rng.choice((1, 5, 30))
    rays = [(leaf, k) for leaf, k in draft.unlimited_chains() if chains[leaf][k] < 0]
    if way == 0 and rays:
        draft.upper[0][-1] = sum(map(sum, draft.lower)) + rng.randint(0, most * len(rays))
    needed = max(map(max, draft.lower))
    for leaf, k in rays if way else ():
        if way == 1:
            draft.cost[leaf][k] += rng.randint(0, 2) - chains[leaf][k]
        else:
            draft.upper[leaf][k] = needed + rng.randint(1, most)


def around_prices(rng: Random, n: int, q: int) -> Draft:
    """Plant prices that climb by a step for each leaf, far past any chain's cost.

    Each leaf must serve one demand, and would rather serve the next. So a greedy start is undone
    along a path through them all. With too few products for that, the demands nest along a spine.
    """
    if is_nested := n > 2 * q + 3:
        holders = list(range(n // 2))[::-1]  # of each demand
        draft = Draft.blank(list(range(-1, n // 2 - 1)), q)
        leaves = [draft.add_node(holder, upper=0) for holder in holders]
    else:
        holders = [0] * min(q, n - 1)
        draft = Draft.blank(tree(rng, groups := n - len(holders)), q)
        leaves = [draft.add_node(rng.randrange(groups)) for _ in holders]
        for leaf in draft.leaves():
            draft.upper[leaf][:q] = [0] * q
    step, noise = rng.choice((1, 10, 1000)), rng.choice((0, 0, 1))
    most = rng.choice((1, 1, 2, 9))
    box, reach = rng.choice((None, most)), 1 if is_nested else rng.choice((1, 1, 2, q))
    # Whether the demands, or the leaves' totals, must be met; if neither, a reward draws the flow.
    demands, totals = rng.choice(((1, 1), (1, 1), (1, 0), (0, 1), (0, 0)))
    due, climb, bait = [0] * q, 0, rng.choice((0, -step))
    for turn, (leaf, holder) in enumerate(zip(leaves, holders, strict=True)):
        for later in range(turn, min(turn + reach + 1, len(leaves))):
            draft.upper[leaf][later % q], draft.cost[leaf][later % q] = box, bait
        k, amount = turn % q, rng.randint(most - noise * most // 2, most)
        draft.cost[leaf][k] = step + noise * rng.randint(0, step // 4)
        climb += draft.cost[leaf][k] - bait
        due[k] += amount
        draft.lower[holder][k], draft.upper[holder][k] = demands * due[k], due[k]
        draft.lower[leaf][q], draft.upper[leaf][q] = totals * amount, amount
    if not demands and not totals:
        draft.cost[0] = [-climb - bait - rng.choice((-1, 1, 1, climb))] * q
    return draft
