"""Bounds that were computed in doubles, and only happen to have a short spelling.

1/51 is spelled in 15 digits, and 51 of those fall short of 1. Sums give such numbers away: two sums
agree to the last bits of a double, and yet differ. Typed numbers do not come so close, since a unit
of their fifteenth digit is more than those bits.
"""

import math
from collections import Counter
from itertools import pairwise

import numpy as np

from treeflow.numbers.exactness import may_be_rounded
from treeflow.numbers.stored import Array
from treeflow.numbers.units import fractions_in, to_units
from treeflow.problem.arcs import Arcs

_BITS = 51  # that are still right after a division, a multiplication and a spelling
# About one computed double in ten is short. More different ones than this, all short, were typed.
_MOST_SUSPECTS = 8


def has_rounded_shares(arcs: Arcs, places: int) -> bool:
    """For bounds that are all short, and are spelled with so many decimal places."""
    suspects = _suspects(arcs, places) if places else set()
    if not suspects:
        return False
    sums, others = set[int](), set[int]()
    for bounds in (arcs.lower, arcs.upper):
        units = to_units(np.where(bounds == math.inf, 0, bounds), places).astype(object)
        is_suspect = np.fromiter(map(suspects.__contains__, units), bool)
        others |= _multiples(units[~is_suspect])
        sums |= _multiples(units[is_suspect]) | _sums_of_neighbours(arcs, units * is_suspect)
    return any(
        (high - low) << _BITS <= high and (low in sums or high in sums)
        for low, high in pairwise(sorted(sums | others))
    )


def _suspects(arcs: Arcs, places: int) -> set[int]:
    """The bounds that may have been rounded, in units of the last place."""
    fields = [fractions_in(values) for name, values in arcs.fields.items() if name != "cost"]
    if sum(float(each.sum()) for each in fields) < 2**_BITS / 10**places:
        return set()  # their sums are too small to miss anything so narrowly
    found = set[int]()
    for fractions in fields:
        for fraction in filter(may_be_rounded, np.unique(fractions)):
            found.add(int(to_units(np.array([fraction]), places)[0]))
            if len(found) > _MOST_SUSPECTS:
                return set()
    return found


def _multiples(units: Array) -> set[int]:
    """The sums of equal bounds, wherever they stand."""
    counts = Counter(units.tolist())
    return {unit * times for unit, count in counts.items() for times in range(1, count + 1)}


def _sums_of_neighbours(arcs: Arcs, units: Array) -> set[int]:
    """The sums over the arcs next below one arc, and over the pairs of one node."""
    below, beside = np.zeros(len(arcs) + 1, object), np.zeros(arcs.n, object)
    np.add.at(below, arcs.above, units)
    np.add.at(beside, arcs.node[: arcs.pairs], units[: arcs.pairs])
    return {*below.tolist(), *beside.tolist()}
