"""What was found out about an answer, as the tables that the text, workbook and page all show."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from treeflow.diagnosis.margin import Bottleneck
from treeflow.numbers.stored import Number
from treeflow.problem.arcs import Bound
from treeflow.report.amounts import exact_difference, exact_product, exact_sum
from treeflow.report.plan import MOST_BOTTLENECKS, Plan
from treeflow.report.words import conflict_words, joined

NO_END = "no end"
_MOST_IN_A_GROUP = 12


class Finding(NamedTuple):
    title: str
    about: str  # a sentence or two on what it says
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]  # of text, numbers, and None for an empty cell
    nodes: Sequence[int] = ()  # that the rows are about, if a page can point at them


def relaxed_bounds(plan: Plan, even_if_none: bool = False) -> Finding | None:
    if not plan.relaxation or not (plan.relaxation.changes or even_if_none):
        return None
    changes, total = plan.relaxation.changes, plan.show(plan.relaxation.violation)
    return Finding(
        "relaxed bounds",
        f"The bounds cannot all be met. The least change is {total} in all.",
        ("bound", "from", "to", "change"),
        [(plan.names.bound(b), old, new, exact_difference(new, old)) for b, old, new in changes],
        [change.bound.node for change in changes],
    )


def conflicts(plan: Plan) -> Iterator[Finding]:
    for number, solution in enumerate(plan.conflicts, 1):
        conflict = solution.conflict or ()
        note = f" ({solution.message})" if number > 1 and solution.message else ""
        yield Finding(
            "conflict" + f" {number}" * bool(plan.more_conflicts),
            conflict_words(plan, conflict) + note,
            ("bound", "value"),
            [(plan.names.bound(bound), plan.instance.bound(*bound)) for bound in conflict],
            [bound.node for bound in conflict],
        )


def all_conflicts(plan: Plan) -> Finding | None:
    found = list(conflicts(plan))
    bounds = [(number, *row) for number, each in enumerate(found, 1) for row in each.rows]
    about = "The bounds of each conflict. --relax finds the least change that allows a plan."
    return Finding("conflicts", about, ("conflict", *found[0].header), bounds) if found else None


def bottlenecks(plan: Plan) -> Finding | None:
    """Where the demands are known, of the capacities alone."""
    if (ranking := plan.ranking) is None:
        return None
    what = "capacity" if plan.names.demands() else "bound"
    about = f"What the objective gains for each unit that one {what} alone is loosened."
    if not ranking.alone and ranking.finished:
        about = f"No {what} gains anything when it alone is loosened."
    return _ranked(plan, "bottlenecks", about, ranking.alone)


def demands(plan: Plan) -> Finding | None:
    """A plant's orders. In transport, each destination has its own row."""
    if not plan.ranking or not plan.ranking.demands or plan.is_transport:
        return None
    about = "What the objective gains for each unit that one order's limit alone is loosened."
    return _ranked(plan, "demands", about, plan.ranking.demands)


def _ranked(plan: Plan, title: str, about: str, found: Sequence[Bottleneck]) -> Finding:
    rows: list[Sequence[Any]] = []
    for (bound,), rate, extent, _ in found:
        now, until, worth = plan.instance.bound(*bound), None, None
        if extent != math.inf:
            step = exact_product(extent, 1 if bound.side == "upper" else -1)
            until, worth = exact_sum([now, step]), exact_product(rate, extent)
        rows.append((plan.names.bound(bound), now, rate, _units(extent), until, worth))
    if plan.ranking and plan.ranking.finished and len(rows) == MOST_BOTTLENECKS:
        about += f" These are the best {len(rows)}."
    header = ("bound", "now", "gain a unit", "for units", "until it is", "gain in all")
    nodes = [each.bounds[0].node for each in found]
    return Finding(title, f"{about} {unfinished(plan)}".strip(), header, rows, nodes)


def joint_bottlenecks(plan: Plan) -> Finding | None:
    if not plan.ranking or not (groups := plan.ranking.together) or plan.is_transport:
        return None
    return Finding(
        "joint bottlenecks",
        "Bounds that reach this gain only if all of them are loosened together.",
        ("bounds", "gain a unit", "for at least"),
        [(_group_words(plan, found.bounds), found.rate, _units(found.extent)) for found in groups],
        [found.bounds[-1].node for found in groups],
    )


def unfinished(plan: Plan) -> str:
    """Nothing, if the search for bottlenecks came to its end."""
    if plan.ranking is None:
        is_withheld = plan.is_usable and (plan.instance.penalties or plan.wishes.may_cost)
        return "Bottlenecks are not ranked with penalties, or for a choice that may cost." * bool(
            is_withheld
        )
    if plan.ranking.finished:
        is_cut = any(
            found.may_last_longer for found in (*plan.ranking.alone, *plan.ranking.demands)
        )
        return "The search was cut short: these gains may last longer than it says." * is_cut
    if plan.ranking.rest == math.inf:
        return "No time was left to look for bottlenecks."
    rest = plan.show(plan.ranking.rest)
    return f"The search was cut short: these may last longer, and others may gain up to {rest}."


def _units(extent: Number) -> Number | str:
    return NO_END if extent == math.inf else extent


def _group_words(plan: Plan, bounds: Sequence[Bound]) -> str:
    parts = [f"{plan.names.bound(b)} ({plan.show(plan.instance.bound(*b))})" for b in bounds]
    return joined(parts, _MOST_IN_A_GROUP)
