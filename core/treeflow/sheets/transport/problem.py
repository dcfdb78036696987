"""Transport tables as an instance, whose products are the sources and leaves the destinations."""

import math
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from treeflow.base.limits import refuse_many_pairs
from treeflow.errors import InvalidInput, located, quoted
from treeflow.numbers.stored import Number
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution
from treeflow.sheets.tables.account import level_line
from treeflow.sheets.tables.conditions import Headed
from treeflow.sheets.tables.faults import CANNOT, TEMPLATE, some
from treeflow.sheets.tables.grid import Columns, Grid, ReadOptions, listed
from treeflow.sheets.tables.header import HeaderFinder, Title, heading_text
from treeflow.sheets.tables.ledger import Ledger
from treeflow.sheets.tables.level_limits import Limit, level_limits
from treeflow.sheets.tables.names import unused_name
from treeflow.sheets.tables.number_text import added, means_none, taken_apart
from treeflow.sheets.tables.parts import parts
from treeflow.sheets.tables.reading import Reading, odd_answer
from treeflow.sheets.tables.series import read_numbers
from treeflow.sheets.tables.sources import grids_of
from treeflow.sheets.tables.units import DASH, unit_doubts
from treeflow.sheets.tables.vocabulary import EVERYDAY, MONEY, parsed
from treeflow.sheets.transport.amounts import (
    AMOUNT,
    join_series,
    read_end,
    series_for,
    sources_first,
)
from treeflow.sheets.transport.labels import (
    DESTINATION,
    LEVELS,
    SOURCE,
    chosen_as,
    has,
    meaning,
    review_fields,
)
from treeflow.sheets.transport.matrix import Matrix
from treeflow.sheets.transport.route_limits import route_limits
from treeflow.sheets.transport.route_list import RouteList
from treeflow.sheets.transport.routes import RouteEnd, RouteTable
from treeflow.sheets.transport.slips import table_doubts

Fields = dict[str, list[Number | None]]  # a number for each source, destination or route

_WORDS = {"from": "source", "to": "destination", "route": "route"}
_FAR_DEARER = 20  # times any route, a cost is more likely a fixed one
_SHAPES = (
    "a transport problem is a matrix of costs or a list of routes, with supplies and demands on "
    "its borders, in its columns or in tables of their own\n"
    f"for an assignment, pass --limit from:max=1 --limit to:min=1\n{TEMPLATE}"
)


class NotTransport(InvalidInput):
    """The tables do not have the shape, as against having it with a fault."""


def read_transport(sources: Sequence[Any], ledger: Ledger, if_plain: bool = False) -> Reading:
    """With `if_plain`, both ends must have amounts, and the routes must not be a tree."""
    options, account = ledger.options, ledger.account
    try:
        review_fields(options)
        list(level_limits(options, LEVELS))
    except InvalidInput as error:
        raise NotTransport(str(error)) from None
    finder = HeaderFinder(Columns((), (), ()), ReadOptions())
    grids = [grid for source in sources for grid in grids_of(source, finder, ledger)]
    grids = [x for x in grids if not x.is_aside and not x.is_hidden] or grids
    grids = [part for grid in grids for part in parts(grid, eagerly=True)]
    table = _route_table(grids, options)
    others = [grid for grid in grids if grid is not table.grid]
    limits = [x for grid in others for x in route_limits(grid, table.numbers[0].places, options)]
    join_series(table.ends, [x for x in others if all(x is not y.grid for y in limits)], options)
    _refuse_if_incomplete(table, options, if_plain)
    _review_headings(grids, options)
    account.how += table.account.how
    account.warnings += table.account.warnings
    for each in limits:
        role = f"{quoted(each.label)} is the {EVERYDAY[each.field]} of {len(each.places):,} routes"
        account.how.append(each.grid.placed(role))
    table.numbers += limits
    for row, column in table.captions:
        table.grid.excuse([row], [column])
    problem = _Shipping(table, ledger)
    instance = problem.instance()
    ledger.close(instance.sense, [*instance.nodes, *instance.products])
    return Reading(instance, account, lambda solution: problem.cautions(instance, solution), True)


def _route_table(grids: list[Grid], options: ReadOptions) -> RouteTable:
    tables, faults = [], []
    for grid in grids:

        def given(names: Collection[str], grid: Grid = grid) -> Collection[str]:
            others = [other for other in grids if other is not grid]
            found = series_for(names, others, options)
            amounts = [x for x in found if meaning(x.label).field in ("", *EVERYDAY)]
            return {name for series in amounts for name in series.places}

        try:
            with located(grid.place or "the routes"):
                table = RouteList(grid, options).routes(given)
                if table is None:
                    matrix = Matrix(grid, options)
                    matrix.take_borders(given)
                    table = matrix.routes()
        except InvalidInput as error:
            faults.append(str(error))
        else:
            tables += [table] if table and table.numbers[0].places else []
    if faults and not any(table.merit[1] for table in tables):
        raise NotTransport(faults[0])
    if not tables:
        raise NotTransport(f"no table of routes was found; {_SHAPES}")
    return max(tables, key=lambda table: table.merit)


