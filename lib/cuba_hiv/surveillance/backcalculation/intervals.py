"""The undiagnosed, new infections and the time to diagnosis, with intervals, from fitted curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from cuba_hiv.core.fitting.profile_likelihood import Profile

from . import model
from .counts import expected_counts
from .model import FIRST_YEAR
from .smoothing import Smoothed, propagated_variances, value_and_jacobian

QUANTITIES = ("undiagnosed", "infections", "time_to_diagnosis")
Z_95 = ndtri(0.975)  # the standard deviations on each side of a normal 95% interval
WIDEST_MARGIN = 50  # of a logarithm, so that the interval's ends cannot overflow


class _LogNormal(NamedTuple):
    """A quantity's logarithm by year: its mean, its slopes in the unknowns, and its own chance."""

    mean: np.ndarray
    slopes: np.ndarray
    chance: np.ndarray  # a variance

    def variance(self, fit: Smoothed) -> np.ndarray:
        return propagated_variances(self.slopes, fit.covariance) + self.chance

    def over(self, base: int) -> "_LogNormal":
        """The ratio to the value at one position. The two years' chances are taken as unrelated."""
        return _LogNormal(
            self.mean - self.mean[base],
            self.slopes - self.slopes[base],
            self.chance + self.chance[base],
        )


def _diagnoses_by_cohort(fit: Smoothed) -> dict[str, np.ndarray]:
    """For infections and any arrivals, how many (year, count) of each count came in each year."""
    unknowns = fit.unknowns[:, None]
    _, diagnosis = fit.curves.unpack(unknowns)
    # Only these counts are of different people. The other kinds count some again.
    is_distinct = fit.evidence.kind.isin(["diagnoses", "late_diagnoses"]).to_numpy()
    found = {}
    for name, people in fit.curves.entries(unknowns).items():
        one_year_each = np.diag(people[:, 0])
        series = fit.curves.outcome(name, one_year_each, diagnosis, fit.incubation)
        found[name] = np.where(is_distinct, expected_counts(fit.evidence, series).T, 0)
    return found


def _log_normals(fit: Smoothed, base_year: int) -> dict[str, _LogNormal]:
    """Each quantity of `intervals`, by the delta method.

    The curves give expected numbers, about which the actual people vary by chance. Some of those
    people are later diagnosed and counted, which reveals part of that chance: it is regressed on
    the counts.
    """

    def stacked_results(unknowns: np.ndarray) -> np.ndarray:
        _, diagnosis = fit.curves.unpack(unknowns)
        series = fit.curves.expected(unknowns, fit.incubation)
        waits = model.time_to_diagnosis(diagnosis, fit.incubation)
        entries = fit.curves.entries(unknowns).values()
        count_means = expected_counts(fit.evidence, series)
        return np.vstack([series["undiagnosed"], waits, *entries, count_means])

    years = fit.curves.years
    cohorts = _diagnoses_by_cohort(fit)
    names = ["undiagnosed", "waits", *cohorts, "counts"]
    cuts = len(years) * np.arange(1, len(names))
    values, jacobian = value_and_jacobian(stacked_results, fit.unknowns)
    means = dict(zip(names, np.split(values, cuts), strict=True))
    slopes = dict(zip(names, np.split(jacobian, cuts), strict=True))
    count_variances = means["counts"] * (1 + fit.evidence.dispersion.to_numpy() * means["counts"])
    count_errors = fit.evidence.observed.to_numpy() - means["counts"]

    def actual(name: str, overlap: np.ndarray) -> _LogNormal:
        """`overlap` (year, count) is the number of these people who are also in each count."""
        expected = means[name]
        regression = overlap / count_variances
        own_slopes = slopes[name] - regression @ slopes["counts"]
        chance = np.maximum(expected - (regression * overlap).sum(axis=1), 0)
        # The floor keeps it positive, so that it has a logarithm.
        estimate = np.maximum(expected + regression @ count_errors, expected / 2)
        return _LogNormal(np.log(estimate), own_slopes / estimate[:, None], chance / estimate**2)

    is_counted_later = fit.evidence.year.to_numpy() > years[:, None]
    came_by_then = np.sum(list(cohorts.values()), axis=0).cumsum(axis=0)
    undiagnosed = actual("undiagnosed", overlap=np.where(is_counted_later, came_by_then, 0))
    waits = means["waits"]
    return {
        "undiagnosed": undiagnosed,
        "change": undiagnosed.over(base_year - years[0]),
        "time_to_diagnosis": _LogNormal(np.log(waits), slopes["waits"] / waits[:, None], 0 * waits),
        **{name: actual(name, overlap) for name, overlap in cohorts.items()},
    }


def intervals(fits: Sequence[Smoothed], base_year: int = FIRST_YEAR) -> dict[str, pd.DataFrame]:
    """Each quantity's `estimate`, `low` and `high` by year. Marginal likelihood weighs the fits.

    They are `QUANTITIES`, any "arrivals", and the "change": the undiagnosed over their number in
    `base_year`.
    """
    weights = softmax([-fit.cost / 2 for fit in fits])
    log_normals = {fit: _log_normals(fit, base_year) for fit in fits}
    found = {}
    for name in log_normals[fits[0]]:
        centres = np.array([each[name].mean for each in log_normals.values()])
        variances = np.array([each[name].variance(fit) for fit, each in log_normals.items()])
        centre = weights @ centres
        variance = weights @ (variances + (centres - centre) ** 2)
        margin = np.minimum(Z_95 * np.sqrt(variance), WIDEST_MARGIN)
        logarithms = {"estimate": centre, "low": centre - margin, "high": centre + margin}
        found[name] = np.exp(pd.DataFrame(logarithms, index=fits[0].curves.years))
    return found


def rate_ratio(fit: Smoothed, years: Sequence[int], base_years: Sequence[int]) -> Profile:
    """The geometric mean rate of diagnosis in `years` over that in `base_years`, with interval."""

    def mean_log_rate(rates: np.ndarray, span: Sequence[int]) -> np.ndarray:
        in_span = np.isin(fit.curves.years, span)
        return np.log(rates[:, in_span]).mean(axis=(0, 1))

    def log_ratio(unknowns: np.ndarray) -> np.ndarray:
        _, rates = fit.curves.unpack(unknowns)
        return np.atleast_2d(mean_log_rate(rates, years) - mean_log_rate(rates, base_years))

    [centre], jacobian = value_and_jacobian(log_ratio, fit.unknowns)
    [variance] = propagated_variances(jacobian, fit.covariance)
    margin = Z_95 * np.sqrt(variance)
    estimate, low, high = np.exp([centre, centre - margin, centre + margin]).tolist()
    return Profile(estimate, low, high, span=(low, high))
