"""Measures doubles, listed pairs and whole commands: `python bench/real_data.py [PART ...]`.

Each figure is a ratio within this run, or memory. It needs Linux and pandas.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import treeflow
from scale import best
from treeflow import Instance
from treeflow.models import transportation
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
    bounds = {name: instance._stored(name) / math.pi for name in BOUNDS}
    return instance.replace(cost=instance._stored("cost") / math.e, **bounds)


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


def write_plant(folder: Path, feasible: bool) -> None:
    """40 departments, 2,000 sections, 5,000 orders and 10,000 rows of work."""
    rng = np.random.default_rng(0)
    sections = pd.DataFrame({"section": [f"S{i}" for i in range(2000)]})
    sections["department"] = [f"D{i // 50}" for i in range(2000)]
    sections["cost"] = rng.uniform(10, 90, 2000).round(2)
    work = sections.loc[sections.index.repeat(5), ["department", "section"]]
    work["order"] = [f"O{k}" for _ in range(2) for k in rng.permutation(5000)]
    work["max"] = np.ceil(rng.lognormal(4, 1, len(work))).astype(int)
    orders = (work.groupby("order")["max"].sum() * rng.uniform(0.2, 0.8, 5000)).round().to_frame()
    orders["income"] = rng.uniform(50, 150, 5000).round(2)
    room = work.groupby("department")["max"].sum()
    least, most = (0.2, 0.45) if feasible else (0.6, 0.7)  # the orders take about half the room
    departments = pd.DataFrame({"min": (room * least).round(), "max": (room * most).round()})
    folder.mkdir()
    tables = departments.reset_index(), sections, orders.reset_index(), work
    for name, table in zip(("departments", "sections", "orders", "work"), tables, strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)


def run(*words: object, code: int = 0, **environment: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a command."""
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen(
        list(map(str, words)), stdout=quiet, stderr=quiet, env=os.environ | environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == code, (words, process.returncode)
    return time.perf_counter() - started, usage.ru_maxrss / 1e3


def best_run(*words: object, code: int = 0) -> tuple[float, float]:
    return min(run(*words, code=code) for _ in range(3))


def plant() -> None:
    with tempfile.TemporaryDirectory() as name:
        good, bad = Path(name, "feasible"), Path(name, "infeasible")
        write_plant(good, feasible=True)
        write_plant(bad, feasible=False)
        script = sys.executable, Path(__file__).with_name("plant_with_linprog.py"), good
        plan, outputs = (TREEFLOW, "plan", "1.2"), ("-o", f"{name}/a.xlsx", "-o", f"{name}/a.html")
        ours = json.loads(subprocess.check_output([*plan, good, "--json", "--format", "2"]))
        assert math.isclose(ours["objective"], float(subprocess.check_output(script)))
        theirs, (seconds, peak) = best_run(*script)[0], best_run(*plan, good, *outputs)
        print(f"plan 1.2: {seconds / theirs:.2f} of pandas with linprog, in {peak:.0f} MB")
        for label, flags, code in (("infeasible", (), 3), ("relaxed", ("--relax",), 0)):
            other, peak = best_run(*plan, bad, *outputs, *flags, code=code)
            print(f"plan 1.2, {label}: {other / seconds:.2f} of the feasible one, in {peak:.0f} MB")


def command() -> None:
    with tempfile.TemporaryDirectory() as name:
        treeflow.write(parse_workload("plant:spread:520:30").instance(0), path := f"{name}/in.json")
        first, _ = run(TREEFLOW, "solve", path, NUMBA_CACHE_DIR=name)
        fast, reference = (
            best_run(TREEFLOW, "solve", path, "--solver", solver)[0]
            for solver in ("fast", "reference")
        )
    print(f"treeflow solve at 520 × 30: {fast / reference:.2f} of --solver reference")
    print(f"its first run, which compiles: {first:.0f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (doubles, pairs, plant, command)}
    for name in sys.argv[1:] or parts:
        parts[name]()