def _refuse_if_incomplete(table: RouteTable, options: ReadOptions, if_plain: bool) -> None:
    bare = [end for end in table.ends if not end.series]
    is_crossed = all(len(end.names) < len(table.numbers[0].places) for end in table.ends)
    if if_plain and not (is_crossed and (not bare or options.limits)):
        raise NotTransport(_SHAPES)
    if len(bare) == len(table.ends) and not options.limits:
        raise NotTransport(f"no supplies or demands were found; {_SHAPES}")


def _review_headings(grids: list[Grid], options: ReadOptions) -> None:
    for heading in (x for headings in (options.columns or {}).values() for x in listed(headings)):
        cells = (cell for grid in grids for row in grid.sheet.rows.values() for cell in row)
        if not any(Title((heading_text(x),), -1).is_called(heading) for x in cells if x):
            raise InvalidInput(f"--column: there is no heading {quoted(heading)}")


class _Shipping:
    def __init__(self, table: RouteTable, ledger: Ledger) -> None:
        self._options, self._account = ledger.options, ledger.account
        self._headed: list[Headed] = []
        self._sources, self._destinations = sources_first(table, ledger.options, ledger.account)
        step = 1 if self._sources is table.ends[0] else -1
        self._routes = [route[::step] for route in table.numbers[0].places]
        refuse_many_pairs(len(self._routes))
        self._levels = {
            "from": self._end_fields(self._sources, SOURCE),
            "to": self._end_fields(self._destinations, DESTINATION),
            "route": self._route_fields(table),
        }
        self._earns = any({"profit", "income"} & x.keys() for x in self._levels.values())
        self._is_demand_a_most = self._earns and AMOUNT in self._levels["to"]
        self._settle_bounds()
        demand = "upper" if self._earns else "lower"
        headed = [(label, demand if field == AMOUNT else field) for label, field in self._headed]
        for doubt in (*unit_doubts(headed), *table_doubts(table, ledger.options), *self._slips()):
            self._account.warn(doubt)

    def _slips(self) -> Iterator[str]:
        """Signs that the tables hold another problem than the one that is read."""
        sources, destinations = self._sources.names, self._destinations.names
        holds = dict(zip(sources, self._column("from", "upper"), strict=True))
        needs = dict(zip(destinations, self._column("to", "upper"), strict=True))
        if depots := [sources[x] for x in sources if x in needs and not (holds[x] or needs[x])]:
            yield f"nothing is shipped through {some(depots)}: the model has no depots on the way"
        dearest = max(abs(_size(x or 0)) for x in self._money("route"))
        for level in "from", "to":
            costs = [_size(x) for x in self._column(level, "cost") if x]
            if costs and min(costs) > _FAR_DEARER * dearest:
                yield (
                    f"the cost of each {_WORDS[level]} is read as that of one unit, though it is "
                    f"far above the routes': {CANNOT}"
                )

    def _end_fields(self, end: RouteEnd, own: int) -> Fields:
        found = read_end(end, own, self._options, self._account)
        if own == DESTINATION and AMOUNT in found and not self._sources.series:
            series = found[AMOUNT][0]
            if not (said := meaning(chosen_as(series.label, self._options))):
                cause = "is read as a demand; for a limit, head it Max demand"
                self._account.warn(f"{series} {cause}")
            elif said.end == SOURCE:  # the flags give the supplies, so this is room to fill
                found["upper"] = found.pop(AMOUNT)
        for field, (series, _) in found.items():
            self._headed.append(
                (series.label, "upper" if (field, own) == (AMOUNT, SOURCE) else field)
            )
            if field == "cost" and has("days?|weeks?|months?|years?", series.label):
                self._account.warn(f"{series} is read as the cost of one unit: {CANNOT}")
        return {field: list(map(numbers.get, end.names)) for field, (_, numbers) in found.items()}

    def _route_fields(self, table: RouteTable) -> Fields:
        fields: Fields = {}
        routes = table.numbers[0].places
        for each in table.numbers:
            numbers = read_numbers(each.grid, each.places.values(), each.field)
            numbers = list(map(dict(zip(each.places, numbers, strict=True)).get, routes))
            earlier = fields.setdefault(each.field, numbers)
            if earlier is not numbers:
                if each.field not in MONEY:
                    raise InvalidInput(f"{quoted(each.label)} is a second {EVERYDAY[each.field]}")
                fields[each.field] = list(map(added, earlier, numbers))
                if parsed(each.label).words in (parsed(x).words for x, _ in self._headed):
                    self._account.warn(
                        f"{quoted(each.label)} is added to another {each.field} of each route; "
                        "if they are alternatives, --skip one"
                    )
            self._headed.append((each.label, each.field))
            cells = {each.grid.sheet.get(*place) for place in each.places.values()}
            if each.field == "upper" and any(map(means_none, cells)):
                self._account.warn(f"under {quoted(each.label)}, {DASH}")
            signs = {taken_apart(cell).currency for cell in cells if isinstance(cell, str)} - {""}
            if len(signs) > 1:
                raise InvalidInput(f"the routes' numbers mix the currencies {some(sorted(signs))}")
        return fields

    def _settle_bounds(self) -> None:
        """A supply is a most. A demand is met exactly, unless the plan sells for a profit."""
        supply, demand = self._levels["from"], self._levels["to"]
        if amounts := supply.pop(AMOUNT, None):
            _tighten(supply, "upper", amounts)
        if amounts := demand.pop(AMOUNT, None):
            if not self._earns:
                _tighten(demand, "lower", [None if x == math.inf else x for x in amounts])
            if self._earns or "upper" not in demand:
                _tighten(demand, "upper", [x if self._earns else x or 0 for x in amounts])
        sizes = self._sizes()
        for limit in level_limits(self._options, list(self._levels)):
            _tighten(self._levels[limit.level], limit.side, [limit.value] * sizes[limit.level])
        if "upper" not in supply and "upper" not in self._levels["route"]:
            self._account.warn("no supplies were found, so each source is read as unlimited")
        if not demand.keys() & EVERYDAY and "upper" not in self._levels["route"]:
            self._account.warn("no demands were found, so each destination may take any amount")
        for (level, fields), end in zip(
            self._levels.items(), (self._sources, self._destinations, None), strict=True
        ):
            counts = {
                field: sum(x is not None for x in numbers) for field, numbers in fields.items()
            }
            names = f"; {some(end.names.values(), 3)}" if end else ""
            self._account.how.append(level_line(f"{_WORDS[level]}s", sizes[level], counts) + names)

    def _sizes(self) -> dict[str, int]:
        counts = map(len, (self._sources.names, self._destinations.names, self._routes))
        return dict(zip(self._levels, counts, strict=True))

    def _column(self, level: str, field: str) -> list[Number | None]:
        return self._levels[level].get(field) or [None] * self._sizes()[level]

    def _money(self, level: str) -> list[Number | None]:
        costs, profits, incomes = (self._column(level, field) for field in MONEY)
        if not self._earns:
            return costs
        triples = zip(costs, profits, incomes, strict=True)
        return [added(income, cost, -1) if net is None else net for cost, net, income in triples]

    def instance(self) -> Instance:
        product_at = {key: product for product, key in enumerate(self._sources.names)}
        node_at = {key: node for node, key in enumerate(self._destinations.names, 1)}
        nodes = [node_at[key] for _, key in self._routes]
        on_arrival = [None, *self._money("to")]
        money = map(added, self._money("route"), map(on_arrival.__getitem__, nodes))
        names = list(self._destinations.names.values())
        return Instance.from_pairs(
            [-1] + [0] * len(names),
            [0] * len(product_at) + nodes,
            [*product_at.values(), *(product_at[key] for key, _ in self._routes)],
            lower=self._column("from", "lower") + self._column("route", "lower"),
            upper=self._column("from", "upper") + self._column("route", "upper"),
            cost=[value or 0 for value in (*self._money("from"), *money)],
            total_lower=[None, *self._column("to", "lower")],
            total_upper=[None, *self._column("to", "upper")],
            sense="max" if self._earns else "min",
            nodes=[unused_name("supply", names), *names],
            products=list(self._sources.names.values()),
        )

    def cautions(self, instance: Instance, solution: Solution | None) -> Iterator[str]:
        yield from odd_answer(instance, solution)
        if solution is None or solution.status != "optimal":
            return
        pairs, flow = instance.pairs, np.asarray(solution.pairs.flow)
        is_route = pairs.node > 0
        # A line of nothing but zeros is a dummy, as textbooks add one.
        priced = is_route & (pairs.cost != 0)
        is_odd = np.isin(pairs.node, pairs.node[priced]) & np.isin(
            pairs.product, pairs.product[priced]
        )
        if not self._earns and np.any(is_odd & ~priced & (flow != 0)):
            yield "the plan uses a route that costs 0; if 0 means no route, leave its cell empty"
        if self._is_demand_a_most:
            supply = sum(map(_size, pairs.upper[~is_route].tolist()))
            demand = sum(map(_size, instance.total_upper[1:].tolist()))
            sent = sum(map(_size, flow[is_route].tolist()))
            if sent < demand <= supply and not math.isclose(sent, demand):
                yield (
                    "a demand is read as the most that can be sold, and the plan leaves some "
                    "unmet; say which is meant by heading it Max demand or Min demand"
                )


def _tighten(fields: Fields, side: str, bounds: list[Number | None]) -> None:
    earlier = fields.get(side, bounds)
    fields[side] = [
        old if new is None else Limit("", side, new).tightened(old)
        for old, new in zip(earlier, bounds, strict=True)
    ]


def _size(number: Number) -> float:
    """Of any magnitude, and perhaps no limit."""
    return float(Decimal(number))
