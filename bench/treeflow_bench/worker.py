"""Times one solver on one instance, in a process of its own. It answers a line at a time."""

import json
import os
import pickle
import re
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from treeflow import Instance, Solution, check
from treeflow.solving import find_solver
from treeflow_bench.peers import GENERAL, Unsupported, entry
from treeflow_spec.instances.workloads import Workload
from treeflow_spec.judging.judge import same_value

_MOST_REPEATS, _ENOUGH_SECONDS = 15, 1.0


def baseline_seconds() -> float:
    """A fixed piece of sorting, gathering and interpreting that shows the machine's speed now."""
    keys = np.arange(100_000) * 2654435761 % 1_000_003
    started = time.perf_counter()
    sum(keys[np.argsort(keys, kind="stable")].tolist())
    return time.perf_counter() - started


def memory_bytes(field: str) -> int | None:
    """VmRSS for now or VmHWM for the peak, where Linux tells them."""
    try:
        found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    except OSError:
        return None
    return int(found[1]) * 1024 if found else None


def fault(instance: Instance, solution: Solution, known: Solution, has_proof: bool) -> str:
    """Why an answer is wrong; empty if it is right. A bare flow must cost the proved optimum."""
    if not has_proof:
        return (
            str(verdict)
            if not (verdict := check(instance, replace(solution, objective=known.objective)))
            else ""
        )
    if solution.status == "undecided":
        raise Unsupported("floating point cannot decide")
    if not (verdict := check(instance, solution)):
        return str(verdict)
    agrees = solution.status == known.status and (
        known.objective is None or same_value(instance, solution.objective, known.objective)
    )
    return "" if agrees else "its optimum differs"


def _identical(one: Solution, other: Solution) -> bool:
    pairs = zip(vars(one).values(), vars(other).values(), strict=True)
    return all(
        np.array_equal(a, b) if isinstance(a, np.ndarray) else type(a) is type(b) and a == b
        for a, b in pairs
    )


def main(peer: str, variant: str, path: str) -> None:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)

    def say(**fields: object) -> None:
        print(json.dumps(fields), file=answers)

    if peer not in GENERAL:
        getattr(find_solver(peer), "warm_up", lambda: None)()
    entry(peer, variant, Workload("plant", "spread", 12, 2).instance(0)).prepare()()  # its imports
    before = memory_bytes("VmRSS")
    with open(path, "rb") as file:
        instance, known = pickle.load(file)
    try:
        if peer in GENERAL and known.status != "optimal":
            raise Unsupported(f"the instance is {known.status}")
        timed, spent = entry(peer, variant, instance), 0.0
        peak = checked = None
        for repeat in range(_MOST_REPEATS):
            call = timed.prepare()
            say(starting=True)
            started = time.perf_counter()
            result = call()
            seconds = time.perf_counter() - started
            peak = peak or memory_bytes("VmHWM")  # before the checker adds to it
            say(seconds=seconds, peak_bytes=peak and before and peak - before)
            solution = timed.solution(result)
            # A repeat of a checked answer is only compared, which leaves the caches as they were.
            if checked is None or not _identical(solution, checked):
                if wrong := fault(instance, solution, known, peer not in GENERAL):
                    say(end="wrong", note=wrong)
                    return
                checked = solution
            del call, result, solution
            spent += seconds
            if spent > _ENOUGH_SECONDS and (repeat >= 2 or spent > 3 * _ENOUGH_SECONDS):
                break
        say(end="ok", baseline=[baseline_seconds() for _ in range(7)])
    except Unsupported as error:
        say(end="skipped", note=str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
