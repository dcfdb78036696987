"""Which lines of some files a call runs, and in what succession."""

import sys
from collections.abc import Callable, Collection
from types import FrameType
from typing import Any, TypeAlias, TypeVar

Jump: TypeAlias = tuple[str, int, int]  # in a file, from a line (0 on entry) to the next
_Result = TypeVar("_Result")


def traced(call: Callable[[], _Result], files: Collection[str]) -> tuple[_Result, set[Jump]]:
    jumps: set[Jump] = set()

    def on_call(entered: FrameType, event: str, argument: object) -> Any:
        file, last = entered.f_code.co_filename, 0

        def on_line(frame: FrameType, event: str, argument: object) -> Any:
            nonlocal last
            jumps.add((file, last, last := frame.f_lineno))
            return on_line

        return on_line if file in files else None

    earlier = sys.gettrace()
    sys.settrace(on_call)
    try:
        return call(), jumps
    finally:
        sys.settrace(earlier)
