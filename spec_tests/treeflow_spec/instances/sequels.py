"""Instances in twos, for solvers that remember: the second looks like the first to a weak key."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from treeflow import Instance
from treeflow_spec.instances.draft import Draft

# Each two are the same to some key. To a sum, or to sorted numbers, any two that change places are.
_CONFUSED = (
    (-1, -2),  # Python's hash
    (1, 2**61),  # the same
    *((1, 1 + 2**bits) for bits in (8, 16, 32, 64)),  # the low bits
    *((2**bits, 2**bits + 1) for bits in (24, 53)),  # floating point
    (1, 11),  # digits in a row
)


def sequel_instances() -> Iterator[Instance]:
    for (one, other), q in product(_CONFUSED, (1, 2)):
        costs = _as_costs(q, one, other), _as_costs(q, other, one)
        drafts = [*costs, *(draft.mirrored() for draft in costs)]
        if one > 0:
            drafts += _as_bounds(q, one, other), _as_bounds(q, other, one)
        yield from (draft.instance() for draft in drafts)
    for q in (1, 2):
        yield from (draft.instance() for draft in _with_one_column_changed(q))


def _with_one_column_changed(q: int) -> Iterator[Draft]:
    """The same names of parents with other names of nodes, and then the other way round."""
    draft = Draft.blank([-1, 0, 0, 1], q)
    draft.nodes, draft.lower[0][0] = ["s", "a", "b", "c"], 5
    draft.cost[1:] = [[1] * q, [4] * q, [2] * q]
    yield draft
    yield (draft := draft.with_nodes([0, 2, 1, 3]))
    yield replace(draft, parent=[-1, 0, 0, 1])


def _as_costs(q: int, one: int, other: int) -> Draft:
    """A unit of each product goes to the cheaper of two leaves, and a leaf takes only one."""
    draft = Draft.blank([-1, 0, 0], q)
    draft.lower[0][:q] = draft.upper[0][:q] = [1] * q
    draft.upper[1][q] = draft.upper[2][q] = 1
    draft.cost[1:] = [one, other][:q], [other, one][:q]
    return draft


def _as_bounds(q: int, one: int, other: int) -> Draft:
    """Two leaves pay unequally, and each product has room for all but one of their units."""
    draft = Draft.blank([-1, 0, 0], q)
    draft.upper[0][:q] = [one + other - 1] * q
    draft.upper[1][q], draft.upper[2][q] = one, other
    draft.cost[1:] = [-7, -3][:q], [-5, -2][:q]
    return draft
