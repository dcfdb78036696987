"""A function's syntax tree, and new code for it from an altered copy."""

import ast
import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, TypeAlias

# It gets a node, and a copy of it whose parts are altered already. It returns what stands there.
Alteration: TypeAlias = Callable[[ast.AST, Any], ast.AST]


@cache
def definition_of(function: FunctionType) -> ast.FunctionDef:
    code = function.__code__
    return next(
        node
        for node in ast.walk(_syntax_of(code.co_filename))
        if isinstance(node, ast.FunctionDef)
        and min([node.lineno, *(x.lineno for x in node.decorator_list)]) == code.co_firstlineno
    )


@cache
def _syntax_of(file: str) -> ast.Module:
    return ast.parse(Path(file).read_text("utf-8"))


def parts_of(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """Those that run, each with the name of its field."""
    for field, value in ast.iter_fields(node):
        for part in value if isinstance(value, list) else [value]:
            if isinstance(part, ast.AST) and field not in ("annotation", "returns"):
                yield field, part


def place_of(function: FunctionType, node: Any) -> str:
    return f"{Path(function.__code__.co_filename).name}:{node.lineno}"


def first_line(node: ast.AST) -> str:
    return ast.unparse(node).partition("\n")[0]


def rewritten(function: FunctionType, alter: Alteration) -> CodeType:
    def copied(node: Any) -> Any:
        if isinstance(node, list):
            return list(map(copied, node))
        if not isinstance(node, ast.AST):
            return node
        altered = copy.copy(node)
        vars(altered).update({field: copied(value) for field, value in ast.iter_fields(node)})
        return alter(node, altered)

    module = ast.fix_missing_locations(ast.Module([copied(definition_of(function))], []))
    whole = compile(module, function.__code__.co_filename, "exec")
    codes = (each for each in whole.co_consts if isinstance(each, CodeType))
    return next(code for code in codes if code.co_name == function.__name__)


@contextmanager
def running_as(codes: Mapping[FunctionType, CodeType]) -> Iterator[None]:
    before = {function: function.__code__ for function in codes}
    for function, code in codes.items():
        function.__code__ = code
    try:
        yield
    finally:
        for function, code in before.items():
            function.__code__ = code
