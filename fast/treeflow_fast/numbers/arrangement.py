"""An instance's nodes in the kernels' order, parents first, and sums along its tree."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from treeflow.numbers.stored import Array
from treeflow.problem import tree
from treeflow.problem.arguments import PAIR_FIELDS
from treeflow.problem.forest import leaf_mask
from treeflow.problem.instance import Instance, arcs_of, by_products_of
from treeflow_fast.compiling.engine import Engine, kernel
from treeflow_fast.problem import Problem


class Bounds(NamedTuple):
    lower: Array
    upper: Array
    total_lower: Array
    total_upper: Array


class PairRows(NamedTuple):
    """The pairs as the rows of a table: a node's q pairs if dense, and else one listed pair."""

    order: Array  # parents first
    above: Array  # the nearest row above it, or -1
    node: Array
    is_leaf: Array


class Arrangement:
    def __init__(self, instance: Instance, run: Engine) -> None:
        self.instance, self.run, self.sparse = instance, run.untimed, instance.sparse
        self.parent, self.order = instance.parent, None
        self.arcs, (parents_first, self.sizes) = arcs_of(instance), by_products_of(instance)
        self.listed = self.arcs.listed or ()
        if not parents_first:
            self.order = tree.parents_first(self.parent)
            position = np.full(instance.n + 1, -1)
            position[self.order] = np.arange(instance.n)
            self.parent = position[self.parent[self.order]]
            if self.listed:
                self.listed = position[self.listed[0]], self.listed[1]

    def problem(self, bounds: Bounds, cost: Array) -> Problem:
        return Problem(self.parent, *bounds, cost, *self.listed)

    def field(self, name: str) -> Array:
        """One of the instance's arrays as it is stored, in the kernels' order."""
        return self.ordered(self.arcs.fields[name], of_pairs=name in PAIR_FIELDS)

    def ordered(self, values: Array, of_pairs: bool) -> Array:
        """Listed pairs stay in the order given."""
        if self.order is None or (of_pairs and self.sparse) or not any(values.strides):
            return values
        return values[self.order]

    def as_given(self, values: Array, of_pairs: bool) -> Array:
        if self.order is None or (of_pairs and self.sparse):
            return values
        result = np.empty(values.shape, values.dtype)
        result[self.order] = values
        return result

    def given_node(self, position: int) -> int:
        return position if self.order is None else int(self.order[position])

    @cached_property
    def height(self) -> int:
        """The most nodes on a path."""
        return int(self.run(_measure_height)(self.parent, np.empty(len(self.parent), np.int32)))

    @cached_property
    def is_leaf(self) -> Array:
        return leaf_mask(self.parent)

    @cached_property
    def node_rows(self) -> PairRows:
        nodes = np.arange(len(self.parent))
        return PairRows(nodes, self.parent, nodes, self.is_leaf)

    @cached_property
    def rows(self) -> PairRows:
        if not self.listed:
            return self.node_rows
        node = self.listed[0]
        order = np.argsort(node, kind="stable")
        return PairRows(order, self.arcs.above[: len(node)], node, self.is_leaf[node])

    def table(self, values: Array) -> Array:
        """A value for each pair, as `rows`."""
        return values[:, None] if self.sparse else values

    def by_node(self, values: Array) -> Array:
        """For each node, the sum over its pairs of int64 or doubles."""
        if not self.listed:
            return values[:, 0].copy() if values.shape[1] == 1 else np.einsum("ij->i", values)
        sums = np.zeros(len(self.parent), values.dtype)
        np.add.at(sums, self.listed[0], values)
        return sums

    def sum_up(self, flow: Array) -> Array:
        """Set each inner pair's flow to the sum at the leaves below it. Gives the nodes' totals."""
        table, rows = self.table(flow), self.rows
        table[~rows.is_leaf] = 0
        total = self.by_node(flow)
        self.run(_add_to_parents)(rows, table)
        self.run(_add_to_parents)(self.node_rows, total[:, None])
        return total

    def sums_from_root(self, values: Array) -> Array:
        """For each node, the sum of the nodes' values on its path, in doubles."""
        sums = values.astype(np.float64)
        self.run(_add_to_children)(self.parent, sums)
        return sums


@kernel
def _measure_height(parent: Array, depth: Array) -> int:
    depth[0] = height = 1
    for node in range(1, len(parent)):
        depth[node] = depth[parent[node]] + 1
        height = max(height, depth[node])
    return height


@kernel
def _add_to_parents(rows: PairRows, table: Array) -> None:
    for turn in range(len(table)):
        row = rows.order[len(table) - 1 - turn]
        if rows.above[row] >= 0:
            own, above = table[row], table[rows.above[row]]
            for column in range(len(own)):
                above[column] += own[column]


@kernel
def _add_to_children(parent: Array, sums: Array) -> None:
    for node in range(1, len(parent)):
        sums[node] += sums[parent[node]]
