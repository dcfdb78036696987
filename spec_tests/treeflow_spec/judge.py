"""Judging one answer. The truth is always a certificate that has passed the checker."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import treeflow
from treeflow import Instance, Solution
from treeflow.numeric import spell
from treeflow.units import decimal_places
from treeflow_fuzz.draft import as_value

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


class Judgement(NamedTuple):
    truth: Solution
    passed: tuple[str, ...]  # the clauses that were checked and hold
    failure: Failure | None
    answer: Solution | None


def certificate(
    instance: Instance, trust_kernels: bool = True, exact: bool | None = None
) -> Solution:
    """A checked solution. Where the kernels are themselves on trial, they must not take part."""
    for solver in ("fast", "paper")[not trust_kernels :]:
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
    faults: dict[str, str] = {}
    for condition, message in verdict.faults:
        faults.setdefault(_CLAUSE_OF_CONDITION.get(condition, ""), message)
    clauses = ["PROTOCOL", "STATUS"]
    if answer.status != truth.status:
        faults = {"STATUS": f"it answers {answer.status}, but the instance is {truth.status}"}
    elif answer.status == "infeasible":
        clauses += ["CONFLICT"] * bool(answer.conflict)
    elif answer.status == "unbounded" and answer.flow is None:
        faults = {}
        if answer.ray:  # a ray is judged even without the flow that completes its proof
            clauses.append("RAY")
            lent = treeflow.check(instance, replace(truth, ray=answer.ray))
            faults = {} if lent else {"RAY": lent.reasons[0]}
    elif answer.status == "unbounded":
        clauses += ["BOUNDS", "BALANCE", *["RAY"] * bool(answer.ray)]
    else:
        clauses += ["BOUNDS", "BALANCE", "OBJECTIVE", "OPTIMUM"]
        if (
            "OBJECTIVE" not in faults
            and "PROTOCOL" not in faults
            and not same_value(instance, answer.objective, truth.objective)
        ):
            given, best = spell(answer.objective), spell(truth.objective)
            faults["OPTIMUM"] = f"its objective is {given}, but the optimum is {best}"
        bounds = instance.lower, instance.upper, instance.total_lower, instance.total_upper
        if answer.flow is not None and not decimal_places(*bounds):
            clauses.append("INTEGER")
            if decimal_places(answer.flow):
                faults["INTEGER"] = "the bounds are integers, but some flows are not"
        clauses += ["PRICES"] * (answer.price is not None)
    for index, clause in enumerate(clauses):
        if clause in faults:
            failure = Failure(
                "unreadable" if clause == "PROTOCOL" else "wrong", clause, faults[clause]
            )
            return Judgement(truth, tuple(clauses[:index]), failure, answer)
    return Judgement(truth, tuple(clauses), None, answer)


def same_value(instance: Instance, one: object, other: object) -> bool:
    """Equal; or for an inexact instance, within what its tolerance explains."""
    first, second = as_value(one), as_value(other)
    size = max(abs(first), abs(second), abs(as_value(instance.offset)))
    return bool(abs(first - second) <= (0 if instance.exact else size * Fraction(1, 10**8)))
