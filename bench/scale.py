"""Measures peak memory, start-up and reading: `python bench/scale.py [PART ...]`.

Each figure is a ratio within this run, or bytes for each variable. It needs about 6 GB.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import treeflow
from treeflow_bench.suites import parse_workload

# Loads ready arrays, so that the peak holds the caller's copy but not the generator's work.
PEAK = """
import sys, numpy, treeflow
from treeflow_bench.worker import memory_bytes
arrays = dict(numpy.load(sys.argv[1]))
instance = treeflow.Instance(**arrays)
solution = treeflow.solve(instance)
print(memory_bytes("VmHWM") // instance.cost.size)
assert treeflow.check(instance, solution)
"""


def best(call: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return min(times)


def memory() -> None:
    import numpy

    rows = [f"{shape}:spread:10000000:1" for shape in ("plant", "random", "caterpillar")]
    rows += [f"plant:{costs}:100000:100" for costs in ("spread", "max-flow", "separable")]
    for workload in map(
        parse_workload, [*rows, "plant:spread:2500000:4", "balanced:max-flow:333334:30"]
    ):
        with tempfile.TemporaryDirectory() as folder:
            numpy.savez(path := Path(folder, "arrays.npz"), **workload.arrays(seed=0))
            peak = subprocess.check_output([sys.executable, "-c", PEAK, path], text=True).strip()
        print(f"{workload.name}: {peak} bytes for each variable", flush=True)


def start_up() -> None:
    example = Path(__file__).parents[1] / "examples/paper_two_products.json"
    commands = (
        [Path(sys.executable).with_name("treeflow"), "solve", example],
        [sys.executable, "-c", "import cvxpy"],
    )
    ours, theirs = (best(partial(subprocess.check_output, words), 11) for words in commands)
    print(f"treeflow solve on the paper's example takes {ours / theirs:.2f} of `import cvxpy`")


def reading() -> None:
    for workload in map(parse_workload, ("plant:spread:10000:100", "plant:spread:1000000:1")):
        instance = workload.instance(seed=0)
        for kind, each in (
            ("integers", instance),
            ("decimals", instance.replace(cost=instance.cost / 100)),
        ):
            with tempfile.TemporaryDirectory() as folder:
                treeflow.write(each, path := Path(folder, "instance.json"))
                solution = treeflow.solve(each)
                load = best(lambda path=path: json.loads(path.read_text()), 3)
                read = best(partial(treeflow.read, path), 3)
                check = best(partial(treeflow.check, each, solution), 3)
            ratios = f"read {read / load:.2f} and check {check / load:.2f} of json.load"
            print(f"{workload.name}, {kind}: {ratios}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, start_up, reading)}
    for name in sys.argv[1:] or parts:
        parts[name]()
