"""The undiagnosed, new infections and the time to diagnosis, with their uncertainty, from fitted curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from cuba_hiv.core.fitting.profile_likelihood import Profile

from . import model
from .counts import means
from .smoothing import Smoothed, linearise

Z_95 = ndtri(0.975)


class _LogNormal(NamedTuple):
    """The mean and variance of a quantity's logarithm, by year."""

    mean: np.ndarray
    variance: np.ndarray


def _spread(gradient: np.ndarray, fit: Smoothed) -> np.ndarray:
    """The variance of each result whose gradient in the unknowns is a row of `gradient`."""
    return ((gradient @ fit.covariance) * gradient).sum(axis=1)


def _diagnoses_by_cohort(fit: Smoothed) -> np.ndarray:
    """How many of the people in each count of diagnoses were infected in each year, as an array (year, count)."""
    infections, diagnosis = fit.curves.unpack(fit.unknowns[:, None])
    one_year_each = np.diag(infections[:, 0])
    cohorts = means(fit.evidence, model.expected(one_year_each, diagnosis, fit.incubation))
    # Only these counts are of different people; CD4 counts and AIDS cases count some of them again.
    distinct = fit.evidence.kind.isin(["diagnoses", "late_diagnoses"]).to_numpy()
    return cohorts.T * distinct


def _logarithms(fit: Smoothed) -> dict[str, _LogNormal]:
    """Each quantity by the delta method.

    The curves give expected numbers, about which the actual people vary by chance. Some of those people
    are later diagnosed and counted, which reveals part of that chance: it is regressed on the counts.
    """

    def results(unknowns: np.ndarray) -> np.ndarray:
        infections, diagnosis = fit.curves.unpack(unknowns)
        series = model.expected(infections, diagnosis, fit.incubation)
        waits = model.time_to_diagnosis(diagnosis, fit.incubation)
        return np.vstack([series["undiagnosed"], infections, waits, means(fit.evidence, series)])

    years = fit.curves.years
    cuts = len(years) * np.arange(1, 4)
    values, gradients = linearise(results, fit.unknowns)
    undiagnosed, infections, waits, count_means = np.split(values, cuts)
    undiagnosed_gradient, infections_gradient, waits_gradient, count_gradient = np.split(
        gradients, cuts
    )
    count_variances = count_means * (1 + fit.evidence.dispersion.to_numpy() * count_means)
    surprises = fit.evidence.observed.to_numpy() - count_means

    def actual(expected: np.ndarray, gradient: np.ndarray, overlap: np.ndarray) -> _LogNormal:
        """`overlap` (year, count) is the number of these people who are also in each count."""
        regression = overlap / count_variances
        chance = np.maximum(expected - (regression * overlap).sum(axis=1), 0)
        variance = _spread(gradient - regression @ count_gradient, fit) + chance
        estimate = np.maximum(expected + regression @ surprises, expected / 2)
        return _LogNormal(np.log(estimate), variance / estimate**2)

    cohorts = _diagnoses_by_cohort(fit)
    counted_later = fit.evidence.year.to_numpy() > years[:, None]
    return {
        "undiagnosed": actual(
            undiagnosed, undiagnosed_gradient, cohorts.cumsum(axis=0) * counted_later
        ),
        "infections": actual(infections, infections_gradient, cohorts),
        "time_to_diagnosis": _LogNormal(np.log(waits), _spread(waits_gradient, fit) / waits**2),
    }


def intervals(fits: Sequence[Smoothed]) -> dict[str, pd.DataFrame]:
    """For each quantity, its `estimate`, `low` and `high` by year. The fits are mixed by marginal likelihood."""
    weights = softmax([-fit.cost / 2 for fit in fits])
    logarithms = [_logarithms(fit) for fit in fits]
    found = {}
    for name in logarithms[0]:
        centres = np.array([each[name].mean for each in logarithms])
        variances = np.array([each[name].variance for each in logarithms])
        centre = weights @ centres
        margin = Z_95 * np.sqrt(weights @ (variances + (centres - centre) ** 2))
        margin = np.minimum(margin, 50)  # so that it cannot overflow
        ends = {"estimate": centre, "low": centre - margin, "high": centre + margin}
        found[name] = np.exp(pd.DataFrame(ends, index=fits[0].curves.years))
    return found


def rate_ratio(fit: Smoothed, years: Sequence[int], base_years: Sequence[int]) -> Profile:
    """The geometric mean rate of diagnosis in `years` over that in `base_years`, with its 95% interval."""

    def log_ratio(unknowns: np.ndarray) -> np.ndarray:
        rates = fit.curves.unpack(unknowns)[1]
        own, base = (
            np.log(rates[:, np.isin(fit.curves.years, span)]) for span in (years, base_years)
        )
        return (own.mean(axis=(0, 1)) - base.mean(axis=(0, 1)))[None]

    value, gradient = linearise(log_ratio, fit.unknowns)
    margin = Z_95 * np.sqrt(_spread(gradient, fit)[0])
    estimate, low, high = np.exp(value[0] + np.array([0, -margin, margin])).tolist()
    return Profile(estimate, low, high, (low, high))
