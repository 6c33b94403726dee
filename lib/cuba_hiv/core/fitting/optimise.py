"""Local and many-start minimisation of a problem's -2 log-likelihood, here called its cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from cuba_hiv.core.progress import progress
from cuba_hiv.core.solvers.errors import SolverError

from .likelihoods import NegativeBinomial, Poisson
from .natural_sizes import natural_sizes
from .problem import EFFORT, Problem, Run

Penalty = Callable[[Run], np.ndarray]  # one more residual, with an entry a set
_STEP = 1e-4  # of the central differences, in search coordinates
_WORST = 1e30  # stands in for the prediction of a solution that failed
NO_GAIN = 0.05  # a change in cost that does not matter
_FAR = 1000.0  # times its natural size, at which an unknown with no upper bound may have run off


def _finite(penalties: np.ndarray) -> np.ndarray:
    """`penalties`, with a huge number for each that could not be computed."""
    if np.isfinite(penalties).all():
        return penalties
    return np.nan_to_num(penalties, nan=1e9, posinf=1e9, neginf=-1e9)


class _RanOff(Exception):
    """A descent is creeping towards infinity, through equations that are ever slower to solve."""


@dataclass(frozen=True, eq=False)
class Search:
    """A problem in coordinates u = asinh(x / scale).

    They are logarithmic for large x, so that rates of any size are searched alike, and linear
    near 0, so that an estimate can reach a bound there.
    """

    problem: Problem
    noise: Poisson
    scale: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    natural: np.ndarray  # a size for each unknown that owes nothing to its first guess

    @classmethod
    def of(cls, problem: Problem, noise: Poisson) -> "Search":
        unknowns = problem.unknowns
        natural = np.where(unknowns.upper < np.inf, unknowns.typical, natural_sizes(problem))
        scale = np.where(
            unknowns.lower > 0, unknowns.lower, np.minimum(unknowns.typical, 10 * natural) / 10
        )
        return cls(problem, noise, scale, unknowns.lower, unknowns.upper, natural)

    def u(self, x: np.ndarray) -> np.ndarray:
        return np.arcsinh(x / self.scale)

    def x(self, u: np.ndarray) -> np.ndarray:
        return np.clip(np.sinh(np.minimum(u, 200)) * self.scale, self.lower, self.upper)

    @cached_property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper bounds, in the search's coordinates."""
        return self.u(self.lower), self.u(self.upper)

    @cached_property
    def least_offset(self) -> float:
        """The noise's offset at its least dispersion."""
        return self.noise.offset(self.noise.least)

    def means(self, run: Run) -> np.ndarray:
        return np.maximum(np.fmin(run.predicted(), _WORST), -_WORST)  # fmin also replaces NaN

    def costs(self, x: np.ndarray, effort: int = EFFORT) -> np.ndarray:
        """The cost at each row of `x`, the dispersion being the best for that row."""
        means = self.means(Run(self.problem, x, effort=effort))
        return np.array(
            [self.noise.cost(mean) if mean.max() < _WORST else np.inf for mean in means]
        )

    def linearise(
        self, u: np.ndarray, penalty: Penalty | None = None, effort: int = EFFORT
    ) -> tuple[np.ndarray, np.ndarray]:
        """Residuals whose squares sum to the cost less a constant, and their Jacobian, in one batch.

        The dispersion is the best one at `u`. Holding it fixed in the differences still gives the
        exact gradient, because the cost is stationary in it.
        """
        shifts = _STEP * np.eye(len(u))
        low, high = self.limits
        above = np.minimum(u + shifts, high)
        below = np.maximum(u - shifts, low)
        run = Run(self.problem, self.x(np.vstack([u, above, below])), effort=effort)
        means = self.means(run)
        dispersion = self.noise.dispersion(means[0])
        offset = np.sqrt(max(self.noise.offset(dispersion) - self.least_offset, 0))
        rows = np.empty((len(means), means.shape[1] + 2))
        rows[:, :-2], rows[:, -2] = self.noise.residuals(means, dispersion), offset
        rows[:, -1] = _finite(penalty(run)) if penalty else 0
        return rows[0], (rows[1 : len(u) + 1] - rows[len(u) + 1 :]).T / np.diag(above - below)

    def is_far(self, x: np.ndarray) -> np.ndarray:
        """Whether each unknown is unbounded, and far above its natural size."""
        return (self.upper == np.inf) & (x > _FAR * self.natural)

    def _is_far_and_stiff(self, x: np.ndarray) -> bool:
        return bool(self.is_far(x).any() and self.costs(x[None], effort=0)[0] == np.inf)

    def descend(
        self,
        x: np.ndarray,
        penalty: Penalty | None = None,
        tolerance: float = 1e-12,
        steps: int = 400,
        worthwhile: float = 0.0,
    ) -> np.ndarray:
        """The local minimum downhill from `x`, by SciPy's trust-region method.

        It stops short of far values that make the equations stiff, if its last step gained less than `worthwhile`.
        """
        low, high = self.limits
        # SciPy takes the size of the first point as its first step, so the origin is put 1 away.
        margin = np.minimum(1e-4, (high - low) / 4)
        origin = np.clip(self.u(x), low + margin, high - margin) - 1 / np.sqrt(len(x))
        latest: dict[str, Any] = {"cost": np.inf, "gain": np.inf}

        def residuals(v: np.ndarray) -> np.ndarray:
            if latest["gain"] < worthwhile and self._is_far_and_stiff(self.x(origin + v)):
                raise _RanOff
            values, latest["jacobian"] = self.linearise(origin + v, penalty)
            cost = values @ values
            if cost < latest["cost"]:
                latest.update(gain=latest["cost"] - cost, cost=cost, x=self.x(origin + v))
            return values

        try:
            found = optimize.least_squares(
                residuals,
                np.full(len(x), 1 / np.sqrt(len(x))),
                lambda _: latest["jacobian"],
                (low - origin, high - origin),
                ftol=tolerance,
                xtol=1e-10,
                gtol=1e-7,
                max_nfev=steps,
            )
        except _RanOff:
            return latest["x"]
        return self.x(origin + found.x)

    def settle(self, x: np.ndarray) -> np.ndarray:
        """`x`, with each entry near a bound moved onto it if that costs nothing."""
        for bound in (self.lower, self.upper):
            for i in np.flatnonzero(np.abs(self.u(bound) - self.u(x)) < 0.01):
                moved = np.where(np.arange(len(x)) == i, bound, x)
                before, after = self.costs(np.array([x, moved]))
                x = moved if after <= before + 1e-6 else x
        return x

    def _cloud(self, centre: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        """Random points between the bounds, or where there is none, within a factor of 30 of `centre`."""
        is_bounded = self.upper < np.inf
        low = np.where(is_bounded | (self.lower > 0), self.lower, centre / 30)
        high = np.where(is_bounded, self.upper, centre * 30)
        return self.x(random.uniform(self.u(low), self.u(high), (count, len(centre))))

    def _first_points(self, starts: int, random: np.random.Generator) -> list[np.ndarray]:
        """The first guess, and the best of many random points about it and about the natural sizes."""
        unknowns = self.problem.unknowns
        unguessed = np.isin(unknowns.owners, unknowns.unguessed)
        guess = np.where(unguessed, self.natural, unknowns.guess)
        points = self._cloud(
            np.where(unguessed, self.natural, unknowns.typical), 16 * (starts - 1), random
        )
        if (self.upper == np.inf).any():
            points = np.vstack([points, self._cloud(self.natural, 16 * (starts - 1), random)])

        costs = self.costs(
            points, effort=0
        )  # stiff points are slow, and are tried only if too few others solve
        if np.isfinite(costs).sum() < len(points) / 4:
            costs = self.costs(points)
        return [guess, *points[np.argsort(costs)[: starts - 1]]]

    def from_many_starts(self, starts: int, random: np.random.Generator) -> np.ndarray:
        """The minima that are reached from `starts` points, best first."""
        return self.from_points(self._first_points(starts, random))

    def from_points(self, firsts: list[np.ndarray]) -> np.ndarray:
        """The minimum downhill from each of `firsts`, best first."""
        minima = np.array(
            [self.descend(x, tolerance=1e-10, worthwhile=2.0) for x in progress(firsts, "starts")]
        )
        costs = self.costs(minima)
        if costs.min() == np.inf:
            raise SolverError(
                f"{self.problem.model.name!r} could not be solved from any start: check the bounds"
            )
        return minima[np.argsort(costs, kind="stable")]

    def escapes(self, x: np.ndarray) -> dict[int, np.ndarray]:
        """The far unknowns that could double at no cost if the others kept pace, by their place in `x`.

        Each has an array of the powers of 2 by which all the unknowns would then be multiplied.
        """
        far = np.flatnonzero(self.is_far(x)).tolist()
        if not far:
            return {}
        effort = (
            10 * EFFORT
        )  # the search may have stopped just where the equations became too stiff for it
        _, jacobian = self.linearise(self.u(x), effort=effort)
        by_logarithm = jacobian * x / np.hypot(x, self.scale)
        cost = self.costs(x[None], effort)[0]
        found = {}
        for i in far:
            others = np.arange(len(x)) != i
            powers = np.ones(len(x))
            powers[others] = np.linalg.lstsq(
                by_logarithm[:, others], -by_logarithm[:, i], rcond=1e-6
            )[0]
            powers = np.clip(powers, -10, 10)
            doubled = np.clip(x * 2**powers, self.lower, self.upper)
            if self.costs(doubled[None], effort)[0] < cost + NO_GAIN:
                found[i] = powers
        return found

    def by_relative_errors(self, starts: int, random: np.random.Generator) -> np.ndarray:
        """More minima, best first, by way of fits in which small counts weigh as much as large ones.

        Those feel the early growth of an epidemic, where least squares feels only its peak.
        """
        relative = replace(self, noise=NegativeBinomial(self.problem.counts))
        return self.from_points(list(relative.from_many_starts(starts, random)[:2]))

    def rescaled(self, x: np.ndarray) -> "Search":
        """The search with a finer scale wherever `x` has turned out far smaller than was guessed."""
        return replace(self, scale=np.where((x > 0) & (x < self.scale / 10), x, self.scale))
