"""Seeded instances by the name of their family."""

from collections.abc import Callable
from fractions import Fraction
from random import Random
from typing import TypeAlias

from treeflow_spec.instances import large_families as large
from treeflow_spec.instances import small_families as small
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

# Each family, with the number of its instances in a default run of the gate.
SMALL_FAMILIES: dict[str, tuple[Family, int]] = {
    "mixed": (small.mixed, 1500),
    "one-binding-bound": (small.one_binding_bound, 500),
    "zero-bounds": (small.zero_bounds, 400),
    "missing-bounds": (small.missing_bounds, 500),
    "demands-only": (small.demands_only, 100),
    "knife-edge": (small.knife_edge, 700),
    "passes-the-fold": (small.passes_the_fold, 100),
    "ties": (small.ties, 400),
    "near-ties": (small.near_ties, 500),
    "decimals": (small.decimals, 500),
    "wide-flows": (small.wide_flows, 500),
    "nearly-overflowing": (small.nearly_overflowing, 300),
    "brimming": (small.brimming, 150),
    "big-m": (small.big_m, 300),
    "full-digits": (small.full_digits, 200),
    "edge-values": (small.edge_values, 200),
    "lone-root": (small.lone_root, 60),
    "wide-offset": (small.wide_offset, 40),
    "long-numbers": (small.long_numbers, 60),
    "nearly-sorted": (large.nearly_sorted, 100),
    "middling": (large.middling, 200),
}
LARGE_FAMILIES: dict[str, tuple[Family, int]] = {
    "many-nodes": (large.many_nodes, 30),
    "many-products": (large.many_products, 40),
    "large-and-hard": (large.large_and_hard, 200),
    "buried": (large.buried, 60),
    "far-corners": (large.far_corners, 60),
    "long-conflict": (large.long_conflict, 30),
    "transport": (large.transport, 20),
}
FAMILIES = SMALL_FAMILIES | LARGE_FAMILIES
# For campaigns on the compiled kernels. A plain solver would take minutes on a heavy instance.
WITH_HEAVY = FAMILIES | {"heavy": (large.heavy, 12)}


def generate(family: str, seed: str) -> Draft:
    """A draft of a family, in any order of nodes, with either sense, an offset and odd names."""
    rng = Random(f"{family}/{seed}")
    draft = WITH_HEAVY[family][0](rng)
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
