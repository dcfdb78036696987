"""Check a solver against the specification: the gate.

A failure is shrunk, saved as an instance file, and printed with a command that replays it.
"""

import argparse
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from treeflow.cli import exit_codes
from treeflow.cli.options import check_outputs, positive, print_json
from treeflow.errors import InvalidInput, located
from treeflow.files import read
from treeflow.formats.atomic import write_atomically
from treeflow.formats.decoding import decode, read_bytes
from treeflow_spec.commands.flags import add_subject_flags, subject_from
from treeflow_spec.gate.report import Report
from treeflow_spec.gate.run import mode_of, replay, run_gate
from treeflow_spec.gate.supply import supplied_checks
from treeflow_spec.instances.selection import Check
from treeflow_spec.support import Support


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_subject_flags(parser)
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="of the generated trees (default: 0)"
    )
    parser.add_argument("--quick", action="store_true", help="run a tenth of the checks")
    parser.add_argument("--thorough", action="store_true", help="add large and long checks")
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
        "--replay", nargs="+", metavar="FILE", help="give a verdict on each of these instances"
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
    report = _report(arguments)
    if not any(_is_standard_output(path) for path, _ in outputs):
        print(report, flush=True)
    for path, form in outputs:
        _write(path, form(report))
    return exit_codes.SUCCESS if report else exit_codes.CHECK_FAILED


def _report(arguments: argparse.Namespace) -> Report:
    from tqdm import tqdm

    if arguments.claims:
        from treeflow_spec.claims import check_claims

        return check_claims(arguments.seed)
    subject, mode = subject_from(arguments), mode_of(arguments.quick, arguments.thorough)
    known = _known_failures(arguments.known_failures) if arguments.known_failures else []
    if arguments.replay:
        return replay(subject, [Check(path, read(path)) for path in arguments.replay], known)
    if (save_to := Path(arguments.save_to)).exists() and not save_to.is_dir():
        raise InvalidInput(f"--save-to: {save_to} is not a folder")
    saved = sorted(Path(arguments.corpus).iterdir()) if arguments.corpus else []
    corpus = [Check(f"corpus/{path.stem}", read(path)) for path in saved if path.suffix == ".json"]

    def checks(support: Support) -> Iterator[Check]:
        yield from corpus
        yield from supplied_checks(arguments.seed, mode, support)

    with tqdm(unit=" checks", disable=None, leave=False, delay=1) as bar:
        most = arguments.max_failures
        return run_gate(subject, arguments.seed, checks, known, most, save_to, bar.update)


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
