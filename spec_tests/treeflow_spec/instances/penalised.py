"""Penalties and steps for any draft, aimed at its own bounds and costs."""

from fractions import Fraction
from math import gcd, lcm
from random import Random

from treeflow import Instance
from treeflow_spec.instances.draft import Draft, Penalty, Value
from treeflow_spec.instances.generators import generate

KINDS = ("kinks", "squares", "steps", "squares-in-steps")
_FAMILIES = ("mixed", "mixed", "missing-bounds", "zero-bounds", "ties", "knife-edge", "decimals")
_HARD_FAMILIES = ("big-m", "wide-flows", "long-numbers", "near-ties")


def penalised_instance(kind: str, seed: str, hard: bool = True) -> Instance:
    """With `hard`, one in five has numbers that doubles do not hold."""
    rng = Random(f"penalties/{kind}/{seed}")
    family = rng.choice(_HARD_FAMILIES if hard and rng.random() < 0.2 else _FAMILIES)
    return penalised(rng, Draft.of(generate(family, seed).instance()), kind).instance()


def penalised(rng: Random, draft: Draft, kind: str) -> Draft:
    """Penalties stand on a few places, or on most, and often several on one."""
    draft = draft.scaled(flows=rng.choice((1, 2, 3, 3, 7))) if "steps" in kind else draft.copy()
    bounds = [x for row in draft.lower + draft.upper for x in row if x]
    costs = [abs(x) for row in draft.cost for x in row if x] or [1]
    unit = Fraction(gcd(*(x.numerator for x in bounds)), lcm(*(x.denominator for x in bounds))) or 1
    places = [(node, column) for node in range(draft.n) for column in range(-1, draft.q)]
    places = rng.sample(places, min(rng.choice((1, 2, 4, len(places))), len(places)))

    def weight(chance: float) -> Value:
        return (rng.random() < chance) * rng.choice(costs) * rng.choice((1, 1, 2, 3))

    def penalty(node: int, column: int) -> Penalty:
        own = draft.lower[node][column], draft.upper[node][column]
        near = rng.choice([x for x in own if x] or bounds or [0])
        at = rng.choice((near, near + unit * rng.randint(-3, 2), near // (2 * unit) * unit, 0))
        if "steps" in kind and rng.random() < 0.5:
            at += Fraction(rng.randint(1, 7), 4)
        square = weight(0.6) * rng.choice((1, Fraction(1, 10))) if "squares" in kind else 0
        return node, column, at, weight(0.5), weight(0.6), square

    draft.penalties = [penalty(*place) for place in places for _ in range(rng.choice((1, 1, 2, 3)))]
    draft.step = unit if "steps" in kind else None
    return draft
