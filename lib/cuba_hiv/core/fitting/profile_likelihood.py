"""Profile likelihoods and their intervals, for an unknown or anything that follows from them."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import names_in
from cuba_hiv.core.progress import progress
from cuba_hiv.core.validation import check_number, check_numbers, require_type

from .diagnostics import FitWarning
from .fit import Fit
from .optimise import NO_GAIN
from .problem import Run
from .profile_edges import both_sides
from .profile_walk import Measure, Point, Side, Walk

Quantity = str | Measure

_MOST_RESTARTS = 5  # from a better fit that a profile has found
_WIDER = 1.05  # the factor by which other optima must widen an interval, for a warning
_WIDTHS_IN_A_CURVE = 1000  # the range of a curve, over the width of the penalty that holds a point
_LEAST_RANGE = 1e-6  # of a curve, in the walk's coordinate
_COLUMNS = ("value", "rise")  # of a curve, before those of the unknowns


@dataclass(frozen=True)
class Profile:
    """An estimate with its interval, as `profile` returns it.

    It prints as "estimate (low to high)" or as "not identified", and takes a number's format.

    Attributes
    ----------
    estimate : float
        The quantity at the best fit.
    low, high : float or None
        The ends of the interval. One is None where the data set no limit on that side. In a
        one-sided interval, one is the furthest that the quantity can go, such as 0.
    span : (float, float)
        The range of the values that were found to fit, whether or not the data limit it.
    peaks : int
        The number of separate optima from which the profile was followed.
    identified : bool
        Whether the interval has both ends.

    Examples
    --------
    >>> from cuba_hiv.core.fitting.profile_likelihood import Profile
    >>> found = Profile(estimate=20.0, low=15.93, high=24.71, span=(15.93, 24.71))
    >>> f"{found:.1f}"
    '20.0 (15.9 to 24.7)'
    >>> print(Profile(estimate=20.0, low=15.93, high=None, span=(15.93, 20000.0)))
    not identified
    """

    estimate: float
    low: float | None
    high: float | None
    span: tuple[float, float]
    peaks: int = 1

    @property
    def identified(self) -> bool:
        """Whether the interval has both ends."""
        return self.low is not None and self.high is not None

    def __format__(self, spec: str) -> str:
        if not self.identified:
            return "not identified"
        spec = spec or ".4g"
        return f"{self.estimate:{spec}} ({self.low:{spec}} to {self.high:{spec}})"

    def __str__(self) -> str:
        return format(self)


def profile(fit: Fit, quantity: Quantity, at: float | None = None, level: float = 0.95) -> Profile:
    """Find the profile-likelihood interval of an unknown, or of a quantity that depends on them.

    Parameters
    ----------
    fit : Fit
        From `maximum_likelihood` or `least_squares`.
    quantity : str or callable
        A free name, or an expression in the states and parameters, such as `"X / (X + Y)"`. It may
        also be a function that is given a batch of solutions, `run`, and returns an array with a
        number for each. `run.at(time)` holds an array for each state and parameter, by name.
    at : float, optional
        The time at which an expression is read, by default the model's start. A rate that steps
        at that time has its level from just before.
    level : float
        The confidence level, between 0 and 1.

    Returns
    -------
    Profile
        The estimate and its interval. If `at` is given and the expression depends on nothing free,
        the interval is one point.

    Raises
    ------
    ValueError
        If a name is unknown, `at` is before the start, or a function does not give a number for
        each solution. Also if `at` is not given and the expression depends on nothing free.

    Warns
    -----
    FitWarning
        If other optima widen the interval, or if the profile finds a better fit, which it then
        uses. If it still finds one after 5 such restarts, the interval has neither end. If the
        model cannot be solved beyond some value, the interval has no end on that side.
    UserWarning
        If the expression holds a rate that steps, and `at` is not given.

    See Also
    --------
    profile_curve : The profile itself, to plot.

    Notes
    -----
    The quantity is moved away from its estimate, and the unknowns are refitted at each step. The
    interval ends where -2 log-likelihood has risen by `Fit.threshold`. On such intervals, see
    Venzon and Moolgavkar (1988). The profile is followed from every acceptable optimum that the fit
    found.

    The quantity is "not identified" if on either side the fit stays acceptable until a bound other
    than 0, or for a factor of 1000.

    The interval is one-sided if the data limit the quantity on one side, and on the other the fit
    is still acceptable where the quantity can go no further. So a rate may have the interval from 0
    to `high`, and a state may have one from its value when that rate is 0. The threshold is the
    same. If the true value is on the bound, that is conservative: in large samples a 95% interval
    then holds it 97.5% of the time.

    Two cases stay "not identified". One is a ridge, where the profile is flat over a twentieth of
    the interval, as it is for either of two rates of which only the sum counts. The other is a
    quantity that only tends to 0, as 1 / k does.

    Examples
    --------
    These four Poisson counts have the mean 20. The interval's ends are the rates a at which
    160 (a / 20 - 1 - log(a / 20)) is 3.84.

    >>> from cuba_hiv import Flow, Model, Observed, maximum_likelihood, profile
    >>> model = Model("arrivals", ["X"], ["a"], [Flow("arrival", None, "X", "a")])
    >>> data = Observed("cases", {2001: 18, 2002: 25, 2003: 16, 2004: 21}, "flow", "arrival")
    >>> fit = maximum_likelihood(model, data, free=["a"], fixed={}, start={"X": 0}, noise="poisson")
    >>> print(f"{profile(fit, 'a'):.1f}")
    20.0 (15.9 to 24.7)

    Ten years after the start, the expected number of people is ten times that.

    >>> print(f"{profile(fit, 'X', at=2010):.0f}")
    200 (159 to 247)

    If nobody arrives in four years, the rate is at most 3.84 / 8.

    >>> data = Observed("cases", dict.fromkeys(range(2001, 2005), 0), "flow", "arrival")
    >>> fit = maximum_likelihood(model, data, free=["a"], fixed={}, start={"X": 0}, noise="poisson")
    >>> print(f"{profile(fit, 'a'):.2f}")
    0.00 (0.00 to 0.48)
    """
    measure = _measure(fit, quantity, at)
    limit = fit.threshold(level)
    if _is_fixed(fit, quantity, at):
        value = float(measure(Run(fit.problem, fit.x[None]))[0])
        end = value if np.isfinite(value) else None
        return Profile(value, low=end, high=end, span=(value, value))

    for restarts in range(_MOST_RESTARTS + 1):
        walks = [Walk(fit, measure, x) for x in fit.optima(level)]
        estimate = walks[0].origin.value
        if not np.isfinite([limit, estimate]).all():
            return Profile(estimate, low=None, high=None, span=(estimate, estimate))
        walks = [walk for walk in walks if np.isfinite(walk.origin.value)]
        downs, ups = zip(*(both_sides(walk, limit) for walk in walks), strict=True)
        met = [point for side in downs + ups for point in side.inside]
        best = min(met, key=lambda point: point.rise)
        if best.rise >= -NO_GAIN - 2 * walks[0].blur:
            if restarts:
                _warn("the profile found a better fit, and uses it: refit with more `starts`")
            return _interval(walks, downs, ups)
        fit = Fit(fit.search, np.vstack([best.x, fit.minima]))

    _warn(
        f"the profile still found a better fit after {_MOST_RESTARTS} restarts, so it gives no "
        "interval: refit with more `starts`, or with bounds on a rate that runs off"
    )
    return Profile(best.value, low=None, high=None, span=(best.value, best.value))


def _interval(walks: list[Walk], downs: Sequence[Side], ups: Sequence[Side]) -> Profile:
    """The interval that spans the sides of every optimum, of which the first is the best."""
    values = [point.value for side in (*downs, *ups) for point in side.inside]
    span = (min(values), max(values))
    # The interval about the best optimum alone.
    low, high = downs[0].end, ups[0].end
    if low is not None and high is not None and np.ptp(span) > _WIDER * (high - low):
        optima = " and ".join(f"{walk.origin.value:.4g}" for walk in walks)
        _warn(
            f"{len(walks)} optima fit the data, at {optima}: "
            "the interval spans them, and may hold values that do not",
            depth=2,
        )
    for side in (*downs, *ups):
        if side.unsolved:
            _warn(
                f"the profile could not be followed past {side.inside[-1].value:.4g}, where the "
                "model cannot be solved or the quantity is undefined: that side is left open",
                depth=2,
            )
    estimate = walks[0].origin.value
    return Profile(estimate, _outermost(downs, min), _outermost(ups, max), span, peaks=len(walks))


def _warn(message: str, depth: int = 1) -> None:
    """Give a `FitWarning` at the user's line, which is `depth` calls above the caller."""
    warnings.warn(message, FitWarning, stacklevel=depth + 2)


