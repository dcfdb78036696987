"""A hint to the processor, for loops that jump about in arrays far larger than its caches."""

from typing import Any

from treeflow.numbers.stored import Array

AHEAD = 16  # turns of a loop that take about as long as a load from memory


def prefetch(array: Array, index: int) -> None:
    """Start loading array[index]. Any index is safe. It does nothing unless compiled."""


def teach_numba() -> None:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic, overload

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], signature.args[1], types.intp)
        offset = builder.mul(index, builder.extract_value(array.strides, 0))
        address = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data
        return context.get_dummy_value()

    native = intrinsic(lambda _, array, index: (types.void(array, index), emit))
    overload(prefetch, strict=False)(lambda array, index: lambda array, index: native(array, index))
