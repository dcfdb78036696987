"""A plan's loads against their limits, and for a plant its money and its unfilled orders."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.numbers.stored import Array, Number
from treeflow.problem import tree
from treeflow.report.amounts import exact_difference, exact_product, exact_sum, share
from treeflow.report.findings import Finding
from treeflow.report.names import PlantNames
from treeflow.report.plan import Load, Plan


def node_loads(plan: Plan) -> Finding:
    instance, names = plan.instance, plan.names
    nodes, parents = tree.preorder(instance.parent), instance.parent.tolist()
    places: list[Sequence[str | None]]
    if isinstance(names, PlantNames):
        nodes = [node for node in nodes if len(names.keys[node]) < 3]
        header: Sequence[str] = ("level", "department", "section")
        places = [(names.kind(node, None), *(*names.keys[node], None, None)[:2]) for node in nodes]
    else:
        header, called = ("node", "parent"), (*instance.nodes, None)
        places = [(called[node], called[parents[node]]) for node in nodes]
    loads = plan.node_loads(np.array(nodes))
    sign = 1 if instance.sense == "max" else -1  # as a bottleneck's rate has
    rates = {node: gain and exact_product(gain, sign) for node, gain in plan.load_gains.items()}
    rows = [
        (*place, *_cells(plan, load), rates.get(node))
        for node, place, load in zip(nodes, places, loads, strict=True)
    ]
    about = (
        f"The load of each {names.node_word} against its limits, and what the objective gains "
        "for each unit that the limit it is at is loosened, where there was time to find that."
    )
    return Finding("loads", about, (*header, *_header(plan), "gain a unit"), rows)


def work_loads(plan: Plan) -> Finding:
    """A plant's rows of work that have a volume. Their profits add up to the objective."""
    keys, loads, margins = _work(plan, used_only=True)
    rows = [
        (*key, *_cells(plan, load), margin, exact_product(margin, load.flow))
        for key, load, margin in zip(keys, loads, margins, strict=True)
    ]
    header = ("department", "section", "order", *_header(plan), "profit a unit", "profit")
    return Finding("work loads", "The work in use, with its limits and its profit.", header, rows)


def unfilled_orders(plan: Plan) -> Finding:
    """Those below their max, from the most money forgone. In model (1.1), rows of work."""
    assert isinstance(plan.names, PlantNames)
    keys: Sequence[Sequence[str]]
    if plan.names.has_orders:
        arcs, pairs = _orders(plan), plan.instance.pairs
        header, money = ["order"], "income"
        keys = [(plan.instance.products[product],) for product in pairs.product[arcs].tolist()]
        loads, values = plan.arc_loads(arcs), pairs.cost[arcs].tolist()
    else:
        header, money = ["department", "section", "order"], "profit"
        keys, loads, values = _work(plan, used_only=False)
    rows = [
        (*key, load.upper, load.flow, load.spare, value, exact_product(value, load.spare))
        for key, load, value in zip(keys, loads, values, strict=True)
        if 0 < load.spare < math.inf
    ]
    rows.sort(key=lambda row: row[-1], reverse=True)
    what = "Orders" if plan.names.has_orders else "Rows of work"
    about = f"{what} below their max: {len(rows):,} of {len(keys):,}."
    header += ["max", "planned", "unfilled", f"{money} a unit", f"{money} forgone"]
    return Finding("unfilled orders", about, header, rows)


def totals(plan: Plan) -> list[tuple[str, Number]]:
    """The whole flow, and for model (1.2) the income and the cost that make up the objective."""
    (root,) = plan.node_loads(np.flatnonzero(plan.instance.parent < 0))
    facts = [(f"{plan.names.flow_word} in all", root.flow)]
    if isinstance(plan.names, PlantNames) and plan.names.has_orders:
        income = worth(plan, _orders(plan))
        facts += [("income", income), ("cost", exact_difference(income, worth(plan)))]
    return facts


def worth(plan: Plan, arcs: Array | None = None) -> Number:
    """Cost times flow, summed over these pairs, or over all."""
    loads, cost = plan.loads, plan.instance.pairs.cost
    arcs = np.arange(loads.arcs.pairs) if arcs is None else arcs
    arcs = arcs[(cost[arcs] != 0) & (loads.flow[arcs] != 0)]
    flows = loads.measure.numbers(loads.flow[arcs])
    return exact_sum(map(exact_product, cost[arcs].tolist(), flows))


def _orders(plan: Plan) -> Array:
    return np.flatnonzero(plan.instance.parent[plan.instance.pairs.node] < 0)


def _work(plan: Plan, used_only: bool) -> tuple[list[tuple[str, ...]], list[Load], list[Number]]:
    """The names, the load and the profit a unit of each row of work."""
    assert plan.model
    loads, cost, keys = plan.loads, plan.instance.pairs.cost, list(plan.model.cells)
    arcs = loads.of_pairs(plan.model.cells.values())
    if used_only:
        used = np.flatnonzero(loads.flow[arcs])
        keys, arcs = [keys[row] for row in used.tolist()], arcs[used]
    if not plan.names.product(0):
        return keys, plan.node_loads(loads.arcs.node[arcs]), cost[arcs].tolist()
    income = np.zeros(plan.instance.q, cost.dtype)
    income[loads.arcs.product[_orders(plan)]] = cost[_orders(plan)]
    parts = zip(income[loads.arcs.product[arcs]].tolist(), cost[arcs].tolist(), strict=True)
    return keys, plan.arc_loads(arcs), list(map(exact_sum, parts))


def _header(plan: Plan) -> Sequence[str]:
    return plan.names.flow_word, *plan.names.sides.values(), "spare", "% used", "at its"


def _cells(plan: Plan, load: Load) -> Sequence[Any]:
    sides = plan.names.sides
    at = sides["upper"] if load.at_upper else sides["lower"] if load.at_lower else None
    if load.upper == math.inf:
        return load.flow, load.lower or None, None, None, None, at
    used = share(load.flow, load.upper) if load.upper else None
    return load.flow, load.lower or None, load.upper, load.spare, used, at
