"""What `rtol` and the number of cores may change, and what they may not."""

import numpy as np
import pandas as pd
import pytest

from cuba_hiv import Flow, Model, Steps, simulate, solve_many

LOGISTIC = Model(
    "logistic",
    ["X"],
    ["r"],
    [Flow("birth", None, "X", "r * X"), Flow("death", "X", None, "r * X**2")],
)
RATES = pd.DataFrame({"r": np.random.default_rng(0).uniform(0.2, 1, 1500)})


@pytest.mark.parametrize("times", [np.arange(21.0), np.array([0, 7, 20.0])])
def test_the_error_follows_rtol_at_either_order(times):
    exact = 1 / (1 + 99 * np.exp(-np.outer(RATES.r, times)))
    errors = {}
    for rtol in (1e-5, 1e-6, 1e-7, 1e-11):
        found = solve_many(LOGISTIC, RATES, {"X": 0.01}, times, rtol=rtol)[:, :, 0]
        errors[rtol] = np.abs(found / exact - 1).max()
        assert errors[rtol] < 30 * rtol
    assert errors[1e-11] < errors[1e-5] / 100


@pytest.mark.parametrize(("rtol", "allowed"), [(1e-6, 1e-3), (1e-8, 1e-6)])
def test_no_long_step_passes_by_chance(rtol, allowed):
    """With one state and distant outputs, the error estimate is near 0 in a few sets of 1,000."""
    random = np.random.default_rng(0)
    rates = random.uniform(0.2, 2, 200_000)
    start = 10 ** random.uniform(-4, 0.5, 200_000)
    table = pd.DataFrame({"r": rates})
    for years in (3, 20):
        paths = solve_many(LOGISTIC, table, {"X": start}, [0, years], rtol=rtol)
        exact = 1 / (1 + (1 / start - 1) * np.exp(-rates * years))
        np.testing.assert_allclose(paths[:, 1, 0], exact, rtol=allowed)


def test_results_are_the_same_on_any_number_of_cores(sir, monkeypatch):
    rates = {"beta": Steps([0.5, 0.2], at=[2.5]), "gamma": 0.1, "N": 100}
    start = {"S": 95, "I": 5, "R": 0}
    results = set()
    for cores in ("1", "2", "5"):
        monkeypatch.setenv("CUBA_HIV_THREADS", cores)
        paths = simulate(sir, rates, start, range(6), paths=300, seed=3)
        solutions = solve_many(LOGISTIC, RATES, {"X": 0.01}, range(6))
        results.add((paths.tobytes(), solutions.tobytes()))
    assert len(results) == 1
