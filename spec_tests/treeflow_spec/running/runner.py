"""Puts instances to the solver under test, however it runs, and reads its answers."""

import json
import math
import shutil
import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cached_property

from treeflow import Instance, InvalidInput, Solution, solve
from treeflow.base.clock import OutOfTime
from treeflow.errors import quoted
from treeflow.formats.json_instance import format_instance
from treeflow.formats.json_solution import parse_solution
from treeflow.problem.instance import is_linear
from treeflow_spec.exponents import WITH_EXPONENTS, with_exponents
from treeflow_spec.running import once, serve
from treeflow_spec.running.dimacs import Dimacs
from treeflow_spec.running.process import python_words
from treeflow_spec.running.program import SECONDS_TO_COMPILE, NoAnswer, Program
from treeflow_spec.running.quoting import split_command
from treeflow_spec.running.subject import Subject
from treeflow_spec.support import Support

_SMALL = 100  # variables; an instance gets the timeout once more for each so many
_DIMACS_DIGITS = 6  # unless it declares more: sums of flows times costs then fit a double
_LOGGED = 10_000  # bytes of an unreadable answer
_MAY_BE_SLOW = "; if it is only slow, raise --timeout"


class Runner:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self._sent: list[Instance] = []  # to the latest process
        self.answered = 0  # instances that got a readable answer, from any process
        self.seconds = 0.0  # of waiting for answers
        self.reply = b""  # the latest
        self.deadline = math.inf  # a wait that it cuts short raises OutOfTime, and is no hang
        self._words = None if subject.command is None else _words(subject.command, subject.support)
        self._program: Program | None = None
        self._start_up = self._slowest = 0.0  # seconds for a first answer, and for any small other

    @cached_property
    def support(self) -> Support:
        """The flags, joined with what a Python solver declares. This loads the solver."""
        subject = self.subject
        if self._words:
            return _for_dimacs(subject.support) if self._sends_dimacs else subject.support
        if not subject.isolated:
            return subject.support.joined(serve.load(subject.solver)[1])
        self._program, declared = _python_solver(subject.solver)
        return subject.support.joined(declared)

    @property
    def _sends_dimacs(self) -> bool:
        return self.subject.support.send == "dimacs"

    def close(self) -> None:
        """The next instance goes to a fresh process."""
        if self._program:
            self._program.close()
        self._program = None

    @property
    def earlier(self) -> list[Instance]:
        """What the latest process was sent before its last instance."""
        return self._sent[:-1]

    def ask(self, instance: Instance, impatient: bool = False) -> Solution:
        """An `impatient` call waits only some times longer than the solver has ever needed."""
        if not self._program:
            self._sent = []
        timeout, is_fresh, size = self.subject.timeout, not self._sent, instance.pairs.cost.size
        if impatient:
            timeout = min(timeout, 1 + 5 * self._slowest + 2 * self._start_up * is_fresh)
        may_be_loading = is_fresh and self._words and not (self.support.runs_once and self.answered)
        timeout *= 1 + size // _SMALL + (2 if may_be_loading and not impatient else 0)
        if not self.subject.isolated:
            return _solve_here(instance, self.subject.solver, timeout)
        left, before = max(self.deadline - time.monotonic(), 0), self.seconds
        try:
            answer = self._answer(instance, min(timeout, left))
        except NoAnswer as error:
            if is_fresh and error.verdict != "hang":
                self._start_up = self.seconds - before
            self.close()  # its state, or its place in the stream, is unknown
            if error.verdict == "hang" and left < timeout:
                raise OutOfTime from None
            error.message += _MAY_BE_SLOW * error.message.startswith("no answer within")
            error.log[:0] = error.message, f"after {len(self.earlier):,} instances in this process"
            raise
        if is_fresh:
            self._start_up = self.seconds - before
        elif size < _SMALL:
            self._slowest = max(self._slowest, self.seconds - before)
        self.answered += 1
        return answer

    def _answer(self, instance: Instance, timeout: float) -> Solution:
        dimacs = Dimacs(instance) if self._sends_dimacs else None
        question = dimacs.question if dimacs else _question(instance)
        runs_once = self.support.runs_once and self._words
        if not (self._program or runs_once):
            self._program = self._start()
        with self._program.logging() if self._program else nullcontext():
            started = time.monotonic()
            try:
                if runs_once:
                    reply = once.answer_once(runs_once, question, timeout, not dimacs)
                else:
                    self._sent.append(instance)
                    reply = self._next_line(question, timeout)
            finally:
                self.seconds += time.monotonic() - started
            self.reply = reply
            try:
                if dimacs:
                    return dimacs.solution(reply.decode(errors="replace"))
                return _parsed(instance, reply)
            except NoAnswer as error:
                error.log += ["its answer:", reply[:_LOGGED].decode(errors="replace")]
                raise

    def _start(self) -> Program:
        return Program(self._words) if self._words else _python_solver(self.subject.solver)[0]

    def _next_line(self, question: str, timeout: float) -> bytes:
        assert self._program
        try:
            return self._program.ask(question, timeout)
        except NoAnswer as error:
            if self._words and self.answered == len(self._sent) - 1:  # it is the first process
                raise once.explained(
                    error, self._program, self._words, question, self.answered
                ) from None
            raise


