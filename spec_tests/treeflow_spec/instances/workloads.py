"""Seeded integer workloads, each feasible because its bounds surround a planted flow."""

from typing import Any, NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem.forest import Forest, leaf_mask
from treeflow.problem.instance import Instance

SHAPES = ("plant", "balanced", "random", "caterpillar", "star", "binary", "deep", "work-plant")
COSTS = ("spread", "max-flow", "separable", "transport", "small", "profit", "assignment")
BOUNDS = ("tight", "loose", "upper", "model")
NO_LIMIT = 10**9


class Workload(NamedTuple):
    shape: str
    costs: str
    n: int
    q: int
    bounds: str = "tight"

    @property
    def name(self) -> str:
        bounds = f", {self.bounds} bounds" * (self.bounds != "tight")
        return f"{self.shape} {self.costs} {self.n:,} × {self.q}{bounds}"

    def instance(self, seed: int) -> Instance:
        return Instance(**self.arrays(seed))

    def arrays(self, seed: int) -> dict[str, Any]:
        rng = np.random.default_rng(seed)
        parent, n, q = shaped_tree(self.shape, self.n, rng), self.n, self.q
        is_leaf = leaf_mask(parent)
        flow = Forest(parent).from_leaves(rng.integers(0, 100, (n, q)))
        total = flow.sum(axis=1)
        (lower, upper), (total_lower, total_upper) = _band(flow, rng), _band(total, rng)
        cost = np.zeros((n, q), np.int64)
        if self.costs in ("spread", "small"):
            most = 1000 if self.costs == "spread" else 10
            cost[1:] = rng.integers(-most, most + 1, (n - 1, q))
        elif self.costs == "max-flow":
            cost[0] = -1
        elif self.costs == "separable":  # as in model (1.2): income by product, expense by node
            cost[0] = -rng.integers(50, 150, q)
            cost[1:] = rng.integers(0, 60, (n - 1, 1))
        elif self.costs == "profit":  # as in model (1.1): on the leaves alone
            cost[is_leaf] = -rng.integers(1, 1001, (n, q))[is_leaf]
        elif self.costs == "assignment":  # a product for each leaf, by distance in a plane
            offsets = rng.random((n, 1, 2)) - rng.random((q, 2))
            cost[is_leaf] = (np.linalg.norm(offsets, axis=2) * 10**6)[is_leaf]
            lower[:], upper[:], total_upper[:] = 0, -(-int(is_leaf.sum()) // q), n
            total_lower = is_leaf.astype(np.int64)
            total_upper[is_leaf] = 1
        else:  # fixed supplies and demands, and no limit on a single cell
            cost[1:] = rng.integers(0, 1001, (n - 1, q))
            lower[1:], upper[1:] = 0, total[1:, None]
            lower[0] = upper[0] = flow[0]
            total_lower, total_upper = total, total.copy()
        if self.bounds == "loose":
            lower, upper, total_lower, total_upper = (
                lower // 2,
                upper * 2,
                total_lower // 2,
                total_upper * 2,
            )
        elif self.bounds == "upper":
            lower[:] = total_lower[:] = 0
        elif self.bounds == "model":  # only those of (1.1) and (1.2)
            lower[:] = total_lower[is_leaf] = total_lower[0] = 0
            upper[1:][~is_leaf[1:]] = total_upper[is_leaf] = total_upper[0] = NO_LIMIT
        fields = "parent", "lower", "upper", "total_lower", "total_upper", "cost"
        return dict(
            zip(fields, (parent, lower, upper, total_lower, total_upper, cost), strict=True)
        )


def shaped_tree(shape: str, n: int, rng: np.random.Generator) -> Array:
    node = np.arange(n)
    shops = max(1, round((n / 1.44) ** 0.5))  # 19 at n = 520, as in the paper's plant
    chance = rng.random(n)
    if shape == "plant":
        parent = np.where(node <= shops, 0, 1 + (node - shops - 1) * shops // (n - shops - 1))
    elif shape == "work-plant":  # departments, sections, and about 30 pieces of work in each
        sections = max(n // 31, 3)
        parent = np.concatenate(
            (shaped_tree("plant", sections, rng), np.zeros(n - sections, np.int64))
        )
        parent[sections:] = np.sort(
            rng.choice(np.flatnonzero(leaf_mask(parent[:sections].copy())), n - sections)
        )
    elif shape == "random":
        parent = (chance * node).astype(np.int64)
    elif shape == "deep":
        parent = np.maximum(node - 1 - (chance * 11).astype(np.int64), 0)
    elif shape == "caterpillar":
        parent = (node - 1) // 2 * 2
    else:
        parent = (node - 1) // {"balanced": 4, "binary": 2, "star": n}[shape]
    parent[0] = -1
    return parent


def _band(centre: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    below, above = rng.integers(
        0, 1 + (10 * np.sqrt(centre + 1)).astype(np.int64), (2, *centre.shape)
    )
    return np.maximum(0, centre - below), centre + above
