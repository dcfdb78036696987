"""Families to measure growth on: deep, wide, random and tied, at about any number of variables."""

from collections.abc import Callable
from typing import TypeAlias

from numpy.random import Generator

from treeflow_spec.instances import field, uses
from treeflow_spec.instances.field import Arrays
from treeflow_spec.instances.workloads import Workload

Growing: TypeAlias = Callable[[Generator, int], Arrays]


def _planted(shape: str, costs: str, q: int) -> Growing:
    def arrays(rng: Generator, size: int) -> Arrays:
        return Arrays(**Workload(shape, costs, size // q, q).arrays(int(rng.integers(2**32))))

    return arrays


GROWING: dict[str, Growing] = {
    "stock, q = 25": lambda rng, size: uses.stock(rng, size // 50, 25),
    "periods, q = 10": lambda rng, size: field.periods(rng, size // 20, 10),
    "deep tree, q = 30": _planted("deep", "spread", 30),
    "rationing, q = 2": lambda rng, size: uses.rationing(rng, size // 150, 2),
    "depots, q = 50": lambda rng, size: field.depots(rng, size // 50, 50),
    "random tree, q = 30": _planted("random", "spread", 30),
    "uneven, q = 30": lambda rng, size: field.uneven(rng, size // 30, 30),
    "maximum flow, q = 30": _planted("random", "max-flow", 30),
    "roster, q = 100": lambda rng, size: uses.roster(rng, size // 2900, 100),
}
