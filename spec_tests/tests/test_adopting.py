"""What a solver's author meets: flags, settings, advice, and the ways that a program can run."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import treeflow
from treeflow import Instance
from treeflow_spec import Support, verify
from treeflow_spec.running import once, quoting

INFEASIBLE = """'{"status": "infeasible"}'"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and /dev/fd")


def script(code, *words):
    Path("solver.py").write_text(f"import json, os, sys, time\n{code}")
    return shlex.join([sys.executable, "solver.py", *words])


@pytest.fixture(autouse=True)
def _instances(_scratch_folder):
    treeflow.write(Instance([-1], lower=2, upper=1), "crossed.json")
    treeflow.write(Instance([-1], upper=1, cost=1, sense="max"), "max.json")


@pytest.mark.parametrize(
    ("feature", "fields"),
    [
        ("max", {"sense": "max"}),
        ("offset", {"offset": 1}),
        ("lower-bounds", {"total_lower": 1}),
        ("crossed-bounds", {"lower": 3}),
        ("missing-bounds", {"total_upper": [2, None]}),
        ("unbounded", {"upper": None, "total_upper": None, "cost": [0.1, -0.2]}),
    ],
)
def test_lacks_skips_what_it_names(feature, fields):
    plain = Instance([-1, 0], upper=2, total_upper=2)
    assert Support(lacks=[feature]).covers(plain)
    assert Support(lacks=feature).excluding(plain.replace(**fields)) == f"--lacks {feature}"


def test_a_replay_gives_each_file_a_verdict(cli):
    command = script("""for _ in sys.stdin: print('{"status": "infeasible", "message": "ahem"}')""")
    words = "verify", "--command", command.replace(" ", " -u ", 1), "--max-failures", "1"
    code, out, _ = cli(*words, "--replay", "max.json", "crossed.json", "max.json")
    assert code == 1 and "it says: ahem" in out
    assert "max.json: wrong, STATUS\ncrossed.json: passed\nmax.json: wrong, STATUS" in out
    code, out, _ = cli(*words, "--lacks", "max", "--replay", "max.json", "crossed.json")
    assert code == 0 and "max.json: skipped by --lacks max" in out


def test_settings_come_from_pyproject_and_flags_override_them(cli):
    settings = '[tool.treeflow]\nsolver = "paper"\ntolerance = 1e-6\nlacks = ["max"]\n'
    Path("pyproject.toml").write_text(settings)
    words = "verify", "--json", "--replay", "max.json", "crossed.json"
    report = json.loads(cli(*words)[1])
    assert report["subject"] == "paper" and report["skipped_by"] == {"--lacks max": 1}
    assert "1e-06" in report["relaxed"][0]
    report = json.loads(cli(*words, "--lacks", "", "--tolerance", "0")[1])
    assert not report["skipped"] and not report["relaxed"]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("tolerence = 1e-6", "did you mean 'tolerance'"),
        ("tolerance = 2", "below 1"),
        ("tolerance = true", "not a number"),
        ('lacks = ["ofset"]', "did you mean 'offset'"),
        ('once = "yes"', "true or false"),
        ("max-nodes = 0", "above 0"),
        ("once", "line 2"),
    ],
)
def test_a_bad_setting_names_its_file(cli, setting, words):
    Path("pyproject.toml").write_text(f"[tool.treeflow]\n{setting}\n")
    code, _, err = cli("verify")
    assert code == 2 and "pyproject.toml" in err and words in err


@pytest.mark.parametrize(
    ("answer", "flags"),
    [
        ("solve(it.replace(sense='min', offset=0))", "--lacks max,offset"),
        ("solve(it) if it.q == 1 else treeflow.Solution('undecided')", "--max-products 1"),
        ("solve(it.replace(offset=float(it.offset) + 1e-9))", "--tolerance 1e-06"),
        ("solve(it.replace(total_lower=0))", ""),
    ],
)
def test_a_failure_suggests_the_flags(answer, flags):
    Path("partial.py").write_text(
        "import treeflow\n"
        "solve = lambda it: treeflow.solve(it, 'paper')\n"
        f"answer = lambda it: {answer}"
    )
    (failure,) = verify("partial:answer", max_failures=1).failures
    assert failure.flags == flags


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("json.load(sys.stdin); print(json.dumps(dict(status='infeasible'), indent=1))", []),
        (f"json.load(open(sys.argv[1])); print({INFEASIBLE}); sys.exit(3)", ["{instance}"]),
        (f"print('log'); open(sys.argv[1][2:], 'w').write({INFEASIBLE})", ["-o{solution}"]),
    ],
)
def test_a_program_may_run_once(cli, code, words):
    command = script(code, *words)
    replay = "--replay", "crossed.json", "crossed.json"
    assert cli("verify", "--once", "--command", command, *replay)[0] == 0


def test_a_run_once_program_that_writes_nothing_has_crashed(cli):
    command = script("sys.exit('no licence')", "{solution}")
    code, out, _ = cli("verify", "--once", "--command", command, "--replay", "max.json")
    assert code == 1 and "CRASH" in out and "no licence" in out
    assert "need --once" in cli("verify", "--command", command)[2]


