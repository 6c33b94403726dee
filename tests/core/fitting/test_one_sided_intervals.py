"""Intervals that end where a rate is 0, against closed forms, and those that must stay open."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from cuba_hiv import Flow, Model, Observed, maximum_likelihood, profile
from cuba_hiv.core.fitting.profile_likelihood import profile_curve

pytestmark = pytest.mark.filterwarnings("ignore:the data do not respond")

LIMIT = stats.chi2.ppf(0.95, 1)
YEARS = range(1, 9)
HIGH = LIMIT / 2 / len(YEARS)  # of a rate at which nobody arrived


def arrivals(rate, counts, free, fixed=None, noise="poisson", **options):
    model = Model("arrivals", ["X"], ["a", "b"], [Flow("in", None, "X", rate)])
    data = Observed("n", pd.Series(counts, YEARS), "flow", "in")
    return maximum_likelihood(
        model, data, free=free, fixed=fixed or {}, start={"X": 100}, noise=noise, **options
    )


@pytest.mark.parametrize("guess", [{}, {"a": 1e-7}, {"a": 1e4}])
@pytest.mark.parametrize("bounds", [{}, {"a": (0, 1e6)}])
def test_counts_of_0_limit_a_rate_from_above(guess, bounds):
    found = profile(arrivals("a * b", 0, ["a"], {"b": 1} | guess, bounds=bounds), "a")
    assert (found.low, found.high) == (0, pytest.approx(HIGH, rel=5e-3))
    assert f"{found:.2f}" == "0.00 (0.00 to 0.24)"


@pytest.mark.parametrize(
    ("quantity", "at", "edge", "end"),
    [
        ("a / b", None, 0, HIGH / 4),
        ("a**2", None, 0, (HIGH / 2) ** 2),
        ("-a", None, 0, -HIGH / 2),
        ("a - b", None, -2, HIGH / 2 - 2),
        ("exp(-a)", None, 1, np.exp(-HIGH / 2)),
        ("X", 20, 100, 100 + 20 * HIGH),
    ],
)
def test_what_follows_from_a_rate_at_0_ends_at_its_value_there(quantity, at, edge, end):
    found = profile(arrivals("a * b", 0, ["a"], {"b": 2}), quantity, at=at)
    expected = sorted([edge, end])
    assert [found.low, found.high] == pytest.approx(expected, abs=0.01 * abs(end - edge))


@pytest.mark.parametrize("extra", [-5, 0, 1e-4, 1])
def test_an_estimate_at_or_near_0_has_0_in_its_interval(extra):
    mean = 20 + extra
    best = max(mean, 20)

    def rise(a):
        return 2 * len(YEARS) * (20 + a - best - mean * np.log((20 + a) / best))

    high = optimize.brentq(lambda a: rise(a) - LIMIT, best - 20, 99)
    found = profile(arrivals("a + b", mean, ["a"], {"b": 20}), "a")
    assert (found.low, found.high) == (0, pytest.approx(high, rel=5e-3))


def test_least_squares_on_the_bound_has_the_usual_threshold():
    counts = np.array([17, 22, 15, 21, 19, 18, 23, 16])
    allowed = ((counts - 20) ** 2).sum() * (1 + stats.f.ppf(0.95, 1, 7) / 7)
    high = optimize.brentq(lambda a: ((counts - 20 - a) ** 2).sum() - allowed, 0, 99)
    found = profile(arrivals("a + b", counts, ["a"], {"b": 20}, noise="normal"), "a")
    assert (found.low, found.high) == (0, pytest.approx(high, rel=5e-3))


def test_an_importation_at_0_is_limited_while_growth_is_refitted():
    flows = [Flow("in", None, "X", "nu"), Flow("birth", None, "X", "r * X")]
    model = Model("growth", ["X"], ["nu", "r"], flows)
    counts = np.array([11, 14, 19, 27, 37, 50, 69, 93])
    data = Observed("X", pd.Series(counts, YEARS), "stock", "X")
    fit = maximum_likelihood(
        model, data, free=["nu", "r"], fixed={}, start={"X": 10}, since=0, noise="poisson"
    )

    def cost(ratio):
        def at(r):
            means = (10 + ratio) * np.exp(r * np.array(YEARS)) - ratio
            return -2 * stats.poisson.logpmf(counts, means).sum()

        return optimize.minimize_scalar(at, bounds=(0.01, 1)).fun

    high = optimize.brentq(lambda ratio: cost(ratio) - cost(0) - LIMIT, 0, 50)
    found = profile(fit, "nu / r")
    assert fit.at_bound == ["nu"]
    assert (found.low, found.high) == (0, pytest.approx(high, rel=5e-3))


@pytest.mark.parametrize(
    ("rate", "counts", "bounds"),
    [
        ("a + b", 20, {}),  # a ridge that reaches 0
        ("a * b", 20, {"b": (1, np.inf)}),  # a ridge that tends to 0
        ("a * b", 0, {}),  # no upper limit
        ("a * b", 0, {"b": (1, 2)}),  # an upper limit that is due to a bound
        ("a + b", 0, {"a": (0.01, 9)}),  # a lower limit that is a bound
        ("a + b", 0, {"a": (0, 0.1)}),  # an upper limit that is a bound
    ],
)
def test_a_ridge_or_a_bound_of_the_users_gives_no_interval(rate, counts, bounds):
    assert not profile(arrivals(rate, counts, ["a", "b"], bounds=bounds), "a").identified


def test_a_curves_columns_are_not_taken_by_unknowns_of_the_same_name():
    flows = [Flow("in", None, "X", "value * value_"), Flow("out", "X", None, "rise * X")]
    model = Model("names", ["X"], ["value", "value_", "rise"], flows)
    data = Observed("X", pd.Series([9, 17, 22, 28, 30, 33, 35, 36], YEARS), "stock", "X")
    options = {"fixed": {"value_": 1}, "start": {"X": 0}, "since": 0, "noise": "poisson"}
    fit = maximum_likelihood(model, data, free=["value", "rise"], **options)
    curve = profile_curve(fit, "rise", [0.2, 0.3])
    assert list(curve) == ["value", "rise", "value__", "rise_"]
    assert list(curve.value) == list(curve.rise_)
