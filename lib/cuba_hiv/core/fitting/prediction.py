"""Prediction bands, which allow for the uncertainty of the fit and for the scatter of counts.

The unknowns are sampled by differential evolution Markov chains (ter Braak, 2006). Each chain is
called a walker. It holds the search's coordinates, and last the square root of the dispersion.
"""

import numpy as np
import pandas as pd

from cuba_hiv.core.progress import progress
from cuba_hiv.core.validation import check_number, check_probability, random_generator, require_type

from .fit import Fit
from .likelihoods import LARGEST_MEAN
from .problem import Run
from .profile_walk import REACH

_WALKERS = 128
_GENERATIONS = 240
_BURN_IN = 120  # the generations that are discarded
_THINNING = 6  # of the rest, one in this many is kept

# A mutant differs from its walker by a multiple of the difference between two others.
_DIFFERENTIAL_WEIGHT = 1.7  # about 2.38 / √2; it is divided by the root of the dimension
_WEIGHT_JITTER = (0.2, 1.2)  # the range of a random factor in that weight

# The first generation.
_LEAST_CURVATURE = 25  # so that it is not scattered far along a flat direction
_DISPERSION_JITTER = (0.8, 1.6)  # the range of a random factor in the dispersion's root


def prediction_band(
    fit: Fit, until: float | None = None, level: float = 0.95, seed: int = 0
) -> pd.DataFrame:
    """Find the range in which a new count should fall, for each series of a fit at each time.

    Parameters
    ----------
    fit : Fit
        From `maximum_likelihood` or `least_squares`.
    until : float, optional
        The last time to predict. By default it is that of the last count.
    level : float
        The chance that a count falls in the band, between 0 and 1.
    seed : int
        The same seed gives the same band.

    Returns
    -------
    DataFrame
        The columns are `series`, `year`, the fitted `estimate`, and the band's `low` and `high`.
        A yearly series has a row for every year since the model's start. Any other has one at each
        observed time, and then goes on at its last spacing.

    Raises
    ------
    ValueError
        If `until` is before the model starts or over 5,000 counts after the data end, or an
        argument is bad.

    See Also
    --------
    profile : An interval for a quantity in the model, without the scatter of counts.

    Notes
    -----
    Sets of unknowns and dispersions are drawn in proportion to their likelihood, by differential
    evolution Markov chains (ter Braak, 2006). The prior is flat in the square root of the
    dispersion, and in coordinates that are linear in an unknown near 0 and logarithmic further out.
    A count is then drawn from the fit's noise for each of 2,560 sets, and the band is their central
    quantiles. So its ends have a little sampling error, and it holds for each count separately.

    Examples
    --------
    About 20 people arrive each year. Poisson noise alone would give a band from 12 to 29, and the
    uncertain rate widens it a little.

    >>> from cuba_hiv import Flow, Model, Observed, maximum_likelihood, prediction_band
    >>> model = Model("arrivals", ["X"], ["a"], [Flow("arrival", None, "X", "a")])
    >>> data = Observed("cases", {2001: 18, 2002: 25, 2003: 16, 2004: 21}, "flow", "arrival")
    >>> fit = maximum_likelihood(model, data, free=["a"], fixed={}, start={"X": 0}, noise="poisson")
    >>> forecast = prediction_band(fit, until=2005).iloc[-1]
    >>> print(forecast.year, round(forecast.estimate))
    2005 20
    >>> print(round(forecast.low, -1), round(forecast.high, -1))
    10.0 30.0
    """
    require_type("fit", fit, Fit)
    level = check_probability("level", level)
    problem = fit.problem
    until = problem.last if until is None else check_number("until", until, signed=True)
    problem.require_started("until", until)
    random = random_generator(seed)
    x, dispersion = _sample(fit, random)
    run = Run(problem, np.vstack([fit.x, x]), until)

    bands = []
    for i, series in enumerate(fit.data):
        times, spans = series.schedule(problem.since, until)
        means = np.fmin(run.series(i, times, spans), LARGEST_MEAN)
        counts = fit.search.likelihood.draw(means[1:], dispersion, random)
        low, high = np.quantile(counts, [(1 - level) / 2, (1 + level) / 2], axis=0)
        years = times if (times % 1).any() else times.astype(int)
        band = pd.DataFrame({"series": series.name, "year": years})
        bands.append(band.assign(estimate=means[0], low=low, high=high))
    table = pd.concat(bands, ignore_index=True)
    table.attrs["level"] = level  # for the legend of `plot_bands`
    return table


