"""The undiagnosed, new infections and the time to diagnosis, with intervals, from fitted curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from cuba_hiv.core.fitting.profile_likelihood import Profile

from . import model
from .counts import expected_counts
from .smoothing import Smoothed, propagated_variances, value_and_jacobian

QUANTITIES = ("undiagnosed", "infections", "time_to_diagnosis")
Z_95 = ndtri(0.975)  # the standard deviations on each side of a normal 95% interval
WIDEST_MARGIN = 50  # of a logarithm, so that the interval's ends cannot overflow


class _LogNormal(NamedTuple):
    """The mean and variance of a quantity's logarithm, by year."""

    mean: np.ndarray
    variance: np.ndarray


def _diagnoses_by_cohort(fit: Smoothed) -> np.ndarray:
    """An array (year, count): how many of each count of diagnoses were infected in each year."""
    infections, diagnosis = fit.curves.unpack(fit.unknowns[:, None])
    one_year_each = np.diag(infections[:, 0])
    series = model.expected(one_year_each, diagnosis, fit.incubation)
    cohorts = expected_counts(fit.evidence, series)
    # Only these counts are of different people. CD4 counts and AIDS cases count some again.
    is_distinct = fit.evidence.kind.isin(["diagnoses", "late_diagnoses"]).to_numpy()
    return np.where(is_distinct, cohorts.T, 0)


def _log_normals(fit: Smoothed) -> dict[str, _LogNormal]:
    """Each of `QUANTITIES` by the delta method.

    The curves give expected numbers, about which the actual people vary by chance. Some of those
    people are later diagnosed and counted, which reveals part of that chance: it is regressed on
    the counts.
    """

    def stacked_results(unknowns: np.ndarray) -> np.ndarray:
        infections, diagnosis = fit.curves.unpack(unknowns)
        series = model.expected(infections, diagnosis, fit.incubation)
        waits = model.time_to_diagnosis(diagnosis, fit.incubation)
        count_means = expected_counts(fit.evidence, series)
        return np.vstack([series["undiagnosed"], infections, waits, count_means])

    years = fit.curves.years
    cuts = len(years) * np.array([1, 2, 3])
    values, jacobian = value_and_jacobian(stacked_results, fit.unknowns)
    undiagnosed, infections, waits, count_means = np.split(values, cuts)
    undiagnosed_slopes, infection_slopes, wait_slopes, count_slopes = np.split(jacobian, cuts)
    count_variances = count_means * (1 + fit.evidence.dispersion.to_numpy() * count_means)
    count_errors = fit.evidence.observed.to_numpy() - count_means

    def actual(expected: np.ndarray, slopes: np.ndarray, overlap: np.ndarray) -> _LogNormal:
        """`overlap` (year, count) is the number of these people who are also in each count."""
        regression = overlap / count_variances
        from_curves = propagated_variances(slopes - regression @ count_slopes, fit.covariance)
        from_chance = np.maximum(expected - (regression * overlap).sum(axis=1), 0)
        # The floor keeps it positive, so that it has a logarithm.
        estimate = np.maximum(expected + regression @ count_errors, expected / 2)
        return _LogNormal(np.log(estimate), (from_curves + from_chance) / estimate**2)

    cohorts = _diagnoses_by_cohort(fit)
    is_counted_later = fit.evidence.year.to_numpy() > years[:, None]
    diagnosed_later = np.where(is_counted_later, cohorts.cumsum(axis=0), 0)
    wait_variances = propagated_variances(wait_slopes, fit.covariance)
    return {
        "undiagnosed": actual(undiagnosed, undiagnosed_slopes, overlap=diagnosed_later),
        "infections": actual(infections, infection_slopes, overlap=cohorts),
        "time_to_diagnosis": _LogNormal(np.log(waits), wait_variances / waits**2),
    }


def intervals(fits: Sequence[Smoothed]) -> dict[str, pd.DataFrame]:
    """Each quantity's `estimate`, `low` and `high` by year. Marginal likelihood weighs the fits."""
    weights = softmax([-fit.cost / 2 for fit in fits])
    log_normals = [_log_normals(fit) for fit in fits]
    found = {}
    for name in QUANTITIES:
        centres = np.array([each[name].mean for each in log_normals])
        variances = np.array([each[name].variance for each in log_normals])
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
