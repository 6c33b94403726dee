"""Rates that run off to infinity, solvers that give up, and profiles that keep finding better."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from cuba_hiv import Flow, Model, Observed, maximum_likelihood, profile
from cuba_hiv.core.fitting import problem, profile_likelihood
from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.fitting.profile_likelihood import profile_curve

pytestmark = pytest.mark.filterwarnings("ignore:.*any value given is not an estimate")

TIMES = np.arange(11)
CHAIN = Model(
    "chain",
    ["A", "B"],
    ["s", "k"],
    [Flow("on", "A", "B", "s * A"), Flow("out", "B", None, "k * B")],
)
ONE_STAGE = -np.diff(5000 * np.exp(-0.3 * TIMES))  # the exits, if nobody waits in A


def fit_chain(counts, noise, fixed=None, **options):
    data = Observed("out", pd.Series(counts, TIMES[1:]), "flow", "out")
    return maximum_likelihood(
        CHAIN,
        data,
        free=["s", "k"],
        fixed=fixed or {"s": 2, "k": 0.2},
        start={"A": 5000, "B": 0},
        noise=noise,
        starts=1,
        **options,
    )


@pytest.fixture
def solves(monkeypatch):
    """A list that gains an entry with each batch that is solved."""
    calls = []
    integrate_many = problem.integrate_many

    def counted(*arguments, **options):
        calls.append(None)
        return integrate_many(*arguments, **options)

    monkeypatch.setattr(problem, "integrate_many", counted)
    return calls


@pytest.mark.parametrize(
    ("noise", "upper"), [("normal", np.inf), ("normal", 1e6), ("negative-binomial", np.inf)]
)
def test_a_stage_that_is_not_there_is_not_identified_in_few_solves(solves, noise, upper):
    fit = fit_chain(ONE_STAGE, noise, bounds={"s": (0, upper)})
    assert fit.values["k"] == pytest.approx(0.3, rel=1e-3)
    assert len(solves) < 100
    solves.clear()
    assert profile(fit, "s").high is None
    assert len(solves) < 150


@pytest.mark.parametrize("guess", [2, 1e9])
def test_the_other_rate_has_its_true_interval_however_far_the_first_ran(solves, guess):
    counts = ONE_STAGE.round()

    def cost(k, wait):
        left = 5000 * (np.exp(-k * TIMES) - k * wait * np.exp(-TIMES / wait)) / (1 - k * wait)
        return -2 * stats.poisson.logpmf(counts, -np.diff(left)).sum()

    def profiled(k):
        found = optimize.minimize_scalar(lambda wait: cost(k, wait), bounds=(1e-9, 1))
        return min(found.fun, cost(k, 1e-9))

    limit = optimize.minimize_scalar(profiled, bounds=(0.2, 0.4)).fun + stats.chi2.ppf(0.95, 1)
    ends = [optimize.brentq(lambda k: profiled(k) - limit, 0.3, end) for end in (0.2, 0.4)]
    fit = fit_chain(counts, "poisson", fixed={"s": guess, "k": 0.2})
    solves.clear()
    found = profile(fit, "k")
    assert [found.low, found.high] == pytest.approx(ends, abs=0.005 * np.ptp(ends))
    assert len(solves) < 150
    curve = profile_curve(fit, "s", [5, 20])
    assert list(curve.value) == pytest.approx([5, 20], rel=0.1)


@pytest.fixture
def ratio_fit():
    """A fit in which only a / b counts, by a solver that is about to be made to fail."""
    model = Model("ratio", ["X"], ["a", "b"], [Flow("in", None, "X", "a / b")])
    data = Observed("n", pd.Series(20, TIMES[1:]), "flow", "in")
    options = {"fixed": {"a": 20, "b": 1}, "start": {"X": 0}, "noise": "poisson", "starts": 1}
    return maximum_likelihood(model, data, free=["a", "b"], **options)


def test_a_solver_that_gives_up_does_not_end_an_interval(ratio_fit, monkeypatch):
    integrate_many = problem.integrate_many

    def giving_up(model, timeline, values, *arguments, **options):
        path, errors = integrate_many(model, timeline, values, *arguments, **options)
        b = values[0, 1]
        path[(b > 3) | (b < 1 / 3)] = np.nan
        return path, errors

    monkeypatch.setattr(problem, "integrate_many", giving_up)
    with pytest.warns(FitWarning, match="cannot be solved"):
        found = profile(ratio_fit, "a")
    assert (found.low, found.high) == (None, None)
    with pytest.warns(FitWarning, match="cannot be solved"):
        curve = profile_curve(ratio_fit, "a", [30, 200])
    assert list(curve.rise.isna()) == [False, True]


def test_restarts_have_a_limit_and_then_give_no_interval(ratio_fit, monkeypatch):
    def never_the_best(search, minima):
        fit = Fit(search, minima)
        fit.costs += 1
        return fit

    ratio_fit.costs += 1
    with pytest.warns(FitWarning, match="found a better fit, and uses it"):
        assert profile(ratio_fit, "a / b").identified
    monkeypatch.setattr(profile_likelihood, "Fit", never_the_best)
    monkeypatch.setattr(profile_likelihood, "require_type", lambda *_: None)
    with pytest.warns(FitWarning, match="after 5 restarts") as caught:
        found = profile(ratio_fit, "a / b")
    assert (found.low, found.high) == (None, None)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_rate_beside_a_larger_term_is_not_taken_to_have_run_off():
    model = Model("sum", ["X"], ["a", "b"], [Flow("in", None, "X", "a + b")])
    data = Observed("n", pd.Series(20, TIMES[1:]), "flow", "in")
    fit = maximum_likelihood(model, data, free=["a"], fixed={"b": 10}, start={"X": 0})
    assert fit.values["a"] == pytest.approx(10)
    assert not fit.search.is_far(fit.x).any()


def test_births_and_deaths_that_cancel_keep_the_interval_of_their_difference(birth_death):
    counts = pd.Series([100, 112, 119, 137, 148, 166, 180, 205])
    data = Observed("X", counts, "stock", "X")
    options = {"start": {"X": 100}, "noise": "poisson", "starts": 1}
    slow = maximum_likelihood(birth_death, data, free=["b"], fixed={"d": 0, "nu": 0}, **options)
    fixed = {"b": 2000.1, "d": 2000, "nu": 0}
    fast = maximum_likelihood(birth_death, data, free=["b", "d"], fixed=fixed, **options)
    expected, found = profile(slow, "b"), profile(fast, "b - d")
    assert (found.low, found.high) == pytest.approx((expected.low, expected.high), rel=2e-3)
