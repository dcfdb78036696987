"""A transport plan in its own words. The root's pairs are the sources, and the others routes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.diagnosis.margin import gains
from treeflow.numbers.stored import Number
from treeflow.report.amounts import exact_product, exact_sum
from treeflow.report.findings import Finding
from treeflow.report.plan import Plan
from treeflow.report.table import route_arcs

_NO_MORE = "no supply can reach it"


def shipments(plan: Plan) -> Finding:
    """Their money adds up to the objective."""
    instance, pairs, arcs = plan.instance, plan.instance.pairs, route_arcs(plan)
    arcs = arcs[plan.loads.flow[arcs] != 0]
    at_source, cost = pairs.cost[pairs.node == 0].tolist(), pairs.cost[arcs].tolist()
    rows = []
    for arc, own, load in zip(arcs.tolist(), cost, plan.arc_loads(arcs), strict=True):
        source, destination = pairs.product[arc], instance.nodes[pairs.node[arc]]
        unit = exact_sum([own, at_source[source]])
        money = exact_product(unit, load.flow)
        rows.append((instance.products[source], destination, load.flow, unit, money))
    word = "cost" if instance.sense == "min" else "profit"
    header = ("from", "to", "amount", f"{word} a unit", word)
    return Finding("shipments", "The routes in use.", header, rows)


def destinations(plan: Plan) -> Finding:
    """A demand that must be met has to grow; one that is only a most may."""
    instance, nodes = plan.instance, np.arange(1, plan.instance.n)
    arcs, loads = plan.loads.arcs.pairs + nodes, plan.node_loads(nodes)
    costs = instance.sense == "min"
    forced = np.array([x.at_lower or (costs and not x.flow) for x in loads])
    found: dict[int, Number] = {}
    for must in (True, False) if plan.is_optimal else ():
        found |= gains(plan.loads, plan.solution, 2 * arcs[forced == must], plan.deadline, must)
    rows: list[Sequence[Any]] = []
    for name, arc, load in zip(instance.nodes[1:], arcs.tolist(), loads, strict=True):
        gain: Any = found.get(2 * arc)
        if gain:
            gain = _NO_MORE if gain == -math.inf else exact_product(gain, -1 if costs else 1)
        rows.append((name, load.flow, load.lower or None, _finite(load.upper), gain))
    verb = "costs" if costs else "earns"
    about = f"What one more unit of demand {verb}, with the whole plan changed to suit."
    header = ("to", "gets", "min", "max", f"one more unit {verb}")
    return Finding("destinations", about, header, rows)


def sources(plan: Plan) -> Finding:
    arcs = np.flatnonzero(plan.instance.pairs.node == 0)
    rows = [
        (name, load.flow, load.lower or None, _finite(load.upper), _finite(load.spare))
        for name, load in zip(plan.instance.products, plan.arc_loads(arcs), strict=True)
    ]
    header = ("from", "sends", "min", "supply", "spare")
    return Finding("sources", "What each source sends, and has left.", header, rows)


def _finite(bound: Any) -> Any:
    return None if bound == math.inf else bound
