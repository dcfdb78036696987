"""The gate in a CI job: its time, its reports, and whether its hints and replays can be trusted."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from itertools import islice
from pathlib import Path

import pytest

from treeflow import Instance
from treeflow_spec import Support
from treeflow_spec.commands import verify as command
from treeflow_spec.gate.run import run_gate
from treeflow_spec.instances.selection import Check, standard_checks
from treeflow_spec.running.subject import Subject

EXAMPLE = Path(__file__).parents[2] / "examples/outside_solver.py"
CROSSED = [Check(str(x), Instance([-1], lower=x + 1, upper=x), pending=["a"]) for x in range(400)]


def program(step):
    """The example solver, but a `step` that sees the line and its `count` may set a `status`."""
    shutil.copy(EXAMPLE, ".")
    Path("solver.py").write_text(
        "import json, os, sys, time, outside_solver\n"
        "for count, line in enumerate(sys.stdin, 1):\n"
        "    status = None\n"
        f"    {step}\n"
        "    right = outside_solver.solve(json.loads(line, parse_float=outside_solver.Decimal))\n"
        "    print(json.dumps(dict(status=status)) if status else right, flush=True)"
    )
    return shlex.join([sys.executable, "-S", "solver.py"])


def gate(step, timeout=10, seconds=None):
    subject = Subject("", program(step), timeout=timeout)
    return run_gate(subject, 0, lambda _: CROSSED, (), 1, Path("saved"), seconds)


def test_a_replay_brings_as_many_earlier_instances_as_the_fault_needs(cli):
    (failure,) = gate("if count > 20: status = 'unbounded'").failures
    assert "only after 20 earlier instances" in failure.message and not failure.flags
    code, out, _ = cli(*shlex.split(failure.replay)[1:])
    assert code == 1 and out.count(": passed") == 20
    assert (
        cli("verify", "--command", program("pass"), "--replay", "saved")[1].count(": passed") == 21
    )


def test_earlier_instances_that_do_not_matter_are_left_out():
    note = "seen = [*(seen if count > 1 else []), json.loads(line)['nodes'][0].get('upper')]"
    fault = "if [7] in seen and [31] in seen and '[91]' in line: status = 'unbounded'"
    report = gate(f"{note}\n    {fault}")
    assert "only after 2 earlier instances" in report.failures[0].message


def test_what_does_not_fail_again_gets_no_replay_but_a_log():
    step = "if count == 5 and not os.path.exists('once'): open('once', 'w'); sys.exit('odd cause')"
    (failure,) = gate(step).failures
    assert "depends on chance" in failure.message and not failure.replay
    log = Path(failure.path).with_suffix(".log").read_text()
    assert "after 4 instances" in log and "exit code 1" in log and "odd cause" in log


def test_a_program_that_exits_after_one_answer_is_replayed_with_two(cli):
    (failure,) = gate("if count > 1: break").failures
    assert failure.verdict == "run-once" and cli(*shlex.split(failure.replay)[1:])[0] == 1


def test_a_stale_cache_is_not_excused_by_a_tolerance():
    Path("stale.py").write_text(
        "import treeflow\n"
        "cache = {}\n"
        "def solve(it):\n"
        "    key = it.parent.tobytes(), it.q, it.nodes, it.products\n"
        "    return cache.setdefault(key, treeflow.solve(it, 'paper'))"
    )
    checks = [Check(str(x), Instance([-1, 0], lower=x, cost=1)) for x in (1, 2)]
    report = run_gate(Subject("stale:solve"), 0, lambda _: checks, (), 1, Path("saved"))
    assert "keeps state" in report.failures[0].message and not report.failures[0].flags


def test_a_hang_may_be_slowness(cli):
    (failure,) = gate("if count > 1: time.sleep(60)", timeout=0.2).failures
    assert failure.verdict == "hang" and "--timeout" in failure.message
    assert cli(*shlex.split(failure.replay)[1:])[0] == 1


def test_the_end_of_the_runs_time_is_no_hang():
    report = gate("if count > 3: time.sleep(60)", timeout=50, seconds=2)
    assert report and report.instances == 3 and report.left_out == ["a"]
    assert 0 < report.solver_seconds <= report.seconds and "Left out by --seconds" in str(report)


def test_a_hurried_run_starts_as_a_quick_one():
    def names(mode, hurried):
        return [x.name for x in islice(standard_checks(0, mode, Support(), hurried), 700)]

    assert names("default", True) == names("quick", False)
    first = next(standard_checks(0, "default", Support(), True))
    assert first.pending[0] == "frozen" and first.pending[-2:] == ("crosses", "outsize")


def test_a_log_gets_lines_of_progress_and_the_failure_first(cli, monkeypatch):
    monkeypatch.setattr(command, "_SECONDS_BETWEEN_LINES", 0)
    _, out, err = cli("verify", "--command", program("status = 'unbounded'"), "--max-failures", "1")
    assert "treeflow: 1 checks in" in err and out.startswith("WRONG: STATUS")


def test_a_long_name_is_shortened():
    checks = [Check("long", Instance([-1], nodes=["x" * 5000]))]
    subject = Subject("", program("status = line"))
    report = run_gate(subject, 0, lambda _: checks, (), 1, Path("saved"))
    assert not report and "x" * 70 not in str(report)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_run_that_is_told_to_end_writes_its_reports():
    os.mkfifo("asked")
    solver = program("open('asked', 'w').close(); time.sleep(60)")
    run = subprocess.Popen(["treeflow", "verify", "--command", solver, "--json", "out.json"])
    Path("asked").read_text()
    run.terminate()
    assert run.wait(30) == 128 + signal.SIGTERM
    report = json.loads(Path("out.json").read_text())
    assert report["interrupted"] and not report["passed"]
