"""Puts instances to the solver under test, judges its answers, and shrinks its failures."""

import json
import os
import shlex
import sys
import time

from treeflow import Instance, InvalidInput, Solution, solve
from treeflow.errors import quoted
from treeflow.formats.json_instance import format_instance
from treeflow.formats.json_solution import parse_solution
from treeflow_spec.instances.shrinking import shrink
from treeflow_spec.judging.judge import Failure, Judgement, certificate, judge
from treeflow_spec.running import serve
from treeflow_spec.running.program import NoAnswer, Program
from treeflow_spec.running.subject import Subject
from treeflow_spec.support import Support

_SECONDS_TO_LOAD = 300  # a Python solver, which may compile
_SECONDS_TO_SHRINK = 30


class Examiner:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.answered = 0  # instances that got a readable answer
        self._program: Program | None = None
        self._declared: Support | None = None
        self._sent: list[Instance] = []  # to the running process
        self._start_up = self._slowest = 0.0  # seconds for a first answer, and for any small other
        self._trust_kernels = subject.solver != "fast"

    def prepare(self) -> None:
        """Compile the kernels before any clock starts, since the subject may use them too.

        Where they are on trial, only the subject's own process may run them.
        """
        if self.subject.command is not None:
            self.start()  # to refuse a wrong command at once
        if self._trust_kernels:
            serve.load("fast")
        self.start()

    def start(self) -> Support:
        """Start the solver unless it is running, and return what it declares."""
        subject = self.subject
        if self._declared is None and not subject.isolated:
            self._declared = serve.load(subject.solver)[1]
        elif self._program is None and subject.isolated:
            self._sent = []
            if subject.command is not None:
                self._program, self._declared = Program(_words(subject.command)), Support()
            else:
                self._program, self._declared = _python_solver(subject.solver)
        assert self._declared is not None
        return self._declared

    def close(self) -> None:
        if self._program:
            self._program.close()
        self._program = None

    def supports(self, instance: Instance) -> bool:
        declared = self._declared or self.start()
        return self.subject.support.covers(instance) and declared.covers(instance)

    def examine(self, instance: Instance, impatient: bool = False) -> Judgement:
        try:
            answer = self.ask(instance, impatient)
        except NoAnswer as error:
            self.close()  # its state, or its place in the stream, is unknown
            failure = Failure(error.verdict, "PROTOCOL", error.message)
            return Judgement(certificate(instance, self._trust_kernels), (), failure, None)
        return judge(instance, answer, self._trust_kernels)

    def ask(self, instance: Instance, impatient: bool = False) -> Solution:
        """An `impatient` call waits only some times longer than the solver has ever needed."""
        self.start()
        timeout, is_fresh = self.subject.timeout, not self._sent
        if impatient:
            timeout = min(timeout, 1 + 5 * self._slowest + 2 * self._start_up * is_fresh)
        elif is_fresh and self.subject.command:
            timeout *= 3  # it may still be loading
        timeout *= 1 + instance.cost.size // 100
        if self._program is None:
            return _solve_here(instance, self.subject.solver, timeout)
        self._sent.append(instance)
        started = time.monotonic()
        line = self._program.ask(format_instance(instance, one_line=True), timeout)
        if is_fresh:
            self._start_up = time.monotonic() - started
        elif instance.cost.size < 100:
            self._slowest = max(self._slowest, time.monotonic() - started)
        try:
            answer = parse_solution(instance, line.decode("utf-8-sig"))
        except (InvalidInput, UnicodeError) as error:
            start = line[:200].decode(errors="replace").strip()
            cause = start if '"invalid"' in start else f"{error}, in the line {quoted(start)}"
            raise NoAnswer("unreadable", cause) from None
        self.answered += 1
        return answer

    def smallest(self, instance: Instance, failure: Failure) -> tuple[Instance, Failure]:
        """A small instance with the same verdict on the same clause, and its failure."""
        if failure.verdict == "hang" and not self.answered:  # there is no telling slow from stuck
            return instance, failure
        found = {instance: (failure, self._sent[:-1])}

        def fails_alike(smaller: Instance) -> bool:
            if self.supports(smaller) and (other := self._failure_like(failure, smaller)):
                found[smaller] = other, self._sent[:-1]
            return smaller in found

        smallest = shrink(instance, fails_alike, _SECONDS_TO_SHRINK)
        if failure.verdict == "hang":
            return smallest, failure
        failure, sent = found[smallest]
        self.close()
        if self.examine(smallest).failure:
            return smallest, failure
        earlier = self._forerunner(smallest, failure, sent)
        note = (
            "only after an earlier instance, so the solver keeps state"
            if earlier
            else "not in a fresh process, so it depends on chance or on earlier instances"
        )
        return smallest, failure._replace(message=f"{failure.message} ({note})", after=earlier)

    def _failure_like(self, failure: Failure, instance: Instance) -> Failure | None:
        other = self.examine(instance, impatient=True).failure
        return other if other and other.is_like(failure.verdict, failure.clause) else None

    def _forerunner(
        self, instance: Instance, failure: Failure, sent: list[Instance]
    ) -> Instance | None:
        """One of `sent` after which a fresh process fails alike. The latest go first."""
        deadline = time.monotonic() + _SECONDS_TO_SHRINK

        def fails_after(earlier: list[Instance]) -> bool:
            self.close()
            try:
                for each in earlier:
                    if time.monotonic() > deadline:
                        return False
                    self.ask(each, impatient=True)
            except NoAnswer:
                return False
            return self._failure_like(failure, instance) is not None

        size = 1
        while sent and not fails_after(sent[-size:]):
            sent, size = sent[:-size], 2 * size
        suspects = sent[-size:]
        while half := len(suspects) // 2:
            suspects = suspects[half:] if fails_after(suspects[half:]) else suspects[:half]
        earlier = suspects[0] if suspects and fails_after(suspects) else None
        self.close()
        return earlier


def _solve_here(instance: Instance, solver: str, timeout: float) -> Solution:
    try:
        answer = solve(instance, solver, time_limit=timeout)
    except Exception as error:
        raise NoAnswer("crash", f"{type(error).__name__}: {error}") from error
    if answer.status == "time_limit":
        raise NoAnswer("hang", f"no answer within {timeout:.3g} s")
    return answer


def _words(command: str) -> list[str]:
    try:
        words = shlex.split(command, posix=os.name != "nt")
    except ValueError as error:
        raise InvalidInput(f"--command: {error}") from None
    if not words:
        raise InvalidInput("--command is empty")
    return words


def _python_solver(name: str) -> tuple[Program, Support]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    start = "from treeflow_spec.running.serve import main; import sys; main(sys.argv[1])"
    program = Program([sys.executable, "-c", start, name], environment)
    try:
        hello = json.loads(program.ask(None, _SECONDS_TO_LOAD))
    except NoAnswer as error:
        hello = {"error": f"cannot load the solver {quoted(name)}: {error.message}"}
    except BaseException:
        program.close()
        raise
    if "error" in hello:
        program.close()
        raise InvalidInput(hello["error"])
    return program, Support(**hello)
