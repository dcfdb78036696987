"""Metamorphic relations: changes to an instance whose effect on the answer is known."""

from collections.abc import Callable
from fractions import Fraction
from random import Random
from typing import NamedTuple

from treeflow import Solution
from treeflow.numbers.stored import spell
from treeflow_spec.instances.draft import Draft, Value, as_value


class Variant(NamedTuple):
    draft: Draft
    factor: Value = 1  # of the optimum
    looser: bool = False  # then the answer may improve


def _renumber_nodes(draft: Draft, rng: Random) -> Variant:
    return Variant(draft.with_nodes(rng.sample(range(draft.n), draft.n)))


def _renumber_products(draft: Draft, rng: Random) -> Variant:
    return Variant(draft.with_products(rng.sample(range(draft.q), draft.q)))


def _scale(draft: Draft, rng: Random) -> Variant:
    flows, costs = (rng.choice((1, 2, 7, 1000, Fraction(1, 10), 2**33)) for _ in range(2))
    if max(flows, costs) > 1000:  # or a fraction would grow too long to be exact
        flows, costs = max(flows, 1), max(costs, 1)
    return Variant(draft.scaled(flows, costs), flows * costs)


def _split_arc(draft: Draft, rng: Random) -> Variant:
    """A new node above an old one takes its upper bounds and part of its cost."""
    draft, node, new = draft.copy(), rng.randrange(draft.n), draft.n
    share = [rng.randint(-3, 3) for _ in range(draft.q)]
    draft.parent.append(draft.parent[node])
    draft.lower.append([0] * (draft.q + 1))
    draft.upper.append(draft.upper[node])
    draft.cost.append(share)
    draft.parent[node], draft.upper[node], draft.nodes = new, [None] * (draft.q + 1), []
    draft.cost[node] = [cost - part for cost, part in zip(draft.cost[node], share, strict=True)]
    return Variant(draft)


def _move_cost(draft: Draft, rng: Random) -> Variant:
    """From an inner node to each of its children."""
    draft = draft.copy()
    for node in sorted(set(draft.parent) - {-1}):
        product, amount = rng.randrange(draft.q), rng.randint(-20, 20)
        draft.cost[node][product] -= amount
        for child in range(draft.n):
            draft.cost[child][product] += amount * (draft.parent[child] == node)
    return Variant(draft)


def _loosen(draft: Draft, rng: Random) -> Variant:
    draft, node, column = draft.copy(), rng.randrange(draft.n), rng.randint(0, draft.q)
    draft.lower[node][column] //= 2
    upper = draft.upper[node][column]
    draft.upper[node][column] = None if upper is None or rng.random() < 0.3 else upper + 1
    return Variant(draft, looser=True)


def _mirror(draft: Draft, _: Random) -> Variant:
    return Variant(draft.mirrored(), -1)


RELATIONS: dict[str, Callable[[Draft, Random], Variant]] = {
    "NODE-ORDER": _renumber_nodes,
    "PRODUCT-ORDER": _renumber_products,
    "SCALING": _scale,
    "SPLIT-ARC": _split_arc,
    "MOVE-COST": _move_cost,
    "LOOSEN": _loosen,
    "MIN-MAX": _mirror,
}
_WORST_TO_BEST = ("infeasible", "optimal", "unbounded")


def breach(variant: Variant, before: Solution, after: Solution) -> str | None:
    """How the solver's two answers contradict each other, if they do."""
    if after.status != before.status:
        improved = after.status in _WORST_TO_BEST[_WORST_TO_BEST.index(before.status) :]
        return None if variant.looser and improved else f"{before.status} became {after.status}"
    if after.objective is None or after.status != "optimal":
        return None
    gain = as_value(before.objective) * variant.factor - as_value(after.objective)
    if not gain or (variant.looser and (gain > 0) == (variant.draft.sense == "min")):
        return None
    return f"the objective {spell(before.objective)} became {spell(after.objective)}"
