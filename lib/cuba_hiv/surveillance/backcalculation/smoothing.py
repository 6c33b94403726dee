"""The fit of the curves to the counts, and the one rule that chooses how smooth they are.

The fit minimises the negative-binomial deviance plus the squared changes in the curves, each over its
roughness. The roughness of each curve and the scatter of each group of counts are then set to what the
fit itself shows, allowing for the degrees of freedom that it spent (Fellner and Schall's iteration,
which climbs the marginal likelihood). The two steps take turns until neither moves. Changes in testing
have heavy tails, so that one jump does not make the whole curve rough.

A ragged series may be due to ragged testing or to scatter in the counts. The iteration starts once from
each view, and the two results are weighted by their marginal likelihoods.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from cuba_hiv.core.fitting.likelihoods import NegativeBinomial

from . import model
from .counts import means
from .curves import LEARNT, ROUGHNESS, Curves

GUESS_WEIGHT = 2  # the first guess of a roughness counts as this many observed changes
LEAST_DISPERSION, MOST_DISPERSION = 1e-6, 25.0
MAX_ROUNDS = 200
JUMPINESS = 3  # the degrees of freedom of the t distribution of changes in testing
STARTS = ((0.3, 1e-4), (0.05, 0.03))  # the roughness of testing, and the dispersion of the counts
_STEP = 1e-4  # of the differences that give derivatives


@dataclass(frozen=True, eq=False)
class Smoothed:
    """One fit: the best `unknowns` with their `covariance`, and its `cost`, -2 log marginal likelihood.

    `evidence` has gained each count's `fitted` mean, standardised `residual` and `dispersion`.
    """

    curves: Curves
    incubation: float
    unknowns: np.ndarray
    covariance: np.ndarray
    roughness: dict[str, float]
    evidence: pd.DataFrame
    cost: float
    converged: bool


def linearise(
    function: Callable[[np.ndarray], np.ndarray], unknowns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The value and the Jacobian at `unknowns` of a function from (unknown, set) to (result, set)."""
    shifts = _STEP * np.eye(len(unknowns), len(unknowns) + 1, k=1)
    results = function(unknowns[:, None] + shifts)
    return results[:, 0], (results[:, 1:] - results[:, :1]) / _STEP


def _dispersion(counts: np.ndarray, mean: np.ndarray, freedom: float) -> float:
    """The dispersion at which the deviance of some counts equals its degrees of freedom."""
    noise = NegativeBinomial(counts)

    def excess(log_dispersion: float) -> float:
        return float((noise.residuals(mean, np.exp(log_dispersion)) ** 2).sum() - max(freedom, 1))

    low, high = np.log([LEAST_DISPERSION, MOST_DISPERSION])
    if excess(low) <= 0:
        return LEAST_DISPERSION
    if excess(high) >= 0:
        return MOST_DISPERSION
    return float(np.exp(brentq(excess, low, high, xtol=1e-4)))