def _for_dimacs(support: Support) -> Support:
    """The format caps every arc. It has no closed pair either, so sparse instances stay so."""
    digits = support.max_digits or _DIMACS_DIGITS
    return replace(
        support, max_digits=digits, lacks=(*support.lacks, "unbounded"), pairs=True, penalties=False
    )


def _question(instance: Instance) -> str:
    version = None if not is_linear(instance) else 2 if instance.sparse else 1
    question = format_instance(instance, one_line=True, format=version)
    return with_exponents(question) if instance.name == WITH_EXPONENTS else question


def _parsed(instance: Instance, reply: bytes) -> Solution:
    try:
        return parse_solution(instance, reply.decode("utf-8-sig"))
    except (InvalidInput, UnicodeError) as error:
        cause = f"{error}, in {quoted(reply[:200].decode(errors='replace').strip())}"
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        document = json.loads(reply)
        said = (
            f"it answers {quoted(document['status'])}" if cause.startswith("status is") else cause
        )
        cause = with_message(said, document["message"])
    raise NoAnswer("unreadable", cause)


def with_message(fault: str, message: object) -> str:
    """The fault, with the solver's own `message` if it gave one."""
    return f"{fault}; it says: {str(message)[:500]}" if message else fault


def _solve_here(instance: Instance, solver: str, timeout: float) -> Solution:
    try:
        answer = solve(instance, solver, time_limit=timeout)
    except Exception as error:
        raise NoAnswer("crash", f"{type(error).__name__}: {error}") from error
    if answer.status == "time_limit":
        raise NoAnswer("hang", f"no answer within {timeout:.3g} s")
    return answer


def _words(command: str, support: Support) -> list[str]:
    try:
        words = split_command(command)
    except ValueError as error:
        raise InvalidInput(f"--command: {error}") from None
    if not words:
        raise InvalidInput("--command is empty")
    if not (program := shutil.which(words[0])):  # Windows would not start npx.cmd as npx
        raise InvalidInput(f"cannot run {words[0]!r}: it is missing or not executable")
    if not support.runs_once and (once.INSTANCE in command or once.SOLUTION in command):
        raise InvalidInput(f"{once.INSTANCE} and {once.SOLUTION} in a command need --once")
    return [program, *words[1:]]


def _python_solver(name: str) -> tuple[Program, Support]:
    program = Program(python_words(serve.main, name))
    try:
        hello = json.loads(program.ask(None, SECONDS_TO_COMPILE))
    except NoAnswer as error:
        hello = {"error": f"cannot load the solver {quoted(name)}: {error.message}"}
    except BaseException:
        program.close()
        raise
    if "error" in hello:
        program.close()
        raise InvalidInput(hello["error"])
    return program, Support(**hello)
