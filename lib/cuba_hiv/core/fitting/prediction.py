"""Prediction bands, which allow for the uncertainty of the fit and for the scatter of counts."""

import numpy as np
import pandas as pd

from cuba_hiv.core.progress import progress
from cuba_hiv.core.validation import check_number, check_probability, random_generator, require_type

from .fit import Fit
from .problem import Run
from .profile_walk import REACH

_WALKERS, _ROUNDS = 128, 240  # the first half of the rounds is discarded


def _cloud(fit: Fit, optimum: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Points in the search's coordinates, scattered about an optimum as its curvature suggests."""
    centre = fit.search.u(optimum)
    _, jacobian = fit.search.linearise(centre)
    curvature, axes = np.linalg.eigh(jacobian.T @ jacobian)
    along_axes = random.normal(size=(count, len(centre))) / np.sqrt(np.abs(curvature) + 25)
    return centre + along_axes @ axes.T


def _sample(fit: Fit, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Unknowns and dispersions drawn in proportion to their likelihood (ter Braak 2006).

    A walker holds the search's coordinates and the square root of the dispersion, and the prior is flat
    in those. The walkers are shared equally between the fit's optima.
    """
    search, noise = fit.search, fit.search.noise
    optima = fit.optima()
    furthest = search.u(np.max(optima, axis=0)) + REACH
    low = np.append(search.u(search.lower), np.sqrt(noise.least))
    high = np.append(np.minimum(search.u(search.upper), furthest), np.inf if noise.estimated else 1)

    def cost(walkers: np.ndarray) -> np.ndarray:
        inside = np.clip(walkers, low, high)
        means = search.means(Run(fit.problem, search.x(inside[:, :-1])))
        dispersion = inside[:, -1:] ** 2
        costs = (noise.residuals(means, dispersion) ** 2).sum(axis=1) + noise.offset(dispersion)
        return np.where((inside == walkers).all(axis=1), costs, np.inf)

    cloud = np.empty((_WALKERS, len(fit.x)))
    for i, optimum in enumerate(optima):
        own = cloud[i :: len(optima)]
        own[:] = _cloud(fit, optimum, len(own), random)
    spreads = (np.sqrt(fit.dispersion) or 0.5) * random.uniform(0.8, 1.6, _WALKERS)
    reflected = low + np.abs(np.column_stack([cloud, spreads]) - low)
    walkers = np.clip(reflected, low, high)

    costs = cost(walkers)
    kept = []
    halves = np.arange(_WALKERS).reshape(2, -1)
    for turn in progress(range(_ROUNDS), "prediction"):
        for moving, resting in (halves, halves[::-1]):
            one, other = walkers[random.choice(resting, (2, len(moving)))]
            stride = 1.7 / np.sqrt(len(low)) * random.uniform(0.2, 1.2, (len(moving), 1))
            proposed = walkers[moving] + stride * (one - other)
            new_costs = cost(proposed)
            taken = new_costs < costs[moving] + 2 * random.standard_exponential(len(moving))
            walkers[moving[taken]] = proposed[taken]
            costs[moving[taken]] = new_costs[taken]
        if turn >= _ROUNDS // 2 and turn % 6 == 0:
            kept.append(walkers.copy())
    draws = np.vstack(kept)
    return search.x(draws[:, :-1]), draws[:, -1:] ** 2


def prediction_band(
    fit: Fit, until: float | None = None, level: float = 0.95, seed: int = 0
) -> pd.DataFrame:
    """For each series and `year` to `until`: the fitted `estimate`, and `low` and `high` for a new count.

    A yearly series has a row for every year. Any other has one at each observed time, and then at its last spacing.
    """
    require_type("fit", fit, Fit)
    level = check_probability("level", level)
    problem = fit.problem
    until = problem.last if until is None else check_number("until", until, signed=True)
    if until < problem.since:
        raise ValueError(f"until: {until:.12g} is before the model starts, at {problem.since:.12g}")
    random = random_generator(seed)
    x, dispersion = _sample(fit, random)
    run = Run(problem, np.vstack([fit.x, x]), until)

    bands = []
    for i, series in enumerate(fit.data):
        times, spans = series.schedule(problem.since, until)
        means = np.fmin(run.series(i, times, spans), 1e15)
        counts = fit.search.noise.draw(means[1:], dispersion, random)
        low, high = np.quantile(counts, [(1 - level) / 2, (1 + level) / 2], axis=0)
        years = times if (times % 1).any() else times.astype(int)
        band = {
            "series": series.name,
            "year": years,
            "estimate": means[0],
            "low": low,
            "high": high,
        }
        bands.append(pd.DataFrame(band))
    return pd.concat(bands, ignore_index=True)
