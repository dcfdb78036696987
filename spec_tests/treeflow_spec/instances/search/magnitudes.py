"""Moves to large numbers, aimed by the certificate.

A solver checks the range of one quantity, and another overflows. So a move picks a quantity of the
instance or of its answer, and brings just that one to the edge of a machine word.
"""

from math import isqrt
from random import Random

from treeflow_spec.instances.corners import STAND_INS
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search.edits import press, tempt
from treeflow_spec.instances.search.study import Study

# Where int32, whole doubles and int64 end, and less often other types and counts of digits.
_EDGES = (
    *[2**31, 2**53, 2**63] * 7,
    *(2**bits for bits in (8, 15, 16, 24, 32, 32, 64, 64, 127)),
    *(10**digits for digits in (6, 9, 12, 15, 15, 15, 18, 19)),
)
_BRIMS, _SPARE_BITS = (32, 64, 64, 64), 10


def _factor(rng: Random, largest: int, quantities: list[int], most: int) -> int:
    """It takes a quantity to either side of an edge, and the `largest` number to `most` at most."""
    limit = most // max(largest, 1)
    quantity = max(abs(rng.choice(quantities)), 1)
    edge = rng.choice([edge for edge in _EDGES if edge // quantity <= limit] + [most + 1])
    under, way = (edge - 1) // quantity, rng.random()
    if way < 0.45:
        factor = under
    elif way < 0.8:
        factor = under + 1 + under * rng.randint(1, 9) // 10
    else:  # for solvers that keep bits to spare, or pack two numbers in a word
        factor = under >> rng.randint(1, edge.bit_length() // 3 + 1)
    return max(min(factor, limit), 1)


def large_flows(rng: Random, study: Study, draft: Draft, most: int) -> None:
    largest, flow = study.largest_bound, study.largest_flow
    quantities = [largest, largest, flow, flow, sum(study.uppers), study.objective]
    scale_flows(rng, study, draft, _factor(rng, largest, quantities, most))
    if rng.random() < 0.4:  # so that the last digit decides
        press(rng, Study(draft), draft)


def scale_flows(rng: Random, study: Study, draft: Draft, factor: int) -> None:
    """By the factor or a little less. Part of it is a second flow, which fills the last digits."""
    added = rng.choice((0, min(9, factor - 1), factor // 2, factor // 2, factor - 1))
    second = draft.summed_up(
        {chain: x * (added - rng.randint(0, added // 8)) for chain, x in study.used.items()}
    )
    for rows in (draft.lower, draft.upper):
        for row, more in zip(rows, second, strict=True):
            row[:] = [
                bound and bound * (factor - added) + min(extra, bound * added)
                for bound, extra in zip(row, more, strict=True)
            ]


def large_costs(rng: Random, study: Study, draft: Draft, most: int) -> None:
    largest = study.largest_cost
    quantities = [largest, largest, study.dearest_chain, study.largest_price, study.objective]
    scale_costs(rng, study, draft, _factor(rng, largest, quantities, most))
    if rng.random() < 0.4 and (scaled := Study(draft)).status == "optimal":
        tempt(rng, scaled, draft)


def scale_costs(rng: Random, study: Study, draft: Draft, factor: int) -> None:
    """By the factor or a little less, and perhaps with noise in the last digits."""
    noise = rng.choice((0, min(3, factor - 1), min(3, factor - 1), factor // 8))
    for row in draft.cost:
        row[:] = [cost * (factor - noise) + (cost and rng.randint(0, noise)) for cost in row]


def scale_both(rng: Random, study: Study, draft: Draft, factor: int) -> None:
    """The objective grows by the factor, and the bounds become about as large as the costs."""
    flows = isqrt(factor * study.largest_cost // study.largest_bound) + 1
    scale_flows(rng, study, draft, flows)
    scale_costs(rng, study, draft, factor // flows + 1)


def large_both(rng: Random, study: Study, draft: Draft, most: int) -> None:
    """Flows and costs are both large."""
    large_flows(rng, study, draft, most)
    large_costs(rng, Study(draft), draft, most)


def brim_factor(rng: Random, largest: int, most: int) -> int:
    """It takes the `largest` number to a few bits under a word, and to `most` at most."""
    bits = rng.choice(_BRIMS) - rng.uniform(0, _SPARE_BITS)
    return max(min(int(2**bits), most) // max(largest, 1), 1)


def near_the_brim(rng: Random, study: Study, draft: Draft, most: int) -> None:
    """Flows, costs or both leave a word with a few bits to spare, where range checks differ."""
    flows, costs = rng.choice(((True, False), (False, True), (True, True)))
    if flows:
        scale_flows(rng, study, draft, brim_factor(rng, study.largest_bound, most))
    if costs:
        scale_costs(rng, study, draft, brim_factor(rng, study.largest_cost, most))


def common_cost(rng: Random, study: Study, draft: Draft, most: int) -> None:
    """A large cost on every chain, or one that cancels, leaves only the last digits to differ."""
    base = _factor(rng, 1, [1, 1, study.largest_flow], max(most - study.largest_cost, 1))
    node = rng.randrange(draft.n)
    if node in study.leaves or rng.random() < 0.5:
        add_to_every_chain(rng, study, draft, base)
    else:
        base *= rng.choice((1, -1))
        _shift(draft, [node], base)
        _shift(draft, draft.children()[node], -base)


def add_to_every_chain(rng: Random, study: Study, draft: Draft, base: int) -> None:
    """The root's total is held where it is, so the same small differences still decide."""
    sign = rng.choice((1, -1))
    (draft.lower if sign > 0 else draft.upper)[0][-1] = study.largest_flow
    _shift(draft, rng.choice((study.leaves, study.leaves, [0])), sign * base)


def _shift(draft: Draft, nodes: list[int], amount: int) -> None:
    for node in nodes:
        draft.cost[node] = [cost + amount for cost in draft.cost[node]]


def outliers(rng: Random, study: Study, draft: Draft, most: int) -> None:
    """A few vast numbers among the others, which may or may not matter."""
    vast = rng.choice([each for each in STAND_INS if each < most] + [most - 1])
    vast += rng.choice((0, 0, 1, -1))
    leaf, k = study.some_chain(rng)
    way = rng.randrange(4)
    if way == 0:  # penalties or rewards
        sign = rng.choice((1, 1, -1))
        for node in rng.sample(range(draft.n), 1 + draft.n // 6) + [leaf] * rng.randint(0, 1):
            draft.cost[node][k if node == leaf else rng.randrange(draft.q)] = sign * vast
    elif way == 1:  # in place of no limit
        for row in draft.upper:
            row[:] = [vast if bound is None and rng.random() < 0.9 else bound for bound in row]
    else:  # one chain carries a vast amount, because it must or because it pays
        path = draft.path(leaf)
        for node in path:
            draft.upper[node][k] = draft.upper[node][-1] = None
        rows = draft.lower if way == 2 else draft.upper
        rows[rng.choice(path)][rng.choice((k, -1))] = vast
        if way == 3:
            draft.cost[leaf][k] -= max(study.chain_cost[leaf][k] + 1, 0)


def one_odd_number(rng: Random, study: Study, draft: Draft) -> None:
    """All bounds, or all costs, share a factor, but for one that matters."""
    factor = rng.choice((2, 6, 10, 100, 1000, 1024, 10**6))
    if study.binding and rng.random() < 0.6:
        scaled = draft.scaled(flows=factor)
        draft.lower, draft.upper = scaled.lower, scaled.upper
        node, column, side = rng.choice(study.binding)
        getattr(draft, side)[node][column] += rng.randrange(1, factor) * (
            1 if side == "upper" else -1
        )
    else:
        draft.cost = draft.scaled(costs=factor).cost
        leaf, k = study.some_chain(rng)
        draft.cost[rng.choice(draft.path(leaf))][k] += rng.randrange(1, factor)


MAGNITUDES = (
    *[large_flows, large_costs, common_cost, outliers, near_the_brim] * 2,
    *(large_flows, large_both),
)
