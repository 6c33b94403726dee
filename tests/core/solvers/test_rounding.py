"""Exact zeros, bounded rates, and rates that lose their digits."""

import sys

import agreement
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from cuba_hiv import Flow, Model, SolverError, Steps, evaluate, simulate, solve, solve_many
from cuba_hiv.core.solvers.errors import AccuracyWarning

SIRS = Model(
    "sirs",
    ["S", "E", "I", "R"],
    ["b", "imports"],
    [
        Flow("infection", "S", "E", "b * S * I / (S + E + I + R) + imports"),
        Flow("onset", "E", "I", "30 * E"),
        Flow("recovery", "I", "R", "10 * I"),
        Flow("waning", "R", "S", "12 * R"),
        Flow("vaccination", "S", "R", "max(0, S - 9e5)"),
    ],
)
NOBODY = {"S": 6e5, "E": 0, "I": 0, "R": 4e5}


@pytest.mark.parametrize("b", [20, 500, 1e4])
def test_no_epidemic_comes_from_nobody(solver, b):
    assert not solver(SIRS, {"b": b, "imports": 0}, NOBODY, np.arange(101))[:, 1:3].any()


def test_empty_states_fill_once_they_are_fed(solver):
    path = solver(SIRS, {"b": 0, "imports": Steps([0, 30], at=[50])}, NOBODY, [0, 50, 100])
    assert path[1:, 1:3].tolist() == [[0, 0], pytest.approx([1, 3])]


# Each rate at X = 0, 100 and 2000, where K is 100 and n is 400.
BOUNDED = {
    "1 / (1 + exp(n * (K - X)))": [0, 0.5, 1],
    "exp(X - K) / (1 + exp(X - K))": [expit(-100), 0.5, 1],
    "exp(n * X) / (exp(n * X) + exp(n * K))": [0, 0.5, 1],
    "1 / (1 + 10**(n * (K - X)))": [0, 0.5, 1],
    "1 / (1 + exp(1234.5678901234567 - X))": [0, 0, 1],
    "exp(X) / (1 + exp(X))**2": [0.25, 0, 0],
    "(exp(X) - exp(-X)) / (exp(X) + exp(-X))": [0, 1, 1],
    "log(1 + exp(X - K)) / 1900": [0, np.log(2) / 1900, 1],
    "1 / (1 + (K / X)**n)": [0, 0.5, 1],
    "(K**n + 3 * X**n) / (K**n + X**n)": [1, 2, 3],
    "X * X**400 / (100**400 + X**400) / 2000": [0, 0.025, 1],
    "1 / (1 + X**-2)": [0, 1 / 1.0001, 1 / 1.00000025],
    "X**-2 / (1 + X**-2)": [1, 1 / 10001, 1 / 4000001],
    "X**(n - 400) / (K**(n - 399) + X**(n - 399))": [1 / 100, 1 / 200, 1 / 2100],
    "X / (1 + (X / K)**n)**(1 / n)": [0, 100 * 2**-0.0025, 100],
    "(X**-n + K**-n)**(-1 / n) / K": [0, 2**-0.0025, 1],
    "log(exp(X) + exp(K)) / K": [1, 1 + np.log(2) / 100, 20],
    "(X / K)**n * exp(n * (1 - X / K))": [0, 1, 0],
    "(X / 100)**400 * exp(400 - 4 * X)": [0, 1, 0],
    "exp(X - K) * exp(1 - exp(X - K))": [0, 1, 0],
    "K**n / (K**n + X**n) * exp(-X / K)": [1, 0.5 / np.e, 0],
    "X**400 / (K**400 + X**400) * n**8 / (n**8 + X**8)": [0, 0.5 / (1 + 4**-8), 1 / (1 + 5**8)],
    "X * log(X) / 1e4": [0, np.log(100) / 100, np.log(2000) / 5],
    "exp(-((X - K) / K)**(n / 200))": [np.exp(-1), 1, 0],
}


def arrivals(rate):
    """Y grows at a rate that is set by X, which never changes."""
    return Model("arrivals", ["X", "Y"], ["K", "n"], [Flow("arrive", None, "Y", rate)])


class TestBoundedRates:
    RATES = {"K": 100, "n": 400}

    def ends(self, solver, rate):
        starts = [{"X": x, "Y": 0} for x in (0, 100, 2000)]
        return [solver(arrivals(rate), self.RATES, start, [0, 1])[1, 1] for start in starts]

    @pytest.mark.parametrize("rate", BOUNDED)
    def test_each_has_its_limit(self, any_solver, rate):
        assert self.ends(any_solver, rate) == pytest.approx(BOUNDED[rate], rel=1e-9)

    @pytest.mark.parametrize("rate", BOUNDED)
    def test_in_sbml(self, roadrunner, rate):
        ends = self.ends(agreement.in_roadrunner, rate)
        assert ends == pytest.approx(BOUNDED[rate], rel=1e-9)

    @pytest.mark.parametrize("rate", [rate for rate in BOUNDED if "10**" not in rate])
    def test_in_evaluate(self, rate):
        values = evaluate(arrivals(rate).expression(rate), self.RATES | {"X": [0, 100, 2000]})
        assert values == pytest.approx(BOUNDED[rate], rel=1e-9)

    def test_in_simulate(self):
        model = arrivals(f"100 * ({' + '.join(BOUNDED)})")
        paths = simulate(model, self.RATES, {"X": 0, "Y": 0}, [0, 1], paths=400, seed=1)
        mean = 100 * sum(values[0] for values in BOUNDED.values())
        assert paths[:, 1, 1].mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 400))


