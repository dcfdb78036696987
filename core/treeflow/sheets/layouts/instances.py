"""Reading one table as an instance."""

from typing import Any

import numpy as np

from treeflow.base.limits import refuse_many_pairs, refuse_vast
from treeflow.errors import InvalidInput, quoted
from treeflow.formats.table_rows import HEADER, SETTINGS
from treeflow.numbers.stored import stored
from treeflow.problem.arguments import DEFAULTS, PAIR_FIELDS
from treeflow.problem.instance import Instance
from treeflow.sheets.layouts.across import review_names_across, take_bound_rows
from treeflow.sheets.layouts.levels import tree_from_levels
from treeflow.sheets.layouts.outline import tree_from_outline
from treeflow.sheets.layouts.pair_table import NUMBERS, PairTable
from treeflow.sheets.layouts.parents import tree_from_parents
from treeflow.sheets.layouts.reading import Reading
from treeflow.sheets.layouts.slips import (
    review_product_column,
    review_spellings,
    review_summed_costs,
)
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.faults import FLAGS_LINE, Faults, refuse
from treeflow.sheets.tables.grid import Columns, ReadOptions, is_blank, listed
from treeflow.sheets.tables.level_limits import level_limits
from treeflow.sheets.tables.sources import open_table, review_choices
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.units import review_units

_CHOICES = {
    "sense": dict.fromkeys(("min", "minimise", "minimize", "minimum", "мин", "минимум"), "min")
    | dict.fromkeys(("max", "maximise", "maximize", "maximum", "макс", "максимум"), "max"),
    "unlisted": {"closed": "closed", "open": "open"},
}


def read_table(source: Any, options: ReadOptions) -> Reading:
    if options.unlisted not in (None, *_CHOICES["unlisted"]):
        raise InvalidInput(f"unlisted is {quoted(options.unlisted)}; it must be 'closed' or 'open'")
    table, levels = _opened(source, options)
    is_literal = _is_as_written(table)
    at_root = take_bound_rows(table, levels or ["node"])
    if levels:
        tree = tree_from_levels(table, levels)
    elif table.has("parent"):
        tree = tree_from_parents(table, is_literal)
    else:
        tree = tree_from_outline(table)
    review_names_across(table)
    review_units(table)
    settings = _settings(table)
    pairs = PairTable(table, tree, levels or ["node"], is_literal)
    if not is_literal:
        review_spellings(table, tree, pairs)
        review_product_column(table, pairs)
        review_summed_costs(table, tree, pairs)
    refuse(table.faults)
    if not {"cost", "profit"} & set(table.fields.values()):
        table.note("the table has no column 'cost'; the default holds")
    unlisted = settings.pop("unlisted", None)
    unlisted = options.unlisted or unlisted
    bare_groups = [] if is_literal or unlisted == "open" else pairs.bare_groups()
    if unlisted == "closed" and levels:
        bare_groups = [node for node in bare_groups if not pairs.close_if_free(node)]
    for product, limit in at_root:
        pairs.tighten_root(product, limit)
    for limit in level_limits(options, pairs.level_names()):
        pairs.tighten_level(limit)
    return _built(tree, pairs, settings, unlisted)._replace(bare_groups=bare_groups)


def _built(tree: Tree, pairs: PairTable, settings: dict[str, Any], unlisted: str | None) -> Reading:
    arguments = pairs.totals() | settings | {"nodes": tree.names, "products": pairs.products}
    node, product, values = pairs.listed()
    if unlisted == "closed":
        refuse_many_pairs(len(node))
        return Reading(Instance.from_pairs(tree.parent, node, product, **values, **arguments))
    n, q, flag = len(tree.names), len(pairs.products), "--unlisted closed"
    refuse_vast(n, q, f"if a missing row means no flow, pass {flag}\n{FLAGS_LINE}{flag}")
    place = np.full((n, q), -1)
    place[node, product] = np.arange(len(node))
    dense = {field: stored([*values[field], DEFAULTS[field]])[place] for field in PAIR_FIELDS}
    missing = (place < 0) & pairs.is_leaf[:, None]
    # Where no leaf lists any product, they are all meant to take any.
    is_doubtful = unlisted is None and missing.any() and not missing[pairs.is_leaf].all()
    return Reading(Instance(tree.parent, **dense, **arguments), missing if is_doubtful else None)


def _opened(source: Any, options: ReadOptions) -> tuple[Table, list[str]]:
    """The table, and the fields that stand for its levels."""
    headings = options.levels.split(",") if isinstance(options.levels, str) else options.levels
    levels = {f"level {depth + 1}": heading for depth, heading in enumerate(listed(headings))}
    columns = Columns(
        required=tuple(levels) or ("node",),
        optional=(*(() if levels else ("parent", "depth")), "product", *NUMBERS, *SETTINGS),
        numeric=(*NUMBERS, "offset"),
        across="product",
    )
    chosen = options._replace(columns={**(options.columns or {}), **levels})
    table = open_table(source, columns, chosen, Faults())
    review_choices(options, levels.values(), [table])
    if not all(map(table.has, columns.required)) or not len(table):
        for column in table.fields:
            table.read(column)
        refuse(table.faults)
        raise InvalidInput("the table has a header but no rows")
    return table, list(levels)


def _is_as_written(table: Table) -> bool:
    """Whether the table is as `write` leaves it. Then a name is only a name, even "Total"."""
    headings = [str(title) for title in table.header.titles]
    if headings != [*HEADER, *(column for column in SETTINGS if column in headings)]:
        return False
    nodes, parents, products = map(table.read, HEADER[:3])
    roots = {node for node, parent in zip(nodes, parents, strict=True) if not parent}
    pairs = [(node, product) for node, product in zip(nodes, products, strict=True) if product]
    q = len({product for _, product in pairs})
    rows = zip(products, table.cells("lower"), table.cells("cost"), strict=True)
    return (
        len(roots) == 1
        and sum(node in roots for node, _ in pairs) == q
        and ("unlisted" in headings or len(pairs) == q * len(set(nodes)))
        and all(not is_blank(lower) and is_blank(cost) != bool(name) for name, lower, cost in rows)
        and not table.sheet.formulas
    )


def _settings(table: Table) -> dict[str, Any]:
    """What holds for the whole instance, by the name of its argument."""
    settings: dict[str, Any] = {}
    for column in filter(table.has, SETTINGS):
        values = table.numbers(column) if column == "offset" else table.read(column)
        for row, value in enumerate(values):
            if value in ("", None):
                continue
            if choices := _CHOICES.get(column):
                given, value = value, choices.get(str(value).casefold())
                if value is None:
                    first, second = dict.fromkeys(choices.values())
                    table.fault(row, column, f"{quoted(given)} is neither {first} nor {second}")
                    break
            if settings.setdefault(column, value) != value:
                skip = "--skip", table.heading(column)
                table.fault(row, column, f"an earlier row gives another {column}", skip)
                break
    for column in [column for column, field in table.fields.items() if field == "profit"][:1]:
        if "sense" not in settings:
            less = ", less the cost," * ("cost" in table.fields.values())
            table.note(f"the column {quoted(table.heading(column))}{less} is maximised")
        if settings.setdefault("sense", "max") != "max":
            table.fault_of_column(column, "a profit is maximised, but the sense is min")
    return {"name" if column == "title" else column: value for column, value in settings.items()}
