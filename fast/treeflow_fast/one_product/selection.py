"""Weighted selection: the cheapest items that add up to an amount, without sorting."""

from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow_fast.compiling.engine import kernel


class Offers(NamedTuple):
    """Parallel arrays: `amount` units at `cost` each, from `owner` (a leaf, or an arc)."""

    cost: Array
    amount: Array
    owner: Array


def new_offers(count: int) -> Offers:
    cost, amount = np.empty((2, count), np.int64)
    return Offers(cost, amount, np.empty(count, np.uint32))


@kernel
def take_cheapest(offers: Offers, start: int, stop: int, need: int) -> tuple[int, int, int]:
    """Reorder offers[start:stop] around the marginal offer, the one that completes `need` > 0.

    Together they must hold that much. Offers before it cost no more and are needed whole; those
    after it cost no less. Returns its position, the units needed of it, and the steps taken.
    Expected time is linear, with or without ties: pivots come from a fixed pseudo-random sequence.
    """
    cost, amount = offers.cost, offers.amount
    steps = 0
    while True:
        steps += stop - start
        pivot = _pivot(cost, start, stop, steps + start)
        middle, cheaper = _gather_below(offers, start, stop, pivot)
        if middle == start:  # the pivot is the cheapest: take its ties one by one
            middle, _ = _gather_below(offers, start, stop, pivot + 1)
            for position in range(start, middle):
                if amount[position] >= need:
                    return position, need, steps
                need -= amount[position]
            start = middle
        elif cheaper >= need:
            stop = middle
        else:
            start, need = middle, need - cheaper


@kernel
def _pivot(cost: Array, start: int, stop: int, seed: int) -> int:
    """The median of three scattered costs."""
    size, mixed = stop - start, (seed & 0xFFFFFFF) * 2654435761
    one, two, three = (
        cost[start + ((mixed & 0xFFFFF) * size >> 20)],
        cost[start + ((mixed >> 6 & 0xFFFFF) * size >> 20)],
        cost[start + ((mixed >> 12 & 0xFFFFF) * size >> 20)],
    )
    return int(max(min(one, two), min(max(one, two), three)))


@kernel
def _gather_below(offers: Offers, start: int, stop: int, limit: int) -> tuple[int, int]:
    """Move the offers that cost less than `limit` to the front; return their end and amount.

    Every offer is swapped, because a branch here would be mispredicted half the time.
    """
    cost, amount, owner = (
        offers.cost[start:stop],
        offers.amount[start:stop],
        offers.owner[start:stop],
    )
    count = total = 0
    for position in range(stop - start):
        front = count
        its_cost, its_amount, its_owner = cost[position], amount[position], owner[position]
        cost[position], amount[position], owner[position] = cost[front], amount[front], owner[front]
        cost[front], amount[front], owner[front] = its_cost, its_amount, its_owner
        below = its_cost < limit
        count += below
        total += its_amount * below
    return start + count, total
