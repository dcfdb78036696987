import csv
import json
import os
import subprocess
import time
from pathlib import Path

import pytest

import treeflow
from treeflow import Instance
from treeflow.formats.json_instance import format_instance
from treeflow_spec.instances.workloads import Workload


@pytest.fixture
def saved():
    def save(instance):
        treeflow.write(instance, "in.json")
        return "in.json"

    return save


def test_exit_codes(cli, saved, paper):
    assert cli("solve", saved(paper))[0] == 0
    assert cli("solve", saved(paper), "--time-limit", "0")[0] == 5
    assert cli("solve", saved(Instance([-1], lower=2, upper=1)))[0] == 3
    assert cli("solve", saved(Instance([-1], cost=-1)))[0] == 4
    assert (
        cli("solve", saved(Instance([-1], lower=10**30 + 1, cost=1)), "--solver", "reference")[0]
        == 1
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "COMMAND"),
        (["solve"], "FILE"),
        (["solve", "absent.json"], "absent.json: No such file"),
        (["solve", "."], "Is a directory"),
        (["solve", "in.json", "--solver", "fsat"], "did you mean 'fast'"),
        (["solve", "in.json", "--solver", "no_module:f"], "cannot load the solver"),
        (["solve", "in.json", "--time-limit", "-1"], "seconds"),
        (["solve", "in.json", "--encoding", "klingon"], "unknown"),
        (["solve", "in.json", "-o", "plan.doc"], "extension"),
        (["solve", "in.json", "-o", "absent/plan.csv"], "does not exist"),
        (["solve", "in.json", "-o", "./in.json"], "will not be overwritten"),
        (["convert", "in.json", "link.json"], "will not be overwritten"),
        (["check", "in.json", "in.json"], "treeflow-solution/1"),
    ],
)
def test_bad_usage_changes_nothing(cli, saved, paper, words, message):
    os.symlink(saved(paper), "link.json")
    code, out, errors = cli(*words)
    assert (code, out) == (2, "")
    assert message in errors
    assert sorted(os.listdir()) == ["in.json", "link.json"] and treeflow.read("in.json") == paper


