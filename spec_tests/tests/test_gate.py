import json
import math
import shlex
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import treeflow
from treeflow_spec import Support, verify
from treeflow_spec.gate.run import replay
from treeflow_spec.instances.outsize import outsize_instances
from treeflow_spec.instances.search.traits import HEADLINES
from treeflow_spec.instances.selection import Check
from treeflow_spec.judging import proofs
from treeflow_spec.judging.clauses import SOLVER_CLAUSES
from treeflow_spec.judging.judge import judge
from treeflow_spec.running.subject import Subject

BROKEN = "treeflow_fuzz.broken:"


def script(code):
    Path("solver.py").write_text(code)
    return shlex.join([sys.executable, "solver.py"])


def test_the_gate_checks_each_clause_and_reaches_each_feature():
    report = verify("fast", quick=True, seed=1)
    assert report, report
    assert set(report.clauses) == set(SOLVER_CLAUSES)
    assert all(counts["passed"] for counts in report.clauses.values())
    assert set(report.reached) >= set(HEADLINES)


@pytest.mark.parametrize("solver", ["paper", "reference", "cvxpy"])
def test_the_other_solvers_pass_within_their_range(solver):
    report = verify(solver, quick=True)
    assert report, report
    assert bool(report.skipped) == (solver != "paper")


def test_a_right_program_with_no_proofs_passes(project):
    report = verify(
        command=shlex.join([sys.executable, str(project / "examples/outside_solver.py")]),
        quick=True,
    )
    assert report, report
    assert report.clauses["OPTIMUM"]["passed"] and not report.clauses["PRICES"]


def test_the_gate_runs_the_compiled_kernels(python):
    python(
        "from treeflow_spec.running.serve import load\n"
        "from treeflow_fast.compiling.engine import Engine\n"
        "load('fast'); assert not Engine(1).interpreted"
    )


@pytest.mark.parametrize(
    ("code", "verdict", "words"),
    [
        ('input(); print(\'{"status": "unbounded"}\')', "wrong", "it answers unbounded"),
        ("raise SystemExit('no licence')", "crash", "no licence"),
        ("raise SystemExit('Error: bad\\n' + '  at f\\n' * 20 + '\\nv20')", "crash", "bad | v20"),
        ("import os; os.kill(os.getpid(), 9)", "crash", "signal 9"),
        ("while True: print('debug')", "unreadable", "not valid JSON"),
        ("import os\nwhile True: os.write(1, b'x' * 2**20)", "unreadable", "longer than"),
        ("import os; os.write(1, b'\\xff\\n')", "unreadable", "utf-8"),
    ],
)
def test_verdicts(code, verdict, words):
    report = verify(command=script(code), max_failures=1)
    assert not report
    assert report.failures[0].verdict == verdict and words in report.failures[0].message


def test_an_objective_where_there_is_none_is_passed_over():
    Path("filler.py").write_text(
        "import dataclasses, treeflow\n"
        "def solve(instance):\n"
        "    answer = treeflow.solve(instance)\n"
        "    filled = dataclasses.replace(answer, objective=float('-inf'))\n"
        "    return answer if answer.status == 'optimal' else filled"
    )
    instances = treeflow.Instance([-1], cost=-1), treeflow.Instance([-1], lower=2, upper=1)
    assert replay(Subject("filler:solve"), [Check("no optimum", each) for each in instances])


@pytest.mark.parametrize("tolerance", [None, 1e-6])
@pytest.mark.parametrize("objective", [math.inf, -math.inf])
def test_an_optimum_that_is_not_finite_is_unreadable(objective, tolerance):
    instance = treeflow.Instance([-1, 0], lower=1, cost=1)
    answer = treeflow.Solution("optimal", objective, flow=[[1], [1]])
    failure = judge(instance, answer, support=Support(tolerance=tolerance)).failure
    assert failure.verdict == "unreadable" and "not a finite number" in failure.message


def test_a_failure_is_saved_reported_and_replayed(cli):
    reports = ["--junit", "out.xml", "--markdown", "out.md", "--json", "out.json"]
    code, out, _ = cli(
        "verify", "--solver", BROKEN + "ignores_max", "--max-failures", "1", *reports
    )
    (failure,) = json.loads(Path("out.json").read_text())["failures"]
    assert (
        code == 1
        and failure["replay"] in out
        and failure["replay"] in Path("out.md").read_text("utf-8")
    )
    assert treeflow.read(failure["path"]).n <= 2
    assert ElementTree.parse("out.xml").find("testsuite").get("failures") == "1"
    assert cli(*shlex.split(failure["replay"])[1:])[0] == 1
    assert cli("verify", "--replay", failure["path"])[0] == 0


def test_a_failure_that_needs_an_earlier_instance_is_replayed_with_it(cli):
    Path("stale.py").write_text(
        "import treeflow\n"
        "widest = [0]\n"
        "def solve(instance):\n"
        "    widest[0] = max(widest[0], instance.q)\n"
        "    return treeflow.solve(instance.replace(offset=widest[0] - instance.q), 'paper')"
    )
    (failure,) = verify("stale:solve", max_failures=1).failures
    words = shlex.split(failure.replay)[1:]
    assert treeflow.read(*Path(words[-2]).iterdir()).q > failure.instance.q
    assert cli(*words)[0] == 1
    assert cli(*words[:-2], failure.path)[0] == 0


def test_a_solver_that_recurses_fails_on_the_deep_tree():
    Path("recursive.py").write_text(
        "import treeflow\n"
        "def depth(parent, node):\n"
        "    return 0 if node < 0 else 1 + depth(parent, parent[node])\n"
        "def solve(instance):\n"
        "    depth(instance.parent, instance.n - 1)\n"
        "    return treeflow.solve(instance, 'paper')"
    )
    deep = Check("outsize", *next(outsize_instances()))
    (failure,) = replay(Subject("recursive:solve"), [deep]).failures
    assert failure.verdict == "crash" and "RecursionError" in failure.message


