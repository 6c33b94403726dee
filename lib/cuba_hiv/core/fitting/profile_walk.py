"""A walk along a profile likelihood, outwards from one optimum.

The quantity is held near a target by a penalty, and everything else is refitted. Whatever value it
then takes, the result is an exact point of the profile.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .fit import Fit
from .optimise import Search
from .problem import Run

Measure = Callable[[Run], np.ndarray]  # the quantity, for each set of a run
REACH = np.log(1000)  # a side of the profile is followed to this factor from the estimate
MAX_STEPS = 60  # on one side


class Point(NamedTuple):
    x: np.ndarray  # the unknowns
    value: float  # the quantity
    rise: float  # of -2 log-likelihood above the fit's


class Side(NamedTuple):
    end: float | None  # of the interval; None if the data set no limit
    inside: list[Point]  # those met on the way


class Walk:
    """Moves from the optimum `x` of a fit in the coordinate v = asinh(quantity / scale).

    For a quantity of one sign the scale is small, so that v is its logarithm. For one that can change
    sign the scale is large, so that nothing special happens at 0.
    """

    def __init__(self, fit: Fit, measure: Measure, x: np.ndarray) -> None:
        self.fit = fit
        self.measure = measure
        self.origin = self.point(x)
        size = abs(self.origin.value)
        if not np.isfinite(size):
            self.scale = 1.0
        elif self._changes_sign():
            self.scale = max(size, self._standard_error(measure)) or 1.0
        elif size:
            self.scale = size / 100
        else:
            _, jacobian = fit.search.linearise(fit.search.u(x), measure)
            self.scale = np.abs(jacobian[-1]).max() or 1.0

    def _changes_sign(self) -> bool:
        """Whether the quantity takes both signs as the unknowns move, alone or all in opposite ways."""
        search, centre = self.fit.search, self.fit.search.u(self.origin.x)
        _, jacobian = search.linearise(centre, self.measure)
        directions = np.vstack([np.eye(len(centre)), np.sign(jacobian[-1])])
        probes = np.vstack([centre + distance * directions for distance in (-3, -0.3, 0.3, 3)])
        values = self.measure(Run(self.fit.problem, search.x(probes), effort=0))
        return bool((values < 0).any() and (values > 0).any())

    def _standard_error(self, measure: Measure) -> float:
        """That of a quantity, if the likelihood were quadratic."""
        search = self.fit.search
        _, jacobian = search.linearise(search.u(self.origin.x), measure)
        of_residuals, gradient = jacobian[:-1], jacobian[-1]
        curvature = of_residuals.T @ of_residuals + 1e-2 * np.eye(len(gradient))
        return float(np.sqrt(abs(gradient @ np.linalg.lstsq(curvature, gradient)[0])))

    def v(self, value: Any) -> Any:
        return np.arcsinh(value / self.scale)

    def point(self, x: np.ndarray, search: Search | None = None) -> Point:
        search = search or self.fit.search
        value = self.measure(Run(self.fit.problem, x[None]))[0]
        rise = search.costs(x[None])[0] - self.fit.costs[0]
        return Point(x, float(value), float(rise))

    def move(
        self,
        start: Point,
        target: float,
        width: float,
        search: Search | None = None,
        steps: int = 200,
    ) -> Point:
        """Refit from `start`, with v held to `target` within about `width`."""
        search = search or self.fit.search

        def penalty(run: Run) -> np.ndarray:
            return (self.v(self.measure(run)) - target) / width

        return self.point(search.descend(start.x, penalty, tolerance=1e-6, steps=steps), search)

    def side(self, sign: int, limit: float) -> Side:
        """Walk down (-1) or up (1) until the rise crosses `limit`.

        The square root of the rise is nearly linear in v, so each step aims straight at the crossing.
        """
        goal = np.sqrt(limit)
        error = self._standard_error(lambda run: self.v(self.measure(run)))
        step = float(np.clip(error * goal, 1e-8, 0.5))
        width = step / 20
        target = self.v(self.origin.value)
        inside = [self.origin]
        for _ in range(MAX_STEPS):
            last = inside[-1]
            new = self.move(last, target + sign * step, width)
            moved = self.v(new.value) - self.v(last.value)
            height_before = np.sqrt(max(last.rise, 0))
            height = np.sqrt(max(new.rise, 0))
            share = (goal - height_before) / max(
                height - height_before, 1e-9
            )  # of this step, to reach the goal

            on_the_limit = abs(height - goal) < 0.003 * goal
            at_a_cliff = height > goal and step < width / 100
            if on_the_limit or at_a_cliff:
                end = float(np.sinh(self.v(last.value) + min(share, 1.1) * moved) * self.scale)
                inside.append(new._replace(value=end))
                return Side(None if self._held_by_bounds(new, width) else end, inside)
            if (
                height > goal
            ):  # always retry from inside, so that one failed refit cannot end the walk
                step *= max(share, 0.1)
                continue

            inside.append(new)
            stalled = sign * moved < 1e-3 * step and height - height_before < 1e-3
            out_of_reach = abs(self.v(new.value) - self.v(self.origin.value)) > REACH
            if stalled or out_of_reach:
                break
            target += sign * step
            step = min(step * min(share - 1, 3), 1.0)
        return Side(None, inside)

    def _held_by_bounds(self, end: Point, width: float) -> bool:
        """Whether the fit worsens at `end` only because some unknown has met a bound other than 0."""
        search = self.fit.search
        at_top = end.x > search.upper * 0.99
        at_foot = end.x < search.lower * 1.01
        if not (at_top | at_foot).any():
            return False
        wider, minimum = _widened(self.fit)
        relaxed = self.move(end, self.v(end.value), width, wider, steps=12)
        return relaxed.rise - minimum < 0.8 * end.rise


@lru_cache(maxsize=4)
def _widened(fit: Fit) -> tuple[Search, float]:
    """The search with wider bounds, and the fall in the minimum that they allow, which is no end's fault."""
    wider = replace(fit.search, lower=fit.search.lower / 10, upper=fit.search.upper * 10)
    best = wider.descend(fit.x, tolerance=1e-7)
    fall = wider.costs(best[None])[0] - fit.costs[0]
    return wider, min(fall, 0)
