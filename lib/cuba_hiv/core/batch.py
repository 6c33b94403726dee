"""Many solutions at once: the compiled integrator, with SciPy for those it gives up."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import compiler, ode
from .inputs import SolverError, Steps, Timeline, check_names, check_rates, check_times, numbers
from .model import Model
from .progress import progress

RTOL = 1e-8  # for one step; the error of a whole trajectory is promised to 1e-6


def solve_many(model: Model, table: pd.DataFrame, start: Mapping[str, Any], times: Any) -> np.ndarray:
    """Solve for each row of `table`, a parameter set. The result is an array (set, time, state).

    A cell may be `Steps`, and a value of `start` may be a list with one entry a set. A set whose
    solution overflows or goes negative comes back as NaN, with a warning; the others are unaffected.
    """
    if not isinstance(table, pd.DataFrame):
        raise ValueError(f"table: expected a DataFrame with a row a set, got {type(table).__name__}")
    check_names(model, "table", table, model.parameters)
    check_names(model, "start", start, model.states)
    times, first = check_times(times), np.empty((len(model.states), len(table)))
    for row, state in zip(first, model.states, strict=True):
        value = numbers(f"start[{state!r}]", start[state], signed=state in model.signed)
        if value.shape not in ((), row.shape):
            raise ValueError(f"start[{state!r}]: expected one number, or one for each of {len(row)} sets")
        row[:] = value

    if any(dtype == np.dtype(object) for dtype in table.dtypes):
        out, errors = _with_steps(model, table, first, times)
    else:
        values = np.array([numbers(f"table[{name!r}]", table[name].to_numpy()) for name in model.parameters])
        out, errors = integrate_many(model, Timeline(times), values.reshape(1, *table.shape[::-1]), first)
    if errors:
        rows = sorted(errors)
        warnings.warn(
            f"{len(rows)} of {len(table)} sets failed and are NaN, at positions {rows[:10]}; "
            f"in the first, {errors[rows[0]]}",
            RuntimeWarning,
            stacklevel=2,
        )
    return out


def _with_steps(
    model: Model, table: pd.DataFrame, start: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, dict[int, str]]:
    """Solve together the sets whose rates step at the same times."""
    groups: dict[frozenset[float], dict[int, list[Steps]]] = {}
    for i, row in enumerate(table.to_dict("records")):
        rates = check_rates(model, row, f"table row {i} ")
        groups.setdefault(frozenset(t for steps in rates for t in steps.at), {})[i] = rates
    out, errors = np.empty((len(table), len(times), len(start))), dict[int, str]()
    for group in groups.values():
        rows = list(group)
        timeline = Timeline(times, group[rows[0]])
        values = np.stack([timeline.values(rates) for rates in group.values()], axis=-1)
        out[rows], failures = integrate_many(model, timeline, values, start[:, rows])
        errors |= {rows[i]: cause for i, cause in failures.items()}
    return out, errors


def integrate_many(
    model: Model,
    timeline: Timeline,
    values: np.ndarray,
    start: np.ndarray,
    rtol: float = RTOL,
    effort: int = ode.MAX_EVALUATIONS,
) -> tuple[np.ndarray, dict[int, str]]:
    """Solve for checked `values` (segment, parameter, set) and `start` (state, set).

    Returns the array (set, time, state), and the cause for each set that is NaN in it.
    """
    values, start = np.ascontiguousarray(values), np.ascontiguousarray(start)
    out = np.empty((start.shape[1], len(timeline.times), len(start)))
    failed = np.empty(len(out), dtype=bool)
    lowest = np.array([-ode.LARGEST if state in model.signed else 0.0 for state in model.states])
    compiler.kernel("integrator")(
        compiler.slope(model),
        *(values, start, timeline.grid, timeline.segment, timeline.slot),
        *(rtol, ode.negligible(start), lowest, ode.LARGEST, out, failed),
    )
    errors = {}
    for i in progress(np.flatnonzero(failed).tolist(), "stiff sets") if failed.any() else ():
        try:
            out[i] = ode.integrate(model, timeline, values[:, :, i], start[:, i], effort)
        except SolverError as error:
            out[i], errors[i] = np.nan, str(error)
    return out, errors
