"""The times at which a solver must stop: the outputs, and the steps in the rates."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from cuba_hiv.core.model.steps import Steps


class Timeline:
    """The output times and the steps in the rates on one grid, so that no solver misses a step.

    A segment is a span of time in which every rate is constant.

    Attributes
    ----------
    times : ndarray, shape (time,)
        The output times.
    begins : ndarray, shape (segment,)
        The time at which each segment begins.
    grid : ndarray, shape (point,)
        Both of those, in order.
    segment : ndarray of int, shape (point - 1,)
        The segment of each interval of the grid.
    slot : ndarray of int, shape (point,)
        The place of each grid point among the output times, or -1 if it is not one.
    """

    def __init__(self, times: np.ndarray, rates: Iterable[Steps] = ()) -> None:
        breaks = [t for steps in rates for t in steps.at if times[0] < t < times[-1]]
        self.times = times
        self.begins = np.unique([times[0], *breaks])
        self.grid = np.union1d(times, breaks)
        self.segment = np.searchsorted(self.begins, self.grid[:-1], side="right") - 1
        self.slot = np.full(len(self.grid), -1)
        self.slot[np.searchsorted(self.grid, times)] = np.arange(len(times))

    def values(self, rates: Sequence[Steps]) -> np.ndarray:
        """The rates as an array (segment, parameter)."""
        return np.array(
            [[steps.values[bisect_right(steps.at, t)] for steps in rates] for t in self.begins],
            dtype=float,
        )
