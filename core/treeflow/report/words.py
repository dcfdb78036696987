"""Conflicts, rays and bounds in words."""

from collections.abc import Sequence
from decimal import Decimal

from treeflow.errors import printable
from treeflow.instance import Instance
from treeflow.numbers.stored import EXACT
from treeflow.report.plan import Plan, exact_sum
from treeflow.solution import Bound

_MOST_CLAUSES = 4


def short_name(name: str) -> str:
    return printable(name if len(name) <= 60 else name[:57] + "...")


def bound_words(instance: Instance, bound: Bound) -> str:
    """Such as "upper bound of g for a"."""
    node = short_name(instance.nodes[bound.node])
    if instance.q == 1:
        return f"{bound.side} bound of {node}"
    if bound.product is None:
        return f"{bound.side} bound of {node} in total"
    return f"{bound.side} bound of {node} for {short_name(instance.products[bound.product])}"


def conflict_words(plan: Plan) -> str:
    """Such as "x and y need at least 8 together, but g passes at most 3 of a: short by 5"."""
    conflict = plan.solution.conflict or ()
    lower, upper = (
        [bound for bound in conflict if bound.side == side] for side in ("lower", "upper")
    )
    need, room = (
        Decimal(exact_sum(plan.instance.bound(*b) for b in side)) for side in (lower, upper)
    )
    needs = _clauses(plan, _grouped(lower), "need", "at least")
    groups = [[bound] for bound in upper] if len(upper) <= _MOST_CLAUSES else _grouped(upper)
    passes = _clauses(plan, groups, "pass", "at most")
    return f"{needs}, but {passes}: short by {plan.show(EXACT.subtract(need, room))}"


def ray_words(plan: Plan) -> str:
    assert plan.solution.ray is not None
    node, product = plan.solution.ray
    instance = plan.instance
    what = "flow" if instance.q == 1 else short_name(instance.products[product])
    direction = "lowers" if instance.sense == "min" else "raises"
    leaf = short_name(instance.nodes[node])
    return f"nothing limits {what} on the way to {leaf}, and each unit {direction} the objective"


def _grouped(bounds: list[Bound]) -> list[list[Bound]]:
    """By product; or, if that leaves too many groups, into totals and the rest."""
    groups: dict[object, list[Bound]] = {}
    few = len({bound.product for bound in bounds}) <= _MOST_CLAUSES
    for bound in bounds:
        groups.setdefault(bound.product if few else bound.product is None, []).append(bound)
    return list(groups.values())


def _clauses(plan: Plan, groups: list[list[Bound]], verb: str, limit: str) -> str:
    instance, clauses = plan.instance, list[str]()
    previous: list[str] = []
    for group in groups:
        nodes = list(dict.fromkeys(instance.nodes[bound.node] for bound in group))
        products = dict.fromkeys(
            instance.products[b.product] for b in group if b.product is not None
        )
        singular = verb + ("es" if verb.endswith("s") else "s")
        subject, previous = "" if nodes == previous else _listed(nodes), nodes
        words = [subject, "" if clauses else verb if len(nodes) > 1 else singular, limit]
        words.append(plan.show(exact_sum(instance.bound(*bound) for bound in group)))
        if products and instance.q > 1:
            words.append(f"of {_listed(list(products))}")
        clauses.append(" ".join(filter(None, [*words, "together" * (len(group) > 1)])))
    return _joined(clauses)


def _listed(names: Sequence[str]) -> str:
    shown = names if len(names) <= 4 else names[:3]
    others = [f"{len(names) - 3:,} others"] * (len(names) > 4)
    return _joined([*map(short_name, shown), *others])


def _joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
