"""Expressions in a model's names as lines of Python, for the solvers to run or compile."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.pycode import PythonCodePrinter

from cuba_hiv.core.model.declaration import Model


def assignments(model: Model, printer: Any) -> list[str]:
    """Lines that set r0, r1, ... to the guarded rates, given the states and parameters as v0, v1, ..."""
    local = {sympy.Symbol(name): sympy.Symbol(f"v{i}") for i, name in enumerate(model.names)}
    lines = []
    for i, rate in enumerate(model.guarded_rates):
        too_long = {
            n: sympy.Float(n, 17) for n in rate.atoms(sympy.Rational) if max(abs(n.p), n.q) > 2**53
        }
        lines.append(f"r{i} = {printer.doprint(rate.xreplace(local | too_long))}")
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
    arguments = ", ".join(f"v{i}" for i in range(len(model.names)))
    body = [*assignments(model, printer), f"return [{', '.join(results)}]"]
    scope: dict[str, Any] = {}
    exec(
        "\n    ".join([f"import functools, math, numpy\ndef function({arguments}):", *body]), scope
    )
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
            return np.array(np.broadcast_arrays(arrays[0], *function(*arrays))[1:], dtype=float)

    return rates
