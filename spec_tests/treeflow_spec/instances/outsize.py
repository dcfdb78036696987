"""A few instances past the common caps on depth, children, products and arcs.

Little is left to choose in them, so that a plain solver finishes too.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from treeflow import Instance
from treeflow.numbers.stored import Array
from treeflow.problem.forest import Forest, leaf_mask
from treeflow.problem.tree import depths
from treeflow_spec.instances.corners import Answer
from treeflow_spec.instances.draft import Draft

_PAST_A_CAP = 1100  # Python's stack, and many a buffer, holds 1,000 or 1,024
_PAST_A_RAISED_CAP = 10_100
PAST_16_BITS = 70_000
_RIVALS = 12  # chains that pay, at each end and in between


def outsize_instances() -> Iterator[tuple[Instance, Answer]]:
    """Their answers follow from how they are built."""
    deep = *_deep(_PAST_A_CAP), next(_deep(_PAST_A_RAISED_CAP))
    for draft, answer in (*deep, _wide(_PAST_A_CAP), _many_products(260), _a_plant()):
        yield draft.instance(), answer


def vast_instances() -> Iterator[tuple[Instance, Answer]]:
    for draft, answer in (*_deep(PAST_16_BITS), _wide(PAST_16_BITS), _many_products(PAST_16_BITS)):
        yield draft.instance(), answer


def thinly_contested(seed: int) -> Iterator[tuple[str, Instance]]:
    """Most leaves are open but too dear. A few, first, last and in between, compete."""
    rng = np.random.default_rng(abs(seed))

    def groups(leaves: int) -> Array:
        """Nearly all hang from one node, and every thousandth from another."""
        return np.append([-1, 0, 0], 1 + (np.arange(leaves) % 1000 == 3))

    spine = (np.arange(2 * _PAST_A_CAP + 1) - 1) // 2 * 2
    spine[0] = -1
    for name, parent, q in (
        ("deep-1", spine, 1),
        ("deep-2", spine, 2),
        ("many-totals", groups(2**16 + 500), 2),
        ("many-pairs", groups(260), 260),
        ("many-leaves", groups(2**16 + 500), 1),
    ):
        instance = _thinly_contested(rng, parent, q)
        yield name, instance if rng.random() < 0.5 else _as_a_maximum(instance)


def _as_a_maximum(instance: Instance) -> Instance:
    return instance.replace(sense="max", cost=-instance.cost, offset=7)


def _thinly_contested(rng: Generator, parent: Array, q: int) -> Instance:
    """No presolve makes it small: no bound is implied by others, no two chains cost the same, and
    the root has a demand, which any chain might have to meet."""
    is_leaf = leaf_mask(parent)
    chains = np.flatnonzero(np.repeat(is_leaf, q))
    rivals = np.r_[chains[:_RIVALS], rng.choice(chains, _RIVALS), chains[-_RIVALS:]]
    cost, upper = np.zeros((len(parent), q), np.int64), np.full((len(parent), q), np.inf)
    cost.flat[chains] = 1 + rng.permutation(len(chains))
    cost.flat[rivals], upper.flat[rivals] = -rng.integers(1, 1000, len(rivals)), 3
    paying = Forest(parent).from_leaves((cost < 0).astype(np.int64))
    wanted, depth = 3 * paying.sum(axis=1), depths(parent)
    # Each node has a little more room than the one below, and the root too little for all.
    total_upper = 2 * wanted // 3 + depth.max() - depth
    total_upper[is_leaf] = np.maximum(2 * wanted[is_leaf] // 3, 3)
    upper[0], total_upper[0] = 2 * paying[0] + 1, wanted[0] // 2
    total_lower = np.where(depth, 0, wanted[0] // 4)
    return Instance(parent, None, upper, total_lower, total_upper, cost)


def _deep(depth: int) -> Iterator[tuple[Draft, Answer]]:
    """A long path forks at its end, and the cheaper leaf takes 2 of the root's 3."""
    draft = Draft.blank([*range(-1, depth), depth - 1], 1)
    draft.cost = [[1] for _ in draft.parent]
    draft.lower[0][0], draft.upper[-1][0], draft.cost[-1][0] = 3, 2, 0
    answer = "optimal", 3 * depth + 1
    yield draft, answer
    yield draft.with_nodes(list(reversed(range(draft.n)))), answer
    short = draft.copy()
    short.upper[-2][0] = 0
    yield short, ("infeasible", None)


def _wide(width: int) -> tuple[Draft, Answer]:
    """Every leaf pays for one unit, and the root has one too few."""
    draft = Draft.blank([-1, *[0] * width], 1)
    for leaf in draft.leaves():
        draft.upper[leaf][0], draft.cost[leaf][0] = 1, -leaf
    draft.upper[0][0] = width - 1
    return draft, ("optimal", -sum(range(2, width + 1)))


def _many_products(q: int) -> tuple[Draft, Answer]:
    """The root needs one unit of each product, and the cheaper leaf takes all but one."""
    draft = Draft.blank([-1, 0, 0], q)
    draft.lower[0][:q], draft.cost[1], draft.cost[2] = [1] * q, [2] * q, [1] * q
    draft.upper[2][q] = q - 1
    return draft, ("optimal", q + 1)


def _a_plant() -> tuple[Draft, Answer]:
    """Larger than the paper's, with over 2**15 residual arcs. Each product has one demand."""
    n, q, shops = 600, 30, 19
    draft = Draft.blank([-1, *[0] * shops, *(1 + leaf % shops for leaf in range(n - 1 - shops))], q)
    for leaf in draft.leaves():
        draft.upper[leaf][:q], draft.cost[leaf] = [9] * q, [1] * q
    for product in range(q):
        draft.lower[n - q + product][product] = 2
    draft.lower[0][q] = 2 * q + 1  # a total binds, so the products cannot be solved one by one
    return draft, ("optimal", 2 * q + 1)
