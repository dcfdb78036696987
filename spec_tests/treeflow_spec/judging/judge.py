"""Judging one answer. The truth is always a certificate that has passed the checker."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from treeflow import Instance, Solution
from treeflow.checker import breaches, is_beaten
from treeflow.checker.tolerant import USUAL, Tolerance
from treeflow.checker.verdict import Verdict, verdict_on
from treeflow.numbers.stored import doubles, spell
from treeflow.numbers.units import decimal_places, fractions_in
from treeflow.problem.instance import has_squares
from treeflow.problem.solution import amended, as_stored
from treeflow_spec.instances.draft import as_value
from treeflow_spec.judging.proofs import LARGE, NoProof, certificate, other_truths
from treeflow_spec.support import INTEGER_FLOWS, Support, all_amounts

_CLAUSE_OF_CONDITION = {
    "shape": "PROTOCOL",
    "bound": "BOUNDS",
    "balance": "BALANCE",
    "objective": "OBJECTIVE",
    "price-path": "PRICES",
    "price-slack": "PRICES",
    "gap": "PRICES",
    "slope": "PRICES",
    "step": "STEP",
    "conflict": "CONFLICT",
    "ray": "RAY",
}
_STRICT = Support()
_Faults: TypeAlias = dict[str | None, str | None]  # by clause


class Failure(NamedTuple):
    verdict: str  # "wrong", "crash", "hang", "unreadable" or "run-once"
    clause: str
    message: str
    after: (
        tuple[Instance, ...] | None
    ) = ()  # it shows if these go first; None if it would not again
    log: str = ""  # what the solver wrote, where it gave no answer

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
    verdict = _verdict(instance, answer, support)
    if any(_by_clause(verdict)) and not trust_kernels and instance.n * instance.q > LARGE:
        # No other solver would find the truth in time, and the answer is wrong whatever it is.
        return _against(instance, answer, verdict, answer, support)._replace(truth=None)
    is_proved = verdict and answer.status != "feasible" and not support.tolerance
    try:
        truth = answer if is_proved else certificate(instance, trust_kernels)
    except NoProof as error:
        if trust_kernels:  # then it is not the fault of the solver on trial
            raise
        fault = "; ".join([str(error), *verdict.reasons[:1]])
        return Judgement(None, (), Failure("wrong", "STATUS", fault), answer)
    judgement = _against(instance, answer, verdict, truth, support)
    if judgement.failure and not instance.exact:
        literal = amended(answer, exact=True)  # as --exact takes the numbers
        readings = (literal, _verdict(instance, literal, support)), (answer, verdict)
        for truth in other_truths(instance, trust_kernels):
            for reading in readings:
                if not (other := _against(instance, *reading, truth, support)).failure:
                    return other
    return judgement


def _tolerance(support: Support) -> Tolerance | None:
    return Tolerance(*[float(support.tolerance)] * 3) if support.tolerance else None


def _verdict(instance: Instance, answer: Solution, support: Support) -> Verdict:
    return verdict_on(instance, breaches(instance, answer, tolerance=_tolerance(support)))


def _against(
    instance: Instance, answer: Solution, verdict: Verdict, truth: Solution, support: Support
) -> Judgement:
    if answer.status != truth.status:
        fault = f"it answers {answer.status}, but the instance is {truth.status}"
        return Judgement(truth, ("PROTOCOL",), Failure("wrong", "STATUS", fault), answer)
    clauses, faults = list(_clauses(instance, answer, support)), _by_clause(verdict)
    if answer.status == "unbounded" and not answer.has_flow:  # the truth lends it a flow
        faults = _by_clause(_verdict(instance, amended(truth, ray=answer.ray), support))
    elif answer.status == "optimal" and "PROTOCOL" not in faults and answer.objective is not None:
        faults["OPTIMUM"] = _worse(instance, answer, truth, _tolerance(support))
        faults["INTEGER"] = _fractional(answer, support) if "INTEGER" in clauses else None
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
        is_whole = not decimal_places(*all_amounts(instance)) and not has_squares(instance)
        if instance.step:
            yield "STEP"
        elif is_whole and INTEGER_FLOWS not in support.lacks:
            yield "INTEGER"
        if as_stored(answer, "price") is not None and answer.total_price is not None:
            yield "PRICES"


def _by_clause(verdict: Verdict) -> _Faults:
    return {_CLAUSE_OF_CONDITION.get(cause): text for cause, text in reversed(verdict.faults)}


def _worse(
    instance: Instance, answer: Solution, truth: Solution, tolerance: Tolerance | None
) -> str | None:
    """Where there is a tolerance the plans are compared, so that an offset hides nothing."""
    if answer is truth:
        return None
    if instance.exact and not tolerance:
        is_worse = as_value(answer.objective) != as_value(truth.objective)
    else:
        is_worse = is_beaten(instance, answer, truth, tolerance or USUAL)
    fault = (
        f"its objective is {spell(answer.objective)}, but the optimum is {spell(truth.objective)}"
    )
    return fault if is_worse else None


def _fractional(answer: Solution, support: Support) -> str | None:
    fractions = fractions_in(as_stored(answer, "flow"))
    if support.tolerance:
        near = doubles(fractions)
        fractions = fractions[abs(near - np.rint(near)) > support.tolerance * (1 + abs(near))]
    return (
        f"the bounds are integers, but a flow is {spell(fractions[0])}" if len(fractions) else None
    )
