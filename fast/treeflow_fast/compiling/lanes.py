"""Eight singles or doubles at a time, for kernels whose rows are too short for the compiler to
vectorise well.

Interpreted, `Lanes` is a NumPy array. Compiled, it is a vector register. Both take + - * and /,
round alike, and add in the same order, so results are the same on every processor.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from treeflow.numbers.stored import Array

LANES = 8
Lanes: TypeAlias = Array


def load(array: Array, start: int) -> Lanes:
    return array[start : start + LANES].copy()


def store(array: Array, start: int, values: Lanes) -> None:
    array[start : start + LANES] = values


def spread(value: float) -> Lanes:
    return np.full(LANES, value, np.float32)


def spread_double(value: float) -> Lanes:
    return np.full(LANES, value, np.float64)


def widened(singles: Lanes) -> Lanes:
    return singles.astype(np.float64)


def lesser(one: Lanes, other: Lanes) -> Lanes:
    return np.where(one < other, one, other)


def greater(one: Lanes, other: Lanes) -> Lanes:
    return np.where(one > other, one, other)


def if_positive(test: Lanes, values: Lanes) -> Lanes:
    """`values` where `test` is above 0, and else 0."""
    return np.where(test > 0, values, np.float32(0))


def total(values: Lanes) -> Any:
    while len(values) > 1:
        values = values[: len(values) // 2] + values[len(values) // 2 :]
    return values[0]


def teach_numba() -> None:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import lower_builtin, models, register_model, type_callable

    class LanesType(types.Type):  # type: ignore[misc]
        def __init__(self, dtype: Any, element: Any) -> None:
            super().__init__(f"Lanes({dtype})")
            self.dtype, self.vector = dtype, ir.VectorType(element, LANES)

    singles = LanesType(types.float32, ir.FloatType())
    doubles, int32 = LanesType(types.float64, ir.DoubleType()), ir.IntType(32)
    register_model(LanesType)(lambda manager, of: models.PrimitiveModel(manager, of, of.vector))

    def like(*given: Any) -> Any:
        """Lanes of the numbers in the last argument that has any."""
        dtype = [kind.dtype for kind in given if hasattr(kind, "dtype")][-1]
        return singles if dtype == types.float32 else doubles

    def teach(function: Any, result: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> None:
        """`emit` gets the builder and the arguments, with an array as a pointer to its data.
        `result` is a type, or a function of the arguments' types."""

        def typer(*given: Any) -> Any:
            if not all(map(isinstance, given, kinds)):
                return None
            return result if isinstance(result, types.Type) else result(*given)

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = []
            for kind, value in zip(signature.args, arguments, strict=True):
                if isinstance(kind, types.Array):
                    array = context.make_array(kind)(context, builder, value)
                    value = array.data
                elif isinstance(kind, types.Number):
                    wanted = types.intp if isinstance(kind, types.Integer) else result.dtype
                    value = context.cast(builder, value, kind, wanted)
                values.append(value)
            if kinds[0] is types.Array and context.enable_boundscheck:
                for index in (values[1], builder.add(values[1], cgutils.intp_t(LANES - 1))):
                    cgutils.do_boundscheck(context, builder, index, array.nitems)
            emitted = emit(builder, *values)
            return context.get_dummy_value() if result is types.none else emitted

        named = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
        type_callable(function)(lambda _: named[len(kinds) - 1])
        lower_builtin(function, *kinds)(lower)

    def address(builder: Any, data: Any, start: Any) -> Any:
        vector = ir.VectorType(data.type.pointee, LANES)
        return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())

    def shuffle(builder: Any, values: Any, picks: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(int32, len(picks)), picks)
        return builder.shuffle_vector(values, values, mask)

    def emit_load(builder: Any, data: Any, start: Any) -> Any:
        return builder.load(address(builder, data, start), align=4)

    def emit_store(builder: Any, data: Any, start: Any, values: Any) -> Any:
        return builder.store(values, address(builder, data, start), align=4)

    def emit_spread(builder: Any, value: Any) -> Any:
        zeros = ir.Constant(ir.VectorType(value.type, LANES), None)
        return shuffle(builder, builder.insert_element(zeros, value, int32(0)), [0] * LANES)

    def emit_if_positive(builder: Any, test: Any, values: Any) -> Any:
        is_positive = builder.fcmp_ordered(">", test, ir.Constant(test.type, None))
        return builder.select(is_positive, values, ir.Constant(values.type, None))

    def emit_total(builder: Any, values: Any) -> Any:
        while (half := values.type.count // 2) > 0:
            low, high = (shuffle(builder, values, [*range(at, at + half)]) for at in (0, half))
            values = builder.fadd(low, high)
        return builder.extract_element(values, int32(0))

    def chooser(order: str) -> Callable[..., Any]:
        return lambda builder, a, b: builder.select(builder.fcmp_ordered(order, a, b), a, b)

    two = LanesType, LanesType
    teach(load, like, (types.Array, types.Integer), emit_load)
    teach(store, types.none, (types.Array, types.Integer, LanesType), emit_store)
    teach(spread, singles, (types.Float,), emit_spread)
    teach(spread_double, doubles, (types.Float,), emit_spread)
    teach(widened, doubles, (LanesType,), lambda builder, x: builder.fpext(x, doubles.vector))
    teach(lesser, like, two, chooser("<"))
    teach(greater, like, two, chooser(">"))
    teach(if_positive, like, two, emit_if_positive)
    teach(total, lambda lanes: lanes.dtype, (LanesType,), emit_total)
    teach(operator.add, like, two, ir.IRBuilder.fadd)
    teach(operator.sub, like, two, ir.IRBuilder.fsub)
    teach(operator.mul, like, two, ir.IRBuilder.fmul)
