"""Runs workloads on solvers, and gathers the results as the document treeflow-bench/1."""

import json
import math
import os
import pickle
import platform
import re
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from treeflow import Instance, Solution
from treeflow_bench import peers
from treeflow_bench.outside import timed_program
from treeflow_bench.peers import OUTSIDERS, suits
from treeflow_bench.worker import Order
from treeflow_spec.judging.proofs import certificate
from treeflow_spec.running.program import NoAnswer, Program
from treeflow_spec.running.subject import Subject

FORMAT = "treeflow-bench/1"
_SECONDS_UNTIMED = 600  # for loading, preparing and checking
_PACKAGES = (
    "treeflow",
    "numpy",
    "numba",
    "scipy",
    "cvxpy",
    "pylmcf",
    "pot",
    "ortools",
    "highspy",
    "clarabel",
    "piqp",
)
_GRACE = 0.5  # seconds, for a busy machine
_TOO_SLOW = {"outcome": "time limit", "note": "on a smaller instance already"}
UNSUITED = {"outcome": "skipped", "note": peers.UNSUITED}


class Job(NamedTuple):
    name: str
    group: str
    series: str  # jobs of one series differ only in size
    instance: Callable[[], Instance]


def run_jobs(
    jobs: Iterable[Job],
    solvers: list[str],
    seed: int,
    time_limit: float,
    on_row: Callable[[dict[str, Any]], None],
    program: Subject | None = None,
) -> dict[str, Any]:
    """The first solver is the `program`, if there is one."""
    missing = [
        name for name in solvers if name in OUTSIDERS and not find_spec(OUTSIDERS[name].module)
    ]
    notes = [f"{name} is skipped: {OUTSIDERS[name].module} is not installed" for name in missing]
    solvers = [name for name in solvers if name not in missing]
    rows, too_slow = [], dict[tuple[str, str], int]()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance.pickle")
        for job in jobs:
            instance = job.instance()
            proved = certificate(instance)
            path.write_bytes(pickle.dumps((instance, Solution(proved.status, proved.objective))))
            results = {}
            for name in solvers:
                is_program = program is not None and name == program.name
                if not (is_program or suits(name, instance)):
                    results[name] = UNSUITED
                elif instance.n > too_slow.get((job.series, name), instance.n):
                    results[name] = _TOO_SLOW
                else:
                    with_extras = name == solvers[0] and name not in OUTSIDERS
                    results[name] = (
                        timed_program(program, instance, time_limit)
                        if program and is_program
                        else _best_variant(name, with_extras, path, time_limit)
                    )
                    if results[name]["outcome"] == "time limit":
                        too_slow[job.series, name] = instance.n
            sizes = {"nodes": instance.n, "products": instance.q, "pairs": len(instance.pairs.node)}
            rows.append(
                {
                    "name": job.name,
                    "group": job.group,
                    "series": job.series,
                    **sizes,
                    "results": results,
                }
            )
            on_row(rows[-1])
    settings = {"seed": seed, "time_limit": time_limit, "solvers": solvers, "notes": notes}
    return {"format": FORMAT, **_environment(), **settings, "rows": rows}


def _best_variant(name: str, with_extras: bool, path: Path, time_limit: float) -> dict[str, Any]:
    results, best = [], math.inf
    for variant in OUTSIDERS[name].variants if name in OUTSIDERS else [""]:
        # There is no use in waiting for a far slower variant, or in repeating it.
        patience = min(time_limit, _GRACE + 2 * best)
        results.append(_time(Order(name, variant, with_extras, 2 * best), path, patience))
        best = min(best, *results[-1].get("seconds", [best]))
    order = ("wrong", "ok", "time limit", "crash", "skipped")
    return min(
        results,
        key=lambda result: (order.index(result["outcome"]), min(result.get("seconds", [0]))),
    )


def _time(order: Order, path: Path, time_limit: float) -> dict[str, Any]:
    variant = order.variant
    result: dict[str, Any] = {"variant": variant, "seconds": []}
    words = [sys.executable, "-m", "treeflow_bench.worker", json.dumps(order), os.fspath(path)]
    with closing(Program(words)) as program:
        try:
            said: dict[str, Any] = {}
            while "end" not in said:
                said = json.loads(
                    program.ask(None, time_limit if "starting" in said else _SECONDS_UNTIMED)
                )
                if "seconds" in said:
                    result["seconds"].append(said["seconds"])
                    result["peak_bytes"] = said["peak_bytes"]
        except NoAnswer as error:
            if error.verdict == "hang":
                return {"outcome": "time limit", "variant": variant}
            return {"outcome": "crash", "variant": variant, "note": error.message}
    outcome = said.pop("end")
    return {"outcome": outcome, **(result if outcome == "ok" else {"variant": variant}), **said}


def _environment() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    hardware: dict[str, object] = {
        "processor": platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
    }
    with suppress(OSError, IndexError):
        hardware["processor"] = re.findall(
            r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()
        )[0]
    with suppress(AttributeError, ValueError):
        hardware["memory"] = (
            f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 2**30:.0f} GiB"
        )
    return {
        "date": datetime.now(UTC).date().isoformat(),
        "versions": versions,
        "hardware": hardware,
    }
