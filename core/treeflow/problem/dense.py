"""The (n, q) view of listed pairs, and the way back from it."""

from collections.abc import Callable

import numpy as np

from treeflow.base.limits import refuse_dense_view
from treeflow.numbers.stored import Array, frozen, in_one_form, stored
from treeflow.numbers.units import decimal_places, from_units, summable, to_units
from treeflow.problem.arcs import Arcs
from treeflow.problem.forest import Forest


def spread(arcs: Arcs, values: Array, at_inner: float = 0) -> Array:
    """Flat values as an (n, q) array, with 0 for a closed pair."""
    refuse_dense_view(arcs.n, arcs.q)
    inner = ~arcs.is_leaf
    if arcs.pairs - np.count_nonzero(arcs.is_chain) == np.count_nonzero(inner) * arcs.q:
        at_inner = 0  # no pair takes it, so it must not widen the dtype
    values, default = in_one_form(values, stored(at_inner))
    dense = np.zeros((arcs.n, arcs.q), values.dtype)
    if at_inner:
        dense[inner] = default
    dense[arcs.listed] = values
    return frozen(dense)


def spread_flow(arcs: Arcs, flow: Array, exact: bool) -> Array:
    """An unlisted inner pair carries the sum of what lies under it."""
    (flow,), restore = _addable(arcs, exact, flow)
    dense = Forest(arcs.parent).from_leaves(spread(arcs, flow))
    dense[arcs.listed] = flow
    return restore(dense)


def spread_price(
    arcs: Arcs, price: Array, total_price: Array, slopes: tuple[Array, ...] | None, exact: bool
) -> Array:
    """A closed pair gets the price on its bounds of 0 that completes the dense twin's proof."""
    node, product, slope = slopes or [stored([])] * 3
    (price, total_price, cost, slope), restore = _addable(
        arcs, exact, price, total_price, arcs.fields["cost"], slope
    )
    own = np.append(cost - price, -total_price)
    np.add.at(own, arcs.find(node, product), slope)
    dense = Forest(arcs.parent).from_root(spread(arcs, own[: arcs.pairs]) + own[arcs.pairs :, None])
    dense[~arcs.is_leaf] = 0
    dense[arcs.listed] = price
    return restore(dense)


def gather_price(arcs: Arcs, price: Array) -> Array:
    """(n, q) prices as flat ones that prove the same.

    An unlisted inner pair can have a price only where nothing flows through it. The listed
    pairs under it then sit on lower bounds of 0 too, and the nearest ones take it over.
    """
    unlisted = np.repeat(~arcs.is_leaf[:, None], arcs.q, axis=1)
    unlisted[arcs.listed] = False
    if not np.any(price[unlisted]):
        return np.asarray(price[arcs.listed])
    (price,), restore = _addable(arcs, True, price)
    passed = np.append(Forest(arcs.parent).from_root(np.where(unlisted, price, 0))[arcs.listed], 0)
    return restore(price[arcs.listed] + (passed[:-1] - passed[arcs.above[: arcs.pairs]]))


def _addable(
    arcs: Arcs, exact: bool, *arrays: Array
) -> tuple[list[Array], Callable[[Array], Array]]:
    """Stored arrays in a form that can be added over the tree, and the way back."""
    forms = {array.dtype.kind for array in arrays}
    if not exact and "f" in forms and "O" not in forms:
        return [array.astype(np.float64) for array in arrays], frozen
    places = decimal_places(*arrays)
    units = summable(len(arrays) * arcs.n, *(to_units(array, places) for array in arrays))
    return units, lambda sums: frozen(from_units(sums, places))
