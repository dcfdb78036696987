"""Who checks the gate. Set TREEFLOW_GATE_SEEDS=5 to try five seeds."""

import os
from copy import copy
from functools import cache
from itertools import tee

import pytest

from treeflow_fuzz.broken import BROKEN
from treeflow_spec import Support
from treeflow_spec.gate import narrowing
from treeflow_spec.gate.run import run_gate
from treeflow_spec.instances.selection import standard_checks
from treeflow_spec.running.subject import Subject

NEEDS_257_NODES = "node_index_in_a_byte"
NOT_WRONG = {
    "raises_on_a_lone_root": "crash",
    "dies_on_five_children": "crash",
    "cycles_on_ties": "hang",
    "returns_nothing_when_infeasible": "unreadable",
}
# These need numbers that are finer than the tolerance, or larger than a double counts exactly.
ABOUT_PRECISION = {
    "bounds_in_doubles",
    "bounds_to_twelve_digits",
    "costs_in_doubles",
    "costs_to_nine_places",
    "demand_wraps",
    "doubles_for_many_products",
    "feasibility_tolerance",
    "huge_bound_is_infinite",
    "objective_wraps",
    "offset_in_a_double",
}
seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("TREEFLOW_GATE_SEEDS", "1"))))


@cache
def checks_so_far(seed, support):
    """Copies of this iterator share the instances, which are made once, as far as needed."""
    return tee(standard_checks(seed, "default", support), 1)[0]


def first_failure(name, seed, support, folder):
    """Only a solver that gives no answer needs a process of its own."""
    verdict = NOT_WRONG.get(name, "wrong")
    timeout = 2 if verdict == "hang" else 10
    subject = Subject(f"treeflow_fuzz.broken:{name}", None, support, timeout, name in NOT_WRONG)
    report = run_gate(subject, seed, lambda it: copy(checks_so_far(seed, it)), (), 1, folder)
    (failure,) = report.failures
    assert not report and failure.verdict == verdict
    return failure


def test_there_are_enough():
    assert len(BROKEN.keys() - ABOUT_PRECISION) >= 25


@seeds
@pytest.mark.parametrize("name", BROKEN)
def test_the_default_gate_catches(name, seed, tmp_path, monkeypatch):
    if name == NEEDS_257_NODES:  # shrinking would use up all its time
        monkeypatch.setattr(narrowing, "_SECONDS_TO_SHRINK", 1)
    failure = first_failure(name, seed, Support(), tmp_path)
    assert failure.instance.n <= 8 or name == NEEDS_257_NODES


@seeds
@pytest.mark.parametrize("name", sorted(BROKEN.keys() - ABOUT_PRECISION))
def test_a_tolerance_hides_no_other_bug(name, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(narrowing, "_SECONDS_TO_SHRINK", 0)
    first_failure(name, seed, Support(tolerance=1e-6), tmp_path)
