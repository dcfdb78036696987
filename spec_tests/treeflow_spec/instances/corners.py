"""Instances that one number decides, at the last node and the last product.

Random families meet a given number in a given role only by chance. This sweep meets each on every
run, and its answers follow from how it is built.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import TypeAlias

from treeflow import Instance
from treeflow_spec.instances.draft import Draft, Value

Answer: TypeAlias = tuple[str, Value]  # the status and the optimum

# What solvers write for infinity.
STAND_INS = (
    *(2**bits - 1 for bits in (15, 30, 31, 32, 53, 60, 61, 62, 63, 64, 127, 128)),
    *(10**digits for digits in (6, 9, 12, 15, 18, 20, 30, 40)),
)
_FORK = [-1, 0, 0]
_STAR = [-1, *[0] * 129]
_DEEP_FORK = [*range(-1, 128), 127]
# Past the sizes at which a solver may switch to other code.
_LARGE = ((_FORK, 9), (_FORK, 33), (_FORK, 65), (_STAR, 1), (_DEEP_FORK, 1), (_STAR, 2))
_AT_SIZE = (3, Fraction(5, 2), 2**53 + 1, 2**64 + 1)
_PLACES = (0, 1, 3, 8)


def corner_instances() -> Iterator[tuple[Instance, Answer]]:
    for parent, q in ((_FORK, 1), *_LARGE):
        draft = _closed(parent, q)
        draft.cost[-1][-1] = -1
        yield draft.instance(), ("unbounded", None)
        for number in _AT_SIZE if (parent, q) in _LARGE else STAND_INS:
            for draft, answer in (*_as_a_bound(parent, q, number), *_as_a_cost(parent, q, number)):
                yield draft.instance(), answer
    for draft, answer in _in_three_units():
        yield draft.instance(), answer


def _in_three_units() -> Iterator[tuple[Draft, Answer]]:
    """The bounds, the costs and the offset each have their own number of decimal places."""
    for places in product(_PLACES, repeat=3):
        bound, cost, offset = (Fraction(7, 10**each) for each in places)
        draft = _closed(_FORK, 1)
        draft.upper[-1][0], draft.cost[-1][0], draft.offset = bound, -cost, offset
        yield draft, ("optimal", offset - bound * cost)


def _closed(parent: list[int], q: int) -> Draft:
    """Only the last product can flow, and only to the last node."""
    draft = Draft.blank(parent, q)
    for leaf in draft.leaves():
        draft.upper[leaf][:q] = [0] * q
    draft.upper[-1][q - 1] = None
    return draft


def _as_a_bound(parent: list[int], q: int, number: Value) -> Iterator[tuple[Draft, Answer]]:
    for column, sign in product((q - 1, q), (1, -1)):
        draft = _closed(parent, q)
        draft.cost[-1][-1] = sign
        (draft.lower if sign > 0 else draft.upper)[-1][column] = number
        yield draft, ("optimal", sign * number)
    draft = _closed(parent, q)
    draft.lower[-1][q - 1], draft.upper[0][q] = number, number - 1
    yield draft, ("infeasible", None)


def _as_a_cost(parent: list[int], q: int, number: Value) -> Iterator[tuple[Draft, Answer]]:
    """The last chain is cheaper by 1, then the first, since a false tie may break either way."""
    for position, cost in ((-1, number - 1), (0, -number)):
        draft = Draft.blank(parent, q)
        draft.lower[0][q] = draft.upper[0][q] = 1
        leaves = draft.leaves()
        for leaf in leaves:
            draft.cost[leaf] = [cost + 1] * q
        draft.cost[leaves[position]][position] = cost
        yield draft, ("optimal", cost)
