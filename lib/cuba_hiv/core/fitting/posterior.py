"""Estimates and intervals under priors, by a nested Laplace approximation.

The unknowns are the scores of `model/priors.py`. The cost is the sum of the squares of the scores
and of the data's residuals: -2 log posterior density, less a constant. Laplace's approximation
takes the posterior to be normal about the least cost.

That fails for a *hyperparameter*: an unknown that changes how well the others are determined. The
least cost favours its values at which the others are pinned down most narrowly, though those hold
little of the posterior. So it is held at each of a few values, the others are fitted, and the
results are averaged by their marginal likelihoods (Rue, Martino and Chopin, 2009).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq, least_squares
from scipy.special import logsumexp, ndtr

from cuba_hiv.core.differences import linearise
from cuba_hiv.core.model.priors import LogNormal

from .profile_likelihood import Profile

# From the hyperparameter and some scores (set, unknown), to an array (set, result).
Function = Callable[[float, np.ndarray], np.ndarray]

_STEP = 1e-5  # of the forward differences
_MOST_STEPS = 100  # of one search
_REACH = 5  # standard deviations, beyond which a prior is taken to allow nothing
_NODES = 5  # values of the hyperparameter at which the others are fitted
_GRID = 201  # values at which the results are interpolated
_NEGLIGIBLE = 0.01  # a posterior density, as a share of the greatest
_TAILS = (0.025, 0.975)
_LEAST_SD = 1e-12  # so that a quantity which no unknown moves has an interval too


class FitError(RuntimeError):
    """A fit failed or ended on a bound, so that it has no number to give.

    Examples
    --------
    With a constant risk of AIDS, and no firm prior, the time to AIDS runs to its upper bound.

    >>> from cuba_hiv.core.fitting.posterior import FitError
    >>> from cuba_hiv.core.model.priors import LogNormal
    >>> from cuba_hiv.hindsight.cuba.fitting import fit_cuba
    >>> try:
    ...     fit_cuba(shape="constant risk", m=LogNormal(median=9.2, sd=0.5))
    ... except FitError as error:
    ...     print(error)
    no estimate: the fit ended on a bound, at m = 16
    """


@dataclass(frozen=True, eq=False)
class Mode:
    """The best `scores` and their `cost`, with the hyperparameter `held` at one value."""

    held: float
    scores: np.ndarray
    cost: float
    covariance: np.ndarray

    @property
    def marginal_cost(self) -> float:
        """-2 log marginal likelihood, less a constant."""
        return self.cost - np.linalg.slogdet(self.covariance).logabsdet

    @property
    def effective_unknowns(self) -> float:
        """How many of the unknowns the data set, and not the priors."""
        return float(len(self.scores) - np.trace(self.covariance))

    def measure(self, quantities: Function) -> tuple[np.ndarray, np.ndarray]:
        """The value of each quantity here, and its standard deviation by the delta method."""
        values, jacobian = linearise(partial(quantities, self.held), self.scores, _STEP)
        return values, np.sqrt(((jacobian @ self.covariance) * jacobian).sum(axis=1))


def find_mode(residuals: Function, held: float, start: np.ndarray) -> Mode:
    """The least cost downhill from the scores `start`, by SciPy's trust-region method."""

    def with_priors(scores: np.ndarray) -> np.ndarray:
        return np.hstack([residuals(held, scores), scores])

    @lru_cache(maxsize=1)  # a batch costs little more than one set, so both are found at once
    def linearised(scores: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(all="ignore"):  # the search steps back from absurd trials
            return linearise(with_priors, np.array(scores), _STEP)

    def at(scores: np.ndarray) -> np.ndarray:
        return linearised(tuple(scores))[0]

    def jacobian(scores: np.ndarray) -> np.ndarray:
        slopes = linearised(tuple(scores))[1]
        if not np.isfinite(slopes).all():
            raise FitError("no estimate: the fit came to values at which the model has no solution")
        return slopes

    if not np.isfinite(at(start)).all():
        raise FitError("no estimate: under these assumptions the model cannot give the data")
    found = least_squares(at, start, jacobian, ftol=1e-6, max_nfev=_MOST_STEPS)
    if not found.success:
        raise FitError(f"no estimate: the fit had not converged after {_MOST_STEPS} steps")
    return Mode(held, found.x, 2 * found.cost, np.linalg.inv(found.jac.T @ found.jac))


class Posterior:
    """The posterior of some scores, and of a hyperparameter that has a `prior` or a fixed value.

    `names` has the hyperparameter's name, and then one for each score. `bounds` limit it under a
    prior. Raises `FitError` if a search fails, or if the fit ends on a bound.

    Attributes
    ----------
    centre : Mode
        The best fit at the hyperparameter's posterior median. Every estimate is taken from it.
    marginal_cost : float
        -2 log marginal likelihood, less a constant that depends on the data alone.
    """

    _grid: np.ndarray  # of the hyperparameter's logarithm
    _weights: np.ndarray  # the share of the posterior at each of those

    def __init__(
        self,
        residuals: Function,
        names: Sequence[str],
        prior: LogNormal | float,
        bounds: tuple[float, float],
    ) -> None:
        name, *score_names = names
        start = np.zeros(len(score_names))
        if isinstance(prior, LogNormal):
            self._nodes = _fit_nodes(residuals, _range(name, prior, bounds), start)
            self._weigh(name, prior)
            median = np.interp(0.5, self._weights.cumsum() - self._weights / 2, self._grid)
            start = self._interpolated([node.scores for node in self._nodes], median)
            self.centre = find_mode(residuals, float(np.exp(median)), start)
        else:
            self.centre = find_mode(residuals, prior, start)
            self._nodes = [self.centre]
            self._grid, self._weights = np.log([prior]), np.ones(1)
            self.marginal_cost = self.centre.marginal_cost

        furthest = np.abs(self.centre.scores).argmax()
        if abs(self.centre.scores[furthest]) > _REACH:
            raise FitError(
                f"no estimate: the fit ended on a bound, with {score_names[furthest]} over "
                f"{_REACH} standard deviations from its prior"
            )

    def _interpolated(self, at_nodes: Sequence | np.ndarray, at: np.ndarray | float) -> np.ndarray:
        """Results at some logarithms of the hyperparameter, from those at the nodes."""
        if len(self._nodes) == 1:
            return np.asarray(at_nodes)
        return CubicSpline(np.log([node.held for node in self._nodes]), at_nodes)(at)

    def _weigh(self, name: str, prior: LogNormal) -> None:
        """Find the hyperparameter's posterior, on a grid of its logarithm."""
        ends = self._nodes[0].held, self._nodes[-1].held
        self._grid, spacing = np.linspace(np.log(ends[0]), np.log(ends[1]), _GRID, retstep=True)
        scores = (self._grid - np.log(prior.median)) / prior.sd
        costs = self._interpolated([node.marginal_cost for node in self._nodes], self._grid)
        log_masses = -(costs + scores**2) / 2 + np.log(spacing / prior.sd / np.sqrt(2 * np.pi))
        self.marginal_cost = float(-2 * logsumexp(log_masses))
        self._weights = np.exp(log_masses + self.marginal_cost / 2)
        for end, weight in zip(ends, self._weights[[0, -1]], strict=True):
            if weight > _NEGLIGIBLE * self._weights.max():
                raise FitError(f"no estimate: the fit ended on a bound, at {name} = {end:.3g}")

    def intervals(self, quantities: Function) -> list[Profile]:
        """Each of some quantities, with its central 95% interval.

        At each value of the hyperparameter, a quantity is taken to be log-normal, or normal if it
        is not positive at them all.
        """
        estimates = quantities(self.centre.held, self.centre.scores[None])[0]
        measured = np.array([node.measure(quantities) for node in self._nodes])
        if not np.isfinite(measured).all():
            raise FitError("no estimate: the quantity cannot be computed for every fit")
        intervals = []
        for estimate, values, sds in zip(estimates, *measured.transpose(1, 2, 0), strict=True):
            if (values > 0).all():
                low, high = np.exp(self._tails(np.log(values), sds / values))
            else:
                low, high = self._tails(values, sds)
            ends = float(low), float(high)
            intervals.append(Profile(float(estimate), *ends, span=ends))
        return intervals

    def _tails(self, means: np.ndarray, sds: np.ndarray) -> list[float]:
        """The ends of the interval for a mixture of normals, given those at the nodes."""
        means = self._interpolated(means, self._grid)
        sds = np.maximum(self._interpolated(sds, self._grid), _LEAST_SD)
        bracket = (means - _REACH * sds).min(), (means + _REACH * sds).max()

        def excess(value: float, tail: float) -> float:
            return self._weights @ ndtr((value - means) / sds) - tail

        return [brentq(excess, *bracket, args=(tail,)) for tail in _TAILS]


def _range(name: str, prior: LogNormal, bounds: tuple[float, float]) -> tuple[float, float]:
    """The values of the hyperparameter that both its prior and its bounds allow."""
    low, high = np.clip(prior.at(np.array([-_REACH, _REACH])), *bounds)
    if low == high:
        raise FitError(f"no estimate: the prior lies beyond the bound at {name} = {low:.3g}")
    return low, high


def _fit_nodes(residuals: Function, ends: tuple[float, float], start: np.ndarray) -> list[Mode]:
    """The fits at values from one end to the other, each started from the one before."""
    nodes = []
    for held in np.geomspace(*ends, _NODES):
        nodes.append(find_mode(residuals, float(held), start))
        start = nodes[-1].scores
    return nodes
