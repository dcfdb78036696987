"""Child processes that never outlive this one."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from treeflow.errors import InvalidInput

# The read ends when this process does, however that comes about and from whichever thread.
_WATCH = 'read _; kill -s KILL -- "-$0"'


class Process(subprocess.Popen[bytes]):
    """A process in a group of its own, so that whatever it starts ends with it."""

    def __init__(self, words: list[str], **options: Any) -> None:
        try:
            super().__init__(words, start_new_session=True, **options)
        except OSError as error:
            raise InvalidInput(f"cannot run {words[0]!r}: {error.strerror}") from None
        self._watcher = None
        with suppress(OSError):  # Windows has no such shell
            self._watcher = subprocess.Popen(
                ["/bin/sh", "-c", _WATCH, str(self.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )

    def close(self) -> None:
        if hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
        self.kill()
        if self._watcher:
            with self._watcher:
                self._watcher.kill()
        self.wait()


def python_words(function: Callable[..., object], *arguments: str) -> list[str]:
    """The command that calls a function in a new interpreter, which imports as this one does."""
    code = (
        f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; "
        f"from {function.__module__} import {function.__name__} as main; main(*sys.argv[1:])"
    )
    return [sys.executable, "-c", code, *arguments]


@contextmanager
def exiting_on_signals() -> Iterator[None]:
    """SIGTERM and SIGHUP raise SystemExit, so that processes and files are cleared away first."""

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    in_main = threading.current_thread() is threading.main_thread()
    numbers = [
        number
        for number in signal.Signals
        if number.name in ("SIGTERM", "SIGHUP")
        and in_main
        and signal.getsignal(number) == signal.SIG_DFL  # as it is not under nohup
    ]
    for number in numbers:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
