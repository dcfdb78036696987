"""The gate: frozen cases, sweeps, generated trees and metamorphic relations."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from fnmatch import fnmatchcase
from hashlib import sha256
from pathlib import Path
from random import Random

import treeflow
from treeflow import Instance, InvalidInput
from treeflow.formats.json_instance import format_instance
from treeflow.solving import Solver
from treeflow_spec.gate.examiner import Examiner
from treeflow_spec.gate.report import Counterexample, Report
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.reach import reached
from treeflow_spec.instances.relations import RELATIONS, breach
from treeflow_spec.instances.selection import Check, Mode, standard_checks
from treeflow_spec.judging.judge import Failure, Judgement
from treeflow_spec.running.subject import DEFAULT_TIMEOUT, Subject
from treeflow_spec.support import Support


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
) -> Report:
    """Run the gate on a solver (a name, "module:function" or an importable function) or a command.

    The report is true if the solver passes, and its text says why not.
    """
    if not isinstance(solver, str):
        if "<" in solver.__qualname__ or solver.__module__ == "__main__":
            raise InvalidInput("a solver runs in its own process, so it must be importable by name")
        solver = f"{solver.__module__}:{solver.__qualname__}"
    subject = Subject("" if command else solver, command, support or Support(), timeout)
    return run_gate(
        subject,
        seed,
        standard_checks(seed, mode_of(quick, thorough)),
        known_failures,
        max_failures,
        Path(save_to),
    )


def mode_of(quick: bool, thorough: bool) -> Mode:
    if quick and thorough:
        raise InvalidInput("a run is quick or thorough, not both")
    return "quick" if quick else "thorough" if thorough else "default"


def run_gate(
    subject: Subject,
    seed: int,
    checks: Iterable[Check],
    known_failures: Iterable[str],
    max_failures: int,
    save_to: Path | None,
    progress: Callable[[], object] = lambda: None,
) -> Report:
    """With no folder to `save_to`, failures are reported as they are."""
    with closing(Examiner(subject)) as examiner:
        examiner.prepare()
        started = time.monotonic()
        run = _Run(examiner, Report(subject.name, seed), dict.fromkeys(known_failures, 0), save_to)
        for check in checks:
            run.check(check)
            progress()
            if run.failed >= max_failures or run.has_hung:
                run.report.stopped_early = True
                break
        else:
            run.report.stale = [entry for entry, hits in run.known.items() if not hits]
    run.report.seconds = time.monotonic() - started
    return run.report


class _Run:
    def __init__(
        self, examiner: Examiner, report: Report, known: dict[str, int], save_to: Path | None
    ) -> None:
        self.examiner, self.report, self.known, self.save_to = examiner, report, known, save_to
        self.failed, self.has_hung = 0, False

    def check(self, check: Check) -> None:
        name, instance = check.name, check.instance
        judgement = self.examine(instance, ["PROTOCOL", "STATUS", "OPTIMUM"])
        if judgement and check.known and instance.exact:
            truth = judgement.truth
            proved = truth.status, truth.objective if truth.status == "optimal" else None
            assert proved == check.known, f"{name}: a checked proof contradicts {check.known}"
        if judgement and judgement.failure:
            self.fail(name, instance, judgement.failure, judgement.failure)
        elif check.with_relations:
            draft, rng = Draft.of(instance), Random(f"{self.report.seed}/{name}")
            for clause in RELATIONS:
                self.relate(f"{name}/{clause.lower()}", clause, draft, rng, judgement)

    def relate(
        self, name: str, clause: str, draft: Draft, rng: Random, before: Judgement | None
    ) -> None:
        variant = RELATIONS[clause](draft, rng)
        instance = variant.draft.instance()
        if before is None or not instance.exact:
            self.report.clauses[clause]["skipped"] += 1
        elif after := self.examine(instance, [clause]):
            assert before.answer is not None
            contradiction = after.answer and breach(variant, before.answer, after.answer)
            if contradiction:
                failure = Failure("wrong", clause, contradiction)
                self.fail(name, instance, failure, after.failure or failure)
            elif after.failure:
                self.fail(name, instance, after.failure, after.failure)
            else:
                self.report.clauses[clause]["passed"] += 1

    def examine(self, instance: Instance, clauses: list[str]) -> Judgement | None:
        """None, with these clauses skipped, if the solver does not support the instance."""
        if not self.examiner.supports(instance):
            self.report.skipped += 1
            for clause in clauses:
                self.report.clauses[clause]["skipped"] += 1
            return None
        judgement = self.examiner.examine(instance)
        self.report.instances += 1
        self.report.reached.update(set(reached(instance, judgement.truth)))
        for clause in judgement.passed:
            self.report.clauses[clause]["passed"] += 1
        return judgement

    def fail(self, name: str, instance: Instance, failure: Failure, on_its_own: Failure) -> None:
        """`on_its_own` is how the instance fails without the one that it was derived from."""
        entries = [
            entry for entry in self.known if entry == failure.clause or fnmatchcase(name, entry)
        ]
        self.report.clauses[failure.clause]["known" if entries else "failed"] += 1
        for entry in entries:
            self.known[entry] += 1
        if entries:
            return
        self.failed += 1
        self.has_hung = failure.verdict == "hang"
        if any(failure.is_like(found.verdict, found.clause) for found in self.report.failures):
            return
        path = replay = ""
        if self.save_to:
            instance, on_its_own = self.examiner.smallest(instance, on_its_own)
            paths = _save(instance, on_its_own.after, self.save_to, failure.clause)
            path, replay = paths[-1], self.examiner.subject.replay_command(*paths)
        message = on_its_own.message
        if failure.clause in RELATIONS:
            message += f" (first seen when {failure.message})"
        self.report.failures.append(
            Counterexample(name, failure.verdict, failure.clause, message, instance, path, replay)
        )


def _save(instance: Instance, earlier: Instance | None, folder: Path, clause: str) -> list[str]:
    """The files' paths, in the order to replay them, which is also the order of their names."""
    folder.mkdir(parents=True, exist_ok=True)
    stem = f"{clause.lower()}-{sha256(format_instance(instance).encode()).hexdigest()[:8]}"
    files = {f"{stem}-before.json": earlier} if earlier else {}
    files[f"{stem}.json"] = instance
    for name, each in files.items():
        treeflow.write(each, folder / name)
    return [os.fspath(folder / name) for name in files]