class _Smoother:
    """The state of the iteration: the unknowns, each change's roughness and each count's dispersion."""

    def __init__(self, curves: Curves, evidence: pd.DataFrame, incubation: float) -> None:
        self.curves = curves
        self.evidence = evidence
        self.incubation = incubation
        self.counts = evidence.observed.to_numpy(float)
        self.noise = NegativeBinomial(self.counts)
        self.changes, self.kinds = curves.changes()
        self.unknowns = np.zeros(len(self.kinds))
        self.roughness = np.array([ROUGHNESS[kind] for kind in self.kinds])
        self.stretch = np.ones(len(self.kinds))  # of a change's roughness, where testing jumps
        self.dispersion = np.zeros(len(self.counts))

    @property
    def spread(self) -> np.ndarray:
        """The standard deviation that the penalty allows each change."""
        return self.roughness * self.stretch

    def log_means(self, unknowns: np.ndarray) -> np.ndarray:
        series = model.expected(*self.curves.unpack(unknowns), self.incubation)
        return np.log(means(self.evidence, series))

    def costs(self, unknowns: np.ndarray) -> np.ndarray:
        """The deviance plus the penalty, for each set of unknowns (unknown, set)."""
        residuals = self.noise.residuals(np.exp(self.log_means(unknowns)).T, self.dispersion)
        changes = (self.changes @ unknowns).T / self.spread
        return (residuals**2).sum(axis=1) + (changes**2).sum(axis=1)

    def improve_curves(self) -> float:
        """One step of Fisher scoring, shortened if need be. Returns the fall in the cost."""
        log_mean, jacobian = linearise(self.log_means, self.unknowns)
        mean = np.exp(log_mean)
        weights = mean / (1 + self.dispersion * mean)
        penalty = (self.changes.T / self.spread**2) @ self.changes
        self.covariance = np.linalg.inv((jacobian.T * weights) @ jacobian + penalty)
        self.leverage = weights * ((jacobian @ self.covariance) * jacobian).sum(axis=1)

        score = jacobian.T @ (weights * (self.counts / mean - 1)) - penalty @ self.unknowns
        step = self.covariance @ score
        step /= max(np.abs(step).max() / 2, 1)
        lengths = np.append(0, 1.5 * 0.7 ** np.arange(31))
        trials = self.unknowns[:, None] + np.outer(step, lengths)
        costs = self.costs(trials)
        best = np.nanargmin(costs)
        self.unknowns = trials[:, best]
        self.mean = np.exp(self.log_means(self.unknowns[:, None]))[:, 0]
        return float(costs[0] - costs[best])

    def learn_roughness(self) -> float:
        """Renew each learnt roughness. Returns the largest relative change."""
        before = self.spread
        changes = self.changes @ self.unknowns
        variances = ((self.changes @ self.covariance) * self.changes).sum(axis=1)
        freedom = (
            1 - variances / before**2
        )  # how far the counts, and not the penalty, set each change
        for kind in LEARNT:
            own = self.kinds == kind
            squares = ((changes / self.stretch)[own] ** 2).sum() + GUESS_WEIGHT * ROUGHNESS[
                kind
            ] ** 2
            self.roughness[own] = np.sqrt(squares / (freedom[own].sum() + GUESS_WEIGHT))
        surprise = (changes**2 + variances) / self.roughness**2
        self.stretch = np.where(
            self.kinds == "testing", np.sqrt((JUMPINESS + surprise) / (JUMPINESS + 1)), 1
        )
        return float(np.abs(self.spread / before - 1).max())

    def learn_dispersion(self) -> float:
        """Move each group's dispersion halfway to its estimate. Returns the largest relative change in a variance."""
        before = self.dispersion.copy()
        for _, rows in self.evidence.groupby("group"):
            own = rows.index.to_numpy()
            samples = rows.dropna().year.nunique()  # each CD4 sample fixes the total of its year
            freedom = len(own) - samples - self.leverage[own].sum()
            self.dispersion[own] = (
                before[own] + _dispersion(self.counts[own], self.mean[own], freedom)
            ) / 2
        return float(np.abs((1 + self.dispersion * self.mean) / (1 + before * self.mean) - 1).max())

    def settle(self) -> bool:
        """Iterate until nothing moves. Returns whether that happened."""
        for _ in range(MAX_ROUNDS):
            fall = self.improve_curves()
            if fall > 10:  # still far from a fit, whose residuals would say nothing about scatter
                continue
            moved = max(self.learn_roughness(), self.learn_dispersion())
            if fall < 0.01 and moved < 0.01:
                return True
        return False

    def marginal_cost(self) -> float:
        """-2 log marginal likelihood by Laplace's approximation, less a constant."""
        at_best = self.costs(self.unknowns[:, None])[0] + self.noise.offset(self.dispersion)
        prior_volume = 2 * np.log(self.spread).sum()
        stretching = JUMPINESS * (self.stretch**-2 - 1 + 2 * np.log(self.stretch)).sum()
        posterior_volume = np.linalg.slogdet(self.covariance)[1]
        return float(at_best + stretching + prior_volume - posterior_volume)

    def run(self, testing_roughness: float, dispersion: float) -> Smoothed:
        """The fit that is reached from the present curves and these first values."""
        self.roughness[self.kinds == "testing"] = testing_roughness
        self.stretch[:] = 1
        self.dispersion[:] = dispersion
        converged = self.settle()
        evidence = self.evidence.assign(
            fitted=self.mean,
            residual=self.noise.residuals(self.mean, self.dispersion),
            dispersion=self.dispersion.copy(),
        )
        roughness = dict(zip(self.kinds.tolist(), self.roughness.tolist(), strict=True))
        return Smoothed(
            curves=self.curves,
            incubation=self.incubation,
            unknowns=self.unknowns,
            covariance=self.covariance,
            roughness={kind: roughness[kind] for kind in LEARNT if kind in roughness},
            evidence=evidence,
            cost=self.marginal_cost(),
            converged=converged,
        )


def smooth(curves: Curves, evidence: pd.DataFrame, incubation: float) -> list[Smoothed]:
    """The fits of `curves` to the rows of `evidence.select`, one from each of `STARTS`, the best first."""
    smoother = _Smoother(curves, evidence, incubation)
    fits = [smoother.run(testing_roughness, dispersion) for testing_roughness, dispersion in STARTS]
    return sorted(fits, key=lambda fit: fit.cost)
