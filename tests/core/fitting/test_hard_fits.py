"""Totals over any span, observed expressions, signs, twin optima, and fits with no first guess."""

import warnings

import numpy as np
import pandas as pd
import pytest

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
    yearly_totals,
)
from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.profile_likelihood import profile_curve

RATES, START = {"beta": 0.5, "gamma": 0.1, "N": 1000}, {"S": 999, "I": 1, "R": 0}
FREE = {"free": ["beta", "gamma"], "fixed": {"N": 1000}, "start": START, "since": 0}


@pytest.mark.parametrize(
    "times", [np.arange(0, 71, 7), np.arange(0, 30, 1 / 3), [0, 6, 7, 8, 9, 20, 21.5, 50]]
)
def test_totals_over_any_span_are_fitted_and_banded_at_their_times(sir, times):
    totals = yearly_totals(sir, RATES, START, times).infection
    data = Observed("cases", totals, "flow", "infection", span=np.diff(times))
    fit = maximum_likelihood(sir, data, noise="poisson", **FREE)
    assert fit.values == pytest.approx({"beta": 0.5, "gamma": 0.1}, rel=1e-4)
    band = prediction_band(fit)
    assert list(band.year) == pytest.approx(list(totals.index))
    assert list(band.estimate) == pytest.approx(list(totals), rel=1e-3)
    later = prediction_band(fit, until=times[-1] + 2 * (times[-1] - times[-2]))
    assert len(later) == len(totals) + 2


@pytest.mark.parametrize("times", [[7, 14, 21], [0.25, 0.5, 0.75], [1, 2, 3, 3.5], [1, 7, 13, 14]])
def test_totals_with_no_span_warn_of_their_spacing(times):
    with pytest.warns(UserWarning, match="`span`"):
        Observed("cases", dict.fromkeys(times, 5), "flow", "infection")


def test_spans_go_by_label_and_missing_years_raise_no_alarm():
    spans = pd.Series({2005: 6, 2006: 1})
    series = Observed("cases", {2006: 4, 2005: 30, 2007: np.nan}, "flow", "f", span=spans)
    assert list(series.spans) == [6, 1]
    assert series.begins == 1999
    assert list(series.until(2005).spans) == [6]
    with warnings.catch_warnings(action="error"):
        Observed("cases", dict.fromkeys([1, 2, 3, 5, 6], 5), "flow", "f")
    with pytest.warns(UserWarning, match="overlap"):
        Observed("cases", {2005: 30, 2007: 45}, "flow", "f", span=[6, 8])


def test_a_monthly_stock_has_a_band_at_each_month(sir):
    rates, months = RATES | {"beta": 12, "gamma": 4}, 2020 + np.arange(12) / 12
    data = Observed("I", solve(sir, rates, START, months).I.round(), "stock", "I")
    fit = maximum_likelihood(sir, data, free=["beta"], fixed=rates, start=START, noise="poisson")
    band = prediction_band(fit)
    assert list(band.year) == list(months)
    assert ((band.low <= data.values.to_numpy()) & (data.values.to_numpy() <= band.high)).all()


def test_a_stock_may_be_a_prevalence_or_a_reported_fraction(sir):
    model = Model("reported", sir.states, [*sir.parameters, "rho"], sir.flows)
    path = solve(sir, RATES, START, range(0, 60, 3))[1:]
    prevalence = Observed("prevalence", path.I / 1000, "stock", "I / (S + I + R)")
    fit = least_squares(sir, prevalence, **FREE)
    assert fit.values == pytest.approx({"beta": 0.5, "gamma": 0.1}, rel=1e-5)
    with pytest.warns(FitWarning, match="fractions"):
        maximum_likelihood(sir, prevalence, starts=1, **FREE)

    share = np.where(path.index <= 30, 0.2, 0.6)
    reported = Observed("reported", path.I * share, "stock", "rho * I")
    fixed = {"N": 1000, "rho": Steps([0.5, 0.5], at=[30])}
    options = FREE | {"free": ["beta", "gamma", "rho"], "fixed": fixed}
    fit = least_squares(model, reported, **options)
    assert list(fit.values.values()) == pytest.approx([0.5, 0.1, 0.2, 0.6], rel=1e-4)


