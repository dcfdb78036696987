"""The tools that measure the gate, on the example solver and on a small kernel."""

from decimal import localcontext
from itertools import islice
from pathlib import Path

import pytest

from treeflow import Instance
from treeflow_fuzz.mutation import subjects
from treeflow_fuzz.mutation.rig import Rig
from treeflow_fuzz.mutation.trial import cases_of, first_failure
from treeflow_fuzz.mutation.witnesses import Witnesses
from treeflow_spec import Support
from treeflow_spec.instances.selection import endless_search

IS_KILLED = {
    "lower > upper -> lower >= upper": True,  # a wrong status
    "excess[sink] += amount -> pass": True,  # a wrong flow
    "length < distance[other] -> length <= distance[other]": True,  # a hang
    "cost < 0 -> cost <= 0": False,  # another optimum
}
# The cheapest of some leaves takes the root's one unit.
KERNEL = """
import numpy as np
from treeflow import Solution
from treeflow_fast.compiling.engine import Engine, kernel

@kernel
def cheapest(cost):
    best = leaf = 1
    while leaf < len(cost):
        best = leaf if cost[leaf] < cost[best] else best
        leaf += 1
    return best

def solve(instance):
    flow = np.zeros((instance.n, 1), int)
    flow[[0, Engine(0, compiled=True)(cheapest)(instance.cost[:, 0].copy())]] = 1
    return Solution("optimal", int((flow * instance.cost).sum()), flow=flow)
"""
TRIAL = """
from functools import partial
import toy
from treeflow import Instance
from treeflow_fuzz.mutation.rig import Rig
from treeflow_fuzz.mutation.subjects import Specimen
from treeflow_fuzz.mutation.trial import cases_of, first_failure

rig = Rig(Specimen(lambda instance: partial(toy.solve, instance), [toy.cheapest], 9))
cases = cases_of(rig, [Instance([-1, 0, 0, 0], lower=[1, 0, 0, 0], cost=[0, 3, 5, 3])])
print(*rig.branches.missing_from(cases[0].branches), sep="\\n")
print(*(x for x in rig.mutants if first_failure(rig, [x], cases) is not None), sep="\\n")
"""


@pytest.fixture
def rig(project, monkeypatch):
    monkeypatch.setattr(subjects, "EXAMPLE", project / subjects.EXAMPLE)
    with localcontext():  # the example sets its own precision
        yield Rig(subjects.SUBJECTS["example"]())


def some_instances():
    return islice(endless_search("0", Support(integers_only=True)), 60)


def mutant_of(rig, change):
    (mutant,) = (each for each in rig.mutants if str(each).endswith(change))
    return mutant


@pytest.mark.parametrize("change", IS_KILLED)
def test_a_mutant_is_killed_only_by_a_wrong_answer(rig, change):
    mutant, cases = mutant_of(rig, change), cases_of(rig, some_instances())
    code = mutant.function.__code__
    assert (first_failure(rig, [mutant], cases) is not None) == IS_KILLED[change]
    assert mutant.function.__code__ is code


def test_a_group_gives_up_its_culprits_and_their_witnesses_last(rig, monkeypatch):
    monkeypatch.setattr("treeflow_fuzz.mutation.witnesses._FEWEST_GROUPS", 1)
    mutants = [mutant_of(rig, change) for change in IS_KILLED]
    witnesses = Witnesses(rig, mutants, Path("witnesses"))
    assert list(witnesses.seek(some_instances()))[-1] == 60
    for each in (witnesses, Witnesses(rig, mutants, Path("witnesses"))):
        assert [mutant in each.found for mutant in mutants] == list(IS_KILLED.values())


def test_a_branch_that_no_instance_takes_is_named(rig):
    plain, crossed = cases_of(rig, [Instance([-1], lower=1), Instance([-1], lower=2, upper=1)])
    assert "never true: lower > upper" in "".join(rig.branches.missing_from(plain.branches))
    assert "lower > upper" not in "".join(
        rig.branches.missing_from(plain.branches | crossed.branches)
    )


def test_a_compiled_kernel_has_each_mutant_behind_a_switch(python):
    Path("toy.py").write_text(KERNEL)
    lines = python(TRIAL, NUMBA_BOUNDSCHECK="1").stdout.splitlines()
    assert lines[0] == "toy.py:10: never true: cost[leaf] < cost[best]"
    assert "toy.py:10: cost[leaf] < cost[best] -> cost[leaf] <= cost[best]" not in lines  # a tie
    assert {
        "toy.py:8: 1 -> 0",  # a wrong answer
        "toy.py:9: leaf < len(cost) -> leaf <= len(cost)",  # past the array's end
        "toy.py:11: leaf += 1 -> pass",  # a hang
    } <= set(lines)
