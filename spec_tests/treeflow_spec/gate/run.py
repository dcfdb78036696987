"""One run of the gate: each check in turn, with the tally and the failures in a report."""

import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from random import Random

from treeflow import Instance, InvalidInput
from treeflow.base.clock import OutOfTime
from treeflow.solving import Solver
from treeflow_spec.gate.advice import advice
from treeflow_spec.gate.examiner import Examiner
from treeflow_spec.gate.narrowing import smallest
from treeflow_spec.gate.report import Counterexample, Report
from treeflow_spec.gate.saving import save
from treeflow_spec.gate.supply import supplied_checks
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.relations import RELATIONS, breach
from treeflow_spec.instances.selection import Check, Mode
from treeflow_spec.judging.judge import Failure, Judgement
from treeflow_spec.running.process import exiting_on_signals
from treeflow_spec.running.subject import DEFAULT_TIMEOUT, Subject
from treeflow_spec.support import Support

_ALWAYS_CHECKED = ("PROTOCOL", "STATUS", "OPTIMUM")  # so a skipped instance counts against these
_LEAST_SECONDS_TO_SHRINK = 5  # even when the run's time is up


class Interrupted(SystemExit):
    """A signal has ended the run."""

    def __init__(self, exit_code: int, report: Report) -> None:
        super().__init__(exit_code)
        self.exit_code, self.report = exit_code, report


def verify(
    solver: str | Solver = "fast",
    *,
    command: str | None = None,
    seed: int = 0,
    quick: bool = False,
    thorough: bool = False,
    support: Support | None = None,
    known_failures: Iterable[str] = (),
    timeout: float = DEFAULT_TIMEOUT,
    max_failures: int = 3,
    save_to: str | os.PathLike[str] = "treeflow-failures",
    seconds: float | None = None,
) -> Report:
    """Run the gate on a solver (a name, "module:function" or an importable function) or a command.

    The report is true if the solver passes, and its text says why not.
    """
    if not isinstance(solver, str):
        if "<" in solver.__qualname__ or solver.__module__ == "__main__":
            raise InvalidInput("a solver runs in its own process, so it must be importable by name")
        solver = f"{solver.__module__}:{solver.__qualname__}"
    subject = Subject("" if command else solver, command, support or Support(), timeout)
    checks = partial(supplied_checks, seed, mode_of(quick, thorough), seconds is not None)
    return run_gate(subject, seed, checks, known_failures, max_failures, Path(save_to), seconds)


def mode_of(quick: bool, thorough: bool) -> Mode:
    if quick and thorough:
        raise InvalidInput("a run is quick or thorough, not both")
    return "quick" if quick else "thorough" if thorough else "default"


def run_gate(
    subject: Subject,
    seed: int,
    checks: Callable[[Support], Iterable[Check]],
    known_failures: Iterable[str],
    max_failures: int,
    save_to: Path,
    seconds: float | None = None,
    progress: Callable[[], object] = lambda: None,
) -> Report:
    """`checks` is told what the solver supports. Failures are shrunk and saved."""
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    with exiting_on_signals(), closing(Examiner(subject)) as examiner:
        examiner.runner.deadline = deadline
        run = _Run(examiner, seed, checks(examiner.support), known_failures, save_to)
        try:
            for _ in run:
                progress()
                if run.failed >= max_failures or run.is_stuck:
                    run.report.stopped_early = True
                    break
                if time.monotonic() > deadline:
                    raise OutOfTime
        except OutOfTime:
            run.report.stopped_early, run.report.left_out = True, list(run.pending)
        except SystemExit as stop:
            run.report.stopped_early = run.report.interrupted = True
            raise Interrupted(stop.args[0], run.report) from None
    return run.report


def replay(subject: Subject, checks: list[Check], known_failures: Iterable[str] = ()) -> Report:
    """Every check gets a verdict, and a failure is reported as it is."""
    with exiting_on_signals(), closing(Examiner(subject)) as examiner:
        run = _Run(examiner, 0, checks, known_failures, None)
        run.report.files = list(run)
    return run.report


