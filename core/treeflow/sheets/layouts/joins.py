"""Other tables, which give limits or prices to the tree's nodes and products by name.

A join only fills empty places. A table that would overrule a number, as another month's would,
stays unread, and the ledger says so.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from treeflow.errors import quoted
from treeflow.sheets.layouts.money import earns
from treeflow.sheets.layouts.pair_table import TOTAL, Key, PairTable
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.conditions import Headed
from treeflow.sheets.tables.faults import some
from treeflow.sheets.tables.grid import Grid, listed
from treeflow.sheets.tables.header import field_named
from treeflow.sheets.tables.number_text import from_percent, is_percent, means_none
from treeflow.sheets.tables.series import Series, name_key, series_in
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.units import DASH, SHARES_AND_AMOUNTS
from treeflow.sheets.tables.vocabulary import (
    BOUNDS,
    EVERYDAY,
    MONEY,
    bound_named,
    is_bare_price,
    words_of,
)


def join(table: Table, tree: Tree, pairs: PairTable, others: Sequence[Grid]) -> list[Headed]:
    """The result is the headings that were used."""
    owners = _owners(tree, pairs) if others else {}
    options, account, joined = table.options, table.faults.account, []
    for series in (series for grid in others for series in series_in(grid, owners)):
        if series.is_called(listed(options.skip)):
            series.excuse()
            continue
        for field in list(_fields(table, pairs, series)):
            if _would_overrule(pairs, series, owners, field):
                continue
            if series.grid.is_aside or series.grid.is_hidden:
                if options.sheet and not options.skip:
                    account.warn(f"{series} fits the table, but --sheet leaves it out")
                continue
            _give(table, pairs, series, owners, field)
            if missed := _missed(tree, pairs, series, owners, field):
                account.warn(f"{series} has no number for {some(missed)}, unlike those beside it")
            joined.append((series.label, field))
            role = EVERYDAY.get(field, field)
            account.how.append(f"{series} is {role}, joined by {len(series.places):,} names")
    return joined


def _owners(tree: Tree, pairs: PairTable) -> dict[str, Key]:
    """By each name that means one thing."""
    named = [(name_key(name), (node, TOTAL)) for node, name in enumerate(tree.own_names)]
    if len(pairs.products) > 1:
        named += [(name_key(name), (pairs.root, k)) for k, name in enumerate(pairs.products)]
    uses = Counter(name for name, _ in named)
    return {name: key for name, key in named if uses[name] == 1}


def _fields(table: Table, pairs: PairTable, series: Series) -> Iterator[str]:
    chosen = [
        field
        for word, headings in (table.options.columns or {}).items()
        if series.is_called(listed(headings))
        and (field := field_named(word.rpartition(":")[2], pairs.values))
    ]
    if chosen:
        yield from chosen
    elif field := field_named(series.label, MONEY):
        has_cost = any(cost is not None for cost in pairs.values["cost"])
        yield from [field] * (has_cost or not is_bare_price(series.label))
    elif field := bound_named(series.label, " ".join([series.owner, *pairs.levels]), earns(pairs)):
        yield field


def _keys(pairs: PairTable, owner: Key, field: str) -> list[Key]:
    return pairs.keys_of_node(owner[0], field) if owner[1] == TOTAL else [owner]


def _would_overrule(
    pairs: PairTable, series: Series, owners: Mapping[str, Key], field: str
) -> bool:
    keys = [key for name in series.places for key in _keys(pairs, owners[name], field)]
    if len(pairs.products) == 1:  # then a row's bound is its total's too
        keys += [(node, 0) for node, _ in keys]
    return any(pairs.get(key, field) is not None for key in keys)


def _missed(
    tree: Tree, pairs: PairTable, series: Series, owners: Mapping[str, Key], field: str
) -> list[str]:
    """The siblings that lack a price; or a limit, if one that has it may be short for them."""

    def family(name: str) -> int:
        node, product = owners[name]
        return tree.parent[node] if product == TOTAL else len(tree.parent)

    families = set(map(family, series.places))
    missed = [name for name in owners if name not in series.places and family(name) in families]
    if field in BOUNDS:
        ordered = pairwise(sorted([*missed, *series.places]))  # a name comes just after its start
        alike = {
            x
            for a, b in ordered
            if b.startswith(a)
            and b[len(a) :].isalpha()
            and (a in series.places) != (b in series.places)
            for x in (a, b)
        }
        missed = [name for name in missed if name in alike]
    return [
        tree.own_names[node] if product == TOTAL else pairs.products[product]
        for node, product in map(owners.__getitem__, missed)
        if field in BOUNDS or product != TOTAL or pairs.is_leaf[node]
    ]


def _give(
    table: Table, pairs: PairTable, series: Series, owners: Mapping[str, Key], field: str
) -> None:
    values, cells = series.read(field), series.cells()
    shows_percent = table.shows_percent(field)
    for (name, value), cell in zip(values.items(), cells, strict=True):
        if value and "%" in series.label and shows_percent and not is_percent(cell):
            value = from_percent(value)
        for key in _keys(pairs, owners[name], field):
            if value is not None:
                pairs.give(key, field, value)
    warn = table.faults.account.warn
    if field == "upper" and any(map(means_none, cells)):
        warn(f"{series}: {DASH}")
    if (
        field == "upper"
        and re.search(r"\bmin(im\w+|s)?\b", title := words_of(series.grid.name))
        and "max" not in f"{title} {series.label}".lower()
    ):
        warn(f"{series} is read as a max, though it stands under {quoted(series.grid.name)}")
    if field in BOUNDS and (shows_percent or any(map(is_percent, cells))):
        bounds = (bound for side in ("lower", "upper") for bound in pairs.values[side])
        if any(1 < (bound or 0) < math.inf for bound in bounds):
            warn(f"{series}: {SHARES_AND_AMOUNTS}")
