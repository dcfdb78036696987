"""Drafts of two parts that are the same but for one bound, on which the optimum rests.

A solver that reuses the answer for one part goes wrong if its key leaves out that kind of bound.
"""

from collections import defaultdict
from random import Random

from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search.seeding import around_a_flow, by_level, sieved, squeezed
from treeflow_spec.instances.search.study import Place, Study


def twinned(rng: Random, n: int, q: int) -> Draft:
    """The parts are products, with no totals to tie them together, or else subtrees."""
    as_products = q > 1 and rng.random() < 0.75
    first_draft = rng.choice((squeezed, squeezed, sieved, around_a_flow))
    part = (
        _as_a_product(first_draft(rng, n, 1))
        if as_products
        else first_draft(rng, max(n // 2, 1), q)
    )
    node, column, side = _binding_place(rng, Study(part))
    if as_products:
        draft, column = part, rng.choice((0, q - 1))
        for _ in range(q - 1):
            draft.add_product(like=0)
    else:
        draft, node = side_by_side(part, part.copy()), 1 + node + rng.choice((0, part.n))
    row = getattr(draft, side)[node]
    if row[column] is not None:
        row[column] = max(row[column] + rng.choice((1, -1)), 0)
    return draft


def side_by_side(*parts: Draft) -> Draft:
    """They become the branches of a new root."""
    draft = Draft.blank([-1], parts[0].q)
    for part in parts:
        start = draft.n
        draft.parent += [start + above if above >= 0 else 0 for above in part.parent]
        draft.lower += part.lower
        draft.upper += part.upper
        draft.cost += part.cost
    return draft


def _as_a_product(draft: Draft) -> Draft:
    """The only product takes over the bounds on the totals."""
    draft.lower = [[max(row), 0] for row in draft.lower]
    draft.upper = [[min(set(row) - {None}, default=None), None] for row in draft.upper]
    return draft


def _binding_place(rng: Random, study: Study) -> Place:
    """Each kind of bound is as likely as any other."""
    level_of = {node: level for level, nodes in by_level(study.draft).items() for node in nodes}
    kinds = defaultdict[object, list[Place]](list)
    for place in study.binding:
        kinds[level_of[place.node], place.column == study.draft.q, place.side].append(place)
    return rng.choice(rng.choice(list(kinds.values()) or [[Place(0, 0, "lower")]]))
