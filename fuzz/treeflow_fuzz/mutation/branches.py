"""The branches of some functions, and marks that show which of them a run takes.

The usual tools for coverage cannot see into compiled code, and interpreted kernels would need hours
for the gate's large instances.
"""

import ast
from collections.abc import Iterable, Iterator
from types import FunctionType
from typing import Any

import numpy as np

from treeflow_fuzz.mutation import board
from treeflow_fuzz.mutation.source import definition_of, first_line, parts_of, place_of

_WAYS: dict[type, tuple[str, str]] = {
    ast.If: ("true", "false"),
    ast.IfExp: ("true", "false"),
    ast.While: ("true", "false"),
    ast.For: ("entered", "run to its end"),
}


def call(function: Any, *arguments: int | ast.expr) -> ast.Call:
    given = [x if isinstance(x, ast.expr) else ast.Constant(x) for x in arguments]
    return ast.Call(ast.Name(function.__name__, ast.Load()), given, [])


class Branches:
    """Each has a cell on the board, and that same bit in a set of branches."""

    def __init__(self, functions: Iterable[FunctionType]) -> None:
        self.names: dict[int, str] = {}
        self.end = board.FUEL + 1  # of the cells in use
        self.within: dict[ast.AST, int] = {}  # the innermost branch that holds a node
        self._first: dict[ast.AST, int] = {}  # of a node's own branches
        for function in functions:
            board.connect(function)
            definition = definition_of(function)
            name = f"{place_of(function, definition)}: never called: {function.__qualname__}"
            self.names[entry := self._two_cells(definition)] = name
            self._number(function, definition, entry)

    def _two_cells(self, node: ast.AST) -> int:
        self._first[node], self.end = self.end, self.end + 2
        return self._first[node]

    def _number(self, function: FunctionType, node: Any, branch: int) -> None:
        self.within[node], inner = branch, {}
        if ways := _WAYS.get(type(node)):
            first, test = self._two_cells(node), getattr(node, "test", node)
            inner = {"body": first, "orelse": first + 1}
            for cell, way in enumerate(ways[: 1 if isinstance(test, ast.Constant) else 2], first):
                self.names[cell] = f"{place_of(function, node)}: never {way}: {first_line(test)}"
        for field, part in parts_of(node):
            self._number(function, part, inner.get(field, branch))

    def marked(self, node: ast.AST, altered: Any) -> Any:
        """An `Alteration`."""
        if (cell := self._first.get(node)) is None:
            return altered
        if isinstance(node, ast.If | ast.IfExp | ast.While):
            mark = board.took_turn if isinstance(node, ast.While) else board.took_way
            altered.test = call(mark, cell, altered.test)
        else:
            altered.body.insert(0, ast.Expr(call(board.took_turn, cell, True)))
        if isinstance(node, ast.For):
            altered.orelse.insert(0, ast.Expr(call(board.took_way, cell, False)))
        return altered

    def collect(self) -> int:
        """The set of those taken since the last call."""
        marks = np.frombuffer(board.cells, np.int64)[board.FUEL + 1 : self.end]
        taken = int.from_bytes(np.packbits(marks, bitorder="little").tobytes(), "little")
        marks[:] = 0
        return taken << board.FUEL + 1

    def missing_from(self, taken: int) -> Iterator[str]:
        return (name for cell, name in self.names.items() if not taken >> cell & 1)
