"""The moments of the jump process, against closed forms."""

from itertools import pairwise

import numpy as np
import pytest

from cuba_hiv import Flow, Model, Steps, moments, simulate
from cuba_hiv.core.analysis.moments import moment_equations


def test_moments_match_kendalls_formula(birth_death):
    b, d, t = 0.7, 0.4, 3.0
    end = moments(birth_death, {"b": b, "d": d, "nu": 0}, {"X": 10}, [0, t]).loc[t]
    growth = np.exp((b - d) * t)
    assert end.mean_X == pytest.approx(10 * growth)
    assert end.var_X == pytest.approx(10 * (b + d) / (b - d) * growth * (growth - 1))


def test_a_covariance_may_be_negative():
    model = Model("move", ["A", "B"], ["k"], [Flow("move", "A", "B", "k * A")])
    p = np.exp(-1)
    exact = moments(model, {"k": 1}, {"A": 50, "B": 0}, [0, 1])
    assert exact.cov_A_B[1] == pytest.approx(-50 * p * (1 - p))
    paths = simulate(model, {"k": 1}, {"A": 50, "B": 0}, [0, 1], paths=4000, seed=1)[:, 1]
    assert np.cov(paths.T)[0, 1] == pytest.approx(-50 * p * (1 - p), rel=0.1)


def test_nonlinear_moments_are_refused(sir):
    with pytest.raises(ValueError, match="'infection' is not linear"):
        moment_equations(sir)


def leaving(rate, signed=()):
    return Model("leaving", ["X", "Y"], ["a", "c"], [Flow("exit", "X", "Y", rate)], signed=signed)


@pytest.mark.parametrize(
    ("rate", "a", "c"),
    [
        ("a * max(X, 0)", 1, 0),
        ("min(a * X, c * X)", 3, 1),
        ("min(a * X, c * X)", Steps([1, 1], at=[0.5]), 3),
        ("max(min(a * X, c * X, 2 * X), 0)", 1, 3),
        ("min(a * X, a * X + c * Y)", 1, 3),
        ("a * max(X - c, 0)", 1, 0),
        ("X + min(a * X, c)", 1, 0),
    ],
)
def test_a_rate_that_is_linear_where_feasible_gives_the_binomial(rate, a, c):
    end = moments(leaving(rate), {"a": a, "c": c}, {"X": 50, "Y": 0}, [0, 1]).loc[1]
    p = np.exp(-1)
    variance = 50 * p * (1 - p)
    assert list(end) == pytest.approx([50 * p, 50 * (1 - p), variance, variance, -variance])


@pytest.mark.parametrize(
    ("rate", "signed"),
    [("min(X, 5)", []), ("max(X - c, 0)", []), ("min(X, Y)", []), ("max(X, 0)", ["X"])],
)
def test_a_kink_that_can_be_reached_is_refused(rate, signed):
    with pytest.raises(ValueError, match="'exit' is not linear"):
        moments(leaving(rate, signed), {"a": 1, "c": 1}, {"X": 50, "Y": 0}, [0, 1])


def moments_of_a_chain(states, k):
    flows = [Flow(a, a, b, f"exp(1) * {k} * {a}") for a, b in pairwise(states)]
    model = Model("chain", states, [k], flows)
    assert moment_equations(model).latex()
    return moments(model, {k: 0.4}, dict.fromkeys(states, 10), [0, 1])


@pytest.mark.parametrize(
    ("states", "parameter", "columns"),
    [
        (["S", "I_R", "S_I", "R"], "k", {8: "cov_S_I_R", 13: "cov_S_I_R_"}),
        (
            ["S", "I_R", "S_I", "R", "I_R_"],
            "k",
            {10: "cov_S_I_R", 13: "cov_S_I_R_", 17: "cov_S_I_R__"},
        ),
        (["X", "Y"], "mean_X", {0: "mean_X"}),
        (["X", "X_"], "var_X", {2: "var_X", 3: "var_X_"}),
        (["X", "Y"], "cov_X_Y", {4: "cov_X_Y"}),
        (["X", "var_X", "mean_X", "cov_X_var_X"], "k", {0: "mean_X", 4: "var_X"}),
        (["X", "Y"], "E", {}),
    ],
)
def test_the_moments_do_not_depend_on_the_names(states, parameter, columns):
    found = moments_of_a_chain(states, parameter)
    plain = moments_of_a_chain(list("ABCDF")[: len(states)], "k")
    np.testing.assert_allclose(found, plain, rtol=1e-7)
    assert found.iloc[-1, 0] == pytest.approx(10 * np.exp(-0.4 * np.e))
    assert found.columns.is_unique
    assert {i: found.columns[i] for i in columns} == columns
