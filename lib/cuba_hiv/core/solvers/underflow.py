"""Error control for the states that fall very low, and may multiply again.

The time at which such a state grows large depends on its smallest value. So a fixed absolute
tolerance will not do: its error must stay small beside its own size, all the way down.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cuba_hiv.core.model.declaration import Model

from .kernels import CLAMP, UNDERFLOW

_THRESHOLD_OF_START = 1e-10  # the first threshold, as a share of the smallest starting value
_SMALLEST_START = 1e-100  # a starting value up to this does not lower the first threshold
_THRESHOLD_OF_TRACE = 1e-6  # a lowered threshold, as a share of the state that was below it
_ATOL_OF_THRESHOLD = 1e-8  # the absolute tolerance, as a share of the threshold
_WELL_BELOW_ZERO = 1e3 * CLAMP  # more than the solver's errors in a decayed state
_SHORT_STEP = 1e-8  # a step below this share of its segment leaves a trace no time to multiply


def error_threshold(start: np.ndarray) -> np.ndarray:
    """The size below which a state's error is controlled absolutely, for starts along axis 0."""
    sizes = np.where(start > _SMALLEST_START, start, 1.0)
    return _THRESHOLD_OF_START * sizes.min(axis=0, initial=1.0)


class UnderflowGuard:
    """Follows one solution, and sets the solver's absolute tolerances.

    Attributes
    ----------
    threshold : ndarray, shape (state,)
        Above this size, a state's error is relative to its own size. For a state that starts empty
        and is fed only a trace, it is lowered until the state is above it.
    resolved : ndarray of bool, shape (state,)
        The states that can multiply, and have been above their thresholds.
    decayed : ndarray of bool, shape (state,)
        The resolved states that have then fallen below their thresholds. Their absolute tolerance
        is `CLAMP`, and a source term of that size keeps them from vanishing.
    underflowed : ndarray of bool, shape (state,)
        The states that have been below `UNDERFLOW`, so that their values are only upper bounds.
        That is harmless if they stay negligible, or are fed again from elsewhere.
    unreliable : ndarray of bool, shape (state,)
        The underflowed states that have multiplied their way back.
    """

    def __init__(self, model: Model, start: np.ndarray) -> None:
        self.first_threshold = error_threshold(start)
        self.threshold = np.full(len(start), self.first_threshold)
        self.multiplying = model.multiplying
        self.resolved = self.multiplying & (start > 0)
        self.decayed = np.zeros(len(start), dtype=bool)
        self.underflowed = np.zeros(len(start), dtype=bool)
        self.unreliable = np.zeros(len(start), dtype=bool)
        # These two spare most steps of most solutions all the work on arrays below.
        self._all_resolved = False
        self._ever_underflowed = False
        self.update(start)

    def absolute_tolerances(self) -> np.ndarray:
        """The absolute error allowed in each state."""
        return np.where(self.decayed, CLAMP, _ATOL_OF_THRESHOLD * self.threshold)

    def clamp(self, state: np.ndarray) -> np.ndarray:
        """`state`, with no decayed entry left below `CLAMP` by the solver's errors."""
        too_low = self.decayed & (np.abs(state) < UNDERFLOW)
        return np.where(too_low, np.maximum(state, CLAMP), state)

    def lower_thresholds(self, state: np.ndarray, relative_step: float) -> bool:
        """Lower the thresholds that hide a trace, after a step over this share of its segment.

        Returns whether there were any, in which case the step must be taken again.
        """
        if relative_step < _SHORT_STEP or self._all_resolved:
            return False
        is_trace = (state != 0) & (state < self.threshold)
        hidden = self.multiplying & ~self.resolved & is_trace
        if not hidden.any():
            return False
        sizes = np.minimum(np.abs(state), self.threshold)
        self.threshold[hidden] = _THRESHOLD_OF_TRACE * sizes[hidden]
        at_the_limit = hidden & (self.threshold < UNDERFLOW)
        self.threshold[at_the_limit] = UNDERFLOW
        self.resolved |= at_the_limit
        self.decayed |= at_the_limit
        return True

    def update(self, state: np.ndarray) -> bool:
        """Take note of a point on the solution. Returns whether the solver must restart."""
        below_threshold = state < self.threshold
        if not self._all_resolved:
            self.resolved |= self.multiplying & ~below_threshold
            self._all_resolved = bool((self.resolved == self.multiplying).all())
        if self._ever_underflowed:
            self.unreliable |= self.underflowed & (np.abs(state) >= self.first_threshold)
        decaying = self.resolved & below_threshold
        if not np.count_nonzero(decaying):
            return False
        too_low = self.multiplying & (np.abs(state) < UNDERFLOW)
        if (decaying & too_low).any():
            # This marks the empty states too, since an underflowed one may come to feed them.
            self.underflowed |= too_low
            self._ever_underflowed = True
        # An error of the solver's could otherwise multiply below 0.
        needs_clamp = decaying & too_low & (state < -_WELL_BELOW_ZERO)
        any_new = bool((decaying & ~self.decayed).any() or needs_clamp.any())
        self.decayed |= decaying
        return any_new

    def clear_replenished(
        self, before: np.ndarray, state: np.ndarray, rhs: Callable[[np.ndarray], Any], span: float
    ) -> None:
        """Clear the underflowed states that the others feed so well that their past is no matter.

        A step has led from `before` to `state`, in a segment of length `span`.
        """
        while self._ever_underflowed:
            rising = self.underflowed & (state >= UNDERFLOW)
            if not rising.any():
                return
            inflow = np.abs(rhs(np.where(self.underflowed, 0, state)))
            enough = np.where(before < UNDERFLOW, UNDERFLOW, before * (UNDERFLOW / CLAMP))
            replenished = rising & (inflow * span > enough)
            if not replenished.any():
                return
            self.underflowed &= ~replenished
