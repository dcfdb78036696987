"""A name for a kernel's machine code that changes whenever the code could."""

import os
import sys
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numpy as np

_SETTINGS = ("BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT")
# Their code goes into every kernel.
_GENERATORS = ("arguments.py", "building.py", "entry.py", "layout.py")


def digest(function: Any, form: Any) -> str:
    """It covers the code and constants that the kernel can reach, and the tools and processor."""
    return sha256(repr((_toolchain(), _described(function), _described(form))).encode()).hexdigest()


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that some code mentions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def teacher_of(function: Any) -> Any:
    """The module whose `teach_numba` says how to compile a function that is no kernel, if any."""
    module = sys.modules.get(getattr(function, "__module__", ""))
    return module if hasattr(module, "teach_numba") and not hasattr(function, "is_kernel") else None


def _described(value: Any) -> Any:
    if isinstance(value, FunctionType):
        return _function_digest(value)
    if isinstance(value, CodeType):
        shape = value.co_argcount, value.co_varnames, value.co_names, value.co_exceptiontable
        return value.co_code, shape, _described(value.co_consts)
    if isinstance(value, tuple):
        return _described(type(value)), *map(_described, value)
    if isinstance(value, type):
        return value.__module__, value.__qualname__, getattr(value, "_fields", ())
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    return value.__name__ if isinstance(value, ModuleType) else repr(value)


@cache
def _function_digest(function: FunctionType) -> str:
    if teacher := teacher_of(function):
        return function.__name__ + sha256(_source(teacher.__file__)).hexdigest()
    names, space = list(names_in(function.__code__)), function.__globals__
    reached = [space[name] for name in names if name in space]
    for module in [value for value in reached if isinstance(value, ModuleType)]:
        if module.__name__.startswith("treeflow"):
            reached += [getattr(module, name, None) for name in names]
    parts = function.__code__, function.__defaults__, *(x for x in reached if x is not function)
    return sha256(repr(_described(parts)).encode()).hexdigest()


@cache
def _toolchain() -> str:
    numba = find_spec("numba")
    assert numba and numba.origin
    facts = (
        [_source(str(Path(__file__).with_name(name))) for name in _GENERATORS],
        Path(numba.origin).with_name("_version.py").read_bytes(),
        [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS],
        (sys.implementation.cache_tag, object.__basicsize__, np.__version__.partition(".")[0]),
        (llvm.llvm_version_info, llvm.get_process_triple(), llvm.get_host_cpu_name()),
        _processor_features(),
    )
    return sha256(repr(facts).encode()).hexdigest()


def _source(path: str) -> bytes:
    """One of this package's files, which may lie in a zip."""
    return __spec__.loader.get_data(path)  # type: ignore[union-attr, no-any-return]


def _processor_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell, so Numba goes by the processor's name alone
        return ""