@pytest.mark.parametrize("last", [98, 100, 105, 60])
def test_a_quantity_that_can_change_sign_has_its_true_interval(birth_death, last):
    values = pd.Series([100, 104, 97, 99, 103, 96, 101, 100, 102, last])
    counts = Observed("X", values, "stock", "X")
    known = {"fixed": {"d": 0.2, "nu": 0}, "start": {"X": 100}, "noise": "poisson"}
    fit = maximum_likelihood(birth_death, counts, free=["b"], **known)
    b = profile(fit, "b")
    for text, ends in {
        "b - d": (b.low - 0.2, b.high - 0.2),
        "d - b": (0.2 - b.high, 0.2 - b.low),
        "log(b / d)": np.log([b.low / 0.2, b.high / 0.2]),
        f"b - {b.estimate!r}": (b.low - b.estimate, b.high - b.estimate),
    }.items():
        found = profile(fit, text)
        assert (found.low, found.high) == pytest.approx(ends, abs=0.003 * np.ptp(ends)), text


def test_twin_optima_are_both_followed_and_named():
    chain = Model(
        "chain",
        ["A", "B"],
        ["k1", "k2"],
        [Flow("on", "A", "B", "k1 * A"), Flow("out", "B", None, "k2 * B")],
    )
    start = {"A": 5000, "B": 0}
    means = yearly_totals(chain, {"k1": 0.1, "k2": 0.5}, start, range(31)).out
    counts = pd.Series(np.random.default_rng(0).poisson(means), means.index)
    data = Observed("out", counts, "flow", "out")
    fit = maximum_likelihood(chain, data, free=["k1", "k2"], fixed={}, start=start, noise="poisson")
    one, other = fit.peaks()
    assert one.values["k1"] == pytest.approx(other.values["k2"], rel=1e-4)
    with pytest.warns(FitWarning, match="2 optima"):
        found = profile(fit, "k1")
    ends = [end for peak in (one, other) for end in profile(peak, "k1").span]
    assert (found.low, found.high) == pytest.approx((min(ends), max(ends)), rel=1e-3)
    assert found.peaks == 2
    assert profile_curve(fit, "k1", list(fit.values.values())).rise.max() < 0.01
    with warnings.catch_warnings(action="error"):
        assert profile(fit, "1 / k1 + 1 / k2").identified


MASS_ACTION = Model(
    "school",
    ["S", "I"],
    ["beta", "gamma"],
    [Flow("infection", "S", "I", "beta * S * I"), Flow("up", "I", None, "gamma * I")],
)
# From the BMJ of 4 March 1978.
IN_BED = pd.Series([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4], range(1, 15))


@pytest.mark.parametrize("guess", [{}, {"beta": 0.3, "gamma": 0.3}, {"beta": 1e-12}])
@pytest.mark.parametrize(("people", "hours"), [(1, 1), (1e5, 1), (1, 24 * 60), (1, 1 / 365)])
def test_the_boarding_school_is_fitted_in_any_units_with_no_guess_or_a_bad_one(
    people, hours, guess
):
    data = Observed("in bed", people * IN_BED.set_axis(IN_BED.index * hours), "stock", "I")
    start = {"S": 762 * people, "I": people}
    fit = least_squares(
        MASS_ACTION, data, free=["beta", "gamma"], fixed=guess, start=start, since=0
    )
    assert fit.values == pytest.approx(
        {"beta": 0.0021877 / people / hours, "gamma": 0.44345 / hours}, rel=1e-4
    )


def test_a_fit_that_gets_nowhere_says_so(sir):
    data = Observed("in bed", IN_BED, "stock", "I")
    options = {"free": ["beta", "gamma"], "fixed": {}, "since": 0}
    with (
        pytest.warns(FitWarning, match="do not respond to beta, gamma"),
        pytest.warns(FitWarning, match="shape"),
    ):
        least_squares(MASS_ACTION, data, start={"S": 762, "I": 0}, **options)
    too_fast = {"bounds": {"beta": (1, 9)}, "starts": 1}
    with pytest.warns(FitWarning, match="misses the shape"):
        least_squares(MASS_ACTION, data, start={"S": 762, "I": 1}, **too_fast, **options)


VIRUS = Model(
    "virus",
    ["T", "I", "V"],
    ["b", "d", "p"],
    [
        Flow("infection", "T", "I", "b * T * V"),
        Flow("death", "I", None, "d * I"),
        Flow("release", None, "V", "p * I"),
        Flow("clearance", "V", None, "3 * V"),
    ],
)


