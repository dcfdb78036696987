"""Judging one answer. The truth is always a certificate that has passed the checker."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import treeflow
from treeflow import Instance, Solution
from treeflow.numbers.stored import spell
from treeflow.numbers.units import decimal_places
from treeflow.problem.pairs import on_pairs
from treeflow_spec.instances.draft import as_value
from treeflow_spec.judging.proofs import LARGE, certificate, other_truths
from treeflow_spec.judging.tolerant import TolerantCheck, doubles
from treeflow_spec.support import INTEGER_FLOWS, Support, all_bounds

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
_STRICT = Support()
_Faults: TypeAlias = dict[str | None, str | None]  # by clause


class Failure(NamedTuple):
    verdict: str  # "wrong", "crash", "hang", "unreadable" or "run-once"
    clause: str
    message: str
    after: Instance | None = None  # the failure shows only if this one is solved first

    def is_like(self, verdict: str, clause: str) -> bool:
        return (self.verdict, self.clause) == (verdict, clause)


class Judgement(NamedTuple):
    truth: Solution | None  # None if a failure did not need it
    passed: tuple[str, ...]  # the clauses that were checked and hold
    failure: Failure | None
    answer: Solution | None


def judge(
    instance: Instance, answer: Solution, trust_kernels: bool = True, support: Support = _STRICT
) -> Judgement:
    verdict = None if support.tolerance and answer.has_flow else treeflow.check(instance, answer)
    is_refuted = verdict is not None and any(_by_clause(verdict))
    if is_refuted and not trust_kernels and instance.n * instance.q > LARGE:
        # No other solver would find the truth in time, and the answer is wrong whatever it is.
        return _against(instance, answer, verdict, answer, support)._replace(truth=None)
    is_proved = verdict and answer.status != "feasible"
    truth = answer if is_proved else certificate(instance, trust_kernels)
    judgement = _against(instance, answer, verdict, truth, support)
    if judgement.failure and not instance.exact:
        literal = answer._with(exact=True)  # as --exact takes the numbers
        literally = None if verdict is None else treeflow.check(instance, literal)
        for truth in other_truths(instance, trust_kernels):
            for reading in ((literal, literally), (answer, verdict)):
                if not (other := _against(instance, *reading, truth, support)).failure:
                    return other
    return judgement


def _against(
    instance: Instance,
    answer: Solution,
    verdict: treeflow.Verdict | None,
    truth: Solution,
    support: Support,
) -> Judgement:
    """With no `verdict` of the checker, the flows are judged to the tolerance."""
    if answer.status != truth.status:
        fault = f"it answers {answer.status}, but the instance is {truth.status}"
        return Judgement(truth, ("PROTOCOL",), Failure("wrong", "STATUS", fault), answer)
    clauses = list(_clauses(instance, answer, support))
    if answer.status == "infeasible":
        faults = _by_clause(treeflow.check(instance, answer) if verdict is None else verdict)
    elif verdict is None:
        faults = _tolerant_faults(instance, answer, truth, clauses, support.tolerance or 0)
    elif answer.status == "optimal":
        faults = _by_clause(verdict)
        if "PROTOCOL" not in faults:  # or its numbers may not be finite
            faults |= _exact_faults(instance, answer, truth)
    else:
        faults = _by_clause(verdict) if answer.has_flow else {}
    if "RAY" in clauses and not verdict:  # it is judged even without a flow that holds exactly
        faults["RAY"] = _by_clause(treeflow.check(instance, truth._with(ray=answer.ray))).get("RAY")
    for count, clause in enumerate(clauses):
        if found := faults.get(clause):
            kind = "unreadable" if clause == "PROTOCOL" else "wrong"
            return Judgement(truth, tuple(clauses[:count]), Failure(kind, clause, found), answer)
    return Judgement(truth, tuple(clauses), None, answer)


def _clauses(instance: Instance, answer: Solution, support: Support) -> Iterator[str]:
    """Those that apply to an answer of the right status. Each rests on the ones before it."""
    yield from ("PROTOCOL", "STATUS")
    if answer.status == "infeasible":
        yield from ["CONFLICT"] * bool(answer.conflict)
    elif answer.status == "unbounded":
        yield from ["BOUNDS", "BALANCE"] * answer.has_flow + ["RAY"] * bool(answer.ray)
    else:
        yield from ("BOUNDS", "BALANCE", "OBJECTIVE", "OPTIMUM")
        if INTEGER_FLOWS not in support.lacks and not decimal_places(*all_bounds(instance)):
            yield "INTEGER"
        if answer.pairs.price is not None and answer.total_price is not None:
            yield "PRICES"


def _by_clause(verdict: treeflow.Verdict) -> _Faults:
    return {_CLAUSE_OF_CONDITION.get(cause): text for cause, text in reversed(verdict.faults)}


def _exact_faults(instance: Instance, answer: Solution, truth: Solution) -> _Faults:
    """Of an optimum, those that the checker does not look for."""
    faults: _Faults = {}
    if answer.objective is None or (flow := answer.pairs.flow) is None:
        return faults
    terms = 0.0
    if not instance.exact and truth is not answer:  # they may cancel, and their errors do not
        terms = max(_size_of_terms(instance, each) for each in (answer, truth))
    if not same_value(instance, answer.objective, truth.objective, terms):
        claimed, optimum = spell(answer.objective), spell(truth.objective)
        faults["OPTIMUM"] = f"its objective is {claimed}, but the optimum is {optimum}"
    if decimal_places(flow):
        faults["INTEGER"] = "the bounds are integers, but some flows are not"
    return faults


def _size_of_terms(instance: Instance, solution: Solution) -> float:
    solution = on_pairs(instance, solution)
    cost = instance.pairs.cost if solution._listing else instance.cost.ravel()
    return float(abs(doubles(cost)) @ abs(doubles(solution.pairs.flow)))


def _tolerant_faults(
    instance: Instance, answer: Solution, truth: Solution, clauses: list[str], tolerance: float
) -> _Faults:
    check = TolerantCheck(instance, answer, tolerance)
    if not check.is_finite():
        return {"PROTOCOL": "the solution holds a value that is not a finite number"}
    tests = {
        "BOUNDS": check.bounds,
        "BALANCE": check.balance,
        "OBJECTIVE": check.objective,
        "OPTIMUM": lambda: check.optimum(instance, truth),
        "INTEGER": check.integer,
        "PRICES": check.prices,
    }
    return {clause: test() for clause, test in tests.items() if clause in clauses}


def same_value(instance: Instance, one: object, other: object, terms: float = 0) -> bool:
    """Equal; or for an inexact instance, within what its tolerance explains."""
    first, second = as_value(one), as_value(other)
    size = max(abs(first), abs(second), abs(as_value(instance.offset)), Fraction(terms))
    return bool(abs(first - second) <= (0 if instance.exact else size * Fraction(1, 10**8)))
