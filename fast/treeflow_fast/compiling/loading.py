"""From a kernel and its arguments to a function that runs it, in the best way that is safe here.

That is its cached machine code; or else Numba's own dispatcher, if the code cannot be had or
entered; or else plain Python, if this process may run no new machine code at all.
"""

import builtins
import ctypes
import gc
import sys
from collections.abc import Callable
from functools import cache as once
from typing import Any

import llvmlite.binding as llvm

from treeflow.base.collector import without_collector
from treeflow_fast.compiling import cache, layout
from treeflow_fast.compiling.arguments import Form, TupleForm, classes_in, form_of
from treeflow_fast.compiling.digest import digest

_TAKES_A_TUPLE = 1  # Python's METH_VARARGS
_INTERPRETING = (
    "treeflow: note: this system lets no memory be made executable, so the fast solver runs as "
    "plain Python, hundreds of times slower. For a large instance, use --solver reference."
)
_layout_holds = once(layout.holds)


class _Method(ctypes.Structure):
    """Python's PyMethodDef."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


_new_builtin = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.POINTER(_Method), ctypes.py_object, ctypes.c_void_p
)(("PyCFunction_NewEx", ctypes.pythonapi))


def is_missing(function: Any, arguments: tuple[Any, ...]) -> bool:
    """Whether the cache lacks the kernel, and could take it."""
    name = _may_execute() and _name(function, form_of(arguments))
    return bool(name and not cache.read(name) and cache.is_writable())


def load(function: Any, arguments: tuple[Any, ...], otherwise: Any) -> Callable[..., Any]:
    """A function that runs the kernel on arguments like these, and hands others to `otherwise`."""
    if not _may_execute():
        return function  # type: ignore[no-any-return]
    method = _method(function, form_of(arguments))
    if method is None:
        from treeflow_fast.compiling.building import plain_dispatcher

        return plain_dispatcher(function)  # type: ignore[no-any-return]
    return _new_builtin(method, (otherwise, *classes_in(arguments)), None)  # type: ignore[no-any-return]


@once
def _may_execute() -> bool:
    """To find out by loading code would end the process."""
    try:
        llvm.check_jit_execution()
    except OSError:
        print(_INTERPRETING, file=sys.stderr)
        return False
    return True


@once
def _method(function: Any, form: TupleForm) -> _Method | None:
    """None where this version of Numba or LLVM does not give up its machine code."""
    name = _name(function, form)
    try:
        return _link(cache.read(name) or _compile(name, function, form)) if name else None
    except Exception:  # a fault in the kernel itself comes up again in the plain dispatcher
        return None


@once
def _name(function: Any, form: Form) -> str | None:
    """None where cached code is not to be used."""
    try:
        name = f"{function.__name__.strip('_')}-{digest(function, form)[:32]}"
    except OSError:  # installed without the source, so stale code could not be told
        return None
    return name if _layout_holds() else None


def _compile(name: str, function: Any, form: TupleForm) -> cache.MachineCode:
    announce()
    with cache.turn_to_compile(name):
        if code := cache.read(name):
            return code
        from treeflow_fast.compiling.building import build

        with without_collector():  # it would take an eighth of Numba's time
            code = build(function, form)
            gc.collect(1)
        cache.write(name, code)
        return code


@once
def announce() -> None:
    print("treeflow: compiling the fast solver; later runs reuse it", file=sys.stderr)


def _link(code: cache.MachineCode) -> _Method | None:
    """Each kernel has a linker of its own, so that no two kernels' symbols can clash."""
    linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target().create_target_machine())
    if not all(map(_provide, code.imports)):
        return None
    for data in code.objects:
        linker.add_object_file(llvm.ObjectFileRef.from_data(data))
    linker.finalize_object()
    address = linker.get_function_address(code.entry)
    linker.detach()  # the code stays for as long as the process
    return _Method(code.entry.encode(), address, _TAKES_A_TUPLE, None) if address else None


@once
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple())


@once
def _provide(symbol: str) -> bool:
    """Make sure that LLVM can find a symbol. It would end the process if it could not."""
    if symbol.startswith("PyExc_"):  # to Numba it is the class, and to C a pointer to the class
        llvm.add_symbol(symbol, id(getattr(builtins, symbol.removeprefix("PyExc_"))))
    elif not llvm.address_of_symbol(symbol):
        if found := getattr(ctypes.pythonapi, symbol, None):
            llvm.add_symbol(symbol, ctypes.cast(found, ctypes.c_void_p).value)
        else:
            from treeflow_fast.compiling.building import provide_helpers

            provide_helpers()
    return bool(llvm.address_of_symbol(symbol))