def test_unknowns_that_run_off_together_are_named_or_brought_back():
    rates, start = {"b": 2.7e-5, "d": 4, "p": 0.012}, {"T": 4e8, "I": 0, "V": 0.093}
    data = Observed("V", solve(VIRUS, rates, start, np.arange(0, 8, 0.5)).V, "stock", "V")
    options = {"free": list(rates), "fixed": {}, "start": start}
    with pytest.warns(FitWarning, match="d, p ran off"):
        least_squares(VIRUS, data, starts=1, **options)
    assert least_squares(VIRUS, data, starts=2, **options).values == pytest.approx(rates, rel=1e-5)


@pytest.mark.parametrize(
    "values",
    [
        dict.fromkeys([*range(11), 12, 14, 16, 18], 5),
        dict.fromkeys([*range(40), 46, 53], 5),
        {day: np.nan if day % 7 else 5 for day in range(1, 22)},
    ],
)
def test_a_run_of_longer_totals_with_no_span_warns(values):
    with pytest.warns(UserWarning, match="`span`"):
        Observed("cases", values, "flow", "infection")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "missing", [[2003], [2003, 2005], [2001, 2002, 2003, 2009], range(2004, 2010)]
)
def test_a_few_missing_years_raise_no_alarm(missing):
    counts = pd.Series(5.0, range(2000, 2012))
    Observed("cases", counts.drop(missing), "flow", "f")
    Observed("cases", counts.mask(counts.index.isin(missing)), "flow", "f")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("places", [2, 3, 4])
def test_months_may_be_rounded_decimal_years(sir, places):
    rates = RATES | {"beta": 12, "gamma": 4}
    totals = yearly_totals(sir, rates, START, 2020 + np.arange(25) / 12).infection
    data = Observed(
        "cases", totals.set_axis(np.round(totals.index, places)), "flow", "infection", span=1 / 12
    )
    options = {"free": ["beta"], "fixed": rates, "start": START, "starts": 1}
    fit = least_squares(sir, data, since=2020, **options)
    assert fit.values["beta"] == pytest.approx(12, rel=0.01)
    with pytest.raises(ValueError, match="2020.02 is after"):
        least_squares(sir, data, since=2020.02, **options)
    with pytest.warns(UserWarning, match="overlap"):
        Observed("cases", data.values, "flow", "infection", span=1 / 6)


@pytest.fixture(scope="module")
def from_empty():
    """A fit of the share diagnosed, which starts as 0/0."""
    model = Model(
        "filling",
        ["X", "Y"],
        ["nu", "k"],
        [Flow("in", None, "X", "nu"), Flow("on", "X", "Y", "k * X")],
    )
    start = {"X": 0, "Y": 0}
    path = solve(model, {"nu": 100, "k": 0.3}, start, range(12))
    diagnosed = (path.Y / (path.X + path.Y)).fillna(0).round(3)
    share = Observed("share", diagnosed, "stock", "Y / (X + Y)")
    return least_squares(model, share, free=["k"], fixed={"nu": 100}, start=start)


def test_stocks_and_profiled_quantities_take_an_empty_term_as_0(from_empty):
    assert from_empty.values["k"] == pytest.approx(0.3, rel=1e-3)
    found = profile(from_empty, "k + Y / (X + Y)", at=0)
    assert found.high == pytest.approx(profile(from_empty, "k").high)


def test_a_quantity_that_depends_on_nothing_free_is_refused_or_is_a_point(from_empty):
    for text in ("nu", "X"):
        with pytest.raises(ValueError, match="quantity: .*nothing that is free"):
            profile(from_empty, text)
    assert str(profile(from_empty, "1 / nu", at=5)) == "0.01 (0.01 to 0.01)"
    moving = profile(from_empty, "X", at=5)
    assert moving.low < moving.estimate < moving.high


@pytest.mark.parametrize(
    "function", [lambda values: values["k"], lambda run: 1.0, lambda k, nu: k / nu]
)
def test_a_function_of_the_wrong_kind_is_refused_by_name(from_empty, function):
    with pytest.raises(ValueError, match="quantity: give text"):
        profile(from_empty, function)
