"""Expressions in a model's names as lines of Python, for the solvers to run or compile."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.pycode import PythonCodePrinter

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.numerics.overflow import FLOAT_DIGITS
from cuba_hiv.core.model.numerics.switches import by_field

_EXACT_UP_TO = 2**53  # a float holds every whole number up to this


class RealPrinter(PythonCodePrinter):
    """Prints powers that are never complex, and that numba works out without raising an error."""

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        base, exponent = power.args
        if exponent.is_Integer and exponent < -1:
            return f"(1/({self._print(base)})**{-exponent})"
        if exponent.is_Integer or abs(exponent) == sympy.S.Half:
            return super()._print_Pow(power, rational)
        return f"math.pow({self._print(base)}, {self._print(exponent)})"


def assignments(model: Model, expressions: Sequence[sympy.Expr], printer: Any) -> list[str]:
    """Lines that set r0, r1, ... to `expressions`, from the states and parameters v0, v1, ..."""
    variables = {sympy.Symbol(name): sympy.Symbol(f"v{i}") for i, name in enumerate(model.names)}
    lines = []
    for name, expression in zip(names_of(expressions), expressions, strict=True):
        # As names, these stay where they are. SymPy would take a float out of an exponent.
        long_fractions = {
            number: sympy.Symbol(f"({number.evalf(FLOAT_DIGITS)})")
            for number in expression.atoms(sympy.Rational)
            if max(abs(number.numerator), number.denominator) > _EXACT_UP_TO
        }
        code = printer.doprint(expression.xreplace(variables | long_fractions))
        lines.append(f"{name} = {code}")
    return lines


def names_of(expressions: Sequence[Any]) -> list[str]:
    """The names to which `assignments` sets some expressions."""
    return [f"r{i}" for i in range(len(expressions))]


def slopes(model: Model) -> list[str]:
    """Each state's inflow less its outflow, in the rates r0, r1, ..."""
    signs = {1: " + ", -1: " - "}
    sums = []
    for changes in model.stoichiometry.tolist():
        terms = []
        for change, rate in zip(changes, names_of(model.flows), strict=True):
            if change:
                terms.append(signs.get(change, f" + {change} * ") + rate)
        sums.append("".join(terms).removeprefix(" + ").strip() or "0.0")
    return sums


def _function(
    model: Model, expressions: Sequence[sympy.Expr], results: Sequence[str], printer: Any
) -> Callable[..., Any]:
    """A Python function of the states and parameters, which returns the list of `results`."""
    arguments = ", ".join(f"v{i}" for i in range(len(model.names)))
    lines = [
        "import functools, math, numpy",
        f"def function({arguments}):",
        *(f"    {line}" for line in assignments(model, expressions, printer)),
        f"    return [{', '.join(results)}]",
    ]
    scope: dict[str, Any] = {}
    exec("\n".join(lines), scope)
    return scope["function"]


def _function_of_floats(
    model: Model, expressions: Sequence[sympy.Expr], results: Sequence[str]
) -> Callable[..., list[float]]:
    """`_function` in Python's floats, which are quick, but raise an error in place of infinity.

    NumPy's then take over, so that 1 / (1 + exp(1000)) is 0, as it is in every other solver.
    """
    quick = _function(model, expressions, results, RealPrinter())
    in_numpy = cache(lambda: _function(model, expressions, results, NumPyPrinter()))

    def function(*values: float) -> list[float]:
        try:
            return quick(*values)
        except (ArithmeticError, ValueError):
            with np.errstate(all="ignore"):
                return list(map(float, in_numpy()(*np.array(values, dtype=float))))

    return function


@lru_cache(maxsize=256)
def rhs_function(model: Model) -> Callable[..., list[float]]:
    """The right-hand side as a function of numbers: the states, then the parameters."""
    return _function_of_floats(model, model.guarded_rates, slopes(model))


@lru_cache(maxsize=256)
def switch_function(model: Model) -> Callable[..., list[float]]:
    """The model's switches `by_field` as a function of the same numbers."""
    expressions = by_field(model)
    return _function_of_floats(model, expressions, names_of(expressions))


@lru_cache(maxsize=16)
def flow_rate_function(model: Model) -> Callable[..., np.ndarray]:
    """The rates (flow, ...) as a function of arrays: the states, then the parameters."""
    function = _function(model, model.guarded_rates, names_of(model.flows), NumPyPrinter())

    def rates(*values: Any) -> np.ndarray:
        arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))
        with np.errstate(all="ignore"):
            # A constant rate comes back as one number, and needs the shape of the arguments.
            _, *results = np.broadcast_arrays(arrays[0], *function(*arrays))
            return np.array(results, dtype=float)

    return rates
