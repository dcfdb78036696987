"""Solvers with realistic bugs, to show that the gate catches them.

Try one with `treeflow verify --solver treeflow_fuzz.broken:naive_greedy`. Most give no proof, which
would give them away, and get everything right but one thing.
"""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

import treeflow
from treeflow import Instance, Solution
from treeflow.numbers.stored import exact_number
from treeflow.problem.forest import leaf_mask
from treeflow.problem.instance import dense_twin
from treeflow.reductions.whole import Whole, free_chains
from treeflow_reference import one_product
from treeflow_reference.folding import fold_is_consistent
from treeflow_spec.instances.draft import Draft, Value, as_value

BrokenSolver = Callable[[Instance], Any]
BROKEN: dict[str, BrokenSolver] = {}
_INFEASIBLE = Solution("infeasible")


def broken(solver: BrokenSolver) -> BrokenSolver:
    BROKEN[solver.__name__] = solver
    return solver


def misreading(edit: Callable[[Draft], None]) -> BrokenSolver:
    """A solver that is right about an instance which `edit` has changed."""

    def solver(instance: Instance) -> Solution:
        draft = Draft.of(instance)
        edit(draft)
        solution = _right(draft.instance())
        return _with_flow(instance, solution.flow) if solution.status == "optimal" else solution

    solver.__name__, solver.__doc__ = edit.__name__, edit.__doc__
    return broken(solver)


def _right(instance: Instance) -> Solution:
    # Most bugs show on small instances, before the kernels would have loaded.
    solution = treeflow.solve(instance, "paper" if instance.cost.size < 60 else "fast", exact=True)
    optimal = solution.status == "optimal"
    return Solution(solution.status, solution.objective, solution.flow if optimal else None)


def _with_flow(instance: Instance, flow: Any) -> Solution:
    pairs = zip(np.ravel(flow).tolist(), instance.cost.ravel().tolist(), strict=True)
    objective = sum((as_value(x) * as_value(cost) for x, cost in pairs), as_value(instance.offset))
    return Solution("optimal", exact_number(objective, 10**4), flow)


def _change(rows: list[list[Value]], function: Callable[[Value], Value]) -> None:
    rows[:] = [list(map(function, row)) for row in rows]


# Mistakes in reading the paper.


@broken
def remark_2_misprint(instance: Instance) -> Solution:
    """Screens with the fold as printed, which has the upper capacity c in U."""
    capped = np.where(instance.total_upper == math.inf, instance.total_lower, instance.total_upper)
    return (
        _right(instance)
        if fold_is_consistent(instance.replace(total_lower=capped))
        else _INFEASIBLE
    )


@broken
def naive_greedy(instance: Instance) -> Solution:
    """Corollary 2, with a chain's least flow taken to be its leaf's reduced lower bound."""
    right = _right(instance)
    if instance.q > 1 or right.status != "optimal":
        return right
    whole = Whole(dense_twin(instance))
    system = one_product.transform(whole)
    cost, flow = one_product.chain_costs(system), one_product.chain_greedy(system)
    naive = [system.lower[node] if cost[node] > 0 else flow[node] for node in range(instance.n)]
    return _with_flow(instance, whole.optimum(whole.arcs.carried(np.array(naive, object))).flow)


@broken
def trusts_the_fold(instance: Instance) -> Solution:
    """Takes Remark 2's test for sufficient."""
    right = _right(instance)
    if right.status == "infeasible" and fold_is_consistent(instance):
        return _with_flow(instance, instance.lower)
    return right


@misreading
def products_one_by_one(draft: Draft) -> None:
    """Lets each product use a whole shared capacity."""
    for row in draft.upper:
        if row[-1] is not None:
            row[:] = [*(row[-1] if x is None else min(x, row[-1]) for x in row[:-1]), None]


# Bounds and costs that get lost.


