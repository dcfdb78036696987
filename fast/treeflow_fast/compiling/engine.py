"""Runs kernels: compiled by Numba, or as the plain Python that they are.

Importing Numba takes longer than interpreting a tiny instance, so a process interprets its first
few tiny instances. The integer kernels give the same answer either way.

Numba's own cache notices a change only in a function's own file. Here every cached kernel has a
digest of all this package's sources in its name, so stale code is never even looked for.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

from treeflow_fast.compiling.prefetch import teach_numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

TINY = 200  # variables; the most that one interpreted instance may have
_INTERPRETED_ALLOWANCE = 1000  # variables in all, after which compiled code is worth loading
# Steps of a kernel between returns to Python, where Ctrl-C and the clock are seen.
WORK_BUDGET = 2_000_000

_kernels: set[Callable[..., Any]] = set()
_compiled: dict[Callable[..., Any], Any] = {}
_loading = threading.RLock()
_interpreted_variables = 0


class OutOfTime(Exception):
    pass


def kernel(function: Kernel) -> Kernel:
    """Mark a function as written in Numba's subset of Python. It stays a plain function."""
    _kernels.add(function)
    return function


class Engine:
    """`engine(kernel)` gives the kernel's runnable form, or raises `OutOfTime`."""

    def __init__(self, variables: int, time_limit: float | None = None, compiled: bool = False):
        global _interpreted_variables
        self.deadline = None if time_limit is None else time.monotonic() + time_limit
        self.interpreted = (
            not compiled
            and not _compiled
            and variables <= TINY
            and _interpreted_variables < _INTERPRETED_ALLOWANCE
        )
        if self.interpreted:
            _interpreted_variables += variables + 20

    def watch_clock(self) -> None:
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise OutOfTime

    def __call__(self, function: Kernel) -> Kernel:
        self.watch_clock()
        if self.interpreted:
            return function
        runnable: Kernel = _compiled.get(function) or _compile(function)
        return runnable


def _compile(function: Callable[..., Any]) -> Any:
    """A Numba dispatcher for a copy of the function whose globals name compiled callees."""
    with _loading:
        if function in _compiled:
            return _compiled[function]
        import numba

        _set_up_numba()
        names = dict(function.__globals__)
        for name in function.__code__.co_names:
            if isinstance(callee := names.get(name), FunctionType) and callee in _kernels:
                names[name] = _compile(callee)
        copy = FunctionType(function.__code__, names)
        copy.__qualname__ = f"{function.__name__}_{_digest()}"
        # Kernels allocate nothing, so they need no reference counts, which cost time in each call.
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
        options["forceinline"] = True  # a call would copy every array of its tuples
        dispatcher = numba.njit(**options)(copy)
        if dispatcher is not copy:  # as it is when NUMBA_DISABLE_JIT is set
            with suppress(RuntimeError):  # nowhere to write a cache: compile in each process
                dispatcher.enable_caching()
                _forgive_cache_errors(dispatcher._cache)
        _compiled[function] = dispatcher
        return dispatcher


def _forgive_cache_errors(store: Any) -> None:
    """A damaged cache or a full disk should cost a compilation, not the answer."""
    load, save = store.load_overload, store.save_overload

    def load_or_forget(*signature: Any) -> Any:
        try:
            return load(*signature)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                store.flush()
            return None

    def save_if_possible(*compiled: Any) -> None:
        with suppress(Exception):
            save(*compiled)

    store.load_overload, store.save_overload = load_or_forget, save_if_possible


@cache
def _digest() -> str:
    from hashlib import sha256

    digest = sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _set_up_numba() -> None:
    from numba.core import event

    teach_numba()

    class Announcer(event.Listener):  # type: ignore[misc]
        """Says so, once, when a kernel is not in the cache."""

        said = False

        def on_start(self, compiling: Any) -> None:
            if not self.said and _digest() in compiling.data["dispatcher"].py_func.__qualname__:
                self.said = True
                print("treeflow: compiling the fast solver; later runs reuse it", file=sys.stderr)

        def on_end(self, compiling: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
