"""Error control for the states that are fed by little more than rounding error.

As x tends to 1, a flow k (1 - x) loses all its digits. The state that it feeds can then be known
only to an absolute error, and a solver that asks for more takes ever shorter steps.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .kernels.bridge import EXCUSED

Slopes = Callable[[np.ndarray], Any]

_LONGER = 100  # the noise is allowed for in a step this many times the present one
_SMALL_CHANGE = 1e-6  # the share by which a state is moved, to find how fast it relaxes
_FALL = 10  # the factor by which a blurred state may fall before it is measured again
_LOST = 1e5  # a state within this factor of its noise has too few digits to multiply from
_REGROWN = 1e8  # it has multiplied its way back if it passes this factor
_WELL_FED = 1e7  # unless the others can feed it this much


class NoiseGuard:
    """Follows one solution, and finds the states that rounding blurs.

    Attributes
    ----------
    blur : ndarray, shape (state,)
        The absolute error to excuse in each state. It is 0 for most.
    lost : ndarray, shape (state,)
        For a state that can multiply and has been lost in its noise, that noise. Otherwise 0.
    unreliable : ndarray of bool, shape (state,)
        The lost states that have multiplied their way back.
    """

    def __init__(self, multiplying: np.ndarray) -> None:
        self.multiplying = multiplying
        self.blur = np.zeros(len(multiplying))
        self.lost = np.zeros(len(multiplying))
        self.unreliable = np.zeros(len(multiplying), dtype=bool)
        self._ever_blurred = False
        self._measured_at = np.zeros(len(multiplying))

    def measure(self, rhs: Slopes, state: np.ndarray, step: float, tolerance: np.ndarray) -> bool:
        """Renew `blur`, where steps are as long as `step`. Returns whether it matters."""
        before = self.blur
        self.blur = _blur(rhs, state, _LONGER * step, tolerance)
        self._measured_at = np.where(self.blur > 0, np.abs(state), 0)
        self._ever_blurred |= bool(self.blur.any())
        return bool(self.blur.any() or before.any())

    def is_stale(self, state: np.ndarray) -> bool:
        """Whether a blurred state has fallen so far that its noise must be measured again."""
        return self._ever_blurred and bool(
            (_FALL * np.maximum(np.abs(state), self.blur) < self._measured_at).any()
        )

    def update(self, rhs: Slopes, state: np.ndarray, span: float) -> None:
        """Take note of a point on the solution, in a segment of length `span`."""
        if not self._ever_blurred:
            return
        is_lost = self.multiplying & (np.abs(state) < _LOST * self.blur)
        self.lost = np.where(is_lost, np.maximum(self.lost, self.blur), self.lost)
        while (rising := (self.lost > 0) & (state > _LOST * self.lost)).any():
            inflow = np.abs(rhs(np.where(self.lost > 0, 0, state)))
            replenished = rising & (inflow * span > _WELL_FED * self.lost)
            if not replenished.any():
                break
            self.lost[replenished] = 0
        self.unreliable |= (self.lost > 0) & (state > _REGROWN * self.lost)


def _blur(rhs: Slopes, state: np.ndarray, step: float, tolerance: np.ndarray) -> np.ndarray:
    """How far the others' rounding moves each state in a step, if that is over `tolerance`."""
    slopes = np.asarray(rhs(state))

    def response(i: int, change: float) -> np.ndarray:
        moved = state.copy()
        moved[i] += change
        return np.abs(rhs(moved) - slopes)

    blur = np.zeros(len(state))
    sources = list(range(len(state)))
    # A blurred state joins the list again, since it blurs those that it feeds.
    for source in sources:
        drift = step * response(source, max(blur[source], EXCUSED * abs(state[source])))
        drift[source] = 0
        for i in np.flatnonzero((drift > tolerance) & (blur == 0)).tolist():
            change = max(_SMALL_CHANGE * abs(state[i]), drift[i])
            relaxation = response(i, change)[i] / change
            noise = drift[i] / (1 + step * relaxation)
            if noise > tolerance[i]:
                blur[i] = noise
                sources.append(i)
    return blur
