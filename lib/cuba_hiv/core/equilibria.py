"""A model's equilibria and their stability: exact where the algebra is small, and otherwise by a search."""

import warnings
from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import sympy

from .analysis import constant_rates, jacobian_at, stability, substitute
from .inputs import check_model
from .model import Model
from .roots import search_equilibria

# SymPy can run for ever on more than this.
_MOST_STATES = 8
_MOST_SOLUTIONS = 6  # by Bézout's bound, the product of the equations' degrees


def equilibria(model: Model, rates: Mapping[str, float] | None = None) -> list[dict[str, sympy.Expr]]:
    """Every equilibrium that SymPy can find, in the parameters' names or exactly at `rates`.

    A state that is free along a line of equilibria stands for itself.
    """
    states = [sympy.Symbol(state) for state in model.states]
    found = sympy.solve(_slopes(model, rates), states, dict=True, simplify=False)
    return [{state.name: sympy.factor(point.get(state, state)) for state in states} for point in found]


def _slopes(model: Model, rates: Mapping[str, float] | None) -> list[sympy.Expr]:
    constants = {} if rates is None else constant_rates(model, rates)
    exact = {name: sympy.Rational(str(value)) for name, value in constants.items()}
    return [substitute(slope, exact) for slope in model.rhs.values()]


def _is_small(model: Model, rates: Mapping[str, float]) -> bool:
    """Whether the equations are ratios of polynomials of low degree, and not all 0."""
    if len(model.states) > _MOST_STATES:
        return False
    states = [sympy.Symbol(state) for state in model.states]
    slopes = _slopes(model, rates)
    if not any(slopes) or not all(slope.is_rational_function(*states) for slope in slopes):
        return False
    if any(power.exp.is_number and abs(power.exp) > 3 for slope in slopes for power in slope.atoms(sympy.Pow)):
        return False
    if any(len({power.base for power in slope.atoms(sympy.Pow) if power.exp < 0}) > 2 for slope in slopes):
        return False
    degrees = [sympy.Poly(sympy.together(slope).as_numer_denom()[0], *states).total_degree() for slope in slopes]
    return max(degrees) <= 3 and prod(max(degree, 1) for degree in degrees) <= _MOST_SOLUTIONS


def _exact(model: Model, rates: Mapping[str, float]) -> list[np.ndarray]:
    """The real equilibria with no negative count. A state that varies along a line of them is NaN."""
    is_count = np.array([state not in model.signed for state in model.states])
    points = []
    for point in equilibria(model, rates):
        values = np.array([complex(value) if value.is_number else np.nan for value in point.values()], dtype=complex)
        is_complex = np.abs(values.imag) > 1e-12 * np.abs(values)
        if not (is_complex | (is_count & (values.real < 0))).any():
            points.append(values.real)
    return points


def _described(model: Model, rates: Mapping[str, float], point: np.ndarray) -> dict[str, Any]:
    state = dict(zip(model.states, point.tolist(), strict=True))
    if np.isnan(point).any():
        return state | {"leading eigenvalue": np.nan, "stability": "not isolated"}
    matrix = jacobian_at(model, rates, state)
    if not np.isfinite(matrix).all():
        return state | {"leading eigenvalue": np.nan, "stability": "not smooth"}
    spectrum = np.linalg.eigvals(matrix)
    return state | {"leading eigenvalue": spectrum.real.max(), "stability": stability(spectrum)}


def steady_states(model: Model, rates: Mapping[str, float]) -> pd.DataFrame:
    """The equilibria with no negative count, a row each, with their leading eigenvalue and stability.

    A line of equilibria has NaN in the states that vary along it, and is "not isolated". Where a rate has no
    derivative, as at 0/0, one is "not smooth". Unless the equations are few and of low degree, the
    equilibria are found by a numerical search, and a warning says that it may have missed some.
    """
    check_model(model)
    constants = constant_rates(model, rates)
    if _is_small(model, constants):
        points = _exact(model, constants)
    else:
        points = search_equilibria(model, constants)
        warnings.warn("these equilibria were found by a numerical search, which may miss some", stacklevel=2)
    rows = [_described(model, constants, point) for point in points]
    return pd.DataFrame(rows, columns=[*model.states, "leading eigenvalue", "stability"])
