"""Runs kernels: as machine code, or as the plain Python that they are.

Compiling takes far longer than interpreting a tiny instance, so a process interprets its first
few tiny instances. The integer kernels give the same answer either way.
"""

import os
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

from treeflow.base import clock

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

TINY = 200  # variables; the most that one interpreted instance may have
_INTERPRETED_ALLOWANCE = 1000  # variables in all, after which compiled code is worth loading
_OVERHEAD = 20  # what any interpreted instance costs, counted in variables
# Steps of a kernel between returns to Python, where Ctrl-C and the clock are seen.
WORK_BUDGET = 2_000_000

_NEVER_COMPILE = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
_compiled: dict[Callable[..., Any], Any] = {}
_loading = threading.RLock()
_interpreted_variables = 0

if hasattr(os, "register_at_fork"):  # a child must not inherit a kernel that is half loaded
    os.register_at_fork(
        before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release
    )


class Uncompiled(Exception):
    """A kernel is not yet in the cache, and its engine may not compile it."""


def kernel(function: Kernel) -> Kernel:
    """Mark a function as written in Numba's subset of Python. It stays a plain function.

    It allocates nothing, and uses no negative index. Python passes it numbers, arrays and tuples
    of these, all by position, and gets back numbers.
    """
    function.is_kernel = True  # type: ignore[attr-defined]
    return function


class KernelRunner(Protocol):
    def __call__(self, function: Kernel) -> Kernel: ...


class Engine:
    """`engine(kernel)` gives the kernel's runnable form, or raises `OutOfTime`."""

    def __init__(
        self,
        variables: int,
        time_limit: float | None = None,
        compiled: bool = False,
        may_compile: bool = True,
    ):
        self.time_limit, self.may_compile = time_limit, may_compile
        self.deadline = None if time_limit is None else clock.now() + time_limit
        self.interpreted = _NEVER_COMPILE or not (compiled or _compiled)
        self.charge(variables)

    def charge(self, variables: int) -> None:
        """Count an instance that is about to be solved. One solve may pose many."""
        global _interpreted_variables
        if self.interpreted and not _NEVER_COMPILE:
            self.interpreted = variables <= TINY and _interpreted_variables < _INTERPRETED_ALLOWANCE
            _interpreted_variables += (variables + _OVERHEAD) * self.interpreted

    def watch_clock(self) -> None:
        if self.deadline is not None and clock.now() >= self.deadline:
            raise clock.OutOfTime

    def is_half_over(self) -> bool:
        if self.deadline is None or self.time_limit is None:
            return False
        return clock.now() >= self.deadline - self.time_limit / 2

    def __call__(self, function: Kernel) -> Kernel:
        if self.deadline is not None:
            self.watch_clock()
        return self.untimed(function)

    def untimed(self, function: Kernel) -> Kernel:
        """For a short pass that the time limit should not cut off, as on a finished answer."""
        if self.interpreted:
            return function
        return _compiled.get(function) or partial(self._run_when_loaded, function)  # type: ignore[return-value]

    def _run_when_loaded(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Stands in for a kernel until its first call: machine code depends on the arguments."""
        if function in _compiled:
            return _compiled[function](*arguments)
        return _load_and_run(function, self.may_compile, *arguments)


def _load_and_run(function: Callable[..., Any], may_compile: bool, *arguments: Any) -> Any:
    """Code for one form of arguments hands any other form to the code that was loaded before it,
    and the first hands it back here."""
    with _loading, clock.standing_still():
        from treeflow_fast.compiling.loading import is_missing, load

        if not may_compile and is_missing(function, arguments):
            raise Uncompiled
        earlier = _compiled.get(function) or partial(_load_and_run, function, True)
        _compiled[function] = runnable = load(function, arguments, earlier)
    return runnable(*arguments)
