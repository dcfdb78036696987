"""Instances on which a false proof has most to hide behind: big-M costs, vast offsets and bounds,
deep paths, mixed magnitudes, and bounds so tight that prices can grow at will."""

import math
from collections.abc import Callable
from random import Random
from typing import Any

import numpy as np

from treeflow import Instance
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.penalised import KINDS, penalised

_VAST = (10**9, 10**12, 10**15, 10**18, 10**30)
_MOST_PENALTIES = 12


def target(rng: Random) -> Instance:
    """Its bounds lie around a plan, so most are feasible, if only to the tolerance."""
    parent, q = _tree(rng), rng.choice((1, 2, 3))
    n, inner = len(parent), set(parent)
    is_listed = np.array([[rng.random() < 0.8 for _ in range(q)] for _ in parent])
    is_listed |= rng.random() < 0.6
    amount, plan = _numbers(rng), np.zeros((n, q + 1), object)
    for node in reversed(range(n)):
        if node not in inner:
            plan[node, :q] = [amount() * (rng.random() < 0.7) * x for x in is_listed[node].tolist()]
            plan[node, q] = sum(plan[node, :q])
        if node:
            plan[parent[node]] += plan[node]
    lower, upper = _bounds(rng, plan, inner, amount)
    if rng.random() < 0.2:  # one that may ask for too much, by far or by a hair
        at = rng.randrange(plan.size)
        lower.flat[at] = plan.flat[at] * (1 + 10.0 ** -rng.randint(0, 14))
    price, signs = _numbers(rng), rng.choice(((1,), (1, 1, 0), (1, -1, 0), (-1, 0)))
    cost = np.array([[price() * rng.choice(signs) for _ in range(q)] for _ in parent], object)
    if rng.random() < 0.6:
        cost[sorted(inner - {-1})] = 0
    rest: dict[str, Any] = {
        "total_lower": lower[:, q],
        "total_upper": upper[:, q],
        "sense": rng.choice(("min", "max")),
        "offset": rng.choice((0, 0, 0, 1 / 3, rng.choice(_VAST), -(10**12) / 3)),
    }
    if is_listed.all():
        return Instance(parent, lower[:, :q], upper[:, :q], cost=cost, **rest)
    pairs = np.nonzero(is_listed)
    rest |= {
        "lower": lower[pairs],
        "upper": upper[pairs],
        "cost": cost[pairs],
        "products": range(q),
    }
    return Instance.from_pairs(parent, pairs[0], pairs[1], **rest)


def with_penalties(rng: Random, instance: Instance) -> Instance:
    """Some weights are vast, and some flows are asked for far from any bound."""
    draft = Draft.of(instance)
    draft = penalised(rng, draft, rng.choice(KINDS if instance.exact else KINDS[:2]))
    scales = 1, 1, 1, 1, 1, 1, rng.choice(_VAST[:3])
    draft.penalties = [
        (node, product, *(x * rng.choice(scales) for x in numbers))
        for node, product, *numbers in draft.penalties[:_MOST_PENALTIES]
    ]
    return draft.instance()


def _tree(rng: Random) -> list[int]:
    match rng.choices(("star", "any", "deep"), (3, 3, 2))[0]:
        case "star":
            return [-1] + [0] * rng.randint(0, 5)
        case "any":
            return [-1] + [rng.randrange(node) for node in range(1, rng.randint(2, 10))]
    depth = 300 if rng.random() < 0.01 else rng.randint(3, 20)
    return [*range(-1, depth), *(rng.randrange(depth) for _ in range(rng.randint(0, 2)))]


def _numbers(rng: Random) -> Callable[[], Any]:
    """Positive ones, whole or not, and now and then of quite another size."""
    divisor, vast = rng.choice((1, 1, 4, 3, 7)), rng.choice(_VAST)
    kind = rng.randrange(4)

    def number() -> Any:
        usual = rng.randint(1, 9) if divisor == 1 else rng.randint(1, 99) / divisor
        return (usual, usual * vast, usual + vast, usual / vast)[kind * (rng.random() < 0.2)]

    return number


def _bounds(rng: Random, plan: Any, inner: set[int], amount: Callable[[], Any]) -> tuple[Any, Any]:
    """Often those of a transport problem: equations for the root's pairs and the leaves' totals."""
    lower, upper = np.zeros_like(plan), np.full_like(plan, math.inf)
    is_transport = plan.shape[1] > 2 and rng.random() < 0.5
    share = rng.choice((0, 0.05) if is_transport else (0.1, 0.3, 0.6))
    for (node, column), flow in np.ndenumerate(plan):
        if rng.random() < share:
            lower[node, column] = rng.choice((flow, flow, flow // 2))
        if rng.random() < share * (1 if node else 3):
            upper[node, column] = rng.choice((flow, flow + amount(), 2 * flow))
        if is_transport and (node not in inner if column == plan.shape[1] - 1 else node == 0):
            lower[node, column] = upper[node, column] = flow
    return lower, upper
