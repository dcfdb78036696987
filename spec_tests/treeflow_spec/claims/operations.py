"""Counting operations in the real code: lines of Python, or the work of compiled kernels."""

import math
import sys
from collections import Counter
from collections.abc import Callable
from types import FrameType
from typing import Any

from treeflow.base.clock import OutOfTime
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products.simplex.pivoting import pivot_many


def count_lines(work: Callable[[], object]) -> int:
    """The lines that `work` executes in treeflow's packages. A built-in call counts as one line."""
    count = 0

    def on_line(frame: FrameType, event: str, argument: object) -> Any:
        nonlocal count
        count += 1
        return on_line

    def on_call(frame: FrameType, event: str, argument: object) -> Any:
        return on_line if frame.f_globals.get("__name__", "").startswith("treeflow") else None

    previous = sys.gettrace()
    sys.settrace(on_call)
    try:
        work()
    finally:
        sys.settrace(previous)
    return count


class Counting(Engine):
    """`counts` has each kernel's calls, and the simplex's "steps". `work` is those steps, and one
    for each variable in a call of any other kernel. Beyond the `most` work, time is up."""

    def __init__(self, variables: int = 0, most: float = math.inf) -> None:
        super().__init__(variables, compiled=True)
        self.variables, self.most, self.work = variables, most, 0
        self.counts = Counter[str]()

    def __call__(self, function: Any) -> Any:
        def counted(*arguments: Any) -> Any:
            result = self.untimed(function)(*arguments)
            steps = result[-1] if function is pivot_many else 0
            self.counts.update({function.__name__: 1, "steps": steps})
            self.work += steps or self.variables
            if self.work > self.most:
                raise OutOfTime
            return result

        return counted
