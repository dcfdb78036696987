"""The tools that measure the gate, on the example solver."""

from decimal import localcontext
from itertools import islice

import pytest

from treeflow import Instance
from treeflow_fuzz.mutation import subjects
from treeflow_fuzz.mutation.branches import unreached
from treeflow_fuzz.mutation.mutants import mutants_of
from treeflow_fuzz.mutation.trial import Bench
from treeflow_spec import Support
from treeflow_spec.instances.selection import endless_search


@pytest.fixture
def example(project, monkeypatch):
    monkeypatch.chdir(project)
    with localcontext():  # the example sets its own precision
        yield subjects.SUBJECTS["example"]()


@pytest.mark.parametrize(
    ("change", "is_killed"),
    [
        ("lower > upper -> lower >= upper", True),  # a wrong status
        ("excess[sink] += amount -> pass", True),  # a wrong flow
        ("length < distance[other] -> length <= distance[other]", True),  # a hang
        ("cost < 0 -> cost <= 0", False),  # another optimum
    ],
)
def test_a_mutant_is_killed_only_by_a_wrong_answer(example, change, is_killed):
    mutants = (mutant for function in example.functions for mutant in mutants_of(function))
    (mutant,) = (each for each in mutants if str(each).endswith(change))
    pool, code = (
        list(islice(endless_search("0", Support(integers_only=True)), 60)),
        mutant.function.__code__,
    )
    assert bool(Bench(example).witness(mutant, pool)) == is_killed
    assert mutant.function.__code__ is code


def test_a_branch_that_no_instance_takes_is_named(example):
    plain, crossed = Instance([-1], lower=1), Instance([-1], lower=2, upper=1)
    assert "if lower > upper:" in "".join(unreached(example, [plain]))
    assert "if lower > upper:" not in "".join(unreached(example, [plain, crossed]))
