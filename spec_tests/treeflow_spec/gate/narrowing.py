"""Narrows a failure down: to a small instance, and to an earlier one if it needs that."""

import time

from treeflow import Instance
from treeflow_spec.gate.examiner import Examiner
from treeflow_spec.instances.shrinking import shrink
from treeflow_spec.judging.judge import Failure
from treeflow_spec.running.program import NoAnswer

_SECONDS_TO_SHRINK = 30


def smallest(examiner: Examiner, instance: Instance, failure: Failure) -> tuple[Instance, Failure]:
    """A small instance with the same verdict on the same clause, and its failure."""
    runner = examiner.runner
    # With no answer so far, there is no telling slow from stuck.
    if failure.verdict == "run-once" or (failure.verdict == "hang" and not runner.answered):
        return instance, failure
    sent = runner.earlier

    def fails_alike(smaller: Instance) -> bool:
        nonlocal instance, failure, sent
        admitted = examiner.admit(smaller)
        if isinstance(admitted, str) or not (other := _failure_like(examiner, failure, admitted)):
            return False
        instance, failure, sent = admitted, other, runner.earlier
        return True

    shrink(instance, fails_alike, _SECONDS_TO_SHRINK)
    if failure.verdict == "hang":
        return instance, failure
    runner.close()
    if examiner.examine(instance).failure:
        return instance, failure
    earlier = _forerunner(examiner, instance, failure, sent)
    note = (
        "only after an earlier instance, so the solver keeps state"
        if earlier
        else "not in a fresh process, so it depends on chance or on earlier instances"
    )
    return instance, failure._replace(message=f"{failure.message} ({note})", after=earlier)


def _failure_like(examiner: Examiner, failure: Failure, instance: Instance) -> Failure | None:
    other = examiner.examine(instance, impatient=True).failure
    return other if other and other.is_like(failure.verdict, failure.clause) else None


def _forerunner(
    examiner: Examiner, instance: Instance, failure: Failure, sent: list[Instance]
) -> Instance | None:
    """One of `sent` after which a fresh process fails alike. The latest go first."""
    deadline = time.monotonic() + _SECONDS_TO_SHRINK

    def fails_after(earlier: list[Instance]) -> bool:
        examiner.close()
        try:
            for each in earlier:
                if time.monotonic() > deadline:
                    return False
                examiner.runner.ask(each, impatient=True)
        except NoAnswer:
            return False
        return _failure_like(examiner, failure, instance) is not None

    size = 1
    while sent and not fails_after(sent[-size:]):
        sent, size = sent[:-size], 2 * size
    suspects = sent[-size:]
    while half := len(suspects) // 2:
        suspects = suspects[half:] if fails_after(suspects[half:]) else suspects[:half]
    earlier = suspects[0] if suspects and fails_after(suspects) else None
    examiner.close()
    return earlier
