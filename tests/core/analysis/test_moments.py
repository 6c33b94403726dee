"""The moments of the jump process, against closed forms."""

import numpy as np
import pytest

from cuba_hiv import Flow, Model, moments, simulate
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
