"""Tiny integer instances, solved by trying every flow. It shares nothing with any solver."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treeflow import Instance
from treeflow.numbers.stored import Array
from treeflow_spec.instances.draft import Draft


def feasible_flows(instance: Instance, beyond: int = 0) -> Array:
    """Every feasible integer flow whose chains carry at most the largest bound + `beyond`."""
    n, q = instance.n, instance.q
    leaves = [node for node in range(n) if node not in instance.parent]
    bounds = np.concatenate(
        [
            x.ravel()
            for x in (instance.lower, instance.upper, instance.total_lower, instance.total_upper)
        ]
    )
    most = np.minimum(instance.upper[leaves], bounds[bounds < math.inf].max() + beyond)
    choices = (
        np.indices(most.astype(int).ravel() + 1).reshape(most.size, -1).T.reshape(-1, *most.shape)
    )
    flows = np.zeros((len(choices), n, q), np.int64)
    for index, node in enumerate(leaves):
        while node >= 0:
            flows[:, node] += choices[:, index]
            node = instance.parent[node]
    totals = flows.sum(axis=2)
    within = ((instance.lower <= flows) & (flows <= instance.upper)).all(axis=(1, 2))
    within &= ((instance.total_lower <= totals) & (totals <= instance.total_upper)).all(axis=1)
    return np.asarray(flows[within])


def brute_force(instance: Instance) -> tuple[str, int | None]:
    """The status and the optimum. It is unbounded if room for one more unit improves it."""
    best = min if instance.sense == "min" else max
    values = [
        (feasible_flows(instance, beyond) * instance.cost).sum(axis=(1, 2)) for beyond in (0, 1)
    ]
    if not values[0].size:
        return "infeasible", None
    near, far = (int(best(each.tolist())) for each in values)
    return ("optimal", near + int(instance.offset)) if near == far else ("unbounded", None)


class _Sweep(NamedTuple):
    parent: list[int]
    # For "node.product" or "node.total", its choices of "lower-upper"; nothing is no limit.
    bounds: dict[str, str]
    costs: list[list[list[int]]]


_SWEEPS = [
    _Sweep([-1], {"0.0": "0- 0-0 1-2 2-1 2-", "0.total": "0- 0-1 1-1 3-"}, [[[-1]], [[0]], [[1]]]),
    _Sweep(
        [-1],
        {"0.0": "0- 0-0 1-2", "0.1": "0- 0-1 2-", "0.total": "0- 0-2 3-3"},
        [[[-1, -2]], [[1, -1]], [[2, 1]]],
    ),
    _Sweep(
        [-1, 0, 0],
        {"0.0": "0- 2- 0-1 3-3", "1.0": "0- 0-0 0-1 1-2", "2.total": "0- 0-2 1-1"},
        [[[0], [a], [b]] for a in (-1, 0, 2) for b in (-2, 0, 1)],
    ),
    _Sweep(
        [-1, 0, 1, 1, 0],
        {
            "0.total": "0- 3-3 0-2",
            "1.0": "0- 2- 0-1",
            "2.0": "0-1 1-2",
            "3.total": "0- 0-1",
            "4.0": "0-2 1-1",
        },
        [[[root], [inner], [1], [-1], [0]] for root in (-1, 0) for inner in (-2, 0, 1)],
    ),
    _Sweep(
        [-1, 0, 0],
        {
            "0.0": "0- 2-2 0-1",
            "0.1": "0-1 1-2",
            "1.0": "0- 0-0",
            "1.total": "0- 0-1 2-2",
            "2.1": "0- 1-1",
            "2.total": "0-1 1-2",
        },
        [[[0, 0], [1, 2], [2, 1]], [[0, 0], [-2, -1], [-1, 1]], [[-1, -1], [0, 0], [0, 0]]],
    ),
    _Sweep(
        [-1, 0, 1, 1],
        {
            "0.0": "0- 0-1",
            "1.1": "0- 2- 0-1",
            "1.total": "0- 0-2 2-2",
            "2.total": "0-1 2-2",
            "3.0": "0- 0-0 1-1",
            "3.total": "0- 0-1",
        },
        [[[0, 0], [0, 0], [1, 3], [2, 1]], [[0, 0], [-1, 1], [0, -2], [-1, 0]]],
    ),
]


def tiny_instances() -> Iterator[Instance]:
    """Every combination of the choices above."""
    for parent, bounds, costs in _SWEEPS:
        for cost, ranges in itertools.product(
            costs, itertools.product(*map(str.split, bounds.values()))
        ):
            draft = Draft.blank(parent, len(cost[0]))
            draft.cost = cost
            for place, limits in zip(bounds, ranges, strict=True):
                node, column = map(int, place.replace("total", "-1").split("."))
                lower, upper = limits.split("-")
                draft.lower[node][column] = int(lower)
                draft.upper[node][column] = int(upper) if upper else None
            yield draft.instance()
