"""Many solutions at once: the compiled integrator, with SciPy for those it gives up."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.model.arguments import check_model, check_names, check_rates, check_times
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.numerics.switches import switches
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.progress import progress
from cuba_hiv.core.validation import check_number, check_numbers

from . import numba_cache, ode
from .errors import SolverError
from .kernels import LANES
from .threads import cores, in_parallel
from .timeline import Timeline
from .underflow import error_threshold

RTOL = 1e-8  # for one step; the error of a whole trajectory is then promised to 1e-6
LOW_ORDER_FROM = 1e-6  # at this tolerance and above, the method of order 5 serves
_MIN_CHUNK = 16 * LANES  # fewer sets are not worth a thread
_MAX_LISTED = 10  # failed sets, in a warning


def solve_many(
    model: Model,
    table: pd.DataFrame,
    start: Mapping[str, Any],
    times: Any,
    *,
    rtol: float = RTOL,
    max_step: float | None = None,
) -> np.ndarray:
    """Solve a model's differential equations for many sets of parameters at once.

    Parameters
    ----------
    model : Model
        The model to solve.
    table : pandas.DataFrame, shape (set, parameter)
        A row for each set, and a column for each of the model's parameters, in any order. A cell is
        a number or `Steps`. Each is 0 or more.
    start : mapping of str to float or array_like
        The value of each state at `times[0]`: one number for all the sets, or a list with one for
        each. A Series is matched to the table's rows by its labels.
    times : array_like, shape (time,)
        The times at which the states are wanted, in increasing order, in the rates' unit of time.
    rtol : float, optional
        The relative error allowed in one step, from 1e-13 to 1e-2.
    max_step : float, optional
        The longest step that the solver may take. Give it if a rate has a smooth burst that is much
        shorter than the gaps between `times`, and is not of a kind that `solve` lists.

    Returns
    -------
    ndarray, shape (set, time, state)
        The sets are in the order of the table's rows, and the states in that of `model.states`. A
        set whose solution fails is all NaN, and the others are unaffected.

    Raises
    ------
    ValueError
        If a name is missing or unknown, a value is negative or not finite, `start` does not match
        the table's rows, the times do not increase, or `rtol` or `max_step` is out of range.

    Warns
    -----
    RuntimeWarning
        If any set fails, where `solve` would raise `SolverError`. It gives the first one's cause.
    AccuracyWarning
        If a state falls too low to follow, and then multiplies its way back.

    See Also
    --------
    solve : Solve for one set, with nothing to compile.

    Notes
    -----
    The method is an explicit Runge-Kutta one, with a step size for each set. It is DOP853, of order
    8 (Hairer and others, 1993). If `rtol` is 1e-6 or more, it is that of order 5 (Dormand and
    Prince, 1980). A step ends at every output time and at every step in a rate, so no value is
    interpolated. As `solve` does, it looks ahead for switches. A set that the method gives
    up, such as a stiff one, is solved as by `solve`, which is much slower.

    At the default `rtol`, the relative error of the result is 1e-6 or less, within the limits given
    for `solve`. A larger `rtol` is faster, but a rare set may be several hundred times `rtol` out.

    The first call takes a few seconds to compile the solver, and each new model is compiled too.
    The machine code is kept in the user's cache folder, or in `CUBA_HIV_CACHE` if that environment
    variable is set. The sets are shared between all the cores, or as many as `CUBA_HIV_THREADS`
    says. The result is the same on any number.

    Examples
    --------
    People leave at the rate k, so 100 exp(-kt) remain. Here are three values of k.

    >>> import pandas as pd
    >>> from cuba_hiv import Flow, Model, solve_many
    >>> decay = Model("decay", ["X"], ["k"], [Flow("out", "X", None, "k * X")])
    >>> table = pd.DataFrame({"k": [0.5, 1.0, 2.0]})
    >>> paths = solve_many(decay, table, {"X": 100}, times=[0, 1])
    >>> paths.shape
    (3, 2, 1)
    >>> paths[:, -1, 0].round(3).tolist()
    [60.653, 36.788, 13.534]

    Each set may have a start of its own.

    >>> paths = solve_many(decay, table, {"X": [100, 10, 0]}, times=[0, 1])
    >>> paths[:, -1, 0].round(3).tolist()
    [60.653, 3.679, 0.0]
    """
    check_model(model)
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"table: expected a DataFrame with a row a set, got {type(table).__name__}"
        )
    check_names(model, "table", table, model.parameters)
    initial = _check_starts(model, start, table.index)
    times = check_times(times)
    if not 1e-13 <= check_number("rtol", rtol) <= 1e-2:
        raise ValueError(f"rtol: expected a number from 1e-13 to 1e-2, got {rtol!r}")

    may_hold_steps = any(dtype == np.dtype(object) for dtype in table.dtypes)
    if may_hold_steps:
        out, errors = _integrate_with_steps(model, table, initial, times, rtol, max_step)
    else:
        values = np.empty((1, len(model.parameters), len(table)))
        for i, name in enumerate(model.parameters):
            values[0, i] = check_numbers(f"table[{name!r}]", table[name].to_numpy())
        timeline = Timeline(times, max_step=max_step)
        out, errors = integrate_many(model, timeline, values, initial, rtol)
    if errors:
        rows = sorted(errors)
        message = (
            f"{len(rows)} of {len(table)} sets failed and are NaN, "
            f"at positions {rows[:_MAX_LISTED]}; in the first, {errors[rows[0]]}"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return out


def _check_starts(model: Model, start: Mapping[str, Any], labels: pd.Index) -> np.ndarray:
    """The starting states as an array (state, set)."""
    check_names(model, "start", start, model.states)
    sets = len(labels)
    initial = np.empty((len(model.states), sets))
    for i, state in enumerate(model.states):
        argument = f"start[{state!r}]"
        given = start[state]
        if isinstance(given, pd.Series) and not given.index.equals(labels):
            are_unique = given.index.is_unique and labels.is_unique
            if not are_unique or set(given.index) != set(labels):
                raise ValueError(
                    f"{argument}: a Series must have the table's labels; "
                    "to match by position, give a list"
                )
            given = given.reindex(labels)
        values = check_numbers(argument, given, signed=state in model.signed)
        if values.shape not in ((), (sets,)):
            raise ValueError(f"{argument}: expected one number, or one for each of {sets} sets")
        initial[i] = values
    return initial


def _integrate_with_steps(
    model: Model,
    table: pd.DataFrame,
    start: np.ndarray,
    times: np.ndarray,
    rtol: float,
    max_step: float | None,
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
        timeline = Timeline(times, group[rows[0]], max_step)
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

    Returns the array (set, time, state), and the cause for each set that is NaN in it. `effort`
    limits the evaluations that SciPy may spend on each segment of a stiff set.
    """
    values = np.ascontiguousarray(values)
    start = np.ascontiguousarray(start)
    states, sets = start.shape
    out = np.empty((sets, len(timeline.times), states))
    failed = np.empty(sets, dtype=bool)
    switch_count = len(switches(model))
    order = 5 if rtol >= LOW_ORDER_FROM else 8
    integrator = numba_cache.integrator(order, switching=switch_count > 0)
    rhs = numba_cache.compiled_rhs(model)
    switch_values = numba_cache.compiled_switches(model) if switch_count else rhs
    thresholds = error_threshold(start)
    signed = np.array([state in model.signed for state in model.states])
    blocks_per_core = math.ceil(sets / (LANES * cores()))
    chunk_size = max(LANES * blocks_per_core, _MIN_CHUNK)

    def solve_chunk(first_set: int) -> None:
        integrator(
            rhs=rhs,
            switch_values=switch_values,
            switch_count=switch_count,
            values=values,
            start=start,
            grid=timeline.grid,
            segment=timeline.segment,
            slot=timeline.slot,
            rtol=float(rtol),
            thresholds=thresholds,
            signed=signed,
            multiplying=model.multiplying,
            out=out,
            failed=failed,
            first_set=first_set,
            end_set=min(first_set + chunk_size, sets),
        )

    list(in_parallel(solve_chunk, range(0, sets, chunk_size)))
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