@misreading
def no_root_totals(draft: Draft) -> None:
    """The paper's root has no total bounds."""
    root = draft.parent.index(-1)
    draft.lower[root][-1], draft.upper[root][-1] = 0, None


@misreading
def no_root_cost(draft: Draft) -> None:
    draft.cost[draft.parent.index(-1)] = [0] * draft.q


@misreading
def no_inner_lower_totals(draft: Draft) -> None:
    for node in set(draft.parent) - {-1, draft.parent.index(-1)}:
        draft.lower[node][-1] = 0


@misreading
def no_deep_product_bounds(draft: Draft) -> None:
    """Written for plants, which have three levels."""
    for node in set(draft.parent) - {-1}:
        if len(draft.path(node)) > 3:
            draft.upper[node][:-1] = [None] * draft.q


@misreading
def last_product_unbounded(draft: Draft) -> None:
    """A loop over the root's products ends one short."""
    if draft.q > 2:
        draft.upper[draft.parent.index(-1)][draft.q - 1] = None


@misreading
def contracts_only_children(draft: Draft) -> None:
    """Merges an only child into its parent and forgets the child's lower bounds."""
    for node, above in enumerate(draft.parent):
        if above >= 0 and draft.parent.count(above) == 1:
            draft.lower[node] = [0] * (draft.q + 1)


@misreading
def zero_is_no_limit(draft: Draft) -> None:
    """`upper or None`."""
    _change(draft.upper, lambda x: x or None)


@misreading
def swaps_crossed_bounds(draft: Draft) -> None:
    for lower, upper in zip(draft.lower, draft.upper, strict=True):
        for column, high in enumerate(upper):
            if high is not None and lower[column] > high:
                lower[column], upper[column] = high, lower[column]


@misreading
def ignores_max(draft: Draft) -> None:
    draft.sense = "min"


@misreading
def assumes_parents_first(draft: Draft) -> None:
    """Sums path costs in the order of the file, so a parent that comes later adds nothing."""
    late = {above for node, above in enumerate(draft.parent) if above > node}
    for node in late:
        draft.cost[node] = [0] * draft.q


@misreading
def trims_names(draft: Draft) -> None:
    """Finds a parent by its name without the spaces around it."""
    position = {name.strip(): node for node, name in enumerate(draft.nodes)}
    draft.parent = [-1 if up < 0 else position[draft.nodes[up].strip()] for up in draft.parent]


@misreading
def product_mask_of_32_bits(draft: Draft) -> None:
    for row in draft.cost:
        row[32:] = [0] * len(row[32:])


@misreading
def node_index_in_a_byte(draft: Draft) -> None:
    draft.cost = [list(draft.cost[node % 256]) for node in range(draft.n)]


# Numbers.


@misreading
def billion_for_infinity(draft: Draft) -> None:
    if Whole(draft.instance()).ray() is None:
        _change(draft.upper, lambda x: 10**9 if x is None else x)


@misreading
def huge_bound_is_infinite(draft: Draft) -> None:
    _change(draft.upper, lambda x: None if x is not None and x >= 10**20 else x)


@misreading
def bounds_in_32_bits(draft: Draft) -> None:
    for rows in (draft.lower, draft.upper):
        _change(rows, lambda x: x and min(x, 2**31 - 1))


@misreading
def bounds_in_doubles(draft: Draft) -> None:
    for rows in (draft.lower, draft.upper):
        _change(rows, lambda x: int(float(x)) if isinstance(x, int) else x)


@misreading
def costs_in_doubles(draft: Draft) -> None:
    _change(draft.cost, lambda x: int(float(x)) if isinstance(x, int) else x)


@misreading
def costs_to_nine_places(draft: Draft) -> None:
    _change(draft.cost, lambda x: round(Fraction(x), 9))


@misreading
def int_max_is_no_limit(draft: Draft) -> None:
    """Marks a missing bound with a number that a real bound can equal."""
    _change(draft.upper, lambda x: None if x == 2**31 - 1 else x)


