"""Fits under priors, against closed forms and plain quadrature."""

import numpy as np
import pytest
from scipy import stats

from cuba_hiv.core.fitting import posterior
from cuba_hiv.core.fitting.posterior import FitError, Posterior
from cuba_hiv.core.model.priors import LogNormal, RandomWalk

WIDE = (1e-3, 1e3)


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_model_has_the_exact_posterior(seed):
    random = np.random.default_rng(seed)
    design, data, weights = random.normal(size=(7, 3)), random.normal(size=7), random.normal(size=3)
    fit = Posterior(lambda _, z: data - z @ design.T, "mabc", 1.0, WIDE)

    covariance = np.linalg.inv(design.T @ design + np.eye(3))
    mean = weights @ covariance @ design.T @ data
    ends = stats.norm(mean, np.sqrt(weights @ covariance @ weights)).interval(0.95)
    signed, positive = fit.intervals(
        lambda _, z: np.column_stack([z @ weights - 100, np.exp(z @ weights)])
    )
    assert np.add([signed.estimate, *signed.span], 100) == pytest.approx([mean, *ends], abs=1e-3)
    assert np.log(positive.span) == pytest.approx(ends, abs=1e-3)
    evidence = stats.multivariate_normal(cov=design @ design.T + np.eye(7)).logpdf(data)
    assert fit.marginal_cost == pytest.approx(-2 * evidence - 7 * np.log(2 * np.pi), abs=1e-4)


def test_a_hyperparameter_is_averaged_over_and_not_maximised():
    """Each datum is m × its own score, plus noise. The best single fit would overstate m."""
    data = np.random.default_rng(0).normal(0, np.hypot(2, 1), size=30)
    prior = LogNormal(2, 0.15)
    fit = Posterior(lambda m, z: data - m * z, ["m", *"z" * 30], prior, WIDE)
    of_m, of_first = fit.intervals(lambda m, z: np.column_stack([0 * z[:, 0] + m, m * z[:, 0] - 9]))

    m = np.linspace(0.5, 6, 5000)
    density = stats.lognorm(0.15, scale=2).pdf(m)
    density *= stats.norm(0, np.hypot(m, 1)).pdf(data[:, None]).prod(axis=0)
    weights = density / density.sum()
    quantiles = np.interp([0.5, 0.025, 0.975], weights.cumsum(), m)
    assert [of_m.estimate, *of_m.span] == pytest.approx(quantiles, rel=0.01)
    shrunk = m**2 / (m**2 + 1)
    given_m = stats.norm(shrunk * data[0] - 9, np.sqrt(shrunk))
    tails = [weights @ given_m.cdf(end) for end in of_first.span]
    assert tails == pytest.approx([0.025, 0.975], abs=1e-3)
    evidence = np.log(np.trapezoid(density, m))
    assert fit.marginal_cost == pytest.approx(-2 * evidence - 30 * np.log(2 * np.pi), abs=0.05)


@pytest.mark.parametrize(
    ("residuals", "prior", "reason"),
    [
        (lambda m, z: z + 10 * np.log(m / 5), LogNormal(2, 1), "on a bound, at m = 4"),
        (lambda m, z: 10 * (z - 8), 1.0, "on a bound, with k over 5"),
        (lambda m, z: z, LogNormal(50, 0.1), "beyond the bound at m = 4"),
        (lambda m, z: z * np.nan, 1.0, "cannot give the data"),
        (lambda m, z: np.sqrt(-z), 1.0, "has no solution"),
    ],
)
def test_a_fit_that_fails_or_ends_on_a_bound_gives_no_number(residuals, prior, reason):
    with pytest.raises(FitError, match=reason):
        Posterior(residuals, "mk", prior, bounds=(1, 4))


def test_a_search_that_does_not_converge_gives_no_number(monkeypatch):
    def residuals(_, z):
        return np.exp(3 * z) - 50

    assert Posterior(residuals, "mk", 1.0, WIDE).centre.scores == pytest.approx(1.3, abs=0.01)
    monkeypatch.setattr(posterior, "_MOST_STEPS", 2)
    with pytest.raises(FitError, match="had not converged"):
        Posterior(residuals, "mk", 1.0, WIDE)


def test_a_random_walk_adds_its_steps_and_is_level_outside_its_knots():
    walk = RandomWalk(LogNormal(2, 0.5), knots=[0, 2, 3], steps=[1, 2])
    rates = walk.at(np.array([[1.0], [2.0], [-1.0]]), np.array([-5, 0, 1, 2, 3, 9]), drift=0.1)
    assert np.log(rates[:, 0] / 2) == pytest.approx([0.5, 0.5, 0.6, 0.7, 0.5, 0.5])
