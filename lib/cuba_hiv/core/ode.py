"""One solution of a model's differential equations, by SciPy."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy.integrate import solve_ivp

from .inputs import Rates, SolverError, State, Timeline, check_rates, check_start, check_times
from .model import Model

RTOL = 1e-11
LARGEST = 1e150  # beyond this a product of two states overflows
MAX_EVALUATIONS = 1_000_000  # in one segment


def negligible(start: np.ndarray) -> np.ndarray:
    """The size below which a state's error is controlled absolutely, for starts along axis 0."""
    return 1e-10 * np.where(start > 1e-100, start, 1.0).min(axis=0, initial=1.0)


@lru_cache(maxsize=256)
def derivative(model: Model) -> Callable[..., list[float]]:
    """The right-hand side as a Python function of the states, then the parameters."""
    names = [sympy.Symbol(name) for name in model.names]
    return sympy.lambdify(names, model.balance(model.guarded_rates), "math", dummify=True)


def solve(model: Model, rates: Rates, start: State, times: Any) -> pd.DataFrame:
    """Solve from `start` at `times[0]`. The result has a row a time and a column a state."""
    steps, first = check_rates(model, rates), check_start(model, start)
    timeline = Timeline(check_times(times), steps)
    path = integrate(model, timeline, timeline.values(steps), first)
    return pd.DataFrame(path, index=pd.Index(np.asarray(times), name="time"), columns=list(model.states))


def yearly_totals(
    model: Model, rates: Rates, start: State, years: Any, flows: Mapping[str, Sequence[str]] | None = None
) -> pd.DataFrame:
    """How many people pass along each flow between one of `years` and the next.

    A row is labelled by the end of its interval. `flows` names sums of flows; the default is each alone.
    """
    flows = flows or {flow.name: [flow.name] for flow in model.flows}
    counters = {f"_total{i}": members for i, members in enumerate(flows.values())}
    check_start(model, start)
    path = solve(model.counting(counters), rates, {**start, **dict.fromkeys(counters, 0)}, years)
    return path[list(counters)].diff().iloc[1:].set_axis(list(flows), axis=1)


def integrate(
    model: Model, timeline: Timeline, values: np.ndarray, start: np.ndarray, effort: int = MAX_EVALUATIONS
) -> np.ndarray:
    """An array (time, state) for checked input. The solver restarts at each step in a rate."""
    path = np.empty((len(timeline.grid), len(start)))
    path[0] = start
    for segment in np.unique(timeline.segment):
        ends = np.flatnonzero(timeline.segment == segment) + 1
        times = timeline.grid[ends[0] - 1 : ends[-1] + 1]
        path[ends] = _segment(model, values[segment].tolist(), path[ends[0] - 1], times, negligible(start), effort)
    counts = [state not in model.signed for state in model.states]
    below = (path < -1e-9 * np.abs(path).max()) & counts
    if below.any():
        when, state = np.argwhere(below)[0]
        raise SolverError(
            f"{model.states[state]} is negative at t = {timeline.grid[when]:g}: "
            "a flow out of it does not stop when it is empty"
        )
    return np.where(counts, np.maximum(path, 0), path)[timeline.slot >= 0]


def _segment(model: Model, values: list[float], start: np.ndarray, times: np.ndarray, floor: Any, effort: int) -> Any:
    function, evaluations = derivative(model), 0

    def slope(elapsed: float, state: np.ndarray) -> list[float]:
        nonlocal evaluations
        evaluations += 1
        try:
            result = function(*state.tolist(), *values)
            if not sum(map(abs, result)) < LARGEST:
                raise OverflowError
            if evaluations <= effort:
                return result
            cause = f"needs over {effort:,} evaluations (it may be discontinuous)"
        except OverflowError:
            cause = "overflows"
        except (ZeroDivisionError, ValueError) as error:
            cause = f"meets an undefined rate ({error})"
        raise SolverError(f"the solution of {model.name!r} {cause} near t = {times[0] + elapsed:.6g}")

    # The clock restarts at 0, so that a short segment late in time keeps its digits.
    elapsed = times[1:] - times[0]
    for method in ("LSODA", "Radau"):
        with warnings.catch_warnings(action="ignore"):
            result = solve_ivp(slope, (0, elapsed[-1]), start, method, elapsed, rtol=RTOL, atol=1e-8 * floor)
        if result.success:
            return result.y.T
    raise SolverError(
        f"the solution of {model.name!r} overflows or is singular "
        f"between t = {times[0]:g} and {times[-1]:g}: {result.message}"
    )
