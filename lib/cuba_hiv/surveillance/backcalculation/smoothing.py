"""The fit of the curves to the counts, and the one rule that chooses how smooth they are.

The fit minimises the negative-binomial deviance plus the squared changes in the curves, each over
its roughness. The roughness of each curve and the dispersion of each group of counts are then set
to what the fit itself shows, allowing for the degrees of freedom that it spent. That is Fellner
and Schall's iteration, which climbs the marginal likelihood (Wood and Fasiolo, 2017). The two
steps take turns until neither moves. Changes in testing have heavy tails, so that one jump does
not make the whole curve rough.

A ragged series may be due to ragged testing or to scatter in the counts. The iteration starts once
from each view, and the two results are weighted by their marginal likelihoods.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from cuba_hiv.core.differences import linearise
from cuba_hiv.core.fitting.likelihoods import NegativeBinomial

from .counts import expected_counts
from .curves import LEARNT, ROUGHNESS, Curves

GUESS_WEIGHT = 2  # the first guess of a roughness counts as this many observed changes
TAIL_FREEDOM = 3  # the degrees of freedom of the t distribution of changes in testing
LEAST_DISPERSION, MOST_DISPERSION = 1e-6, 25.0
STARTS = ((0.3, 1e-4), (0.05, 0.03))  # the roughness of testing, and the dispersion of the counts

DIFFERENCE_STEP = 1e-4  # of the finite differences that give derivatives
LONGEST_STEP = 2  # in any one unknown, before the line search
STEP_LENGTHS = np.append(0, 1.5 * 0.7 ** np.arange(31))  # that the line search tries
LARGE_FALL = 10  # in the cost: the curves are still far from a fit
TOLERANCE = 0.01  # of the fall in the cost, and of the relative changes in what is learnt
MAX_ROUNDS = 200

FREE_YEARS = 5  # the last ones, in which `with_a_free_end` lets infections and arrivals turn
FREE_ROUGHNESS = 0.25


@dataclass(frozen=True, eq=False)
class Smoothed:
    """One fit: the best `unknowns` of the `curves`, with their `covariance`.

    `evidence` is the rows of `select_counts`, with each one's `fitted` mean, deviance `residual`
    and `dispersion`. `prior_sd` is what the penalty allows each change of the curves. `cost` is
    -2 log marginal likelihood, less a constant.
    """

    curves: Curves
    incubation: float
    unknowns: np.ndarray
    covariance: np.ndarray
    roughness: dict[str, float]
    evidence: pd.DataFrame
    cost: float
    converged: bool
    prior_sd: np.ndarray


def value_and_jacobian(
    function: Callable[[np.ndarray], np.ndarray], unknowns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`linearise`, for a function of columns: from an array (unknown, set) to one (result, set)."""

    def of_rows(trials: np.ndarray) -> np.ndarray:
        return function(np.ascontiguousarray(trials.T)).T

    return linearise(of_rows, unknowns, DIFFERENCE_STEP)


