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

# The walk's scale.
_SCALE_DIVISOR = 100  # the estimate over the scale, for a quantity of one sign
_PROBES = (-3, -0.3, 0.3, 3)  # distances in the search's coordinates, at which to try its sign
_LEAST_CURVATURE = 1e-2  # gives a flat direction a finite standard error

# The steps, in the walk's coordinate.
_MOST_STEPS = 60  # on one side
_FIRST_STEP = (1e-8, 0.5)  # the shortest and the longest
_LONGEST_STEP = 1.0
_MOST_GROWTH = 3  # from one step to the next
_MOST_SHRINKAGE = 0.1
_WIDTHS_IN_A_STEP = 20  # the first step, over the width of the penalty

# The end of a side.
_ON_THE_LIMIT = 0.003  # the share by which the root of the rise may miss its goal
_CLIFF = 100  # the width of the penalty, over a step that is too short to shorten again
_MOST_EXTRAPOLATION = 1.1  # times the last step
_STALLED = 1e-3  # a step that moves less than this share, and climbs less than this, gets nowhere

# An end that is due to the bounds.
_ON_A_BOUND = 0.01  # the share by which an unknown may be inside it
_WIDENING = 10  # the factor by which the bounds are moved, to see
_RELIEVED = 0.8  # the rise must then fall below this share of what it was


class Point(NamedTuple):
    """A point of a profile."""

    x: np.ndarray  # the unknowns
    value: float  # the quantity
    rise: float  # of -2 log-likelihood above the fit's


class Side(NamedTuple):
    """The part of a profile below an optimum, or above it."""

    end: float | None  # of the interval; None if the data set no limit
    inside: list[Point]  # those met on the way


