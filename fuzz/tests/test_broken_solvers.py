"""Who checks the gate. Set TREEFLOW_GATE_SEEDS=5 to try five seeds."""

import os

import pytest

from treeflow_fuzz.broken import BROKEN
from treeflow_spec import verify
from treeflow_spec.gate import narrowing

NEEDS_257_NODES = "node_index_in_a_byte"
NOT_WRONG = {
    "raises_on_a_lone_root": "crash",
    "dies_on_five_children": "crash",
    "cycles_on_ties": "hang",
    "returns_nothing_when_infeasible": "unreadable",
}


def test_there_are_enough():
    assert len(BROKEN) >= 25


@pytest.mark.parametrize("seed", range(int(os.environ.get("TREEFLOW_GATE_SEEDS", "1"))))
@pytest.mark.parametrize("name", BROKEN)
def test_the_default_gate_catches(name, seed, record_property, monkeypatch):
    if name == NEEDS_257_NODES:  # shrinking would use up all its time
        monkeypatch.setattr(narrowing, "_SECONDS_TO_SHRINK", 1)
    verdict = NOT_WRONG.get(name, "wrong")
    report = verify(
        f"treeflow_fuzz.broken:{name}",
        seed=seed,
        max_failures=1,
        timeout=2 if verdict == "hang" else 10,
    )
    (failure,) = report.failures
    record_property("nodes", failure.instance.n)
    assert not report and failure.verdict == verdict
    assert failure.instance.n <= 8 or name == NEEDS_257_NODES
