"""The Jacobian matrix in numbers, its eigenvalues, and what they say of stability."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import sympy

from cuba_hiv.core.model.arguments import State, check_start, constant_rates
from cuba_hiv.core.model.declaration import Model

from .evaluation import numpy_function


@lru_cache(maxsize=64)
def _jacobian(model: Model) -> sympy.ImmutableMatrix:
    return model.jacobian().as_immutable()


def jacobian_at(model: Model, rates: Mapping[str, float], state: State) -> np.ndarray:
    """The Jacobian matrix in numbers. It holds NaN where a rate has no derivative."""
    point = dict(zip(model.states, check_start(model, state), strict=True))
    values = {name: np.float64(value) for name, value in constant_rates(model, rates).items()}
    values |= point
    names, function = numpy_function(_jacobian(model))
    with np.errstate(all="ignore"):
        return np.asarray(function(*(values[name] for name in names)), dtype=float)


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
