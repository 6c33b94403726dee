"""Machine instructions that Python has no word for. Loops that use them can still be vectorised."""

from typing import Any

import numba
from numba import extending, types

intrinsic: Any = extending.intrinsic
_njit: Any = numba.njit  # its type hints omit the options below

# The decorator for a kernel's small functions. They are inlined, and need no wrappers.
helper = _njit(
    error_model="numpy",
    fastmath={"contract"},
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    no_rewrites=True,
    _nrt=False,
    forceinline=True,
)


@helper
def unmasked(choice: float) -> float:
    """A choice between a new value and the old one, which is then stored whichever it is.

    The compiler would store only the new values, under a mask. That is far slower on some chips.
    """
    return choice + 0.0


@intrinsic
def unless_zero(_: Any, test: Any, value: Any) -> Any:
    """0 if `test` is 0, and otherwise `value`, with no branch."""

    def instructions(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = context.get_constant(types.f8, 0.0)
        tested, otherwise = arguments
        is_zero = builder.fcmp_ordered("==", tested, zero)
        return builder.select(is_zero, zero, otherwise)

    return types.f8(types.f8, types.f8), instructions


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def bits_of(_: Any, number: Any) -> Any:
    """The 64 bits of a float, as an unsigned integer."""
    return types.u8(types.f8), _reinterpret


@intrinsic
def float_of(_: Any, bits: Any) -> Any:
    """The float that has these 64 bits."""
    return types.f8(types.u8), _reinterpret
