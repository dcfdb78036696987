"""A plan that treeflow wrote, read back by its names."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from treeflow.base.limits import MAX_SOLUTION_DIGITS
from treeflow.errors import InvalidInput, InvalidSolution, ReadingWarning, located, quoted
from treeflow.formats.decoding import decode, read_bytes
from treeflow.formats.json_nodes import NodeList
from treeflow.formats.json_text import parse_document
from treeflow.numbers.stored import Array, BadNumber, Number, from_scalars
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.naming import arcs_named, placed, positions
from treeflow.problem.solution import Solution, names_of, sizes_of
from treeflow.sheets.tables.faults import Faults, refuse
from treeflow.sheets.tables.fill import fill_down
from treeflow.sheets.tables.grid import TABLE_INPUTS, Columns, ReadOptions
from treeflow.sheets.tables.sources import open_table
from treeflow.sheets.tables.sums import drop_sum_rows
from treeflow.sheets.tables.table import Table

Key = tuple[str, ...]
WORK_HEADER = ("department", "section", "order", "volume")
ROUTE_HEADER = ("from", "to", "amount")
NODE_HEADER = ("node", "product", "flow")


class PlannedRow(NamedTuple):
    number: int
    key: Key
    amount: Number
    parent: str = ""

    def __str__(self) -> str:
        return f"row {self.number}, {quoted(' / '.join(filter(None, self.key)))}"


class Earlier(NamedTuple):
    flow: Array  # for each of the instance's pairs
    gone: list[tuple[str, Number]]  # what it planned where the instance has no pair


def planned_rows(
    source: Any, header: Key, options: ReadOptions, is_known: Callable[[Key], bool]
) -> list[PlannedRow]:
    """An empty amount is 0."""
    return _rows(_opened(source, header, options), header, is_known)


def _rows(table: Table, header: Key, is_known: Callable[[Key], bool]) -> list[PlannedRow]:
    *names, amount = header
    keys = list(zip(*map(table.read, names), strict=True))
    drop_sum_rows(table, names, lambda row, _: is_known(keys[row]))
    if header == WORK_HEADER:
        fill_down(table, names)
    keys, amounts = list(zip(*map(table.read, names), strict=True)), table.numbers(amount)
    rows, parents = dict[Key, PlannedRow](), table.read("group")
    for index, (number, key) in enumerate(zip(table.row_numbers, keys, strict=True)):
        if key in rows:
            table.fault(index, names[-1], f"it repeats {rows[key]}")
        rows.setdefault(key, PlannedRow(number, key, amounts[index] or 0, parents[index]))
    refuse(table.faults)
    return list(rows.values())


def _opened(source: Any, header: Key, options: ReadOptions) -> Table:
    """The flags that a refusal would suggest describe the tables, and cannot help with a plan."""
    parent, sheet = (
        ("group",) * (header == NODE_HEADER),
        "work" if header == WORK_HEADER else "plan",
    )
    columns = Columns(header, parent, header[-1:], ignore_others=True)
    options = options._replace(likely_sheet=sheet, columns=dict.fromkeys(parent, "parent"))
    try:
        table = open_table(source, columns, options, Faults())
    except InvalidInput as error:
        if "--sheet" not in str(error):
            raise
        raise _OtherLayout(f"the plan must be on the sheet {sheet!r}") from None
    if table.faults.found:
        cause = f"a plan for these tables has the columns {', '.join(header)}, as -o writes it"
        raise _OtherLayout(cause)
    return table


class _OtherLayout(InvalidInput):
    pass


def earlier_plan(source: Any, instance: Instance, options: ReadOptions) -> Earlier:
    """From a solution, a data frame or a file. A pair that it lacks had 0."""
    is_path = isinstance(source, str | os.PathLike)
    with located(os.fspath(source) if is_path else "the earlier plan", InvalidSolution):
        if isinstance(source, Solution):
            entries = _of_solution(source, instance)
        elif is_path and Path(source).suffix.lower() not in TABLE_INPUTS:
            entries = _of_json(parse_document(decode(read_bytes(source), None)), instance)
        else:
            entries = _of_table(source, instance, options)
        return _matched(list(entries), instance)


_Entry = tuple[str, str, Any, bool]  # a node, a product, an amount, and whether it was a leaf


def _matched(entries: list[_Entry], instance: Instance) -> Earlier:
    arcs, (nodes, products, amounts, _) = (
        arcs_of(instance),
        list(zip(*entries, strict=True)) or [()] * 4,
    )
    node = positions(nodes, instance.nodes)
    product = positions(products, instance.products)
    if instance.q == 1 and len(set(products)) == 1:  # one product needs no name
        product[:] = 0
    at = arcs_named(instance, node, product)
    is_matched = (at >= 0) & arcs.is_chain[at]
    if not is_matched.any():
        example = f", such as {quoted(' / '.join(entries[-1][:2]))}," if entries else ""
        raise InvalidInput(f"none of its rows{example} is among those to be planned")
    try:
        flow = from_scalars(amounts, None, MAX_SOLUTION_DIGITS, truth_values=False)
    except BadNumber as error:
        raise InvalidInput(
            f"the flow of {quoted(nodes[error.position or 0])} {error.cause}"
        ) from None
    for row in np.flatnonzero((flow < 0) | (flow == np.inf))[:1]:
        raise InvalidInput(
            f"the flow of {quoted(nodes[row])} is {amounts[row]}, which no flow can be"
        )
    gone = [
        (name + f" / {what}" * (len(set(products[:99])) > 1), amount)
        for row in np.flatnonzero((at < 0) & (flow != 0)).tolist()
        for name, what, amount, was_leaf in [entries[row]]
        if (arcs.is_leaf[node[row]] if node[row] >= 0 else was_leaf)
    ]
    return Earlier(placed(flow, np.where(is_matched, at, -1), arcs.pairs), gone)


def _of_table(source: Any, instance: Instance, options: ReadOptions) -> Iterator[_Entry]:
    for header in WORK_HEADER, NODE_HEADER, ROUTE_HEADER:
        with suppress(_OtherLayout):
            table = _opened(source, header, options)
            break
    else:
        raise InvalidInput("it is no plan as treeflow writes one: it needs a column of flows")
    names = {*instance.nodes, *instance.products}
    rows = _rows(table, header, lambda key: not names.isdisjoint(key))
    groups = {row.parent for row in rows}
    for _, key, amount, _ in rows:
        if header == WORK_HEADER:
            yield _of_work(key, amount, instance)
        elif header == ROUTE_HEADER:
            yield key[1], key[0], amount, True
        elif key[1]:
            yield key[0], key[1], amount, key[0] not in groups


def _of_work(key: Key, volume: Any, instance: Instance) -> _Entry:
    """In model (1.1) a row of work is a node."""
    department, section, order = key
    if instance.products == ("work",):
        return f"{department} / {section} / {order}", "work", volume, True
    return f"{department} / {section}", order, volume, True


def _of_solution(solution: Solution, instance: Instance) -> Iterator[_Entry]:
    node, product, flow, _ = solution.pairs
    if flow is None:
        raise InvalidInput(f"a solution with the status {solution.status} has no plan")
    sizes, names = sizes_of(solution), names_of(solution)
    if not names and sizes == (instance.n, instance.q):
        names = instance.nodes, instance.products
    nodes, products = names or (list(map(str, range(size))) for size in sizes)
    for at, of, amount in zip(node.tolist(), product.tolist(), flow.tolist(), strict=True):
        yield nodes[at], products[of], amount, False


def _of_json(document: dict[str, Any], instance: Instance) -> Iterator[_Entry]:
    work = document.get("work")
    if isinstance(work, list) and work and all(isinstance(x, dict) for x in work):
        yield from (
            _of_work(tuple(str(x.get(y)) for y in WORK_HEADER[:3]), x.get("volume"), instance)
            for x in work
        )
        return
    nodes = NodeList(document.get("nodes"), ("id", "products", "flow", "price", "total_price"))
    if "products" not in nodes.fields and instance.q > 1:
        cause = "format 1 does not name the products, so those of the earlier plan go by position"
        warnings.warn(cause, ReadingWarning, stacklevel=1)
    for name, node in zip(nodes.ids, nodes.nodes, strict=True):
        flow = node.get("flow") or []
        products = node.get("products") or [] if "products" in nodes.fields else instance.products
        if not (isinstance(flow, list) and isinstance(products, list | tuple)) or len(flow) != len(
            products
        ):
            cause = "its flows do not match the products; a table, or JSON in format 2, names them"
            raise InvalidInput(f"node {quoted(name)}: {cause}")
        yield from ((name, str(x), amount, False) for x, amount in zip(products, flow, strict=True))