def _sample(fit: Fit, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Unknowns (set, unknown) and dispersions (set, 1), drawn in proportion to their likelihood."""
    search = fit.search
    likelihood = search.likelihood
    optima = fit.optima()
    lower, upper = search.limits
    furthest = search.to_search(np.max(optima, axis=0)) + REACH
    # With no dispersion to estimate, the last coordinate has no effect, and wanders from 0 to 1.
    largest_root = np.inf if likelihood.extra_parameters else 1
    low = np.append(lower, np.sqrt(likelihood.least_dispersion))
    high = np.append(np.minimum(upper, furthest), largest_root)

    def unpack(walkers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return search.from_search(walkers[:, :-1]), walkers[:, -1:] ** 2

    def costs_of(walkers: np.ndarray) -> np.ndarray:
        inside = np.clip(walkers, low, high)
        x, dispersion = unpack(inside)
        means = search.means(Run(fit.problem, x))
        deviances = (likelihood.residuals(means, dispersion) ** 2).sum(axis=1)
        is_inside = (inside == walkers).all(axis=1)
        return np.where(is_inside, deviances + likelihood.offset(dispersion), np.inf)

    reflected = low + np.abs(_first_walkers(fit, optima, random) - low)
    walkers = np.clip(reflected, low, high)
    costs = costs_of(walkers)
    kept = []
    # Each half moves in turn, by differences within the other, so it can be solved as one batch.
    first_half, second_half = np.split(np.arange(_WALKERS), 2)
    for generation in progress(range(_GENERATIONS), "prediction"):
        for moving, resting in ((first_half, second_half), (second_half, first_half)):
            trials = _mutants(walkers[moving], walkers[resting], random)
            trial_costs = costs_of(trials)
            # Metropolis's rule, for a cost that is -2 log-likelihood.
            allowed_rise = 2 * random.standard_exponential(len(moving))
            accepted = trial_costs < costs[moving] + allowed_rise
            walkers[moving[accepted]] = trials[accepted]
            costs[moving[accepted]] = trial_costs[accepted]
        if generation >= _BURN_IN and generation % _THINNING == 0:
            kept.append(walkers.copy())
    return unpack(np.vstack(kept))


def _mutants(walkers: np.ndarray, others: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each walker, moved along the difference between two `others`. There is no crossover."""
    count, dimension = walkers.shape
    one, another = random.choice(others, size=(2, count))
    jitter = random.uniform(*_WEIGHT_JITTER, size=(count, 1))
    weights = _DIFFERENTIAL_WEIGHT / np.sqrt(dimension) * jitter
    return walkers + weights * (one - another)


def _first_walkers(fit: Fit, optima: list[np.ndarray], random: np.random.Generator) -> np.ndarray:
    """Walkers shared equally between the optima, and scattered as each one's curvature suggests."""
    coordinates = np.empty((_WALKERS, len(fit.x)))
    for i, optimum in enumerate(optima):
        centre = fit.search.to_search(optimum)
        _, jacobian = fit.search.residuals_and_jacobian(centre)
        curvatures, axes = np.linalg.eigh(jacobian.T @ jacobian)
        share = slice(i, None, len(optima))
        scatter = random.normal(size=coordinates[share].shape)
        along_axes = scatter / np.sqrt(np.abs(curvatures) + _LEAST_CURVATURE)
        coordinates[share] = centre + along_axes @ axes.T
    root_dispersion = np.sqrt(fit.dispersion) or 0.5
    jitter = random.uniform(*_DISPERSION_JITTER, size=_WALKERS)
    return np.column_stack([coordinates, root_dispersion * jitter])
