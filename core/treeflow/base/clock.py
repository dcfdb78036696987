"""The clock that time limits go by. It stands still while a solver compiles."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

_uncounted = 0.0


def now() -> float:
    return time.monotonic() - _uncounted


@contextmanager
def standing_still() -> Iterator[None]:
    global _uncounted
    stopped_at = now()
    try:
        yield
    finally:
        _uncounted = time.monotonic() - stopped_at


class OutOfTime(Exception):
    pass


class Deadline:
    """One time limit over several steps."""

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds, self.started = seconds, now()

    def left(self) -> float | None:
        return None if self.seconds is None else max(self.seconds - (now() - self.started), 0)

    def watch(self) -> float:
        """The seconds left, or `inf`. Raises `OutOfTime` when there are none."""
        if (left := self.left()) == 0:
            raise OutOfTime
        return math.inf if left is None else left