@misreading
def bounds_to_twelve_digits(draft: Draft) -> None:
    """Passes decimals on as "%.12g"."""
    for rows in (draft.lower, draft.upper):
        _change(rows, lambda x: Fraction(f"{float(x):.12g}") if isinstance(x, Fraction) else x)


@misreading
def doubles_for_many_products(draft: Draft) -> None:
    """A vectorised path, taken from 8 products on, holds the costs in doubles."""
    if draft.q >= 8:
        _change(draft.cost, lambda x: int(float(x)) if isinstance(x, int) else x)


@broken
def offset_in_a_double(instance: Instance) -> Solution:
    return _right(instance.replace(offset=float(instance.offset)))


@broken
def feasibility_tolerance(instance: Instance) -> Solution:
    """Accepts violations of one part in a billion, as an LP solver would."""
    right = _right(instance)
    if right.status != "infeasible":
        return right
    draft = Draft.of(instance)
    _change(draft.lower, lambda x: x - Fraction(x, 10**9))
    return _right(draft.instance())


@broken
def objective_wraps(instance: Instance) -> Solution:
    right = _right(instance)
    if not isinstance(right.objective, int):
        return right
    return replace(right, objective=(right.objective + 2**63) % 2**64 - 2**63)


@broken
def demand_wraps(instance: Instance) -> Solution:
    """Takes a quick path if each bound fits 64 bits, though their sum may not."""
    draft = Draft.of(instance)
    fits = all(x < 2**63 for row in draft.lower + draft.upper for x in row if x)
    demand = sum(sum(draft.lower[leaf][:-1]) for leaf in draft.leaves())
    return _INFEASIBLE if fits and demand >= 2**63 else _right(instance)


@broken
def forgets_the_offset(instance: Instance) -> Solution:
    return _right(instance.replace(offset=0))


@broken
def interior_point(instance: Instance) -> Solution:
    """Returns the middle of tied optima, which need not be whole."""
    right = _right(instance)
    if right.flow is None:
        return right
    backwards = Draft.of(instance).with_nodes(list(range(instance.n))[::-1]).instance()
    other = _right(backwards).flow
    assert other is not None
    exact = np.frompyfunc(as_value, 1, 1)
    return replace(right, flow=(exact(right.flow) + exact(other[::-1])) * Fraction(1, 2))


# Short cuts that are nearly always right.


@misreading
def infinity_from_the_largest_bound(draft: Draft) -> None:
    """Takes three times the largest bound for more than any flow."""
    if Whole(draft.instance()).ray() is None:
        largest = max(bound or 0 for row in draft.lower + draft.upper for bound in row)
        _change(draft.upper, lambda x: 3 * largest if x is None else x)


@broken
def penalty_too_small(instance: Instance) -> Solution:
    """Lets the root's demands go unmet at twice the dearest chain, and then says infeasible."""
    right, draft = _right(instance), Draft.of(instance)
    if right.status != "optimal" or draft.n == 1:
        return right
    root, sign = draft.parent.index(-1), 1 if draft.sense == "min" else -1
    penalty = 2 * max(abs(cost) for row in draft.chain_costs() for cost in row) or 1
    draft.nodes, unmet = [], draft.add_node(root)
    draft.cost[unmet] = [sign * penalty - cost for cost in draft.cost[root]]
    return right if _right(draft.instance()).objective == right.objective else _INFEASIBLE


@broken
def ray_after_the_fold(instance: Instance) -> Solution:
    """Reports a ray once a quick test has found no conflict."""
    has_ray = Whole(instance).ray() and fold_is_consistent(instance)
    return Solution("unbounded") if has_ray else _right(instance)


@misreading
def merges_twin_products(draft: Draft) -> None:
    """Takes products with the same bounds and the same sum of costs for one."""
    first: dict[object, int] = {}
    for k in range(draft.q):
        bounds = tuple(row[k] for row in draft.lower + draft.upper)
        twin = first.setdefault((bounds, sum(row[k] for row in draft.cost)), k)
        for row in draft.cost:
            row[k] = row[twin]