def test_a_solvers_words_cannot_break_the_reports():
    report = verify(command=script("raise SystemExit('\\x1b[2J\\x00]]></failure>```')"))
    assert "\x1b" not in str(report) + report.as_markdown()
    assert "</failure>" in ElementTree.fromstring(report.as_junit()).find(".//failure").text
    assert "````\n" in report.as_markdown()


def test_what_is_not_supported_is_skipped_not_passed():
    subject = Subject(BROKEN + "bounds_in_32_bits", support=Support(max_number=10**9))
    small, large = (Check(str(x), treeflow.Instance([-1], lower=x)) for x in (10**9, 2**32))
    report = replay(subject, [small, large])
    assert report and report.skipped_by == {"--max-number 1000000000": 1}
    assert report.clauses["STATUS"] == {"passed": 1, "skipped": 1}
    assert "NOTHING PASSED" in str(report := replay(subject, [large])) and not report


def test_a_refuted_answer_needs_no_second_solver_when_the_kernels_are_on_trial(monkeypatch):
    wide = treeflow.Instance.from_pairs([-1, 0], [1], [10**4], upper=1, cost=-1)
    monkeypatch.setattr(treeflow, "solve", None)
    answer = treeflow.Solution.from_pairs(wide, "optimal", 0, [0], [-1], [0, 0])
    assert judge(wide, answer, trust_kernels=False).failure.clause == "PRICES"


@pytest.mark.parametrize(
    ("flow", "objective", "exact"), [(1 / 3, 0, True), (1 / 3 + 1e-12, 1e-12, False)]
)
def test_long_numbers_whose_costs_cancel_raise_no_false_alarm(flow, objective, exact):
    instance = treeflow.Instance([-1, 0], lower=[1 / 3, 0], upper=[1 / 3, None], cost=[-1, 1])
    answer = treeflow.Solution("optimal", objective, [[1 / 3], [flow]], exact=exact)
    assert not judge(instance, answer).failure


def test_an_optimum_whose_own_terms_cancel_passes_without_its_proof():
    """The flow of 0 is optimal too, and has no terms to explain a rounding."""
    instance = treeflow.Instance([-1, 0, 1], upper=[None, None, 1 / 3], cost=[0.1, 0.2, -0.3])
    third = [[1 / 3]] * 3
    assert not judge(instance, treeflow.Solution("optimal", 1e-17, third)).failure
    assert judge(instance, treeflow.Solution("optimal", 1e-6, third)).failure


@pytest.mark.parametrize("kernels_are_ready", [False, True])
def test_either_status_passes_where_rounding_decides_it(kernels_are_ready, monkeypatch):
    monkeypatch.setattr(proofs, "_kernels", proofs._Kernels())
    proofs._kernels.are_ready = kernels_are_ready
    instance = treeflow.Instance([-1, 0], lower=[0.1 + 0.2, 0], cost=[10**18 - 1, -(10**18)])
    for answer in (("optimal", 0), ("unbounded", None)):
        assert not judge(instance, treeflow.Solution(*answer, [[0.3], [0.3]])).failure
        assert judge(instance, treeflow.Solution(*answer, [[0.2], [0.2]])).failure
    assert judge(instance, treeflow.Solution("infeasible")).failure


def test_no_relation_is_asked_of_an_answer_that_is_only_near():
    """Scaled up, its numbers would be whole, and the answer to that exact."""
    instance = treeflow.Instance([-1], lower=1 / 3, cost=1 / 7)
    report = replay(Subject("paper"), [Check("near", instance, with_relations=True)])
    assert report and report.instances == 1 and report.clauses["SCALING"] == {"skipped": 1}


def test_an_exact_answer_may_take_long_numbers_literally():
    instance = treeflow.Instance([-1], lower=0.1 + 0.2, upper=0.3)
    assert treeflow.solve(instance).status == "optimal"
    assert not judge(instance, treeflow.Solution("infeasible", exact=True)).failure


def test_the_least_int64_is_a_large_number():
    assert not Support(max_digits=9).covers(treeflow.Instance([-1], cost=-(2**63)))


def test_known_failures_must_fail(cli):
    treeflow.write(treeflow.Instance([-1], offset=1), "offset.json")
    words = "verify", "--solver", BROKEN + "forgets_the_offset", "--known-failures", "known.txt"
    words += "--replay", "offset.json"
    Path("known.txt").write_text("OBJECTIVE  # no offsets yet\n")
    assert cli(*words)[0] == 0
    Path("known.txt").write_text("OBJECTIVE\nfrozen/paper_*\n")
    code, out, _ = cli(*words)
    assert code == 1 and "STALE: the known failure 'frozen/paper_*'" in out


@pytest.mark.parametrize(
    "words",
    [
        ["--solver", "absent:f"],
        ["--solver", "fsat"],
        ["--command", "no-such-program"],
        ["--command", "'"],
        ["--command", ""],
    ],
)
def test_a_solver_that_cannot_start_is_bad_usage(cli, words):
    assert cli("verify", *words)[0] == 2


def test_the_clock_checks_answers_and_applies_its_limit(cli):
    words = "verify", "--max-nodes", "500", "--clock"
    code, out, _ = cli(*words, "99")
    assert code == 0 and out.count(" ok") == 3
    assert cli(*words, "-99")[0] == 1
    code, out, _ = cli(*words, "99", "--solver", BROKEN + "leaves_inner_flows_empty")
    assert code == 1 and "wrong" in out
