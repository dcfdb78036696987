"""What penalties and a planner's wishes came to, as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.problem.instance import penalised_arcs
from treeflow.report.amounts import exact, exact_difference, exact_product, exact_sum, share
from treeflow.report.findings import Finding
from treeflow.report.plan import Plan


def choice_findings(plan: Plan) -> list[Finding]:
    found = (changes(plan), shares(plan), penalties(plan)) if plan.is_usable else ()
    return list(filter(None, found))


def changes(plan: Plan) -> Finding | None:
    """From the greatest."""
    if not plan.earlier:
        return None
    loads, chains = plan.loads, np.flatnonzero(plan.loads.arcs.is_chain)
    now, before = loads.measure.numbers(loads.flow[chains]), plan.earlier.flow[chains].tolist()
    moved = [
        (_place(plan, arc), old, new, int(loads.arcs.node[arc]))
        for arc, old, new in zip(chains.tolist(), before, now, strict=True)
        if old != new and plan.show(old) != plan.show(new)
    ]
    moved += [(f"{name} (gone)", old, 0, -1) for name, old in plan.earlier.gone]
    rows = [(name, old, new, exact_difference(new, old), node) for name, old, new, node in moved]
    rows.sort(key=lambda row: min(row[3], -row[3]))
    total = plan.show(exact_sum(max(row[3], exact_product(row[3], -1)) for row in rows))
    count = f"{len(rows):,} rows differ" if len(rows) > 1 else "1 row differs"
    about = f"{count} from the earlier plan, by {total} in all."
    return Finding(
        "changes",
        about if rows else "Nothing differs from the earlier plan.",
        ("where", "before", "now", "change"),
        [row[:4] for row in rows],
        [row[4] for row in rows],
    )


def shares(plan: Plan) -> Finding | None:
    """From the worst served."""
    if not (levels := [claims for claims in plan.wishes.shares if len(claims.node) > 1]):
        return None
    node, product, weight = map(np.concatenate, zip(*levels, strict=True))
    loads, rows = plan.loads, list[Sequence[Any]]()
    at = loads.arcs.find(node, product)
    counts = loads.flow[at]
    for claim in np.flatnonzero(at < 0).tolist():
        counts[claim] = loads.of_product(product[claim])[node[claim]]
    flows = loads.measure.numbers(counts)
    for place, flow, own in zip(
        zip(node.tolist(), product.tolist(), strict=True), flows, weight.tolist(), strict=True
    ):
        rows.append(
            (plan.names.of_place(*place), flow, exact(own), round(share(flow, own), 4), place[0])
        )
    rows.sort(key=lambda row: row[3])
    ends = [f"{rows[at][3]:.4g}" for at in (0, -1)]
    about = f"Each share over its {plan.weight_word}, from the least: " + (
        f"all are {ends[0]}." if ends[0] == ends[1] else f"{ends[0]} to {ends[1]}."
    )
    header = ("who", "share", plan.weight_word, f"share ÷ {plan.weight_word}")
    return Finding(
        "fair shares", about, header, [row[:4] for row in rows], [row[4] for row in rows]
    )


def penalties(plan: Plan) -> Finding | None:
    """Those that are paid, from the greatest."""
    if not (given := plan.instance.penalties):
        return None
    loads, arcs, rows = plan.loads, penalised_arcs(plan.instance), []
    columns = (x.tolist() for x in (arcs, given.at, given.below, given.above, given.square))
    for flow, arc, at, below, above, square in zip(
        loads.measure.numbers(loads.flow[arcs]), *columns, strict=True
    ):
        if (
            flow != at
            and (square or (above if flow > at else below))
            and plan.show(flow) != plan.show(at)
        ):
            gap = exact_difference(flow, at)
            rate = exact_sum(
                [exact_product(square, gap), above if gap > 0 else exact_product(below, -1)]
            )
            rows.append(
                (
                    _place(plan, arc),
                    flow,
                    at,
                    gap,
                    exact_product(rate, gap),
                    int(loads.arcs.node[arc]),
                )
            )
    rows.sort(key=lambda row: row[4], reverse=True)
    about = f"Overtime, higher tiers and missed targets: {len(rows):,} paid, of {len(given):,}."
    header = ("where", plan.names.flow_word, "penalty starts at", "off by", "penalty")
    return Finding("penalties", about, header, [row[:5] for row in rows], [row[5] for row in rows])


def _place(plan: Plan, arc: int) -> str:
    return plan.names.of_place(int(plan.loads.arcs.node[arc]), int(plan.loads.arcs.product[arc]))
