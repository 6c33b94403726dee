"""Local and many-start minimisation of a problem's -2 log-likelihood, here called its cost.

Throughout, `x` holds the unknowns in the model's units, and `u` in the search's coordinates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import optimize

from cuba_hiv.core.differences import linearise
from cuba_hiv.core.progress import progress
from cuba_hiv.core.solvers.errors import SolverError

from .far_descent import descend_far
from .likelihoods import Likelihood, NegativeBinomial
from .natural_sizes import natural_sizes
from .problem import EFFORT, Problem, Run

Penalty = Callable[[Run], np.ndarray]  # one more residual, with an entry a set

# In the search's coordinates.
_STEP = 1e-4  # of the central differences
_FAR_STEP = 1e-2  # the same for a rate that has run off, whose small effect rounding would hide
_BESIDE = 1e-3  # within this, a descent may have been stopped by a failed solution
_MARGIN = 1e-4  # inside its bounds, at which a descent starts
_NEAR_A_BOUND = 0.01
_LARGEST_COORDINATE = 200  # so that its sinh cannot overflow

_STEEP = 0.05  # the share by which such a step moves the means, if the rate still matters

# Changes in cost.
NO_GAIN = 0.05  # does not matter
_ROUNDING = 1e-6

# What stands in for a number that could not be computed.
_FAILED_MEAN = 1e30
_FAILED_PENALTY = 1e9

# The starts.
_POINTS_PER_START = 16  # the random points from which each is picked
_SPREAD = 30  # the factor within which they lie, where there is no bound
_LEAST_SOLVED = 0.25  # the share of them that must solve without the stiff solver
_RELATIVE_MINIMA = 2  # how many fits by relative errors become starts

# Unknowns that diverge.
_FAR = 1000.0  # times its natural size, at which one may have done so
_MOST_FAR_STEPS = 60  # of one descent
_ROUGH_REACH = np.log(30)  # how much further one may go while starts are being compared
_LARGEST_POWER = 10  # of 2, by which the others may move as it doubles


class _GoingFar(Exception):
    """A descent has come to a far value, at which the equations may be slow to solve."""


@dataclass(frozen=True, eq=False)
class Search:
    """A problem in coordinates u = asinh(x / scale).

    They are logarithmic for large x, so that rates of any size are searched alike, and linear
    near 0, so that an estimate can reach a bound there. Each array has an entry for each unknown.
    """

    problem: Problem
    likelihood: Likelihood
    scale: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    natural: np.ndarray  # a size to search about; with no near bound, it comes from the flows
    far: np.ndarray  # the size above which a rate may be running off, and the equations stiff

    @classmethod
    def of(cls, problem: Problem, likelihood: Likelihood) -> "Search":
        """The search whose scale is each lower bound, or failing that, well below the guess."""
        unknowns = problem.unknowns
        from_flows = natural_sizes(problem)
        # A first guess within bounds is the user's own word on the size.
        is_placed = (unknowns.upper < np.inf) & ~np.isin(unknowns.owners, unknowns.unguessed)
        far = _FAR * np.where(is_placed, np.maximum(from_flows, unknowns.guess), from_flows)
        natural = np.where(unknowns.upper <= far, unknowns.typical, from_flows)
        small = np.minimum(unknowns.typical, 10 * natural) / 10
        scale = np.where(unknowns.lower > 0, unknowns.lower, small)
        return cls(problem, likelihood, scale, unknowns.lower, unknowns.upper, natural, far)

    def rescaled(self, x: np.ndarray) -> "Search":
        """The search with a finer scale wherever `x` has turned out far smaller than guessed."""
        is_small = (x > 0) & (x < self.scale / 10)
        return replace(self, scale=np.where(is_small, x, self.scale))

    def to_search(self, x: np.ndarray) -> np.ndarray:
        """The coordinates of some unknowns."""
        return np.arcsinh(x / self.scale)

    def from_search(self, u: np.ndarray) -> np.ndarray:
        """The unknowns at some coordinates, kept within their bounds."""
        x = np.sinh(np.minimum(u, _LARGEST_COORDINATE)) * self.scale
        return np.clip(x, self.lower, self.upper)

    @cached_property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper bounds, in the search's coordinates."""
        return self.to_search(self.lower), self.to_search(self.upper)

    @cached_property
    def _least_offset(self) -> float:
        return self.likelihood.offset(self.likelihood.least_dispersion)

    def means(self, run: Run) -> np.ndarray:
        """A run's predictions (set, count), with a huge number where the solution failed."""
        capped = np.fmin(run.predicted(), _FAILED_MEAN)  # fmin also replaces NaN
        return np.maximum(capped, -_FAILED_MEAN)

    def costs(self, x: np.ndarray, effort: int = EFFORT) -> np.ndarray:
        """The cost at each row of `x`, the dispersion being the best for that row."""
        return self.costs_of(Run(self.problem, x, effort=effort))

    def costs_of(self, run: Run) -> np.ndarray:
        """The cost of each set of a run, which is infinite where the solution failed."""
        means = self.means(run)
        return np.array(
            [self.likelihood.cost(mean) if mean.max() < _FAILED_MEAN else np.inf for mean in means]
        )

    def cost(self, x: np.ndarray, effort: int = EFFORT) -> float:
        """The cost at one vector of unknowns."""
        return self.costs(x[None], effort)[0]

    def residuals_and_jacobian(
        self,
        u: np.ndarray,
        penalty: Penalty | None = None,
        effort: int = EFFORT,
        step: float | np.ndarray = _STEP,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Residuals whose squares sum to the cost less a constant, and their Jacobian at `u`.

        There is one for each count, then one for the likelihood's offset, and last the `penalty`.
        The dispersion is the best one at `u`. Holding it fixed in the differences still gives the
        exact gradient, because the cost is stationary in it.
        """

        def residuals(trials: np.ndarray) -> np.ndarray:
            run = Run(self.problem, self.from_search(trials), effort=effort)
            means = self.means(run)
            dispersion = self.likelihood.dispersion(means[0])
            extra_offset = self.likelihood.offset(dispersion) - self._least_offset
            rows = np.empty((len(means), means.shape[1] + 2))
            rows[:, :-2] = self.likelihood.residuals(means, dispersion)
            rows[:, -2] = np.sqrt(max(extra_offset, 0))
            rows[:, -1] = _finite(penalty(run)) if penalty else 0
            return rows

        return linearise(residuals, u, step, central=True, bounds=self.limits)

    def difference_steps(self, x: np.ndarray) -> np.ndarray:
        """The step of each unknown's central difference at `x`."""
        return np.where(self.is_far(x) & self.has_run_off(x), _FAR_STEP, _STEP)

    def beside(self, x: np.ndarray) -> np.ndarray:
        """The points (set, unknown) at which one unknown is a little above or below `x`."""
        u = self.to_search(x)
        shifts = np.diag(np.maximum(self.difference_steps(x), _BESIDE))
        return self.from_search(np.vstack([u + shifts, u - shifts]))

    def descend(
        self,
        x: np.ndarray,
        penalty: Penalty | None = None,
        tolerance: float = 1e-12,
        steps: int = 400,
        reach: float = np.inf,
    ) -> np.ndarray:
        """The local minimum downhill from `x`.

        Once an unknown is far, its coordinate may rise by no more than `reach`.
        """
        by_trust_region = partial(
            self._descend_near, penalty=penalty, tolerance=tolerance, steps=steps
        )
        if not self.is_far(x).any():
            x = by_trust_region(x, until_far=True)
        is_far = self.is_far(x)
        if not is_far.any():
            return x
        if penalty and not self.has_run_off(x):
            return by_trust_region(x, until_far=False)

        # A difference that stopped at a bound would tilt the valley.
        unbounded = replace(self, upper=np.where(is_far, np.inf, self.upper))
        step = self.difference_steps(x)
        linearised = partial(unbounded.residuals_and_jacobian, penalty=penalty, step=step)
        low, high = self.limits
        ceiling = np.minimum(high, self.to_search(np.maximum(x, self.far)) + reach)
        far_steps = min(steps, _MOST_FAR_STEPS)
        u = descend_far(linearised, self.to_search(x), (low, ceiling), tolerance, far_steps)
        x = self.from_search(u)
        return x if self.is_far(x).any() else by_trust_region(x, until_far=True)

    def _descend_near(
        self,
        x: np.ndarray,
        penalty: Penalty | None,
        tolerance: float,
        steps: int,
        *,
        until_far: bool,
    ) -> np.ndarray:
        """The minimum by SciPy's trust-region method, or if `until_far`, the first far point."""
        low, high = self.limits
        margin = np.minimum(_MARGIN, (high - low) / 4)
        # SciPy takes the size of the first point as its first step, so the origin is put 1 away.
        first_shift = np.full(len(x), 1 / np.sqrt(len(x)))
        origin = np.clip(self.to_search(x), low + margin, high - margin) - first_shift
        best = x
        best_cost = np.inf
        jacobian = None  # SciPy asks for it where it last asked for the residuals

        def residuals(shift: np.ndarray) -> np.ndarray:
            nonlocal best, best_cost, jacobian
            u = origin + shift
            if until_far and self.is_far(best).any():
                raise _GoingFar
            values, jacobian = self.residuals_and_jacobian(u, penalty)
            cost = values @ values
            if cost < best_cost:
                best_cost = cost
                best = self.from_search(u)
            return values

        try:
            found = optimize.least_squares(
                residuals,
                first_shift,
                jac=lambda _: jacobian,
                bounds=(low - origin, high - origin),
                ftol=tolerance,
                xtol=1e-10,
                gtol=1e-7,
                max_nfev=steps,
            )
        except _GoingFar:
            return best
        return self.from_search(origin + found.x)

    def snap_to_bounds(self, x: np.ndarray) -> np.ndarray:
        """`x`, with each entry near a bound moved onto it if that costs nothing."""
        for bound in (self.lower, self.upper):
            distances = np.abs(self.to_search(bound) - self.to_search(x))
            for i in np.flatnonzero(distances < _NEAR_A_BOUND):
                moved = x.copy()
                moved[i] = bound[i]
                before, after = self.costs(np.array([x, moved]))
                if after <= before + _ROUNDING:
                    x = moved
        return x

    def from_many_starts(self, starts: int, random: np.random.Generator) -> np.ndarray:
        """The minima that are reached from `starts` points, best first."""
        return self._minima_from(self._first_points(starts, random))

    def by_relative_errors(self, starts: int, random: np.random.Generator) -> np.ndarray:
        """More minima, best first, by way of fits in which small counts weigh as much as large.

        Those respond to the early growth of an epidemic, where least squares sees only its peak.
        """
        relative = replace(self, likelihood=NegativeBinomial(self.problem.counts))
        return self._minima_from(relative.from_many_starts(starts, random)[:_RELATIVE_MINIMA])

    def _minima_from(self, first_points: np.ndarray) -> np.ndarray:
        """The minimum downhill from each row of `first_points`, best first."""
        starts = progress(first_points, "starts")
        minima = np.array([self.descend(x, tolerance=1e-10, reach=_ROUGH_REACH) for x in starts])
        costs = self.costs(minima)
        if costs.min() == np.inf:
            raise SolverError(
                f"{self.problem.model.name!r} could not be solved from any start: check the bounds"
            )
        return minima[np.argsort(costs, kind="stable")]

    def _first_points(self, starts: int, random: np.random.Generator) -> np.ndarray:
        """The first guess, and the best of many random points about it and the natural sizes."""
        unknowns = self.problem.unknowns
        unguessed = np.isin(unknowns.owners, unknowns.unguessed)
        guess = np.where(unguessed, self.natural, unknowns.guess)
        centre = np.where(unguessed, self.natural, unknowns.typical)
        count = _POINTS_PER_START * (starts - 1)
        points = self._random_points(centre, count, random)
        if (self.upper == np.inf).any():
            points = np.vstack([points, self._random_points(self.natural, count, random)])

        # Stiff points are slow, and are tried only if too few others solve.
        costs = self.costs(points, effort=0)
        if np.isfinite(costs).sum() < _LEAST_SOLVED * len(points):
            costs = self.costs(points)
        best = np.argsort(costs)[: starts - 1]
        return np.vstack([guess, points[best]])

    def _random_points(
        self, centre: np.ndarray, count: int, random: np.random.Generator
    ) -> np.ndarray:
        """Points between the bounds, or where there is none, within `_SPREAD` of `centre`."""
        is_bounded = self.upper < np.inf
        low = np.where(is_bounded | (self.lower > 0), self.lower, centre / _SPREAD)
        high = np.where(is_bounded, self.upper, centre * _SPREAD)
        u = random.uniform(self.to_search(low), self.to_search(high), size=(count, len(centre)))
        return self.from_search(u)

    def unbounded_directions(self, x: np.ndarray) -> list[np.ndarray]:
        """The ways in which a far unknown could double at no cost, if the others kept pace.

        Each is an array of the powers of 2 by which all the unknowns would be multiplied.
        """
        is_far = self.is_far(x) & (self.upper == np.inf)
        if not is_far.any():
            return []
        # The search may have stopped just where the equations became too stiff for it.
        effort = 10 * EFFORT
        step = self.difference_steps(x)
        _, jacobian = self.residuals_and_jacobian(self.to_search(x), effort=effort, step=step)
        by_logarithm = jacobian * x / np.hypot(x, self.scale)
        cost = self.cost(x, effort)
        directions = []
        for i in np.flatnonzero(is_far):
            others = np.arange(len(x)) != i
            offsetting, *_ = np.linalg.lstsq(
                by_logarithm[:, others], -by_logarithm[:, i], rcond=1e-6
            )
            powers = np.ones(len(x))
            powers[others] = np.clip(offsetting, -_LARGEST_POWER, _LARGEST_POWER)
            doubled = np.clip(x * 2**powers, self.lower, self.upper)
            if self.cost(doubled, effort) < cost + NO_GAIN:
                directions.append(powers)
        return directions

    def is_far(self, x: np.ndarray) -> np.ndarray:
        """Whether each unknown is far above its natural size."""
        return x > self.far

    def has_run_off(self, x: np.ndarray) -> bool:
        """Whether some unknowns are far, and none of them has a steep effect on the fit.

        Births and deaths that nearly cancel may both be far, and yet matter greatly.
        """
        return bool(self.is_far(x).any()) and not _is_steep(self, tuple(x))


@lru_cache(maxsize=4)  # a profile asks several times about each point
def _is_steep(search: Search, point: tuple[float, ...]) -> bool:
    """Whether a far unknown moves the means by over `_STEEP`, in one step of its difference."""
    x = np.array(point)
    lowered = x * (1 - _FAR_STEP * np.eye(len(x))[search.is_far(x)])
    means = search.means(Run(search.problem, np.vstack([x, lowered])))
    return bool(np.abs(means - means[0]).max() > _STEEP * means[0].max())


def _finite(penalties: np.ndarray) -> np.ndarray:
    """`penalties`, with a huge number for each that could not be computed."""
    if np.isfinite(penalties).all():
        return penalties
    huge = _FAILED_PENALTY
    return np.nan_to_num(penalties, nan=huge, posinf=huge, neginf=-huge)
