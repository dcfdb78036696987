"""Trying mutants on instances, cheaply.

The unchanged solver answers each instance once. A mutant runs only on instances that reach its
statement, and stops at its first wrong answer. It is judged with its proofs withheld.
"""

import signal
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np

from treeflow import Instance, Solution, check
from treeflow_fuzz.mutation.mutants import Mutant
from treeflow_fuzz.mutation.subjects import Subject
from treeflow_fuzz.mutation.tracing import traced

_OWED = ("shape", "bound", "balance", "objective")  # the checker's conditions that need no proof
# A mutant hangs if it takes so many times as long as the traced original, and so much longer.
_HANG_TIMES, _HANG_SECONDS = 20, 0.3


class _Original(NamedTuple):
    answer: Solution
    lines: int  # a bit for each line that it ran
    seconds: float


class Bench:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.files = {function.__code__.co_filename for function in subject.functions}
        self._originals: dict[int, tuple[Instance, _Original]] = {}
        self._bits: dict[tuple[str, int], int] = {}

    def witness(self, mutant: Mutant, pool: list[Instance]) -> Instance | None:
        """It moves to the front of the pool, since what kills one mutant often kills the next."""
        first = mutant.statement.lineno
        last = getattr(mutant.statement, "end_lineno", first)
        lines = self._mask(
            (mutant.function.__code__.co_filename, x) for x in range(first, last + 1)
        )
        for index, instance in enumerate(pool):
            if (original := self._original(instance)).lines & lines:
                with mutant.in_place():
                    is_killed = self._is_wrong(instance, original)
                if is_killed:
                    pool.insert(0, pool.pop(index))
                    return instance
        return None

    def _original(self, instance: Instance) -> _Original:
        if id(instance) not in self._originals:
            started = time.process_time()
            answer, jumps = traced(partial(self.subject.solve, instance), self.files)
            lines = self._mask((file, line) for file, _, line in jumps)
            original = _Original(answer, lines, time.process_time() - started)
            self._originals[id(instance)] = instance, original  # which keeps its id taken
        return self._originals[id(instance)][1]

    def _mask(self, lines: Iterable[tuple[str, int]]) -> int:
        return sum({self._bits.setdefault(line, 1 << len(self._bits)) for line in lines})

    def _is_wrong(self, instance: Instance, original: _Original) -> bool:
        try:
            with _time_limit(_HANG_SECONDS + _HANG_TIMES * original.seconds):
                answer = self.subject.solve(instance)
        except (Exception, _Hang):
            return True
        right = original.answer
        if answer.status != "optimal" or right.status != "optimal":
            return answer.status != right.status
        if answer.objective != right.objective:
            return True
        if np.array_equal(np.asarray(answer.pairs.flow), np.asarray(right.pairs.flow)):
            return False
        faults = check(instance, answer._with(price=None, total_price=None)).faults
        return any(condition in _OWED for condition, _ in faults)


class _Hang(BaseException):
    """No `except Exception` of the mutant's may swallow it."""


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Of this process's own CPU time, so that a busy machine kills no mutant."""

    def stop(*_: object) -> NoReturn:
        raise _Hang

    signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
