"""Section 4: the reduction to a circulation, and total unimodularity."""

import math
from collections.abc import Iterator
from itertools import combinations, product
from random import Random

import numpy as np

from treeflow import Instance, Solution, check, solve
from treeflow.base.clock import Deadline
from treeflow.numbers.stored import Array
from treeflow.problem.instance import arcs_of
from treeflow_reference import network
from treeflow_reference.circulation import Cut, cheapest_circulation
from treeflow_spec.claims.registry import checks, require, samples, tiny
from treeflow_spec.instances.brute_force import brute_force


@checks("DEF-1")
def integer_data_stays_integer(rng: Random) -> None:
    for instance in tiny(rng, 100, q=2):
        numbers = [number for arc in network(instance).arcs for number in arc[3:]]
        require(
            all(type(x) is int or x == math.inf for x in numbers), "a number is not whole", instance
        )


@checks("DEF-1")
def alpha_carries_any_circulation_back(rng: Random) -> None:
    """Random costs on all arcs reach circulations that are feasible but not optimal."""
    for instance in tiny(rng, 100, q=2):
        built = network(instance)
        arcs = [arc._replace(cost=rng.randint(-3, 3)) for arc in built.arcs]
        if not isinstance(result := cheapest_circulation(arcs, Deadline()), Cut):
            flow = np.array(result.flow)[built.alpha]
            require(
                check(instance, Solution("feasible", flow=flow)),
                "α gives no feasible flow",
                instance,
            )


@checks("DEF-2")
def the_network_depends_on_the_tree_alone(rng: Random) -> None:
    for instance in samples(rng, 100, "mixed", "zero-bounds", "missing-bounds"):
        built, bare = (
            network(instance),
            network(Instance(instance.parent, products=instance.products)),
        )
        same_arcs = [arc[:3] for arc in built.arcs] == [arc[:3] for arc in bare.arcs]
        require(same_arcs and built.alpha == bare.alpha, "the data changed the network", instance)


@checks("THM-REDUCE")
def the_circulation_has_the_same_optimum(rng: Random) -> None:
    for instance in tiny(rng, 200, q=2):
        built, (status, optimum) = network(instance), brute_force(instance)
        result = cheapest_circulation(built.arcs, Deadline())
        require(
            isinstance(result, Cut) == (status == "infeasible"), "the statuses differ", instance
        )
        if not isinstance(result, Cut):
            claim = Solution("feasible", optimum, np.array(result.flow)[built.alpha])
            require(check(instance, claim), "α gives no optimal flow", instance)


@checks("COR-4")
def the_lp_has_an_integer_optimum(rng: Random) -> None:
    for instance in tiny(rng, 100, q=2):
        relaxed = solve(instance, "reference")
        require(
            (relaxed.status, relaxed.objective) == brute_force(instance),
            "the optima differ",
            instance,
        )


def constraint_matrix(parent: list[int], q: int) -> Array:
    """The LP's own balance and total rows. Rows for single flows cannot affect unimodularity."""
    from treeflow_reference.linear_program import balance_matrix, totals_matrix

    instance = Instance(parent, total_upper=1, products=range(q))
    return np.vstack(
        (balance_matrix(arcs_of(instance)).toarray(), totals_matrix(arcs_of(instance)).toarray())
    )


def is_totally_unimodular(matrix: Array) -> bool:
    """By the determinant of every square submatrix."""
    height, width = matrix.shape
    for size in range(1, min(height, width) + 1):
        columns = np.array(list(combinations(range(width), size)))
        for rows in combinations(range(height), size):
            minors = np.linalg.det(matrix[list(rows)][:, columns].transpose(1, 0, 2))
            if np.abs(minors).max() > 1.5:
                return False
    return True


def _all_trees(n: int) -> Iterator[list[int]]:
    """Every shape of n nodes, numbered level by level."""
    for parents in product(*(range(node) for node in range(1, n))):
        if list(parents) == sorted(parents):
            yield [-1, *parents]


@checks("UNIMODULAR")
def every_minor_of_small_trees(_: Random) -> None:
    for q, most in ((1, 6), (2, 4), (3, 3)):
        for parent in (parent for n in range(1, most + 1) for parent in _all_trees(n)):
            require(
                is_totally_unimodular(constraint_matrix(parent, q)), f"not for {parent}, q = {q}"
            )


@checks("UNIMODULAR")
def a_bound_across_both_trees_breaks_it(_: Random) -> None:
    """The control: one more bound, on product 0 of one leaf with product 1 of another."""
    control = np.vstack((constraint_matrix([-1, 0, 0], 2), [0, 0, 1, 0, 0, 1]))
    require(not is_totally_unimodular(control), "the control matrix passes")
