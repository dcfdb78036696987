import json
import re
from random import Random

import pytest

from treeflow_spec.claims import CHECKS, paper_numbers
from treeflow_spec.claims.registry import ClaimFails
from treeflow_spec.claims.section_3 import the_greedy_is_optimal
from treeflow_spec.judging.clauses import CLAIM_CLAUSES, SOLVER_CLAUSES


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: f"{CHECKS[check]}:{check.__name__}")
def test_claim(check):
    check(Random(0))  # raises ClaimFails


def test_every_clause_has_a_check_and_every_check_a_clause(project):
    """The gate's own clauses are shown to be checked in test_gate.py."""
    stated = re.findall(
        r"(?m)^\| `([A-Z][A-Z0-9.-]+)` \|", (project / "docs/spec.md").read_text("utf-8")
    )
    assert sorted(stated) == sorted(SOLVER_CLAUSES | CLAIM_CLAUSES)
    assert set(CHECKS.values()) == set(CLAIM_CLAUSES)


def test_a_claim_can_fail(monkeypatch):
    monkeypatch.setattr("treeflow_reference.one_product.chain_greedy", lambda system: system.lower)
    with pytest.raises(ClaimFails):
        the_greedy_is_optimal(Random(0))


def test_reproduce(cli):
    code, out, _ = cli("reproduce", "--json")
    rows = {(row["quantity"], row["printed"]): row["verdict"] for row in json.loads(out)["rows"]}
    assert code == 0 and len(rows) == 45
    assert rows["optimum", "-19"] == rows["optimum", "-31"] == "reproduced"
    assert rows["two-sided constraints", "6090"] == "not reproducible"


@pytest.mark.parametrize(
    ("amount", "code", "verdict"), [(6, 0, "another optimum"), (7, 1, "MISMATCH")]
)
def test_reproduce_accepts_any_optimum_and_nothing_else(cli, monkeypatch, amount, code, verdict):
    monkeypatch.setitem(paper_numbers._TWO_PRODUCT_FLOW, "b", (None, 8, amount, 6, 2))
    result = cli("reproduce")
    assert result[0] == code and verdict in result[1]
