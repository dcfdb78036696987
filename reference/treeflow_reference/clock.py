"""Time limits for the reference solvers."""

import math
import time


class OutOfTime(Exception):
    pass


class Clock:
    def __init__(self, time_limit: float | None = None) -> None:
        self.deadline = math.inf if time_limit is None else time.monotonic() + time_limit

    def seconds_left(self) -> float:
        """Raises `OutOfTime` when there are none."""
        if (left := self.deadline - time.monotonic()) <= 0:
            raise OutOfTime
        return left
