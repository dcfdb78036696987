"""Check a solver against the specification: the gate.

A failure is shrunk, saved as an instance file, and printed with a command that replays it.
"""

import argparse
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from treeflow.cli import exit_codes
from treeflow.cli.options import check_outputs, positive, print_json, seconds
from treeflow.errors import InvalidInput, located
from treeflow.files import read
from treeflow.formats.atomic import write_atomically
from treeflow.formats.decoding import decode, read_bytes
from treeflow_spec.commands.flags import add_subject_flags, subject_from
from treeflow_spec.gate.report import Report
from treeflow_spec.gate.run import Interrupted, mode_of, replay, run_gate
from treeflow_spec.gate.supply import supplied_checks
from treeflow_spec.instances.selection import Check
from treeflow_spec.support import Support

_SECONDS_BETWEEN_LINES = 30  # of progress; some CI services end a job that stays silent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_subject_flags(parser)
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="of the generated trees (default: 0)"
    )
    parser.add_argument("--quick", action="store_true", help="run a tenth of the checks")
    parser.add_argument("--thorough", action="store_true", help="add large and long checks")
    parser.add_argument(
        "--seconds",
        type=seconds,
        metavar="N",
        help="end in about this time, with the most telling checks first",
    )
    parser.add_argument(
        "--known-failures",
        metavar="FILE",
        help="checks or clauses whose failure to tolerate; an entry that does not fail is stale",
    )
    parser.add_argument("--corpus", metavar="DIR", help="also run the instances in this folder")
    parser.add_argument(
        "--max-failures",
        type=positive,
        default=3,
        metavar="N",
        help="stop after this many (default: 3)",
    )
    parser.add_argument(
        "--save-to",
        default="treeflow-failures",
        metavar="DIR",
        help="for failures (default: treeflow-failures)",
    )
    instead = parser.add_argument_group("in place of the gate").add_mutually_exclusive_group()
    instead.add_argument(
        "--replay",
        nargs="+",
        metavar="FILE",
        help="give a verdict on each of these instances, or those in a folder",
    )
    instead.add_argument(
        "--claims", action="store_true", help="check the paper's claims on the reference code"
    )
    instead.add_argument(
        "--clock",
        type=float,
        nargs="?",
        const=1.5,
        metavar="EXPONENT",
        help="time the solver on growing trees; fail above this fitted exponent (default: 1.5)",
    )
    output = parser.add_argument_group("reports", "The file - is standard output.")
    output.add_argument(
        "--json", nargs="?", const="-", metavar="FILE", help="with no file, in place of the table"
    )
    output.add_argument("--junit", metavar="FILE")
    output.add_argument("--markdown", metavar="FILE", help="$GITHUB_STEP_SUMMARY is appended to")


def run(arguments: argparse.Namespace) -> int:
    forms = Report.as_junit, Report.as_markdown, Report.as_json
    paths = arguments.junit, arguments.markdown, arguments.json
    outputs = [(path, form) for path, form in zip(paths, forms, strict=True) if path is not None]
    inputs = [*(arguments.replay or ()), *filter(None, [arguments.known_failures])]
    check_outputs((path for path, _ in outputs if path != "-"), inputs)
    if arguments.clock is not None:
        from treeflow_spec.gate.clock_scaling import time_solver

        if outputs:
            raise InvalidInput("--clock prints its own table, and writes no report")
        passed = time_solver(subject_from(arguments), arguments.clock)
        return exit_codes.SUCCESS if passed else exit_codes.CHECK_FAILED
    try:
        report = _report(arguments)
        code = exit_codes.SUCCESS if report else exit_codes.CHECK_FAILED
    except Interrupted as stop:
        report, code = stop.report, stop.exit_code
    if not any(_is_standard_output(path) for path, _ in outputs):
        print(report, flush=True)
    for path, form in outputs:
        _write(path, form(report))
    return code


def _report(arguments: argparse.Namespace) -> Report:
    if arguments.claims:
        from treeflow_spec.claims import check_claims

        return check_claims(arguments.seed)
    subject, mode = subject_from(arguments), mode_of(arguments.quick, arguments.thorough)
    known = _known_failures(arguments.known_failures) if arguments.known_failures else []
    if arguments.replay:
        paths = [
            x
            for path in arguments.replay
            for x in (_saved(path) if os.path.isdir(path) else [path])
        ]
        return replay(subject, [Check(path, read(path)) for path in paths], known)
    if (save_to := Path(arguments.save_to)).exists() and not save_to.is_dir():
        raise InvalidInput(f"--save-to: {save_to} is not a folder")
    saved = _saved(arguments.corpus) if arguments.corpus else []
    corpus = [Check(f"corpus/{Path(path).stem}", read(path)) for path in saved]

    def checks(support: Support) -> Iterator[Check]:
        yield from corpus
        yield from supplied_checks(arguments.seed, mode, arguments.seconds is not None, support)

    with _progress() as step:
        limits = arguments.max_failures, save_to, arguments.seconds
        return run_gate(subject, arguments.seed, checks, known, *limits, step)


def _saved(folder: str) -> list[str]:
    """Its instances in the order of sending, with those that a failure needs before it."""
    found = []
    for path in sorted(Path(folder).iterdir()):
        if path.is_dir() and path.name.endswith("-before"):
            found += _saved(os.fspath(path))
        elif path.suffix == ".json":
            found.append(os.fspath(path))
    return found


@contextmanager
def _progress() -> Iterator[Callable[[], object]]:
    """A bar on a terminal, and a line now and then in a log."""
    from tqdm import tqdm

    started = said = time.monotonic()
    counter = count(1)

    def line() -> None:
        nonlocal said
        done, now = next(counter), time.monotonic()
        if now > said + _SECONDS_BETWEEN_LINES:
            print(f"treeflow: {done:,} checks in {now - started:.0f} s", file=sys.stderr)
            said = now

    with tqdm(unit=" checks", disable=None, leave=False, delay=1) as bar:
        yield line if bar.disable else bar.update


def _is_standard_output(path: str) -> bool:
    with suppress(OSError):
        return path == "-" or os.path.samestat(os.stat(path), os.fstat(1))
    return False


def _write(path: str, text: str) -> None:
    """A pipe cannot be replaced, and a step summary holds what the step has written so far."""
    summary = os.environ.get("GITHUB_STEP_SUMMARY")
    is_summary = summary and os.path.realpath(path) == os.path.realpath(summary)
    if _is_standard_output(path):
        print_json(text)
    elif is_summary or (os.path.exists(path) and not os.path.isfile(path)):
        with open(path, "a", encoding="utf-8") as file:
            file.write("\n" * bool(is_summary and file.seekable() and file.tell()) + text + "\n")
    else:
        write_atomically(path, text + "\n")


def _known_failures(path: str) -> list[str]:
    with located(path):
        lines = decode(read_bytes(path)).splitlines()
    return [entry for line in lines if (entry := re.sub("#.*", "", line).strip())]
