"""Random trees, and feasible instances on them: plant a flow, and draw bounds around it."""

from collections.abc import Callable
from random import Random

from treeflow_spec.instances.draft import Draft, Value

SHAPES = ("random", "star", "path", "caterpillar", "binary", "plant", "broom", "deep")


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


def with_tied_costs(rng: Random, draft: Draft) -> Draft:
    """A maximum flow, costs of the form a[node] + b[product], or costs of 0 and 1."""
    kind, unit = rng.randrange(4), rng.choice((1, 1, 10**5))
    for node in range(draft.n):
        own = rng.randint(0, 6 * unit)
        by_kind = ([0] * draft.q, [own] * draft.q, [rng.randint(0, 1) for _ in range(draft.q)])
        draft.cost[node] = by_kind[kind % 3]
    draft.cost[0] = [(-1, -rng.randint(5 * unit, 15 * unit), -1, 0)[kind] for _ in range(draft.q)]
    return draft
