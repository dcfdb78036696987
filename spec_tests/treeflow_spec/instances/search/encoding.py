"""The ways to write one problem down: its order, names, sense, offset, units and closed pairs."""

import math
from collections.abc import Callable
from decimal import Decimal
from random import Random
from typing import Literal, TypeAlias

import numpy as np

from treeflow import Instance
from treeflow.problem import tree
from treeflow_spec.instances.draft import Draft, Value
from treeflow_spec.instances.search.limits import largest_number
from treeflow_spec.instances.search.study import Study
from treeflow_spec.support import Support


def _nearly_by_cost(rng: Random, study: Study) -> list[int]:
    """Leaves last and sorted, within each parent or but for two, as a test for order may miss."""
    draft, sign, by_parent = study.draft, rng.choice((1, 1, -1)), rng.random() < 0.5
    leaves = sorted(
        study.leaves, key=lambda i: (by_parent * draft.parent[i], sign * study.chain_cost[i][0])
    )
    is_used = [bool(study.flow[leaf][-1]) for leaf in leaves]
    seams = [at for at in range(1, len(leaves)) if is_used[at - 1] != is_used[at]]
    if seams and not by_parent:
        at = rng.choice(seams)
        leaves[at - 1], leaves[at] = leaves[at], leaves[at - 1]
    return sorted(set(draft.parent[1:])) + leaves


def _parents_first_but_once(rng: Random, study: Study) -> list[int]:
    """And that near the end, where a test of the first few nodes does not look."""
    draft, last = study.draft, study.draft.n - 1
    family = draft.subtree(max(draft.parent[last], 0))
    return [*sorted(set(range(last)).difference(family)), last, *(x for x in family if x != last)]


_ORDERS: tuple[Callable[[Random, Study], list[int]], ...] = (
    lambda rng, study: list(range(study.draft.n)),
    lambda rng, study: list(reversed(range(study.draft.n))),
    lambda rng, study: study.draft.top_down(),
    lambda rng, study: tree.preorder(np.array(study.draft.parent)),
    lambda rng, study: rng.sample(range(study.draft.n), study.draft.n),
    lambda rng, study: [0, *rng.sample(range(1, study.draft.n), study.draft.n - 1)],
    _nearly_by_cost,
    _parents_first_but_once,
)
Units: TypeAlias = Literal["whole", "decimal", "measured"]
_UNITS: dict[Units, int] = {"whole": 70, "decimal": 22, "measured": 8}  # the odds of each
_PLACES = (1, 1, 2, 2, 2, 3, 4, 6, 7, 9, 10, 13, 16, 19, 25, 40)
_EXACT = 10**15  # a decimal with fewer units than this is exact, and so is its double's spelling
_MEASURED = math.pi  # dividing by it fills every digit of a double


class Encoding:
    """It is drawn once for a walk, so that one step's instance is much like the last."""

    def __init__(self, rng: Random, support: Support, units: Units | None = None) -> None:
        """The `units` are left to chance unless they are given."""
        self.seed, self.order = rng.random(), rng.choice(_ORDERS)
        self.is_max = rng.random() < 0.3 and "max" not in support.lacks
        self.is_sparse, self.has_numbered_names = rng.random() < 0.3, rng.random() < 0.1
        self.places = self.measured = (0, 0)  # of the bounds, and of the costs
        self.offset: Value = 0
        most = largest_number(support)
        units = units or rng.choices(list(_UNITS), list(_UNITS.values()))[0]
        if units == "decimal" and not support.integers_only:
            places = _PLACES[:7] if support.tolerance else _PLACES
            bounds, costs = rng.choices(places, k=2)
            self.places = rng.choice(((bounds, 0), (0, costs), (bounds, costs)))
        elif units == "measured" and not support.integers_only and not support.max_digits:
            self.measured = rng.choice(((1, 0), (0, 1), (1, 1)))
        if rng.random() < 0.2 and "offset" not in support.lacks:
            size = min(rng.choice((99, 99, 99, 2**33, _EXACT - 1, 2**65)), most)
            is_whole = support.integers_only or support.max_digits or size >= _EXACT
            self.offset = rng.randint(-size, size)
            if not is_whole and rng.random() < 0.4:
                self.offset = Decimal(self.offset).scaleb(-rng.choice(_PLACES[:10]))

    def on(self, study: Study) -> tuple[Instance, list[str]]:
        """The instance, and the traits that its encoding gives it."""
        rng, draft = Random(self.seed), study.draft
        if rng.random() < 0.6:
            draft = draft.with_products(rng.sample(range(draft.q), draft.q))
        draft = draft.with_nodes(self.order(rng, study))
        if self.has_numbered_names:  # which are not their positions
            draft.nodes, draft.products = (
                [str(x) for x in rng.sample(range(count + 1), count)]
                for count in (draft.n, draft.q)
            )
        if self.is_sparse:
            _list_pairs(rng, draft)
        if self.is_max:
            draft = draft.mirrored()
        draft.offset = self.offset
        flows, costs = (
            _MEASURED if measured else 10**places
            for places, measured in zip(self.places, self.measured, strict=True)
        )
        if costs == _MEASURED and any(study.chain_cost[i][k] == 0 for i, k in study.unlimited):
            costs = 1  # or rounding would decide whether there is a ray
        if (flows, costs) != (1, 1):
            draft = draft.mapped(_in_units_of(flows), _in_units_of(costs))
        facts = {
            "a child before its parent": any(up > node for node, up in enumerate(draft.parent)),
            "a maximum": self.is_max,
            "an offset": self.offset,
            "listed pairs": self.is_sparse,
            "decimals": {flows, costs} - {1, _MEASURED},
            "numbers of over 15 digits": _MEASURED in (flows, costs),
        }
        return draft.instance(), [trait for trait, holds in facts.items() if holds]


def _in_units_of(count: float) -> Callable[[int], Value]:
    def divided(number: int) -> Value:
        """One with too many digits to stay exact loses the last of them."""
        if abs(number) < _EXACT or count == _MEASURED:
            return number / count
        return number // count if abs(number) >= _EXACT * count else float(f"{number / count:.15g}")

    return int if count == 1 else divided


def _list_pairs(rng: Random, draft: Draft) -> None:
    """Besides those that must be listed, some inner pairs with nothing to say, and bounds of 0."""
    share = rng.choice((0, 0, 0.3))
    spare = [(i, k) for i in range(draft.n) for k in range(draft.q) if rng.random() < share]
    pairs = sorted({*draft.needed_pairs(), *spare})
    by_product = sorted(pairs, key=lambda pair: pair[1])
    draft.pairs = rng.choice((pairs, by_product, rng.sample(pairs, len(pairs))))
