"""The way from Python into a compiled kernel, written in LLVM's language so that it can be cached.

Numba's own way needs Numba in the process. An entry needs only Python's C interface. It is the
function `entry((otherwise, *classes), arguments)`: if the arguments have the form that the kernel
was compiled for, and those classes, it runs the kernel without the interpreter's lock. If not, it
calls `otherwise(*arguments)`.
"""

from itertools import count
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from treeflow_fast.compiling.layout import CONTIGUOUS, PyArray, PyDtype, PyObject

_POINTER, _WORD, _INT = cgutils.voidptr_t, cgutils.intp_t, cgutils.int32_t


def entry_module(name: str, compiled: Any) -> Any:
    """A module that defines the entry to one of Numba's compile results."""
    module = compiled.target_context.create_module(name)
    function = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER, _POINTER]), name)
    _EntryBuilder(function, compiled.target_context).call(compiled.fndesc)
    return module


class _EntryBuilder:
    def __init__(self, function: Any, context: Any) -> None:
        self.context, self.builder = context, ir.IRBuilder(function.append_basic_block())
        self.python = context.get_python_api(self.builder)
        self.expected, self.arguments = function.args
        self.positions = count(1)
        self.mismatch = function.append_basic_block()
        with self.builder.goto_block(self.mismatch):
            otherwise = self.python.tuple_getitem(self.expected, 0)
            self.builder.ret(self.python.call(otherwise, self.arguments))

    def call(self, kernel: Any) -> None:
        builder, python, convention = self.builder, self.python, self.context.call_conv
        self.require_class(self.field(self.arguments, PyObject.kind))
        values = self.items(self.arguments, kernel.argtypes)
        self.return_if(python.c_api_error())  # an integer beyond int64
        signature = convention.get_function_type(kernel.restype, kernel.argtypes)
        callee = ir.Function(builder.module, signature, kernel.llvm_func_name)
        thread = python.save_thread()
        status, result = convention.call_function(
            builder, callee, kernel.restype, kernel.argtypes, values
        )
        python.restore_thread(thread)
        with builder.if_then(status.is_error):  # kernels raise nothing but under bounds checks
            python.err_set_string("PyExc_IndexError", f"{kernel.qualname} left an array's bounds")
        self.return_if(status.is_error)
        builder.ret(python.from_native_return(kernel.restype, result, None))

    def value(self, given: Any, kind: Any) -> Any:
        self.require_class(self.field(given, PyObject.kind))
        if isinstance(kind, types.Array):
            return self.array(given, kind)
        if isinstance(kind, types.BaseTuple):
            return self.context.make_tuple(self.builder, kind, self.items(given, kind))
        if kind == types.int64:
            return self.python.long_as_longlong(given)
        return self.python.to_native_value(kind, given).value

    def items(self, given: Any, kinds: Any) -> list[Any]:
        self.require(self.python.tuple_size(given), _WORD(len(kinds)))
        return [
            self.value(self.python.tuple_getitem(given, position), kind)
            for position, kind in enumerate(kinds)
        ]

    def array(self, given: Any, kind: Any) -> Any:
        builder, context = self.builder, self.context
        self.require_class(self.field(self.field(given, PyArray.dtype), PyDtype.scalar_class))
        self.require(self.field(given, PyArray.dimensions, _INT), _INT(kind.ndim))
        contiguous = builder.and_(self.field(given, PyArray.flags, _INT), _INT(CONTIGUOUS))
        self.require(contiguous, _INT(int(kind.layout == "C")))
        array = context.make_array(kind)(context, builder)
        shape, strides = (
            [builder.load(builder.gep(words, [_WORD(axis)])) for axis in range(kind.ndim)]
            for words in (
                self.field(given, each, _WORD.as_pointer())
                for each in (PyArray.shape, PyArray.strides)
            )
        )
        data = self.field(given, PyArray.data, array.data.type)
        size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
        populate_array(array, data, shape, strides, _WORD(size), meminfo=None)
        return array._getvalue()

    def field(self, given: Any, which: Any, kind: Any = _POINTER) -> Any:
        address = self.builder.gep(given, [_WORD(which.offset)])
        return self.builder.load(self.builder.bitcast(address, kind.as_pointer()))

    def require_class(self, found: Any) -> None:
        self.require(found, self.python.tuple_getitem(self.expected, next(self.positions)))

    def require(self, found: Any, wanted: Any) -> None:
        onward = self.builder.append_basic_block()
        self.builder.cbranch(self.builder.icmp_unsigned("==", found, wanted), onward, self.mismatch)
        self.builder.position_at_end(onward)

    def return_if(self, failed: Any) -> None:
        with self.builder.if_then(failed):
            self.builder.ret(_POINTER(None))
