"""The kinds of noise: how counts scatter about a model's means.

Each kind writes -2 log-likelihood as a sum of squared residuals, plus an offset that depends on the
counts and the dispersion alone. One least-squares optimiser therefore serves them all.

To add a kind of noise:

1. Write a subclass of `Likelihood`, with its four abstract methods. `Normal` is a short one to
   copy. The base class says what each method is given, and what it must return.
2. Give it a name in `LIKELIHOODS`, at the foot of this file.

`maximum_likelihood(..., noise=name)` then fits with it, and profiles and prediction bands follow.
No other code needs to change, but do describe it in the docstrings of that function and of `Fit`.
A count may be 0: if your noise cannot have one, raise a `ValueError` in `__init__`.
tests/core/fitting/test_likelihoods.py checks every entry of the table against these rules.
"""

from abc import ABC, abstractmethod
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, gammaln, xlog1py, xlogy

LARGEST_MEAN = 1e15  # about which a count can be drawn
_LEAST_MEAN = 1e-9  # a count where none is expected is very unlikely, but not impossible
_ABOVE_MINUS_ONE = 1e-15 - 1  # the least argument that log1p is given


class Likelihood(ABC):
    """The likelihood of some `counts`, an array (count,), under one kind of noise.

    The dispersion is one number above 0 that says how widely the counts scatter. It is estimated
    with the model's unknowns. `residuals`, `offset` and `draw` must also take a batch, in which
    `mean` has a row for each set of unknowns and `dispersion` is a number or an array (set, 1).
    A trial's mean may be 0, negative or huge, and its residuals must still be finite.

    Attributes
    ----------
    extra_parameters : int
        1 if there is a dispersion to estimate. If it is 0, the methods ignore their `dispersion`.
    is_for_counts : bool
        Whether the noise suits only numbers of people, so that a fit to fractions should warn.
    least_dispersion : float
        The smallest dispersion to consider. Set it above 0 if there is one to estimate.
    """

    extra_parameters = 1
    is_for_counts = True
    least_dispersion = 0.0

    def __init__(self, counts: np.ndarray) -> None:
        self.counts = counts

    @abstractmethod
    def dispersion(self, mean: np.ndarray) -> float:
        """The dispersion of greatest likelihood at one `mean` (count,), not below the least."""

    @abstractmethod
    def residuals(self, mean: np.ndarray, dispersion: Any) -> np.ndarray:
        """Deviance residuals, shaped like `mean`, and positive where the count exceeds it.

        Their squares add up to -2 log-likelihood, less the `offset`.
        """

    @abstractmethod
    def offset(self, dispersion: Any) -> Any:
        """-2 log-likelihood of a perfect fit, for each set. More dispersion must not lower it."""

    @abstractmethod
    def draw(self, mean: np.ndarray, dispersion: Any, random: np.random.Generator) -> np.ndarray:
        """A new count about each entry of `mean`, whose columns need not be those of `counts`."""

    def cost(self, mean: np.ndarray) -> float:
        """-2 log-likelihood at one `mean` (count,), with the best dispersion."""
        dispersion = self.dispersion(mean)
        deviance = (self.residuals(mean, dispersion) ** 2).sum()
        return float(deviance + self.offset(dispersion))


class Poisson(Likelihood):
    """Variance equal to the mean. There is no dispersion to estimate."""

    extra_parameters = 0

    def dispersion(self, mean: np.ndarray) -> float:
        return 0.0

    def residuals(self, mean: np.ndarray, dispersion: Any) -> np.ndarray:
        mean = np.maximum(mean, _LEAST_MEAN)
        excess = self.counts - mean
        half_deviance = xlog1py(self.counts, excess / mean) - excess
        return _deviance_residuals(excess, half_deviance)

    def offset(self, dispersion: Any) -> Any:
        counts = self.counts
        return -2 * (xlogy(counts, counts) - counts - gammaln(counts + 1)).sum()

    def draw(self, mean: np.ndarray, dispersion: Any, random: np.random.Generator) -> np.ndarray:
        return random.poisson(np.clip(mean, 0, LARGEST_MEAN))


