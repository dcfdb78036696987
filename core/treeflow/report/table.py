"""A solution as a table: the instance's rows, with flows, binding bounds and prices beside them."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from treeflow.formats.table_rows import HEADER, bound_rows
from treeflow.instance import Instance
from treeflow.numbers.units import is_short
from treeflow.report.plan import Plan
from treeflow.solution import Bound, Solution


def solution_rows(instance: Instance, solution: Solution) -> Iterator[Sequence[object]]:
    """The header, then the rows. The status and the objective stand on the first row."""
    plan, conflict = Plan(instance, solution), set(solution.conflict or ())
    columns = ["flow", "binding", "price"] if solution.flow is not None else ["conflict"]
    yield [*HEADER, *columns, "status", "objective"]
    outcome: list[object] = [solution.status, solution.objective]
    for node, product, *cells in bound_rows(instance):
        if solution.flow is None:
            sides = [side for side in ("lower", "upper") if Bound(node, product, side) in conflict]
            cells.append(" and ".join(sides) or None)
        else:
            load = plan.load(node, product)
            binding = "ray" if (node, product) == solution.ray else " and ".join(load.binding)
            cells += [plain(load.flow, solution), binding or None, plain(load.price, solution)]
        yield cells + outcome
        outcome = [None, None]


def plain(number: object, solution: Solution) -> object:
    """A float, where that spells the number or the solution is inexact anyway."""
    if (
        isinstance(number, Decimal)
        and abs(number.adjusted()) < 300
        and (is_short(number) or not solution.exact)
    ):
        return float(number)
    return number
