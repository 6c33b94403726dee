"""The Jacobian matrix in numbers, its eigenvalues, and what they say of stability."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import sympy

from cuba_hiv.core.model.algebra import join_powers
from cuba_hiv.core.model.arguments import State, check_start, constant_rates
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.numerics.overflow import without_overflow

from .evaluation import numpy_function

_NEUTRAL = 1e-12  # a real part is 0 if it is within this share of the largest eigenvalue


@lru_cache(maxsize=64)
def _jacobian(model: Model) -> sympy.ImmutableMatrix:
    return without_overflow(join_powers(model.jacobian().as_immutable()))


def jacobian_at(model: Model, rates: Mapping[str, float], state: State) -> np.ndarray:
    """The Jacobian matrix in numbers. It holds NaN where a rate has no derivative."""
    point = dict(zip(model.states, check_start(model, state), strict=True))
    values = {name: np.float64(value) for name, value in constant_rates(model, rates).items()}
    values |= point
    names, function = numpy_function(_jacobian(model))
    with np.errstate(all="ignore"):
        return np.asarray(function(*(values[name] for name in names)), dtype=float)


def eigenvalues(model: Model, rates: Mapping[str, float], state: State) -> np.ndarray:
    """Find the eigenvalues of a model's Jacobian matrix at one state.

    Parameters
    ----------
    model : Model
        The model.
    rates : mapping of str to float
        A value for each parameter. Each is constant, not `Steps`.
    state : mapping of str to float
        A value for each state. It need not be an equilibrium.

    Returns
    -------
    ndarray, shape (state,)
        The eigenvalues, per unit of time, by decreasing real part. They may be complex.

    Raises
    ------
    ValueError
        If a value is missing or negative, a rate steps, or a rate has no derivative at `state`.

    Notes
    -----
    Where a `min` or `max` ties, the derivative is that of the feasible side, as in
    `Model.jacobian`. There is none if feasible sides differ in slope.

    Examples
    --------
    People leave the two stages of a chain at the rates k and 2.

    >>> from cuba_hiv import Flow, Model
    >>> from cuba_hiv.core.analysis.stability import eigenvalues
    >>> flows = [Flow("onset", "E", "I", "k * E"), Flow("recovery", "I", None, "2 * I")]
    >>> chain = Model("chain", ["E", "I"], ["k"], flows)
    >>> eigenvalues(chain, {"k": 0.5}, {"E": 0, "I": 0}).real.round(2).tolist()
    [-0.5, -2.0]
    """
    matrix = jacobian_at(model, rates, state)
    if not np.isfinite(matrix).all():
        raise ValueError(
            "state: the rates have no derivative there, as at 0/0, at a root of 0, "
            "or where a min or max ties with a different slope on each side"
        )
    values = np.linalg.eigvals(matrix)
    return values[np.argsort(-values.real)]


def stability(spectrum: np.ndarray) -> str:
    """The word for a set of eigenvalues: stable, unstable, or neutral if they cannot decide."""
    leading = spectrum.real.max()
    if abs(leading) <= _NEUTRAL * np.abs(spectrum).max():
        return "neutral"
    return "stable" if leading < 0 else "unstable"
