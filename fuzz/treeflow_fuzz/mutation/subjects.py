"""The solvers that are measured, and which of their functions."""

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
from typing import NamedTuple, TypeAlias

import treeflow
import treeflow_fast
from treeflow import Instance, Solution
from treeflow.formats.json_instance import format_instance
from treeflow.formats.json_solution import parse_solution
from treeflow_reference import amounts, circulation, one_product, orlin, paper, reduction

EXAMPLE = Path("examples/outside_solver.py")  # from the project's root
# Nodes × products. Plain Python would take days for a campaign of larger instances.
_PLAIN_CELLS = 64
_COMPILED_CELLS = 250_000

Solve: TypeAlias = Callable[[], Solution]


class Specimen(NamedTuple):
    prepare: Callable[[Instance], Solve]  # it does what needs doing only once for an instance
    functions: list[FunctionType]
    most_cells: int  # of the campaign's instances
    warm_up: Callable[[], object] = lambda: None


def functions_in(*modules: ModuleType) -> list[FunctionType]:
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


def _built_in(name: str) -> Callable[[Instance], Solve]:
    return lambda instance: partial(treeflow.solve, instance, name)


def _paper() -> Specimen:
    functions = functions_in(amounts, circulation, one_product, orlin, paper, reduction)
    return Specimen(_built_in("paper"), functions, _PLAIN_CELLS)


def _example() -> Specimen:
    specification = spec_from_file_location(EXAMPLE.stem, EXAMPLE.resolve())
    assert specification and specification.loader
    specification.loader.exec_module(module := module_from_spec(specification))

    def prepare(instance: Instance) -> Solve:
        """Reading and writing would take most of the time, and most answers are as before."""
        line = format_instance(instance, one_line=True, format=1)
        document = json.loads(line, parse_float=Decimal)
        parse = lru_cache(2)(partial(parse_solution, instance))
        return lambda: parse(module.solve(document))

    return Specimen(prepare, functions_in(module), _PLAIN_CELLS)


def _fast() -> Specimen:
    """Its kernels."""
    found = pkgutil.walk_packages(treeflow_fast.__path__, "treeflow_fast.")
    functions = functions_in(*(importlib.import_module(module.name) for module in found))
    kernels = [function for function in functions if hasattr(function, "is_kernel")]
    return Specimen(_built_in("fast"), kernels, _COMPILED_CELLS, treeflow_fast.warm_up)


SUBJECTS = {"paper": _paper, "example": _example, "fast": _fast}
