"""The summary for people."""

import math
from collections.abc import Iterator, Sequence

from treeflow.checker import Verdict
from treeflow.diagnosis.conflicts import UNFINISHED
from treeflow.diagnosis.relaxation import Relaxation
from treeflow.errors import printable
from treeflow.report.plan import Load, Plan
from treeflow.report.words import bound_words, conflict_words, ray_words, short_name

MOST_ROWS = 30
_MOST_BOTTLENECKS = 10
_MOST_PRODUCTS = 6


def headline(plan: Plan, verdict: Verdict) -> Iterator[tuple[str, str]]:
    instance, solution = plan.instance, plan.solution
    yield "status", solution.status
    if solution.objective is not None:
        yield "objective", f"{plan.show(solution.objective)} ({instance.sense}imum)"
    if verdict:
        exactly = solution.exact or instance.exact
        yield "proof", "checked, exactly" if exactly else "checked, to a relative 1e-9"
    elif solution.status not in ("time_limit", "undecided"):
        yield "proof", "FAILED: " + "; ".join(verdict.reasons)
    if solution.message:
        yield "note", printable(solution.message)


def headline_block(plan: Plan, verdict: Verdict) -> str:
    return aligned([[f"{label}:", text] for label, text in headline(plan, verdict)], indent="")


def summary(plan: Plan, verdict: Verdict, flows: str | None = None) -> str:
    """`flows` stands in place of the tree."""
    blocks = [headline_block(plan, verdict)]
    if verdict and plan.solution.status == "infeasible":
        blocks += [conflict_words(plan), _conflict(plan)]
    elif verdict and plan.solution.status == "unbounded":
        blocks.append(ray_words(plan))
    elif verdict:
        blocks += [flows or _tree(plan), _bottlenecks(plan)]
    return "\n\n".join(filter(None, blocks))


def changes_summary(plan: Plan, relaxation: Relaxation) -> str:
    if not relaxation.changes:
        return "No bound needs to change." if plan.solution.flow is not None else ""
    rows = [
        [bound_words(plan.instance, bound), f"from {plan.show(old)}", f"to {plan.show(new)}"]
        for bound, old, new in relaxation.changes
    ]
    total = plan.show(relaxation.violation)
    return f"The bounds cannot all be met. The least change is {total} in all:\n{aligned(rows)}"


def aligned(
    rows: Sequence[Sequence[str]],
    indent: str = "  ",
    numeric: Sequence[int] = (),
    most: int | None = None,
) -> str:
    """Rows in columns, of which the `numeric` ones are set to the right."""
    rows, left_out = rows[:most], len(rows) - len(rows[:most])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        indent
        + "  ".join(
            cell.rjust(widths[at]) if at in numeric else cell.ljust(widths[at])
            for at, cell in enumerate(row)
        )
        for row in rows
    ]
    return "\n".join(
        [*map(str.rstrip, lines), *[f"{indent}... and {left_out:,} more"] * bool(left_out)]
    )


def limits_text(plan: Plan, load: Load) -> str:
    lower, upper = plan.show(load.lower), plan.show(load.upper)
    if load.upper == math.inf:
        return f"at least {lower}" if load.lower else ""
    if load.lower == load.upper:
        return f"exactly {upper}"
    return f"{lower} to {upper}" if load.lower else f"at most {upper}"


def node_load(plan: Plan, node: int) -> Load:
    """A node's total. With one product, the tighter of its two pairs of bounds applies."""
    total = plan.load(node, None)
    if plan.instance.q > 1:
        return total
    own = plan.load(node, 0)
    binding = tuple(dict.fromkeys(own.binding + total.binding))
    price = own.price or total.price
    return Load(own.flow, max(own.lower, total.lower), min(own.upper, total.upper), price, binding)


def _conflict(plan: Plan) -> str:
    instance, conflict = plan.instance, plan.solution.conflict or ()
    rows = [[bound_words(instance, bound), plan.show(instance.bound(*bound))] for bound in conflict]
    title = "The bounds in conflict" + (
        ""
        if plan.solution.message == UNFINISHED
        else " (without any one of them, the rest can be met)"
    )
    return f"{title}:\n{aligned(rows, numeric=[1], most=MOST_ROWS)}"


def _tree(plan: Plan) -> str:
    instance = plan.instance
    products = range(instance.q if 1 < instance.q <= _MOST_PRODUCTS else 0)
    rows = [["node", *(short_name(instance.products[k]) for k in products), "total", "bounds", ""]]
    outline = plan.outline(MOST_ROWS)
    for node, depth, left_out in outline:
        load = node_load(plan, node)
        label = (
            "  " * depth
            + short_name(instance.nodes[node])
            + f" (+{left_out:,} below)" * bool(left_out)
        )
        flows = [plan.show(plan.load(node, product).flow) for product in products]
        rows.append(
            [
                label,
                *flows,
                plan.show(load.flow),
                limits_text(plan, load),
                "binding" * bool(load.binding),
            ]
        )
    text = aligned(rows, indent="", numeric=range(1, len(products) + 2))
    if len(outline) < instance.n:
        text += (
            f"\n... {len(outline)} of {instance.n:,} nodes; -o plan.xlsx or -o plan.html gives all"
        )
    return text


def _bottlenecks(plan: Plan) -> str:
    found, count = plan.bottlenecks(_MOST_BOTTLENECKS)
    if not found:
        return ""
    rows = [
        [
            "+" * (price > 0) + plan.show(price),
            bound_words(plan.instance, bound),
            f"now {plan.show(plan.instance.bound(*bound))}",
        ]
        for bound, price in found
    ]
    more = f"\n  ... and {count - len(found):,} more" * (count > len(found))
    title = (
        "Bottlenecks, by shadow price (the change in the objective for one more unit of the bound):"
    )
    return f"{title}\n{aligned(rows, numeric=[0])}{more}"
