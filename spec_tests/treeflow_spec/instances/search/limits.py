"""Keeping the search inside what a solver declares, so that it still gets hard instances."""

import math

from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search.study import Study
from treeflow_spec.support import Support

_LARGEST = 10**42
_LARGEST_IN_DOUBLES = 10**10  # a tolerance leaves out most instances with larger numbers


def largest_number(support: Support) -> int:
    limits = (
        _LARGEST_IN_DOUBLES if support.tolerance else _LARGEST,
        10**support.max_digits - 1 if support.max_digits else math.inf,
        math.inf if support.max_number is None else support.max_number,
    )
    return max(int(min(limits)), 1)


def studied_within(draft: Draft, support: Support) -> Study | None:
    """The study of the draft, or of one like it that lacks what the solver does."""
    if draft.n > (support.max_nodes or math.inf) or draft.q > (support.max_products or math.inf):
        return None
    if "lower-bounds" in support.lacks:
        draft.lower = [[0] * (draft.q + 1) for _ in draft.parent]
    study = Study(draft)
    most = largest_number(support)
    if "missing-bounds" in support.lacks and any(None in row for row in draft.upper):
        ample = min(2 * max(study.largest_flow, study.largest_bound) + 1, most)
        draft.upper = [[ample if bound is None else bound for bound in row] for row in draft.upper]
        study = Study(draft)
    is_idle = study.status == "optimal" and not study.used and not study.unlimited
    if is_idle and "lower-bounds" in support.lacks:  # then only a gain can draw any flow
        draft.cost = draft.scaled(costs=-1).cost
        study = Study(draft)
    is_outside = (
        max(study.largest_bound, study.largest_cost) > most
        or (study.is_crossed and "crossed-bounds" in support.lacks)
        or (study.has_ray and "unbounded" in support.lacks)
    )
    return None if is_outside else study
