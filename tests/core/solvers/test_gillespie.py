import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cuba_hiv import Flow, Model, SolverError, Steps, simulate

SINK = Model(
    "sink",
    ["X", "Sink"],
    ["b", "d"],
    [Flow("b", None, "X", "b * X"), Flow("d", "X", "Sink", "d * X")],
)


@pytest.mark.parametrize(
    ("case", "b", "d", "nu", "x"),
    [
        ("001-01", 0.1, 0.11, 0, 100),
        ("001-03", 1, 1.1, 0, 100),
        ("001-04", 0.1, 0.11, 0, 10),
        ("001-07", 0.1, 0.11, None, 100),
        ("002-01", 0, 0.1, 1, 0),
        ("002-02", 0, 0.1, 10, 0),
    ],
)
def test_the_sbml_stochastic_test_suite(reference, birth_death, case, b, d, nu, x):
    model, rates, start = birth_death, {"b": b, "d": d, "nu": nu}, {"X": x}
    if nu is None:
        model, rates, start = SINK, {"b": b, "d": d}, {"X": x, "Sink": 0}
    n = 10_000
    paths = simulate(model, rates, start, range(51), paths=n, seed=1)[:, 1:]
    mean = pd.read_csv(reference / f"dsmts/dsmts-{case}-mean.csv").to_numpy()[1:, 1:]
    sd = pd.read_csv(reference / f"dsmts/dsmts-{case}-sd.csv").to_numpy()[1:, 1:]
    z_of_mean = np.sqrt(n) * (paths.mean(axis=0) - mean) / sd
    assert np.count_nonzero(np.abs(z_of_mean) >= 3) <= 1
    if case != "001-03":  # too skewed for the test of the variance
        z_of_variance = np.sqrt(n / 2) * (paths.var(axis=0, ddof=1) / sd**2 - 1)
        assert np.count_nonzero(np.abs(z_of_variance) >= 5) <= 1


def test_survivors_of_a_short_step_are_binomial(birth_death):
    rates = {"b": 0, "d": Steps([0, 1e6, 0], at=[1990, 1990 + 1e-6]), "nu": 0}
    left = simulate(birth_death, rates, {"X": 5}, [1986, 2000], paths=5000, seed=3)[:, 1, 0]
    expected = 5000 * stats.binom.pmf(range(6), 5, np.exp(-1))
    assert stats.chisquare(np.bincount(left, minlength=6), expected).pvalue > 0.01


def test_the_seed_fixes_the_paths_and_people_are_conserved(sir):
    def run(seed):
        rates = {"beta": Steps([0.5, 0.2], at=[30]), "gamma": 0.1, "N": 100}
        return simulate(sir, rates, {"S": 99, "I": 1, "R": 0}, [0, 20, 60], paths=1100, seed=seed)

    paths = run(1)
    assert paths.shape == (1100, 3, 3) and paths.dtype.kind == "i"
    assert (paths.sum(axis=2) == 100).all() and paths.min() >= 0
    assert (paths == run(1)).all() and (paths != run(2)).any()
    assert (paths[:50] != paths[1024:1074]).any()


def test_a_counter_counts_the_very_jumps(birth_death):
    model = birth_death.counting({"born": ["birth"], "died": ["death"]})
    start = {"X": 9, "born": 0, "died": 0}
    paths = simulate(model, {"b": 1, "d": 1, "nu": 1}, start, [0, 3], paths=40, seed=1)
    x, born, died = paths[:, 1].T
    assert (x == 9 + born - died).all() and died.min() > 0


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        (Flow("f", None, "X", "k * X**2"), "run away"),
        (Flow("f", None, "X", "k - 2 * X"), "rate of 'f' is negative"),
        (Flow("f", "X", None, "k"), "empty state"),
    ],
)
def test_a_process_that_fails_says_why(flow, cause):
    with pytest.raises(SolverError, match=cause):
        simulate(Model("fails", ["X"], ["k"], [flow]), {"k": 1}, {"X": 1}, [0, 100], seed=1)


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [(1.5, {}, "whole"), (1, {"paths": 0}, "paths"), (1, {"seed": -1}, "seed")],
)
def test_bad_options_are_named(birth_death, x, options, cause):
    with pytest.raises(ValueError, match=cause):
        simulate(birth_death, {"b": 1, "d": 1, "nu": 1}, {"X": x}, [0, 1], **options)
