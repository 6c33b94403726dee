"""The times at which a solver must stop: the outputs, and the steps in the rates."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.validation import check_number

_MOST_STEPS = 1_000_000  # that `max_step` may call for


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
        Both of those, in order, with enough points between them that no gap is over `max_step`.
    segment : ndarray of int, shape (point - 1,)
        The segment of each interval of the grid.
    slot : ndarray of int, shape (point,)
        The place of each grid point among the output times, or -1 if it is not one.
    """

    def __init__(
        self, times: np.ndarray, rates: Iterable[Steps] = (), max_step: float | None = None
    ) -> None:
        breaks = [t for steps in rates for t in steps.at if times[0] < t < times[-1]]
        self.times = times
        self.begins = np.unique([times[0], *breaks])
        self.max_step = max_step
        self.grid = np.union1d(times, breaks)
        if max_step is not None:
            self.grid = _subdivided(self.grid, check_number("max_step", max_step))
        self.segment = np.searchsorted(self.begins, self.grid[:-1], side="right") - 1
        self.slot = np.full(len(self.grid), -1)
        self.slot[np.searchsorted(self.grid, times)] = np.arange(len(times))

    def values(self, rates: Sequence[Steps]) -> np.ndarray:
        """The rates as an array (segment, parameter)."""
        return np.array(
            [[steps.values[bisect_right(steps.at, t)] for steps in rates] for t in self.begins],
            dtype=float,
        )


def _subdivided(grid: np.ndarray, max_step: float) -> np.ndarray:
    """`grid`, with each gap cut into equal pieces of at most `max_step`."""
    least = (grid[-1] - grid[0]) / _MOST_STEPS
    if max_step <= 0 or max_step < least:
        raise ValueError(
            f"max_step: expected more than 0, and at least a millionth of the time that is "
            f"covered, got {max_step:g}"
        )
    pieces = np.ceil(np.diff(grid) / max_step).astype(int)
    points = np.arange(pieces.sum() + 1)
    places = np.append(0, pieces.cumsum())
    return np.union1d(grid, np.interp(points, places, grid))
