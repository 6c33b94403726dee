"""A formula's value at given numbers or arrays."""

from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.spectral_radius import SpectralRadius, UndefinedRadius
from cuba_hiv.core.model.zero_division import guard_division


def evaluate(expression: sympy.Expr, values: Mapping[str, Any]) -> Any:
    """The value of a SymPy expression at named numbers or arrays. Spare names are ignored.

    As in a rate, a term that is 0/0 counts as 0.
    """
    if isinstance(expression, Real) and not isinstance(expression, sympy.Basic):
        return expression
    if isinstance(expression, sympy.MatrixBase):
        expression = expression.as_immutable()
    if not isinstance(expression, sympy.Basic):
        raise ValueError(
            f"expression: expected one of SymPy's, as from model.expression(text), got {expression!r:.60}"
        )
    if not hasattr(values, "keys"):
        raise ValueError(f"values: expected values by name, got {type(values).__name__}")
    symbols, _ = numpy_function(expression)
    if missing := [name for name in symbols if name not in values]:
        raise ValueError(f"values: missing {', '.join(map(repr, missing))}")
    return evaluate_unchecked(expression, _arguments({name: values[name] for name in symbols}))


def evaluate_unchecked(expression: sympy.Basic, values: Mapping[str, Any]) -> Any:
    """`evaluate` for an inner loop, where the values are known to be floats or arrays of them."""
    symbols, function = numpy_function(expression)
    arguments = [values[name] for name in symbols]
    try:
        with np.errstate(divide="raise", invalid="raise"):
            result = function(*arguments)
    except (FloatingPointError, UndefinedRadius):
        return _with_empty_terms(expression, arguments)
    except ZeroDivisionError:
        result = _with_empty_terms(expression, arguments)
        if not np.all(np.isfinite(result)):
            raise ValueError("values: the expression divides by 0 at them") from None
    if np.any(pd.isna(result)):  # pandas divides 0 by 0 in silence
        return _with_empty_terms(expression, arguments)
    return result


def _with_empty_terms(expression: sympy.Basic, arguments: list[Any]) -> Any:
    """The value of an expression in which each 0/0 term is 0. Where it still has none, it is inf or NaN."""
    _, function = numpy_function(expression, guarded=True)
    with np.errstate(all="ignore"):
        result = np.asarray(function(*(np.asarray(argument) * 1.0 for argument in arguments)))
    labelled = [argument for argument in arguments if isinstance(argument, pd.Series)]
    if labelled and result.shape == labelled[0].shape:
        return pd.Series(result, labelled[0].index)
    return result[()]


def _arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """Each value as a number, an array or a Series. Series are put in one order, by their labels."""
    labels: Any = next(
        (value.index for value in values.values() if isinstance(value, pd.Series)), None
    )
    arguments = {}
    shape: tuple[int, ...] = ()
    for name, value in values.items():
        if isinstance(value, pd.Series) and not value.index.equals(labels):
            if not value.index.is_unique or set(value.index) != set(labels):
                raise ValueError(f"values[{name!r}]: its labels are not those of the other Series")
            value = value.reindex(labels)
        if isinstance(value, list | tuple | range):
            value = np.asarray(value)
        kind = (
            value.dtype.kind
            if hasattr(value, "dtype")
            else "f"
            if isinstance(value, Real | sympy.Expr)
            else "?"
        )
        if kind not in "biufcO":
            raise ValueError(f"values[{name!r}]: expected a number or an array, got {value!r:.60}")
        if hasattr(value, "astype") and kind in "iu":
            value = value.astype(float)  # whole numbers would overflow, or refuse a negative power
        try:
            shape = np.broadcast_shapes(shape, np.shape(value))
        except ValueError:
            raise ValueError(
                f"values[{name!r}]: its shape is {np.shape(value)}, but others have {shape}"
            ) from None
        arguments[name] = value
    return arguments


@lru_cache(maxsize=1024)
def numpy_function(expression: sympy.Basic, guarded: bool = False) -> tuple[list[str], Any]:
    """The names in an expression, and a NumPy function of them."""
    symbols = sorted(expression.free_symbols, key=str)
    stand_ins = sympy.symbols(f"v:{len(symbols)}", seq=True) if symbols else []
    renamed = expression.xreplace(dict(zip(symbols, stand_ins, strict=True)))
    if guarded:
        renamed = (
            renamed.applyfunc(guard_division)
            if isinstance(renamed, sympy.MatrixBase)
            else guard_division(renamed)
        )
    modules = [{"SpectralRadius": SpectralRadius.of_arrays}, "numpy"]
    return [symbol.name for symbol in symbols], sympy.lambdify(
        stand_ins, renamed, modules, docstring_limit=0
    )
