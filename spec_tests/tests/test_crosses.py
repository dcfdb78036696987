"""Faults that need a large instance which is also hard."""

import numpy as np
import pytest

from treeflow import solve
from treeflow.problem.tree import depths
from treeflow_spec import Support
from treeflow_spec.instances.crosses import crossed_instances
from treeflow_spec.judging.judge import judge


def packs_costs_beside_positions(instance):
    """Past 255 leaves it sorts keys of 64 bits, with 27 of them kept for a position."""
    cost = instance.cost.astype(np.int64)
    return solve(instance.replace(cost=cost << 27 >> 27) if instance.n > 256 else instance)


def counts_levels_in_a_byte(instance):
    """Its search for a path gives up on what lies deeper."""
    return solve(
        instance.replace(
            total_upper=np.where(depths(instance.parent) > 255, 0, instance.total_upper)
        )
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("broken", [packs_costs_beside_positions, counts_levels_in_a_byte])
def test_they_are_caught_within_the_declared_limits(broken, seed):
    support = Support(max_digits=11)
    instances = (each for _, each in crossed_instances(seed, support) if support.covers(each))
    assert any(judge(each, broken(each)).failure for each in instances)


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"max_products": 1, "max_number": 5000},
        {"max_nodes": 99, "lacks": "lower-bounds,missing-bounds"},
    ],
)
def test_each_is_sent_and_has_a_choice_to_make(limits):
    for name, instance in crossed_instances(0, Support(**limits)):
        solution = solve(instance)
        assert Support(**limits).covers(instance), name
        assert solution.status == "optimal" and solution.flow.any(), name
