"""The times at which a solver must stop: the outputs, and the steps in the rates."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from cuba_hiv.core.model.steps import Steps


class Timeline:
    """The output times and the steps in rates on one grid, so that no solver can pass over a step.

    `begins` holds the start of each segment of constant rates, `segment` the segment of each
    interval of the grid, and `slot` each grid point's place in the output, or -1.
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
