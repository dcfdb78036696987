"""Pairing heaps over array positions: O(1) to meld, amortised O(log n) to pop.

`links[item]` is (first child, next sibling). The top has the least `sign * key`.
"""

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import kernel

EMPTY = -1


@kernel
def meld(links: Array, key: Array, sign: int, one: int, other: int) -> int:
    """The top of the union of two heaps."""
    if one == EMPTY:
        return other
    if other == EMPTY:
        return one
    if sign * key[other] < sign * key[one]:
        one, other = other, one
    links[other, 1] = links[one, 0]
    links[one, 0] = other
    return one


@kernel
def pop(links: Array, key: Array, sign: int, top: int) -> tuple[int, int]:
    """The new top once `top` is removed, and the steps taken."""
    child, pairs, steps = links[top, 0], EMPTY, 1
    while child != EMPTY:  # meld the children in pairs, and stack the pairs
        second = links[child, 1]
        following = EMPTY if second == EMPTY else links[second, 1]
        pair = meld(links, key, sign, child, second)
        links[pair, 1] = pairs
        pairs, child = pair, following
        steps += 2
    top = EMPTY
    while pairs != EMPTY:
        following = links[pairs, 1]
        top = meld(links, key, sign, top, pairs)
        pairs = following
    return top, steps
