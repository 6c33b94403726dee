"""Formulas at given values, the Jacobian's eigenvalues, and the next-generation reproduction number."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import sympy

from .expressions import derivative_of
from .inputs import State, check_model, check_rates, check_start
from .model import Model
from .names import by_name, name_list
from .spectral import SpectralRadius

_MOST_INFECTED = 12  # states for which a closed form of R0 is sought


def evaluate(expression: sympy.Expr, values: Mapping[str, Any]) -> Any:
    """The value of a SymPy expression at named numbers or arrays. Spare names are ignored."""
    if isinstance(expression, Real) and not isinstance(expression, sympy.Basic):
        return expression
    if isinstance(expression, sympy.MatrixBase):
        expression = expression.as_immutable()
    if not isinstance(expression, sympy.Basic):
        raise ValueError(f"expression: expected one of SymPy's, as from model.expression(text), got {expression!r:.60}")
    if not hasattr(values, "keys"):
        raise ValueError(f"values: expected values by name, got {type(values).__name__}")
    symbols, function = _function(expression)
    if missing := [name for name in symbols if name not in values]:
        raise ValueError(f"values: missing {', '.join(map(repr, missing))}")
    try:
        return function(*_arguments({name: values[name] for name in symbols}))
    except ZeroDivisionError:
        raise ValueError("values: the expression divides by 0 at them") from None


def _arguments(values: Mapping[str, Any]) -> list[Any]:
    """Each value as a number, an array or a Series. Series are put in one order, by their labels."""
    labels: Any = next((value.index for value in values.values() if isinstance(value, pd.Series)), None)
    arguments = []
    for name, value in values.items():
        if isinstance(value, pd.Series) and not value.index.equals(labels):
            if not value.index.is_unique or set(value.index) != set(labels):
                raise ValueError(f"values[{name!r}]: its labels are not those of the other Series")
            value = value.reindex(labels)
        if isinstance(value, list | tuple | range):
            value = np.asarray(value)
        kind = value.dtype.kind if hasattr(value, "dtype") else "f" if isinstance(value, Real | sympy.Expr) else "?"
        if kind not in "biufcO":
            raise ValueError(f"values[{name!r}]: expected a number or an array, got {value!r:.60}")
        if hasattr(value, "astype") and kind in "iu":
            value = value.astype(float)  # whole numbers would overflow, or refuse a negative power
        arguments.append(value)
    return arguments


@lru_cache(maxsize=1024)
def _function(expression: sympy.Basic) -> tuple[list[str], Any]:
    """The names in an expression, and a NumPy function of them."""
    symbols = sorted(expression.free_symbols, key=str)
    stand_ins = sympy.symbols(f"v:{len(symbols)}", seq=True) if symbols else []
    renamed = expression.xreplace(dict(zip(symbols, stand_ins, strict=True)))
    modules = [{"SpectralRadius": SpectralRadius.of_arrays}, "numpy"]
    return [symbol.name for symbol in symbols], sympy.lambdify(stand_ins, renamed, modules, docstring_limit=0)


def substitute(expression: Any, values: Mapping[str, Any]) -> Any:
    """A SymPy expression or matrix with some names replaced, all at once."""
    return expression.xreplace({sympy.Symbol(n): sympy.sympify(v, strict=True) for n, v in values.items()})


def constant_rates(model: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """The checked `rates`, none of which may step."""
    steps = dict(zip(model.parameters, check_rates(model, rates), strict=True))
    if stepped := [name for name, value in steps.items() if value.at]:
        raise ValueError(f"rates: {stepped[0]!r} steps, but an equilibrium needs constant rates")
    return {name: value.values[0] for name, value in steps.items()}


@lru_cache(maxsize=64)
def _jacobian(model: Model) -> sympy.ImmutableMatrix:
    return model.jacobian().as_immutable()


def jacobian_at(model: Model, rates: Mapping[str, float], state: State) -> np.ndarray:
    """The Jacobian matrix in numbers. It holds NaN where a rate has no derivative."""
    point = dict(zip(model.states, check_start(model, state), strict=True))
    values = {name: np.float64(value) for name, value in constant_rates(model, rates).items()}
    with np.errstate(all="ignore"):
        return np.asarray(evaluate(_jacobian(model), values | point), dtype=float)


def eigenvalues(model: Model, rates: Mapping[str, float], state: State) -> np.ndarray:
    """The eigenvalues of the Jacobian at `state`, by decreasing real part."""
    matrix = jacobian_at(model, rates, state)
    if not np.isfinite(matrix).all():
        raise ValueError("state: the rates have no derivative there")
    values = np.linalg.eigvals(matrix)
    return values[np.argsort(-values.real)]


def stability(spectrum: np.ndarray) -> str:
    """The word for a set of eigenvalues: stable, unstable, or neutral if they cannot decide."""
    leading = spectrum.real.max()
    if abs(leading) <= 1e-12 * np.abs(spectrum).max():
        return "neutral"
    return "stable" if leading < 0 else "unstable"


def _without_infection(model: Model, infected: Sequence[str], at: Mapping[str, Any] | None) -> dict[str, sympy.Expr]:
    """The value of each state that is given one, where there is no infection."""
    given = by_name("at", {} if at is None else at)
    model.require("at", list(given), model.states)
    values = dict.fromkeys(infected, sympy.S.Zero)
    for state, value in given.items():
        if isinstance(value, str):
            value = model.expression(value, f"at[{state!r}]")
        if not isinstance(value, Real | sympy.Expr) or sympy.sympify(value).has(sympy.nan, sympy.oo):
            raise ValueError(f"at[{state!r}]: expected a number or an expression, got {value!r:.60}")
        values[state] = sympy.sympify(value, strict=True)
    return values


def next_generation(
    model: Model, infected: Sequence[str], infections: Sequence[str], at: Mapping[str, Any] | None = None
) -> tuple[sympy.Matrix, sympy.Matrix]:
    """The matrices F and V of van den Driessche and Watmough (2002). See `reproduction_number`."""
    check_model(model)
    infected = name_list("infected", infected)
    infections = name_list("infections", infections)
    model.require("infected", infected, model.states)
    model.require("infections", infections, list(model.rates))
    if not infected:
        raise ValueError("infected: name at least one state")
    if not infections:
        raise ValueError("infections: name at least one flow")
    free = _without_infection(model, infected, at)
    row_of: dict[str | None, int] = {state: row for row, state in enumerate(infected)}

    births = sympy.zeros(len(infected))
    transitions = sympy.zeros(len(infected))
    for flow in model.flows:
        is_new = flow.name in infections
        if is_new and flow.target not in infected:
            raise ValueError(f"infections: {flow.name!r} leads to {flow.target!r}, which is not among `infected`")
        if flow.source not in infected and flow.target not in infected:
            continue
        for column, state in enumerate(infected):
            slope = substitute(derivative_of(model.rates[flow.name], sympy.Symbol(state)), free)
            if flow.source in row_of:
                transitions[row_of[flow.source], column] += slope
            if is_new:
                births[row_of[flow.target], column] += slope
            elif flow.target in row_of:
                transitions[row_of[flow.target], column] -= slope
    return births, transitions


def reproduction_number(
    model: Model, infected: Sequence[str], infections: Sequence[str], at: Mapping[str, Any] | None = None
) -> sympy.Expr:
    """R0, the spectral radius of the next-generation matrix, as an expression for `evaluate`.

    `infections` names the flows that are new infections. The `infected` states are set to 0; the others
    keep their names unless `at` gives their values without infection, as in {"S": "N"}. With more than two
    kinds of new infection there is no closed form, and the expression is worked out when it is evaluated.
    """
    births, transitions = next_generation(model, infected, infections, at)
    if any(matrix.has(sympy.nan, sympy.zoo) for matrix in (births, transitions)):
        raise ValueError("infected: a rate has no derivative where there is no infection, as if a group were empty")
    entered = [row for row in range(births.rows) if any(births.row(row))]
    loops = max(map(len, transitions.strongly_connected_components()))
    if len(entered) > 2 or loops > 4 or births.rows > _MOST_INFECTED:
        return SpectralRadius(*births, *transitions)

    if sympy.factor(transitions.det()) == 0:
        raise ValueError("infected: V has no inverse; each infected state needs a smooth way out")
    generation = (births * transitions.inv(method="LU")).extract(entered, entered)
    if len(entered) <= 1:
        return sympy.factor(generation.trace())
    (a, b), (c, d) = generation.applyfunc(sympy.factor).tolist()
    if b == 0 or c == 0:
        return sympy.Max(a, d)
    return (a + d) / 2 + sympy.sqrt((a - d) ** 2 / 4 + b * c)
