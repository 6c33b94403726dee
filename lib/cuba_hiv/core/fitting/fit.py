"""Fitting a model to counts, by least squares or maximum likelihood."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, fdtri

from cuba_hiv.core.model.arguments import State, check_times
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.solvers.errors import AccuracyWarning
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.core.validation import check_probability, check_whole_number, random_generator

from .diagnostics import FitWarning, doubts, misses_the_shape, unfelt
from .likelihoods import NOISES
from .observed import Observed
from .optimise import NO_GAIN, Search
from .problem import Problem, Run

_SAME_OPTIMUM = 0.05  # apart at most, in the search's coordinates
_RIDGE = 0.1  # a rise in cost below this does not part two optima


class Fit:
    """The result of a fit.

    `values` holds the estimates by name, and `at_bound` those that sit on a bound. `rates` and
    `start` are complete, ready for `solve`. `minima` holds the unknowns at the end of each start,
    and `costs` -2 log-likelihood there, best first.
    """

    def __init__(self, search: Search, minima: np.ndarray) -> None:
        rough = search.settle(minima[0])
        self.search = search = search.rescaled(rough)
        self.x = x = search.settle(search.descend(rough, worthwhile=NO_GAIN))
        self.minima = np.vstack([x, minima[1:]])
        self.costs = search.costs(self.minima)

        self.problem = problem = search.problem
        self.model = problem.model
        self.data = problem.data
        names = problem.unknowns.names
        self.values = dict(zip(names, x.tolist(), strict=True))
        self.at_bound = [
            names[i] for i in np.flatnonzero((x == search.lower) | (x == search.upper))
        ]
        self.rates, self.start = problem.unknowns.unpack(x)

        self._mean = Run(problem, x[None]).predicted()[0]
        self.dispersion = search.noise.dispersion(self._mean)
        self.rms = float(np.sqrt(np.mean((problem.counts - self._mean) ** 2)))
        self.log_likelihood = float(-self.costs[0] / 2)
        self.aic = float(self.costs[0] + 2 * (len(x) + search.noise.estimated))

    def threshold(self, level: float = 0.95) -> float:
        """How far -2 log-likelihood may rise inside an interval.

        It is the χ² quantile, widened as in the F test where the dispersion is itself estimated.
        """
        level = check_probability("level", level)
        if not self.search.noise.estimated:
            return float(chdtri(1, 1 - level))
        counts = len(self.problem.counts)
        spare = counts - len(self.x)
        return float(counts * np.log1p(fdtri(1, spare, level) / spare)) if spare else np.inf

    def optima(self, level: float = 0.95) -> list[np.ndarray]:
        """The unknowns at each separate minimum that fits acceptably, best first."""
        limit = self.costs[0] + self.threshold(level)
        search = self.search
        found = [self.x]
        for x, cost in zip(self.minima[1:], self.costs[1:], strict=True):
            if cost >= limit:
                continue
            others = search.u(np.array(found))
            if (np.abs(others - search.u(x)).max(axis=1) < _SAME_OPTIMUM).any():
                continue
            midpoints = search.x((others + search.u(x)) / 2)
            if (search.costs(midpoints) > cost + _RIDGE).all():
                found.append(x)
        return found

    def peaks(self, level: float = 0.95) -> list["Fit"]:
        """A fit for each of the separate optima that the search found, and that the data cannot rule out."""
        return [Fit(self.search, x[None]) for x in self.optima(level)]

    def solve(self, times: Any) -> pd.DataFrame:
        """The fitted model's states at `times`, none of them before the start."""
        times = [times] if np.isscalar(times) else times
        check_times(times)
        times = np.asarray(times)
        if times[0] < self.problem.since:
            raise ValueError(
                f"times: {times[0]:.12g} is before the model starts, at {self.problem.since:.12g}"
            )
        if times[0] == self.problem.since:
            return solve(self.model, self.rates, self.start, times)
        return solve(self.model, self.rates, self.start, [self.problem.since, *times]).iloc[1:]

    def fitted(self) -> pd.DataFrame:
        """A row for each count: its series, year, observed and fitted values, and standardised residual."""
        rows = [(s.name, year, count) for s in self.data for year, count in s.values.items()]
        residuals = self.search.noise.residuals(self._mean, self.dispersion)
        table = pd.DataFrame(rows, columns=["series", "year", "observed"])
        return table.assign(fitted=self._mean, residual=residuals)

    def __repr__(self) -> str:
        marks = dict.fromkeys(self.at_bound, " (on a bound)")
        values = ", ".join(
            f"{name} = {value:.4g}{marks.get(name, '')}" for name, value in self.values.items()
        )
        return f"Fit of {self.model.name!r}: {values}; RMS {self.rms:.4g}"


def _ranked(search: Search, *minima: np.ndarray) -> np.ndarray:
    """The minima of several searches together, best first."""
    together = np.vstack(minima)
    return together[np.argsort(search.costs(together), kind="stable")]


def maximum_likelihood(
    model: Model,
    data: Observed | Sequence[Observed],
    *,
    free: Sequence[str],
    fixed: Rates,
    start: State,
    noise: str = "negative-binomial",
    bounds: Mapping[str, tuple[float, float]] | None = None,
    since: float | None = None,
    starts: int = 8,
    seed: int | None = 0,
) -> Fit:
    """Fit `free` to `data` under "poisson", "negative-binomial" or "normal" noise.

    `free` names parameters and starting states. A value for one in `fixed` or `start` is its first
    guess; with none, its size is worked out from the flows. `bounds` default to (0, ∞). `start` is the
    state at time `since`, by default where the data begin. The search runs from the guess and from
    `starts` - 1 random points.
    Counts are taken as independent, which yearly flows nearly are and a running total is not.
    There is a warning if the fit gets nowhere.
    """
    if not isinstance(noise, str) or noise not in NOISES:
        raise ValueError(f"noise: expected one of {', '.join(NOISES)}, got {noise!r}")
    problem = Problem(model, data, free, fixed, start, bounds, since)
    unknowns = len(problem.unknowns.names)
    if len(problem.counts) < unknowns:
        raise ValueError(f"data: {len(problem.counts)} counts cannot fix {unknowns} unknowns")
    starts = check_whole_number("starts", starts)
    random = random_generator(seed)

    with warnings.catch_warnings(
        action="ignore", category=AccuracyWarning
    ):  # trial values may be absurd
        search = Search.of(problem, NOISES[noise](problem.counts))
        minima = search.from_many_starts(starts, random)
        best = search.settle(
            minima[0]
        )  # a hair above a bound at 0, an unknown would seem to have no effect
        if starts > 1 and (misses_the_shape(search, best) or unfelt(search, best)):
            minima = _ranked(search, minima, search.from_many_starts(2 * starts, random))
        if starts > 1 and search.escapes(minima[0]):
            minima = _ranked(search, minima, search.by_relative_errors(starts, random))
        fit = Fit(search, minima)
        sentences = list(doubts(fit.search, fit.x))
    Run(problem, fit.x[None]).predicted()  # so that it warns if this solution is not accurate
    for sentence in sentences:
        warnings.warn(sentence, FitWarning, stacklevel=2)
    return fit


def least_squares(model: Model, data: Observed | Sequence[Observed], **options: Any) -> Fit:
    """Minimise the sum of squared differences. The options are those of `maximum_likelihood`, less `noise`."""
    if "noise" in options:
        raise ValueError(
            "noise: least squares has normal noise; for another kind use maximum_likelihood"
        )
    return maximum_likelihood(model, data, noise="normal", **options)
