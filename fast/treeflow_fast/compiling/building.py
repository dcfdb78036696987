"""Compiles kernels with Numba. A process whose kernels are all cached never imports this."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types

from treeflow_fast.compiling.arguments import ArrayForm, Form, TupleForm
from treeflow_fast.compiling.cache import MachineCode
from treeflow_fast.compiling.digest import names_in, teacher_of

_OPTIONS = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # kernels allocate nothing, so they need no reference counts
    "forceinline": True,  # a call would copy every array of its tuples
}


def build(function: Any, form: TupleForm) -> MachineCode:
    """The machine code of a kernel for one form of its arguments, with an entry to it."""
    from treeflow_fast.compiling.entry import entry_module  # it leans on Numba's inner parts

    dispatcher, signature = _callee(function), tuple(map(_numba_type, form.items))
    with _indexing_forwards_only():
        dispatcher.compile(signature)
    compiled, name = dispatcher.overloads[signature], f"enter_{function.__name__}"
    entry = llvm.parse_assembly(str(entry_module(name, compiled)))
    entry.verify()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(opt=0, codemodel="jitdefault", jit=True)
    kernel = compiled.library._final_module
    imports = (_needs(entry) | _needs(kernel)) - {compiled.fndesc.llvm_func_name}
    objects = compiled.library._get_compiled_object(), machine.emit_object(entry)
    return MachineCode(objects, tuple(sorted(imports)), name)


def plain_dispatcher(function: Any) -> Any:
    """The kernel as Numba itself would run it, compiled anew in each process."""
    return numba.njit(nogil=True, **_OPTIONS)(_with_compiled_callees(function))


def provide_helpers() -> None:
    """Tell LLVM where Numba's own C functions are."""
    numba.core.registry.cpu_target.target_context.refresh()


@cache
def _callee(function: Any) -> Any:
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(_with_compiled_callees(function))


def _with_compiled_callees(function: Any) -> FunctionType:
    space = dict(function.__globals__)
    for name in names_in(function.__code__):
        callee = space.get(name)
        if hasattr(callee, "is_kernel"):
            space[name] = _callee(callee)
        elif teacher := teacher_of(callee):
            _learn_from(teacher)
    return FunctionType(function.__code__, space, argdefs=function.__defaults__)


@contextmanager
def _indexing_forwards_only() -> Iterator[None]:
    """No kernel indexes from an array's end, and Numba's test for that costs them a third of their
    speed. Numba's lock keeps other threads from compiling meanwhile, and its own functions, which
    it shares with them, keep the test."""
    from numba.core.compiler_lock import global_compiler_lock
    from numba.np import arrayobj

    def fix(context: Any, builder: Any, kind: Any, index: Any, size: Any) -> Any:
        if getattr(context.fndesc, "modname", "").startswith("treeflow_fast."):
            return context.cast(builder, index, kind, types.intp)
        return usual(context, builder, kind, index, size)

    with global_compiler_lock:
        usual, arrayobj.fix_integer_index = arrayobj.fix_integer_index, fix
        try:
            yield
        finally:
            arrayobj.fix_integer_index = usual


@cache
def _learn_from(teacher: Any) -> None:
    teacher.teach_numba()


def _numba_type(form: Form) -> Any:
    if isinstance(form, ArrayForm):
        return types.Array(_numba_type(form.dtype), form.dimensions, "AC"[form.contiguous])
    if isinstance(form, TupleForm):
        return types.BaseTuple.from_types([*map(_numba_type, form.items)], form.kind)
    return types.boolean if form == "bool" else getattr(types, form)


def _needs(module: Any) -> set[str]:
    symbols = *module.functions, *module.global_variables
    return {x.name for x in symbols if x.is_declaration and not x.name.startswith("llvm.")}
