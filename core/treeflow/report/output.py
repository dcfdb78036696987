"""A plan as the content of a file, by extension. Each writer loads only when asked for."""

import warnings
from collections.abc import Iterator

from treeflow.formats.json_nodes import chosen_version, json_list, json_object, json_string
from treeflow.formats.json_solution import bound_fields, format_solution
from treeflow.numbers.stored import spell
from treeflow.report.plan import Plan
from treeflow.report.table import plan_table, work_rows

_MANY = 10**6  # pairs, which take about 10 MB of JSON and a second to write


def file_content(plan: Plan, extension: str, format: int | None = None) -> str | bytes:
    if extension == ".json":
        return plan_json(plan, format) + "\n"
    if extension == ".html":
        from treeflow.report.page import plan_page

        return plan_page(plan)
    if extension == ".xlsx":
        from treeflow.report.workbook import plan_workbook

        return plan_workbook(plan)
    from treeflow.sheets.tables.sources import table_bytes

    title, rows = plan_table(plan)
    return table_bytes(rows, extension, title)


def plan_json(plan: Plan, format: int | None = None, one_line: bool = False) -> str:
    """The solution, with any relaxed bounds and a plant's work as more fields."""
    instance, cells = plan.instance, plan.instance.n * plan.instance.q
    if (
        plan.has_flow
        and instance.sparse
        and chosen_version(instance, format) == 1
        and cells > _MANY
    ):
        advice = f"--format 2 lists only the {len(instance.pairs.node):,} that exist"
        warnings.warn(f"format 1 spells out {cells:,} pairs; {advice}", stacklevel=1)
    extra = [*_changes(plan), *_work(plan)]
    return format_solution(instance, plan.solution, one_line, extra, format=format)


def _changes(plan: Plan) -> Iterator[tuple[str, str]]:
    if plan.relaxation:
        changes = [
            json_object(
                [*bound_fields(plan.instance, bound), ("old", spell(old)), ("new", spell(new))]
            )
            for bound, old, new in plan.relaxation.changes
        ]
        yield "violation", spell(plan.relaxation.violation)
        yield "changes", json_list(changes, one_line=not changes)


def _work(plan: Plan) -> Iterator[tuple[str, str]]:
    if plan.model:
        header, *rows = work_rows(plan) if plan.is_usable else [()]
        jobs = (
            json_object(zip(header, [*map(json_string, key), spell(volume)], strict=True))
            for *key, volume in rows
        )
        yield "work", json_list(jobs, one_line=not rows)
