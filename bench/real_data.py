"""Measures doubles, listed pairs and whole commands: `python bench/real_data.py [PART ...]`.

Each figure is a ratio within this run, or memory. It needs Linux.
"""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import treeflow
from scale import best
from treeflow import Instance
from treeflow.models import transportation
from treeflow.problem.instance import arcs_of
from treeflow_bench.suites import parse_workload
from treeflow_spec.instances import field

TREEFLOW = Path(sys.executable).with_name("treeflow")
BOUNDS = "lower", "upper", "total_lower", "total_upper"

# The plant of model (1.2), with `pairs` listed among a tenth as many nodes and products.
SPARSE_PLANT = """
import sys, numpy as np, treeflow
from treeflow_bench.worker import memory_bytes
from treeflow_spec.instances.workloads import shaped_tree

def solved(pairs):
    rng, n = np.random.default_rng(0), pairs // 10
    parent = shaped_tree("plant", n, rng)
    leaves = np.arange(parent.max() + 1, n)
    keys = rng.choice(len(leaves) * n, pairs - n, replace=False)
    node, product = leaves[keys // n], keys % n
    upper = rng.integers(1, 200, len(node))
    total_upper = np.full(n, np.inf)
    total_upper[leaves] = np.bincount(node, upper, n)[leaves] // 2
    instance = treeflow.Instance.from_pairs(
        parent, np.append(np.zeros(n, int), node), np.append(np.arange(n), product),
        upper=np.append(np.bincount(product, upper, n) // 2, upper),
        cost=np.append(-rng.integers(50, 150, n), rng.integers(10, 90, n)[node]),
        total_upper=total_upper,
    )
    assert treeflow.check(instance, treeflow.solve(instance))

solved(3000)
before = memory_bytes("VmRSS")
solved(int(sys.argv[1]))
print(memory_bytes("VmHWM"), before)
"""


def in_doubles(instance: Instance) -> Instance:
    """The same problem in other units, so that every number uses all its digits."""
    bounds = {name: arcs_of(instance).fields[name] / math.pi for name in BOUNDS}
    return instance.replace(cost=arcs_of(instance).fields["cost"] / math.e, **bounds)


def twins() -> Iterator[tuple[str, Instance, Instance]]:
    """Instances in integers, each with the same in doubles."""
    rng = np.random.default_rng(0)
    for row in (
        "plant:spread:200000:1",
        "balanced:spread:100000:1",
        "plant:spread:520:30",
        "plant:spread:5200:100",
        "balanced:max-flow:5461:30",
    ):
        workload = parse_workload(row)
        yield workload.name, (instance := workload.instance(seed=0)), in_doubles(instance)
    for name, arrays in {
        "depots 10,000 × 50": field.depots(rng, 10_000, 50),
        "orders 2,000 × 2,000, 5 each": field.orders(rng, 2000, 2000, 5),
        "periods 365 × 50": field.periods(rng, 365, 50),
    }.items():
        yield name, (instance := arrays.instance()), in_doubles(instance)
    cost = field.distances(rng, 700, 700) ** 2
    for name, weights in {
        "point clouds 700": rng.dirichlet(np.ones(700), 2),
        "the same, weights over ten orders": 10 ** rng.uniform(-10, 0, (2, 700)),
    }.items():
        weights /= weights.sum(axis=1, keepdims=True)
        counts = field.whole(weights * 1e15)
        counts[0, counts[0].argmax()] += counts[1].sum() - counts[0].sum()
        yield (
            name,
            transportation(*counts, field.whole(cost * 1e12)),
            transportation(*weights, cost),
        )


def doubles() -> None:
    for name, *pair in twins():
        solving, checking = [], []
        for instance in pair:
            solution = treeflow.solve(instance)
            assert solution.status == "optimal" and treeflow.check(instance, solution)
            solving.append(best(lambda given=instance: treeflow.solve(given.replace())))
            checking.append(best(partial(treeflow.check, instance, solution), 3))
        ratios = f"{solving[1] / solving[0]:.2f} to solve, {checking[1] / checking[0]:.2f} to check"
        print(f"{name}: doubles over integers, {ratios}", flush=True)


def pairs() -> None:
    for count in (100_000, 1_000_000):
        words = [sys.executable, "-c", SPARSE_PLANT, str(count)]
        peak, before = (int(x) / 1e6 for x in subprocess.check_output(words).split())
        print(f"{count:,} pairs: {peak:.0f} MB at the peak, {peak - before:.0f} MB of it their own")


def seconds(*words: str, **environment: str) -> float:
    run = partial(subprocess.run, [TREEFLOW, *words], env=os.environ | environment)
    return best(partial(run, capture_output=True, check=True), repeats=1)


def command() -> None:
    with tempfile.TemporaryDirectory() as name:
        treeflow.write(parse_workload("plant:spread:520:30").instance(0), path := f"{name}/in.json")
        first = seconds("solve", path, NUMBA_CACHE_DIR=name)
        fast, reference = (
            min(seconds("solve", path, "--solver", solver, NUMBA_CACHE_DIR=name) for _ in range(5))
            for solver in ("fast", "reference")
        )
    print(f"treeflow solve at 520 × 30: {fast / reference:.2f} of --solver reference")
    print(f"its first run, which compiles: {first:.0f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (doubles, pairs, command)}
    for name in sys.argv[1:] or parts:
        parts[name]()
