"""A solver, rewritten so that it shows the branches that it takes and can run any of its mutants.

A plain function gets new code for each trial. Kernels take too long to compile for that, so they
are compiled once with all their mutants in them, each behind a switch.
"""

import ast
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from treeflow_fuzz.mutation import board
from treeflow_fuzz.mutation.branches import Branches, call
from treeflow_fuzz.mutation.mutants import Mutant, mutants_of
from treeflow_fuzz.mutation.source import rewritten, running_as
from treeflow_fuzz.mutation.subjects import Specimen

_KEPT_CODES = 256  # the search for a culprit tries the same changes to most functions again


class Rig:
    def __init__(self, subject: Specimen) -> None:
        """The subject's kernels must not have run yet, and stay rewritten."""
        self.subject, self.branches = subject, Branches(subject.functions)
        self.mutants = [x for function in subject.functions for x in mutants_of(function)]
        kernels = [function for function in subject.functions if hasattr(function, "is_kernel")]
        switched = (mutant for mutant in self.mutants if mutant.function in kernels)
        self._switch = {mutant: cell for cell, mutant in enumerate(switched, self.branches.end)}
        self._rivals = defaultdict[ast.AST, list[Mutant]](list)
        for mutant in self._switch:
            self._rivals[mutant.original].append(mutant)
        self._marked = {x: rewritten(x, self._marked_and_switched) for x in subject.functions}
        for function in kernels:
            function.__code__ = self._marked.pop(function)
        if kernels:
            board.show_to_kernels()
        subject.warm_up()

    def _marked_and_switched(self, node: ast.AST, altered: Any) -> Any:
        altered = _unchained(self.branches.marked(node, altered))
        for mutant in self._rivals.get(node, ()):
            is_on, changed = call(board.read_cell, self._switch[mutant]), mutant.changed
            if isinstance(changed, ast.expr):
                altered = ast.IfExp(is_on, changed, altered)
            elif isinstance(changed, ast.stmt):
                altered = ast.If(is_on, [changed], [altered])
        return altered

    def marking(self) -> AbstractContextManager[None]:
        """Meanwhile, `branches.collect` tells of plain functions too."""
        return running_as(self._marked)

    def holding(self, mutants: Sequence[Mutant]) -> int:
        """The set of the branches in which they lie."""
        return sum({1 << self.branches.within[mutant.original] for mutant in mutants})

    def with_changes(self, mutants: Sequence[Mutant]) -> Callable[[], AbstractContextManager[None]]:
        functions = {mutant.function for mutant in mutants if mutant not in self._switch}
        codes = {
            function: _code_of(function, frozenset(x for x in mutants if x.function is function))
            for function in functions
        }
        switches = [self._switch[mutant] for mutant in mutants if mutant in self._switch]

        @contextmanager
        def in_force() -> Iterator[None]:
            for cell in switches:
                board.cells[cell] = 1
            try:
                with running_as(codes):
                    yield
            finally:
                for cell in switches:
                    board.cells[cell] = 0

        return in_force


@lru_cache(_KEPT_CODES)
def _code_of(function: FunctionType, mutants: frozenset[Mutant]) -> CodeType:
    return rewritten(function, {mutant.original: mutant.changed for mutant in mutants}.get)


def _unchained(node: ast.AST) -> ast.AST:
    """Numba loses the value of `a = b[i] = value` if there is a switch in the index."""
    if not isinstance(node, ast.Assign) or len(node.targets) == 1:
        return node
    name = f"value_at_{node.lineno}"
    steps: list[ast.stmt] = [ast.Assign([ast.Name(name, ast.Store())], node.value)]
    steps += [ast.Assign([target], ast.Name(name, ast.Load())) for target in node.targets]
    return ast.If(ast.Constant(True), steps, [])
