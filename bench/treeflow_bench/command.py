"""Time a solver against its peers, and write the results as JSON and as an HTML report."""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

from treeflow.cli import exit_codes
from treeflow.cli.options import check_outputs, seconds
from treeflow.errors import InvalidInput, printable
from treeflow.files import read
from treeflow.formats.atomic import write_atomically
from treeflow.report.summary import aligned
from treeflow.solving import find_solver
from treeflow_bench.page import duration, report_page
from treeflow_bench.peers import OUTSIDERS, PEERS
from treeflow_bench.ratios import (
    against,
    comparison,
    extras,
    groups,
    growth_table,
    has_ratios,
    load_results,
    overall,
    rivals,
    times,
)
from treeflow_bench.runner import UNSUITED, Job, run_jobs
from treeflow_bench.suites import SUITES, parse_workload
from treeflow_spec.commands.flags import add_support_flags, subject_from
from treeflow_spec.instances.workloads import Workload


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "workloads",
        nargs="*",
        metavar="WORKLOAD",
        help=f"a suite ({', '.join(SUITES)}), SHAPE:COSTS:NODES:PRODUCTS, or an instance file "
        "(default: quick)",
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--solver", default="fast", metavar="S", help="the solver to measure (default: fast)"
    )
    which.add_argument("--command", metavar="PROG", help="or a program, as for `treeflow verify`")
    parser.add_argument(
        "--peers",
        default=",".join(PEERS),
        metavar="A,B",
        help=f"or none (default: {','.join(PEERS)})",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument(
        "--time-limit",
        type=seconds,
        default=5,
        metavar="SECONDS",
        help="for one solve (default: 5)",
    )
    parser.add_argument(
        "--json", default="treeflow-bench.json", metavar="FILE", help="default: treeflow-bench.json"
    )
    parser.add_argument(
        "--html", default="treeflow-bench.html", metavar="FILE", help="default: treeflow-bench.html"
    )
    parser.add_argument(
        "--plot", metavar="FILE.svg", help="also write the plot against the fastest peer"
    )
    parser.add_argument("--compare", metavar="OLD.json", help="exit 1 on a regression beyond noise")
    add_support_flags(parser, "These are for a --command, and may stand in [tool.treeflow].")


def run(arguments: argparse.Namespace) -> int:
    peers = [
        name.strip() for name in arguments.peers.split(",") if name.strip() not in ("", "none")
    ]
    if program := subject_from(arguments) if arguments.command else None:
        arguments.solver = program.name
    solvers = list(dict.fromkeys([arguments.solver, *peers]))
    for name in set(solvers) - {*OUTSIDERS, arguments.command}:
        find_solver(name)
    if arguments.seed < 0:
        raise InvalidInput("--seed cannot be negative")
    if arguments.plot and not find_spec("matplotlib"):
        raise InvalidInput("--plot needs matplotlib: install treeflow with its extra 'plots'")
    if arguments.solver in OUTSIDERS and not find_spec(OUTSIDERS[arguments.solver].module):
        raise InvalidInput(f"{arguments.solver} is not installed: it is in the extra 'peers'")
    jobs = list(_jobs(arguments.workloads or ["quick"], arguments.seed))
    old = load_results(arguments.compare) if arguments.compare else None
    if old and not {row["name"] for row in old["rows"]} & {job.name for job in jobs}:
        raise InvalidInput(f"{arguments.compare} has none of these workloads")
    if (
        old
        and arguments.json == "treeflow-bench.json"
        and os.path.exists(arguments.json)
        and os.path.samefile(arguments.json, arguments.compare)
    ):
        arguments.json = "treeflow-bench-new.json"
    inputs = [*arguments.workloads, *filter(None, [arguments.compare])]
    check_outputs([arguments.json, arguments.html, arguments.plot], inputs)
    document = run_jobs(
        jobs, solvers, arguments.seed, arguments.time_limit, _show_progress, program
    )
    write_atomically(arguments.json, json.dumps(document, indent=1) + "\n")
    write_atomically(arguments.html, report_page(document))
    if arguments.plot and has_ratios(document):
        from treeflow_bench.plots import speedup_plot

        write_atomically(arguments.plot, speedup_plot(document))
    print(_summary(document))
    if table := growth_table(document):
        print("\n" + aligned(table, indent="", numeric=range(1, len(table[0]))))
    print(
        *document["notes"],
        f"wrote {arguments.json} and {arguments.html}",
        sep="\n",
        file=sys.stderr,
    )
    failed = any(
        row["results"][arguments.solver]["outcome"] in ("wrong", "crash")
        for row in document["rows"]
    )
    if old:
        table, regressed = comparison(old, document)
        print(
            "\n" + aligned([list(map(printable, row)) for row in table], indent="", numeric=[1, 2])
        )
        failed |= regressed
    return exit_codes.CHECK_FAILED if failed else exit_codes.SUCCESS


def _jobs(words: list[str], seed: int) -> Iterator[Job]:
    for word in words:
        if word not in SUITES and os.path.isfile(word):
            read(word)  # a bad file is refused before any time is spent
            yield Job(word, "files", word, partial(read, word))
            continue
        for workload in SUITES.get(word) or [parse_workload(word)]:
            if isinstance(workload, Workload):
                series = workload._replace(n=0).name.replace(" 0 ×", ", q =")
            else:
                series = workload.series or workload.name
            yield Job(
                workload.name,
                word if word in SUITES else "custom",
                series,
                partial(workload.instance, seed),
            )


def _show_progress(row: dict[str, Any]) -> None:
    results = row["results"].items()
    cells = (f"{name} {_best_time(result)}" for name, result in results if result != UNSUITED)
    print(printable(f"{row['name']}: {', '.join(cells)}"), file=sys.stderr)


def _best_time(result: dict[str, Any]) -> str:
    return duration(min(result["seconds"])) if result["outcome"] == "ok" else str(result["outcome"])


def _summary(document: dict[str, Any]) -> str:
    subject = document["solvers"][0]
    columns = {peer: partial(against, peer=peer) for peer in rivals(document)} | extras(document)
    table = [["workload", subject, *columns]]
    for group, rows in groups(document).items():
        for row in rows:
            results = row["results"]
            cells = [
                times(ratio) if (ratio := measure(row, subject)) else _no_ratio(results.get(name))
                for name, measure in columns.items()
            ]
            table.append([printable(row["name"]), _best_time(results[subject]), *cells])
        found = [overall(rows, subject, measure) for measure in columns.values()]
        for part, label in enumerate(("geometric mean", "median", "worst") if any(found) else ()):
            cells = [times(each[part]) if each else "" for each in found]
            table.append([f"  {label}, {group}", "", *cells])
    return aligned(table, indent="", numeric=range(1, len(table[0])))


def _no_ratio(result: dict[str, Any] | None) -> str:
    return "" if result is None or result == UNSUITED else _best_time(result)
