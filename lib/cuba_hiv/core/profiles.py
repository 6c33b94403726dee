"""Profile likelihoods and their intervals, for an unknown or any quantity that follows from the unknowns.

The quantity is held near a target by a penalty, and everything else is refitted. Whatever value it
then takes, the result is an exact point of the profile.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, fdtri

from .analysis import evaluate
from .fitting import Fit
from .inputs import numbers
from .problem import Run
from .progress import progress
from .search import Search

Quantity = str | Callable[[Run], np.ndarray]
REACH = np.log(1000)  # a side of the profile is followed to this factor from the estimate


@dataclass(frozen=True)
class Profile:
    """An estimate with its interval. `low` or `high` is None where the data set no limit.

    `span` is the range of the values that were found to fit, whether or not the data limit it.
    """

    estimate: float
    low: float | None
    high: float | None
    span: tuple[float, float]

    @property
    def identified(self) -> bool:
        return self.low is not None and self.high is not None

    def __format__(self, spec: str) -> str:
        if not self.identified:
            return "not identified"
        spec = spec or ".4g"
        return f"{self.estimate:{spec}} ({self.low:{spec}} to {self.high:{spec}})"

    def __str__(self) -> str:
        return format(self)


def threshold(fit: Fit, level: float = 0.95) -> float:
    """How far -2 log-likelihood may rise inside an interval.

    It is the χ² quantile, widened as in the F test where the dispersion is itself estimated.
    """
    if not 0 < level < 1:
        raise ValueError(f"level: expected a number between 0 and 1, got {level!r}")
    if not fit.search.noise.estimated:
        return float(chdtri(1, 1 - level))
    counts = len(fit.problem.counts)
    spare = counts - len(fit.x)
    return float(counts * np.log1p(fdtri(1, spare, level) / spare)) if spare else np.inf


class _Point(NamedTuple):
    x: np.ndarray
    value: float
    rise: float  # of -2 log-likelihood above the fit's


class _Walk:
    """Moves along a profile in the coordinate v = asinh(quantity / scale)."""

    def __init__(self, fit: Fit, quantity: Quantity, at: float | None) -> None:
        self.fit, self.measure = fit, _measure(fit, quantity, at)
        self.best = self.point(fit.x)
        gradient = fit.search.linearise(fit.search.u(fit.x), self.measure)[1][-1]
        self.scale = abs(self.best.value) / 100 or np.abs(gradient).max() or 1.0

    def v(self, value: Any) -> Any:
        return np.arcsinh(value / self.scale)

    def point(self, x: np.ndarray, search: Search | None = None) -> _Point:
        value = float(self.measure(Run(self.fit.problem, x[None]))[0])
        return _Point(x, value, float((search or self.fit.search).costs(x[None])[0] - self.fit.costs[0]))

    def move(
        self, origin: _Point, target: float, width: float, search: Search | None = None, steps: int = 200
    ) -> _Point:
        """Refit from `origin`, with v held to `target` within about `width`."""
        search = search or self.fit.search
        x = search.descend(origin.x, lambda run: (self.v(self.measure(run)) - target) / width, 1e-6, steps)
        return self.point(x, search)

    def spread(self) -> float:
        """The standard error of v if the profile were quadratic."""
        search = self.fit.search
        jacobian = search.linearise(search.u(self.fit.x), lambda run: self.v(self.measure(run)))[1]
        curvature = jacobian[:-1].T @ jacobian[:-1] + 1e-2 * np.eye(len(self.fit.x))
        return float(np.sqrt(abs(jacobian[-1] @ np.linalg.lstsq(curvature, jacobian[-1])[0])))

    def side(self, sign: int, limit: float, step: float) -> tuple[float | None, list[_Point]]:
        """Where the rise crosses `limit`, or None if it does not; and the points met inside."""
        inside, goal = [self.best], np.sqrt(limit)
        width, target = step / 20, self.v(self.best.value)
        for _ in range(60):
            last = inside[-1]
            new = self.move(last, target + sign * step, width)
            here, there = self.v(last.value), self.v(new.value)
            before, after = np.sqrt(max(last.rise, 0)), np.sqrt(max(new.rise, 0))
            share = (goal - before) / max(after - before, 1e-9)  # of this step, to reach the goal
            if abs(after - goal) < 0.003 * goal or (after > goal and step < width / 100):
                end = float(np.sinh(here + min(share, 1.1) * (there - here)) * self.scale)
                inside.append(new._replace(value=end))
                return None if self.held_by_bounds(new, width) else end, inside
            if after > goal:  # always retry from inside, so that one failed refit cannot end the walk
                step *= max(share, 0.1)
                continue
            inside.append(new)
            stalled = sign * (there - here) < 1e-3 * step and after - before < 1e-3
            if stalled or abs(there - self.v(self.best.value)) > REACH:
                break
            target, step = target + sign * step, min(step * min(share - 1, 3), 1.0)
        return None, inside

    def held_by_bounds(self, end: _Point, width: float) -> bool:
        """Whether the fit worsens at `end` only because some unknown has met a bound other than 0."""
        search = self.fit.search
        at_top, at_foot = end.x > search.upper * 0.99, end.x < search.lower * 1.01
        if not (at_top | at_foot).any():
            return False
        wider, minimum = _widened(self.fit)
        relaxed = self.move(end, self.v(end.value), width, wider, steps=12)
        return relaxed.rise - minimum < 0.8 * end.rise


@lru_cache(maxsize=4)
def _widened(fit: Fit) -> tuple[Search, float]:
    """The search with wider bounds, and the fall in the minimum that they allow, which is no end's fault."""
    wider = replace(fit.search, lower=fit.search.lower / 10, upper=fit.search.upper * 10)
    return wider, min(wider.costs(wider.descend(fit.x, tolerance=1e-7)[None])[0] - fit.costs[0], 0)


