"""A hint to the processor, for kernels that cross an array at a slant.

It cannot foresee such a walk, and then waits on memory for a third of the search's time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_FOR_WRITING, _SECOND_LEVEL_CACHE, _DATA = 1, 2, 1


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start loading ``array[index]``. An index outside the array does no harm."""

    def compile_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        hints = [ir.IntType(32)(hint) for hint in (_FOR_WRITING, _SECOND_LEVEL_CACHE, _DATA)]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in (address, *hints)])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, *hints])
        return context.get_dummy_value()

    return types.void(array, index), compile_call


prefetch: Any = intrinsic(_prefetch)
