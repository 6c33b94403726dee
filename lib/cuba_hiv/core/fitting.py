"""Fitting a model to yearly counts, by least squares or maximum likelihood."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .inputs import Rates, State, whole
from .model import Model
from .noise import NOISES
from .observed import Observed
from .ode import solve
from .problem import Problem, Run
from .search import Search


class Fit:
    """The result of a fit.

    `values` holds the estimates by name, and `at_bound` those that sit on a bound. `rates` and
    `start` are complete, ready for `solve`. `costs` is -2 log-likelihood at the end of each start.
    """

    def __init__(self, search: Search, minima: np.ndarray) -> None:
        x = search.settle(minima[0])
        self.search = search = search.rescaled(x)
        self.x = x = search.settle(search.descend(x))
        self.problem = problem = search.problem
        self.model, self.data = problem.model, problem.data
        self.values = dict(zip(problem.names, x.tolist(), strict=True))
        self.at_bound = [problem.names[i] for i in np.flatnonzero((x == search.lower) | (x == search.upper))]
        self.rates, self.start = problem.unpack(x)
        self.costs = search.costs(np.vstack([x, minima[1:]]))
        self._mean = Run(problem, x[None]).predicted()[0]
        self.dispersion = search.noise.dispersion(self._mean)
        self.rms = float(np.sqrt(np.mean((problem.counts - self._mean) ** 2)))
        self.log_likelihood = float(-self.costs[0] / 2)
        self.aic = float(self.costs[0] + 2 * (len(x) + search.noise.estimated))

    def solve(self, times: Any) -> pd.DataFrame:
        """The fitted model's states at `times`, none of them before the start."""
        times = np.atleast_1d(times)
        if times[0] < self.problem.since:
            raise ValueError(f"times: {times[0]:g} is before the model starts, at {self.problem.since:g}")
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
        values = ", ".join(f"{name} = {value:.4g}{marks.get(name, '')}" for name, value in self.values.items())
        return f"Fit of {self.model.name!r}: {values}; RMS {self.rms:.4g}"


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

    `free` names parameters and starting states; a value for one in `fixed` or `start` is its first
    guess, and sets its scale. `bounds` default to (0, ∞). `start` is the state at time `since`, by
    default where the data begin. The search runs from the guess and from `starts` - 1 random points.
    Counts are taken as independent, which yearly flows nearly are and a running total is not.
    """
    if noise not in NOISES:
        raise ValueError(f"noise: expected one of {', '.join(NOISES)}, got {noise!r}")
    problem = Problem(model, data, free, fixed, start, bounds, since)
    if len(problem.counts) < len(problem.names):
        raise ValueError(f"data: {len(problem.counts)} counts cannot fix {len(problem.names)} unknowns")
    search = Search.of(problem, NOISES[noise](problem.counts))
    return Fit(search, search.from_many_starts(whole("starts", starts), seed))


def least_squares(model: Model, data: Observed | Sequence[Observed], **options: Any) -> Fit:
    """Minimise the sum of squared differences. The options are those of `maximum_likelihood`."""
    return maximum_likelihood(model, data, noise="normal", **options)
