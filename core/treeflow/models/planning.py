"""Models (1.1) and (1.2): a plant's departments and sections take on work for orders.

A table is a file's path, a data frame, or a list of dictionaries. A path to a workbook is read at
the sheet named after the table.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from treeflow.errors import InvalidInput, InvalidInstance, located, quoted, suggestion
from treeflow.instance import Instance
from treeflow.limits import refuse_vast
from treeflow.models.classic import unused_name
from treeflow.numbers.stored import EXACT, Number, exact_number
from treeflow.solution import Solution
from treeflow.tables.grid import Columns, ReadOptions
from treeflow.tables.sources import open_table

Key = tuple[str, ...]


class Work(NamedTuple):
    department: str
    section: str
    order: str
    volume: Number


@dataclass(frozen=True)
class PlanningModel:
    instance: Instance
    _cells: dict[Key, tuple[int, int]]  # for each row of the work table, its node and product

    def work(self, solution: Solution) -> list[Work]:
        """The volume that a solution gives to each row of the work table."""
        if solution.flow is None:
            raise InvalidInput(f"a solution with the status {solution.status} has no plan")
        flow = solution.flow
        return [
            Work(department, section, order, exact_number(flow[cell], max_digits=10**6))
            for (department, section, order), cell in self._cells.items()
        ]


def profit_plan(
    departments: Any, sections: Any, work: Any, total: Any = None, **options: str | None
) -> PlanningModel:
    """Model (1.1), as one product: each row of work is a leaf under its section.

    departments: department, min (B), max (C)
    sections: department, section, min (D), max (E)
    work: department, section, order, max (G), profit (v)
    total: the most work in all (A)
    """
    plant = _Plant(departments, sections, ("min", "max"), ReadOptions(**options))
    jobs = plant.read_work(work, ("max", "profit"))
    keys = [*plant.keys, *jobs.rows]
    rows = [
        {"max": total},
        *plant.departments.rows.values(),
        *plant.sections.rows.values(),
        *jobs.rows.values(),
    ]
    busy = {key[:depth] for key in jobs.rows for depth in range(4)}
    instance = Instance(
        _parents(keys),
        upper=[
            None if key in busy else 0 for key in keys
        ],  # or an idle section would be a free leaf
        total_lower=[row.get("min") for row in rows],
        total_upper=[row.get("max") for row in rows],
        cost=[row.get("profit", 0) for row in rows],
        sense="max",
        nodes=_names(keys),
        products=["work"],
        name="model (1.1)",
    )
    return PlanningModel(
        instance, {key: (node, 0) for node, key in enumerate(keys) if len(key) == 3}
    )


def income_plan(
    departments: Any, sections: Any, orders: Any, work: Any, **options: str | None
) -> PlanningModel:
    """Model (1.2), with a product for each order. A section works only on the orders listed for it.

    departments: department, min (B), max (C)
    sections: department, section, cost (h)
    orders: order, max (A), income (g)
    work: department, section, order, max (D)
    """
    plant = _Plant(departments, sections, ("cost", "min", "max"), ReadOptions(**options))
    demand = _Keyed("orders", orders, ("order",), ("max", "income"), plant.options)
    jobs = plant.read_work(work, ("max",))
    jobs.refer_to(demand, slice(2, 3))
    keys, q = plant.keys, len(demand.rows)
    refuse_vast(len(keys), q)
    node_at = {key: node for node, key in enumerate(keys)}
    product_at = {order: product for product, (order,) in enumerate(demand.rows)}
    cells = {key: (node_at[key[:2]], product_at[key[2]]) for key in jobs.rows}
    staffed = {key[:1] for key in plant.sections.rows}
    upper: list[list[Number | None]] = [[None if key in staffed else 0] * q for key in keys]
    upper[0] = [row["max"] for row in demand.rows.values()]
    for key, (node, product) in cells.items():
        upper[node][product] = jobs.rows[key]["max"]
    rows = [{}, *plant.departments.rows.values(), *plant.sections.rows.values()]
    cost = [[EXACT.minus(Decimal(row.get("cost") or 0))] * q for row in rows]
    instance = Instance(
        _parents(keys),
        upper=upper,
        total_lower=[row.get("min") for row in rows],
        total_upper=[row.get("max") for row in rows],
        cost=[[row["income"] for row in demand.rows.values()], *cost[1:]],
        sense="max",
        nodes=_names(keys),
        products=product_at,
        name="model (1.2)",
    )
    return PlanningModel(instance, cells)


class _Keyed:
    """A table's rows by their names. Money must be given; an empty bound is no bound."""

    def __init__(
        self, title: str, source: Any, keys: Key, values: Key, options: ReadOptions
    ) -> None:
        self.place = title
        if isinstance(source, str | os.PathLike):
            is_workbook = Path(source).suffix.lower() == ".xlsx"
            self.place = os.fspath(source) + f", sheet {title}" * is_workbook
        money = tuple(column for column in values if column not in ("min", "max"))
        columns = Columns((*keys, *money), tuple(c for c in values if c not in money), values)
        self.keys, self.title = keys, title
        self.rows: dict[Key, dict[str, Number | None]] = {}
        with located(self.place, InvalidInstance):
            self.table = open_table(source, columns, options._replace(likely_sheet=title))
            if not len(self.table):
                raise InvalidInput("the table has no rows")
            for row, (key, cells) in enumerate(self._read(values, money)):
                if self.rows.setdefault(key, cells) is not cells:
                    raise self.table.error(
                        row, keys[-1], f"{quoted(' / '.join(key))} is listed twice"
                    )

    def _read(self, values: Key, money: Key) -> Iterator[tuple[Key, dict[str, Number | None]]]:
        names = [self.table.names(column, required=True) for column in self.keys]
        numbers = {c: self.table.numbers(c, signed=c in money, finite=c != "max") for c in values}
        for column in money:
            if None in numbers[column]:
                raise self.table.error(numbers[column].index(None), column, "the cell is empty")
        for row, key in enumerate(zip(*names, strict=True)):
            yield key, {column: numbers[column][row] for column in values}

    def refer_to(self, other: "_Keyed", part: slice) -> None:
        with located(self.place, InvalidInstance):
            for row, key in enumerate(self.rows):
                if key[part] not in other.rows:
                    name = " / ".join(key[part])
                    hint = suggestion(name, map(" / ".join, other.rows))
                    cause = f"{quoted(name)} is not among the {other.title}{hint}"
                    raise self.table.error(row, self.keys[part][-1], cause)


class _Plant:
    def __init__(self, departments: Any, sections: Any, section_values: Key, options: ReadOptions):
        self.options = options
        self.departments = _Keyed(
            "departments", departments, ("department",), ("min", "max"), options
        )
        self.sections = _Keyed(
            "sections", sections, ("department", "section"), section_values, options
        )
        self.sections.refer_to(self.departments, slice(1))
        self.keys: list[Key] = [(), *self.departments.rows, *self.sections.rows]

    def read_work(self, work: Any, values: Key) -> _Keyed:
        jobs = _Keyed("work", work, ("department", "section", "order"), values, self.options)
        jobs.refer_to(self.sections, slice(2))
        return jobs


def _parents(keys: list[Key]) -> list[int]:
    node_at = {key: node for node, key in enumerate(keys)}
    return [node_at[key[:-1]] if key else -1 for key in keys]


def _names(keys: list[Key]) -> list[str]:
    names = [" / ".join(key) for key in keys[1:]]
    return [unused_name("plant", names), *names]
