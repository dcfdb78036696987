"""A child process that is asked in lines, and that can crash, hang or flood harmlessly."""

import queue
import re
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO

from treeflow_spec.running.process import Process

LONGEST_ANSWER = 64 * 2**20
SECONDS_TO_COMPILE = 300
_LONGEST_WAIT = 1e6  # seconds; every platform's clocks can count this far
_COMPILING = b"treeflow: compiling"  # a solver that uses our kernels says so on a fresh machine
_IN_A_TRACE = re.compile(r"\s|$|Traceback \(|[]}]$")


class NoAnswer(Exception):
    def __init__(self, verdict: str, message: str, clause: str = "PROTOCOL") -> None:
        self.verdict, self.message, self.clause = verdict, message, clause
        self.log: list[str] = []  # whatever may explain it


class Program:
    def __init__(self, words: list[str], environment: Mapping[str, str] | None = None) -> None:
        pipe = subprocess.PIPE
        self._process = Process(words, stdin=pipe, stdout=pipe, stderr=pipe, env=environment)
        self._questions: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._requests: queue.SimpleQueue[str] = queue.SimpleQueue()  # a pipe's method, by name
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._complaints: deque[bytes] = deque(maxlen=200)
        self._is_awaited = False
        self._excused_until = 0.0
        # Any of the three pipes can block, so each has a thread.
        self._listener = _started(self._listen, self._process.stderr)
        _started(self._write, self._process.stdin)
        _started(self._read, self._process.stdout)

    def send(self, line: str) -> None:
        self._questions.put(line.encode() + b"\n")

    def end_input(self) -> None:
        self._questions.put(b"")

    def ask(self, line: str | None, timeout: float) -> bytes:
        """Send a line, if there is one, and wait for the next line back."""
        if line is not None:
            self.send(line)
        if answer := self._receive("readline", timeout):
            return answer
        raise NoAnswer("crash", self.last_words())

    def rest(self, timeout: float) -> bytes:
        """End the input, and give all that the program writes until it exits."""
        self.end_input()
        output = self._receive("read", timeout)
        try:
            code = self._process.wait(min(timeout, _LONGEST_WAIT))
        except subprocess.TimeoutExpired:
            raise NoAnswer("hang", f"it did not exit within {timeout:.3g} s") from None
        if code < 0:
            raise NoAnswer("crash", self.last_words())
        return output

    @property
    def exit_code(self) -> int | None:
        return self._process.poll()

    @contextmanager
    def logging(self) -> Iterator[None]:
        """A `NoAnswer` takes along how the program stood, and the end of its standard error."""
        try:
            yield
        except NoAnswer as error:
            state = "still running" if self.exit_code is None else f"exit code {self.exit_code}"
            error.log += [state, "standard error:", *self._complaint_lines()]
            raise

    def _complaint_lines(self) -> list[str]:
        return b"".join(self._complaints.copy()).decode(errors="replace").strip().splitlines()

    def last_words(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        self._listener.join(1)
        code = self.exit_code
        ending = (
            "closed its output"
            if code is None
            else f"exited with code {code}"
            if code >= 0
            else f"was killed by signal {-code}"
        )
        # The cause stands before a stack trace in some languages, and after it in others.
        said = [line[-300:] for line in self._complaint_lines() if not _IN_A_TRACE.match(line)][-3:]
        return f"the solver {ending}" + (f": {' | '.join(said)}" if said else "")

    def close(self) -> None:
        self.end_input()
        self._requests.put("")
        self._process.close()

    def _receive(self, method: str, timeout: float) -> bytes:
        if not self._is_awaited:  # a read that timed out is still under way
            self._requests.put(method)
        self._is_awaited, wait = True, timeout
        while True:
            with suppress(queue.Empty):
                answer = self._answers.get(timeout=min(wait, _LONGEST_WAIT))
                break
            if (wait := self._excused_until - time.monotonic()) <= 0:
                raise NoAnswer("hang", f"no answer within {timeout:.3g} s")
        self._is_awaited = False
        if len(answer) > LONGEST_ANSWER:
            raise NoAnswer("unreadable", f"an answer is longer than {LONGEST_ANSWER // 2**20} MiB")
        return answer

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while question := self._questions.get():
                pipe.write(question)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            # Only on request, so that a flood of output stays in the pipe.
            while method := self._requests.get():
                self._answers.put(getattr(pipe, method)(LONGEST_ANSWER + 1))

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(4096):
                if line.startswith(_COMPILING):
                    self._excused_until = time.monotonic() + SECONDS_TO_COMPILE
                else:
                    self._complaints.append(line)


def _started(work: Callable[[IO[bytes]], None], pipe: IO[bytes] | None) -> threading.Thread:
    thread = threading.Thread(target=work, args=[pipe], daemon=True)
    thread.start()
    return thread
