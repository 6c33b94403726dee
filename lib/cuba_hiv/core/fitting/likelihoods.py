"""How counts scatter about a model's means.

Each kind writes -2 log-likelihood as a sum of squared residuals plus an offset that depends on the
data and the dispersion alone. One least-squares optimiser therefore serves them all.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, gammaln, xlog1py, xlogy

_TINY = 1e-9  # the least mean: a count where none is expected is very unlikely, but not impossible


class Poisson:
    """Variance equal to the mean. There is no dispersion to estimate."""

    estimated = 0

    def __init__(self, counts: np.ndarray) -> None:
        self.counts, self.least = counts, 0.0  # `least` is the smallest dispersion considered

    def dispersion(self, mean: np.ndarray) -> float:
        """The dispersion of greatest likelihood."""
        return 0.0

    def residuals(self, mean: np.ndarray, dispersion: Any) -> np.ndarray:
        """Deviance residuals, positive where the count exceeds the mean."""
        mean = np.maximum(mean, _TINY)
        gap = self.counts - mean
        half = xlog1py(self.counts, gap / mean) - self._expected(gap, mean, dispersion)
        return np.sign(gap) * np.sqrt(np.maximum(2 * half, 0))

    def _expected(self, gap: np.ndarray, mean: np.ndarray, dispersion: Any) -> np.ndarray:
        return gap

    def offset(self, dispersion: Any) -> Any:
        """-2 log-likelihood of a perfect fit."""
        y = self.counts
        return -2 * (xlogy(y, y) - y - gammaln(y + 1)).sum()

    def cost(self, mean: np.ndarray) -> float:
        """-2 log-likelihood at the best dispersion."""
        dispersion = self.dispersion(mean)
        return float((self.residuals(mean, dispersion) ** 2).sum() + self.offset(dispersion))

    def draw(self, mean: np.ndarray, dispersion: Any, random: np.random.Generator) -> np.ndarray:
        return random.poisson(np.clip(mean, 0, 1e15))


class NegativeBinomial(Poisson):
    """Variance mean + dispersion × mean², with one dispersion for all series."""

    estimated = 1

    def __init__(self, counts: np.ndarray) -> None:
        self.counts, self.least = counts, 1e-3 / max(counts.max(), 1)  # as good as Poisson
        self._log_factorials = gammaln(counts + 1)

    def dispersion(self, mean: np.ndarray) -> float:
        y, mean = self.counts, np.maximum(mean, _TINY)

        @cache  # brentq asks again for the two ends
        def score(log_dispersion: float) -> float:
            size = np.exp(-log_dispersion)
            terms = digamma(y + size) - np.log1p(mean / size) + (mean - y) / (mean + size)
            return -size * (terms.sum() - len(y) * digamma(size))

        low, high = np.log(self.least), np.log(100)
        if score(low) <= 0:
            return self.least
        return 100.0 if score(high) >= 0 else float(np.exp(brentq(score, low, high, xtol=1e-6)))

    def _expected(self, gap: np.ndarray, mean: np.ndarray, dispersion: Any) -> np.ndarray:
        size = 1 / dispersion
        return (self.counts + size) * np.log1p(np.maximum(gap / (mean + size), 1e-15 - 1))

    def offset(self, dispersion: Any) -> Any:
        y, size = self.counts, 1 / dispersion
        ways = gammaln(y + size) - gammaln(size) - self._log_factorials
        return -2 * (ways - size * np.log1p(y / size) + xlogy(y, y / (y + size))).sum(axis=-1)

    def draw(self, mean: np.ndarray, dispersion: Any, random: np.random.Generator) -> np.ndarray:
        return super().draw(
            random.gamma(1 / dispersion, dispersion * np.maximum(mean, 0)), 0, random
        )


class Normal(Poisson):
    """One variance, the dispersion, for all counts. Its likelihood is greatest at least squares."""

    estimated = 1

    def __init__(self, counts: np.ndarray) -> None:
        self.counts, self.least = counts, (1e-8 * (counts.max() or 1)) ** 2

    def dispersion(self, mean: np.ndarray) -> float:
        return max(float(np.mean((self.counts - mean) ** 2)), self.least)

    def residuals(self, mean: np.ndarray, dispersion: Any) -> np.ndarray:
        return (self.counts - mean) / np.sqrt(dispersion)

    def offset(self, dispersion: Any) -> Any:
        return (np.log(2 * np.pi * dispersion) * np.ones(len(self.counts))).sum(axis=-1)

    def draw(self, mean: np.ndarray, dispersion: Any, random: np.random.Generator) -> np.ndarray:
        return random.normal(mean, np.sqrt(dispersion))


NOISES: dict[str, type[Poisson]] = {
    "poisson": Poisson,
    "negative-binomial": NegativeBinomial,
    "normal": Normal,
}
