"""The same instance with other bounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from treeflow.numbers.stored import Array, Number, in_one_form, stored
from treeflow.problem.arcs import SIDES, Bound
from treeflow.problem.instance import Instance, arcs_of


def within(instance: Instance, lower: Array, upper: Array, **changes: Any) -> Instance:
    """With these bounds, which go by arc."""
    arcs, fields = arcs_of(instance), dict[str, Array]()
    for side, values in zip(SIDES, (lower, upper), strict=True):
        fields[side] = values[: arcs.pairs].reshape(arcs.shape)
        fields[f"total_{side}"] = values[arcs.pairs :]
    return instance.replace(**fields, **changes)


def chosen_from(mask: Array, values: Array, others: Array) -> Array:
    """`np.where` for stored numbers."""
    return np.where(mask, *in_one_form(values, others))


def with_bounds(instance: Instance, new: Mapping[Bound, Number]) -> Instance:
    """With some bounds of its listed pairs and totals changed."""
    arcs, sides = arcs_of(instance), []
    for side, old in zip(SIDES, (arcs.lower, arcs.upper), strict=True):
        bounds = [bound for bound in new if bound.side == side]
        values, given = in_one_form(old, stored([new[bound] for bound in bounds]))
        sides.append(values := values.copy())
        values[arcs.of(bounds)] = given
    return within(instance, *sides)
