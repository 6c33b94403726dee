"""One solution of a model's differential equations, by SciPy."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from math import isclose
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import LSODA, OdeSolver, Radau

from cuba_hiv.core.model.arguments import State, check_model, check_rates, check_start, check_times
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.validation import by_name, name_list

from .codegen import rhs_function
from .errors import AccuracyWarning, SolverError
from .kernels import CLAMP, OVERFLOW, UNDERFLOW
from .timeline import Timeline
from .underflow import UnderflowGuard

RTOL = 1e-11
MAX_EVALUATIONS = 1_000_000  # in one segment
# LSODA can keep a tiny step size for ever. So it is started afresh after this many repeats of one.
_MAX_REPEATS = 500
_SAME_STEP = 1e-3  # step sizes within this share of each other count as a repeat
_ROUNDING = 1e-9  # a count may fall below 0 by this share of the solution's largest value


def solve(model: Model, rates: Rates, start: State, times: Any) -> pd.DataFrame:
    """Solve a model's differential equations for one set of parameters.

    Parameters
    ----------
    model : Model
        The model to solve.
    rates : mapping of str to float or Steps
        The value of each of the model's parameters. Each is 0 or more.
    start : mapping of str to float
        The value of each state at `times[0]`. Only the model's `signed` states may be negative.
    times : array_like, shape (time,)
        The times at which the states are wanted, in increasing order. They are numbers, not dates,
        in the unit of time that the rates use.

    Returns
    -------
    pandas.DataFrame, shape (time, state)
        A row for each time, and a column for each state. The first row is the start.

    Raises
    ------
    ValueError
        If a name is missing or unknown, a value is negative or not finite, or the times do not
        increase. The message names the argument.
    SolverError
        If the solution overflows, meets an undefined rate, or makes a count negative. Also if it
        needs over a million evaluations in one span of constant rates.

    Warns
    -----
    AccuracyWarning
        If a state falls below 1e-140 and then multiplies its way back.

    See Also
    --------
    solve_many : Solve for many sets of parameters at once.
    yearly_totals : The people who pass along each flow.
    simulate : Sample paths, in which people move one at a time.

    Notes
    -----
    The method is SciPy's LSODA (Petzold, 1983), which switches between formulas for stiff and
    non-stiff equations. Each step has a relative tolerance of 1e-11. If LSODA fails, SciPy's Radau
    takes over. The solver starts again at each step in a rate.

    The relative error of the result is 1e-6 or less, within these limits:

    - For a state below 1e-10 of the smallest positive starting value (or of 1, if that is less),
      the error is relative to that size instead.
    - A state that can multiply again, as the infected can, keeps its relative accuracy down to
      1e-140. So does one that starts empty and is fed a trace. A lower count is returned as 0.
      If it grows back from there, you get a warning or an error.
    - A chaotic model magnifies any error.
    - A rate that switches on through `min` or `max` can cost a digit or two. For a change at a
      known time, use `Steps`.

    Examples
    --------
    People leave at the rate k, so 100 exp(-kt) remain.

    >>> from cuba_hiv import Flow, Model, Steps, solve
    >>> decay = Model("decay", ["X"], ["k"], [Flow("out", "X", None, "k * X")])
    >>> solve(decay, {"k": 0.5}, {"X": 100}, times=[0, 1, 2]).round(3)
                X
    time
    0     100.000
    1      60.653
    2      36.788

    If they stop leaving at time 1, the number then stays as it is.

    >>> path = solve(decay, {"k": Steps([0.5, 0], at=[1])}, {"X": 100}, times=[0, 1, 2])
    >>> path["X"].round(3).tolist()
    [100.0, 60.653, 60.653]
    """
    check_model(model)
    steps = check_rates(model, rates)
    initial = check_start(model, start)
    timeline = Timeline(check_times(times), steps)
    path = integrate(model, timeline, timeline.values(steps), initial)
    index = pd.Index(np.asarray(times), name="time")
    return pd.DataFrame(path, index=index, columns=list(model.states))


def yearly_totals(
    model: Model,
    rates: Rates,
    start: State,
    years: Any,
    flows: Mapping[str, Sequence[str]] | None = None,
) -> pd.DataFrame:
    """How many people pass along each flow between one time and the next.

    These totals are what a surveillance system counts, such as the diagnoses of each year.

    Parameters
    ----------
    model : Model
        The model to solve.
    rates : mapping of str to float or Steps
        The value of each of the model's parameters.
    start : mapping of str to float
        The value of each state at `years[0]`.
    years : array_like, shape (time,)
        The ends of the intervals, in increasing order. They may be in any unit that the rates use,
        and need not be evenly spaced.
    flows : mapping of str to sequence of str, optional
        The name of each column, and the flows that it adds up. The default is a column for each
        flow.

    Returns
    -------
    pandas.DataFrame, shape (time - 1, column)
        The people who move in each interval. A row is labelled by the end of its interval.

    Raises
    ------
    ValueError
        If `flows` names an unknown flow, or `solve` would refuse another argument.
    SolverError
        If the solution fails, as for `solve`, or a running total is negative.

    See Also
    --------
    solve : The people in each state at given times.

    Notes
    -----
    Each column gets a state of its own, which keeps a running total, and `solve` integrates it with
    the rest. The result is the differences of those totals. So the error of an entry is relative to
    the running total, and a tiny entry after large ones has few correct digits.

    Examples
    --------
    Of 100 people who leave at the rate 0.5 a year, 100 (1 - exp(-0.5)) do so in the first year.

    >>> from cuba_hiv import Flow, Model, yearly_totals
    >>> decay = Model("decay", ["X"], ["k"], [Flow("out", "X", None, "k * X")])
    >>> yearly_totals(decay, {"k": 0.5}, {"X": 100}, years=[1999, 2000, 2001]).round(3)
             out
    time
    2000  39.347
    2001  23.865
    """
    check_model(model)
    check_start(model, start)
    check_times(years, "years")
    columns = {} if flows is None else by_name("flows", flows)
    if not columns:
        columns = {name: name for name in model.rates}
    counters = {
        model.unused_name(f"_total{i}"): name_list("flows", members)
        for i, members in enumerate(columns.values())
    }
    start_with_counters = {**start, **dict.fromkeys(counters, 0)}
    path = solve(model.counting(counters), rates, start_with_counters, years)
    totals = path[list(counters)].diff().iloc[1:]
    return totals.set_axis(list(columns), axis="columns")


def integrate(
    model: Model,
    timeline: Timeline,
    values: np.ndarray,
    start: np.ndarray,
    effort: int = MAX_EVALUATIONS,
) -> np.ndarray:
    """The solution (time, state) for checked `values` (segment, parameter) and `start`.

    `effort` limits the evaluations of the right-hand side in each segment.
    """
    if not np.isfinite(start).all():
        raise SolverError(f"the start of {model.name!r} comes from a solution that failed")
    path = np.empty((len(timeline.grid), len(start)))
    path[0] = start
    guard = UnderflowGuard(model, start)
    for segment in np.unique(timeline.segment):
        intervals = np.flatnonzero(timeline.segment == segment)
        first, last = intervals[0], intervals[-1] + 1
        times = timeline.grid[first : last + 1]
        solver = _SegmentSolver(model, values[segment], path[first], times, guard, effort)
        path[intervals + 1] = solver.solve()

    is_count = np.array([state not in model.signed for state in model.states])
    is_negative = is_count & (path < -_ROUNDING * np.abs(path).max())
    if guard.unreliable.any():
        name = model.states[int(guard.unreliable.argmax())]
        message = (
            f"{name} falls below {UNDERFLOW:g}, too low to follow, and may return: "
            "the solution after that is not reliable"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    elif is_negative.any():
        point, state = np.argwhere(is_negative)[0]
        raise SolverError(
            f"{model.states[state]} is negative at t = {timeline.grid[point]:g}: "
            "a flow out of it does not stop when it is empty"
        )
    after_start = path[1:]
    after_start[is_count & (after_start < UNDERFLOW)] = 0
    return path[timeline.slot >= 0]


class _SegmentSolver:
    """Solves from `start` at `times[0]` to the other `times`, under constant rates.

    Its clock starts at 0, so that a short segment late in time keeps its digits.
    """

    def __init__(
        self,
        model: Model,
        values: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        guard: UnderflowGuard,
        max_evaluations: int,
    ) -> None:
        self.name = model.name
        self.function = rhs_function(model)
        self.values = values.tolist()
        self.guard = guard
        self.max_evaluations = max_evaluations
        self.origin = times[0]
        self.outputs = times[1:] - times[0]
        self.span = self.outputs[-1]
        self.path = np.empty((len(self.outputs), len(start)))
        # How far the solution has come.
        self.elapsed = 0.0
        self.state = start
        self.rows_filled = 0
        self.evaluations = 0
        self.source_term: np.ndarray | None = None

    def solve(self) -> np.ndarray:
        """The states (time, state) at `times[1:]`. Radau takes over if LSODA fails."""
        with warnings.catch_warnings(action="ignore"):
            for method in (LSODA, Radau):
                failure = None
                while failure is None:
                    failure = self._advance(self._restart(method))
                    if self.rows_filled == len(self.outputs):
                        return self.path
        raise SolverError(f"{self._describe('overflows or is singular', self.elapsed)}: {failure}")

    def _restart(self, method: type[OdeSolver]) -> OdeSolver:
        """A fresh solver at the point reached, with the guard's present tolerances."""
        if self.guard.decayed.any():
            self.source_term = np.where(self.guard.decayed, CLAMP / self.span, 0.0)
            self.state = self.guard.clamp(self.state)
        atol = self.guard.absolute_tolerances()
        return method(self._rhs, self.elapsed, self.state, t_bound=self.span, rtol=RTOL, atol=atol)

    def _advance(self, solver: OdeSolver) -> str | None:
        """Step until the end, or until a restart is due. Returns SciPy's message if it fails."""
        step = 0.0
        repeats = 0
        while solver.status == "running" and repeats < _MAX_REPEATS:
            message = solver.step()
            if solver.status == "failed":
                return message
            repeats = repeats + 1 if isclose(solver.step_size, step, rel_tol=_SAME_STEP) else 0
            step = solver.step_size
            if self.guard.lower_thresholds(solver.y, step / self.span):
                break
            before = self.state
            self._accept_step(solver)
            rhs = partial(self._rhs, self.elapsed)
            self.guard.clear_replenished(before, self.state, rhs, self.span)
            if self.guard.update(self.state):
                break
        return None

    def _accept_step(self, solver: OdeSolver) -> None:
        """Move to the end of the solver's step, and interpolate the outputs that it has passed."""
        self.elapsed = solver.t
        self.state = solver.y
        if self.elapsed >= self.outputs[self.rows_filled]:
            reached = int(np.searchsorted(self.outputs, self.elapsed, side="right"))
            rows = slice(self.rows_filled, reached)
            interpolant = solver.dense_output()
            self.path[rows] = interpolant(self.outputs[rows]).T
            self.rows_filled = reached

    def _rhs(self, elapsed: float, state: np.ndarray) -> Any:
        """The time derivative of each state."""
        self.evaluations += 1
        try:
            slopes = self.function(*state.tolist(), *self.values)
            # Written with `not`, this catches NaN too.
            if not sum(map(abs, slopes)) < OVERFLOW:
                raise OverflowError
            if self.evaluations <= self.max_evaluations:
                return slopes if self.source_term is None else self.source_term + slopes
            cause = f"needs over {self.max_evaluations:,} evaluations (it may be discontinuous)"
        except OverflowError:
            cause = "overflows"
        except (ZeroDivisionError, ValueError) as error:
            cause = f"meets an undefined rate ({error})"
        raise SolverError(self._describe(cause, elapsed))

    def _describe(self, cause: str, elapsed: float) -> str:
        return f"the solution of {self.name!r} {cause} near t = {self.origin + elapsed:.6g}"
