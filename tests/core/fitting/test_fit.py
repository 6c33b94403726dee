import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from cuba_hiv import (
    Flow,
    Model,
    Observed,
    Steps,
    least_squares,
    maximum_likelihood,
    prediction_band,
    profile,
    solve,
)
from cuba_hiv.core import progress
from cuba_hiv.core.fitting.profile_likelihood import profile_curve

ARRIVALS = Model("arrivals", ["X"], ["a", "b"], [Flow("arrival", None, "X", "a * b")])
COUNTS = pd.Series([12, 30, 7, 21, 44, 16, 9, 25], index=range(2001, 2009))


def arrivals(counts=COUNTS, **options):
    defaults = {
        "free": ["a"],
        "fixed": {"b": 1},
        "start": {"X": 0},
        "noise": "poisson",
        "starts": 2,
    }
    data = Observed("n", counts, "flow", "arrival")
    return maximum_likelihood(ARRIVALS, data, **defaults | options)


def test_poisson_estimate_likelihood_and_interval():
    fit, mean = arrivals(), COUNTS.mean()

    def likelihood(rate):
        return stats.poisson.logpmf(COUNTS, rate).sum()

    assert fit.values["a"] == pytest.approx(mean, rel=1e-6)
    assert fit.aic == pytest.approx(2 - 2 * likelihood(mean))
    ends = [
        optimize.brentq(lambda a: likelihood(mean) - likelihood(a) - 1.92073, mean, end)
        for end in (1, 99)
    ]
    found, derived = profile(fit, "a"), profile(fit, "X", at=2020.5)
    assert [found.low, found.high] == pytest.approx(ends, rel=1e-3)
    assert [derived.low / 20.5, derived.high / 20.5] == pytest.approx(ends, rel=1e-3)
    curve = profile_curve(fit, "a", [15, 20, 25])
    rises = [2 * (likelihood(mean) - likelihood(a)) for a in curve.value]
    assert list(curve.rise) == pytest.approx(rises, abs=1e-5)


def test_negative_binomial_matches_scipys():
    fit = arrivals(noise="negative-binomial")

    def cost(size):
        return -stats.nbinom.logpmf(COUNTS, size, size / (size + COUNTS.mean())).sum()

    best = optimize.minimize_scalar(cost, bounds=(0.1, 100))
    assert fit.values["a"] == pytest.approx(COUNTS.mean(), rel=1e-5)
    assert (1 / fit.dispersion, fit.log_likelihood) == pytest.approx((best.x, -best.fun), rel=1e-4)


def test_least_squares_gives_students_intervals():
    fit = arrivals(noise="normal")
    found = profile(fit, "a")
    students = stats.t.interval(0.95, df=7, loc=COUNTS.mean(), scale=COUNTS.sem())
    assert (found.low, found.high) == pytest.approx(students, rel=2e-3)
    assert fit.rms == pytest.approx(COUNTS.std(ddof=0))


def test_a_poisson_prediction_band_matches_the_gamma_mixture():
    band = prediction_band(arrivals(), until=2012).set_index("year")
    expected = stats.nbinom.ppf([0.025, 0.975], COUNTS.sum(), 8 / 9)
    assert band.loc[2012, ["low", "high"]].tolist() == pytest.approx(expected, abs=1)


def test_a_missing_year_is_not_a_zero():
    gaps = COUNTS.drop(2003).astype(float)
    gaps[2005] = np.nan
    assert arrivals(gaps).values["a"] == pytest.approx(gaps.mean(), rel=1e-6)


def test_levels_of_a_stepped_rate_are_fitted_apart():
    fit = arrivals(fixed={"a": Steps([5, 5], at=[2003]), "b": 1})
    assert fit.rates["a"].values == pytest.approx((COUNTS[:3].mean(), COUNTS[3:].mean()), rel=1e-6)
    assert profile(fit, "a", at=2003).estimate == fit.values["a[0]"]


@pytest.mark.parametrize(
    ("bounds", "flagged"), [((0, 10), ["a"]), ((30, 90), ["a"]), ((0, 20.6), [])]
)
def test_an_estimate_on_a_bound_is_flagged(bounds, flagged):
    assert arrivals(bounds={"a": bounds}).at_bound == flagged


@pytest.mark.parametrize("bounds", [{}, {"b": (0.8, 1.25)}])
def test_a_flat_profile_is_not_identified_even_when_bounds_close_it(bounds):
    fit = arrivals(free=["a", "b"], bounds=bounds)
    assert str(profile(fit, "a")) == "not identified"
    assert profile(fit, "a * b").high == pytest.approx(profile(arrivals(), "a").high, rel=2e-3)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_every_seed_recovers_rates_of_unlike_size_and_a_start(sir, seed):
    rates = {"beta": 0.5, "gamma": 0.1, "N": 1e7}
    truth = solve(sir, rates, {"S": 1e7, "I": 30, "R": 0}, range(0, 60, 4))
    data = [Observed(state, truth[state][1:], "stock", state) for state in ("I", "R")]
    bounds = {"beta": (0, 3), "gamma": (0, 1), "S": (1e6, 1e8), "I": (1, 1e4)}
    fit = least_squares(
        sir,
        data,
        free=list(bounds),
        fixed={"N": 1e7},
        start={"R": 0},
        since=0,
        bounds=bounds,
        seed=seed,
    )
    assert fit.values == pytest.approx({"beta": 0.5, "gamma": 0.1, "S": 1e7, "I": 30}, rel=1e-4)
    assert fit.solve([20]).I[20] == pytest.approx(truth.I[20], rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "of", "values", "cause"),
    [
        ("stock", "arrival", COUNTS, "declared a stock, but 'arrival' is a flow"),
        ("flow", "X", COUNTS, "declared a flow, but 'X' is a stock"),
        ("level", "X", COUNTS, "'stock' or 'flow'"),
        ("stock", "Y", COUNTS, "unknown name 'Y'"),
        ("stock", "X", {2001: -1}, "negative"),
        ("stock", "X", {2001: np.nan}, "every year is missing"),
        ("stock", "X", pd.Series([1, 2], index=[2001, 2001]), "2001 is repeated"),
    ],
)
def test_bad_data_are_refused(kind, of, values, cause):
    with pytest.raises(ValueError, match=cause):
        least_squares(
            ARRIVALS, Observed("n", values, kind, of), free=["a"], fixed={"b": 1}, start={"X": 0}
        )


@pytest.mark.parametrize(
    "options",
    [
        {"free": ["c"]},
        {"free": ["a", "a"]},
        {"bounds": {"a": (2, 1)}},
        {"bounds": {"b": (1, 2)}},
        {"noise": "x"},
        {"since": 2004},
        {"starts": 0},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        arrivals(**options)


def test_progress_shows_only_after_a_delay(capsys, monkeypatch):
    assert list(progress.progress(range(3), "quick")) == [0, 1, 2] and not capsys.readouterr().err
    monkeypatch.setattr(progress, "DELAY", 0)
    list(progress.progress(range(3), "slow"))
    assert "slow" in capsys.readouterr().err
