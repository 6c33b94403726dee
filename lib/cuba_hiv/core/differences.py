"""Jacobian matrices by finite differences, for functions that take a batch of points at once.

SciPy's own call the function once a point, which here would be one run of a solver each.
"""

from collections.abc import Callable

import numpy as np

BatchFunction = Callable[[np.ndarray], np.ndarray]


def linearise(
    function: BatchFunction,
    point: np.ndarray,
    step: float | np.ndarray,
    *,
    central: bool = False,
    bounds: tuple[np.ndarray | float, np.ndarray | float] = (-np.inf, np.inf),
) -> tuple[np.ndarray, np.ndarray]:
    """The value and the Jacobian matrix of a function at a point, from one call of it.

    Parameters
    ----------
    function : callable
        From an array (..., trial, unknown) to one (..., trial, result). Trial 0 is `point`.
    point : ndarray, shape (..., unknown)
        Any leading axes hold separate problems.
    step : float or ndarray, shape (unknown,)
        How far each unknown is moved.
    central : bool
        Whether each is moved both ways. Otherwise the differences are forward ones.
    bounds : pair of floats or of ndarrays, shape (unknown,)
        The least and the greatest values of a central difference's trials.

    Returns
    -------
    value : ndarray, shape (..., result)
    jacobian : ndarray, shape (..., result, unknown)
    """
    unknowns = point.shape[-1]
    centre = point[..., None, :]
    shifts = step * np.eye(unknowns)
    if central:
        above = np.minimum(centre + shifts, bounds[1])
        below = np.maximum(centre - shifts, bounds[0])
        results = function(np.concatenate([centre, above, below], axis=-2))
        at_above, at_below = np.split(results[..., 1:, :], 2, axis=-2)
        widths = np.diagonal(above - below, axis1=-2, axis2=-1)
        slopes = (at_above - at_below) / widths[..., None]
    else:
        results = function(np.concatenate([centre, centre + shifts], axis=-2))
        slopes = (results[..., 1:, :] - results[..., :1, :]) / np.reshape(step, (-1, 1))
    return results[..., 0, :], slopes.swapaxes(-1, -2)
