"""Reading one table as an instance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from treeflow.base.limits import MAX_VARIABLES, refuse_many_pairs, refuse_vast
from treeflow.errors import InvalidInput, quoted
from treeflow.formats.table_rows import HEADER, SETTINGS
from treeflow.numbers.stored import Array, Number, stored
from treeflow.problem.arguments import DEFAULTS, PAIR_FIELDS
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution
from treeflow.sheets.layouts import slips
from treeflow.sheets.layouts.across import review_names_across, take_bound_rows
from treeflow.sheets.layouts.defaults import LeftToDefaults
from treeflow.sheets.layouts.description import level_lines
from treeflow.sheets.layouts.joins import join
from treeflow.sheets.layouts.level_columns import chosen_columns, give_level_columns
from treeflow.sheets.layouts.levels import tree_from_levels
from treeflow.sheets.layouts.money import earns, net_money, settle_bare_price
from treeflow.sheets.layouts.outline import tree_from_outline
from treeflow.sheets.layouts.pair_table import NUMBERS, PairTable
from treeflow.sheets.layouts.parents import tree_from_parents
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.faults import Faults, refuse, spelled
from treeflow.sheets.tables.grid import Columns, Grid, is_blank, listed
from treeflow.sheets.tables.header import HeaderFinder
from treeflow.sheets.tables.ledger import Ledger
from treeflow.sheets.tables.level_limits import level_limits
from treeflow.sheets.tables.parts import parts
from treeflow.sheets.tables.reading import Reading, odd_answer
from treeflow.sheets.tables.sources import grids_of, main_part, review_choices
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.terms import gathered, with_terms
from treeflow.sheets.tables.units import review_units

_CHOICES = {
    "sense": dict.fromkeys(("min", "minimise", "minimize", "minimum", "мин", "минимум"), "min")
    | dict.fromkeys(("max", "maximise", "maximize", "maximum", "макс", "максимум"), "max"),
    "unlisted": {"closed": "closed", "open": "open"},
}


def read_tree(sources: Sequence[Any], ledger: Ledger) -> Reading:
    """One table has the tree. Any others, in any of the sources, are joined to it."""
    options = ledger.options
    if options.unlisted not in (None, *_CHOICES["unlisted"]):
        raise InvalidInput(f"unlisted is {quoted(options.unlisted)}; it must be 'closed' or 'open'")
    table, levels, others = _opened(sources, ledger)
    is_literal = _is_as_written(table)
    at_root = take_bound_rows(table, levels or ["node"])
    if not len(table):
        refuse(table.faults)
        raise InvalidInput("the table has no rows but for its borders")
    if levels:
        tree = tree_from_levels(table, levels)
    elif table.has("parent"):
        tree = tree_from_parents(table, is_literal)
    else:
        tree = tree_from_outline(table)
    review_names_across(table)
    pairs = PairTable(table, tree, levels or ["node"], is_literal)
    if not is_literal:
        slips.review_spellings(table, tree, pairs)
    if table.faults.found:  # then the tree may be none
        _settings(table, pairs)
        refuse(table.faults)
    table.close()
    give_level_columns(table, tree, pairs)
    joined = join(table, tree, pairs, others)
    review_choices(table.options, (), [table], [heading for heading, _ in joined])
    review_units([table], joined)
    settle_bare_price(table, pairs)
    settings = _settings(table, pairs)
    refuse(table.faults)
    unlisted = settings.pop("unlisted", None)
    unlisted = options.unlisted or unlisted
    bare_groups = [] if is_literal or unlisted == "open" else pairs.bare_groups()
    if not is_literal:
        slips.review_idle_limits(table, tree, pairs)
    if unlisted == "closed" and levels:
        bare_groups = [node for node in bare_groups if not pairs.close_if_free(node)]
    for product, limit in at_root:
        if product in pairs.product_at:
            pairs.give((pairs.root, pairs.product_at[product]), limit.side, limit.value)
    for limit in level_limits(options, pairs.level_names()):
        pairs.tighten_level(limit)
    money = net_money(table, pairs)
    settings["penalties"], preferences = gathered(pairs.terms())
    refuse(table.faults)
    if not is_literal:
        _review(table, tree, pairs, money)
        slips.review_shares(table, pairs, joined)
    instance, open_pairs = _built(table, tree, pairs, money, settings, unlisted)
    ledger.account.how += level_lines(tree, pairs)
    ledger.close(instance.sense, [] if is_literal else [*tree.own_names, *pairs.products])
    is_in_shares = table.shows_percent("upper")
    defaults = LeftToDefaults(instance, open_pairs, bare_groups)

    def cautions(solution: Solution | None) -> list[str]:
        is_quiet = is_literal and (solution is None or solution.status != "optimal")
        lines = defaults.cautions(solution) + ([] if is_quiet else odd_answer(instance, solution))
        return lines + (slips.above_the_whole(instance, solution) if is_in_shares else [])

    nodes = {
        x: np.flatnonzero(np.equal(tree.level, at)).tolist() for at, x in enumerate(pairs.levels)
    }
    return Reading(
        instance, ledger.account, cautions, preferences=preferences._replace(levels=nodes)
    )


def _review(table: Table, tree: Tree, pairs: PairTable, money: list[Number | None]) -> None:
    if all(value is None for value in money) and not (
        table.columns.terms or "weight" in table.options.preferences
    ):
        table.warn("the table has no column 'cost' or 'profit', so every plan is as good")
    slips.review_product_column(table, pairs)
    slips.review_summed_costs(table, tree, pairs, money)
    slips.review_repeated_bounds(table, tree, pairs)
    slips.review_leaves(table, tree, pairs)


def _built(
    table: Table,
    tree: Tree,
    pairs: PairTable,
    money: list[Number | None],
    settings: dict[str, Any],
    unlisted: str | None,
) -> tuple[Instance, Array | None]:
    """With the pairs of leaves that are open only for want of a row, if that may not be meant."""
    arguments = pairs.totals() | settings | {"nodes": tree.names, "products": pairs.products}
    node, product, values = pairs.listed(money)
    if unlisted == "closed":
        refuse_many_pairs(len(node))
        return Instance.from_pairs(tree.parent, node, product, **values, **arguments), None
    n, q = len(tree.names), len(pairs.products)
    if n * q > MAX_VARIABLES:
        table.faults.account.flags.append(("--unlisted", "closed"))
    refuse_vast(n, q, "if a missing row means no flow, pass --unlisted closed")
    place = np.full((n, q), -1)
    place[node, product] = np.arange(len(node))
    dense = {field: stored([*values[field], DEFAULTS[field]])[place] for field in PAIR_FIELDS}
    missing = (place < 0) & pairs.is_leaf[:, None]
    # Where no leaf lists any product, they are all meant to take any.
    is_doubtful = unlisted is None and missing.any() and not missing[pairs.is_leaf].all()
    if is_doubtful and any(pairs.is_priced(key) for key in pairs.at if pairs.is_leaf[key[0]]):
        table.faults.account.flags.append(("--unlisted", "closed"))
    return Instance(tree.parent, **dense, **arguments), missing if is_doubtful else None


def _opened(sources: Sequence[Any], ledger: Ledger) -> tuple[Table, list[str], list[Grid]]:
    """The table of the tree, the fields that stand for its levels, and the other tables."""
    options = ledger.options
    headings = options.levels.split(",") if isinstance(options.levels, str) else options.levels
    levels = {f"level {depth + 1}": heading for depth, heading in enumerate(listed(headings))}
    chosen = chosen_columns(options, levels)
    if "node" in chosen and listed(headings)[-1:] == chosen["node"]:  # which says the same
        del chosen["node"]
    of_levels = tuple(key for key in chosen if ":" in key)
    columns = Columns(
        required=tuple(levels) or ("node",),
        optional=(
            *(() if levels else ("parent", "depth")),
            "product",
            *NUMBERS,
            *of_levels,
            *SETTINGS,
        ),
        numeric=(*NUMBERS, *of_levels, "offset"),
        across="product",
    )
    finder = HeaderFinder(columns, options._replace(columns={**chosen, **levels}))
    grids = [part for x in sources for grid in grids_of(x, finder, ledger) for part in parts(grid)]
    grid = main_part(grids, finder, options)
    faults = Faults(grid.place, account=ledger.account)
    header = finder.header(grid.sheet.rows)
    columns, headed = with_terms(
        grid, header, columns, options._replace(columns={**chosen, **levels})
    )
    if columns.terms:
        header = HeaderFinder(columns, headed).header(grid.sheet.rows)
    table = Table(grid, header, columns, options._replace(columns=chosen), faults)
    ledger.account.has_tree = table.has("parent")
    others = [other for other in grids if other is not grid]
    # A heading that this table lacks may be another's, unless the tree needs it.
    own = {word: x for word, x in chosen.items() if not others or word in columns.name_fields}
    review_choices(options._replace(columns=own), levels.values(), [table])
    if not all(map(table.has, columns.required)) or not len(table):
        for column in table.fields:
            table.read(column)
        refuse(table.faults)
        raise InvalidInput("the table has a header but no rows")
    return table, list(levels), others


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


def _settings(table: Table, pairs: PairTable) -> dict[str, Any]:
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
                skip = spelled("--skip", table.heading(column))
                table.fault(
                    row,
                    column,
                    f"an earlier row gives another {column}; if it is no setting, pass {skip}",
                )
                break
    if earns(pairs) and settings.setdefault("sense", "max") != "max":
        table.fault_of_column("sense", "a profit is maximised, but the sense is min")
    return {"name" if column == "title" else column: value for column, value in settings.items()}
