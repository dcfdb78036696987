"""An answer's facts, conflicts, rays and limits in words."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from treeflow.errors import printable
from treeflow.numbers.stored import Number
from treeflow.problem.arcs import Bound
from treeflow.report.amounts import exact, exact_difference, exact_product, exact_sum
from treeflow.report.plan import Load, Plan

_MOST_CLAUSES = 4
# A typed number with so many digits, and so many of them decimals, may stand for a fraction.
_ROUNDED_DIGITS, _ROUNDED_PLACES = 6, 4
_EVERYDAY, _RARE = 7, 1000  # the largest denominators of such fractions


def headline(plan: Plan) -> Iterator[tuple[str, str]]:
    solution, best = plan.solution, f"{plan.instance.sense}imum"
    is_held = plan.is_usable and solution.status == "time_limit"
    yield "status", solution.status
    if (objective := solution.objective) is not None:
        kind = "not a proved " * is_held + best
        if plan.wishes.may_cost and plan.is_usable:
            kind = "the best for this choice"
        yield "objective", f"{plan.show(objective)} ({kind})"
        yield from ((label, plan.show(part)) for label, part in objective_parts(plan).items())
        if plan.optimum is not None and plan.is_usable:
            loss = plan.show(exact_difference(plan.optimum, objective)).lstrip("-")
            yield "given up", f"{loss} of the {best}, {plan.show(plan.optimum)}"
    if plan.wishes and plan.is_usable:
        yield "chosen by", ", then ".join(_wishes(plan))
    if plan.shortfall:
        yield "shortfall", f"{plan.show(plan.shortfall)} in all"
    if plan.verdict:
        how = "checked, exactly" if plan.is_exact else "checked, to a relative 1e-9"
        yield "proof", how + ", that it meets every bound" * plan.wishes.may_cost * plan.is_usable
    elif is_held:
        yield "proof", "this plan meets every bound, but time ran out before the best was proved"
    elif plan.is_refuted:
        yield "proof", "FAILED: " + "; ".join(plan.verdict.reasons)
    if solution.message:
        yield "note", printable(solution.message)


def objective_parts(plan: Plan) -> dict[str, Number]:
    if not (plan.instance.penalties and plan.is_usable) or plan.solution.objective is None:
        return {}
    paid = exact_product(plan.penalty, 1 if plan.instance.sense == "max" else -1)
    before = exact_sum([plan.solution.objective, paid])
    return {"before penalties": before, "penalties": plan.penalty}


def _wishes(plan: Plan) -> Iterator[str]:
    wishes, money = plan.wishes, "profit" if plan.instance.sense == "max" else "cost"
    yield from ["priority"] * bool(wishes.classes) + ["fair shares"] * wishes.shares_first
    yield money + f", with {plan.show(wishes.change_cost)} for each unit changed" * bool(
        wishes.change_cost
    )
    yield from ["fair shares"] * (bool(wishes.shares) and not wishes.shares_first)
    yield from ["the least change"] * (wishes.earlier is not None)


def limits_text(plan: Plan, load: Load) -> str:
    if load.upper == math.inf:
        return f"at least {plan.show(load.lower)}" if load.lower else ""
    upper = plan.show(load.upper)
    if load.lower == load.upper:
        return f"exactly {upper}"
    return f"{plan.show(load.lower)} to {upper}" if load.lower else f"at most {upper}"


def conflict_words(plan: Plan, conflict: Sequence[Bound]) -> str:
    """Such as "x and y need at least 8 together, but g passes at most 3 of a: short by 5"."""
    values = {bound: plan.instance.bound(*bound) for bound in conflict}
    lower, upper = ([b for b in conflict if b.side == side] for side in ("lower", "upper"))
    short = exact_difference(*(exact_sum(map(values.get, side)) for side in (lower, upper)))
    needs = _clauses(plan, values, _grouped(plan, lower), "need", "at least")
    groups = [[bound] for bound in upper] if len(upper) <= _MOST_CLAUSES else _grouped(plan, upper)
    allows = _clauses(plan, values, groups, plan.names.limit_verb, "at most")
    obstacle = allows or f"no {plan.names.flow_word} can go there"
    hint = _rounding_hint([values[bound] for bound in conflict], short)
    part = f" of the {plan.show(plan.shortfall)} in all" * (
        plan.is_exact and plan.shortfall > short
    )
    return f"{needs}, but {obstacle}: short by {plan.show(short)}{part}{hint}"


def ray_words(plan: Plan) -> str:
    """Nothing, unless it is proved unbounded."""
    if not plan.verdict or plan.solution.status != "unbounded" or plan.solution.ray is None:
        return ""
    node, product = plan.solution.ray
    what, leaf = plan.names.product(product) or plan.names.flow_word, plan.names.node(node)
    direction = "lowers" if plan.instance.sense == "min" else "raises"
    return f"nothing limits {what} on the way to {leaf}, and each unit {direction} the objective"


def joined(parts: Sequence[str], most: int | None = None) -> str:
    """Such as "a, b and 5 others"."""
    if most and len(parts) > most:
        parts = [*parts[: most - 1], f"{len(parts) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _rounding_hint(values: list[Number], short: Number) -> str:
    rounded = [x for x in map(exact, values) if isinstance(x, Decimal) and _seems_rounded(x)]
    if Fraction(short) > sum(map(_last_place, rounded)):
        return ""
    example = max(rounded, key=_last_place)
    fraction = _fraction_for(example, _EVERYDAY) or _fraction_for(example, _RARE) or "100/3"
    return (
        f". That is no more than the rounding of {example:f}. If it stands for a fraction, type "
        f"it in a table as one, such as ={fraction}, or pass --relax."
    )


def _seems_rounded(value: Decimal) -> bool:
    """It is long, or to a few places it is an everyday fraction, as 33.33 is."""
    _, digits, exponent = value.as_tuple()
    is_long = len(digits) >= _ROUNDED_DIGITS and -int(exponent) >= _ROUNDED_PLACES
    return is_long or (int(exponent) < -1 and _fraction_for(value, _EVERYDAY) is not None)


def _fraction_for(value: Decimal, most_parts: int) -> Fraction | None:
    """The fraction that it misses by less than its last place."""
    fraction = Fraction(value).limit_denominator(most_parts)
    return fraction if 0 < abs(fraction - Fraction(value)) < _last_place(value) else None


def _last_place(value: Decimal) -> Fraction:
    return Fraction(10) ** int(value.as_tuple().exponent)


def _grouped(plan: Plan, bounds: list[Bound]) -> list[list[Bound]]:
    """By kind and product; or, if that leaves too many groups, into totals and the rest."""
    groups: dict[object, list[Bound]] = {}
    few = len({bound.product for bound in bounds}) <= _MOST_CLAUSES
    for bound in bounds:
        key = plan.names.plural(bound), bound.product if few else bound.product is None
        groups.setdefault(key, []).append(bound)
    return list(groups.values())


def _clauses(
    plan: Plan, values: dict[Bound, Number], groups: list[list[Bound]], verb: str, limit: str
) -> str:
    names, clauses, previous = plan.names, list[str](), list[str]()
    for group in groups:
        nodes = list(map(names.node, dict.fromkeys(bound.node for bound in group)))
        products = list(map(names.product, dict.fromkeys(bound.product for bound in group)))
        is_plural = len(nodes) > 1
        if len(group) > _MOST_CLAUSES and (kind := names.plural(group[0])):
            nodes, products, is_plural = (
                [f"{len(group):,} {kind}"],
                products * (len(products) == 1),
                True,
            )
        singular = verb + ("es" if verb.endswith("s") else "s")
        subject, previous = "" if nodes == previous else joined(nodes, _MOST_CLAUSES), nodes
        words = [subject, "" if clauses else verb if is_plural else singular, limit]
        words.append(plan.show(exact_sum(map(values.get, group))))
        if any(products):
            words.append(f"{names.of_word} {joined(products, _MOST_CLAUSES)}")
        clauses.append(" ".join(filter(None, [*words, "together" * (len(group) > 1)])))
    return joined(clauses)
