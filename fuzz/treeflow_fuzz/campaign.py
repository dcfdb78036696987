"""Long campaigns. A shard is a pure function of its seed, so any executor can run it."""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import closing
from dataclasses import dataclass, field, replace
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from treeflow.formats.atomic import write_atomically
from treeflow.formats.json_instance import format_instance
from treeflow.formats.json_solution import format_solution
from treeflow_fuzz.readers import reader_fault
from treeflow_spec.gate.advice import advice
from treeflow_spec.gate.examiner import Examiner
from treeflow_spec.gate.narrowing import smallest
from treeflow_spec.instances.selection import endless_search
from treeflow_spec.running.subject import Subject

__all__ = ["Campaign", "run_campaign"]
_SHARD_SIZE = 250
_MOST_FINDINGS = 10
_PENALISED = 5  # one in so many of the forger's instances


class FailingFile(NamedTuple):
    message: str
    extension: str
    content: bytes
    solution: bytes = b""  # that the checker misjudges


@dataclass(frozen=True)
class Shard:
    seed: str
    count: int
    target: str  # "solver", "checker", "json" or "table"
    subject: Subject
    with_heavy: bool
    seconds: float | None = None


@dataclass
class Campaign:
    outcomes: Counter[str] = field(default_factory=Counter)
    failures: dict[Path, str] = field(default_factory=dict)  # each saved file, and what went wrong

    @property
    def instances(self) -> int:
        return self.outcomes.total() - self.outcomes["skipped"]


def run_shard(shard: Shard) -> tuple[Counter[str], list[FailingFile]]:
    """Count the outcomes, up to the first failure."""
    outcomes, started = Counter[str](), time.monotonic()
    make = {"solver": _solver_trials, "checker": _forging_trials}.get(shard.target, _reader_trials)
    with closing(make(shard)) as trials:
        for outcome in islice(trials, shard.count):
            if isinstance(outcome, FailingFile):
                return outcomes + Counter(["failed"]), [outcome]
            outcomes[outcome] += 1
            if shard.seconds is not None and time.monotonic() - started > shard.seconds:
                break
    return outcomes, []


def _reader_trials(shard: Shard) -> Generator[str | FailingFile, None, None]:
    for index in range(shard.count):
        fault = reader_fault(shard.target, f"{shard.seed}/{index}")
        yield FailingFile(*fault) if fault else "read or refused"


def _forging_trials(shard: Shard) -> Generator[str | FailingFile, None, None]:
    from treeflow_fuzz.forging.forger import claims, misjudged  # SciPy is slow to load

    for index in range(shard.count):
        table, honest, forgeries = claims(f"{shard.seed}/{index}", index % _PENALISED == 1)
        if found := misjudged(table, honest, forgeries):
            texts = format_instance(table.instance), format_solution(table.instance, found[0])
            yield FailingFile(found[1], ".json", *(f"{text}\n".encode() for text in texts))
        else:
            yield honest.status


def solution_beside(path: Path) -> Path:
    return path.with_stem(f"{path.stem}-solution")


def _solver_trials(shard: Shard) -> Generator[str | FailingFile, None, None]:
    with closing(Examiner(shard.subject)) as examiner:
        for found in endless_search(shard.seed, examiner.support, shard.with_heavy):
            instance = examiner.admit(found)
            if isinstance(instance, str):
                yield "skipped"
            elif failure := (judgement := examiner.examine(instance)).failure:
                instance, failure = smallest(examiner, instance, failure)
                message = f"{failure.verdict}, {failure.clause}: {failure.message}"
                if flags := advice(examiner, instance, failure):
                    message += f" (if it is not meant to do better, add {flags})"
                yield FailingFile(message, ".json", format_instance(instance).encode() + b"\n")
            else:
                assert judgement.truth
                yield judgement.truth.status


def worker_deaths() -> tuple[type[Exception], ...]:
    """What executors raise when a worker dies. Dask has its own, and is loaded only if in use."""
    dask = sys.modules.get("distributed")
    return (BrokenExecutor, dask.KilledWorker) if dask else (BrokenExecutor,)


def run_campaign(
    executor: Executor,
    solver: str | Subject = "fast",
    *,
    seconds: float | None = 60,
    instances: int | None = None,
    seed: int = 0,
    target: str = "solver",
    corpus: str | os.PathLike[str] = "treeflow-corpus",
    workers: int | None = None,
    progress: Callable[[Campaign], None] | None = None,
) -> Campaign:
    """Send shards to `executor` until `seconds` or `instances` are reached, or ten failures.

    Failures are shrunk and saved in the folder `corpus`. `workers` is how many shards the executor
    can run at once.
    """
    subject = Subject(solver) if isinstance(solver, str) else solver
    subject = replace(subject, isolated=subject.solver != "fast")
    with_heavy = subject.solver == "fast" and os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"
    campaign, started, sent = Campaign(), time.monotonic(), 0
    running: dict[Future[tuple[Counter[str], list[FailingFile]]], Shard] = {}

    def record(outcomes: Counter[str], findings: list[FailingFile]) -> None:
        campaign.outcomes += outcomes
        for message, extension, content, solution in findings:
            folder = Path(corpus, {"solver": "", "checker": "misjudged"}.get(target, "unreadable"))
            folder.mkdir(parents=True, exist_ok=True)
            write_atomically(
                path := folder / (sha256(content).hexdigest()[:12] + extension), content
            )
            if solution:
                write_atomically(solution_beside(path), solution)
            campaign.failures[path] = message
        if progress:
            progress(campaign)

    try:
        while True:
            left = None if seconds is None else seconds - (time.monotonic() - started)
            count = _SHARD_SIZE if instances is None else min(_SHARD_SIZE, instances - sent)
            wanted = count > 0 and (left is None or left > 0 or not sent)
            if (
                wanted
                and campaign.outcomes["failed"] < _MOST_FINDINGS
                and len(running) < (workers or os.cpu_count() or 1)
            ):
                shard = Shard(
                    f"{seed}/{sent // _SHARD_SIZE}", count, target, subject, with_heavy, left
                )
                running[executor.submit(run_shard, shard)] = shard
                sent += count
            elif running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    record(*future.result())
                    del running[future]
            else:
                return campaign
    except worker_deaths():  # a kernel took its worker down: find the instance, in a child process
        for shard in running.values():
            record(*run_shard(replace(shard, subject=replace(subject, isolated=True))))
        if not campaign.failures:
            raise
        return campaign
