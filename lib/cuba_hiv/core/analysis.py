"""Equilibria, their stability, and the next-generation reproduction number."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import sympy

from .inputs import State, check_rates, check_start
from .model import Model


def evaluate(expression: sympy.Expr, values: Mapping[str, Any]) -> Any:
    """The value of a SymPy expression at named numbers or arrays. Spare names are ignored."""
    symbols = sorted(expression.free_symbols, key=str)
    if missing := [symbol.name for symbol in symbols if symbol.name not in values]:
        raise ValueError(f"values: missing {', '.join(map(repr, missing))}")
    return _function(expression, tuple(symbols))(*(values[symbol.name] for symbol in symbols))


@sympy.cacheit
def _function(expression: sympy.Expr, symbols: tuple[sympy.Symbol, ...]) -> Any:
    return sympy.lambdify(symbols, expression, "numpy", dummify=True)


def substitute(expression: Any, values: Mapping[str, Any]) -> Any:
    """A SymPy expression or matrix with some names replaced, all at once."""
    return expression.xreplace({sympy.Symbol(n): sympy.sympify(v, strict=True) for n, v in values.items()})


def _constants(model: Model, rates: Mapping[str, float]) -> dict[str, float]:
    steps = dict(zip(model.parameters, check_rates(model, rates), strict=True))
    if stepped := [name for name, value in steps.items() if value.at]:
        raise ValueError(f"rates: {stepped[0]!r} steps, but an equilibrium needs constant rates")
    return {name: value.values[0] for name, value in steps.items()}


def equilibria(model: Model, rates: Mapping[str, float] | None = None) -> list[dict[str, sympy.Expr]]:
    """Every equilibrium that SymPy can find, in the parameters' names or exactly at `rates`.

    A state that is free along a line of equilibria stands for itself.
    """
    exact = {} if rates is None else {n: sympy.Rational(str(v)) for n, v in _constants(model, rates).items()}
    states = [sympy.Symbol(state) for state in model.states]
    found = sympy.solve([substitute(e, exact) for e in model.rhs.values()], states, dict=True, simplify=False)
    return [{state.name: sympy.factor(point.get(state, state)) for state in states} for point in found]


def eigenvalues(model: Model, rates: Mapping[str, float], state: State) -> np.ndarray:
    """The eigenvalues of the Jacobian at `state`, by decreasing real part."""
    point = dict(zip(model.states, check_start(model, state), strict=True))
    values = np.linalg.eigvals(evaluate(model.jacobian().as_immutable(), _constants(model, rates) | point))
    return values[np.argsort(-values.real)]


def stability(spectrum: np.ndarray) -> str:
    """The word for a set of eigenvalues: stable, unstable, or neutral if they cannot decide."""
    leading = spectrum.real.max()
    if abs(leading) <= 1e-12 * np.abs(spectrum).max():
        return "neutral"
    return "stable" if leading < 0 else "unstable"


def steady_states(model: Model, rates: Mapping[str, float]) -> pd.DataFrame:
    """The equilibria with no negative count, a row each, with their leading eigenvalue and stability.

    A line of equilibria has NaN in the states that vary along it, and is "not isolated".
    """
    rows: list[dict[str, Any]] = []
    for point in equilibria(model, rates):
        state = {name: complex(v) if v.is_number else np.nan for name, v in point.items()}
        if any(abs(v.imag) > 1e-12 * abs(v) or (v.real < 0 and n not in model.signed) for n, v in state.items()):
            continue
        real = {name: value.real for name, value in state.items()}
        if np.isnan(list(real.values())).any():
            rows.append(real | {"leading eigenvalue": np.nan, "stability": "not isolated"})
        else:
            spectrum = eigenvalues(model, rates, real)
            rows.append(real | {"leading eigenvalue": spectrum[0].real, "stability": stability(spectrum)})
    return pd.DataFrame(rows, columns=[*model.states, "leading eigenvalue", "stability"])


def next_generation(
    model: Model, infected: Sequence[str], infections: Sequence[str], at: Mapping[str, Any] | None = None
) -> tuple[sympy.Matrix, sympy.Matrix]:
    """The matrices F and V of van den Driessche and Watmough (2002).

    `infections` names the flows that are new infections. The `infected` states are set to 0;
    the others keep their names unless `at` gives their values without infection.
    """
    model.require("infected", infected, model.states)
    model.require("infections", infections, list(model.rates))
    model.require("at", list(at or {}), model.states)
    new = [sum(model.rates[f.name] for f in model.flows if f.name in infections and f.target == s) for s in infected]
    births = sympy.Matrix(new).jacobian([sympy.Symbol(state) for state in infected])
    free = {**dict.fromkeys(infected, 0), **(at or {})}
    return substitute(births, free), substitute(births - model.jacobian(infected), free)


def reproduction_number(
    model: Model, infected: Sequence[str], infections: Sequence[str], at: Mapping[str, Any] | None = None
) -> sympy.Expr:
    """R0, the spectral radius of F V⁻¹, as an expression. The arguments are those of `next_generation`."""
    births, transitions = next_generation(model, infected, infections, at)
    if (births.has(sympy.nan) or transitions.has(sympy.nan)) or sympy.factor(transitions.det()) == 0:
        raise ValueError("infected: V has no inverse; each infected state needs a smooth way out")
    entered = [i for i in range(len(infected)) if any(births.row(i))]
    generation = (births * transitions.inv(method="LU")).extract(entered, entered)
    if len(entered) <= 1:
        return sympy.factor(generation.trace())
    return sympy.Max(*(sympy.Abs(value) for value in generation.applyfunc(sympy.factor).eigenvals()))
