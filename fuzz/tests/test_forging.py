"""The forger gets nothing past the checker, and does get past one that lacks a condition."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest

import treeflow
from treeflow.checker import breaches
from treeflow.checker.verdict import Condition
from treeflow_fuzz.campaign import run_campaign, solution_beside
from treeflow_fuzz.forging import forger
from treeflow_fuzz.forging.theorem import falsehood


@cache
def claims():
    return [forger.claims(str(seed), penalised=seed >= 400) for seed in range(500)]


def test_nothing_false_is_accepted_and_nothing_honest_rejected():
    assert [found for each in claims() if (found := forger.misjudged(*each))] == []


@pytest.mark.parametrize(
    "lacking",
    [
        *("LOWER", "UPPER", "BALANCE", "OBJECTIVE", "GAP", "SLOPE"),
        *("COVER", "SHORTFALL", "RAY_FREE", "GAIN"),
    ],
)
def test_a_checker_without_a_condition_would_be_fooled(lacking):
    assert any(
        {breach.condition for breach in breaches(table.instance, forgery)} == {Condition[lacking]}
        and falsehood(table, forgery)
        for table, _, forgeries in claims()
        for forgery in forgeries
    )


def test_a_campaign_saves_what_was_misjudged(monkeypatch):
    monkeypatch.setattr(forger, "check", lambda instance, solution: True)
    with ThreadPoolExecutor(1) as pool:
        campaign = run_campaign(pool, instances=20, seconds=None, target="checker")
    ((path, message),) = campaign.failures.items()
    instance = treeflow.read(path)
    assert "is accepted, but" in message
    assert not treeflow.check(instance, treeflow.read_solution(instance, solution_beside(path)))
