"""Signs that a valid table does not say what its author meant."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from treeflow.errors import quoted
from treeflow.numbers.stored import Number
from treeflow.problem.forest import leaf_mask
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution
from treeflow.sheets.layouts.pair_table import TOTAL, Key, PairTable
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.conditions import Headed
from treeflow.sheets.tables.faults import rows_named, some, spelled
from treeflow.sheets.tables.grouping import is_one_per_group
from treeflow.sheets.tables.lookalikes import lookalikes, misspellings_note
from treeflow.sheets.tables.number_text import rough
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import BOUNDS, EVERYDAY, plain

_MOST_REFUSED = 100  # each takes a search for its row
_MOST_APART = 2  # rows below a gap at the end; more are a group
_SHARE = re.compile(r"%|percent|share|fraction|proportion|доля")
_VAST = 1e300  # as good as no limit
_NAME = "repeated name"
_WAYS = {"parent": "give it to the parent's row", _NAME: "make those names the product"}


def review_spellings(table: Table, tree: Tree, pairs: PairTable) -> None:
    """Two names that look alike, and never meet on one node or product, are likely one name."""
    nodes_of: dict[int, set[int]] = defaultdict(set)
    products_of: dict[int, set[int]] = defaultdict(set)
    alike_products = list(lookalikes(pairs.products))
    alike_nodes = list(lookalikes(tree.own_names, tree.parent))
    for node, product in pairs.at if alike_products or alike_nodes else ():
        nodes_of[product].add(node)
        products_of[node].add(product)
    suspects = [
        ("product", pairs.products[one], pairs.products[other])
        for one, other in alike_products
        if nodes_of[one].isdisjoint(nodes_of[other])
    ] + [
        (pairs.column_of(one), tree.own_names[one], tree.own_names[other])
        for one, other in alike_nodes
        if products_of[one].isdisjoint(products_of[other])
    ]
    for column, name, other in suspects[:_MOST_REFUSED]:
        if table.has(column) and _bare(name) == _bare(other):
            cause = f"{quoted(name)} differs from {quoted(other)} only in case or spaces"
            row = table.read(column).index(name)
            table.fault(row, column, f"{cause}; spell them alike, or more apart")
    if suspects and not table.faults.found:
        table.warn(misspellings_note([names for _, *names in suspects]))


def _bare(name: str) -> str:
    return "".join(name.casefold().split())


def review_product_column(table: Table, pairs: PairTable) -> None:
    """A column such as "Item" may only describe each row."""
    heading = table.heading("product")
    if plain(heading) != "product" and 1 < len(table) == len(pairs.products):
        way_out = f"if it is only a description, pass {spelled('--skip', heading)}"
        table.warn(f"the column {quoted(heading)} gives each row a product of its own; {way_out}")


def review_summed_costs(
    table: Table, tree: Tree, pairs: PairTable, costs: list[Number | None]
) -> None:
    """In a pivot table, a group's row adds up its members. A group's cost is charged on top."""
    priced = {key: float(str(costs[entry])) for key, entry in pairs.at.items() if costs[entry]}
    members = {key: list[float]() for key in priced if not pairs.is_leaf[key[0]]}
    for (node, product), cost in priced.items() if members else ():
        members.get((tree.parent[node], product), []).append(cost)
    groups = [key for key, parts in members.items() if len(parts) > 1]

    def is_summary(key: Key) -> bool:
        parts = members[key]
        return math.isclose(priced[key], sum(parts)) or min(parts) < priced[key] < max(parts)

    if groups and all(map(is_summary, groups)):
        names = some(dict.fromkeys(tree.names[node] for node, _ in groups))
        table.warn(
            f"the cost of {names} is like the total or the average of the rows under it, and is "
            "charged on top of theirs; if it only sums them up, clear it"
        )


def review_repeated_bounds(table: Table, tree: Tree, pairs: PairTable) -> None:
    """A bound that is the same throughout each group, which has none, is likely the group's."""
    keys = [key for key, entry in pairs.at.items() if entry < len(pairs.rows)]
    keys = [key for key in keys if pairs.is_leaf[key[0]] and key[1] != TOTAL]
    groupings = {"product": [(pairs.root, product) for _, product in keys]}
    nodes = [node for node, _ in keys]
    if not pairs.levels:
        groupings["parent"] = [(tree.parent[node], TOTAL) for node in nodes]
    for depth, level in reversed(list(enumerate(pairs.levels))):
        nodes = [max(tree.parent[node], 0) if tree.level[node] > depth else node for node in nodes]
        groupings[level] = [(node, TOTAL) for node in nodes]
    if len(pairs.levels) > 1:  # one name under several groups, as an item is under its suppliers
        namesakes: dict[str, int] = {}
        groupings[_NAME] = [(namesakes.setdefault(tree.own_names[x], x), TOTAL) for x, _ in keys]
    for title in table.header.others if table.skipped else ():  # a grouping that is no level
        rows = (table.row_numbers[pairs.rows[pairs.at[key]]] for key in keys)
        texts = [str(table.sheet.get(row, title.column)) for row in rows]
        first = dict(zip(texts, keys, strict=True))
        if str(title) in table.skipped:
            groupings[str(title)] = [(first[text][0], TOTAL) for text in texts]
    for side in filter(table.has, EVERYDAY):
        values = [table.read(side)[pairs.rows[pairs.at[key]]] for key in keys]
        for level, groups in groupings.items() if not table.spread else ():
            if not is_one_per_group(groups, values):
                continue
            own = {*groups, *((node, 0) for node, _ in groups if not pairs.is_leaf[node])}
            if all(pairs.get(key, side) is None for key in own):
                heading = table.heading(side)
                flag = spelled("--column", f"{level}:{EVERYDAY[side]}={heading}")
                way = _WAYS.get(level, f"pass {flag}")
                way += " with it among the --levels" * (level in table.skipped)
                table.warn(
                    f"{quoted(heading)} has one number for each {level}, but is read as each "
                    f"row's own; if they share it, {way}"
                )


