"""Hypothesis strategies for trees and instances."""

import math
from fractions import Fraction
from itertools import product

from hypothesis import strategies as st

from treeflow.problem.instance import Instance
from treeflow_spec.instances.draft import Draft

__all__ = ["instances", "trees"]


@st.composite
def trees(draw: st.DrawFn, max_nodes: int = 8, shuffled: bool = True) -> list[int]:
    """Parent arrays. Unless `shuffled`, each node comes after its parent."""
    n = draw(st.integers(1, max_nodes))
    parent = [-1, *(draw(st.integers(0, node - 1)) for node in range(1, n))]
    order = draw(st.permutations(range(n))) if shuffled else range(n)
    return Draft.blank(parent, 1).with_nodes(list(order)).parent


@st.composite
def instances(
    draw: st.DrawFn,
    max_nodes: int = 8,
    max_products: int = 3,
    max_number: int = 20,
    max_places: int = 0,
    feasible: bool = False,
    pairs: bool = False,
    doubles: bool = False,
) -> Instance:
    """Instances of all three statuses; with `feasible`, optimal or unbounded ones.

    Costs, leaves' flows and the slack in bounds go up to `max_number` units, and a unit has up to
    `max_places` decimal places. With `pairs`, an instance lists its pairs in any order, and some
    are closed. With `doubles`, its numbers fill every digit of a double, and so are inexact.
    """
    draft = Draft.blank(draw(trees(max_nodes)), draw(st.integers(1, max_products)))
    amounts = st.integers(0, max_number)
    # Now and then with hardly any upper bounds, since a ray needs a whole path without one.
    headroom = draw(st.sampled_from([st.none() | amounts, st.none() | amounts, st.none()]))
    chains = list(product(draft.leaves(), range(draft.q)))
    closed = [chain for chain in chains if pairs and draw(st.booleans())]
    flow = draft.summed_up({chain: draw(amounts) for chain in chains if chain not in closed})
    for node, row in enumerate(flow):
        for column, carried in enumerate(row):
            below, above = draw(st.none() | amounts), draw(headroom)
            draft.lower[node][column] = 0 if below is None else max(carried - below, 0)
            draft.upper[node][column] = None if above is None else carried + above
        draft.cost[node] = [draw(st.integers(-max_number, max_number)) for _ in range(draft.q)]
    for _ in range(0 if feasible else draw(st.integers(0, 2))):
        rows = draw(st.sampled_from(["lower", "upper"]))
        node, column = draw(st.integers(0, draft.n - 1)), draw(st.integers(0, draft.q))
        getattr(draft, rows)[node][column] = draw(amounts)
    for leaf, k in closed:
        draft.lower[leaf][k] = draft.upper[leaf][k] = 0
    if pairs:
        draft.pairs = list(draw(st.permutations(draft.needed_pairs())))
    draft.sense = draw(st.sampled_from(["min", "max"]))
    draft.offset = draw(st.integers(-max_number, max_number))
    flows, costs = (Fraction(1, 10 ** draw(st.integers(0, max_places))) for _ in range(2))
    return draft.scaled(*((1 / math.pi, 1 / math.e) if doubles else (flows, costs))).instance()
