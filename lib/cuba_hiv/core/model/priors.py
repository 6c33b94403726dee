"""Priors, each written as a function of standard normal scores.

A fit searches over the scores. A prior then adds the sum of their squares to -2 log-likelihood,
whatever its form, and no rate can become negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from cuba_hiv.core.validation import check_number

_CENTRAL_95 = ndtri([0.025, 0.975])


@dataclass(frozen=True)
class LogNormal:
    """A prior for a positive number, whose logarithm is normal.

    Attributes
    ----------
    median : float
        The middle of the prior.
    sd : float
        The standard deviation of the logarithm. At 0.1, the 95% range is about ±20%.

    Examples
    --------
    >>> from cuba_hiv.core.model.priors import LogNormal
    >>> print(LogNormal(median=10, sd=0.1))
    10 (8.2 to 12)
    """

    median: float
    sd: float

    size = 1  # the number of scores

    def __post_init__(self) -> None:
        for name, value in {"median": self.median, "sd": self.sd}.items():
            if check_number(name, value) == 0:
                raise ValueError(f"{name}: expected more than 0")

    def at(self, scores: np.ndarray) -> np.ndarray:
        """The value at each score."""
        return self.median * np.exp(self.sd * scores)

    def __str__(self) -> str:
        low, high = (float(f"{end:.2g}") for end in self.at(_CENTRAL_95))
        return f"{self.median:g} ({low:g} to {high:g})"


@dataclass(frozen=True)
class RandomWalk:
    """A prior for a positive rate that drifts with time.

    It is `first` at the first of the `knots`. From each knot to the next, its logarithm moves in a
    straight line by a normal step, whose standard deviation is the drift times `steps`. That is
    one number for all, or one each. It is level outside the knots.
    """

    first: LogNormal
    knots: Sequence[float]
    steps: float | Sequence[float] = 1

    @property
    def size(self) -> int:
        """The number of scores."""
        return len(self.knots)

    def at(self, scores: np.ndarray, times: np.ndarray, drift: float) -> np.ndarray:
        """The rate (time, set), given the scores (knot, set)."""
        sds = np.append(self.first.sd, drift * np.broadcast_to(self.steps, self.size - 1))
        at_knots = np.cumsum(sds[:, None] * scores, axis=0)
        places = np.interp(times, self.knots, np.arange(self.size))
        weights = np.maximum(1 - np.abs(places[:, None] - np.arange(self.size)), 0)
        return self.first.median * np.exp(weights @ at_knots)

    def __str__(self) -> str:
        return str(self.first)
