"""Times a program that the gate could run, in the gate's way."""

import json
import time
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from treeflow import Instance
from treeflow.base.clock import OutOfTime
from treeflow_bench.worker import MOST_REPEATS, baseline, is_enough
from treeflow_spec.gate.examiner import Examiner
from treeflow_spec.running.subject import Subject

_FOR_EVER = 1e9  # seconds, so that only the benchmark's own limit ends a solve
_GREETING = Instance([-1], upper=1, total_upper=1)  # its answer shows that the program has loaded


def timed_program(subject: Subject, instance: Instance, time_limit: float) -> dict[str, Any]:
    """A result like a worker's. Each solve gets a fresh process, which has kept no answer."""
    seconds: list[float] = []
    with closing(Examiner(replace(subject, timeout=_FOR_EVER))) as examiner:
        if isinstance(admitted := examiner.admit(instance), str):
            return {"outcome": "skipped", "note": f"by {admitted}"}
        runner, spent = examiner.runner, 0.0
        while len(seconds) < MOST_REPEATS and not is_enough(len(seconds), spent):
            examiner.close()
            try:
                for each, limit in (_GREETING, 3 * subject.timeout), (admitted, time_limit):
                    before, runner.deadline = runner.seconds, time.monotonic() + limit
                    if failure := examiner.examine(each).failure:
                        outcome = "wrong" if failure.verdict == "wrong" else "crash"
                        return {"outcome": outcome, "note": failure.message}
            except OutOfTime:
                return {"outcome": "time limit"}
            own, spent = _own_seconds(runner.reply), spent + runner.seconds - before
            seconds.append(own or runner.seconds - before)
    variant = "by its own clock" if own else "with reading and writing"
    return {"outcome": "ok", "variant": variant, "seconds": seconds, "baseline": baseline()}


def _own_seconds(reply: bytes) -> float | None:
    with suppress(ValueError, LookupError, TypeError, OverflowError):
        if 0 < (seconds := float(json.loads(reply)["seconds"])) < _FOR_EVER:
            return seconds
    return None