@pytest.mark.parametrize("rate", ["X**-2", "K / X**3", "max(0, log(X - 0.5))", "(X - 1)**-n"])
def test_an_undefined_rate_fails_its_own_set_alone(rate, monkeypatch):
    swallowed = []
    monkeypatch.setattr(sys, "unraisablehook", swallowed.append)
    table = pd.DataFrame({"K": [8, 8, 8], "n": 0.5})
    with pytest.warns(RuntimeWarning, match=r"positions \[1\].*undefined rate \('arrive'"):
        paths = solve_many(arrivals(rate), table, {"X": [2, 0, 2], "Y": 0}, [0, 1])
    alone = solve_many(arrivals(rate), table[:1], {"X": 2, "Y": 0}, [0, 1])
    assert (paths[[0, 2]] == alone).all()
    with pytest.raises(SolverError, match="'arrive' is negative, NaN or overflows"):
        simulate(arrivals(rate), {"K": 8, "n": 0.5}, {"X": 0, "Y": 0}, [0, 1])
    assert not swallowed


@pytest.mark.parametrize(
    "rate",
    [
        "Y * (1 - Y / 100)",
        "1e9 * Y * (0.7 - n * Y)",
        "Y * (1 - Y / 300 - 2 / 3)",
        "Y * log(0.7 / (n * Y))",
        "2e5 * (1 - K) - Y",
    ],
)
def test_a_rate_that_is_zero_but_for_rounding_stops_a_path(rate):
    path = simulate(arrivals(rate), {"K": 0.9995, "n": 0.007}, {"X": 0, "Y": 2}, [0, 500], seed=1)
    assert path[0, 1, 1] == 100


@pytest.mark.parametrize("rate", ["Y * (1 - Y / 99.99999)", "1e-30 * (X - 1)"])
def test_a_rate_that_is_truly_negative_is_refused(rate):
    with pytest.raises(SolverError, match="'arrive' is negative"):
        simulate(arrivals(rate), {"K": 0, "n": 0}, {"X": 0, "Y": 2}, [0, 500], seed=1)


# x tends to 1, and the flow 1 - x that feeds y, and then z, becomes rounding error.
FADING = Model(
    "fading",
    ["x", "y", "z"],
    ["b"],
    [
        Flow("rise", None, "x", "0.7 * x - 0.7 * x**2"),
        Flow("feed", None, "y", "0.7 * x - 0.7 * x**2 + b * y"),
        Flow("on", "y", "z", "3 * y"),
        Flow("out", "z", None, "z"),
        Flow("back", None, "y", "1e-3 * z"),
    ],
)
FADING_START = {"x": 0.3, "y": 0.1, "z": 0}


class TestLostDigits:
    def test_a_state_that_is_fed_by_rounding_error_is_solved(self, any_solver):
        path = any_solver(FADING, {"b": 0}, FADING_START, [0, 400])
        assert path[1] == pytest.approx([1, 0, 0], abs=1e-12)

    def test_a_small_chance_of_infection_keeps_its_digits(self, any_solver):
        model = arrivals("K * (1 - exp(-Y / K))")
        path = any_solver(model, {"K": 1e9, "n": 0}, {"X": 0, "Y": 1e-12}, [0, 10])
        assert path[1, 1] == pytest.approx(1e-12 * np.exp(10), rel=1e-5, abs=0)


def test_a_return_from_rounding_error_warns(solver):
    with pytest.warns(AccuracyWarning, match="rounding error"):
        solver(FADING, {"b": Steps([0, 4], at=[100])}, FADING_START, [0, 135])


def test_a_small_count_that_goes_negative_is_refused_beside_a_large_one():
    model = Model("leak", ["X", "Y"], [], [Flow("out", "X", None, "0.01")])
    with pytest.raises(SolverError, match="X is negative"):
        solve(model, {}, {"X": 0.01, "Y": 1e8}, [0, 5])


class TestTheExplorer:
    def test_a_state_may_have_the_name_of_a_baseline(self, explorer_page):
        flows = [Flow("on", "X", "base_X", "k * X")]
        model = Model("named", ["X", "base_X"], ["k"], flows)
        start = {"X": 1, "base_X": 2}
        path = agreement.in_the_explorer(explorer_page, model, {"k": 1}, start, [0, 1])
        assert path[1] == pytest.approx([1 / np.e, 3 - 1 / np.e], rel=1e-6)

    @pytest.mark.parametrize(
        ("rate", "cause"),
        [("1 / X", "undefined"), ("-1", "below 0"), ("Y**2", "outgrow"), ("1e7 * (2 - Y)", "fast")],
    )
    def test_it_names_the_cause_of_a_refusal(self, explorer_page, rate, cause):
        setup = arrivals(rate), {"K": 0, "n": 0}, {"X": 0, "Y": 1}, [0, 5]
        assert cause in agreement.in_the_explorer(explorer_page, *setup)
