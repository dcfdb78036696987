"""Narrows a failure down: to a small instance, after as few others as it takes to fail again."""

import math
import time

from treeflow import Instance
from treeflow_spec.gate.examiner import Examiner
from treeflow_spec.instances.shrinking import shrink
from treeflow_spec.judging.judge import Failure
from treeflow_spec.running.program import NoAnswer

_SECONDS_TO_SHRINK = 30  # the instance, and as long again for those before it
_BY_CHANCE = " (it did not fail again, even after the same instances, so it depends on chance)"


def smallest(
    examiner: Examiner, instance: Instance, failure: Failure, seconds: float = math.inf
) -> tuple[Instance, Failure]:
    """A small instance with the same verdict on the same clause, and its failure.

    That has been seen again in a fresh process, after the instances in its `after`. If it could not
    be, `after` is None and the instance is the one given.
    """
    runner, seconds = examiner.runner, min(seconds, _SECONDS_TO_SHRINK)
    # With no answer so far, there is no telling slow from stuck.
    if failure.verdict == "run-once" or (failure.verdict == "hang" and not runner.answered):
        return instance, failure._replace(after=tuple(runner.earlier))
    first = last = instance, runner.earlier

    def fails_alike(smaller: Instance) -> bool:
        nonlocal last
        admitted = examiner.admit(smaller)
        if isinstance(admitted, str) or not _failure_like(examiner, failure, admitted, True):
            return False
        last = admitted, runner.earlier
        return True

    shrink(instance, fails_alike, seconds)
    # Shrinking is impatient and leaves its own traces in the solver, so it may have strayed.
    for suspect, sent in [last] if last is first else [last, first]:
        if again := _Replays(examiner, suspect, failure).shortest(sent, seconds):
            return suspect, again._replace(message=again.message + _circumstances(again))
    return instance, failure._replace(message=failure.message + _BY_CHANCE, after=None)


def _circumstances(failure: Failure) -> str:
    count = len(failure.after or ())
    earlier = "an earlier instance" if count == 1 else f"{count:,} earlier instances"
    cause = ", so the solver keeps state" * (failure.verdict != "hang")
    return f" (only after {earlier}{cause})" if count else ""


def _failure_like(
    examiner: Examiner, failure: Failure, instance: Instance, impatient: bool = False
) -> Failure | None:
    other = examiner.examine(instance, impatient).failure
    return other if other and other.is_like(failure.verdict, failure.clause) else None


class _Replays:
    """Each sends some earlier instances to a fresh process, and then the one that failed."""

    def __init__(self, examiner: Examiner, instance: Instance, failure: Failure) -> None:
        self.examiner, self.instance, self.failure = examiner, instance, failure

    def after(self, earlier: list[Instance]) -> Failure | None:
        self.examiner.close()
        try:
            for each in earlier:
                self.examiner.runner.ask(each)
        except NoAnswer:
            return None
        found = _failure_like(self.examiner, self.failure, self.instance)
        return found and found._replace(after=tuple(earlier))

    def shortest(self, sent: list[Instance], seconds: float) -> Failure | None:
        """Ever more of the latest are tried, and then ever smaller stretches are left out."""
        earlier: list[Instance] = []
        while not (best := self.after(earlier)):
            if len(earlier) == len(sent):
                return None
            earlier = sent[-(4 * len(earlier) or 1) :]
        deadline, size = time.monotonic() + seconds, len(earlier)
        while size > 1 and len(earlier) > 1:
            size, start = -(-min(size, len(earlier)) // 2), 0
            while start < len(earlier) > size and time.monotonic() < deadline:
                fewer = earlier[:start] + earlier[start + size :]
                if found := self.after(fewer):
                    best, earlier = found, fewer
                else:
                    start += size
        return best
