"""Seeded instances that reach where bugs hide. Most plant a flow and draw bounds around it."""

from collections.abc import Callable
from fractions import Fraction
from random import Random

from treeflow.instance import Instance
from treeflow.scaled import Scaled
from treeflow_fuzz.draft import Draft, Value
from treeflow_reference import fold, paper
from treeflow_reference.one_product import is_consistent, transform

SHAPES = ("random", "star", "path", "caterpillar", "binary", "plant", "broom", "deep")
_ODD_NAMES = (
    "007",
    "1e3",
    "null",
    "a b",
    'say "x"',
    "цех №1",
    "é",
    "a/b\\c",
    "-1",
    "0",
    "root",
    "A",
    "a",
)
# Just past these, 32-bit integers, doubles and 64-bit integers fail.
_MAGNITUDES = (2**24, 10**9, 2**31, 2**32, 10**12, 2**53, 10**18, 2**62, 2**63, 2**64, 10**25)


def tree(rng: Random, n: int, shape: str | None = None) -> list[int]:
    """A parent array with the parents first."""
    shops = max(1, round(n**0.5 * 0.8))
    choose: Callable[[int], int] = {
        "random": lambda i: rng.randrange(i),
        "star": lambda _: 0,
        "path": lambda i: i - 1,
        "caterpillar": lambda i: (i - 1) // 2 * 2,
        "binary": lambda i: (i - 1) // 2,
        "plant": lambda i: 0 if i <= shops else rng.randint(1, shops),
        "broom": lambda i: min(i - 1, n // 3),
        "deep": lambda i: rng.randrange(max(0, i - 3), i),
    }[shape or rng.choice((*SHAPES, "random", "random"))]
    return [-1, *map(choose, range(1, n))]


def planted(
    rng: Random,
    parent: list[int],
    q: int,
    *,
    amount: Callable[[], int] | None = None,
    slack: Callable[[], int] | None = None,
    cost: Callable[[], Value] | None = None,
    missing: float | None = None,
) -> Draft:
    """A feasible draft. Each bound lies `slack` from the planted flow, or is `missing`."""
    size = rng.choice((2, 5, 12, 60))
    amount = amount or (lambda: rng.randint(0, size))
    slack = slack or (lambda: rng.randint(0, size))
    cost = cost or _small_costs(rng)
    missing = rng.choice((0, 0.2, 0.5, 0.7)) if missing is None else missing
    draft = Draft.blank(parent, q)
    flow = [[0] * q for _ in parent]
    for leaf in draft.leaves():
        flow[leaf] = [amount() for _ in range(q)]
    for node in range(len(parent) - 1, -1, -1):
        for column, carried in enumerate([*flow[node], sum(flow[node])]):
            if rng.random() >= missing:
                draft.lower[node][column] = max(carried - slack(), 0)
            if rng.random() >= missing:
                draft.upper[node][column] = carried + slack()
            if node and column < q:
                flow[parent[node]][column] += carried
        draft.cost[node] = [cost() for _ in range(q)]
    return draft


def _small_costs(rng: Random) -> Callable[[], int]:
    low, high = rng.choice(((-1, 1), (-5, 5), (-5, 5), (-99, 99), (0, 9), (-9, 0)))
    return lambda: rng.randint(low, high)


def _small(rng: Random, least_q: int = 1) -> tuple[list[int], int]:
    n = rng.choice((1, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 8, 10, 14))
    return tree(rng, n), max(rng.choice((1, 1, 2, 2, 3, 4)), least_q)


def mixed(rng: Random) -> Draft:
    """A planted flow, sometimes with one bound moved at random."""
    draft = planted(rng, *_small(rng))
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


def fold_is_consistent(instance: Instance) -> bool:
    return is_consistent(transform(Scaled.of(fold(instance))))


def ties(rng: Random) -> Draft:
    """A maximum flow, costs of the form a[node] + b[product], or costs of 0 and 1."""
    return _with_tied_costs(rng, planted(rng, *_small(rng), missing=0.2))


def _with_tied_costs(rng: Random, draft: Draft) -> Draft:
    kind, unit = rng.randrange(4), rng.choice((1, 1, 10**5))
    for node in range(draft.n):
        own = rng.randint(0, 6 * unit)
        by_kind = ([0] * draft.q, [own] * draft.q, [rng.randint(0, 1) for _ in range(draft.q)])
        draft.cost[node] = by_kind[kind % 3]
    draft.cost[0] = [(-1, -rng.randint(5 * unit, 15 * unit), -1, 0)[kind] for _ in range(draft.q)]
    return draft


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
    flows, costs = (Fraction(1, 10 ** rng.choice((0, 1, 1, 2, 3, 7, 10, 18, 25))) for _ in range(2))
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


def _larger(rng: Random, n: int, q: int, shape: str | None = None) -> Draft:
    draft = planted(rng, tree(rng, n, shape), q, missing=rng.choice((0, 0, 0.3, 0.6)))
    draft.upper[0][-1] = draft.upper[0][-1] or 60 * n * q
    if rng.random() < 0.3:
        draft = _with_tied_costs(rng, draft)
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


# Each family, with the number of its instances in a default run of the gate.
FAMILIES: dict[str, tuple[Callable[[Random], Draft], int]] = {
    "mixed": (mixed, 1500),
    "one-binding-bound": (one_binding_bound, 500),
    "zero-bounds": (zero_bounds, 400),
    "missing-bounds": (missing_bounds, 500),
    "demands-only": (demands_only, 100),
    "knife-edge": (knife_edge, 700),
    "passes-the-fold": (passes_the_fold, 100),
    "ties": (ties, 400),
    "near-ties": (near_ties, 500),
    "decimals": (decimals, 500),
    "wide-flows": (wide_flows, 500),
    "big-m": (big_m, 300),
    "long-numbers": (long_numbers, 60),
    "middling": (middling, 200),
    "many-nodes": (many_nodes, 30),
    "many-products": (many_products, 40),
}


def generate(family: str, seed: str) -> Draft:
    """A draft of a family, in any order of nodes, with either sense, an offset and odd names."""
    rng = Random(f"{family}/{seed}")
    draft = FAMILIES[family][0](rng)
    if rng.random() < 0.3:
        draft = draft.mirrored()
    if rng.random() < 0.2:
        draft.offset = rng.choice(
            (rng.randint(-99, 99), rng.randint(-99, 99), Fraction(rng.randint(-99, 99), 4))
        )
    if rng.random() < 0.1 and max(draft.n, draft.q) <= len(_ODD_NAMES):
        draft.nodes, draft.products = (
            rng.sample(_ODD_NAMES, draft.n),
            rng.sample(_ODD_NAMES, draft.q),
        )
    return draft.with_nodes(rng.sample(range(draft.n), draft.n)) if rng.random() < 0.5 else draft
