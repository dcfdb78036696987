"""Closed pairs: what they mean, and why a proof may leave them out."""

from collections.abc import Iterator
from itertools import islice
from random import Random

import numpy as np

from treeflow import Instance, Solution, check, irreducible, relax, solve
from treeflow.problem.instance import arcs_of, dense_twin
from treeflow.problem.twins import dense_conflict
from treeflow_spec.claims.registry import checks, require
from treeflow_spec.instances.draft import Draft, as_value
from treeflow_spec.instances.selection import endless_search
from treeflow_spec.support import Support

_SMALL = Support(max_nodes=12, max_products=6, max_digits=12)


def _with_closed_pairs(rng: Random, count: int) -> Iterator[Instance]:
    """From the search, with their pairs in a new order."""
    found = map(Draft.of, endless_search(str(rng.random()), _SMALL))
    drafts = (x for x in found if any(0 in x.upper[leaf][:-1] for leaf in x.leaves()))
    for draft in islice(drafts, count):
        listed = draft.pairs or draft.needed_pairs()
        draft.pairs = rng.sample(listed, len(listed))
        yield draft.instance()


@checks("PAIRS")
def pairs_and_their_dense_twins_agree(rng: Random) -> None:
    for instance in _with_closed_pairs(rng, 400):
        one, twin = solve(instance), solve(dense_twin(instance), rng.choice(("fast", "paper")))
        require(
            (one.status, one.objective) == (twin.status, twin.objective), "they differ", instance
        )


@checks("PAIRS-PROOF")
def a_proof_over_the_pairs_completes_to_one_for_the_twin(rng: Random) -> None:
    for instance in _with_closed_pairs(rng, 150):
        twin, solution = dense_twin(instance), solve(instance)
        require(check(instance, solution), "the proof over the pairs fails", instance)
        require(check(twin, _completed(instance, solution)), "it cannot be completed", instance)
        require(check(instance, solve(twin, "paper")), "the twin's proof fails", instance)


def _completed(instance: Instance, solution: Solution) -> Solution:
    """An unlisted inner pair gets 0, and a closed one what is missing."""
    if solution.conflict:
        return Solution("infeasible", conflict=dense_conflict(instance, list(solution.conflict)))
    if solution.pairs.price is None or solution.total_price is None:
        return Solution("unbounded", flow=solution.flow, ray=solution.ray)
    draft, price = Draft.of(instance), np.zeros((instance.n, instance.q), object)
    price[instance.pairs[:2]] = [as_value(x) for x in solution.pairs.price.tolist()]
    for node, total in enumerate(solution.total_price.tolist()):
        draft.cost[node] = list(draft.cost[node] - price[node] - as_value(total))
    missing, listed = draft.chain_costs(), set(draft.pairs or ())
    for leaf in draft.leaves():
        for product in range(instance.q):
            if (leaf, product) not in listed:
                price[leaf, product] = missing[leaf][product]
    return Solution("optimal", solution.objective, solution.flow, price, solution.total_price)


@checks("PAIRS-BLAME")
def no_closed_pair_is_blamed_or_relaxed(rng: Random) -> None:
    conflicts = 0
    for instance in _with_closed_pairs(rng, 250):
        if not (solution := solve(instance, rng.choice(("fast", "paper")))).conflict:
            continue
        conflicts += 1
        blamed = [*solution.conflict, *(irreducible(instance, solution).conflict or ())]
        require((arcs_of(instance).of(blamed) >= 0).all(), "one is blamed", instance)
        relaxed = relax(instance).instance
        same_pairs = relaxed.sparse and Draft.of(relaxed).pairs == Draft.of(instance).pairs
        require(same_pairs, "the relaxation opens a pair", instance)
    require(conflicts > 20, f"only {conflicts} instances were infeasible")