def _outermost(sides: Sequence[Side], pick: Callable) -> float | None:
    """The `min` or `max` of the sides' ends. If any side is open, so is the whole."""
    ends = [side.end for side in sides]
    return None if None in ends else pick(ends)


def profile_curve(
    fit: Fit, quantity: Quantity, values: Any, at: float | None = None
) -> pd.DataFrame:
    """Find the best fit with a quantity held near each of some values.

    Parameters
    ----------
    fit : Fit
        From `maximum_likelihood` or `least_squares`.
    quantity : str or callable
        A free name, an expression or a function, as in `profile`.
    values : array_like, shape (value,)
        The values at which to hold the quantity, in any order.
    at : float, optional
        The time at which an expression is read, by default the model's start.

    Returns
    -------
    DataFrame
        A row for each value, in increasing order. The columns are the `value` that was reached,
        the `rise` in -2 log-likelihood above the fit's, and each unknown there. An unknown that
        is itself called `value` or `rise` has an underscore added.

    Raises
    ------
    ValueError
        If the quantity depends on nothing free, and wherever `profile` raises it.

    Warns
    -----
    FitWarning
        If a refit stops beside values at which the model cannot be solved. Its `rise` is NaN.

    Notes
    -----
    A penalty holds the quantity, so the value reached differs a little from the one asked for, and
    more if the bounds keep it away. The rise is that at the value reached. The curve is followed
    from each of the fit's acceptable optima, and the lowest is kept at each value.

    Examples
    --------
    For these Poisson counts the rise is 160 (a / 20 - 1 - log(a / 20)).

    >>> from cuba_hiv import Flow, Model, Observed, maximum_likelihood
    >>> model = Model("arrivals", ["X"], ["a"], [Flow("arrival", None, "X", "a")])
    >>> data = Observed("cases", {2001: 18, 2002: 25, 2003: 16, 2004: 21}, "flow", "arrival")
    >>> fit = maximum_likelihood(model, data, free=["a"], fixed={}, start={"X": 0}, noise="poisson")
    >>> from cuba_hiv.core.fitting.profile_likelihood import profile_curve
    >>> profile_curve(fit, "a", [15, 25]).round(1)
       value  rise     a
    0   15.0   6.0  15.0
    1   25.0   4.3  25.0
    """
    measure = _measure(fit, quantity, at)
    if _is_fixed(fit, quantity, at):
        raise ValueError(
            f"quantity: {quantity!r} depends on nothing that is free, so it cannot be moved"
        )
    targets = np.sort(check_numbers("values", values, signed=True))
    curves = [_curve(Walk(fit, measure, x), targets) for x in fit.optima()]
    lowest = [min(rivals, key=lambda point: point.rise) for rivals in zip(*curves, strict=True)]
    lowest.sort(key=lambda point: point.value)
    rows = [[point.value, point.rise, *point.x] for point in lowest]
    unknowns = [fit.model.unused_name(name) if name in _COLUMNS else name for name in fit.values]
    table = pd.DataFrame(rows, columns=[*_COLUMNS, *unknowns])
    unsolved = table.rise == np.inf
    if unsolved.any():
        _warn(f"the model cannot be solved near {unsolved.sum()} of the values: their rise is NaN")
    return table.assign(rise=table.rise.mask(unsolved))


