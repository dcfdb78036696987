"""Fuzz a solver, the checker or a file reader for a time, on all cores.

Failures are shrunk and kept in a corpus, which the next run tries first.
"""

import argparse
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path

from treeflow.cli import exit_codes
from treeflow.cli.options import positive, seconds
from treeflow.errors import InvalidInput, printable
from treeflow_spec.commands.flags import add_subject_flags, subject_from
from treeflow_spec.running.process import exiting_on_signals
from treeflow_spec.running.quoting import join_command
from treeflow_spec.running.subject import Subject


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_subject_flags(parser)
    parser.add_argument(
        "--target",
        choices=("solver", "checker", "json", "table"),
        default="solver",
        help="what to fuzz (default: solver)",
    )
    parser.add_argument(
        "--seconds",
        "--time",
        type=seconds,
        help="the time budget (default: 60, or none with --instances)",
    )
    parser.add_argument("--instances", type=positive, metavar="N", help="stop after this many")
    parser.add_argument("--seed", type=int, help="default: a fresh one, which is printed")
    parser.add_argument("--workers", type=positive, metavar="N", help="default: one for each core")
    parser.add_argument(
        "--corpus", default="treeflow-corpus", metavar="DIR", help="default: treeflow-corpus"
    )
    parser.add_argument(
        "--dask",
        nargs="?",
        const="local",
        metavar="ADDRESS",
        help="run on this Dask scheduler, or on a new local cluster",
    )
    parser.add_argument(
        "--bounds-checks", action="store_true", help="compile the kernels with index checks"
    )
    parser.add_argument("--no-jit", action="store_true", help="run the kernels as plain Python")


@exiting_on_signals()
def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from treeflow_fuzz.campaign import Campaign, run_campaign, solution_beside, worker_deaths

    for flag, variable in (("bounds_checks", "NUMBA_BOUNDSCHECK"), ("no_jit", "NUMBA_DISABLE_JIT")):
        if getattr(arguments, flag):
            if arguments.dask not in (None, "local"):
                raise InvalidInput(f"on a cluster, set {variable}=1 where its workers start")
            os.environ[variable] = "1"
    subject = subject_from(arguments)
    seed = int.from_bytes(os.urandom(4)) if arguments.seed is None else arguments.seed
    budget = 60 if arguments.seconds is None and arguments.instances is None else arguments.seconds
    failures = (
        _replay_corpus(subject, Path(arguments.corpus)) if arguments.target == "solver" else {}
    )
    with (
        _executor(arguments) as (executor, workers),
        tqdm(
            total=arguments.instances or budget,
            unit="" if arguments.instances else "s",
            unit_scale=True,
            mininterval=0.1 if sys.stderr.isatty() else 10,
        ) as bar,
    ):

        def show(campaign: Campaign) -> None:
            done = (
                campaign.outcomes.total()
                if arguments.instances
                else min(bar.format_dict["elapsed"], bar.total)
            )
            bar.set_postfix(
                instances=f"{campaign.instances:,}", failures=len(campaign.failures), refresh=False
            )
            bar.update(done - bar.n)

        try:
            campaign = run_campaign(
                executor,
                subject,
                seconds=budget,
                instances=arguments.instances,
                seed=seed,
                target=arguments.target,
                corpus=arguments.corpus,
                workers=workers,
                progress=show,
            )
        except worker_deaths():
            print(
                f"treeflow: a worker died with seed {seed}, and not again on its own",
                file=sys.stderr,
            )
            return exit_codes.CHECK_FAILED
    failures |= campaign.failures
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in campaign.outcomes.most_common())
    print(f"seed {seed}: {campaign.instances:,} instances ({counts}); {len(failures)} failures")
    for path, message in failures.items():
        words = (
            ["solve", path]
            if arguments.target != "checker"
            else ["check", path, solution_beside(path)]
        )
        replay = join_command(["treeflow", *map(str, words)])
        if arguments.target == "solver":
            replay = subject.replay_command(path)
        print(f"\n{printable(message)}\n  {printable(replay)}")
    return exit_codes.CHECK_FAILED if failures or not campaign.instances else exit_codes.SUCCESS


def _replay_corpus(subject: Subject, corpus: Path) -> dict[Path, str]:
    from contextlib import closing

    from treeflow.files import read
    from treeflow_spec.gate.examiner import Examiner

    failures = {}
    with closing(Examiner(subject)) as examiner:
        for path in sorted(corpus.glob("*.json")):
            instance = examiner.admit(read(path))
            if not isinstance(instance, str) and (failure := examiner.examine(instance).failure):
                failures[path] = f"{failure.verdict}, {failure.clause}: {failure.message}"
    return failures


@contextmanager
def _executor(arguments: argparse.Namespace) -> Iterator[tuple[Executor, int]]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children, get_context

    workers = arguments.workers or os.cpu_count() or 1
    if not arguments.dask:
        with ProcessPoolExecutor(
            workers, get_context("spawn"), initializer=_end_on_interrupt
        ) as pool:
            try:
                yield pool, workers
            except BaseException:  # or the pool would wait for its shards
                for worker in active_children():
                    worker.terminate()
                raise
        return
    try:
        from distributed import Client
    except ImportError:
        raise InvalidInput("--dask needs Dask: install treeflow with its extra 'cluster'") from None
    local = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(**local) if arguments.dask == "local" else Client(arguments.dask) as client:
        yield client.get_executor(pure=False), arguments.workers or sum(client.nthreads().values())


def _end_on_interrupt() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # quietly, with no traceback from each worker