def test_a_failed_write_leaves_the_old_file(cli, saved, paper, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("plan.csv").write_text("old")
    saved(paper)
    monkeypatch.setattr(os, "fsync", full)
    code, _, errors = cli("solve", "in.json", "-o", "plan.csv")
    assert code == 2 and "plan.csv: No space" in errors
    assert Path("plan.csv").read_text() == "old" and sorted(os.listdir()) == ["in.json", "plan.csv"]


def test_check_accepts_a_solution_and_rejects_a_changed_one(cli, saved, paper):
    text = cli("solve", saved(paper), "--json")[1]
    Path("out.json").write_text(text)
    assert cli("check", "in.json", "out.json")[0] == 0
    Path("out.json").write_text(text.replace("-19", "-20"))
    code, out, _ = cli("check", "in.json", "out.json")
    assert code == 1 and "the flow gives -19" in out


def test_a_wrong_solver_is_not_believed(cli, saved, paper):
    code, out, _ = cli("solve", saved(paper), "--solver", "treeflow_fuzz.broken:remark_2_misprint")
    assert code == 1 and "FAILED" in out


def test_the_stream_answers_each_line_at_once_and_survives_bad_ones(paper):
    with subprocess.Popen(
        ["treeflow", "solve", "--stream"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        good = format_instance(paper, one_line=True).encode()
        for line, status in (
            (good, "optimal"),
            (b"{oops", "invalid"),
            (b"\xff\xfe\xfd", "invalid"),
            (good, "optimal"),
        ):
            process.stdin.write(line + b"\n")
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["status"] == status
    assert process.returncode == 0


def test_relax_lists_its_changes_in_json(cli, project):
    code, out, _ = cli(
        "solve", project / "examples/unexplained_bottleneck.json", "--relax", "--json"
    )
    document = json.loads(out)
    assert (code, document["status"], document["violation"], len(document["changes"])) == (
        0,
        "optimal",
        1,
        1,
    )


def test_the_plan_table_marks_a_conflict(cli, project):
    cli("solve", project / "examples/unexplained_bottleneck.json", "-o", "plan.csv")
    rows = csv.DictReader(Path("plan.csv").read_text().splitlines())
    marked = [(row["node"], row["product"], row["conflict"]) for row in rows if row["conflict"]]
    assert marked == [
        ("g", "a", "upper"),
        ("h", "b", "upper"),
        ("x", "", "lower"),
        ("y", "", "lower"),
    ]


@pytest.mark.parametrize("lower", [1, 9])
def test_names_stay_text_on_the_terminal_and_the_page(cli, saved, lower):
    name = '"><img src=x>\x1b[2J$tree'
    instance = Instance(
        [-1, 0], [[0, 0], [lower, 0]], 5, cost=1, nodes=["r", name], products=[name, "b"], name=name
    )
    out = cli("solve", saved(instance), "-o", "plan.html")[1]
    page = Path("plan.html").read_text("utf-8")
    assert "\x1b" not in out + page and "\\x1b[2J" in out
    assert "<img" not in page and "&lt;img" in page


def test_a_large_plan_is_cut_short_but_its_page_is_whole(cli, saved):
    out = cli("solve", saved(Workload("plant", "spread", 520, 30).instance(0)), "-o", "plan.html")[
        1
    ]
    assert len(out.splitlines()) < 60 and "of 520 nodes" in out
    page = Path("plan.html").read_text("utf-8")
    assert page.count("<tr id=") == 520 and "http" not in page and len(page) < 2_000_000


def test_a_tiny_solve_loads_no_heavy_library(python, project):
    heavy = "{'numba', 'scipy', 'cvxpy', 'pandas', 'openpyxl', 'hypothesis', 'treeflow_spec'}"
    path = str(project / "examples/paper_two_products.json")
    python(
        f"import sys; from treeflow.cli.main import main; assert main(['solve', {path!r}]) == 0\n"
        f"assert not {heavy} & set(sys.modules)"
    )


def test_every_public_name_loads():
    assert all(getattr(treeflow, name).__name__ == name for name in treeflow.__all__)
    assert set(treeflow.__all__) <= set(dir(treeflow)) and not hasattr(treeflow, "absent")


@pytest.mark.parametrize("becomes", ["KeyboardInterrupt", "ImportError"])
def test_ctrl_c_while_numpy_loads_gives_no_traceback(python, becomes):
    done = python(f"""
import signal, sys
class Interrupter:
    def find_spec(name, *_):
        try:
            name == "numpy" and signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise {becomes} from None
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter)
from treeflow.cli.main import main
assert main(["solve", "in.json"]) == 130
""")
    assert done.stderr == "treeflow: interrupted\n"


def test_a_read_only_output_is_kept(cli, saved, paper):
    Path("plan.csv").write_text("old")
    os.chmod("plan.csv", 0o444)
    code, out, errors = cli("solve", saved(paper), "-o", "other.csv", "-o", "plan.csv")
    assert (code, out) == (2, "") and "plan.csv: the file is read-only" in errors
    with pytest.raises(PermissionError):
        treeflow.write(paper, "plan.csv")
    assert Path("plan.csv").read_text() == "old" and not Path("other.csv").exists()


def held_plan(instance, time_limit):
    """A solver that runs out of time with a plan in hand."""
    best = treeflow.solve(instance)
    return treeflow.Solution.from_pairs(
        instance, "time_limit", best.objective, best.pairs.flow, exact=True
    )


def test_a_plan_held_at_the_time_limit_is_shown_and_written_as_such(cli, project):
    flags = f"--solver={__name__}:held_plan", "--time-limit=60", "-oa.csv", "-oa.html", "-oa.json"
    code, out, _ = cli("plan", "1.2", project / "examples/income", *flags)
    assert code == 5 and "15230 (not a proved maximum)" in out and "Bottlenecks" not in out
    assert "Machining,Lathes,Pumps,250" in Path("a.csv").read_text()
    assert "time ran out before the best was proved" in Path("a.html").read_text("utf-8")
    document = json.loads(Path("a.json").read_text())
    assert (document["status"], len(document["work"])) == ("time_limit", 8)


@pytest.mark.parametrize(
    ("slow", "status", "stage"),
    [
        ("solve.read_source", "time_limit", "reading"),
        ("answering.file_content", "optimal", "writing"),
    ],
)
def test_the_time_limit_cuts_off_reading_and_writing(
    cli, saved, paper, monkeypatch, slow, status, stage
):
    monkeypatch.setattr(f"treeflow.cli.{slow}", lambda *_: time.sleep(60))
    monkeypatch.setattr("treeflow.cli.pacing._QUIET_SECONDS", 0.3)
    code, out, errors = cli("solve", saved(paper), "--time-limit", 1, "--json", "-o", "plan.csv")
    assert (code, json.loads(out)["status"], os.listdir()) == (5, status, ["in.json"])
    assert f"time ran out while {stage}" in errors and "not written: plan.csv" in errors
    assert "s so far)" in errors


def test_a_solvers_logging_stays_out_of_the_results(saved, paper):
    Path("noisy.py").write_text(
        "import ctypes, sys, treeflow\nprint('loading')\ndef solve(instance):\n"
        "    print('a'); sys.__stdout__.write('b'); ctypes.CDLL(None).puts(b'c')\n"
        "    return treeflow.solve(instance)"
    )
    words = ["treeflow", "solve", "--stream", "--solver", "noisy:solve"]
    done = subprocess.run(
        words, input=format_instance(paper, one_line=True), capture_output=True, text=True
    )
    assert json.loads(done.stdout)["objective"] == -19
    assert sorted(done.stderr.replace("loading", "").replace("\n", "")) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("given", "flags", "answered"),
    [(1, [], 1), (2, [], 2), (1, ["--format=2"], 2), (2, ["--format=1"], 1)],
)
def test_the_answer_is_in_the_format_of_the_question(cli, paper, given, flags, answered):
    treeflow.write(paper, "in.json", format=given)
    out = cli("solve", "in.json", "--json", "-o", "out.json", *flags)[1]
    assert json.loads(out)["format"] == f"treeflow-solution/{answered}"
    assert Path("out.json").read_text() == out and cli("check", "in.json", "out.json")[0] == 0


def test_a_plan_through_a_missing_row_is_warned_of_everywhere(cli):
    Path("in.csv").write_text(
        "node,parent,product,lower,upper,cost\ns,,a,0,9,0\ns,,b,0,9,0\nx,s,,4,,\nx,s,a,0,9,5\n"
    )
    errors = cli("solve", "in.csv", "--json", "-o", "plan.html")[2]
    assert errors.count("--unlisted closed") == 1
    assert "--unlisted closed" in Path("plan.html").read_text("utf-8")
