"""Check a solver against the specification: the gate.

A failure is shrunk, saved as an instance file, and printed with a command that replays it.
"""

import argparse
import os
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from treeflow.atomic import write_atomically
from treeflow.cli import exit_codes
from treeflow.cli.options import check_outputs, positive
from treeflow.decoding import decode, read_bytes
from treeflow.errors import InvalidInput, located
from treeflow.files import read
from treeflow_spec.gate.report import Report
from treeflow_spec.gate.run import mode_of, run_gate
from treeflow_spec.instances.selection import Check, standard_checks
from treeflow_spec.running.subject import add_subject_flags, subject_from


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
        "--replay", nargs="+", metavar="FILE", help="run only these instances, in one process"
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
    output = parser.add_argument_group("reports")
    output.add_argument(
        "--json", nargs="?", const="-", metavar="FILE", help="with no file, in place of the table"
    )
    output.add_argument("--junit", metavar="FILE")
    output.add_argument("--markdown", metavar="FILE", help="such as $GITHUB_STEP_SUMMARY")


def run(arguments: argparse.Namespace) -> int:
    files = {
        arguments.junit: Report.as_junit,
        arguments.markdown: Report.as_markdown,
        arguments.json: Report.as_json,
    }
    files = {path: form for path, form in files.items() if path not in (None, "-")}
    inputs = [*(arguments.replay or ()), *filter(None, [arguments.known_failures])]
    check_outputs(files, inputs)
    if arguments.clock is not None:
        from treeflow_spec.gate.clock_scaling import time_solver

        if files or arguments.json:
            raise InvalidInput("--clock prints its own table, and writes no report")
        return (
            exit_codes.SUCCESS
            if time_solver(subject_from(arguments), arguments.clock)
            else exit_codes.CHECK_FAILED
        )
    report = _report(arguments)
    for path, form in files.items():
        write_atomically(path, form(report) + "\n")
    print(report.as_json() if arguments.json == "-" else report)
    return exit_codes.SUCCESS if report else exit_codes.CHECK_FAILED


def _report(arguments: argparse.Namespace) -> Report:
    from tqdm import tqdm

    if arguments.claims:
        from treeflow_spec.claims import check_claims

        return check_claims(arguments.seed)
    if os.path.exists(arguments.save_to) and not os.path.isdir(arguments.save_to):
        raise InvalidInput(f"--save-to: {arguments.save_to} is not a folder")
    checks: Iterator[Check]
    if arguments.replay:
        checks = iter([Check(path, read(path)) for path in arguments.replay])
    else:
        saved = sorted(Path(arguments.corpus).iterdir()) if arguments.corpus else []
        corpus = [
            Check(f"corpus/{path.stem}", read(path)) for path in saved if path.suffix == ".json"
        ]
        checks = chain(
            corpus, standard_checks(arguments.seed, mode_of(arguments.quick, arguments.thorough))
        )
    known = _known_failures(arguments.known_failures) if arguments.known_failures else []
    save_to = None if arguments.replay else Path(arguments.save_to)
    with tqdm(unit=" checks", disable=None, leave=False, delay=1) as bar:
        return run_gate(
            subject_from(arguments),
            arguments.seed,
            checks,
            known,
            arguments.max_failures,
            save_to,
            bar.update,
        )


def _known_failures(path: str) -> list[str]:
    with located(path):
        lines = decode(read_bytes(path)).splitlines()
    return [entry for line in lines if (entry := re.sub("#.*", "", line).strip())]
