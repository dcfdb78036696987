"""Cells of memory that rewritten code shares with Python, whether it is compiled or not."""

from array import array
from types import FunctionType
from typing import Any

from treeflow_fast.compiling.engine import kernel

_SIZE = 2**14  # several times the branches and mutants of all the kernels
_SYMBOL = "treeflow_board"
FUEL = 0  # the cell that counts down the turns of all loops
PLENTY = 2**62

cells = array("q", [PLENTY] + [0] * _SIZE)


def connect(function: FunctionType) -> None:
    """Let the function's rewritten code call these."""
    function.__globals__.update({x.__name__: x for x in (read_cell, took_way, took_turn)})


def read_cell(cell: int) -> int:
    return cells[cell]


def write_cell(cell: int, value: int) -> None:
    cells[cell] = value


@kernel
def took_way(cell: int, test: object) -> bool:
    """Mark the cell if the test holds, and the next one if not."""
    write_cell(cell + (not test), 1)
    return bool(test)


@kernel
def took_turn(cell: int, test: object) -> bool:
    """The same for a loop. No signal could stop one that is compiled."""
    write_cell(FUEL, read_cell(FUEL) - 1)
    if read_cell(FUEL) < 0:
        raise RuntimeError
    return took_way(cell, test)


def teach_numba() -> None:
    """The code finds the cells by name, so that it can be cached."""
    from llvmlite import ir
    from numba import types
    from numba.extending import lower_builtin, type_callable

    word = ir.IntType(64)

    def address(builder: Any, cell: Any) -> Any:
        known = builder.module.globals.get(_SYMBOL)
        whole = known or ir.GlobalVariable(builder.module, ir.ArrayType(word, len(cells)), _SYMBOL)
        return builder.gep(whole, [word(0), cell])

    def read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(address(builder, arguments[0]))

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], address(builder, arguments[0]))
        return context.get_dummy_value()

    type_callable(read_cell)(lambda _: lambda cell: types.int64)
    type_callable(write_cell)(lambda _: lambda cell, value: types.none)
    lower_builtin(read_cell, types.Integer)(read)
    lower_builtin(write_cell, types.Integer, types.Integer)(write)


def show_to_kernels() -> None:
    import llvmlite.binding as llvm

    llvm.add_symbol(_SYMBOL, cells.buffer_info()[0])
