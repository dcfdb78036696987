"""Judging one answer. The truth is always a certificate that has passed the checker."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import treeflow
from treeflow import Instance, Solution
from treeflow.numbers.stored import spell
from treeflow.numbers.units import decimal_places
from treeflow_spec.instances.draft import as_value

_CLAUSE_OF_CONDITION = {
    "shape": "PROTOCOL",
    "bound": "BOUNDS",
    "balance": "BALANCE",
    "objective": "OBJECTIVE",
    "price-path": "PRICES",
    "price-slack": "PRICES",
    "conflict": "CONFLICT",
    "ray": "RAY",
}


class Failure(NamedTuple):
    verdict: str  # "wrong", "crash", "hang" or "unreadable"
    clause: str
    message: str
    after: Instance | None = None  # the failure shows only if this one is solved first

    def is_like(self, verdict: str, clause: str) -> bool:
        return (self.verdict, self.clause) == (verdict, clause)


class Judgement(NamedTuple):
    truth: Solution
    passed: tuple[str, ...]  # the clauses that were checked and hold
    failure: Failure | None
    answer: Solution | None


def certificate(
    instance: Instance, trust_kernels: bool = True, exact: bool | None = None
) -> Solution:
    """A checked solution. Where the kernels are themselves on trial, they must not take part."""
    for solver in ("fast", "paper") if trust_kernels else ("paper",):
        if treeflow.check(instance, solution := treeflow.solve(instance, solver, exact)):
            return solution
    raise AssertionError("no built-in solver gave a proof that holds")


def judge(instance: Instance, answer: Solution, trust_kernels: bool = True) -> Judgement:
    verdict = treeflow.check(instance, answer)
    is_proved = bool(verdict) and answer.status != "feasible"
    judgement = _against(
        instance, answer, verdict, answer if is_proved else certificate(instance, trust_kernels)
    )
    if judgement.failure and not instance.exact and not answer.exact:
        # Taking long numbers literally, as --exact does, is right too.
        literal = replace(answer, exact=True)
        truth = certificate(instance, trust_kernels, exact=True)
        second = _against(instance, literal, treeflow.check(instance, literal), truth)
        return judgement if second.failure else second
    return judgement


def _against(
    instance: Instance, answer: Solution, verdict: treeflow.Verdict, truth: Solution
) -> Judgement:
    passed: list[str] = []
    for clause, fault in _findings(instance, answer, verdict, truth):
        if fault:
            kind = "unreadable" if clause == "PROTOCOL" else "wrong"
            return Judgement(truth, tuple(passed), Failure(kind, clause, fault), answer)
        passed.append(clause)
    return Judgement(truth, tuple(passed), None, answer)


def _findings(
    instance: Instance, answer: Solution, verdict: treeflow.Verdict, truth: Solution
) -> Iterator[tuple[str, str | None]]:
    """Each clause that applies, with its fault if it has one. Each rests on those before it."""
    if answer.status != truth.status:
        yield "PROTOCOL", None
        yield "STATUS", f"it answers {answer.status}, but the instance is {truth.status}"
        return
    if answer.status == "unbounded" and answer.flow is None:
        # A ray is judged even without the flow that completes its proof.
        verdict = treeflow.check(instance, replace(truth, ray=answer.ray))
    faults = {_CLAUSE_OF_CONDITION.get(cause): text for cause, text in reversed(verdict.faults)}

    def by_checker(*clauses: str) -> Iterator[tuple[str, str | None]]:
        return ((clause, faults.get(clause)) for clause in clauses)

    yield from by_checker("PROTOCOL", "STATUS")
    if answer.status == "infeasible":
        if answer.conflict:
            yield from by_checker("CONFLICT")
    elif answer.status == "unbounded":
        if answer.flow is not None:
            yield from by_checker("BOUNDS", "BALANCE")
        if answer.ray:
            yield from by_checker("RAY")
    else:
        yield from by_checker("BOUNDS", "BALANCE", "OBJECTIVE")
        yield "OPTIMUM", _shortfall(instance, answer, truth)
        bounds = instance.lower, instance.upper, instance.total_lower, instance.total_upper
        if answer.flow is not None and not decimal_places(*bounds):
            is_whole = not decimal_places(answer.flow)
            yield "INTEGER", None if is_whole else "the bounds are integers, but some flows are not"
        if answer.price is not None:
            yield from by_checker("PRICES")


def _shortfall(instance: Instance, answer: Solution, truth: Solution) -> str | None:
    if same_value(instance, answer.objective, truth.objective):
        return None
    return (
        f"its objective is {spell(answer.objective)}, but the optimum is {spell(truth.objective)}"
    )


def same_value(instance: Instance, one: object, other: object) -> bool:
    """Equal; or for an inexact instance, within what its tolerance explains."""
    first, second = as_value(one), as_value(other)
    size = max(abs(first), abs(second), abs(as_value(instance.offset)))
    return bool(abs(first - second) <= (0 if instance.exact else size * Fraction(1, 10**8)))