def review_shares(table: Table, pairs: PairTable, headed: Sequence[Headed]) -> None:
    """Limits such as 0.4, or 40 under a %, are shares even without a percent sign."""
    headings = [x for x, field in headed if field in BOUNDS]
    headings += [table.heading(x) for x, field in table.fields.items() if field in BOUNDS]
    is_said = any(_SHARE.search(plain(heading)) for heading in headings)
    greatest = {False: 0.0, True: 0.0}  # of the groups' limits, and of the leaves'
    for (node, _), entry in pairs.at.items():
        if (limit := pairs.values["upper"][entry]) and limit < _VAST and node != pairs.root:
            is_leaf = bool(pairs.is_leaf[node])
            greatest[is_leaf] = max(greatest[is_leaf], float(limit))
    most = max(*greatest.values(), *map(rough, (table.options.limits or {}).values()))
    is_small = 0 < greatest[False] < 1 or (is_said and 0 < greatest[True] < 1)
    if ((is_said and most > 100) or (is_small and most > 10)) and not table.shows_percent("upper"):
        table.warn("some limits look like shares, but all are read as amounts in one unit")


def review_idle_limits(table: Table, tree: Tree, pairs: PairTable) -> None:
    """A limit over nothing may be a budget for the whole tree, or a group's that is misspelt."""
    bounded = {node for node, product in pairs.at if pairs.get((node, product), "upper")}
    if idle := [node for node in pairs.bare_groups() if node in bounded]:
        table.warn(
            f"nothing stands under {some(tree.names[node] for node in idle)}, so its max limits "
            "no other row; for the whole tree's, pass --limit root:max=X"
        )


def above_the_whole(instance: Instance, solution: Solution | None) -> list[str]:
    """Where the limits are percentages, that they add up to 100% may go without saying."""
    root = int(np.argmin(instance.parent))
    pairs = solution.pairs if solution and solution.status == "optimal" else None
    if pairs is None or pairs.flow is None:
        return []
    total = sum(map(rough, pairs.flow[leaf_mask(instance.parent)[pairs.node]].tolist()))
    limits = instance.total_upper[root], *instance.pairs.upper[instance.pairs.node == root]
    is_free = all(limit == math.inf for limit in limits)
    text = f"the shares add up to {total:.0%}; to hold them to 100%, pass --limit root:max=100%"
    return [text] * (is_free and total > 1 and not math.isclose(total, 1))


def review_leaves(table: Table, tree: Tree, pairs: PairTable) -> None:
    """A leaf that is unlike those beside it may be a heading, a budget, or lack a number."""
    leaves = {
        key: table.row_numbers[pairs.rows[entry]]
        for key, entry in pairs.at.items()
        if entry < len(pairs.rows) and pairs.is_leaf[key[0]] and key[1] != TOTAL
    }
    free = {key: row for key, row in leaves.items() if not pairs.is_priced(key)}
    priced = {(tree.parent[node], product) for node, product in leaves.keys() - free.keys()}
    rows = [row for (node, product), row in free.items() if (tree.parent[node], product) in priced]
    if rows and not table.has("parent"):
        table.warn(f"{rows_named(rows)}: with no price, unlike the rows beside it, it counts as 0")
    gaps = [row for row in table.row_numbers[1:] if row - 1 not in table.sheet.rows]
    if (
        len(gaps) == 1
        and gaps[0] in table.row_numbers[-_MOST_APART:]
        and gaps[0] in leaves.values()
    ):
        table.warn(f"row {gaps[0]} stands apart from the table, but is read as part of it")