def _measure(fit: Fit, quantity: Quantity, at: float | None) -> Callable[[Run], np.ndarray]:
    if callable(quantity):
        return quantity
    if at is None and quantity in fit.values:
        return lambda run: run.x[:, fit.problem.names.index(quantity)]
    expression, time = fit.model.expression(quantity), fit.problem.since if at is None else at
    if not expression.free_symbols:
        raise ValueError(f"quantity: {quantity!r} names no state or parameter")

    def measure(run: Run) -> np.ndarray:
        with np.errstate(all="ignore"):
            return evaluate(expression, run.at(time))

    return measure


def profile(fit: Fit, quantity: Quantity, at: float | None = None, level: float = 0.95) -> Profile:
    """The profile-likelihood interval of a free name, or of an expression such as "X / (X + Y)" at time `at`.

    The quantity is "not identified" if on either side the fit stays acceptable until 0, until a
    bound, or for a factor of 1000. A function of a `problem.Run` can stand for an expression.
    """
    limit, walk = threshold(fit, level), _Walk(fit, quantity, at)
    estimate = walk.best.value
    if not np.isfinite([limit, estimate]).all():
        return Profile(estimate, None, None, (estimate, estimate))
    step = float(np.clip(walk.spread() * np.sqrt(limit), 1e-8, 0.5))
    (low, left), (high, right) = walk.side(-1, limit, step), walk.side(1, limit, step)
    better = min(left + right, key=lambda point: point.rise)
    if better.rise < -0.05:
        warnings.warn("the profile found a better fit, and uses it: refit with more `starts`", stacklevel=2)
        return profile(Fit(fit.search, better.x[None]), quantity, at, level)
    values = [point.value for point in left + right]
    return Profile(estimate, low, high, (min(values), max(values)))


def profile_curve(fit: Fit, quantity: Quantity, values: Any, at: float | None = None) -> pd.DataFrame:
    """The best fit with the quantity held near each of `values`.

    A row gives the `value` reached, the `rise` in -2 log-likelihood, and the unknowns there.
    """
    walk = _Walk(fit, quantity, at)
    targets, centre = walk.v(np.sort(numbers("values", values, signed=True))), walk.v(walk.best.value)
    width, points = max(np.ptp([centre, *targets]), 1e-6) / 1000, []
    for side in (targets[targets < centre][::-1], targets[targets >= centre]):
        point = walk.best
        for target in progress(side, "profile"):
            points.append(point := walk.move(point, target, width))
    rows = [[point.value, point.rise, *point.x] for point in sorted(points, key=lambda point: point.value)]
    return pd.DataFrame(rows, columns=["value", "rise", *fit.values])
