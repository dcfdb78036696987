"""Mutants: one small mechanical change to one expression or simple statement."""

import ast
import copy
from collections.abc import Iterator
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from treeflow_fuzz.mutation.source import definition_of, first_line, parts_of, place_of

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


@dataclass(frozen=True, eq=False)
class Mutant:
    function: FunctionType
    number: int  # among its function's
    original: ast.AST
    changed: ast.AST

    def __str__(self) -> str:
        before, after = first_line(self.original), first_line(self.changed)
        return f"{place_of(self.function, self.original)}: {before} -> {after}"

    @property
    def key(self) -> str:
        """It lasts through changes to other functions."""
        return f"{self.function.__module__}.{self.function.__qualname__}.{self.number}"


def mutants_of(function: FunctionType) -> list[Mutant]:
    def under(node: ast.AST, is_test: bool = False) -> Iterator[tuple[ast.AST, ast.AST]]:
        forced = map(ast.Constant, (True, False) if is_test else ())
        yield from ((node, ast.copy_location(x, node)) for x in (*forced, *_changes(node)))
        for field, part in parts_of(node):
            yield from under(part, field == "test" and isinstance(node, ast.If | ast.IfExp))

    changes = (change for statement in definition_of(function).body for change in under(statement))
    return [Mutant(function, number, *change) for number, change in enumerate(changes)]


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
        case ast.Call(func=ast.Name(name)) if name in _OTHER_NAMES:
            yield but(func=ast.Name(_OTHER_NAMES[name], ast.Load()))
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
