"""A number for each lane, as one value that the compiler keeps in its vector registers.

Left to itself, it takes a long sum four lanes at a time, and reloads every weight for each four.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from . import LANES
from .intrinsics import intrinsic

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ALIGNMENT = 8  # bytes, which is all that an array promises


class _VectorType(types.Type):
    pass


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


vector = _VectorType("vector")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """That of the vector in the first argument, an array, at the second, an index."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def read(_: Any, array: Any, start: Any) -> Any:
    """The `LANES` floats of a flat array from `start` on."""

    def instructions(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=_ALIGNMENT)

    return vector(array, types.intp), instructions


@intrinsic
def write(_: Any, array: Any, start: Any, values: Any) -> Any:
    """Put a vector in a flat array, from `start` on."""

    def instructions(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], address, align=_ALIGNMENT)

    return types.void(array, types.intp, vector), instructions


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def instructions(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        from_the_first = ir.VectorType(ir.IntType(32), LANES)(None)
        return builder.shuffle_vector(first, first, from_the_first)

    return vector(types.f8), instructions


@intrinsic
def multiply_add(_: Any, one: Any, other: Any, addend: Any) -> Any:
    """`one * other + addend`, lane by lane."""

    def instructions(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        name = f"llvm.fmuladd.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return vector(vector, vector, vector), instructions
