"""A walk along a profile likelihood, outwards from one optimum.

The quantity is held near a target by a penalty, and everything else is refitted. Whatever value it
then takes, the result is an exact point of the profile.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .far_descent import LONGEST_STEP, blur
from .fit import Fit
from .optimise import NO_GAIN, Search
from .problem import EFFORT, Run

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

    @property
    def height(self) -> float:
        """The square root of the rise."""
        return float(np.sqrt(max(self.rise, 0)))


class Side(NamedTuple):
    """The part of a profile below an optimum, or above it."""

    end: float | None  # of the interval; None if the data set no limit
    inside: list[Point]  # those met on the way
    out_of_reach: bool = False  # whether it could have been followed further
    unsolved: bool = False  # whether it stops beside values at which the solver fails


class Walk:
    """Moves from the optimum `x` of a fit, in the coordinate asinh(quantity / scale).

    For a quantity of one sign the scale is small, so that the coordinate is its logarithm. For one
    that can change sign the scale is large, so that nothing special happens at 0.
    """

    def __init__(self, fit: Fit, measure: Measure, x: np.ndarray) -> None:
        self.fit = fit
        self.measure = measure
        self.origin = self.point(x)
        self.scale = 1.0
        self.blur = 0.0
        if np.isfinite(self.origin.value):
            jacobian, gradient = self._derivatives(measure)
            self.scale = self._choose_scale(jacobian, gradient)
            self.blur = blur(jacobian)

    def _choose_scale(self, jacobian: np.ndarray, gradient: np.ndarray) -> float:
        size = abs(self.origin.value)
        if self._changes_sign(gradient):
            return max(size, _standard_error(jacobian, gradient)) or 1.0
        if size:
            return size / _SCALE_DIVISOR
        return np.abs(gradient).max() or 1.0

    def _derivatives(self, measure: Measure) -> tuple[np.ndarray, np.ndarray]:
        """The Jacobian of the fit's residuals at the optimum, and the gradient of a quantity."""
        search = self.fit.search
        x = self.origin.x
        step = search.difference_steps(x)
        _, jacobian = search.residuals_and_jacobian(search.to_search(x), measure, step=step)
        return jacobian[:-1], jacobian[-1]

    def _changes_sign(self, gradient: np.ndarray) -> bool:
        """Whether the quantity takes both signs as the unknowns move, alone or all together."""
        search = self.fit.search
        centre = search.to_search(self.origin.x)
        directions = np.vstack([np.eye(len(centre)), np.sign(gradient)])
        probes = np.vstack([centre + distance * directions for distance in _PROBES])
        values = self.probe(search.from_search(probes))
        return bool((values < 0).any() and (values > 0).any())

    def probe(self, x: np.ndarray) -> np.ndarray:
        """The quantity at each row of `x`. A stiff row gives NaN, unless the optimum may be one."""
        effort = EFFORT if self.fit.search.is_far(self.origin.x).any() else 0
        return self.measure(Run(self.fit.problem, x, effort=effort))

    def coordinate(self, value: Any) -> Any:
        """The walk's coordinate at a value of the quantity, or at an array of them."""
        return np.arcsinh(value / self.scale)

    def _distance(self, start: Point, end: Point) -> float:
        """How far the coordinate rises from one point to another."""
        return self.coordinate(end.value) - self.coordinate(start.value)

    def point(self, x: np.ndarray) -> Point:
        """The quantity and the rise at some unknowns."""
        run = Run(self.fit.problem, x[None])
        value = self.measure(run)[0]
        rise = self.fit.search.costs_of(run)[0] - self.fit.costs[0]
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
        return self.point(x)

    def confirm(self, point: Point, target: float, width: float) -> Point:
        """`point`, or a better one that is reached if its far unknowns are first brought back.

        A rate can be so fast that the fit no longer responds to it. No descent would then lower it.
        """
        search = self.fit.search
        # With exact data, it could gain no more than the solver's last digits.
        if self.blur > NO_GAIN or not search.has_run_off(point.x):
            return point
        rival = self.move(point._replace(x=np.minimum(point.x, search.far)), target, width)

        def penalised(point: Point) -> float:
            return point.rise + ((self.coordinate(point.value) - target) / width) ** 2

        return min(point, rival, key=penalised)

    def is_unsolved(self, point: Point) -> bool:
        """Whether the solver fails beside a point, which may have kept the refit from its best."""
        run = Run(self.fit.problem, self.fit.search.beside(point.x))
        return bool(np.isnan(run.path).any() or np.isnan(self.measure(run)).any())

    def side(self, sign: int, limit: float, reach: float = REACH) -> Side:
        """Walk down (-1) or up (1) until the rise crosses `limit`, or the coordinate moves `reach`.

        The square root of the rise, here called the height, is nearly linear in the coordinate.
        So each step aims straight at the crossing.
        """
        goal = np.sqrt(limit)
        allowed_miss = max(_ON_THE_LIMIT * goal, self.blur / goal)
        derivatives = self._derivatives(lambda run: self.coordinate(self.measure(run)))
        shortest, longest = _FIRST_STEP
        step = max(_standard_error(*derivatives) * goal, shortest)
        width = min(step, longest) / _WIDTHS_IN_A_STEP
        step = min(step, self._longest(self.origin, longest))
        target = self.coordinate(self.origin.value)
        inside = [self.origin]
        for _ in range(_MOST_STEPS):
            last = inside[-1]
            is_shortest = step < width / _CLIFF
            new = self.move(last, target + sign * step, width)
            if _is_an_end(new, goal, allowed_miss, is_shortest):
                new = self.confirm(new, target + sign * step, width)
            moved = self._distance(last, new)
            climb = new.height - last.height
            # The multiple of this step that would have reached the goal.
            needed = (goal - last.height) / max(climb, 1e-9)

            if _is_an_end(new, goal, allowed_miss, is_shortest):
                crossing = self.coordinate(last.value) + min(needed, _MOST_EXTRAPOLATION) * moved
                return self._ending(inside, new, crossing, width)
            if new.height > goal:
                # Always retry from inside, so that one failed refit cannot end the walk.
                step *= max(needed, _MOST_SHRINKAGE)
                continue

            inside.append(new)
            if abs(self._distance(self.origin, new)) > reach:
                return Side(None, inside, out_of_reach=True)
            stalled = sign * moved < _STALLED * step and climb < _STALLED
            if stalled:
                break
            target += sign * step
            growth = min(needed - 1, _MOST_GROWTH)
            step = min(step * growth, self._longest(new, _LONGEST_STEP))
        return Side(None, inside, unsolved=self.is_unsolved(inside[-1]))

    def _longest(self, start: Point, usual: float) -> float:
        """The longest step from a point. Where a rate has run off, steps are slow, so longer."""
        return LONGEST_STEP if self.fit.search.has_run_off(start.x) else usual

    def _ending(self, inside: list[Point], last: Point, crossing: float, width: float) -> Side:
        """The side that meets the limit at the coordinate `crossing`, next to the point `last`."""
        if self.is_unsolved(last):
            return Side(None, inside, unsolved=True)
        end = float(np.sinh(crossing) * self.scale)
        inside = [*inside, last._replace(value=end)]
        return Side(None if self._held_by_bounds(last, width) else end, inside)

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


def _is_an_end(point: Point, goal: float, allowed_miss: float, is_shortest: bool) -> bool:
    """Whether a point's height is on the goal, or above it after a step too short to shorten."""
    on_the_limit = abs(point.height - goal) < allowed_miss
    at_a_cliff = point.height > goal and is_shortest
    return on_the_limit or at_a_cliff


def _standard_error(jacobian: np.ndarray, gradient: np.ndarray) -> float:
    """That of the quantity with this gradient, if the log-likelihood were quadratic."""
    # The curvature itself would lose a flat direction in the rounding of a steep one.
    root_curvature = np.vstack([jacobian, np.sqrt(_LEAST_CURVATURE) * np.eye(len(gradient))])
    weights, *_ = np.linalg.lstsq(root_curvature.T, gradient)
    return float(np.linalg.norm(weights))


@lru_cache(maxsize=4)
def _widened(fit: Fit) -> tuple[Search, float]:
    """The search with wider bounds, and the rise at its minimum, which is 0 or less."""
    search = fit.search
    wider = replace(search, lower=search.lower / _WIDENING, upper=search.upper * _WIDENING)
    best = wider.descend(fit.x, tolerance=1e-7)
    return wider, min(wider.cost(best) - fit.costs[0], 0)