def propagated_variances(jacobian: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The variance of each result whose gradient in the unknowns is a row of `jacobian`."""
    return ((jacobian @ covariance) * jacobian).sum(axis=1)


def _dispersion(observed: np.ndarray, mean: np.ndarray, freedom: float) -> float:
    """The dispersion at which the deviance of some counts equals its degrees of freedom."""
    noise = NegativeBinomial(observed)

    def excess(log_dispersion: float) -> float:
        deviance = (noise.residuals(mean, np.exp(log_dispersion)) ** 2).sum()
        return float(deviance - max(freedom, 1))

    low, high = np.log([LEAST_DISPERSION, MOST_DISPERSION])
    if excess(low) <= 0:
        return LEAST_DISPERSION
    if excess(high) >= 0:
        return MOST_DISPERSION
    return float(np.exp(brentq(excess, low, high, xtol=1e-4)))


def _groups(counts: pd.DataFrame) -> list[tuple[np.ndarray, int]]:
    """The rows of each group that shares a dispersion, and how many of them are independent."""
    groups = []
    for _, rows in counts.groupby("group"):
        # Each sample fixes the total of its year.
        samples = rows.dropna(subset="sample").year.nunique()
        groups.append((rows.index.to_numpy(), len(rows) - samples))
    return groups


class _Smoother:
    """The iteration's state: the unknowns, each change's roughness and each count's dispersion."""

    def __init__(self, curves: Curves, counts: pd.DataFrame, incubation: float) -> None:
        self.curves = curves
        self.counts = counts
        self.incubation = incubation
        self.observed = counts.observed.to_numpy(float)
        self.noise = NegativeBinomial(self.observed)
        self.groups = _groups(counts)
        self.to_changes, self.kinds = curves.changes()
        self.unknowns = np.zeros(len(self.kinds))
        self.roughness = np.array([ROUGHNESS[kind] for kind in self.kinds])
        self.inflation = np.ones(len(self.kinds))  # of a change's roughness, where testing jumps
        self.dispersion = np.zeros(len(self.observed))

    @property
    def prior_sd(self) -> np.ndarray:
        """The standard deviation that the penalty allows each change."""
        return self.roughness * self.inflation

    def log_means(self, unknowns: np.ndarray) -> np.ndarray:
        """The logarithm of each count's mean (count, set), given the unknowns (unknown, set)."""
        series = self.curves.expected(unknowns, self.incubation)
        return np.log(expected_counts(self.counts, series))

    def costs(self, unknowns: np.ndarray) -> np.ndarray:
        """The deviance plus the penalty, for each set of unknowns (unknown, set)."""
        means = np.exp(self.log_means(unknowns))
        residuals = self.noise.residuals(means.T, self.dispersion)
        scaled_changes = (self.to_changes @ unknowns).T / self.prior_sd
        return (residuals**2).sum(axis=1) + (scaled_changes**2).sum(axis=1)

    def improve_curves(self) -> float:
        """One step of Fisher scoring, with a line search. Returns the fall in the cost."""
        log_mean, jacobian = value_and_jacobian(self.log_means, self.unknowns)
        mean = np.exp(log_mean)
        weights = mean / (1 + self.dispersion * mean)
        information = (jacobian.T * weights) @ jacobian
        penalty = (self.to_changes.T / self.prior_sd**2) @ self.to_changes
        self.covariance = np.linalg.inv(information + penalty)
        self.leverage = weights * propagated_variances(jacobian, self.covariance)

        relative_errors = self.observed / mean - 1
        score = jacobian.T @ (weights * relative_errors) - penalty @ self.unknowns
        step = self.covariance @ score
        step /= max(np.abs(step).max() / LONGEST_STEP, 1)

        trials = self.unknowns[:, None] + np.outer(step, STEP_LENGTHS)
        costs = self.costs(trials)
        best = np.nanargmin(costs)
        self.unknowns = trials[:, best]
        self.mean = np.exp(self.log_means(self.unknowns[:, None]))[:, 0]
        return float(costs[0] - costs[best])

    def learn_roughness(self) -> float:
        """Renew each learnt roughness. Returns the largest relative change."""
        before = self.prior_sd
        changes = self.to_changes @ self.unknowns
        variances = propagated_variances(self.to_changes, self.covariance)
        # How far the counts, and not the penalty, set each change.
        freedom = 1 - variances / before**2
        squares = (changes / self.inflation) ** 2
        for kind in LEARNT:
            own = self.kinds == kind
            sum_of_squares = squares[own].sum() + GUESS_WEIGHT * ROUGHNESS[kind] ** 2
            self.roughness[own] = np.sqrt(sum_of_squares / (freedom[own].sum() + GUESS_WEIGHT))

        # A t distribution is a normal one in which each draw has a variance of its own.
        squared_scores = (changes**2 + variances) / self.roughness**2
        inflation = np.sqrt((TAIL_FREEDOM + squared_scores) / (TAIL_FREEDOM + 1))
        self.inflation = np.where(self.kinds == "testing", inflation, 1)
        return float(np.abs(self.prior_sd / before - 1).max())

    def learn_dispersion(self) -> float:
        """Move each group's dispersion halfway to its estimate.

        Returns the largest relative change in the variance of a count.
        """
        before = self.dispersion.copy()
        for own, independent in self.groups:
            freedom = independent - self.leverage[own].sum()
            estimate = _dispersion(self.observed[own], self.mean[own], freedom)
            self.dispersion[own] = (before[own] + estimate) / 2
        variance_ratios = (1 + self.dispersion * self.mean) / (1 + before * self.mean)
        return float(np.abs(variance_ratios - 1).max())

    def converge(self) -> bool:
        """Iterate until nothing moves. Returns whether that happened."""
        for _ in range(MAX_ROUNDS):
            fall = self.improve_curves()
            # Far from a fit, the residuals say nothing about scatter.
            if fall > LARGE_FALL:
                continue
            roughness_change = self.learn_roughness()
            variance_change = self.learn_dispersion()
            if fall < TOLERANCE and max(roughness_change, variance_change) < TOLERANCE:
                return True
        return False

    def marginal_cost(self) -> float:
        """-2 log marginal likelihood by Laplace's approximation, less a constant."""
        at_best = self.costs(self.unknowns[:, None])[0] + self.noise.offset(self.dispersion)
        of_tails = TAIL_FREEDOM * (self.inflation**-2 - 1 + 2 * np.log(self.inflation)).sum()
        prior_volume = 2 * np.log(self.prior_sd).sum()
        posterior_volume = np.linalg.slogdet(self.covariance).logabsdet
        return float(at_best + of_tails + prior_volume - posterior_volume)

    def run(self, testing_roughness: float, dispersion: float) -> Smoothed:
        """The fit that is reached from the present curves and these first values."""
        self.roughness[self.kinds == "testing"] = testing_roughness
        self.inflation[:] = 1
        self.dispersion[:] = dispersion
        return self.result(converged=self.converge())

    def resume(self, fit: Smoothed) -> None:
        """Take up the state in which an earlier fit to the same rows ended."""
        self.unknowns = fit.unknowns
        self.roughness = fit.prior_sd.copy()
        self.dispersion = fit.evidence.dispersion.to_numpy(copy=True)

    def settle(self) -> Smoothed:
        """The best curves for the present roughness and dispersion."""
        converged = any(self.improve_curves() < TOLERANCE for _ in range(MAX_ROUNDS))
        return self.result(converged=converged)

    def result(self, *, converged: bool) -> Smoothed:
        evidence = self.counts.assign(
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
            prior_sd=self.prior_sd,
        )


def smooth(curves: Curves, counts: pd.DataFrame, incubation: float) -> list[Smoothed]:
    """The fits of `curves` to the rows of `select_counts` from each of `STARTS`, the best first."""
    smoother = _Smoother(curves, counts, incubation)
    fits = [smoother.run(testing_roughness, dispersion) for testing_roughness, dispersion in STARTS]
    return sorted(fits, key=lambda fit: fit.cost)


def refit(fit: Smoothed, counts: pd.DataFrame) -> Smoothed:
    """The fit to other values of the same counts, with curves that are as smooth as before."""
    smoother = _Smoother(fit.curves, counts, fit.incubation)
    smoother.resume(fit)
    return smoother.settle()


def with_a_free_end(fit: Smoothed) -> Smoothed:
    """The fit if infections and arrivals need not keep to their course in the last years."""
    smoother = _Smoother(fit.curves, fit.evidence, fit.incubation)
    smoother.resume(fit)
    for kind in ("infections", "arrivals"):
        last = np.flatnonzero(smoother.kinds == kind)[-FREE_YEARS:]
        smoother.roughness[last] = np.maximum(smoother.roughness[last], FREE_ROUGHNESS)
    return smoother.settle()
