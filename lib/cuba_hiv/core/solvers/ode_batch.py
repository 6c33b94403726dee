"""Many solutions at once: the compiled integrator, with SciPy for those it gives up."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.model.arguments import check_model, check_names, check_rates, check_times
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.progress import progress
from cuba_hiv.core.validation import check_number, check_numbers

from . import numba_cache, ode
from .errors import SolverError
from .kernels import LANES
from .threads import cores, in_parallel
from .timeline import Timeline
from .underflow import negligible

RTOL = 1e-8  # for one step; the error of a whole trajectory is then promised to 1e-6
LOW_ORDER_FROM = 1e-6  # at this tolerance and above, the method of order 5 serves
_LEAST_SHARE = 16 * LANES  # fewer sets are not worth a thread


def solve_many(
    model: Model, table: pd.DataFrame, start: Mapping[str, Any], times: Any, *, rtol: float = RTOL
) -> np.ndarray:
    """Solve for each row of `table`, a parameter set. The result is an array (set, time, state).

    A cell may be `Steps`. A value of `start` may be a list with one entry a set, or a Series with the
    table's labels. A set whose solution overflows or goes negative comes back as NaN, with a warning;
    the others are unaffected. `rtol` is the relative error allowed in one step. A larger one is faster,
    but the promised accuracy is for the default.
    """
    check_model(model)
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"table: expected a DataFrame with a row a set, got {type(table).__name__}"
        )
    check_names(model, "table", table, model.parameters)
    first = _starts(model, start, table.index)
    times = check_times(times)
    if not 1e-13 <= check_number("rtol", rtol) <= 1e-2:
        raise ValueError(f"rtol: expected a number from 1e-13 to 1e-2, got {rtol!r}")

    if any(dtype == np.dtype(object) for dtype in table.dtypes):
        out, errors = _with_steps(model, table, first, times, rtol)
    else:
        values = np.empty((1, len(model.parameters), len(table)))
        for row, name in zip(values[0], model.parameters, strict=True):
            row[:] = check_numbers(f"table[{name!r}]", table[name].to_numpy())
        out, errors = integrate_many(model, Timeline(times), values, first, rtol)
    if errors:
        rows = sorted(errors)
        warnings.warn(
            f"{len(rows)} of {len(table)} sets failed and are NaN, at positions {rows[:10]}; "
            f"in the first, {errors[rows[0]]}",
            RuntimeWarning,
            stacklevel=2,
        )
    return out


def _starts(model: Model, start: Mapping[str, Any], labels: pd.Index) -> np.ndarray:
    """The starting states as an array (state, set)."""
    check_names(model, "start", start, model.states)
    first = np.empty((len(model.states), len(labels)))
    for row, state in zip(first, model.states, strict=True):
        argument = f"start[{state!r}]"
        given = start[state]
        if isinstance(given, pd.Series) and not given.index.equals(labels):
            if not (given.index.is_unique and labels.is_unique and set(given.index) == set(labels)):
                raise ValueError(
                    f"{argument}: a Series must have the table's labels; to match by position, give a list"
                )
            given = given.reindex(labels)
        values = check_numbers(argument, given, signed=state in model.signed)
        if values.shape not in ((), row.shape):
            raise ValueError(f"{argument}: expected one number, or one for each of {len(row)} sets")
        row[:] = values
    return first


def _with_steps(
    model: Model, table: pd.DataFrame, start: np.ndarray, times: np.ndarray, rtol: float
) -> tuple[np.ndarray, dict[int, str]]:
    """Solve together the sets whose rates step at the same times."""
    groups: dict[frozenset[float], dict[int, list[Steps]]] = {}
    for i, row in enumerate(table.to_dict("records")):
        rates = check_rates(model, row, f"table row {i} ")
        step_times = frozenset(time for steps in rates for time in steps.at)
        groups.setdefault(step_times, {})[i] = rates
    out = np.empty((len(table), len(times), len(start)))
    errors: dict[int, str] = {}
    for group in groups.values():
        rows = list(group)
        timeline = Timeline(times, group[rows[0]])
        values = np.stack([timeline.values(rates) for rates in group.values()], axis=-1)
        out[rows], failures = integrate_many(model, timeline, values, start[:, rows], rtol)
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

    Returns the array (set, time, state), and the cause for each set that is NaN in it. `effort` limits
    the evaluations that SciPy may spend on a stiff set.
    """
    values = np.ascontiguousarray(values)
    start = np.ascontiguousarray(start)
    states, sets = start.shape
    out = np.empty((sets, len(timeline.times), states))
    failed = np.empty(sets, dtype=bool)
    integrator = numba_cache.integrator(order=5 if rtol >= LOW_ORDER_FROM else 8)
    slope = numba_cache.compiled_rhs(model)
    floors = negligible(start)
    signed = np.array([state in model.signed for state in model.states])
    share = max(LANES * -(-sets // (LANES * cores())), _LEAST_SHARE)

    def solve_share(first_set: int) -> None:
        integrator(
            slope=slope,
            values=values,
            start=start,
            grid=timeline.grid,
            segment=timeline.segment,
            slot=timeline.slot,
            rtol=float(rtol),
            negligible=floors,
            signed=signed,
            multiplying=model.multiplying,
            out=out,
            failed=failed,
            first_set=first_set,
            end_set=min(first_set + share, sets),
        )

    list(in_parallel(solve_share, range(0, sets, share)))
    errors: dict[int, str] = {}
    if not failed.any():
        return out, errors
    for i in progress(np.flatnonzero(failed).tolist(), "stiff sets"):
        try:
            out[i] = ode.integrate(model, timeline, values[:, :, i], start[:, i], effort)
        except SolverError as error:
            out[i] = np.nan
            errors[i] = str(error)
    return out, errors
