"""The solvers that are mutated, and which of their functions."""

import gc
import importlib
import json
import pkgutil
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache, partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import FunctionType, ModuleType
from typing import NamedTuple

import treeflow
import treeflow_fast
from treeflow import Instance, Solution
from treeflow.formats.json_instance import format_instance
from treeflow.formats.json_solution import parse_solution
from treeflow_reference import amounts, circulation, one_product, orlin, paper, reduction

EXAMPLE = Path("examples/outside_solver.py")  # from the project's root


class Subject(NamedTuple):
    solve: Callable[[Instance], Solution]
    functions: list[FunctionType]


def _functions_in(*modules: ModuleType) -> list[FunctionType]:
    """Methods too, however they are decorated, in the order of their files."""
    files = {id(vars(module)): module.__file__ for module in modules}
    functions = [
        each
        for each in gc.get_objects()
        if type(each) is FunctionType
        and each.__code__.co_filename == files.get(id(each.__globals__))
        and "<" not in each.__code__.co_qualname
    ]
    return sorted(functions, key=lambda x: (x.__code__.co_filename, x.__code__.co_firstlineno))


def _paper() -> Subject:
    functions = _functions_in(amounts, circulation, one_product, orlin, paper, reduction)
    return Subject(lambda instance: treeflow.solve(instance, "paper"), functions)


def _example() -> Subject:
    specification = spec_from_file_location(EXAMPLE.stem, EXAMPLE.resolve())
    assert specification and specification.loader
    specification.loader.exec_module(module := module_from_spec(specification))

    # Reading and writing would take most of the time, and most answers are as before.
    seen: dict[int, tuple[Instance, object, Callable[[str], Solution]]] = {}

    def solve(instance: Instance) -> Solution:
        if id(instance) not in seen:
            line = format_instance(instance, one_line=True, format=1)
            cached = lru_cache(2)(partial(parse_solution, instance))
            seen[id(instance)] = instance, json.loads(line, parse_float=Decimal), cached
        _, document, parse = seen[id(instance)]
        return parse(module.solve(document))

    return Subject(solve, _functions_in(module))


def _fast() -> Subject:
    """Its kernels. The JIT must be off, or they would not run as they are changed or traced."""
    found = pkgutil.walk_packages(treeflow_fast.__path__, "treeflow_fast.")
    functions = _functions_in(*(importlib.import_module(module.name) for module in found))
    kernels = [function for function in functions if hasattr(function, "is_kernel")]
    return Subject(lambda instance: treeflow.solve(instance, "fast"), kernels)


SUBJECTS = {"paper": _paper, "example": _example, "fast": _fast}
