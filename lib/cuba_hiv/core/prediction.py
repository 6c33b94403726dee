"""Prediction bands, which allow for the uncertainty of the fit and for the scatter of counts."""

import numpy as np
import pandas as pd

from .fitting import Fit
from .inputs import number
from .problem import Run
from .profiles import REACH
from .progress import progress

_WALKERS, _ROUNDS = 128, 240  # the first half of the rounds is discarded


def _sample(fit: Fit, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Unknowns and dispersions drawn in proportion to their likelihood (ter Braak 2006).

    The prior is flat in the search's coordinates and in the square root of the dispersion.
    """
    search, noise, centre = fit.search, fit.search.noise, fit.search.u(fit.x)
    low = np.append(search.u(search.lower), np.sqrt(noise.least))
    high = np.append(np.minimum(search.u(search.upper), centre + REACH), np.inf if noise.estimated else 1)

    def cost(walkers: np.ndarray) -> np.ndarray:
        inside = np.clip(walkers, low, high)
        means, dispersion = search.means(Run(fit.problem, search.x(inside[:, :-1]))), inside[:, -1:] ** 2
        costs = (noise.residuals(means, dispersion) ** 2).sum(axis=1) + noise.offset(dispersion)
        return np.where((inside == walkers).all(axis=1), costs, np.inf)

    curvature, axes = np.linalg.eigh((jacobian := search.linearise(centre)[1]).T @ jacobian)
    cloud = centre + random.normal(size=(_WALKERS, len(centre))) / np.sqrt(np.abs(curvature) + 25) @ axes.T
    spreads = (np.sqrt(fit.dispersion) or 0.5) * random.uniform(0.8, 1.6, _WALKERS)
    walkers = np.clip(low + np.abs(np.column_stack([cloud, spreads]) - low), low, high)
    costs, kept = cost(walkers), []
    halves = np.arange(_WALKERS).reshape(2, -1)
    for turn in progress(range(_ROUNDS), "prediction"):
        for moving, resting in (halves, halves[::-1]):
            one, other = walkers[random.choice(resting, (2, len(moving)))]
            stride = 1.7 / np.sqrt(len(low)) * random.uniform(0.2, 1.2, (len(moving), 1))
            proposed = walkers[moving] + stride * (one - other)
            new = cost(proposed)
            taken = new < costs[moving] + 2 * random.standard_exponential(len(moving))
            walkers[moving[taken]], costs[moving[taken]] = proposed[taken], new[taken]
        if turn >= _ROUNDS // 2 and turn % 6 == 0:
            kept.append(walkers.copy())
    draws = np.vstack(kept)
    return search.x(draws[:, :-1]), draws[:, -1:] ** 2


def prediction_band(fit: Fit, until: float | None = None, level: float = 0.95, seed: int = 0) -> pd.DataFrame:
    """For each series and year to `until`: the fitted `estimate`, and `low` and `high` for a new count."""
    if not 0 < level < 1:
        raise ValueError(f"level: expected a number between 0 and 1, got {level!r}")
    until = fit.problem.last if until is None else number("until", until, signed=True)
    random = np.random.default_rng(seed)
    x, dispersion = _sample(fit, random)
    run, bands = Run(fit.problem, np.vstack([fit.x, x]), until), []
    for i, series in enumerate(fit.data):
        years = np.arange(np.ceil(fit.problem.since) + (series.kind == "flow"), np.floor(until) + 1)
        means = np.fmin(run.series(i, years), 1e15)
        counts = fit.search.noise.draw(means[1:], dispersion, random)
        low, high = np.quantile(counts, [(1 - level) / 2, (1 + level) / 2], axis=0)
        band = {"series": series.name, "year": years.astype(int), "estimate": means[0], "low": low, "high": high}
        bands.append(pd.DataFrame(band))
    return pd.concat(bands, ignore_index=True)
