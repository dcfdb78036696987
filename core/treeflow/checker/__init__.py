"""The checker: with the table of arcs, the only code that a user of any solver has to trust.

`claim` lines a solution up with the instance's arcs. `exact` judges the claim in integers, or
`tolerant` to the tolerance. `convex` stands on both, for penalties and steps. docs/architecture.md
lists all that they rest on.
"""

from collections.abc import Iterator

from treeflow.checker import convex, tolerant
from treeflow.checker import exact as exactly
from treeflow.checker.claim import Malformed, claim_of
from treeflow.checker.verdict import Breach, Condition, Verdict, verdict_on
from treeflow.problem.instance import Instance, Modelled, instance_of, is_linear
from treeflow.problem.solution import Solution, exactness_for

__all__ = ["Verdict", "breaches", "check", "is_beaten"]


def check(instance: Instance | Modelled, solution: Solution, exact: bool | None = None) -> Verdict:
    """Judge a solution by its proof.

    The check is exact if the instance is, or if the solution claims to be. Otherwise it holds to a
    relative 1e-9, as the specification defines it. `exact` says which, whatever they are.
    """
    instance = instance_of(instance)
    return verdict_on(instance, breaches(instance, solution, exact))


def breaches(
    instance: Instance,
    solution: Solution,
    exact: bool | None = None,
    tolerance: tolerant.Tolerance | None = None,
) -> Iterator[Breach]:
    """Each condition that fails, with all the arcs at which it does.

    With a `tolerance`, flows and prices are judged to that, whatever else is exact.
    """
    exactness = exactness_for(instance, solution, exact)
    try:
        claim = claim_of(instance, solution)
    except Malformed as error:
        return iter([Breach(*error.args)])
    linear = is_linear(instance)
    if instance.step or (exactness.literal and not tolerance):
        return (exactly.breaches if linear else convex.exact_breaches)(claim)
    judge = tolerant.breaches if linear else convex.tolerant_breaches
    return judge(claim, exactness, tolerance or tolerant.USUAL)


def is_beaten(
    instance: Instance, solution: Solution, rival: Solution, tolerance: tolerant.Tolerance
) -> bool:
    """Whether the rival's plan is better by more than the theorem allows."""
    claims = [claim_of(instance, each)._replace(price=None) for each in (solution, rival)]
    sums = convex.ConvexSums if instance.penalties else tolerant.PlanSums

    def excess(how: tolerant.Arithmetic) -> Iterator[Breach]:
        own, other = (sums(claim, tolerance, how) for claim in claims)
        if own.claim.sign * (own.worth - other.worth) > own.allowance + other.allowance:
            yield Breach(Condition.GAP)

    return bool(tolerant.decided(excess))
