"""Signs that a fit has got nowhere, or that its likelihood does not suit its data."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from .optimise import Search
from .problem import Run

_ADVICE = "give first guesses or bounds, or more `starts`"

_BEYOND_CHANCE = 2.5  # standard errors of a correlation
_CLOSE_FIT = 0.01  # of the largest count; a fit that is never further out has the data's shape
_CLEARLY_WORSE = 10  # a rise in cost
_MOSTLY_UNEXPLAINED = 0.5  # of the deviance about flat lines
_LONG_RUNS = 0.5  # a serial correlation
_FEWEST_FOR_RUNS = 8  # counts
_NO_EFFECT = 1e-7  # of the largest count
_KEEPS_PACE = 0.2  # the power of 2 by which an unknown moves, as one that has diverged doubles


class FitWarning(UserWarning):
    """A fit or an interval that should not be trusted as it stands.

    Examples
    --------
    Counts of arrivals say nothing about the rate of leaving.

    >>> import warnings
    >>> from cuba_hiv import Flow, Model, Observed, least_squares
    >>> from cuba_hiv.core.fitting.diagnostics import FitWarning
    >>> flows = [Flow("arrival", None, "X", "nu"), Flow("exit", "X", None, "k * X")]
    >>> model = Model("queue", ["X"], ["nu", "k"], flows)
    >>> data = Observed("cases", {1: 9, 2: 12, 3: 10, 4: 8}, kind="flow", of="arrival")
    >>> with warnings.catch_warnings(action="error", category=FitWarning):
    ...     least_squares(model, data, free=["nu", "k"], fixed={}, start={"X": 0})
    Traceback (most recent call last):
    cuba_hiv.core.fitting.diagnostics.FitWarning: the data do not respond to k here, ...
    """


def reasons_to_distrust(search: Search, x: np.ndarray) -> Iterator[str]:
    """A sentence for each reason to distrust the fit at `x`."""
    if misses_the_shape(search, x):
        yield (
            "the fit misses the shape of the data, and is little or no better than a flat line: "
            f"{_ADVICE}"
        )
    without_effect = insensitive(search, x)
    if without_effect:
        yield (
            f"the data do not respond to {', '.join(without_effect)} here, "
            f"so any value given is not an estimate: {_ADVICE}"
        )
    far = [name for name in diverged(search, x) if name not in without_effect]
    if far:
        yield (
            f"{', '.join(far)} ran off with no loss of fit, "
            f"so any value given is not an estimate: {_ADVICE}"
        )
    for series in search.problem.data:
        holds_fractions = series.values.max() <= 1 and (series.values % 1).any()
        if holds_fractions and search.likelihood.is_for_counts:
            yield (
                f"{series.name!r} holds fractions, but this noise is for counts: "
                "use least_squares, or fit the counts"
            )


def misses_the_shape(search: Search, x: np.ndarray) -> bool:
    """Whether the fit is clearly worse than flat lines, or little better and strays in runs."""
    counts = search.problem.counts
    likelihood = search.likelihood
    mean = search.means(Run(search.problem, x[None]))[0]
    if np.abs(counts - mean).max() <= _CLOSE_FIT * counts.max():
        return False
    flat = _flat_lines(search)
    if likelihood.cost(mean) > likelihood.cost(flat) + _CLEARLY_WORSE:
        return True
    dispersion = likelihood.dispersion(mean)
    residuals = likelihood.residuals(mean, dispersion)
    flat_deviance = (likelihood.residuals(flat, dispersion) ** 2).sum()
    explains_little = (residuals**2).sum() > _MOSTLY_UNEXPLAINED * flat_deviance
    strays = serial_correlation([residuals], least=_LONG_RUNS) is not None
    return bool(explains_little and len(counts) >= _FEWEST_FOR_RUNS and strays)


def _flat_lines(search: Search) -> np.ndarray:
    """What would be expected of each count if every series kept to one level."""
    levels = []
    for series in search.problem.data:
        exposure = series.spans if series.kind == "flow" else np.ones(len(series.values))
        levels.append(exposure * series.values.sum() / exposure.sum())
    return np.concatenate(levels)


def serial_correlation(residuals: Sequence[np.ndarray], least: float) -> float | None:
    """The lag-1 autocorrelation within series of residuals, if over `least` and beyond chance."""
    products = sum(series[1:] @ series[:-1] for series in residuals)
    squares = sum(series @ series for series in residuals)
    correlation = float(products / max(squares, 1e-9))
    by_chance = _BEYOND_CHANCE / np.sqrt(sum(map(len, residuals)))
    return correlation if correlation > max(least, by_chance) else None


def insensitive(search: Search, x: np.ndarray) -> list[str]:
    """The unknowns that could be halved and doubled with no effect on what is predicted."""
    shifts = np.diag(np.where(x > 0, x, search.scale))
    doubled = x + shifts
    halved = np.maximum(x - shifts / 2, 0)
    means = search.means(Run(search.problem, np.vstack([x, doubled, halved])))
    effects = np.abs(means[1:] - means[0]).max(axis=1)
    of_doubling, of_halving = np.split(effects, 2)
    negligible = _NO_EFFECT * (search.problem.counts.max() or 1)
    has_no_effect = np.maximum(of_doubling, of_halving) <= negligible
    return list(compress(search.problem.unknowns.names, has_no_effect))


def diverged(search: Search, x: np.ndarray) -> list[str]:
    """The unknowns that have gone far, alone or together, and could go on at no cost."""
    moves = np.zeros(len(x), dtype=bool)
    for powers in search.unbounded_directions(x):
        moves |= np.abs(powers) > _KEEPS_PACE
    return list(compress(search.problem.unknowns.names, moves))
