"""Seeded instances by the name of their family."""

from collections.abc import Callable
from fractions import Fraction
from random import Random
from typing import TypeAlias

from treeflow_spec.instances import families
from treeflow_spec.instances.draft import Draft

Family: TypeAlias = Callable[[Random], Draft]

_ODD_NAMES = (
    "007",
    "1e3",
    "null",
    "a b",
    'say "x"',
    "цех №1",
    "é",
    "a/b\\c",
    "-1",
    "0",
    "root",
    "A",
    "a",
)

SMALL_FAMILIES: dict[str, Family] = {
    "mixed": families.mixed,
    "zero-bounds": families.zero_bounds,
    "missing-bounds": families.missing_bounds,
    "knife-edge": families.knife_edge,
    "ties": families.ties,
    "near-ties": families.near_ties,
    "decimals": families.decimals,
    "wide-flows": families.wide_flows,
    "big-m": families.big_m,
    "long-numbers": families.long_numbers,
    "far-apart": families.far_apart,
}
LARGE_FAMILIES: dict[str, Family] = {
    "middling": families.middling,
    "many-products": families.many_products,
}
FAMILIES = SMALL_FAMILIES | LARGE_FAMILIES


def generate(family: str, seed: str) -> Draft:
    """A draft of a family, in any order of nodes, with either sense, an offset and odd names."""
    rng = Random(f"{family}/{seed}")
    draft = FAMILIES[family](rng)
    if rng.random() < 0.3:
        draft = draft.mirrored()
    if rng.random() < 0.2 and not draft.offset:
        draft.offset = rng.choice(
            (rng.randint(-99, 99), rng.randint(-99, 99), Fraction(rng.randint(-99, 99), 4))
        )
    if rng.random() < 0.1 and max(draft.n, draft.q) <= len(_ODD_NAMES):
        draft.nodes, draft.products = (
            rng.sample(_ODD_NAMES, draft.n),
            rng.sample(_ODD_NAMES, draft.q),
        )
    return draft.with_nodes(rng.sample(range(draft.n), draft.n)) if rng.random() < 0.5 else draft
