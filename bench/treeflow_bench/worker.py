"""Times one solver on one instance, in a process of its own. It answers a line at a time."""

import json
import os
import pickle
import re
import sys
import time
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from treeflow import Instance, Penalties, Slopes, Solution, check
from treeflow.convex.worth import rough_penalties
from treeflow.numbers.stored import doubles
from treeflow.problem.instance import arcs_of, penalised_arcs
from treeflow.problem.solution import amended, as_stored
from treeflow.reductions.rounding import objective
from treeflow.solving import find_solver
from treeflow_bench.extras import WrongAnswer, timed_extras
from treeflow_bench.formulations import Unsupported
from treeflow_bench.peers import OUTSIDERS, entry, suits
from treeflow_spec.instances.field import matching

MOST_REPEATS, _ENOUGH_SECONDS = 15, 0.5
_ROUNDED = 1e-5  # how near an outside solver must come, on doubles that were rounded for it


class Order(NamedTuple):
    """What a worker is to time."""

    solver: str
    variant: str
    with_extras: bool
    give_up_above: float  # seconds; a solve that takes longer is not repeated


def baseline() -> list[float]:
    return [_baseline_seconds() for _ in range(7)]


def _baseline_seconds() -> float:
    """A fixed piece of sorting, gathering and interpreting that shows the machine's speed now."""
    keys = np.arange(100_000) * 2654435761 % 1_000_003
    started = time.perf_counter()
    sum(keys[np.argsort(keys, kind="stable")].tolist())
    return time.perf_counter() - started


def is_enough(solves: int, seconds: float) -> bool:
    return seconds > _ENOUGH_SECONDS and (solves >= 3 or seconds > 3 * _ENOUGH_SECONDS)


def memory_bytes(field: str) -> int | None:
    """VmRSS for now or VmHWM for the peak, where Linux tells them."""
    try:
        found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    except OSError:
        return None
    return int(found[1]) * 1024 if found else None


def fault(instance: Instance, solution: Solution, known: Solution, has_proof: bool) -> str:
    """Why an answer is wrong; empty if it is right. A bare flow must cost the proved optimum."""
    if not has_proof and instance.exact:
        verdict = check(instance, amended(solution, objective=known.objective))
        return "" if verdict else str(verdict)
    if not has_proof:
        cost, flow = instance.pairs.cost, as_stored(solution, "flow").reshape(-1)
        found, size = (objective(x, flow, 0) for x in (cost, abs(cost)))
        if instance.penalties:
            on_places = arcs_of(instance).carried(doubles(flow))[penalised_arcs(instance)]
            penalty = rough_penalties(instance.penalties, on_places).sum()
            found, size = found + penalty * (-1) ** (instance.sense == "max"), size + penalty
        gap = float(found) + float(instance.offset) - float(known.objective or 0)
        return "" if abs(gap) <= _ROUNDED * float(size) else "its optimum differs"
    if solution.status == "undecided":
        raise Unsupported("floating point cannot decide")
    if not (verdict := check(instance, solution)):
        return str(verdict)
    return "" if solution.status == known.status else "its status differs"


def _identical(one: Solution, other: Solution) -> bool:
    pairs = (
        (as_stored(one, field.name), as_stored(other, field.name)) for field in fields(Solution)
    )
    return all(
        np.array_equal(a, b)
        if isinstance(a, np.ndarray | Slopes)
        else type(a) is type(b) and a == b
        for a, b in pairs
    )


def main(order: Order, path: str) -> None:
    peer, variant = order.solver, order.variant
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)

    def say(**facts: object) -> None:
        print(json.dumps(facts), file=answers)

    if peer not in OUTSIDERS:
        getattr(find_solver(peer), "warm_up", lambda: None)()
    tiny = matching(np.random.default_rng(0), 3).instance()
    squared = tiny.replace(penalties=Penalties(0, 0, 0, square=1))
    entry(peer, variant, tiny if suits(peer, tiny) else squared).prepare()()  # imports
    before = memory_bytes("VmRSS")
    with open(path, "rb") as file:
        instance, known = pickle.load(file)
    try:
        if peer in OUTSIDERS and known.status != "optimal":
            raise Unsupported(f"the instance is {known.status}")
        timed, spent = entry(peer, variant, instance), 0.0
        peak = checked = None
        for repeat in range(MOST_REPEATS):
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
                if wrong := fault(instance, solution, known, peer not in OUTSIDERS):
                    say(end="wrong", note=wrong)
                    return
                checked = solution
            del call, result, solution
            spent += seconds
            if is_enough(repeat + 1, spent) or (
                repeat and spent > (repeat + 1) * order.give_up_above
            ):
                break
        extras = timed_extras(instance, checked, peer) if order.with_extras and checked else {}
        say(end="ok", baseline=baseline(), **extras)
    except WrongAnswer as error:
        say(end="wrong", note=str(error))
    except Unsupported as error:
        say(end="skipped", note=str(error))


if __name__ == "__main__":
    main(Order(*json.loads(sys.argv[1])), sys.argv[2])
