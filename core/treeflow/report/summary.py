"""The summary on the terminal."""

from collections.abc import Iterator, Sequence

import numpy as np

from treeflow.errors import printable
from treeflow.report import findings
from treeflow.report.choice import choice_findings
from treeflow.report.loading import unfilled_orders
from treeflow.report.names import short_name
from treeflow.report.outline import outline
from treeflow.report.plan import Plan
from treeflow.report.shipments import destinations, shipments
from treeflow.report.table import work_rows
from treeflow.report.words import headline, limits_text, ray_words

MOST_ROWS = 30
_MOST_BOTTLENECKS = 10
_MOST_PRODUCTS = 6
_MOST_OF_SEVERAL = 10  # rows of one conflict among others, or of a table beside the plan


def headline_block(plan: Plan) -> str:
    return aligned([[f"{label}:", text] for label, text in headline(plan)], indent="")


def summary(plan: Plan) -> str:
    blocks = [_changes(plan), headline_block(plan), ray_words(plan), *_conflicts(plan)]
    if plan.is_usable and plan.is_transport:
        blocks += [_table(plan, shipments(plan)), _table(plan, destinations(plan), "min", "max")]
    elif plan.is_usable:
        blocks += [_work(plan), unfilled_orders(plan).about] if plan.model else [_tree(plan)]
    blocks += [_about_the_choice(plan, found) for found in choice_findings(plan)]
    blocks += [_bottlenecks(plan), _demands(plan), _joint_bottlenecks(plan)]
    blocks += [_listed("How the file was read:", plan.account.how)]
    blocks += [_listed("Warnings, each of which could change the answer:", plan.account.warnings)]
    return "\n\n".join(filter(None, blocks))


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


def _changes(plan: Plan) -> str:
    if (relaxed := findings.relaxed_bounds(plan)) is None:
        return "No bound needs to change." if plan.relaxation and plan.has_flow else ""
    rows = [
        [bound, f"from {plan.show(old)}", f"to {plan.show(new)}"]
        for bound, old, new, _ in relaxed.rows
    ]
    return f"{relaxed.about.removesuffix('.')}:\n{aligned(rows)}"


def _conflicts(plan: Plan) -> Iterator[str]:
    for solution, found in zip(plan.conflicts, findings.conflicts(plan), strict=True):
        yield f"{found.title.capitalize()}: " * bool(plan.more_conflicts) + found.about
        rows = [[bound, plan.show(value)] for bound, value in found.rows]
        needed = " (without any one of them, the rest can be met)" * (not solution.message)
        most = _MOST_OF_SEVERAL if plan.more_conflicts else MOST_ROWS
        yield f"The bounds in conflict{needed}:\n{aligned(rows, numeric=[1], most=most)}"
    if plan.conflicts and plan.relaxation:
        yield "No change of the --movable bounds alone can mend this."
    elif plan.conflicts:
        yield "--relax finds the least change of bounds that allows a plan."


def _listed(title: str, lines: Sequence[str]) -> str:
    return "\n  ".join([title, *map(printable, lines)]) if lines else ""


def _table(plan: Plan, found: findings.Finding, *left_out: str, most: int = MOST_ROWS) -> str:
    columns = [at for at, heading in enumerate(found.header) if heading not in left_out]
    cells = [[row[at] for at in columns] for row in (found.header, *found.rows[:most])]
    numeric = {at for row in cells for at, x in enumerate(row) if not isinstance(x, str)}
    texts = [
        [short_name(x or "") if isinstance(x, str | None) else plan.show(x) for x in row]
        for row in cells
    ]
    return aligned(texts, "", list(numeric)) + _rest(len(cells) - 1, len(found.rows), found.title)


def _about_the_choice(plan: Plan, found: findings.Finding) -> str:
    table = _table(plan, found, most=_MOST_OF_SEVERAL) if found.rows else ""
    return f"{found.title.capitalize()}: {found.about}\n{table}".rstrip()


def _work(plan: Plan) -> str:
    header, *rows = work_rows(plan)
    used = [row for row in rows if row[-1]]
    cells = [[*map(short_name, row[:-1]), plan.show(row[-1])] for row in used[:MOST_ROWS]]
    text = aligned([header, *cells], indent="", numeric=[3])
    return text + _rest(len(cells), len(used), "rows of work in use")


def _tree(plan: Plan) -> str:
    instance, loads = plan.instance, plan.loads
    lines = outline(instance.parent, MOST_ROWS)
    nodes = np.array([line.node for line in lines])
    products = range(instance.q if 1 < instance.q <= _MOST_PRODUCTS else 0)
    columns = [loads.measure.numbers(loads.of_product(product)[nodes]) for product in products]
    rows = [["node", *map(plan.names.product, products), "total", "bounds", ""]]
    for line, load, *flows in zip(lines, plan.node_loads(nodes), *columns, strict=True):
        label = "  " * line.depth + plan.names.node(line.node)
        rows.append(
            [
                label + f" (+{line.left_out:,} below)" * bool(line.left_out),
                *map(plan.show, [*flows, load.flow]),
                limits_text(plan, load),
                "binding" * (load.at_lower or load.at_upper),
            ]
        )
    text = aligned(rows, indent="", numeric=range(1, len(products) + 2))
    return text + _rest(len(lines), instance.n, "nodes")


def _rest(shown: int, count: int, what: str) -> str:
    return f"\n... {shown} of {count:,} {what}; -o plan.xlsx gives all" * (shown < count)


def _bottlenecks(plan: Plan) -> str:
    found = findings.bottlenecks(plan)
    if found is None or not found.rows:
        return findings.unfinished(plan) or (found.about if found else "")
    what = "capacity" if plan.names.demands() else "bound"
    title = f"Bottlenecks (the change in the objective for each unit that one {what} is loosened):"
    return f"{title}\n{_ranked(plan, found)}\n{findings.unfinished(plan)}".rstrip()


def _demands(plan: Plan) -> str:
    found = findings.demands(plan)
    title = "Demands (the change for each unit that one order's limit is loosened):"
    return f"{title}\n{_ranked(plan, found)}" if found else ""


def _ranked(plan: Plan, found: findings.Finding) -> str:
    rows = [
        [_signed(plan, rate), bound, f"now {plan.show(now)}", _lasting(plan, units)]
        for bound, now, rate, units, *_ in found.rows[:_MOST_BOTTLENECKS]
    ]
    return aligned(rows, numeric=[0])


def _joint_bottlenecks(plan: Plan) -> str:
    found = findings.joint_bottlenecks(plan)
    if found is None:
        return ""
    rows = [
        [_signed(plan, rate), f"{_lasting(plan, n, 'at least ')}: {text}"]
        for text, rate, n in found.rows
    ]
    return f"These must be loosened together:\n{aligned(rows, numeric=[0])}"


def _signed(plan: Plan, rate: object) -> str:
    text = plan.show(rate)
    return text if text.startswith("-") else f"+{text}"


def _lasting(plan: Plan, units: object, hedge: str = "") -> str:
    if units == findings.NO_END:
        return "with no end"
    return f"for {hedge}{plan.show(units)} unit{'s' * (units != 1)}"
