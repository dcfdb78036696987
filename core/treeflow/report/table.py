"""The plan itself as a table: what a CSV file holds, and a workbook's first sheet."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from treeflow.formats.table_rows import HEADER
from treeflow.numbers.exactness import is_short
from treeflow.numbers.stored import Array
from treeflow.numbers.units import SHORT_DIGITS
from treeflow.problem.instance import format_of
from treeflow.report.plan import Plan
from treeflow.report.written import ROUTE_HEADER, WORK_HEADER

_SIDES = np.array([None, "lower", "upper", "lower and upper"], object)


def plan_table(plan: Plan) -> tuple[str, Iterator[Sequence[Any]]]:
    """Its title, and its header and rows."""
    if plan.model and plan.is_usable:
        return "work", work_rows(plan)
    return "plan", (route_rows if plan.is_transport and plan.is_usable else solution_rows)(plan)


def route_arcs(plan: Plan) -> Array:
    """Of a transport problem, by source."""
    pairs = plan.instance.pairs
    arcs = np.flatnonzero(pairs.node)
    return arcs[np.argsort(pairs.product[arcs], kind="stable")]


def route_rows(plan: Plan) -> Iterator[Sequence[Any]]:
    """The header, then each route with its amount."""
    instance, pairs, arcs = plan.instance, plan.instance.pairs, route_arcs(plan)
    yield ROUTE_HEADER
    amounts = plan.loads.measure.numbers(plan.loads.flow[arcs])
    ends = pairs.product[arcs].tolist(), pairs.node[arcs].tolist()
    for source, destination, amount in zip(*ends, amounts, strict=True):
        yield instance.products[source], instance.nodes[destination], _plain(plan, amount)


def work_rows(plan: Plan) -> Iterator[Sequence[Any]]:
    """The header, then each row of a plant's work with its volume."""
    assert plan.model
    loads, cells = plan.loads, plan.model.cells
    yield WORK_HEADER
    volumes = loads.measure.numbers(loads.flow[loads.of_pairs(cells.values())])
    for key, volume in zip(cells, volumes, strict=True):
        yield *key, _plain(plan, volume)


def solution_rows(plan: Plan) -> Iterator[Sequence[Any]]:
    """The header, then for each node its listed pairs and its total.

    The status and the objective stand on the first row.
    """
    instance, loads, pairs = plan.instance, plan.loads, plan.instance.pairs
    nodes = np.array([*instance.nodes, None], object)
    upper = _stacked(pairs.upper, instance.total_upper)
    upper[upper == math.inf] = None
    columns = [
        nodes[loads.arcs.node],
        nodes[instance.parent[loads.arcs.node]],
        np.array([*instance.products, None], object)[loads.arcs.product],
        _stacked(pairs.lower, instance.total_lower),
        upper,
        _stacked(pairs.cost, np.full(instance.n, None)),
    ]
    answers = _flow_columns(plan) if plan.has_flow else {"conflict": _conflict_marks(plan)}
    yield *HEADER, *answers, "status", "objective"
    order, unlisted = np.argsort(loads.arcs.node, kind="stable"), _unlisted_sums(plan)
    outcome: Sequence[object] = plan.solution.status, plan.solution.objective
    for row in zip(*(each[order].tolist() for each in (*columns, *answers.values())), strict=True):
        node, parent, product, *_ = row
        if product is None and node in unlisted:
            price = None if plan.solution.total_price is None else 0
            for name, flow in unlisted[node].items():
                yield node, parent, name, 0, None, 0, flow, None, price, None, None
        yield *row, *outcome
        outcome = None, None


def _unlisted_sums(plan: Plan) -> dict[str, dict[str, object]]:
    """By name, a plant's flow of each order into each department, which has no pair of its own."""
    instance, loads = plan.instance, plan.loads
    if not (plan.has_flow and instance.sparse and format_of(instance) == 1):
        return {}
    arcs = np.flatnonzero(loads.arcs.is_chain)
    above, products = instance.parent[loads.arcs.node[arcs]], loads.arcs.product[arcs]
    lacking = (above >= 0) & (loads.arcs.find(above.clip(0), products) < 0)
    sums: Counter[tuple[int, int]] = Counter()
    keys = zip(above[lacking].tolist(), products[lacking].tolist(), strict=True)
    for key, count in zip(keys, loads.flow[arcs[lacking]].tolist(), strict=True):
        sums[key] += count
    found: dict[str, dict[str, object]] = {}
    for (node, product), count in sorted(sums.items()):
        flow = _plain(plan, loads.measure.number(count))
        found.setdefault(instance.nodes[node], {})[instance.products[product]] = flow
    return found


def _flow_columns(plan: Plan) -> dict[str, Array]:
    loads, solution = plan.loads, plan.solution
    binding = _SIDES[
        ((loads.room("lower") == 0) & (loads.lower > 0)) + 2 * (loads.room("upper") == 0)
    ]
    if plan.verdict and solution.ray:
        binding[loads.of_pairs([solution.ray])] = "ray"
    flows, prices = loads.measure.numbers(loads.flow), [None] * len(binding)
    if not loads.measure.exact:  # adding doubles leaves noise in the last digits
        for arc in np.flatnonzero(~loads.arcs.is_chain).tolist():
            if isinstance(flows[arc], float):
                flows[arc] = float(f"{flows[arc]:.{SHORT_DIGITS}g}")
    if solution.pairs.price is not None and solution.total_price is not None:
        prices = _stacked(solution.pairs.price, solution.total_price).tolist()
    flow, price = (np.array([_plain(plan, x) for x in each], object) for each in (flows, prices))
    return {"flow": flow, "binding": binding, "price": price}


def _conflict_marks(plan: Plan) -> Array:
    bounds = [bound for solution in plan.conflicts for bound in solution.conflict or ()]
    marks = np.zeros(len(plan.loads.arcs.node) + 1, np.int64)  # the last is for any unlisted pair
    for side, mark in (("lower", 1), ("upper", 2)):
        marks[plan.loads.arcs.of([bound for bound in bounds if bound.side == side])] |= mark
    return np.asarray(_SIDES[marks[:-1]])


def _stacked(of_pairs: Array, of_totals: Array) -> Array:
    return np.concatenate((of_pairs.astype(object), of_totals.astype(object)))


def _plain(plan: Plan, number: object) -> object:
    """A float, where that spells the number or the solution is inexact anyway."""
    if (
        isinstance(number, Decimal)
        and abs(number.adjusted()) < 300
        and (is_short(number) or not plan.solution.exact)
    ):
        return float(number)
    return number
