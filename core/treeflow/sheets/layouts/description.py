"""The tree that was read, in a few lines: its levels, their sizes, and the numbers at each."""

from collections import defaultdict
from collections.abc import Iterator

from treeflow.sheets.layouts.pair_table import TOTAL, PairTable
from treeflow.sheets.layouts.tree import Tree
from treeflow.sheets.tables.account import level_line


def level_lines(tree: Tree, pairs: PairTable) -> Iterator[str]:
    if pairs.levels:
        level_of = [pairs.levels[level] if level >= 0 else "root" for level in tree.level]
        levels = ["root", *pairs.levels]
    else:
        level_of = ["leaves" if is_leaf else "groups" for is_leaf in pairs.is_leaf.tolist()]
        level_of[pairs.root], levels = "root", ["root", "groups", "leaves"]
    found: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    has_products = len(pairs.products) > 1
    for field, values in pairs.values.items():
        for (node, product), entry in (
            pairs.at.items() if any(x is not None for x in values) else ()
        ):
            if values[entry] is None or (field == "lower" and not values[entry]):
                continue
            if has_products and node == pairs.root and product != TOTAL:
                found["products"][field].add(product)
            else:
                is_of_pair = has_products and product != TOTAL
                found[level_of[node]][field + " by product" * is_of_pair].add(node)
    sizes = {level: level_of.count(level) for level in levels}
    sizes |= {"products": len(pairs.products)} if has_products else {}
    for level, size in sizes.items():
        if size:
            yield level_line(level, size, {field: len(x) for field, x in found[level].items()})
