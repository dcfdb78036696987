"""The LP of section 2 in free MPS. Columns and rows get plain names, and comments the real."""

import json
from collections.abc import Iterator

from treeflow.instance import Instance
from treeflow.numbers.stored import spell, spell_all
from treeflow.tree import leaf_mask


def format_mps(instance: Instance) -> str:
    return "\n".join(_lines(instance)) + "\n"


def name_comments(instance: Instance, prefix: str) -> Iterator[str]:
    """A comment for each name, as an ASCII JSON string, which no reader can mistake."""
    for kind, names in (("node", instance.nodes), ("product", instance.products)):
        for index, name in enumerate(names):
            yield f"{prefix} {kind} {index} {json.dumps(name[:30])}" + "..." * (len(name) > 30)


def _lines(instance: Instance) -> Iterator[str]:
    q, is_leaf, parent = instance.q, leaf_mask(instance.parent).tolist(), instance.parent.tolist()
    totals: list[list[tuple[str, str, str]]] = [[] for _ in parent]  # (kind, row, right-hand side)
    for kind, word, bounds, absent in (
        ("G", "least", instance.total_lower, "0"),
        ("L", "most", instance.total_upper, "inf"),
    ):
        for node, bound in enumerate(spell_all(bounds)):
            if bound != absent:
                totals[node].append((kind, f"{word}_{node}", bound))
    yield "* x_i_k is the flow of product k into node i."
    yield from name_comments(instance, "*")
    yield "NAME treeflow"
    if instance.sense == "max":
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", " N cost")
    for node, rows in enumerate(totals):
        yield from (f" {kind} {row}" for kind, row, _ in rows)
        yield from (f" E balance_{node}_{product}" for product in range(q) if not is_leaf[node])
    yield "COLUMNS"
    for cell, cost in enumerate(spell_all(instance.cost)):
        node, product = divmod(cell, q)
        column = f" x_{node}_{product}"
        yield f"{column} cost {cost}"
        yield from (f"{column} {row} 1" for _, row, _ in totals[node])
        if not is_leaf[node]:
            yield f"{column} balance_{node}_{product} 1"
        if parent[node] >= 0:
            yield f"{column} balance_{parent[node]}_{product} -1"
    yield "RHS"
    if instance.offset:  # MPS gives the objective's constant with the opposite sign
        offset = spell(instance.offset)
        yield f" rhs cost {offset[1:] if offset.startswith('-') else '-' + offset}"
    yield from (f" rhs {row} {bound}" for rows in totals for _, row, bound in rows)
    yield "BOUNDS"
    for cell, (lower, upper) in enumerate(
        zip(spell_all(instance.lower), spell_all(instance.upper), strict=True)
    ):
        column = "x_{}_{}".format(*divmod(cell, q))
        if lower != "0":
            yield f" LO bound {column} {lower}"
        if upper != "inf":
            yield f" UP bound {column} {upper}"
    yield "ENDATA"
