"""Expressions in a model's names as lines of Python, for the solvers to run or compile."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.pycode import PythonCodePrinter

from cuba_hiv.core.model.declaration import Model

_EXACT_UP_TO = 2**53  # a float holds every whole number up to this
_FLOAT_DIGITS = 17


def assignments(model: Model, printer: Any) -> list[str]:
    """Lines that set the guarded rates r0, r1, ... from the states and parameters v0, v1, ..."""
    variables = {sympy.Symbol(name): sympy.Symbol(f"v{i}") for i, name in enumerate(model.names)}
    lines = []
    for name, rate in zip(rate_names(model), model.guarded_rates, strict=True):
        long_fractions = {
            number: sympy.Float(number, _FLOAT_DIGITS)
            for number in rate.atoms(sympy.Rational)
            if max(abs(number.numerator), number.denominator) > _EXACT_UP_TO
        }
        code = printer.doprint(rate.xreplace(variables | long_fractions))
        lines.append(f"{name} = {code}")
    return lines


def rate_names(model: Model) -> list[str]:
    return [f"r{i}" for i in range(len(model.flows))]


def slopes(model: Model) -> list[str]:
    """Each state's inflow less its outflow, in the rates r0, r1, ..."""
    signs = {1: " + ", -1: " - "}
    sums = []
    for changes in model.stoichiometry.tolist():
        terms = []
        for change, rate in zip(changes, rate_names(model), strict=True):
            if change:
                terms.append(signs.get(change, f" + {change} * ") + rate)
        sums.append("".join(terms).removeprefix(" + ").strip() or "0.0")
    return sums


def _function(model: Model, printer: Any, results: Sequence[str]) -> Callable[..., Any]:
    """A Python function of the states and parameters, which returns the list of `results`."""
    arguments = ", ".join(f"v{i}" for i in range(len(model.names)))
    lines = [
        "import functools, math, numpy",
        f"def function({arguments}):",
        *(f"    {line}" for line in assignments(model, printer)),
        f"    return [{', '.join(results)}]",
    ]
    scope: dict[str, Any] = {}
    exec("\n".join(lines), scope)
    return scope["function"]


@lru_cache(maxsize=256)
def rhs_function(model: Model) -> Callable[..., list[float]]:
    """The right-hand side as a function of numbers: the states, then the parameters."""
    return _function(model, PythonCodePrinter(), slopes(model))


@lru_cache(maxsize=16)
def flow_rate_function(model: Model) -> Callable[..., np.ndarray]:
    """The rates (flow, ...) as a function of arrays: the states, then the parameters."""
    function = _function(model, NumPyPrinter(), rate_names(model))

    def rates(*values: Any) -> np.ndarray:
        arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))
        with np.errstate(all="ignore"):
            # A constant rate comes back as one number, and needs the shape of the arguments.
            _, *results = np.broadcast_arrays(arrays[0], *function(*arrays))
            return np.array(results, dtype=float)

    return rates
