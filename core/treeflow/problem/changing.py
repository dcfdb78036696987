"""The same instance with other bounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from treeflow.numbers.stored import Array, Number, Unshared, frozen, in_one_form, stored
from treeflow.problem.arcs import SIDES, Bound
from treeflow.problem.instance import Instance, arcs_of, by_products_of

_KEPT = "parent", "_nodes", "_products", "_listed", "_format", "name", "sense", "offset"


def within(instance: Instance, lower: Array, upper: Array, **changes: Any) -> Instance:
    """With these bounds, which go by arc, and any other cost, sense, offset, penalties or step.

    Unlike `replace`, it takes the arrays for its own, and does not look at the tree again.
    """
    arcs, other = arcs_of(instance), object.__new__(Instance)
    state = {field: changes.get(field, getattr(instance, field)) for field in _KEPT}
    other.__dict__.update(state, _by_products=by_products_of(instance)._replace(sizes={}))
    lower, upper = _own(lower), _own(upper)
    fields = [side[: arcs.pairs].reshape(arcs.shape) for side in (lower, upper)]
    fields += lower[arcs.pairs :], upper[arcs.pairs :], changes.get("cost", arcs.fields["cost"])
    other._set_arcs(arcs.q, list(map(_own, fields)))
    arcs_of(other).inherit_layout(arcs)
    arcs_of(other).__dict__.update(lower=lower, upper=upper)
    other._set_convex(*(changes.get(x, getattr(instance, x)) for x in ("penalties", "step")))
    return other


def _own(values: Array) -> Array:
    return stored(Unshared(frozen(values)) if values.dtype in (np.int64, np.float64) else values)


def overwritten(old: Array, at: Array, new: Array) -> Array:
    """Stored numbers with others at some positions."""
    if not len(at):
        return old
    values, new = in_one_form(old, _own(new))
    values = values.copy() if values is old else values
    values[at] = new
    return values


def with_bounds(instance: Instance, new: Mapping[Bound, Number]) -> Instance:
    """With some bounds of its listed pairs and totals changed."""
    arcs, sides = arcs_of(instance), []
    for side, old in zip(SIDES, (arcs.lower, arcs.upper), strict=True):
        bounds = [bound for bound in new if bound.side == side]
        sides.append(overwritten(old, arcs.of(bounds), stored([new[bound] for bound in bounds])))
    return within(instance, *sides)
