"""Profile likelihoods and their intervals, for an unknown or any quantity that follows from the unknowns."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.progress import progress
from cuba_hiv.core.validation import check_number, check_numbers, require_type

from .diagnostics import FitWarning
from .fit import Fit
from .problem import Run
from .profile_walk import Measure, Point, Side, Walk

Quantity = str | Measure


@dataclass(frozen=True)
class Profile:
    """An estimate with its interval. `low` or `high` is None where the data set no limit.

    `span` is the range of the values that were found to fit, whether or not the data limit it.
    `peaks` is the number of separate optima from which it was followed.
    """

    estimate: float
    low: float | None
    high: float | None
    span: tuple[float, float]
    peaks: int = 1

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


def _check_function(fit: Fit, function: Measure) -> None:
    """Refuse a function that does not give a number for each set of a run."""
    advice = 'quantity: give text such as "beta / gamma", or a function from a Run to a number for each of its sets'
    try:
        shape = np.shape(function(Run(fit.problem, np.array([fit.x, fit.x]))))
    except (TypeError, AttributeError, LookupError) as error:
        raise ValueError(f"{advice}; this one raised {error!r}") from error
    if shape != (2,):
        raise ValueError(f"{advice}; for 2 sets this one gave the shape {shape}")


def _is_fixed(fit: Fit, quantity: Quantity, at: float | None) -> bool:
    """Whether a quantity is text that depends on nothing free. With no time `at`, that is refused as a slip."""
    if not isinstance(quantity, str) or (at is None and quantity in fit.values):
        return False
    problem = fit.problem
    names = {symbol.name for symbol in fit.model.expression(quantity, "quantity").free_symbols}
    if names & problem.unknowns.reach(problem.since, problem.since if at is None else at):
        return False
    if at is None:
        raise ValueError(
            f"quantity: at the start, {quantity!r} depends on nothing that is free ({', '.join(fit.values)}): "
            "free it in the fit, or give a later time with `at`"
        )
    return True


def _measure(fit: Fit, quantity: Quantity, at: float | None) -> Measure:
    """The function that gives a quantity for each set of a run."""
    require_type("fit", fit, Fit)
    if callable(quantity) and not isinstance(quantity, sympy.Basic):
        _check_function(fit, quantity)
        return quantity
    if not isinstance(quantity, str):
        raise ValueError(f"quantity: expected one name or expression, got {quantity!r:.60}")
    if at is None and quantity in fit.values:
        column = list(fit.values).index(quantity)
        return lambda run: run.x[:, column]

    time = fit.problem.since if at is None else check_number("at", at, signed=True)
    expression = fit.model.expression(quantity, "quantity")
    if not expression.free_symbols:
        raise ValueError(f"quantity: {quantity!r} names no state or parameter")
    for symbol in expression.free_symbols:
        steps = fit.problem.unknowns.steps.get(symbol.name)
        if at is None and steps and steps.at:
            warnings.warn(
                f"{symbol.name} steps, and is taken at the start: say when, with `at`", stacklevel=3
            )

    def measure(run: Run) -> np.ndarray:
        with np.errstate(all="ignore"):
            return evaluate(expression, run.at(time))

    return measure


def _outermost(sides: list[Side], pick: Any) -> float | None:
    """The `min` or `max` of the sides' ends. If any side is open, so is the whole."""
    ends = [side.end for side in sides]
    return None if None in ends else pick(ends)


def profile(fit: Fit, quantity: Quantity, at: float | None = None, level: float = 0.95) -> Profile:
    """The profile-likelihood interval of a free name, or of an expression such as "X / (X + Y)" at time `at`.

    The quantity is "not identified" if on either side the fit stays acceptable until a bound, or for a
    factor of 1000, or until 0 if it cannot change sign. The profile is followed from every acceptable
    optimum that the fit found. If that widens the interval, there is a warning.
    An expression that depends on nothing free is refused, unless `at` is given: then its interval is one point.
    A function of a `problem.Run` can stand for an expression.
    """
    measure = _measure(fit, quantity, at)
    limit = fit.threshold(level)
    if _is_fixed(fit, quantity, at):
        value = float(measure(Run(fit.problem, fit.x[None]))[0])
        end = value if np.isfinite(value) else None
        return Profile(value, end, end, (value, value))
    walks = [Walk(fit, measure, x) for x in fit.optima(level)]
    estimate = walks[0].origin.value
    if not np.isfinite([limit, estimate]).all():
        return Profile(estimate, None, None, (estimate, estimate))

    walks = [walk for walk in walks if np.isfinite(walk.origin.value)]
    downs = [walk.side(-1, limit) for walk in walks]
    ups = [walk.side(1, limit) for walk in walks]
    met = [point for side in downs + ups for point in side.inside]
    better = min(met, key=lambda point: point.rise)
    if better.rise < -0.05:
        warnings.warn(
            "the profile found a better fit, and uses it: refit with more `starts`",
            FitWarning,
            stacklevel=2,
        )
        return profile(Fit(fit.search, np.vstack([better.x, fit.minima])), measure, level=level)

    values = [point.value for point in met]
    found = Profile(
        estimate,
        _outermost(downs, min),
        _outermost(ups, max),
        (min(values), max(values)),
        len(walks),
    )
    low, high = downs[0].end, ups[0].end  # about the best optimum alone
    if low is not None and high is not None and np.ptp(found.span) > 1.05 * (high - low):
        optima = " and ".join(f"{walk.origin.value:.4g}" for walk in walks)
        words = f"{len(walks)} optima fit the data, at {optima}: the interval spans them, and may hold values that do not"
        warnings.warn(words, FitWarning, stacklevel=2)
    return found


def _curve(walk: Walk, values: np.ndarray) -> list[Point]:
    """A point near each of the sorted `values`, each reached from its neighbour nearer the optimum."""
    targets = walk.v(values)
    centre = walk.v(walk.origin.value)
    width = max(np.ptp([centre, *targets]), 1e-6) / 1000

    def outwards(side: np.ndarray) -> list[Point]:
        points = [walk.origin]
        for target in progress(side, "profile"):
            points.append(walk.move(points[-1], target, width))
        return points[1:]

    below = outwards(targets[targets < centre][::-1])
    return below[::-1] + outwards(targets[targets >= centre])


def profile_curve(
    fit: Fit, quantity: Quantity, values: Any, at: float | None = None
) -> pd.DataFrame:
    """The best fit with the quantity held near each of `values`, from any of the fit's acceptable optima.

    A row gives the `value` reached, the `rise` in -2 log-likelihood, and the unknowns there.
    """
    measure = _measure(fit, quantity, at)
    if _is_fixed(fit, quantity, at):
        raise ValueError(
            f"quantity: {quantity!r} depends on nothing that is free, so it cannot be moved"
        )
    targets = np.sort(check_numbers("values", values, signed=True))
    curves = [_curve(Walk(fit, measure, x), targets) for x in fit.optima()]
    lowest = [min(rivals, key=lambda point: point.rise) for rivals in zip(*curves, strict=True)]
    rows = [
        [point.value, point.rise, *point.x]
        for point in sorted(lowest, key=lambda point: point.value)
    ]
    return pd.DataFrame(rows, columns=["value", "rise", *fit.values])
