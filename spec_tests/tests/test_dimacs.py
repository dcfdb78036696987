"""Any minimum-cost flow program, through --send dimacs."""

import shlex
import shutil
from itertools import islice
from pathlib import Path

import pytest

from treeflow import Instance, check
from treeflow.problem.solution import amended
from treeflow_spec import Support
from treeflow_spec.gate.run import run_gate
from treeflow_spec.instances.selection import standard_checks
from treeflow_spec.running.dimacs import Dimacs
from treeflow_spec.running.program import NoAnswer
from treeflow_spec.running.subject import Subject

needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="needs GLPK")
# A lone root: its two products' arcs would be parallel.
LONE = Instance([-1], lower=[[0.5, 0]], upper=[[2, 3]], total_lower=1, cost=[[3, -1]], offset=7)


def gate(wrapper):
    subject = Subject("", f"sh {shlex.quote(str(wrapper))} {{instance}}", Support(send="dimacs"))
    return run_gate(
        subject, 0, lambda it: islice(standard_checks(0, "quick", it), 150), (), 1, Path("saved")
    )


@needs_glpk
def test_glpk_passes(project):
    report = gate(project / "examples/glpk_dimacs.sh")
    assert report and report.instances > 50, report


@needs_glpk
def test_a_program_that_drops_lower_bounds_fails_on_a_small_file(project, cli):
    drop = """awk '$1 == "a" { $4 = 0 } 1' "$1" > "$1.min"; set -- "$1.min"\n"""
    Path("broken.sh").write_text(drop + (project / "examples/glpk_dimacs.sh").read_text())
    (failure,) = gate("broken.sh").failures
    assert len(Path(failure.path).with_suffix(".min").read_text().splitlines()) <= 6
    assert cli(*shlex.split(failure.replay)[1:])[0] == 1


def test_an_answer_comes_back_in_the_instances_units():
    dimacs = Dimacs(LONE)
    assert dimacs.question.splitlines()[:3] == ["p min 3 4", "n 1 -10", "n 2 10"]
    solution = dimacs.solution("c a log\ns -15\nf 1 2 25\nf 2 1 5\nf 2 3 30\nf 3 1 30.0")
    assert solution.flow.tolist() == [[0.5, 3]] and solution.objective == 5.5
    assert check(LONE, amended(solution, status="feasible"))


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("f 1 2 3", "s COST"),
        ("s 0\ns 1", "s COST"),
        ("s 0\nf", "not a whole number"),
        ("s 0\nf 1 2 0.5", "not a whole number"),
        ("s 0\nf 1 2 1e999999999", "not a whole number"),
        ("s 0\nf 1 3 1", "no further arc"),
        ("s 0\nf 1 2 1\nf 1 2 1", "no further arc"),
        ("s 15\nf 2 1 5", "node 1 is off balance by -5"),
    ],
)
def test_a_bad_answer_is_named(reply, words):
    with pytest.raises(NoAnswer) as error:
        Dimacs(LONE).solution(reply)
    assert words in error.value.message