def _curve(walk: Walk, values: np.ndarray) -> list[Point]:
    """A point near each of the sorted `values`, reached from its neighbour nearer the optimum.

    Its rise is infinite if the solver fails beside it.
    """
    if walk.fit.search.is_far(walk.origin.x).any():
        # An estimate that has run off may be so large that all the values would pass for 0.
        walk.scale = np.abs(values).min(initial=walk.scale, where=values != 0)
    targets = walk.coordinate(values)
    centre = walk.coordinate(walk.origin.value)
    width = max(np.ptp([centre, *targets]), _LEAST_RANGE) / _WIDTHS_IN_A_CURVE

    def outwards(side: np.ndarray) -> list[Point]:
        points = [walk.origin]
        for target in progress(side, "profile"):
            point = walk.confirm(walk.move(points[-1], target, width), target, width)
            points.append(point._replace(rise=np.inf) if walk.is_unsolved(point) else point)
        return points[1:]

    below = outwards(np.flip(targets[targets < centre]))
    above = outwards(targets[targets >= centre])
    return [*reversed(below), *above]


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


def _check_function(fit: Fit, function: Measure) -> None:
    """Refuse a function that does not give a number for each set of a run."""
    advice = (
        'quantity: give text such as "beta / gamma", '
        "or a function from a Run to a number for each of its sets"
    )
    two_sets = Run(fit.problem, np.array([fit.x, fit.x]))
    try:
        shape = np.shape(function(two_sets))
    except (TypeError, AttributeError, LookupError) as error:
        raise ValueError(f"{advice}; this one raised {error!r}") from error
    if shape != (2,):
        raise ValueError(f"{advice}; for 2 sets this one gave the shape {shape}")


def _is_fixed(fit: Fit, quantity: Quantity, at: float | None) -> bool:
    """Whether a quantity is text that depends on nothing free. With no `at`, that is refused."""
    if not isinstance(quantity, str) or (at is None and quantity in fit.values):
        return False
    since = fit.problem.since
    time = since if at is None else at
    names = names_in(fit.model.expression(quantity, "quantity"))
    if names & fit.problem.unknowns.dependent_names(time, since):
        return False
    if at is None:
        raise ValueError(
            f"quantity: at the start, {quantity!r} depends on nothing that is free "
            f"({', '.join(fit.values)}): free it in the fit, or give a later time with `at`"
        )
    return True
