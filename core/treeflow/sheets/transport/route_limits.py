"""Other tables that limit the routes: a second matrix, or a list of some of them."""

from collections.abc import Collection, Iterator
from itertools import permutations

from treeflow.sheets.tables.grid import Grid, ReadOptions
from treeflow.sheets.tables.series import name_key
from treeflow.sheets.tables.vocabulary import EVERYDAY
from treeflow.sheets.transport.labels import chosen_as, has, meaning
from treeflow.sheets.transport.matrix import Matrix
from treeflow.sheets.transport.routes import Lines, Route, RouteNumbers, is_name, is_number


def route_limits(grid: Grid, routes: Collection[Route], options: ReadOptions) -> list[RouteNumbers]:
    return [*_listed(grid, routes, options)] or [*_in_matrix(grid, routes, options)]


def _side(label: str) -> str:
    field = meaning(label).field
    return field if field in EVERYDAY else "upper" * (not field and has("capacit(y|ies)", label))


def _listed(grid: Grid, routes: Collection[Route], options: ReadOptions) -> Iterator[RouteNumbers]:
    table = Lines(grid, options)
    texts = [x for x in table.columns if all(map(is_name, table.column(x).values()))]
    for first, second in permutations(texts[:4], 2):
        row_of = {
            (name_key(table.cells[row].get(first)), name_key(table.cells[row].get(second))): row
            for row in table.rows
        }
        if len(row_of) == len(table.rows) and all(route in routes for route in row_of):
            for column in table.columns:
                if side := _side(chosen_as(table.label(column), options)):
                    places = {route: (row, column) for route, row in row_of.items()}
                    yield RouteNumbers(grid, table.label(column), side, places)
            grid.excuse(table.rows, (first, second))
            return


def _in_matrix(
    grid: Grid, routes: Collection[Route], options: ReadOptions
) -> Iterator[RouteNumbers]:
    """It holds limits if its title says so. Of nothing but zeros, it is a plan to be filled in."""
    matrix = Matrix(grid, options)
    every = places = matrix.places()
    turned = {(second, first): place for (first, second), place in places.items()}
    places = max(({x: way[x] for x in routes if x in way} for way in (places, turned)), key=len)
    if not places:
        return
    if not any(grid.rough(grid.sheet.get(*place)) for place in places.values()):
        for row, column in every.values():
            cell = grid.sheet.get(row, column)
            grid.excuse([row], [column] * (is_number(cell) and not grid.rough(cell)))
    elif title := next(filter(_side, matrix.titles()), ""):
        yield RouteNumbers(grid, title, _side(title), places)