class Walk:
    """Moves from the optimum `x` of a fit, in the coordinate asinh(quantity / scale).

    For a quantity of one sign the scale is small, so that the coordinate is its logarithm. For one
    that can change sign the scale is large, so that nothing special happens at 0.
    """

    def __init__(self, fit: Fit, measure: Measure, x: np.ndarray) -> None:
        self.fit = fit
        self.measure = measure
        self.origin = self._point(x, fit.search)
        self.scale = self._choose_scale()

    def _choose_scale(self) -> float:
        size = abs(self.origin.value)
        if not np.isfinite(size):
            return 1.0
        _, gradient = self._derivatives(self.measure)
        if self._changes_sign(gradient):
            return max(size, self._standard_error(self.measure)) or 1.0
        if size:
            return size / _SCALE_DIVISOR
        return np.abs(gradient).max() or 1.0

    def _derivatives(self, measure: Measure) -> tuple[np.ndarray, np.ndarray]:
        """The Jacobian of the fit's residuals at the optimum, and the gradient of a quantity."""
        search = self.fit.search
        _, jacobian = search.residuals_and_jacobian(search.to_search(self.origin.x), measure)
        return jacobian[:-1], jacobian[-1]

    def _changes_sign(self, gradient: np.ndarray) -> bool:
        """Whether the quantity takes both signs as the unknowns move, alone or all together."""
        search = self.fit.search
        centre = search.to_search(self.origin.x)
        directions = np.vstack([np.eye(len(centre)), np.sign(gradient)])
        probes = np.vstack([centre + distance * directions for distance in _PROBES])
        values = self.measure(Run(self.fit.problem, search.from_search(probes), effort=0))
        return bool((values < 0).any() and (values > 0).any())

    def _standard_error(self, measure: Measure) -> float:
        """That of a quantity, if the log-likelihood were quadratic."""
        jacobian, gradient = self._derivatives(measure)
        curvature = jacobian.T @ jacobian + _LEAST_CURVATURE * np.eye(len(gradient))
        direction, *_ = np.linalg.lstsq(curvature, gradient)
        return float(np.sqrt(abs(gradient @ direction)))

    def coordinate(self, value: Any) -> Any:
        """The walk's coordinate at a value of the quantity, or at an array of them."""
        return np.arcsinh(value / self.scale)

    def _distance(self, start: Point, end: Point) -> float:
        """How far the coordinate rises from one point to another."""
        return self.coordinate(end.value) - self.coordinate(start.value)

    def _point(self, x: np.ndarray, search: Search) -> Point:
        value = self.measure(Run(self.fit.problem, x[None]))[0]
        rise = search.cost(x) - self.fit.costs[0]
        return Point(x, float(value), float(rise))

    def move(
        self,
        start: Point,
        target: float,
        width: float,
        search: Search | None = None,
        steps: int = 200,
    ) -> Point:
        """Refit from `start`, with the coordinate held to `target` within about `width`."""
        search = search or self.fit.search

        def penalty(run: Run) -> np.ndarray:
            return (self.coordinate(self.measure(run)) - target) / width

        x = search.descend(start.x, penalty, tolerance=1e-6, steps=steps)
        return self._point(x, search)

    def side(self, sign: int, limit: float) -> Side:
        """Walk down (-1) or up (1) until the rise crosses `limit`.

        The square root of the rise, here called the height, is nearly linear in the coordinate.
        So each step aims straight at the crossing.
        """
        goal = np.sqrt(limit)
        error = self._standard_error(lambda run: self.coordinate(self.measure(run)))
        step = float(np.clip(error * goal, *_FIRST_STEP))
        width = step / _WIDTHS_IN_A_STEP
        target = self.coordinate(self.origin.value)
        inside = [self.origin]
        for _ in range(_MOST_STEPS):
            last = inside[-1]
            new = self.move(last, target + sign * step, width)
            moved = self._distance(last, new)
            last_height = np.sqrt(max(last.rise, 0))
            height = np.sqrt(max(new.rise, 0))
            climb = height - last_height
            # The multiple of this step that would have reached the goal.
            needed = (goal - last_height) / max(climb, 1e-9)

            on_the_limit = abs(height - goal) < _ON_THE_LIMIT * goal
            at_a_cliff = height > goal and step < width / _CLIFF
            if on_the_limit or at_a_cliff:
                crossing = self.coordinate(last.value) + min(needed, _MOST_EXTRAPOLATION) * moved
                end = float(np.sinh(crossing) * self.scale)
                inside.append(new._replace(value=end))
                return Side(None if self._held_by_bounds(new, width) else end, inside)
            if height > goal:
                # Always retry from inside, so that one failed refit cannot end the walk.
                step *= max(needed, _MOST_SHRINKAGE)
                continue

            inside.append(new)
            stalled = sign * moved < _STALLED * step and climb < _STALLED
            out_of_reach = abs(self._distance(self.origin, new)) > REACH
            if stalled or out_of_reach:
                break
            target += sign * step
            growth = min(needed - 1, _MOST_GROWTH)
            step = min(step * growth, _LONGEST_STEP)
        return Side(None, inside)

    def _held_by_bounds(self, end: Point, width: float) -> bool:
        """Whether the fit worsens at `end` only because an unknown has met a bound other than 0."""
        search = self.fit.search
        at_upper = end.x > search.upper * (1 - _ON_A_BOUND)
        at_lower = end.x < search.lower * (1 + _ON_A_BOUND)
        if not (at_upper | at_lower).any():
            return False
        wider, least_rise = _widened(self.fit)
        relaxed = self.move(end, self.coordinate(end.value), width, search=wider, steps=12)
        return relaxed.rise - least_rise < _RELIEVED * end.rise


@lru_cache(maxsize=4)
def _widened(fit: Fit) -> tuple[Search, float]:
    """The search with wider bounds, and the rise at its minimum, which is 0 or less."""
    search = fit.search
    wider = replace(search, lower=search.lower / _WIDENING, upper=search.upper * _WIDENING)
    best = wider.descend(fit.x, tolerance=1e-7)
    return wider, min(wider.cost(best) - fit.costs[0], 0)
