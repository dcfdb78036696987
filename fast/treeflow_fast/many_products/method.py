"""Several products: a minimum-cost circulation, by a simplex that starts from guessed prices."""

import numpy as np

from treeflow_fast.compiling.engine import TINY, Engine
from treeflow_fast.many_products.cells import Circulation
from treeflow_fast.many_products.conflict import conflict_across
from treeflow_fast.many_products.network import Network, build_network
from treeflow_fast.many_products.pairs import list_pairs
from treeflow_fast.many_products.price_guess import guess_prices
from treeflow_fast.problem import NO_LIMIT, POTENTIAL_ROOM, Answer, CostsTooWide, Optimum, Problem

_GREATEST_PENALTY = POTENTIAL_ROOM // 2
_SLOW_SCAN = 200  # arcs priced for each pivot, at which a round that is not the last may end


def solve(problem: Problem, run: Engine, start: Optimum | None = None) -> Answer:
    listing = list_pairs(problem, run)
    network = build_network(listing, run)
    if not isinstance(network, Network):
        return network
    pairs, nodes, count = listing.pairs, len(network.up), problem.cost.size
    if count > TINY:
        potential, flow, blur = guess_prices(pairs, network, run)
        penalty, window = min(int(blur / 2) + 1, 2**56), min(int(blur * 1.5) + 1, NO_LIMIT)
    else:
        potential, flow = np.zeros(nodes, np.int64), np.zeros(count, np.int64)
        penalty, window = min(int(np.abs(pairs.cost).max(initial=0)) + 1, 2**56), NO_LIMIT
    circulation = Circulation(pairs, network, potential, flow, run)
    simplex, per_node = circulation.simplex, (count - listing.slots) // nodes
    circulation.admit(window, max(per_node // 4, 1))
    simplex.plant(circulation.excess)
    added, before, few = penalty, NO_LIMIT, _SLOW_SCAN
    while True:
        left, optimal = simplex.improve(added, few)
        came = circulation.admit(0, max(per_node, 1)) if 2 * left > before or not left else 0
        if not left and not came and optimal:
            flow, price, total_price = circulation.flows_and_prices()
            return Optimum(listing.as_given(flow), listing.as_given(price), total_price)
        if left >= before and not came and optimal:
            for level in (-penalty // 2, penalty // 2):
                if conflict := conflict_across(listing, network, simplex.potential < level):
                    return conflict
            if penalty == _GREATEST_PENALTY:
                raise CostsTooWide
        few = _SLOW_SCAN if 0 < 2 * left < before else 0
        added = min(penalty, _GREATEST_PENALTY - penalty) if left and came <= nodes // 10 else 0
        penalty, before = penalty + added, left
