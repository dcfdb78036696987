"""The tables of a report as data frames."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from treeflow.diagnosis.conflicts import MOST_CONFLICTS, independent_conflicts
from treeflow.diagnosis.relaxation import Relaxation
from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.models.planning import PlanningModel
from treeflow.numbers.exactness import is_short
from treeflow.problem.instance import Instance, Modelled, instance_of
from treeflow.problem.solution import Solution
from treeflow.report import choice, findings, loading
from treeflow.report.findings import Finding
from treeflow.report.plan import Plan
from treeflow.report.table import solution_rows
from treeflow.report.written import earlier_plan
from treeflow.sheets.tables.grid import ReadOptions
from treeflow.sheets.tables.sources import table_frame


def _with_plan(view: Callable[[Plan], Finding | None]) -> Callable[[Plan], Finding | None]:
    return lambda plan: view(plan) if plan.is_usable else None


_VIEWS: dict[str, tuple[Callable[[Plan], Finding | None], str]] = {
    "loads": (_with_plan(loading.node_loads), "a solution with a plan"),
    "bottlenecks": (findings.bottlenecks, "a proved optimum, with no penalties"),
    "conflicts": (findings.all_conflicts, "a proved conflict"),
    "changes": (
        lambda plan: _with_plan(choice.changes)(plan) or findings.relaxed_bounds(plan, True),
        "a relaxation, or `earlier`",
    ),
    "penalties": (_with_plan(choice.penalties), "a plan for an instance with penalties"),
}


def frame_of(
    given: Instance | Modelled, answer: Solution | Relaxation, view: str, earlier: Any
) -> Any:
    model, instance = given if isinstance(given, PlanningModel) else None, instance_of(given)
    if isinstance(answer, Relaxation):
        plan = Plan.of(answer.instance, answer.solution, model)
        plan.relaxation = answer
    else:
        plan = Plan.of(instance, answer, model)
    if earlier is not None:
        plan.earlier = earlier_plan(earlier, instance, ReadOptions())
    if view == "conflicts" and plan.conflicts:
        found = independent_conflicts(plan.instance, plan.solution, MOST_CONFLICTS)
        plan.solution, *plan.more_conflicts = found
    return _frame(plan, view)


def _frame(plan: Plan, view: str) -> Any:
    if view == "plan":
        return table_frame(solution_rows(plan))
    if view not in _VIEWS:
        hint = suggestion(str(view), _VIEWS) or f"; the views are plan, {', '.join(_VIEWS)}"
        raise InvalidInput(f"there is no view {quoted(view)}{hint}")
    find, need = _VIEWS[view]
    if (found := find(plan)) is None:
        raise InvalidInput(f"the view {view!r} needs {need}; the status is {plan.solution.status}")
    rows = ([_cell(plan, cell) for cell in row] for row in found.rows)
    return table_frame([found.header, *rows])


def _cell(plan: Plan, cell: object) -> object:
    if (
        isinstance(cell, Decimal)
        and abs(cell.adjusted()) < 300
        and (is_short(cell) or not plan.is_exact)
    ):
        return float(cell)
    return float("inf") if cell is findings.NO_END else cell