@pytest.mark.parametrize(
    ("code", "verdict", "words"),
    [
        (f"json.load(sys.stdin); print({INFEASIBLE})", "RUN-ONCE", "add --once"),
        (f"input(); print({INFEASIBLE})", "RUN-ONCE", "add --once"),
        (f"for _ in sys.stdin: print({INFEASIBLE})", "HANG", "flush"),
        ("time.sleep(100)", "HANG", "no answer within"),
    ],
)
def test_a_run_once_program_is_told_from_a_hang(cli, monkeypatch, code, verdict, words):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    if "sleep" in code:
        monkeypatch.setattr(once, "_SECONDS_TO_FINISH", 0.1)
    timeout = "10" if code.startswith("input") else "0.05"
    files = ["crossed.json"] * (1 + code.startswith("input"))
    out = cli("verify", "--command", script(code), "--timeout", timeout, "--replay", *files)[1]
    assert f"{verdict}: PROTOCOL" in out and words in out


def test_format_2_goes_only_to_a_solver_that_declares_it(cli):
    sparse = Instance.from_pairs([-1, 0], [0, 1], [0, 1], lower=[1, 0])
    treeflow.write(sparse, "sparse.json", format=2)
    # Product 0 is closed at the leaf, which the dense twin says with an upper bound of 0.
    conflict = [
        {"node": "0", "product": "0", "side": "lower"},
        {"node": "1", "product": "0", "side": "upper"},
    ]
    command = script(
        "open('format', 'w').write(json.loads(input())['format'])\n"
        f"print(json.dumps(dict(status='infeasible', conflict={conflict})))"
    )
    for flag, version in ("--no-pairs", 1), ("--pairs", 2):
        assert cli("verify", flag, "--command", command, "--replay", "sparse.json")[0] == 0
        assert Path("format").read_text() == f"treeflow-instance/{version}"


def test_a_huge_timeout_is_no_limit(cli):
    words = "verify", "--timeout", "1e308", "--replay", "crossed.json"
    for flag in "--once", "--no-once":
        assert cli(*words, flag, "--command", script(f"print({INFEASIBLE})"))[0] == 0


def test_a_solver_that_compiles_our_kernels_has_not_hung(cli):
    notice = "print('treeflow: compiling the fast solver', file=sys.stderr, flush=True)"
    command = script(f"input(); print({INFEASIBLE}, flush=True); {notice}; input()\n"
                     f"time.sleep(1); print({INFEASIBLE})")  # fmt: skip
    words = "--timeout", "0.5", "--replay", "crossed.json", "crossed.json"
    assert cli("verify", "--command", command, *words)[0] == 0


def test_the_first_checks_wait_for_no_kernel(python):
    command = script(f"print({INFEASIBLE})")
    python(
        "import sys, treeflow_spec\n"
        f"assert treeflow_spec.verify(command={command!r}, max_failures=1).instances\n"
        "assert 'treeflow_fast.compiling.loading' not in sys.modules"
    )


@posix
def test_reports_go_to_pipes_and_a_step_summary_grows(cli, monkeypatch):
    Path("summary.md").write_text("Built.\n")
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", os.path.abspath("summary.md"))
    reader, writer = os.pipe()
    words = "--junit", f"/dev/fd/{writer}", "--markdown", "summary.md", "--json", "-"
    command = script(f"print({INFEASIBLE})")
    code, out, _ = cli("verify", "--command", command, *words, "--replay", "crossed.json")
    os.close(writer)
    with open(reader) as pipe:
        assert code == 0 and json.loads(out)["passed"] and pipe.read().startswith("<testsuites>")
    assert Path("summary.md").read_text("utf-8").startswith("Built.\n\n### treeflow verify: passed")


@posix
@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("verify", "SIGTERM"),
        ("verify --once", "SIGHUP"),
        ("verify", "SIGKILL"),
        ("fuzz --workers 1", "SIGTERM"),
    ],
)
def test_no_solver_outlives_the_gate(words, name):
    """The solver and its child hold a pipe open, so it ends only when both have."""
    os.mkfifo("alive")
    command = script("pipe = open('alive', 'w'); os.fork(); time.sleep(60); pipe.write('outlived')")
    heed = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # in case this runs under nohup
    gate = subprocess.Popen(["treeflow", *words.split(), "--command", command], preexec_fn=heed)
    with open("alive") as pipe:
        time.sleep(0.1)
        gate.send_signal(getattr(signal, name))
        assert pipe.read() == ""
    assert gate.wait(30) in (128 + getattr(signal, name), -signal.SIGKILL)


@pytest.mark.parametrize(
    ("words", "command"),
    [
        ([r"C:\Program Files\s.exe", r"a\b"], r'"C:\Program Files\s.exe" a\b'),
        (["--command", r'"C:\a b\s.exe" -x'], r'--command "\"C:\a b\s.exe\" -x"'),
        (["a b\\", "", "it's", "a&b"], r'''"a b\\" "" "it's" "a&b"'''),
    ],
)
def test_windows_quotes_in_its_own_way(monkeypatch, words, command):
    monkeypatch.setattr(quoting, "WINDOWS", True)
    assert quoting.join_command(words) == command
    assert quoting.split_command(command) == words
