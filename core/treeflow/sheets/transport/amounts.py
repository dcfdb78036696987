"""The numbers of the sources and of the destinations, and which end is which."""

import re
from collections.abc import Collection, Iterator, Sequence

from treeflow.errors import InvalidInput
from treeflow.numbers.stored import Number
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.faults import some
from treeflow.sheets.tables.grid import Grid, ReadOptions, listed
from treeflow.sheets.tables.level_limits import level_limits
from treeflow.sheets.tables.series import Series, series_in
from treeflow.sheets.tables.vocabulary import EVERYDAY, is_demand
from treeflow.sheets.transport.labels import (
    DESTINATION,
    LEVELS,
    SOURCE,
    Meaning,
    chosen_as,
    end_named,
    has,
    meaning,
    titles,
)
from treeflow.sheets.transport.routes import RouteEnd, RouteTable
from treeflow.sheets.workbooks.formulas import only_adds

AMOUNT = "amount"  # a supply or a demand, which says neither min nor max
_OWN, _AROUND = 4, 2  # votes: each kind of word outweighs all the slighter ones

Numbers = dict[str, Number | None]  # by `name_key`


def series_for(
    names: Collection[str], grids: Sequence[Grid], options: ReadOptions
) -> Iterator[Series]:
    """Those in other tables that cover most of the names, and are no sums."""
    for grid in grids:
        found = [series for series in series_in(grid, names) if 2 * len(series.places) > len(names)]
        for series in found:
            formulas = map(grid.sheet.formulas.get, series.places.values())
            # Of several columns only a word tells one, for they may be a matrix of their own.
            is_told = (
                len(found) == 1
                or meaning(chosen_as(series.label, options))
                or is_demand(series.label)
            )
            is_filler = len(found) > 1 and not any(map(grid.rough, series.cells()))
            if series.is_called(listed(options.skip)) or (is_filler and meaning(series.label).end):
                series.excuse()
            elif is_told and not all(x and only_adds(x.text) for x in formulas):
                yield series


def join_series(ends: Sequence[RouteEnd], grids: Sequence[Grid], options: ReadOptions) -> None:
    """If both ends have the same names, a supply goes to the first and a demand to the second."""
    found = [list(series_for(end.names, grids, options)) for end in ends]
    for axis, end in enumerate(ends):
        for series in found[axis]:
            places, own = set(series.places.values()), len(series.places) / len(end.names)
            rivals = [
                (len(other.places), len(other.places) / len(ends[1 - axis].names))
                for other in found[1 - axis]
                if other.grid is series.grid and not places.isdisjoint(other.places.values())
            ]
            is_for_other = (_votes(series, options) < 0) == (axis == 0)
            best = max(rivals, default=(0, 0))
            if (len(places), own) > best or ((len(places), own) == best and not is_for_other):
                end.series.append(series)


def _votes(series: Series, options: ReadOptions) -> int:
    """For the end that it belongs to: its own word counts most, then the words around it."""
    found = meaning(chosen_as(series.label, options))
    if found.field not in ("", *EVERYDAY):
        return 0
    slight = {"upper": SOURCE, "lower": DESTINATION}.get(found.field, -is_demand(series.label))
    owner = "" if re.search(r"[/\\]", series.owner) else series.owner  # a corner may name both
    around = end_named(owner) or (
        len(series.captions) and next(filter(None, map(end_named, titles(series.grid))), 0)
    )
    return _OWN * found.end + _AROUND * around + slight


def sources_first(
    table: RouteTable, options: ReadOptions, account: Account
) -> tuple[RouteEnd, RouteEnd]:
    """By the words; or without any, the sources are those with the greater total."""
    ends = table.ends
    if (source := _source_by_limits(table, options)) is not None:
        return ends[source], ends[1 - source]
    first: float
    first, second = (
        max(
            (_votes(x, options) for x in end.series),
            key=abs,
            default=_AROUND * end_named(end.heading),
        )
        for end in ends
    )
    one, other = (_by_field(end, SOURCE, options).get(AMOUNT) for end in ends)
    if one and other:
        excess = one.total() - other.total()
        said = {meaning(chosen_as(series.label, options)).end for series in (one, other)}
        is_guess, why = first < second and abs(first) + abs(second) == 1, ""  # by one slight word
        if excess and len(said) == 1 and (said != {0} or abs(first - second) < _AROUND):
            first, second, why = excess, 0, ", being the greater,"
            is_guess = said != {0} or excess < 0 or bool(one.captions)  # sources are mostly rows
        if is_guess:
            supply, demand = (one, other) if first >= second else (other, one)
            account.warn(
                f"{supply} is read as the supply{why} and {demand} as the demand; to be sure, "
                "head them Supply and Demand"
            )
    return ends if first >= second else (ends[1], ends[0])


def _source_by_limits(table: RouteTable, options: ReadOptions) -> int | None:
    """--limit is for the end that has no amounts. If neither has, the rows are the sources."""
    levels = {limit.level for limit in level_limits(options, LEVELS)} - {"route"}
    bare = [axis for axis, end in enumerate(table.ends) if not end.series]
    labels = " ".join(chosen_as(x.label, options) for end in table.ends for x in end.series)
    if levels and len(bare) == 2 and table.is_matrix:
        return 0
    if len(levels) == len(bare) == 1 and table.is_matrix and not has("supply|demand", labels):
        return bare[0] if "from" in levels else 1 - bare[0]
    return None


def _by_field(end: RouteEnd, own: int, options: ReadOptions) -> dict[str, Series]:
    """The first for each field. A label that says nothing counts only where none says more."""
    found: dict[str, Series] = {}
    meanings = [meaning(chosen_as(series.label, options)) for series in end.series]
    is_said = any(x.end or x.field in EVERYDAY for x in meanings)
    for series, said in zip(end.series, meanings, strict=True):
        if field := _field(said, own) if said or not is_said else "":
            found.setdefault(field, series)
    return found


def _field(said: Meaning, own: int) -> str:
    if said.field == "price":
        return "cost" if own == SOURCE else "income"
    return "" if said.field == "money" else said.field or AMOUNT


def read_end(
    end: RouteEnd, own: int, options: ReadOptions, account: Account
) -> dict[str, tuple[Series, Numbers]]:
    """By field. What is not read here stays unread."""
    found, word = {}, "supply" if own == SOURCE else "demand"
    for field, series in _by_field(end, own, options).items():
        if missing := [name for key, name in end.names.items() if key not in series.places]:
            raise InvalidInput(f"{series} has no number for {some(missing)}, which has routes")
        numbers = series.read("upper" if field == AMOUNT else field)
        found[field] = series, numbers
        role = {AMOUNT: word, "lower": f"least {word}", "upper": f"most {word}"}
        account.how.append(f"{series} is the {role.get(field, field + ' of each unit')}")
        empty = [end.names[key] for key, number in numbers.items() if number is None]
        if empty and (field == AMOUNT or (len(found) == 1 and field == "upper")):
            meant = "no limit" if own == SOURCE or field == "upper" else "no demand"
            account.warn(f"{series} is empty for {some(empty)}, which is read as {meant}")
    return found
