"""A few instances past the common caps on depth, children, products and arcs.

Little is left to choose in them, so that a plain solver finishes too. Their answers follow from how
they are built.
"""

from collections.abc import Iterator

from treeflow import Instance
from treeflow_spec.instances.corners import Answer
from treeflow_spec.instances.draft import Draft

_PAST_A_CAP = 1100  # Python's stack, and many a buffer, holds 1,000 or 1,024
PAST_16_BITS = 70_000


def outsize_instances() -> Iterator[tuple[Instance, Answer]]:
    for draft, answer in (*_deep(_PAST_A_CAP), _wide(_PAST_A_CAP), _many_products(260), _a_plant()):
        yield draft.instance(), answer


def vast_instances() -> Iterator[tuple[Instance, Answer]]:
    for draft, answer in (*_deep(PAST_16_BITS), _wide(PAST_16_BITS), _many_products(PAST_16_BITS)):
        yield draft.instance(), answer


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
