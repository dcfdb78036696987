"""`optimal_plans`, `nearest` and `fair`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.base.clock import Deadline
from treeflow.checker import check
from treeflow.choosing.claims import Claims, Solving
from treeflow.choosing.optimal import plans_like
from treeflow.choosing.wishes import Wishes, granted
from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import Array, BadNumber, doubles, stored
from treeflow.problem.arcs import TOTAL
from treeflow.problem.instance import Instance, Modelled, arcs_of, instance_of
from treeflow.problem.labels import row_labels
from treeflow.problem.solution import Solution, goes_by
from treeflow.problem.tree import depths
from treeflow.problem.twins import on_pairs
from treeflow.solving import solve

AMONG = ("leaves", "products", "levels")


def optimal_plans(instance: Instance | Modelled, solution: Solution) -> Instance:
    """An instance with no costs, whose feasible plans are exactly the optimal ones."""
    instance = instance_of(instance)
    if solution.status != "optimal":
        raise InvalidInput(f"the solution must be optimal; this one is {solution.status}")
    faults, solution = check(instance, solution).faults, on_pairs(instance, solution)
    for fault in faults:
        if fault.condition != "proof":
            raise InvalidInput(f"the solution's proof fails: {fault.message}")
    if faults or not goes_by(solution, arcs_of(instance)):  # any optimum's proof will do
        solution = solve(instance, exact=(solution.exact and not faults) or None)
    return plans_like(instance, solution)


def nearest(instance: Instance | Modelled, earlier: Any) -> Solution:
    """The optimal plan with the least total change on the leaves' pairs.

    `earlier` is a file that treeflow wrote, a frame from `to_frame`, or a solution. It is matched
    by name, and a missing row is 0. If there is no optimum, the solution says why.
    """
    from treeflow.report.written import earlier_plan
    from treeflow.sheets.tables.grid import ReadOptions

    flow = earlier_plan(earlier, instance_of(instance), ReadOptions()).flow
    return _chosen(instance, Wishes(earlier=flow))


def fair(
    instance: Instance | Modelled, among: str = "leaves", weights: Any = None, first: bool = False
) -> Solution:
    """The optimal plan whose least share ÷ weight is greatest, then its next least, and so on.

    A share is a leaf's total, or a product's. "levels" settles the nodes' totals depth by depth.
    `weights` has an entry for each node, or each product; a weight of 0 makes no claim. With
    `first`, the shares are settled before the costs, and the status is "feasible".
    """
    plain = instance_of(instance)
    if among not in AMONG:
        raise InvalidInput(f"among is {quoted(among)}; it must be one of {', '.join(AMONG)}")
    kind = "product" if among == "products" else "node"
    weight = _weights(weights, kind, plain)
    places = places_among(plain, among)
    shares = [
        Claims(node, product, weight[product if kind == "product" else node])
        for node, product in places
    ]
    shares = [claims.where(claims.value > 0) for claims in shares if claims.value.any()]
    return _chosen(instance, Wishes(shares=shares, shares_first=first))


def places_among(instance: Instance, among: str) -> list[tuple[Array, Array]]:
    """The nodes and the products of each set of shares, in the order in which they are settled."""
    if among == "products":
        products = np.unique(instance.pairs.product) if instance.n == 1 else np.arange(instance.q)
        return [(np.full(len(products), instance.parent.argmin()), products)]
    if among == "leaves":
        levels = [np.flatnonzero(arcs_of(instance).is_leaf)]
    else:
        depth = depths(instance.parent)
        levels = np.split(np.argsort(depth, kind="stable"), np.bincount(depth).cumsum()[:-1])
    return [(nodes, np.full(len(nodes), TOTAL)) for nodes in levels]


def _weights(given: Any, kind: str, instance: Instance) -> Array:
    count = instance.q if kind == "product" else instance.n
    if given is None:
        return np.ones(count)
    names: Sequence[str] = instance.products if kind == "product" else instance.nodes
    if isinstance(given, dict) or (row_labels(given) and set(map(str, given.keys())) <= set(names)):
        named = {str(name): weight for name, weight in given.items()}
        for name in named.keys() - set(names):
            raise InvalidInput(f"weights: there is no {kind} {quoted(name)}")
        given = [named.get(name, 1) for name in names]
    try:
        weights = doubles(stored(given))
    except BadNumber as error:
        raise InvalidInput(f"an entry of weights {error.cause}") from None
    if weights.shape != (count,):
        raise InvalidInput(
            f"weights has the shape {weights.shape}, not ({count},): one for each {kind}"
        )
    for at in np.flatnonzero((weights < 0) | (weights == np.inf))[:1]:
        raise InvalidInput(
            f"the weight of {quoted(names[at])} is {weights[at]}; it must be finite, and 0 or more"
        )
    return weights


def _chosen(given: Instance | Modelled, wishes: Wishes) -> Solution:
    instance, classes = instance_of(given), getattr(given, "classes", None)
    wishes = wishes._replace(classes=classes)
    return granted(instance, solve(instance), wishes, Solving(None, Deadline()))
