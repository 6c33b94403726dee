"""Local and many-start minimisation of a problem's -2 log-likelihood, here called its cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize

from .inputs import SolverError
from .noise import Poisson
from .problem import Problem, Run
from .progress import progress

Penalty = Callable[[Run], np.ndarray]  # one more residual, with an entry a set
_STEP = 1e-4  # of the central differences, in search coordinates
_WORST = 1e30  # stands in for the prediction of a solution that failed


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

    @classmethod
    def of(cls, problem: Problem, noise: Poisson) -> "Search":
        scale = np.where(problem.lower > 0, problem.lower, problem.typical / 10)
        return cls(problem, noise, scale, problem.lower, problem.upper)

    def u(self, x: np.ndarray) -> np.ndarray:
        return np.arcsinh(x / self.scale)

    def x(self, u: np.ndarray) -> np.ndarray:
        return np.clip(np.sinh(np.minimum(u, 200)) * self.scale, self.lower, self.upper)

    def means(self, run: Run) -> np.ndarray:
        return np.fmin(run.predicted(), _WORST)

    def costs(self, x: np.ndarray) -> np.ndarray:
        """The cost at each row of `x`, the dispersion being the best for that row."""
        costs = []
        for mean in self.means(Run(self.problem, x)):
            dispersion = self.noise.dispersion(mean)
            cost = (self.noise.residuals(mean, dispersion) ** 2).sum() + self.noise.offset(dispersion)
            costs.append(cost if mean.max() < _WORST else np.inf)
        return np.array(costs)

    def linearise(self, u: np.ndarray, penalty: Penalty | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Residuals whose squares sum to the cost less a constant, and their Jacobian, in one batch.

        The dispersion is the best one at `u`. Holding it fixed in the differences still gives the
        exact gradient, because the cost is stationary in it.
        """
        shifts = _STEP * np.eye(len(u))
        above = np.minimum(u + shifts, self.u(self.upper))
        below = np.maximum(u - shifts, self.u(self.lower))
        run = Run(self.problem, self.x(np.vstack([u, above, below])))
        means = self.means(run)
        dispersion = self.noise.dispersion(means[0])
        offset = np.sqrt(max(self.noise.offset(dispersion) - self.noise.offset(self.noise.least), 0))
        rows = np.empty((len(means), means.shape[1] + 2))
        rows[:, :-2], rows[:, -2] = self.noise.residuals(means, dispersion), offset
        rows[:, -1] = np.nan_to_num(penalty(run), nan=1e9, posinf=1e9, neginf=-1e9) if penalty else 0
        return rows[0], (rows[1 : len(u) + 1] - rows[len(u) + 1 :]).T / np.diag(above - below)

    def descend(
        self, x: np.ndarray, penalty: Penalty | None = None, tolerance: float = 1e-12, steps: int = 400
    ) -> np.ndarray:
        """The local minimum downhill from `x`, by SciPy's trust-region method."""
        low, high = self.u(self.lower), self.u(self.upper)
        # SciPy takes the size of the first point as its first step, so the origin is put 1 away.
        margin = np.minimum(1e-4, (high - low) / 4)
        origin = np.clip(self.u(x), low + margin, high - margin) - 1 / np.sqrt(len(x))
        latest: dict[str, Any] = {}

        def residuals(v: np.ndarray) -> np.ndarray:
            values, latest["jacobian"] = self.linearise(origin + v, penalty)
            return values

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
        return self.x(origin + found.x)

    def settle(self, x: np.ndarray) -> np.ndarray:
        """`x`, with each entry near a bound moved onto it if that costs nothing."""
        for bound in (self.lower, self.upper):
            for i in np.flatnonzero(np.abs(self.u(bound) - self.u(x)) < 0.01):
                moved = np.where(np.arange(len(x)) == i, bound, x)
                before, after = self.costs(np.array([x, moved]))
                x = moved if after <= before + 1e-6 else x
        return x

    def from_many_starts(self, starts: int, seed: int | None) -> np.ndarray:
        """The minima found from the first guess and from the best of many random points, best first."""
        typical = self.problem.typical
        low = self.u(np.where((self.lower > 0) | (self.upper < np.inf), self.lower, typical / 30))
        high = self.u(np.where(self.upper < np.inf, self.upper, typical * 30))
        points = self.x(np.random.default_rng(seed).uniform(low, high, (16 * (starts - 1), len(low))))
        firsts = [self.problem.guess, *points[np.argsort(self.costs(points))[: starts - 1]]]
        minima = np.array([self.descend(x, tolerance=1e-10) for x in progress(firsts, "starts")])
        costs = self.costs(minima)
        if costs.min() == np.inf:
            raise SolverError(f"{self.problem.model.name!r} could not be solved from any start: check the bounds")
        return minima[np.argsort(costs, kind="stable")]

    def rescaled(self, x: np.ndarray) -> "Search":
        """The search with a finer scale wherever `x` has turned out far smaller than was guessed."""
        return replace(self, scale=np.where((x > 0) & (x < self.scale / 10), x, self.scale))
