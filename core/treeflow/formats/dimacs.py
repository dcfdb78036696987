"""The compact circulation as a DIMACS minimum-cost flow problem, which has only whole numbers."""

import math
import warnings

import numpy as np

from treeflow.circulation import arc_ends
from treeflow.formats.mps import name_comments
from treeflow.instance import Instance
from treeflow.numbers.stored import spell
from treeflow.scaled import Scaled
from treeflow.tolerance import shortened


def format_dimacs(instance: Instance) -> str:
    scaled = Scaled.of(instance if instance.exact else shortened(instance))
    if scaled.find_ray():
        warnings.warn(
            "DIMACS caps every arc, but a path here can improve without limit", stacklevel=2
        )
    tails, heads = arc_ends(instance.parent, instance.q)
    lower, upper = (bounds.ravel().tolist() for bounds in scaled.bounds_with_totals())
    cost = np.column_stack((scaled.cost, np.zeros(instance.n, np.int64))).ravel().tolist()
    # A vertex's flows are signed sums of bounds, so no optimum needs this much.
    beyond_need = 1 + sum(lower) + sum(bound for bound in upper if bound != math.inf)
    scale = scaled.scale
    lines = [
        "c Arc number i * (q + 1) + k, from 0, carries product k into node i; k = q is the total.",
        f"c q = {instance.q}; flow = arc's flow / 10^{scale.flow_places}",
        f"c objective = {scale.sign} * minimum / 10^{scale.flow_places + scale.cost_places}"
        f" + {spell(instance.offset)}",
        *name_comments(instance, "c"),
        f"p min {max(tails.max(), heads.max()) + 1} {tails.size}",
    ]
    for tail, head, low, high, unit in zip(tails.flat, heads.flat, lower, upper, cost, strict=True):
        lines.append(f"a {tail + 1} {head + 1} {low} {min(high, beyond_need)} {unit}")
    return "\n".join(lines) + "\n"
