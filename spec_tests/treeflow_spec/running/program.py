"""A child process that answers a line with a line, and that can crash, hang or flood harmlessly."""

import os
import queue
import re
import signal
import subprocess
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from typing import IO

from treeflow.errors import InvalidInput

_LONGEST_LINE = 64 * 2**20
_IN_A_TRACE = re.compile(r"\s|$|Traceback \(|[]}]$")


class NoAnswer(Exception):
    def __init__(self, verdict: str, message: str) -> None:
        self.verdict, self.message = verdict, message


class Program:
    def __init__(self, words: list[str], environment: Mapping[str, str] | None = None) -> None:
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                words, stdin=pipe, stdout=pipe, stderr=pipe, env=environment, start_new_session=True
            )
        except OSError as error:
            raise InvalidInput(f"cannot run {words[0]!r}: {error.strerror}") from None
        self._questions: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._complaints: deque[bytes] = deque(maxlen=200)
        # Any of the three pipes can block, so each has a thread.
        self._listener = threading.Thread(
            target=self._listen, args=[self._process.stderr], daemon=True
        )
        self._listener.start()
        self._closed = False
        self._wanted = threading.Semaphore(0)
        threading.Thread(target=self._write, args=[self._process.stdin], daemon=True).start()
        threading.Thread(target=self._read, args=[self._process.stdout], daemon=True).start()

    def ask(self, line: str | None, timeout: float) -> bytes:
        """Send a line, if there is one, and wait for the next line back."""
        if line is not None:
            self._questions.put(line.encode() + b"\n")
        self._wanted.release()
        try:
            answer = self._answers.get(timeout=timeout)
        except queue.Empty:
            raise NoAnswer(
                "hang", f"no answer within {timeout:.3g} s (is each line flushed?)"
            ) from None
        if len(answer) > _LONGEST_LINE:
            raise NoAnswer("unreadable", f"a line is longer than {_LONGEST_LINE // 2**20} MiB")
        if not answer:
            raise NoAnswer("crash", self._last_words())
        return answer

    def close(self) -> None:
        self._closed = True
        self._questions.put(b"")
        self._wanted.release()
        with suppress(OSError):
            if hasattr(os, "killpg"):  # with whatever it has started
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()

    def _last_words(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        self._listener.join(1)
        code = self._process.returncode
        ending = (
            "closed its output"
            if code is None
            else f"exited with code {code}"
            if code >= 0
            else f"was killed by signal {-code}"
        )
        lines = b"".join(self._complaints.copy()).decode(errors="replace").strip().splitlines()
        # The cause stands before a stack trace in some languages, and after it in others.
        said = [line[-300:] for line in lines if not _IN_A_TRACE.match(line)][-3:]
        return f"the solver {ending}" + (f": {' | '.join(said)}" if said else "")

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while question := self._questions.get():
                pipe.write(question)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            # Only on request, so that a flood of output stays in the pipe.
            while self._wanted.acquire() and not self._closed:
                self._answers.put(pipe.readline(_LONGEST_LINE + 1))

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(4096):
                self._complaints.append(line)
