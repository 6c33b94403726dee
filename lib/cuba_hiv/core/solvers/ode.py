"""One solution of a model's differential equations, by SciPy."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from math import isclose
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import LSODA, Radau

from cuba_hiv.core.model.arguments import State, check_model, check_rates, check_start, check_times
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.validation import by_name, name_list

from .codegen import rhs_function
from .errors import AccuracyWarning, SolverError
from .kernels import HELD, LARGEST, LOST
from .timeline import Timeline
from .underflow import Troughs

RTOL = 1e-11
MAX_EVALUATIONS = 1_000_000  # in one segment
_MOST_REPEATS = (
    500  # of one step size; LSODA can keep a tiny one for ever, unless it is started afresh
)


def solve(model: Model, rates: Rates, start: State, times: Any) -> pd.DataFrame:
    """Solve from `start` at `times[0]`. The result has a row a time and a column a state."""
    check_model(model)
    steps = check_rates(model, rates)
    first = check_start(model, start)
    timeline = Timeline(check_times(times), steps)
    path = integrate(model, timeline, timeline.values(steps), first)
    return pd.DataFrame(
        path, index=pd.Index(np.asarray(times), name="time"), columns=list(model.states)
    )


def yearly_totals(
    model: Model,
    rates: Rates,
    start: State,
    years: Any,
    flows: Mapping[str, Sequence[str]] | None = None,
) -> pd.DataFrame:
    """How many people pass along each flow between one of `years` and the next.

    A row is labelled by the end of its interval. `flows` names sums of flows; the default is each alone.
    """
    check_model(model)
    check_start(model, start)
    check_times(years, "years")
    sums = by_name("flows", {} if flows is None else flows) or {name: name for name in model.rates}
    counters = {
        f"_total{i}": name_list("flows", members) for i, members in enumerate(sums.values())
    }
    path = solve(model.counting(counters), rates, {**start, **dict.fromkeys(counters, 0)}, years)
    return path[list(counters)].diff().iloc[1:].set_axis(list(sums), axis=1)


def integrate(
    model: Model,
    timeline: Timeline,
    values: np.ndarray,
    start: np.ndarray,
    effort: int = MAX_EVALUATIONS,
) -> np.ndarray:
    """An array (time, state) for checked input. The solver restarts at each step in a rate."""
    if not np.isfinite(start).all():
        raise SolverError(f"the start of {model.name!r} comes from a solution that failed")
    path = np.empty((len(timeline.grid), len(start)))
    path[0] = start
    troughs = Troughs(model, start)
    for segment in np.unique(timeline.segment):
        ends = np.flatnonzero(timeline.segment == segment) + 1
        times = timeline.grid[ends[0] - 1 : ends[-1] + 1]
        path[ends] = _segment(
            model, values[segment].tolist(), path[ends[0] - 1], times, troughs, effort
        )

    is_count = np.array([state not in model.signed for state in model.states])
    negative = (path < -1e-9 * np.abs(path).max()) & is_count
    if negative.any() and not troughs.misled.any():
        when, state = np.argwhere(negative)[0]
        raise SolverError(
            f"{model.states[state]} is negative at t = {timeline.grid[when]:g}: "
            "a flow out of it does not stop when it is empty"
        )
    if troughs.misled.any():
        name = model.states[int(troughs.misled.argmax())]
        words = f"{name} falls below {LOST:g}, too low to follow, and may return: the solution after that is not reliable"
        warnings.warn(words, AccuracyWarning, stacklevel=3)
    path[1:][is_count & (path[1:] < LOST)] = 0
    return path[timeline.slot >= 0]


def _segment(
    model: Model,
    values: list[float],
    start: np.ndarray,
    times: np.ndarray,
    troughs: Troughs,
    effort: int,
) -> np.ndarray:
    """The states at `times[1:]`, under constant rates."""
    function = rhs_function(model)
    outputs = (
        times[1:] - times[0]
    )  # the clock restarts, so that a short segment late in time keeps its digits
    evaluations = 0
    trickle: np.ndarray | None = None

    def slope(elapsed: float, state: np.ndarray) -> Any:
        nonlocal evaluations
        evaluations += 1
        try:
            result = function(*state.tolist(), *values)
            if not sum(map(abs, result)) < LARGEST:
                raise OverflowError
            if evaluations <= effort:
                return result if trickle is None else trickle + result
            cause = f"needs over {effort:,} evaluations (it may be discontinuous)"
        except OverflowError:
            cause = "overflows"
        except (ZeroDivisionError, ValueError) as error:
            cause = f"meets an undefined rate ({error})"
        raise SolverError(
            f"the solution of {model.name!r} {cause} near t = {times[0] + elapsed:.6g}"
        )

    path = np.empty((len(outputs), len(start)))
    done, elapsed, state = 0, 0.0, start
    methods = [LSODA, Radau]  # the second takes over if the first fails
    with warnings.catch_warnings(action="ignore"):
        while done < len(outputs):
            if troughs.sunk.any():
                trickle = troughs.sunk * HELD / outputs[-1]
                state = troughs.held_up(state)
            solver = methods[0](
                slope, elapsed, state, outputs[-1], rtol=RTOL, atol=troughs.tolerances()
            )
            step, repeats = 0.0, 0
            while solver.status == "running" and repeats < _MOST_REPEATS:
                message = solver.step()
                if solver.status == "failed":
                    methods.pop(0)
                    break
                repeats = repeats + 1 if isclose(solver.step_size, step, rel_tol=1e-3) else 0
                step = solver.step_size
                if troughs.sharpen(solver.y, step / outputs[-1]):
                    break
                before = state
                elapsed, state = solver.t, solver.y
                if elapsed >= outputs[done]:
                    reached = int(np.searchsorted(outputs, elapsed, side="right"))
                    path[done:reached] = solver.dense_output()(outputs[done:reached]).T
                    done = reached
                troughs.forgive(before, state, partial(slope, elapsed), outputs[-1])
                if troughs.watch(state):
                    break
            if not methods:
                near = times[0] + elapsed
                raise SolverError(
                    f"the solution of {model.name!r} overflows or is singular near t = {near:.6g}: {message}"
                )
    return path
