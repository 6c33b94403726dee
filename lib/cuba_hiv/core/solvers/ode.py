"""One solution of a model's differential equations, by SciPy."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.model.arguments import State, check_model, check_rates, check_start, check_times
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.numerics.switches import may_hide_events
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.validation import by_name, name_list

from .errors import AccuracyWarning, SolverError
from .kernels import UNDERFLOW
from .noise import NoiseGuard
from .segment import SegmentSolver
from .timeline import Timeline
from .underflow import UnderflowGuard

MAX_EVALUATIONS = 1_000_000  # in one segment
# A count may fall below 0 by these shares of its own largest value, and of any state's.
_OWN_ERROR = 1e-9
_OTHERS_ERROR = 1e-13


def solve(
    model: Model, rates: Rates, start: State, times: Any, *, max_step: float | None = None
) -> pd.DataFrame:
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
    max_step : float, optional
        The longest step that the solver may take. Give it if a rate has a smooth burst that is much
        shorter than the gaps between `times`: see the notes.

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
        If a state falls too low to follow, and then multiplies its way back.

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

    The solver looks ahead for the places where the rates show a switch: a tie in `min` or `max`,
    the top of a bell such as `exp(-(T - 200)**2)`, or the middle of a logistic or Hill curve. It
    also checks its path against the rates at the output times. A burst can still hide between
    distant outputs if it is written in some other way, or is timed by a state that changes by less
    than a millionth of its size. Then set `max_step` to less than the burst's length.

    Empty states that nothing feeds stay exactly empty.

    The relative error of the result is 1e-6 or less, within these limits:

    - For a state below 1e-10 of the smallest positive starting value (or of 1, if that is less),
      the error is relative to that size instead.
    - A state that can multiply again, as the infected can, keeps its relative accuracy down to
      1e-140. So does one that starts empty and is fed a trace. A lower count is returned as 0.
      If it grows back from there, you get a warning or an error.
    - A rate such as `1 - x` loses its digits as x tends to 1. A state that it feeds then has the
      error of that rounding, and you get a warning if it multiplies its way back.
    - A chaotic model magnifies any error. So does an unstable balance that rests on a difference:
      if `N - S - R` stands for the infected, its rounding can start an epidemic.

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
    timeline = Timeline(check_times(times), steps, max_step)
    path = integrate(model, timeline, timeline.values(steps), initial)
    index = pd.Index(np.asarray(times), name="time")
    return pd.DataFrame(path, index=index, columns=list(model.states))


def yearly_totals(
    model: Model,
    rates: Rates,
    start: State,
    years: Any,
    flows: Mapping[str, Sequence[str]] | None = None,
    *,
    max_step: float | None = None,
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
    max_step : float, optional
        The longest step that the solver may take, as for `solve`.

    Returns
    -------
    pandas.DataFrame, shape (time - 1, column)
        The people who move in each interval, less any who move backwards where a rate is negative.
        A row is labelled by the end of its interval.

    Raises
    ------
    ValueError
        If `flows` names an unknown flow, or `solve` would refuse another argument.
    SolverError
        If the solution fails, as for `solve`.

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
    counting = replace(model.counting(counters), signed=[*model.signed, *counters])
    path = solve(counting, rates, start_with_counters, years, max_step=max_step)
    totals = path[list(counters)].diff().iloc[1:]
    return totals.set_axis(list(columns), axis="columns")


def integrate(
    model: Model,
    timeline: Timeline,
    values: np.ndarray,
    start: np.ndarray,
    effort: int = MAX_EVALUATIONS,
    stepwise: bool = False,
) -> np.ndarray:
    """The solution (time, state) for checked `values` (segment, parameter) and `start`.

    `effort` limits the evaluations of the right-hand side in each segment. If `stepwise`, no step
    is longer than a gap in the timeline.
    """
    if not np.isfinite(start).all():
        raise SolverError(f"the start of {model.name!r} comes from a solution that failed")
    path = np.empty((len(timeline.grid), len(start)))
    path[0] = start
    guard = UnderflowGuard(model, start)
    noise = NoiseGuard(model.multiplying)
    stepwise |= timeline.max_step is not None
    for segment in np.unique(timeline.segment):
        intervals = np.flatnonzero(timeline.segment == segment)
        first, last = intervals[0], intervals[-1] + 1
        times = timeline.grid[first : last + 1]
        solver = SegmentSolver(
            model, values[segment], path[first], times, guard, noise, effort, stepwise
        )
        path[intervals + 1] = solver.solve()
        if not stepwise and may_hide_events(model) and solver.missed_a_burst():
            return integrate(model, timeline, values, start, effort, stepwise=True)

    is_count = np.array([state not in model.signed for state in model.states])
    largest = np.abs(path).max(axis=0)
    is_negative = is_count & (path < -_OWN_ERROR * largest - _OTHERS_ERROR * largest.max())
    is_unreliable = guard.unreliable | noise.unreliable
    if is_unreliable.any():
        state = int(is_unreliable.argmax())
        floor = f"{UNDERFLOW:g}" if guard.unreliable[state] else "the rounding error of its inflow"
        message = (
            f"{model.states[state]} falls below {floor}, too low to follow, and may return: "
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
