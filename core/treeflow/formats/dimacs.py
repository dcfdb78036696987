"""The compact circulation as a DIMACS minimum-cost flow problem, which has only whole numbers."""

import warnings

import numpy as np

from treeflow.formats.mps import name_comments
from treeflow.numbers.stored import WHOLE_FLOATS, spell
from treeflow.numbers.units import decimal_places, to_units
from treeflow.problem.arcs import Arcs
from treeflow.problem.instance import Instance
from treeflow.reductions.rounding import shortened


def format_dimacs(instance: Instance) -> str:
    arcs = Arcs(instance if instance.exact else shortened(instance))
    lower, upper, absent, flow_places = arcs.whole_bounds()
    cost, sign = arcs.instance.pairs.cost, 1 if instance.sense == "min" else -1
    cost_places = decimal_places(cost)
    cost = np.append(sign * to_units(cost, cost_places), np.zeros(instance.n, np.int64))
    if arcs.find_ray():
        warnings.warn(
            "DIMACS caps every arc, but a path here can improve without limit", stacklevel=3
        )
    if max(absent, abs(cost).max()) > WHOLE_FLOATS:
        warnings.warn(
            "the numbers here pass 2^53, where readers of DIMACS may round or wrap", stacklevel=3
        )

    node = np.append(instance.pairs.node, np.arange(instance.n))
    product = np.append(instance.pairs.product, np.full(instance.n, instance.q))
    order, (tails, heads) = np.lexsort((product, node)), arcs.ends()
    vertices = int(max(tails.max(), heads.max())) + 1
    columns = tails + 1, heads + 1, lower, upper, cost, node, product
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
