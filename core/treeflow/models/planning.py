"""Models (1.1) and (1.2): a plant's departments and sections take on work for orders.

A table is a file's path, a data frame, or a list of dictionaries. A path to a workbook is read at
the sheet named after the table. The options are those of `treeflow.read`.
"""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from treeflow.base.clock import Deadline
from treeflow.choosing.claims import Claims, Solving, claims_of
from treeflow.choosing.wishes import Wishes, granted
from treeflow.errors import InvalidInput
from treeflow.numbers.stored import Number, exact_number
from treeflow.problem.arcs import TOTAL
from treeflow.problem.instance import Instance, arcs_of, in_format, instance_html
from treeflow.problem.solution import Solution
from treeflow.problem.twins import on_pairs
from treeflow.sheets.plant.tables import Key, Rows, read_plant_tables
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.grid import ReadOptions
from treeflow.sheets.tables.keywords import in_keywords, naming_keywords
from treeflow.sheets.tables.ledger import Ledger
from treeflow.sheets.tables.names import unused_name
from treeflow.sheets.tables.terms import Preferences, RowTerms, gathered


class Work(NamedTuple):
    department: str
    section: str
    order: str
    volume: Number


@dataclass(frozen=True, repr=False)
class PlanningModel:
    instance: Instance
    cells: dict[Key, tuple[int, int]]  # for each row of the work table, its node and product
    keys: list[Key]  # for each node: nothing, then its department, section and (in 1.1) order
    preferences: Preferences = field(default_factory=Preferences)  # from a column of priorities

    @property
    def classes(self) -> Claims | None:
        return claims_of(self.preferences.priority)

    def by_priority(
        self, best: Solution, exact: bool | None = None, time_limit: float | None = None
    ) -> Solution:
        """From the answer for `instance`, which knows nothing of priorities, that for the model."""
        solving = Solving(exact, Deadline(time_limit))
        return granted(self.instance, best, Wishes(self.classes), solving)

    def __repr__(self) -> str:
        depths = Counter(map(len, self.keys))
        counts = depths[1], depths[2], len({key[2] for key in self.cells}), len(self.cells)
        text = "{:,} departments, {:,} sections, {:,} orders, {:,} rows of work".format(*counts)
        return f"<PlanningModel, {self.instance.name}: {text}>"

    def _repr_html_(self) -> str:
        return instance_html(self.instance, self)

    def work(self, solution: Solution) -> list[Work]:
        """The volume that a solution gives to each row of the work table."""
        flow = on_pairs(self.instance, solution).pairs.flow if solution.has_flow else None
        if flow is None:
            raise InvalidInput(f"a solution with the status {solution.status} has no plan")
        if len(flow) != len(self.instance.pairs.node):
            raise InvalidInput("the solution gives work where the plant has no row of work")
        volumes = flow[arcs_of(self.instance).find(*np.array(list(self.cells.values())).T)].tolist()
        return [
            Work(department, section, order, exact_number(volume, max_digits=10**6))
            for (department, section, order), volume in zip(self.cells, volumes, strict=True)
        ]


def profit_plan(
    departments: Any, sections: Any, work: Any, total: Any = None, **options: Any
) -> PlanningModel:
    """Model (1.1), as one product: each row of work is a leaf under its section.

    departments: department, min (B), max (C)
    sections: department, section, min (D), max (E)
    work: department, section, order, min, max (G), profit (v)
    total: the most work in all (A)
    """
    sources = {"departments": departments, "sections": sections, "work": work}
    return _told(sources, total, ReadOptions(**options))


