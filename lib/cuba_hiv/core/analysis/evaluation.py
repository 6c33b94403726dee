"""A formula's value at given numbers or arrays."""

from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import join_powers
from cuba_hiv.core.model.kinks import Slope, WhereZero
from cuba_hiv.core.model.numerics.overflow import without_overflow
from cuba_hiv.core.model.zero_division import guard_division

from .spectral_radius import SpectralRadius, UndefinedRadius

# NumPy's codes for kinds of data. Objects are allowed, since they may be numbers.
_NUMERIC_KINDS = "biufcO"
_INTEGER_KINDS = "iu"


def evaluate(expression: sympy.Expr, values: Mapping[str, Any]) -> Any:
    """Work out a SymPy expression at named numbers or arrays.

    As in a rate, a term that is 0/0 counts as 0.

    Parameters
    ----------
    expression : sympy.Expr or sympy.Matrix
        Such as one from `Model.expression` or `reproduction_number`. A plain number is returned
        as it is.
    values : mapping of str to float, array_like or Series
        A value for each name in the expression. Spare names are ignored. Arrays are broadcast
        together, and Series are matched by their labels. A DataFrame gives its columns.

    Returns
    -------
    float, ndarray or Series
        Of the shape to which the values broadcast, with the labels of any Series. An entry that
        has no value, such as 1/0, is inf or NaN.

    Raises
    ------
    ValueError
        If a name has no value, a value is not numeric, shapes or labels disagree, plain numbers
        lead to a division by 0 or to a kink at which a derivative has no value, or an R₀ that has
        no formula is undefined.

    Examples
    --------
    >>> import sympy
    >>> from cuba_hiv import evaluate
    >>> S, I = sympy.symbols("S I")
    >>> evaluate(I / (S + I), {"S": 90, "I": 10})
    0.1
    >>> evaluate(I / (S + I), {"S": [0, 30], "I": [0, 10]}).tolist()
    [0.0, 0.25]
    """
    if isinstance(expression, Real) and not isinstance(expression, sympy.Basic):
        return expression
    if isinstance(expression, sympy.MatrixBase):
        expression = expression.as_immutable()
    if not isinstance(expression, sympy.Basic):
        raise ValueError(
            "expression: expected one of SymPy's, as from model.expression(text), "
            f"got {expression!r:.60}"
        )
    if not hasattr(values, "keys"):
        raise ValueError(f"values: expected values by name, got {type(values).__name__}")
    names, _ = numpy_function(expression)
    missing = [name for name in names if name not in values]
    if missing:
        raise ValueError(f"values: missing {', '.join(map(repr, missing))}")
    checked = _check_values({name: values[name] for name in names})
    result = evaluate_unchecked(expression, checked)
    if (
        _has_slope(expression)
        and not any(map(np.ndim, checked.values()))
        and np.any(pd.isna(result))
    ):
        raise ValueError(
            "values: a rate has no derivative at them, as at 0/0, or where a min or max ties "
            "with a different slope on each side"
        )
    return result


@lru_cache(maxsize=1024)
def _has_slope(expression: sympy.Basic) -> bool:
    return bool(expression.has(Slope, WhereZero))


def evaluate_unchecked(expression: sympy.Basic, values: Mapping[str, Any]) -> Any:
    """`evaluate` for an inner loop, where the values are known to be floats or arrays of them."""
    names, function = numpy_function(expression)
    arguments = [values[name] for name in names]
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            result = function(*arguments)
    except (FloatingPointError, OverflowError, UndefinedRadius):
        return _with_empty_terms(expression, arguments)
    except ZeroDivisionError:
        result = _with_empty_terms(expression, arguments)
        if not np.all(np.isfinite(result)):
            raise ValueError("values: the expression divides by 0 at them") from None
    if np.any(pd.isna(result)):  # pandas divides 0 by 0 in silence
        return _with_empty_terms(expression, arguments)
    return result


def _with_empty_terms(expression: sympy.Basic, arguments: list[Any]) -> Any:
    """The value with each 0/0 term taken as 0. Where there is still none, it is inf or NaN."""
    _, function = numpy_function(expression, guarded=True)
    with np.errstate(all="ignore"):
        floats = [np.asarray(argument) * 1.0 for argument in arguments]
        result = np.asarray(function(*floats))
    labelled = [argument for argument in arguments if isinstance(argument, pd.Series)]
    if labelled and result.shape == labelled[0].shape:
        return pd.Series(result, labelled[0].index)
    return result[()]  # an array with no axes becomes a number


def _check_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """Each value as a number, an array or a Series. Series are put in the order of the first."""
    labels = [value.index for value in values.values() if isinstance(value, pd.Series)]
    checked = {}
    shape: tuple[int, ...] = ()
    for name, value in values.items():
        argument = f"values[{name!r}]"
        if isinstance(value, pd.Series) and not value.index.equals(labels[0]):
            if not value.index.is_unique or set(value.index) != set(labels[0]):
                raise ValueError(f"{argument}: its labels are not those of the other Series")
            value = value.reindex(labels[0])
        checked[name] = _as_numeric(argument, value)
        try:
            shape = np.broadcast_shapes(shape, np.shape(value))
        except ValueError:
            raise ValueError(
                f"{argument}: its shape is {np.shape(value)}, but others have {shape}"
            ) from None
    return checked


def _as_numeric(argument: str, value: Any) -> Any:
    """A value as a number, an array or a Series, with NumPy's whole numbers made floats."""
    if isinstance(value, list | tuple | range):
        value = np.asarray(value)
    if hasattr(value, "dtype"):
        if value.dtype.kind in _INTEGER_KINDS:
            return value.astype(float)  # whole numbers would overflow, or refuse a negative power
        if value.dtype.kind in _NUMERIC_KINDS:
            return value
    elif isinstance(value, Real | sympy.Expr):
        return value
    raise ValueError(f"{argument}: expected a number or an array, got {value!r:.60}")


@lru_cache(maxsize=1024)
def numpy_function(expression: sympy.Basic, guarded: bool = False) -> tuple[list[str], Any]:
    """The sorted names in an expression, and a NumPy function of them. If `guarded`, 0/0 is 0."""
    symbols = sorted(expression.free_symbols, key=str)
    stand_ins = [sympy.Symbol(f"v{i}") for i in range(len(symbols))]
    renamed = expression.xreplace(dict(zip(symbols, stand_ins, strict=True)))
    if guarded:
        renamed = without_overflow(join_powers(renamed))
        is_matrix = isinstance(renamed, sympy.MatrixBase)
        renamed = renamed.applyfunc(guard_division) if is_matrix else guard_division(renamed)
    modules = [{"SpectralRadius": SpectralRadius.of_arrays}, "numpy"]
    repeats = _has_slope(expression)  # the entries of a row each hold the same gaps
    function = sympy.lambdify(stand_ins, renamed, modules=modules, cse=repeats, docstring_limit=0)
    return [symbol.name for symbol in symbols], function
