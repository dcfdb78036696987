"""The LP of section 2 in free MPS. Columns and rows get plain names, and comments the real.

It keeps to what all readers take the same way. They disagree on the sign of a constant in the
objective's row, so the offset is a fixed column, and some refuse crossed bounds, so one of the two
is a row. Only a maximum has no such form: it must be negated.

A penalty has a column for how far its flow is under its `at`, and one for how far over. A step
makes each chain a whole number of steps.
"""

import json
import warnings
from collections.abc import Iterator
from decimal import Decimal
from itertools import compress

import numpy as np

from treeflow.numbers.stored import EXACT, Array, in_one_form, spell_all, stored
from treeflow.problem.instance import Instance, arcs_of, penalised_arcs
from treeflow.problem.penalties import NO_PENALTIES

_LONGEST_NUMBER = 24  # characters: every double fits, and CBC refuses not much more
_NO_LIMIT = 10**20  # to HiGHS; other readers draw the line higher


def format_mps(instance: Instance, portable: bool = False) -> str:
    negated = portable and instance.sense == "max"
    if instance.sense == "max" and not portable:
        warnings.warn(
            "MPS has no maximum that all readers know: CBC minimises this file, and GLPK refuses "
            "it. `treeflow convert --portable` (portable=True) writes the negated minimum",
            stacklevel=3,
        )
    arrays = arcs_of(instance).fields.values()
    if any(((abs(x) >= _NO_LIMIT) & (x != np.inf)).any() for x in arrays):
        warnings.warn("readers of MPS may take a number of 1e20 or more as infinite", stacklevel=3)
    return "\n".join(_lines(instance, negated)) + "\n"


def name_comments(instance: Instance, prefix: str) -> Iterator[str]:
    """A comment for each name, as an ASCII JSON string, which no reader can mistake."""
    for kind, names in (("node", instance.nodes), ("product", instance.products)):
        for index, name in enumerate(names):
            yield f"{prefix} {kind} {index} {json.dumps(name[:30])}" + "..." * (len(name) > 30)


