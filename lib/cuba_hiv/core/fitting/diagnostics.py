"""Signs that a fit has got nowhere, or that its likelihood does not suit its data."""

from collections.abc import Iterator, Sequence

import numpy as np

from .likelihoods import Normal
from .optimise import Search
from .problem import Run

ADVICE = "give first guesses or bounds, or more `starts`"


class FitWarning(UserWarning):
    """A fit or an interval that should not be trusted as it stands."""


def _flat_line(search: Search) -> np.ndarray:
    """What would be expected of each count if every series kept to one level."""
    levels = []
    for series in search.problem.data:
        exposure = series.spans if series.kind == "flow" else np.ones(len(series.values))
        levels.append(exposure * series.values.sum() / exposure.sum())
    return np.concatenate(levels)


def serial_correlation(residuals: Sequence[np.ndarray], least: float) -> float | None:
    """The lag-1 autocorrelation within some series of residuals, if it is over `least` and beyond chance."""
    products = sum(series[1:] @ series[:-1] for series in residuals)
    squares = sum(series @ series for series in residuals)
    correlation = float(products / max(squares, 1e-9))
    by_chance = 2.5 / np.sqrt(sum(map(len, residuals)))
    return correlation if correlation > max(least, by_chance) else None


def misses_the_shape(search: Search, x: np.ndarray) -> bool:
    """Whether the fit is clearly worse than flat lines, or is little better and strays in long runs."""
    counts, noise = search.problem.counts, search.noise
    mean = search.means(Run(search.problem, x[None]))[0]
    if np.abs(counts - mean).max() <= 0.01 * counts.max():
        return False
    flat = _flat_line(search)
    if noise.cost(mean) > noise.cost(flat) + 10:
        return True
    dispersion = noise.dispersion(mean)
    residuals = noise.residuals(mean, dispersion)
    unexplained = (residuals**2).sum()
    explains_little = unexplained > 0.5 * (noise.residuals(flat, dispersion) ** 2).sum()
    strays = serial_correlation([residuals], least=0.5) is not None
    return bool(explains_little and len(counts) >= 8 and strays)


def unfelt(search: Search, x: np.ndarray) -> list[str]:
    """The unknowns that could be halved and doubled with no effect on what is predicted."""
    size = np.where(x > 0, x, search.scale)
    shifted = np.vstack([x + np.diag(size), x - np.diag(size) / 2])
    means = search.means(Run(search.problem, np.vstack([x, np.maximum(shifted, 0)])))
    effects = np.abs(means[1:] - means[0]).max(axis=1).reshape(2, -1).max(axis=0)
    is_unfelt = effects <= 1e-7 * (search.problem.counts.max() or 1)
    return [
        name for name, flat in zip(search.problem.unknowns.names, is_unfelt, strict=True) if flat
    ]


def run_off(search: Search, x: np.ndarray) -> list[str]:
    """The unknowns that have gone far from their natural sizes, alone or together, and could go on at no cost."""
    moving = np.zeros(len(x), dtype=bool)
    for powers in search.escapes(x).values():
        moving |= np.abs(powers) > 0.2
    return [search.problem.unknowns.names[i] for i in np.flatnonzero(moving)]


def doubts(search: Search, x: np.ndarray) -> Iterator[str]:
    """A sentence for each reason to distrust the fit at `x`."""
    if misses_the_shape(search, x):
        yield f"the fit misses the shape of the data, and is little or no better than a flat line: {ADVICE}"
    if names := unfelt(search, x):
        yield f"the data do not respond to {', '.join(names)} here, so any value given is not an estimate: {ADVICE}"
    if far := [name for name in run_off(search, x) if name not in names]:
        yield f"{', '.join(far)} ran off with no loss of fit, so any value given is not an estimate: {ADVICE}"
    for series in search.problem.data:
        is_fraction = series.values.max() <= 1 and (series.values % 1).any()
        if is_fraction and not isinstance(search.noise, Normal):
            yield f"{series.name!r} holds fractions, but this noise is for counts: use least_squares, or fit the counts"
