"""The smallest values of the states that can multiply, which set the time at which they grow large."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cuba_hiv.core.model.declaration import Model

from .kernels import HELD, LOST

_RESOLVED = (
    1e-8  # a state's absolute tolerance, as a share of the least size at which it is followed
)
_BRIEF = 1e-8  # a step shorter than this share of its segment leaves a trace no time to multiply


def negligible(start: np.ndarray) -> np.ndarray:
    """The size below which a state's error is controlled absolutely, for starts along axis 0."""
    return 1e-10 * np.where(start > 1e-100, start, 1.0).min(axis=0, initial=1.0)


class Troughs:
    """Watches one solution, and sets the solver's absolute tolerances.

    Each state has a `floor`, above which its error is relative to its own size. For one that starts
    empty and is fed only a trace, the floor is lowered until it is `seen` above it.

    Once it has been seen and has `sunk` below its floor, it is followed all the way down. A trickle
    of `HELD` then keeps it from vanishing. If it gets down to `LOST`, that is only an upper bound on
    the truth: harmless if it stays negligible or is fed again from elsewhere, but the solution is
    `misled` if it multiplies its way back.
    """

    def __init__(self, model: Model, start: np.ndarray) -> None:
        self.negligible = negligible(start)
        self.floor = np.full(len(start), self.negligible)
        self.can_multiply = model.multiplying
        self.seen = self.can_multiply & (start > 0)
        self.sunk = np.zeros(len(start), dtype=bool)
        self.lost = self.sunk.copy()
        self.misled = self.sunk.copy()
        # These two spare most steps of most solutions all the work on arrays below.
        self._all_seen = False
        self._ever_lost = False
        self.watch(start)

    def tolerances(self) -> np.ndarray:
        """The absolute error allowed in each state."""
        return np.where(self.sunk, HELD, _RESOLVED * self.floor)

    def held_up(self, state: np.ndarray) -> np.ndarray:
        """`state`, with no sunk entry left below `HELD` by the solver's errors."""
        return np.where(self.sunk & (np.abs(state) < LOST), np.maximum(state, HELD), state)

    def sharpen(self, state: np.ndarray, share: float) -> bool:
        """Lower the floors that hide a trace, at the end of a step over this `share` of its segment.

        Returns whether there were any, in which case the step must be taken again.
        """
        if share < _BRIEF or self._all_seen:
            return False
        hidden = self.can_multiply & ~self.seen & (state != 0) & (state < self.floor)
        if not hidden.any():
            return False
        self.floor[hidden] = 1e-6 * np.minimum(np.abs(state), self.floor)[hidden]
        at_the_limit = hidden & (self.floor < LOST)
        self.floor[at_the_limit] = LOST
        self.seen |= at_the_limit
        self.sunk |= at_the_limit
        return True

    def watch(self, state: np.ndarray) -> bool:
        """Take note of a point on the solution. Returns whether another state has sunk."""
        low = state < self.floor
        if not self._all_seen:
            self.seen |= self.can_multiply & ~low
            self._all_seen = bool((self.seen == self.can_multiply).all())
        if self._ever_lost:
            self.misled |= self.lost & (np.abs(state) >= self.negligible)
        sinking = self.seen & low
        if not sinking.any():
            return False
        too_low = self.can_multiply & (np.abs(state) < LOST)
        if (sinking & too_low).any():
            self.lost |= too_low  # the empty states too, since a lost one may come to feed them
            self._ever_lost = True
        is_new = bool((sinking & ~self.sunk).any())
        self.sunk |= sinking
        return is_new

    def forgive(
        self, before: np.ndarray, state: np.ndarray, slope: Callable[[np.ndarray], Any], span: float
    ) -> None:
        """Clear the lost states that the others feed so well that their past does not matter.

        A step has led from `before` to `state`, in a segment of length `span`.
        """
        while self._ever_lost and (rising := self.lost & (state >= LOST)).any():
            inflow = np.abs(slope(np.where(self.lost, 0, state)))
            enough = np.where(before < LOST, LOST, before * (LOST / HELD))
            fed = rising & (inflow * span > enough)
            if not fed.any():
                return
            self.lost &= ~fed
