"""A command's time: one limit for all of its stages, and progress on standard error."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from treeflow.base import clock

_QUIET_SECONDS = 3  # shorter work shows no progress
_SECONDS_BETWEEN_LINES = 10  # of one stage
_LEAST_SECONDS = 1  # that a stage gets before it is cut off, so that small files always get done


class CutOff(BaseException):
    """Like Ctrl-C, it must pass through the handlers of whatever library is running."""


class Pace:
    def __init__(self, limit: float | None) -> None:
        self.deadline = math.inf if limit is None else clock.now() + limit
        self.doing = "reading"
        self.kept = 0.0  # for writing

    def keep(self, seconds: float) -> None:
        """Set time aside for writing the answer, but no more than half of what is left."""
        self.kept = max(min(seconds, (self.deadline - clock.now()) / 2), 0)

    def left(self) -> float | None:
        """The seconds before writing has to start; None if there is no limit."""
        seconds = self.deadline - self.kept - clock.now()
        return None if seconds == math.inf else max(seconds, 0)

    @contextmanager
    def cutting_off(self) -> Iterator[None]:
        """Raise `CutOff` at the limit, inside work that cannot watch the time itself."""
        is_main = threading.current_thread() is threading.main_thread()
        seconds = max(self.deadline - clock.now(), self.kept, _LEAST_SECONDS)
        if seconds > threading.TIMEOUT_MAX or not is_main or not hasattr(signal, "setitimer"):
            yield
            return
        previous = signal.signal(signal.SIGALRM, _ring)
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)

    @contextmanager
    def showing_progress(self) -> Iterator[None]:
        done = threading.Event()
        reporter = threading.Thread(target=self._report, args=[done], daemon=True)
        reporter.start()
        try:
            yield
        finally:
            done.set()
            reporter.join()

    def _report(self, done: threading.Event) -> None:
        started, said, when = time.monotonic(), "", 0.0
        while not done.wait(1 if said else _QUIET_SECONDS):
            seconds = time.monotonic() - started
            if self.doing != said or seconds - when >= _SECONDS_BETWEEN_LINES:
                said, when = self.doing, seconds
                print(f"treeflow: {said} ({seconds:.0f} s so far)", file=sys.stderr, flush=True)


def _ring(*_: object) -> None:
    raise CutOff
