"""Mutants: one small mechanical change to one function, put in place while the program runs."""

import ast
import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

_OTHER_OPERATORS: dict[type, tuple[type, ...]] = {
    ast.Add: (ast.Sub,),
    ast.Sub: (ast.Add,),
    ast.Mult: (ast.Add,),
    ast.Div: (ast.Mult,),
    ast.FloorDiv: (ast.Mult,),
    ast.Mod: (ast.FloorDiv,),
    ast.LShift: (ast.RShift,),
    ast.RShift: (ast.Add,),
    ast.BitAnd: (ast.BitOr,),
    ast.BitOr: (ast.BitAnd,),
    ast.And: (ast.Or,),
    ast.Or: (ast.And,),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
    ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,),
}
_OTHER_NAMES = {"min": "max", "max": "min", "any": "all", "all": "any", "sum": "max"}


@dataclass(frozen=True)
class Mutant:
    function: FunctionType
    statement: ast.stmt  # the innermost one that holds the change
    original: ast.AST
    changed: ast.AST

    def __str__(self) -> str:
        before, after = (ast.unparse(x).partition("\n")[0] for x in (self.original, self.changed))
        file = Path(self.function.__code__.co_filename).name
        return f"{file}:{self.statement.lineno}: {before} -> {after}"

    @contextmanager
    def in_place(self) -> Iterator[None]:
        function: Any = self.function
        right, function.__code__ = function.__code__, self._compiled
        try:
            yield
        finally:
            function.__code__ = right

    @cached_property
    def _compiled(self) -> CodeType:
        code = self.function.__code__
        # To `deepcopy`, the changed node is the original's copy.
        module = copy.deepcopy(_syntax_of(code.co_filename), {id(self.original): self.changed})
        whole = compile(ast.fix_missing_locations(module), code.co_filename, "exec")
        return next(each for each in _codes_in(whole) if _key(each) == _key(code))


@cache
def _syntax_of(file: str) -> ast.Module:
    return ast.parse(Path(file).read_text("utf-8"))


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def _key(code: CodeType) -> tuple[str, int]:
    return code.co_qualname, code.co_firstlineno


def definition_of(function: FunctionType) -> ast.FunctionDef:
    code = function.__code__
    return next(
        node
        for node in ast.walk(_syntax_of(code.co_filename))
        if isinstance(node, ast.FunctionDef)
        and min([node.lineno, *(x.lineno for x in node.decorator_list)]) == code.co_firstlineno
    )


def mutants_of(function: FunctionType) -> Iterator[Mutant]:
    def under(node: ast.AST, statement: ast.stmt) -> Iterator[Mutant]:
        statement = node if isinstance(node, ast.stmt) else statement
        for changed in _changes(node):
            yield Mutant(function, statement, node, ast.copy_location(changed, node))
        for field, value in ast.iter_fields(node):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and field not in ("annotation", "returns"):
                    yield from under(child, statement)

    for statement in definition_of(function).body:
        yield from under(statement, statement)


def _changes(node: ast.AST) -> Iterator[ast.AST]:
    def but(**fields: Any) -> ast.AST:
        vars(changed := copy.copy(node)).update(fields)
        return changed

    match node:
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign():
            yield from (but(op=other()) for other in _OTHER_OPERATORS.get(type(node.op), ()))
        case ast.Compare(ops=[first, *rest]):
            yield from (but(ops=[other(), *rest]) for other in _OTHER_OPERATORS[type(first)])
        case ast.UnaryOp(operand=operand) | ast.Call(func=ast.Name("abs"), args=[operand]):
            yield copy.copy(operand)
        case ast.Constant(value=bool(truth)):
            yield ast.Constant(not truth)
        case ast.Constant(value=int(number) | float(number)):
            yield from (ast.Constant(number + step) for step in (1, -1))
        case ast.Name(id=name) if name in _OTHER_NAMES:
            yield but(id=_OTHER_NAMES[name])
        case ast.If() | ast.IfExp():
            yield from (but(test=ast.Constant(truth)) for truth in (True, False))
        case ast.Break():
            yield ast.Continue()
        case ast.Continue():
            yield ast.Break()
    match node:  # A missing term or statement. A missing variable would only crash.
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            yield copy.copy(node.left)
        case (
            ast.BoolOp(values=terms) | ast.Call(func=ast.Name("min" | "max"), args=[_, _] as terms)
        ):
            yield from map(copy.copy, terms)
        case (
            ast.AugAssign() | ast.Expr(ast.Call()) | ast.Assign([ast.Subscript() | ast.Attribute()])
        ):
            yield ast.Pass()
