"""Fitting a model to counts, by least squares or maximum likelihood."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import compress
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

from .diagnostics import FitWarning, insensitive, misses_the_shape, reasons_to_distrust
from .likelihoods import LIKELIHOODS
from .observed import Observed
from .optimise import Search
from .problem import Problem, Run

_SAME_OPTIMUM = 0.05  # apart at most, in the search's coordinates
_RIDGE = 0.1  # a rise in cost below this does not part two optima


class Fit:
    """The result of `maximum_likelihood` or `least_squares`.

    Attributes
    ----------
    values : dict of str to float
        The estimates, by name. The levels of a rate that steps are "k[0]", "k[1]" and so on.
    at_bound : list of str
        The names of the estimates that sit on a bound.
    rates : dict of str to float or Steps
        Every parameter, free or fixed, ready for `solve`.
    start : dict of str to float
        Every state at the time when the model starts.
    dispersion : float
        For negative-binomial noise, d in the variance mean + d × mean². For normal noise it is the
        variance, and for Poisson noise 0.
    rms : float
        The root mean square of the counts less their fitted values, over all series.
    log_likelihood : float
        Its greatest value, with all constants included.
    aic : float
        Akaike's (1974) criterion. An estimated dispersion counts as a parameter.
    x : ndarray, shape (unknown,)
        The estimates, in the order of `values`.
    minima : ndarray, shape (start, unknown)
        The unknowns at the end of each start, best first.
    costs : ndarray, shape (start,)
        -2 log-likelihood at each of those.
    model : Model
        The model that was fitted.
    data : list of Observed
        The series that it was fitted to.

    See Also
    --------
    profile : An interval for an estimate, or for anything that follows from the estimates.
    prediction_band : The range of new counts.

    Examples
    --------
    >>> from cuba_hiv import Flow, Model, Observed, least_squares
    >>> model = Model("arrivals", ["X"], ["a"], [Flow("arrival", None, "X", "a")])
    >>> data = Observed("cases", {2001: 18, 2002: 25, 2003: 16, 2004: 21}, "flow", "arrival")
    >>> fit = least_squares(model, data, free=["a"], fixed={}, start={"X": 0})
    >>> fit
    Fit of 'arrivals': a = 20; RMS 3.391
    >>> fit.fitted().round(1)
      series  year  observed  fitted  residual
    0  cases  2001      18.0    20.0      -0.6
    1  cases  2002      25.0    20.0       1.5
    2  cases  2003      16.0    20.0      -1.2
    3  cases  2004      21.0    20.0       0.3
    >>> fit.solve([2010]).X.round().tolist()
    [200.0]
    """

    def __init__(self, search: Search, minima: np.ndarray) -> None:
        # The best of the minima is polished, on a scale that suits it.
        rough = search.snap_to_bounds(minima[0])
        search = search.rescaled(rough)
        x = search.snap_to_bounds(search.descend(rough))
        self.search = search
        self.x = x
        self.minima = np.vstack([x, minima[1:]])
        self.costs = search.costs(self.minima)

        self.problem = problem = search.problem
        self.model = problem.model
        self.data = problem.data
        self.values = dict(zip(problem.unknowns.names, x.tolist(), strict=True))
        is_at_bound = (x == search.lower) | (x == search.upper)
        self.at_bound = list(compress(self.values, is_at_bound))
        self.rates, self.start = problem.unknowns.unpack(x)

        self._mean = Run(problem, x[None]).predicted()[0]
        self.dispersion = search.likelihood.dispersion(self._mean)
        self.rms = float(np.sqrt(np.mean((problem.counts - self._mean) ** 2)))
        self.log_likelihood = float(-self.costs[0] / 2)
        estimated = len(x) + search.likelihood.extra_parameters
        self.aic = float(self.costs[0] + 2 * estimated)

    def threshold(self, level: float = 0.95) -> float:
        """Find how far -2 log-likelihood may rise inside an interval.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1.

        Returns
        -------
        float
            The quantile of χ² with one degree of freedom, which is 3.84 at 95%. Where the
            dispersion is estimated, it is n log(1 + F / (n - p)) instead, for n counts and p
            unknowns. F is the quantile of the F distribution with 1 and n - p degrees of freedom.
            If n = p, that threshold is infinite.
        """
        level = check_probability("level", level)
        if not self.search.likelihood.extra_parameters:
            return float(chdtri(1, 1 - level))
        counts = len(self.problem.counts)
        freedom = counts - len(self.x)
        if not freedom:
            return np.inf
        return float(counts * np.log1p(fdtri(1, freedom, level) / freedom))

    def optima(self, level: float = 0.95) -> list[np.ndarray]:
        """The unknowns at each separate minimum that fits acceptably, best first."""
        limit = self.costs[0] + self.threshold(level)
        search = self.search
        found = [self.x]
        for x, cost in zip(self.minima[1:], self.costs[1:], strict=True):
            if cost >= limit:
                continue
            u = search.to_search(x)
            others = search.to_search(np.array(found))
            distances = np.abs(others - u).max(axis=1)
            if (distances < _SAME_OPTIMUM).any():
                continue
            midpoints = search.from_search((others + u) / 2)
            if (search.costs(midpoints) > cost + _RIDGE).all():
                found.append(x)
        return found

    def peaks(self, level: float = 0.95) -> list["Fit"]:
        """List the separate optima that the search found, and that the data cannot rule out.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1.

        Returns
        -------
        list of Fit
            A fit at each optimum within `threshold` of the best, best first.
        """
        return [Fit(self.search, x[None]) for x in self.optima(level)]

    def solve(self, times: Any) -> pd.DataFrame:
        """Solve the fitted model.

        Parameters
        ----------
        times : float or array_like, shape (time,)
            Increasing times. They need not include that of the start.

        Returns
        -------
        DataFrame
            A row for each time, and a column for each state.

        Raises
        ------
        ValueError
            If the times do not increase, or begin before the model starts.
        """
        times = [times] if np.isscalar(times) else times
        check_times(times)
        times = np.asarray(times)
        self.problem.require_started("times", times[0])
        if times[0] == self.problem.since:
            return solve(self.model, self.rates, self.start, times)
        return solve(self.model, self.rates, self.start, [self.problem.since, *times]).iloc[1:]

    def fitted(self) -> pd.DataFrame:
        """Set each count beside its fitted value.

        Returns
        -------
        DataFrame
            A row for each count, with the columns `series`, `year`, `observed`, `fitted` and
            `residual`. That is a deviance residual, positive where the count exceeds the fit.
            If the noise suits the data, the residuals have a standard deviation near 1.
        """
        rows = [
            (series.name, year, count)
            for series in self.data
            for year, count in series.values.items()
        ]
        table = pd.DataFrame(rows, columns=["series", "year", "observed"])
        residuals = self.search.likelihood.residuals(self._mean, self.dispersion)
        return table.assign(fitted=self._mean, residual=residuals)

    def __repr__(self) -> str:
        marks = dict.fromkeys(self.at_bound, " (on a bound)")
        values = ", ".join(
            f"{name} = {value:.4g}{marks.get(name, '')}" for name, value in self.values.items()
        )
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
    """Fit some of a model's parameters and starting states to counts, by maximum likelihood.

    Parameters
    ----------
    model : Model
        The model.
    data : Observed or sequence of Observed
        The series to fit, each with a name of its own.
    free : sequence of str
        The parameters and starting states to estimate. A parameter that `fixed` gives as `Steps`
        is freed level by level, as "k[0]", "k[1]" and so on. One level may also be named alone.
    fixed : mapping of str to float or Steps
        A value for each parameter that is not free. A value for a free one is its first guess.
        With none, its size is worked out from its bounds or from the flows.
    start : mapping of str to float
        The states at the time `since`. A value for a free one is its first guess, and may be left
        out.
    noise : {"negative-binomial", "poisson", "normal"}
        How the counts scatter about the model's values. The variance is mean + d × mean² for the
        first, the mean for the second, and d for the third. The dispersion d is estimated, and is
        the same for all series.
    bounds : mapping of str to (float, float), optional
        The least and the greatest value of some free names. By default they are 0 and infinity.
        Each is 0 or more.
    since : float, optional
        The time at which the model starts. By default it is where the data begin: the time of a
        stock's first count, or the beginning of a flow's first span.
    starts : int
        How many points to search from. One is the first guess, and the others are random.
    seed : int or None
        The same seed gives the same fit. With None, the random points differ each time.

    Returns
    -------
    Fit
        The estimates, and how well they fit.

    Raises
    ------
    ValueError
        If a name is unknown, a value is missing, there are fewer counts than unknowns, `since` is
        after the data begin, or another argument is bad.
    SolverError
        If the model could not be solved from any start.

    Warns
    -----
    FitWarning
        If the fit misses the shape of the data, an unknown has no effect or grows without limit,
        or a noise for counts is used on fractions.

    See Also
    --------
    least_squares : The same with normal noise.
    profile : An interval for an estimate.
    prediction_band : The range of new counts.

    Notes
    -----
    The counts are taken as independent, which yearly flows nearly are and a running total is not.

    -2 log-likelihood is written as a sum of squared deviance residuals, and is minimised from each
    start by a trust-region method (Branch, Coleman and Li, 1999). If the best result looks poor and
    `starts` is over 1, more starts are tried. No such search can promise the global optimum.

    Examples
    --------
    People arrive at a constant rate. Under Poisson noise its estimate is the mean of the counts.

    >>> from cuba_hiv import Flow, Model, Observed, maximum_likelihood
    >>> model = Model("arrivals", ["X"], ["a"], [Flow("arrival", None, "X", "a")])
    >>> data = Observed("cases", {2001: 18, 2002: 25, 2003: 16, 2004: 21}, "flow", "arrival")
    >>> fit = maximum_likelihood(model, data, free=["a"], fixed={}, start={"X": 0}, noise="poisson")
    >>> round(fit.values["a"], 2)
    20.0
    """
    if not isinstance(noise, str) or noise not in LIKELIHOODS:
        raise ValueError(f"noise: expected one of {', '.join(LIKELIHOODS)}, got {noise!r}")
    problem = Problem(model, data, free, fixed, start, bounds, since)
    unknowns = len(problem.unknowns.names)
    if len(problem.counts) < unknowns:
        raise ValueError(f"data: {len(problem.counts)} counts cannot fix {unknowns} unknowns")
    starts = check_whole_number("starts", starts)
    random = random_generator(seed)

    # Trial values may be absurd, so their solutions need not be accurate.
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        search = Search.of(problem, LIKELIHOODS[noise](problem.counts))
        fit = Fit(search, _find_minima(search, starts, random))
        reasons = list(reasons_to_distrust(fit.search, fit.x))
    Run(problem, fit.x[None]).predicted()  # so that it warns if this solution is not accurate
    for reason in reasons:
        warnings.warn(reason, FitWarning, stacklevel=2)
    return fit


def _find_minima(search: Search, starts: int, random: np.random.Generator) -> np.ndarray:
    """The minima from `starts` points, best first, and from more if the best looks poor."""
    minima = search.from_many_starts(starts, random)
    if starts == 1:
        return minima
    # A hair above a bound at 0, an unknown would seem to have no effect.
    best = search.snap_to_bounds(minima[0])
    if misses_the_shape(search, best) or insensitive(search, best):
        minima = _ranked(search, minima, search.from_many_starts(2 * starts, random))
    if search.unbounded_directions(minima[0]):
        minima = _ranked(search, minima, search.by_relative_errors(starts, random))
    return minima


def _ranked(search: Search, *minima: np.ndarray) -> np.ndarray:
    """The minima of several searches together, best first."""
    together = np.vstack(minima)
    return together[np.argsort(search.costs(together), kind="stable")]


def least_squares(model: Model, data: Observed | Sequence[Observed], **options: Any) -> Fit:
    """Fit a model to data by minimising the sum of squared differences.

    Parameters
    ----------
    model : Model
        The model.
    data : Observed or sequence of Observed
        The series to fit. They may hold fractions as well as counts.
    **options : dict
        The other arguments of `maximum_likelihood`, less `noise`. It needs `free`, `fixed` and
        `start`.

    Returns
    -------
    Fit
        The estimates, and how well they fit.

    Raises
    ------
    ValueError
        If `noise` is given, and wherever `maximum_likelihood` raises it.
    SolverError
        If the model could not be solved from any start.

    Notes
    -----
    This is maximum likelihood under normal noise, with one variance for all the data. The
    differences are not weighted, so a series of large numbers counts for more than one of small.

    Examples
    --------
    A constant rate is fitted by the mean of the counts, and the RMS is their standard deviation.

    >>> from cuba_hiv import Flow, Model, Observed, least_squares
    >>> model = Model("arrivals", ["X"], ["a"], [Flow("arrival", None, "X", "a")])
    >>> data = Observed("cases", {2001: 18, 2002: 25, 2003: 16, 2004: 21}, "flow", "arrival")
    >>> fit = least_squares(model, data, free=["a"], fixed={}, start={"X": 0})
    >>> round(fit.values["a"], 2), round(fit.rms, 2)
    (20.0, 3.39)
    """
    if "noise" in options:
        raise ValueError(
            "noise: least squares has normal noise; for another kind use maximum_likelihood"
        )
    return maximum_likelihood(model, data, noise="normal", **options)