def _lines(instance: Instance, negated: bool) -> Iterator[str]:
    arcs, pairs, parent = arcs_of(instance), instance.pairs, instance.parent.tolist()
    node, above, is_leaf = pairs.node.tolist(), arcs.above.tolist(), arcs.is_leaf
    given = instance.penalties or NO_PENALTIES
    names = [f"{i}_{k}" for i, k in zip(node, pairs.product.tolist(), strict=True)]
    lower, upper = _numbers(pairs.lower), _numbers(pairs.upper)
    crossed = set(np.flatnonzero(np.greater(*in_one_form(pairs.lower, pairs.upper))).tolist())
    is_inner = (~is_leaf[pairs.node]).tolist()
    # A node that lists only some of the pairs that pass through it needs a column for its total.
    summed = (~is_leaf & (np.bincount(pairs.node, None, instance.n) < instance.q)).tolist()

    rows: list[tuple[str, str, str]] = []  # the kind, the name and the right-hand side
    in_total: list[list[str]] = [[] for _ in parent]  # what a term of each node's total enters
    least, most = _numbers(instance.total_lower), _numbers(instance.total_upper)
    for i in range(instance.n):
        for kind, row, bound in (("G", f"least_{i}", least[i]), ("L", f"most_{i}", most[i])):
            if bound != ("0" if kind == "G" else "inf"):
                rows.append((kind, row, bound))
                in_total[i].append(f"{row} 1")
        if summed[i]:
            rows.append(("E", f"sum_{i}", "0"))
            in_total[i].append(f"sum_{i} 1")
        if parent[i] >= 0 and summed[parent[i]]:
            in_total[i].append(f"sum_{parent[i]} -1")
    in_pair: list[list[str]] = [[] for _ in names]
    for j, (arc, at) in enumerate(
        zip(penalised_arcs(instance).tolist(), _numbers(given.at), strict=True)
    ):
        rows.append(("E", f"gap_{j}", at))
        (in_pair[arc] if arc < arcs.pairs else in_total[arc - arcs.pairs]).append(f"gap_{j} 1")
    stepped = np.flatnonzero(arcs.is_chain).tolist() if instance.step else []
    for pair in stepped:
        rows.append(("E", f"step_{names[pair]}", "0"))
        in_pair[pair].append(f"step_{names[pair]} 1")
    rows += [("E", f"balance_{name}", "0") for name in compress(names, is_inner)]
    rows += [("L", f"most_{names[pair]}", upper[pair]) for pair in sorted(crossed)]

    yield "* x_i_k is the flow of product k into node i" + (
        ", and t_i its total." if any(summed) else "."
    )
    if negated:
        yield "* The instance's objective is a maximum: it is minus this minimum."
    yield from name_comments(instance, "*")
    yield "NAME treeflow FREE"
    if instance.sense == "max" and not negated:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", " N cost", *(f" {kind} {row}" for kind, row, _ in rows), "COLUMNS")
    for pair, cost in enumerate(_numbers(pairs.cost, negated)):
        entries = [f"cost {cost}", *(() if summed[node[pair]] else in_total[node[pair]])]
        entries += [f"balance_{names[pair]} 1"] * is_inner[pair]
        entries += [f"balance_{names[above[pair]]} -1"] * (above[pair] >= 0)
        entries += [f"most_{names[pair]} 1"] * (pair in crossed) + in_pair[pair]
        yield from (f" x_{names[pair]} {entry}" for entry in entries)
    for i in compress(range(instance.n), summed):
        yield from (f" t_{i} {entry}" for entry in in_total[i])
    is_taken_off = instance.sense == "max" and not negated
    for name, weights, sign in ("under", given.below, 1), ("over", given.above, -1):
        for j, weight in enumerate(_numbers(weights, is_taken_off)):
            yield from (f" {name}_{j} cost {weight}", f" {name}_{j} gap_{j} {sign}")
    if stepped:
        (step,) = _numbers(stored([instance.step]), True)
        yield " M1 'MARKER' 'INTORG'"
        yield from (f" k_{names[pair]} step_{names[pair]} {step}" for pair in stepped)
        yield " M2 'MARKER' 'INTEND'"
    if has_constant := instance.offset or not names:  # no reader takes an LP with no columns
        yield f" constant cost {_numbers(stored([instance.offset]), negated)[0]}"
    yield from ("RHS", *(f" rhs {row} {bound}" for _, row, bound in rows if bound != "0"), "BOUNDS")
    for pair, name in enumerate(names):
        if lower[pair] != "0":
            yield f" LO bound x_{name} {lower[pair]}"
        if upper[pair] != "inf" and pair not in crossed:
            yield f" UP bound x_{name} {upper[pair]}"
    if has_constant:
        yield " FX bound constant 1"
    yield from (f" PL bound k_{names[pair]}" for pair in stepped)
    if len(bent := np.flatnonzero(given.square)):  # readers halve this part
        doubled = stored([EXACT.multiply(2, Decimal(x)) for x in spell_all(given.square[bent])])
        yield "QUADOBJ"
        for name in "under", "over":
            for j, weight in zip(bent.tolist(), _numbers(doubled, is_taken_off), strict=True):
                yield f" {name}_{j} {name}_{j} {weight}"
    yield "ENDATA"


def _numbers(values: Array, negated: bool = False) -> list[str]:
    texts = spell_all(values)
    if negated:
        texts = [x if x == "0" else x[1:] if x[0] == "-" else f"-{x}" for x in texts]
    return [x if len(x) <= _LONGEST_NUMBER else _shorter(Decimal(x)) for x in texts]


def _shorter(number: Decimal) -> str:
    """With an exponent, and if that is not enough, with the 17 digits that a reader would keep."""
    text = format(number.normalize(EXACT), "e")
    return text if len(text) <= _LONGEST_NUMBER else format(number, ".16e")
