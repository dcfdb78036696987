"""The result workbook: the plan first, where programs look for it, then what people ask of it."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from treeflow.report import findings, loading, shipments
from treeflow.report.choice import choice_findings
from treeflow.report.plan import Plan
from treeflow.report.table import plan_table
from treeflow.report.words import headline, objective_parts, ray_words
from treeflow.sheets.tables.xlsx_writer import Tab, workbook_bytes

_LONGEST_SENTENCE = 2000
_HOW_TO_EDIT = (
    "Edit the {} on the first sheet, save, and run: {} TABLES THIS.xlsx, with the "
    "flags that TABLES were read with. The other sheets do not follow the edits."
)


def plan_workbook(plan: Plan) -> bytes:
    title, (header, *rows) = plan_table(plan)
    found = [findings.relaxed_bounds(plan), findings.all_conflicts(plan), *choice_findings(plan)]
    if plan.is_usable and plan.is_transport:
        found += [shipments.shipments(plan), shipments.destinations(plan), shipments.sources(plan)]
    elif plan.is_usable:
        found.append(loading.node_loads(plan))
        found += [loading.work_loads(plan), loading.unfilled_orders(plan)] if plan.model else []
    found += [findings.bottlenecks(plan), findings.demands(plan), findings.joint_bottlenecks(plan)]
    tables = list(filter(None, found))
    facts = [*_facts(plan), *((each.title, each.about) for each in findings.conflicts(plan))]
    facts += [(f"sheet “{table.title}”", table.about) for table in tables]
    if plan.is_usable:
        edited = "volumes" if plan.model else "amounts" if plan.is_transport else "leaves' flows"
        command = "treeflow check" + " --model transport" * plan.is_transport
        facts.append(("to try a change", _HOW_TO_EDIT.format(edited, command)))
    summary = Tab("summary", ("what", "value"), _rounded(plan, facts), is_prose=True)
    sheets = [Tab(table.title, table.header, _rounded(plan, table.rows)) for table in tables]
    has_no_work = (plan.model or plan.is_transport) and not plan.is_usable
    opens_at = 1 if has_no_work or plan.account.warnings else 0  # then the summary must be seen
    return workbook_bytes([Tab(title, header, rows), summary, *sheets], opens_at)


def _facts(plan: Plan) -> Iterator[tuple[str, Any]]:
    if plan.instance.name:
        yield "title", plan.instance.name[:_LONGEST_SENTENCE]
    numbers = {"objective": plan.solution.objective, **objective_parts(plan)}
    for label, text in headline(plan):
        yield label, numbers.get(label, text)
    for warning in plan.account.warnings:
        yield "warning", warning[:_LONGEST_SENTENCE]
    if plan.relaxation and plan.relaxation.changes:
        yield "warning", "this is for the relaxed bounds: the given ones cannot all be met"
    yield "goal", f"the {plan.instance.sense}imum"
    if plan.is_usable:
        yield from loading.totals(plan)
    for note in filter(None, (ray_words(plan), *plan.notes, *plan.account.notes)):
        yield "note", note[:_LONGEST_SENTENCE]
    for line in plan.account.how:
        yield "how it was read", line[:_LONGEST_SENTENCE]


def _rounded(plan: Plan, rows: Iterable[Sequence[Any]]) -> list[Sequence[Any]]:
    """A product of inexact numbers has many digits, which should not turn it into text."""
    if plan.is_exact:
        return list(rows)
    return [
        [
            float(cell) if type(cell) is Decimal and abs(cell.adjusted()) < 300 else cell
            for cell in row
        ]
        for row in rows
    ]
