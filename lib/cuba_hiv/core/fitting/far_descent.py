"""A descent for unknowns far above their natural size, where each solve is stiff and slow.

A rate that runs off to infinity follows a narrow, curved valley. A method that only goes downhill
creeps along it in hundreds of steps. Gauss-Newton steps cut its corners: one may land on the
valley's side, and the next comes down again further on.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import lsq_linear

from .problem import RTOL

Linearised = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # residuals and their Jacobian

LONGEST_STEP = 2.4  # a factor of 11
_SHORTEST_STEP = 1e-3
_SHRINKAGE = 4
_DAMPING = 1e-3  # the cost of a step of 1, so that nothing drifts where the fit is flat
_LEAST_GAIN = 1e-4  # in cost
_MOST_BLUR = 0.3
_MOST_UPHILL = 3  # steps in a row that may fail to beat the best point


def descend_far(
    linearised: Linearised,
    u: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray],
    tolerance: float,
    steps: int,
) -> np.ndarray:
    """The least sum of squares from `u`, within `limits`, in at most `steps` steps.

    No step is taken that would gain less than the share `tolerance` of the sum. The last residual
    is a penalty.
    """
    low, high = limits
    residuals, jacobian = linearised(u)
    best = u, residuals, jacobian
    best_cost = residuals @ residuals
    longest = LONGEST_STEP
    uphill = 0
    for _ in range(steps):
        least = np.maximum(low - u, -longest)
        most = np.minimum(high - u, longest)
        step, gain = _gauss_newton(residuals, jacobian, least, most)
        hidden = blur(jacobian[:-1])
        least_gain = max(_LEAST_GAIN, hidden)
        if not uphill and gain < max(tolerance * best_cost, hidden):
            break
        is_last = not uphill and gain < least_gain
        u = u + step
        residuals, jacobian = linearised(u)
        cost = residuals @ residuals
        uphill = 0 if cost < best_cost - least_gain else uphill + 1
        if cost < best_cost:
            best = u, residuals, jacobian
            best_cost = cost
        if uphill == _MOST_UPHILL or (uphill and gain < least_gain):
            u, residuals, jacobian = best
            longest /= _SHRINKAGE
            uphill = 0
        if is_last or longest < _SHORTEST_STEP:
            break
    return best[0]


def blur(jacobian: np.ndarray) -> float:
    """How far the solver's errors may move the cost. It matters only if the data are exact."""
    return min(RTOL * float(np.linalg.norm(jacobian)), _MOST_BLUR)


def _gauss_newton(
    residuals: np.ndarray, jacobian: np.ndarray, least: np.ndarray, most: np.ndarray
) -> tuple[np.ndarray, float]:
    """The best step from `least` to `most` if the residuals were linear, and what it would gain."""
    unknowns = len(least)
    matrix = np.vstack([jacobian, np.sqrt(_DAMPING) * np.eye(unknowns)])
    wanted = np.append(-residuals, np.zeros(unknowns))
    found = lsq_linear(matrix, wanted, bounds=(least, most), method="bvls")
    return found.x, float(residuals @ residuals - 2 * found.cost)
