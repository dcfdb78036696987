"""The paper's claims and our additions, each checked on the reference code."""

import time
from collections import Counter
from random import Random

from treeflow_spec.claims import additions, convex, growth, models, pairs, section_3, section_4
from treeflow_spec.claims.registry import CHECKS, ClaimFails
from treeflow_spec.gate.report import Counterexample, Report
from treeflow_spec.judging.clauses import CLAIM_CLAUSES

__all__ = [
    "CHECKS",
    "additions",
    "check_claims",
    "convex",
    "growth",
    "models",
    "pairs",
    "section_3",
    "section_4",
]


def check_claims(seed: int) -> Report:
    report = Report("the paper's claims", seed, {clause: Counter() for clause in CLAIM_CLAUSES})
    started = time.monotonic()
    for check, clause in CHECKS.items():
        try:
            check(Random(f"{seed}/{check.__name__}"))
            report.clauses[clause]["passed"] += 1
        except ClaimFails as error:
            report.clauses[clause]["failed"] += 1
            report.failures.append(
                Counterexample(check.__name__, "wrong", clause, error.message, error.instance)
            )
    report.seconds = time.monotonic() - started
    return report