def _profit_model(plant: dict[str, Rows], total: Any) -> PlanningModel:
    levels = Rows([()], [None], [total], [0], [RowTerms()]), *plant.values()
    keys, lower, upper, profit, terms = _joined(*levels)
    penalties, preferences = gathered(((node, TOTAL), x) for node, x in enumerate(terms))
    busy = {key[:depth] for key in plant["work"].keys for depth in range(4)}
    nodes = [node for node, key in enumerate(keys) if key in busy]  # the others stay closed
    instance = Instance.from_pairs(
        _parents(keys),
        nodes,
        [0] * len(nodes),
        cost=[profit[node] for node in nodes],
        total_lower=lower,
        total_upper=upper,
        sense="max",
        nodes=_names(keys),
        products=["work"],
        name="model (1.1)",
        penalties=penalties,
    )
    first = len(keys) - len(plant["work"].keys)
    cells = {key: (node, 0) for node, key in enumerate(keys[first:], first)}
    return PlanningModel(in_format(instance, 1), cells, keys, preferences)


def income_plan(
    departments: Any, sections: Any, orders: Any, work: Any, **options: Any
) -> PlanningModel:
    """Model (1.2), with a product for each order. A section works only on the orders listed for it.

    departments: department, min (B), max (C)
    sections: department, section, min, max, cost (h)
    orders: order, min, max (A), income (g)
    work: department, section, order, min, max (D)
    """
    sources = {"departments": departments, "sections": sections, "orders": orders, "work": work}
    return _told(sources, None, ReadOptions(**options))


def _income_model(plant: dict[str, Rows]) -> PlanningModel:
    root, demand, jobs = (
        Rows([()], [None], [None], [0], [RowTerms()]),
        plant["orders"],
        plant["work"],
    )
    keys, lower, upper, cost, terms = _joined(root, plant["departments"], plant["sections"])
    node_at = {key: node for node, key in enumerate(keys)}
    product_at = {order: product for product, (order,) in enumerate(demand.keys)}
    cells = {key: (node_at[key[:2]], product_at[key[2]]) for key in jobs.keys}
    places = [(node, TOTAL) for node in range(len(keys))]
    places += [*((0, product) for product in product_at.values()), *cells.values()]
    penalties, preferences = gathered(zip(places, terms + demand.terms + jobs.terms, strict=True))
    loss = [value.copy_negate() if isinstance(value, Decimal) else -value for value in cost]
    instance = Instance.from_pairs(
        _parents(keys),
        [0] * len(product_at) + [node for node, _ in cells.values()],
        [*product_at.values(), *(product for _, product in cells.values())],
        lower=demand.min + jobs.min,
        upper=demand.max + jobs.max,
        cost=demand.money + [loss[node] for node, _ in cells.values()],
        total_lower=lower,
        total_upper=upper,
        sense="max",
        nodes=_names(keys),
        products=product_at,
        name="model (1.2)",
        penalties=penalties,
    )
    return PlanningModel(in_format(instance, 1), cells, keys, preferences)


def plant_model(sources: dict[str, Any], total: Any, ledger: Ledger) -> PlanningModel:
    """Model (1.2) if there is a table of orders, else (1.1)."""
    ledger.stated += [total] * (total is not None)
    if "orders" in sources:
        money = {"sections": "cost", "orders": "income"}
        return _income_model(read_plant_tables(sources, money, ledger))
    return _profit_model(read_plant_tables(sources, {"work": "profit"}, ledger), total)


def _told(sources: dict[str, Any], total: Any, options: ReadOptions) -> PlanningModel:
    ledger = Ledger(options._replace(preferences=("priority",)), Account(), names_files=True)
    with naming_keywords():
        model = plant_model(sources, total, ledger)
        ledger.account.tell(options.strict, in_keywords)
    return model


def _joined(*levels: Rows) -> Rows:
    return Rows(*(list(chain(*columns)) for columns in zip(*levels, strict=True)))


def _parents(keys: list[Key]) -> list[int]:
    node_at = {key: node for node, key in enumerate(keys)}
    return [node_at[key[:-1]] if key else -1 for key in keys]


def _names(keys: list[Key]) -> list[str]:
    names = [" / ".join(key) for key in keys[1:]]
    return [unused_name("plant", names), *names]
