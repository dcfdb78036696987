"""What an instance reaches, measured on the instance and its certificate, not taken on trust."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from treeflow import Instance, Solution
from treeflow.numbers.stored import Array
from treeflow.numbers.units import number_to_units
from treeflow.report.amounts import exact_sum
from treeflow.scaled import Scaled
from treeflow.tree import depths, leaf_mask
from treeflow_reference.folding import fold_is_consistent

_KINDS = ("lower", "upper", "total lower", "total upper")
_AT_SIZE = ("infeasible", "unbounded", "flows past 53 bits", "near ties at large magnitudes")
FEATURES = (
    "optimal",
    "infeasible",
    "unbounded",
    *(f"{kind} bound binds {place}" for kind in _KINDS for place in ("at the root", "deep down")),
    "a zero upper bound binds",
    "infeasible by one unit",
    "infeasible though Remark 2 passes",
    "infeasible with a ray",
    "tied chains",
    "near ties at large magnitudes",
    "near ties in fine decimals",
    "flows past 32 bits",
    "flows past 53 bits",
    "missing bounds",
    "decimals",
    "numbers of over 15 digits",
    "a maximum",
    "a child listed before its parent",
    "100 nodes or more",
    "24 products or more",
    *(f"{feature}, in a large instance" for feature in _AT_SIZE),
)


def reached(instance: Instance, truth: Solution) -> Iterator[str]:
    scaled = Scaled.of(instance)
    facts = {
        truth.status: True,
        "missing bounds": (instance.upper == math.inf).any(),
        "decimals": scaled.scale.flow_places or scaled.scale.cost_places,
        "numbers of over 15 digits": not instance.exact,
        "a maximum": instance.sense == "max",
        "a child listed before its parent": (instance.parent > np.arange(instance.n)).any(),
        "100 nodes or more": instance.n >= 100,
        "24 products or more": instance.q >= 24,
    }
    if truth.conflict:
        need, room = (
            number_to_units(
                exact_sum(instance.bound(*b) for b in truth.conflict if b.side == side),
                scaled.scale.flow_places,
            )
            for side in ("lower", "upper")
        )
        facts["infeasible by one unit"] = int(need) - int(room) == 1
        facts["infeasible though Remark 2 passes"] = instance.q > 1 and fold_is_consistent(instance)
        facts["infeasible with a ray"] = scaled.find_ray()
    if truth.flow is not None and truth.price is not None and truth.total_price is not None:
        facts |= {f"flows past {bits} bits": truth.flow.max() > 2**bits for bits in (32, 53)}
        costs = sorted(scaled.chain_costs()[leaf_mask(instance.parent)].flat)
        gaps = [(high - low, abs(high)) for low, high in pairwise(costs)]
        facts["tied chains"] = any(gap == 0 for gap, _ in gaps)
        near = (
            "near ties in fine decimals"
            if scaled.scale.cost_places
            else "near ties at large magnitudes"
        )
        facts[near] = any(0 < gap * 10**8 < size for gap, size in gaps)
        yield from _binding(instance, truth.price, truth.total_price)
    if instance.n >= 100 or instance.q >= 24:
        facts |= {f"{feature}, in a large instance": facts.get(feature) for feature in _AT_SIZE}
    yield from (feature for feature, holds in facts.items() if holds)


def _binding(instance: Instance, price: Array, total_price: Array) -> Iterator[str]:
    """A bound binds when it has a price."""
    depth = depths(instance.parent)
    for name, prices in (("", price), ("total ", total_price)):
        lower, upper = (
            getattr(instance, name.replace(" ", "_") + side) for side in ("lower", "upper")
        )
        rises, falls = prices > 0, prices < 0
        if instance.sense == "max":
            rises, falls = falls, rises
        for side, binds in (("lower", rises & (lower > 0)), ("upper", falls)):
            nodes = binds.reshape(instance.n, -1).any(axis=1)
            for place, there in (("at the root", depth == 0), ("deep down", depth >= 3)):
                if (nodes & there).any():
                    yield f"{name}{side} bound binds {place}"
        if (falls & (upper == 0)).any():
            yield "a zero upper bound binds"