class _Run:
    """Iterating makes the checks, and gives each one's name and verdict."""

    def __init__(
        self,
        examiner: Examiner,
        seed: int,
        checks: Iterable[Check],
        known_failures: Iterable[str],
        save_to: Path | None,
    ) -> None:
        self.examiner, self.checks, self.save_to = examiner, checks, save_to
        self.report = Report(examiner.subject.name, seed, support=examiner.support)
        self.known = dict.fromkeys(known_failures, 0)
        self.failed, self.is_stuck = 0, False
        self.pending: Sequence[str] = ()

    def __iter__(self) -> Iterator[tuple[str, str]]:
        started = time.monotonic()
        for check in self.checks:
            self.pending = check.pending
            try:
                verdict = self._check(check)
            finally:
                self.report.seconds = time.monotonic() - started
                self.report.solver_seconds = self.examiner.runner.seconds
            yield check.name, verdict
        self.report.stale = [entry for entry, hits in self.known.items() if not hits]

    def _check(self, check: Check) -> str:
        if isinstance(instance := self.examiner.admit(check.instance), str):
            self._skip(instance, [*_ALWAYS_CHECKED, *(RELATIONS if check.with_relations else ())])
            return f"skipped by {instance}"
        judgement = self._examine(instance)
        self.report.reached.update(check.traits)
        if (truth := judgement.truth) and check.known and instance.exact:
            proved = truth.status, truth.objective if truth.status == "optimal" else None
            assert proved == check.known, f"{check.name}: a proof contradicts {check.known}"
        if failure := judgement.failure:
            known = self._fail(check.name, instance, failure, failure)
            return f"{failure.verdict}, {failure.clause}" + " (a known failure)" * known
        if check.with_relations and not instance.exact:  # its answer is right only to a tolerance
            self._count("skipped", RELATIONS)
        elif check.with_relations:
            draft, rng = Draft.of(instance), Random(f"{self.report.seed}/{check.name}")
            failed = self.failed
            for clause in RELATIONS:
                if self.failed == failed:  # one check counts once towards --max-failures
                    self._relate(f"{check.name}/{clause.lower()}", clause, draft, rng, judgement)
        return "passed"

    def _relate(self, name: str, clause: str, draft: Draft, rng: Random, before: Judgement) -> None:
        variant = RELATIONS[clause](draft, rng)
        if not (instance := variant.draft.instance()).exact:
            self._count("skipped", [clause])
            return
        if isinstance(flag := self.examiner.admit(instance), str):
            self._skip(flag, [clause])
            return
        after = self._examine(instance)
        # Two answers that are each right to a tolerance may differ in their last digits.
        may_differ = self.examiner.support.tolerance and not after.failure
        answers = before.answer and after.answer and (before.answer, after.answer)
        compares = "PROTOCOL" in after.passed and not may_differ
        if answers and compares and (contradiction := breach(variant, *answers)):
            failure = Failure("wrong", clause, contradiction)
            self._fail(name, instance, failure, after.failure or failure)
        elif after.failure:
            self._fail(name, instance, after.failure, after.failure)
        else:
            self._count("passed", [clause])

    def _count(self, outcome: str, clauses: Iterable[str]) -> None:
        for clause in clauses:
            self.report.clauses[clause][outcome] += 1

    def _skip(self, flag: str, clauses: list[str]) -> None:
        self.report.skipped += 1
        self.report.skipped_by[flag] += 1
        self._count("skipped", clauses)

    def _examine(self, instance: Instance) -> Judgement:
        judgement = self.examiner.examine(instance)
        self.report.instances += 1
        self._count("passed", judgement.passed)
        return judgement

    def _fail(self, name: str, instance: Instance, failure: Failure, on_its_own: Failure) -> bool:
        """Whether the failure is a known one.

        `on_its_own` is how the instance fails without the one that it was derived from.
        """
        entries = [
            entry for entry in self.known if entry == failure.clause or fnmatchcase(name, entry)
        ]
        self._count("known" if entries else "failed", [failure.clause])
        for entry in entries:
            self.known[entry] += 1
        if not entries:
            self.failed += 1
            self.is_stuck |= failure.verdict in ("hang", "run-once")
            is_new = not any(failure.is_like(x.verdict, x.clause) for x in self.report.failures)
            if is_new or not self.save_to:
                self._record(name, instance, failure, on_its_own)
        return bool(entries)

    def _record(self, name: str, instance: Instance, failure: Failure, on_its_own: Failure) -> None:
        first_seen = f" (first seen when {failure.message})" * (failure.clause in RELATIONS)
        found = Counterexample(name, *failure[:2], on_its_own.message + first_seen, instance)
        self.report.failures.append(found)  # in case a signal comes while it is narrowed down
        if not self.save_to:
            return
        examiner, runner = self.examiner, self.examiner.runner
        deadline, runner.deadline = runner.deadline, math.inf
        seconds = max(deadline - time.monotonic(), _LEAST_SECONDS_TO_SHRINK)
        instance, narrowed = smallest(examiner, instance, on_its_own, seconds)
        path, paths = save(instance, narrowed, self.save_to, examiner.support)
        self.report.failures[-1] = found._replace(
            message=narrowed.message + first_seen,
            instance=instance,
            path=path,
            replay="" if narrowed.after is None else examiner.subject.replay_command(*paths),
            flags=advice(examiner, instance, narrowed),
        )
        runner.deadline = deadline
