"""The result workbook: the plan first, where programs look for it, then what people ask of it."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from treeflow.report import findings, loading
from treeflow.report.plan import Plan
from treeflow.report.table import plan_table
from treeflow.report.words import headline, ray_words
from treeflow.report.xlsx import Sheet, workbook_bytes

_LONGEST_SENTENCE = 2000


def plan_workbook(plan: Plan) -> bytes:
    title, (header, *rows) = plan_table(plan)
    found = [findings.relaxed_bounds(plan)]
    if plan.is_usable:
        found.append(loading.node_loads(plan))
        found += [loading.work_loads(plan), loading.unfilled_orders(plan)] if plan.model else []
        found += [findings.bottlenecks(plan), findings.joint_bottlenecks(plan)]
    tables = [*findings.conflicts(plan), *filter(None, found)]
    facts = [*_facts(plan), *((f"sheet “{table.title}”", table.about) for table in tables)]
    sheets = [Sheet(title, header, rows), Sheet("summary", ("what", "value"), facts, True)]
    sheets += [Sheet(table.title, table.header, _rounded(plan, table.rows)) for table in tables]
    return workbook_bytes(sheets)


def _facts(plan: Plan) -> list[Sequence[Any]]:
    said, solution = dict[str, Any](headline(plan)), plan.solution
    facts: list[Sequence[Any]] = [("title", plan.instance.name)] * bool(plan.instance.name)
    if solution.objective is not None:
        said |= {"objective": solution.objective, "sought": f"the {plan.instance.sense}imum"}
    facts += said.items()
    facts += loading.totals(plan) if plan.is_usable else []
    facts += [("note", note[:_LONGEST_SENTENCE]) for note in (ray_words(plan), *plan.notes) if note]
    if plan.is_usable:
        what = "volumes" if plan.model else "flows of the leaves"
        how = (
            f"Edit the {what} on the first sheet, save, and run: treeflow check TABLES THIS.xlsx, "
            "with the flags that TABLES were read with. The other sheets do not follow the edits."
        )
        facts.append(("to try a change", how))
    return _rounded(plan, facts)


def _rounded(plan: Plan, rows: Iterable[Sequence[Any]]) -> list[Sequence[Any]]:
    """A product of inexact numbers has many digits, which should not turn it into text."""
    if plan.is_exact:
        return list(rows)
    return [[float(cell) if type(cell) is Decimal else cell for cell in row] for row in rows]