class NegativeBinomial(Likelihood):
    """Variance mean + dispersion × mean², with one dispersion for all series."""

    greatest_dispersion = 100.0

    def __init__(self, counts: np.ndarray) -> None:
        super().__init__(counts)
        self.least_dispersion = 1e-3 / max(counts.max(), 1)  # as good as Poisson
        self._log_factorials = gammaln(counts + 1)

    def dispersion(self, mean: np.ndarray) -> float:
        counts = self.counts
        mean = np.maximum(mean, _LEAST_MEAN)

        @cache  # brentq asks again for the two ends
        def score(log_dispersion: float) -> float:
            size = np.exp(-log_dispersion)
            terms = digamma(counts + size) - np.log1p(mean / size) + (mean - counts) / (mean + size)
            return -size * (terms.sum() - len(counts) * digamma(size))

        low = np.log(self.least_dispersion)
        high = np.log(self.greatest_dispersion)
        if score(low) <= 0:
            return self.least_dispersion
        if score(high) >= 0:
            return self.greatest_dispersion
        return float(np.exp(brentq(score, low, high, xtol=1e-6)))

    def residuals(self, mean: np.ndarray, dispersion: Any) -> np.ndarray:
        counts = self.counts
        size = 1 / dispersion
        mean = np.maximum(mean, _LEAST_MEAN)
        excess = counts - mean
        log_ratio = np.log1p(np.maximum(excess / (mean + size), _ABOVE_MINUS_ONE))
        half_deviance = xlog1py(counts, excess / mean) - (counts + size) * log_ratio
        return _deviance_residuals(excess, half_deviance)

    def offset(self, dispersion: Any) -> Any:
        counts = self.counts
        size = 1 / dispersion
        log_ways = gammaln(counts + size) - gammaln(size) - self._log_factorials
        of_successes = size * np.log1p(counts / size)
        of_failures = xlogy(counts, counts / (counts + size))
        return -2 * (log_ways - of_successes + of_failures).sum(axis=-1)

    def draw(self, mean: np.ndarray, dispersion: Any, random: np.random.Generator) -> np.ndarray:
        intensity = random.gamma(shape=1 / dispersion, scale=dispersion * np.maximum(mean, 0))
        return random.poisson(np.clip(intensity, 0, LARGEST_MEAN))


class Normal(Likelihood):
    """One variance, the dispersion, for all counts. Its likelihood is greatest at least squares."""

    is_for_counts = False

    def __init__(self, counts: np.ndarray) -> None:
        super().__init__(counts)
        least_deviation = 1e-8 * (counts.max() or 1)
        self.least_dispersion = least_deviation**2

    def dispersion(self, mean: np.ndarray) -> float:
        return max(float(np.mean((self.counts - mean) ** 2)), self.least_dispersion)

    def residuals(self, mean: np.ndarray, dispersion: Any) -> np.ndarray:
        return (self.counts - mean) / np.sqrt(dispersion)

    def offset(self, dispersion: Any) -> Any:
        of_each_count = np.log(2 * np.pi * dispersion) * np.ones(len(self.counts))
        return of_each_count.sum(axis=-1)

    def draw(self, mean: np.ndarray, dispersion: Any, random: np.random.Generator) -> np.ndarray:
        return random.normal(loc=mean, scale=np.sqrt(dispersion))


def _deviance_residuals(excess: np.ndarray, half_deviance: np.ndarray) -> np.ndarray:
    """The root of each count's deviance, with the sign of its `excess` over the mean."""
    return np.sign(excess) * np.sqrt(np.maximum(2 * half_deviance, 0))


# Each name that `maximum_likelihood` takes as its `noise`.
LIKELIHOODS: dict[str, type[Likelihood]] = {
    "poisson": Poisson,
    "negative-binomial": NegativeBinomial,
    "normal": Normal,
}