@misreading
def merges_twin_leaves(draft: Draft) -> None:
    """Compares siblings in all but their upper totals."""
    first: dict[object, int] = {}
    for leaf in draft.leaves():
        key = draft.parent[leaf], *draft.lower[leaf], *draft.upper[leaf][:-1], *draft.cost[leaf]
        draft.upper[leaf][-1] = draft.upper[first.setdefault(key, leaf)][-1]


@broken
def eight_candidates(instance: Instance) -> Solution:
    """Looks past a leaf's eight best products only if there is no flow without the others."""
    draft = Draft.of(instance)
    costs, sign = draft.chain_costs(), 1 if draft.sense == "min" else -1
    for leaf in draft.leaves():
        for k in sorted(range(draft.q), key=lambda k: sign * costs[leaf][k])[8:]:
            draft.upper[leaf][k] = 0
    narrow = _right(draft.instance())
    return _right(instance) if narrow.status == "infeasible" else narrow


# Statuses.


@broken
def ray_before_feasibility(instance: Instance) -> Solution:
    return Solution("unbounded") if Whole(instance).ray() else _right(instance)


@broken
def free_path_is_a_ray(instance: Instance) -> Solution:
    """Tests a path's cost with ≤ 0 in place of < 0."""
    right, whole = _right(instance), Whole(instance)
    has_ray = (free_chains(whole.arcs) & (whole.chain_costs() <= 0)).any()
    return Solution("unbounded") if right.status == "optimal" and has_ray else right


@broken
def gives_up_on_wide_rays(instance: Instance) -> Solution:
    """Stops looking for a ray after 8 products, and returns the flow that it has."""
    right = _right(instance)
    if right.status != "unbounded":
        return right
    first = Draft.of(instance).with_products(list(range(min(instance.q, 8)))).instance()
    if Whole(first).ray():
        return right
    return _with_flow(instance, treeflow.feasible(instance, exact=True).flow)


@broken
def leaves_inner_flows_empty(instance: Instance) -> Solution:
    right = _right(instance)
    if right.flow is None:
        return right
    return replace(right, flow=right.flow * leaf_mask(instance.parent)[:, None])


# Proofs.


@broken
def prices_keep_their_sign_for_max(instance: Instance) -> Solution:
    solution = treeflow.solve(instance)
    if instance.sense == "min" or solution.price is None or solution.total_price is None:
        return solution
    return replace(solution, price=-solution.price, total_price=-solution.total_price)


@broken
def conflict_without_totals(instance: Instance) -> Solution:
    solution = treeflow.solve(instance)
    kept = [bound for bound in solution.conflict or () if bound.product is not None]
    return replace(solution, conflict=kept) if kept else solution


@broken
def ray_of_the_first_product(instance: Instance) -> Solution:
    solution = treeflow.solve(instance)
    return replace(solution, ray=solution.ray and solution.ray._replace(product=0))


# No answer at all.


@broken
def raises_on_a_lone_root(instance: Instance) -> Solution:
    _first_arc = np.flatnonzero(instance.parent >= 0)[0]
    return _right(instance)


@broken
def dies_on_five_children(instance: Instance) -> Solution:
    """As native code with a fixed buffer would."""
    if np.bincount(instance.parent + 1).max() > 4:
        os._exit(139)
    return _right(instance)


@broken
def cycles_on_ties(instance: Instance) -> Solution:
    whole = Whole(dense_twin(instance))
    chains = whole.chain_costs()[whole.arcs.is_chain]
    while chains.size > 3 and len(set(chains.flat)) == 1:
        time.sleep(1)
    return _right(instance)


@broken
def returns_nothing_when_infeasible(instance: Instance) -> Solution | None:
    right = _right(instance)
    return None if right.status == "infeasible" else right
