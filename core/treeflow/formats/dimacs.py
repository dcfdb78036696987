"""The compact circulation as a DIMACS minimum-cost flow problem, which has only whole numbers."""

import warnings

import numpy as np

from treeflow.formats.mps import name_comments
from treeflow.numbers.stored import WHOLE_FLOATS, spell
from treeflow.problem.instance import Instance, refuse_unless_linear
from treeflow.reductions.circulation import ends
from treeflow.reductions.rounding import rounded
from treeflow.reductions.whole import Whole


def format_dimacs(instance: Instance) -> str:
    refuse_unless_linear(instance, "DIMACS")
    whole = Whole(rounded(instance))
    flow_places, cost_places, sign, _ = whole.scale
    if whole.ray():
        warnings.warn(
            "DIMACS caps every arc, but a path here can improve without limit", stacklevel=3
        )
    if max(whole.absent, abs(whole.cost).max()) > WHOLE_FLOATS:
        warnings.warn(
            "the numbers here pass 2^53, where readers of DIMACS may round or wrap", stacklevel=3
        )

    node, product = whole.arcs.node, whole.arcs.product % (instance.q + 1)
    order, (tails, heads) = np.lexsort((product, node)), ends(whole.arcs)
    vertices = int(max(tails.max(), heads.max())) + 1
    columns = tails + 1, heads + 1, whole.lower, whole.upper, whole.cost, node, product
    lines, halves = [], []
    for tail, head, low, high, unit, i, k in zip(
        *(x[order].tolist() for x in columns), strict=True
    ):
        if instance.sparse:
            lines.append(f"c i = {i}, k = {k}")
        if low > high:  # readers disagree on crossed bounds, but not on two arcs in a row
            vertices += 1
            halves.append(f"a {vertices} {head} 0 {high} 0")
            head, high = vertices, low
        lines.append(f"a {tail} {head} {low} {high} {unit}")
    which = (
        "The arc after each i and k" if instance.sparse else "Arc number i * (q + 1) + k, from 0,"
    )
    places, offset = flow_places + cost_places, spell(instance.offset)
    head_lines = [
        f"c {which} carries product k into node i; k = q is the total.",
        f"c q = {instance.q}; flow = arc's flow / 10^{flow_places}",
        f"c objective = {sign} * minimum / 10^{places} + {offset}",
        *name_comments(instance, "c"),
        f"p min {vertices} {len(order) + len(halves)}",
    ]
    return "\n".join([*head_lines, *lines, *halves]) + "\n"
