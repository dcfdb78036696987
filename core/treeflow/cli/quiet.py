"""Standard output is for results, whatever a solver or its libraries print."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress


@contextmanager
def output_to_errors() -> Iterator[None]:
    """Covers Python's `print`, loggers that hold the old stream, and C."""
    _flush()
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(results, 1)
        os.close(results)


def _flush() -> None:
    sys.stdout.flush()
    with suppress(OSError, TypeError):  # Windows has no one C library to ask
        ctypes.CDLL(None).fflush(None)
