"""What the optimiser and the sampler need of every kind of noise, and that one can be added."""

import numpy as np
import pytest

from cuba_hiv import Flow, Model, Observed, maximum_likelihood, prediction_band, profile
from cuba_hiv.core.fitting.likelihoods import LIKELIHOODS, Likelihood

COUNTS = np.array([12.0, 30, 7, 21, 44, 16, 9, 25])
MEAN = np.full(len(COUNTS), 20.0)


@pytest.fixture(params=LIKELIHOODS)
def likelihood(request):
    return LIKELIHOODS[request.param](COUNTS)


def test_residuals_have_the_sign_of_the_excess_and_are_finite_at_any_mean(likelihood):
    dispersion = likelihood.dispersion(MEAN)
    assert (np.sign(likelihood.residuals(MEAN, dispersion)) == np.sign(COUNTS - MEAN)).all()
    for absurd in (0.0, -1.0, 1e30):
        assert np.isfinite(likelihood.residuals(np.full_like(MEAN, absurd), dispersion)).all()


def test_no_dispersion_in_a_batch_beats_the_best_and_the_offset_never_falls(likelihood):
    best = likelihood.dispersion(MEAN)
    assert best >= likelihood.least_dispersion
    dispersions = best * np.array([[0.9], [1], [1.1]])
    residuals = likelihood.residuals(np.tile(MEAN, (3, 1)), dispersions)
    offsets = np.broadcast_to(likelihood.offset(dispersions), 3)
    costs = (residuals**2).sum(axis=1) + offsets
    assert costs.min() == pytest.approx(likelihood.cost(MEAN))
    assert (np.diff(offsets) >= 0).all()


@pytest.mark.parametrize("noise", LIKELIHOODS)
def test_a_count_of_zero_has_a_finite_cost_or_is_refused(noise):
    try:
        likelihood = LIKELIHOODS[noise](np.append(COUNTS[1:], 0))
    except ValueError:
        assert noise not in ("poisson", "negative-binomial", "normal")
    else:
        assert np.isfinite(likelihood.cost(MEAN))


def test_draws_take_the_shape_of_their_means(likelihood):
    dispersions = np.full((5, 1), likelihood.dispersion(MEAN))
    draws = likelihood.draw(np.full((5, 3), 20.0), dispersions, np.random.default_rng(0))
    assert draws.shape == (5, 3)


class KnownError(Likelihood):
    """Normal noise with a standard deviation of 4."""

    extra_parameters = 0

    def dispersion(self, mean):
        return 0.0

    def residuals(self, mean, dispersion):
        return (self.counts - mean) / 4

    def offset(self, dispersion):
        return len(self.counts) * np.log(2 * np.pi * 4**2)

    def draw(self, mean, dispersion, random):
        return random.normal(mean, 4)


def test_a_new_noise_is_one_class_and_one_entry_in_the_table(monkeypatch):
    monkeypatch.setitem(LIKELIHOODS, "known", KnownError)
    model = Model("arrivals", ["X"], ["a"], [Flow("arrival", None, "X", "a")])
    data = Observed("n", dict(enumerate(COUNTS)), "flow", "arrival")
    fit = maximum_likelihood(model, data, free=["a"], fixed={}, start={"X": 0}, noise="known")
    margins = 1.96 * 4 * np.array([-1, 1])
    found = profile(fit, "a")
    assert [found.low, found.high] == pytest.approx(COUNTS.mean() + margins / np.sqrt(8), rel=1e-3)
    band = prediction_band(fit)[["low", "high"]].mean()
    assert list(band) == pytest.approx(COUNTS.mean() + margins * np.sqrt(9 / 8), abs=0.5)
