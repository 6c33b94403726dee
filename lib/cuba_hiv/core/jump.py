"""Exact sample paths of the jump process in which each flow moves one person at a time."""

from typing import Any

import numpy as np

from . import compiler, kernels
from .inputs import Rates, SolverError, State, Timeline, check_rates, check_start, check_times, whole
from .model import Model
from .progress import progress

_PATHS_A_CALL = 1024  # between calls Python can show progress and notice an interrupt


def simulate(
    model: Model,
    rates: Rates,
    start: State,
    times: Any,
    paths: int = 1,
    seed: int | None = None,
    *,
    max_events: int = 10_000_000,
) -> np.ndarray:
    """Simulate from `start` at `times[0]`. The result is an integer array (path, time, state).

    A path with more than `max_events` jumps is taken to have run away, and raises SolverError.
    """
    steps, first = check_rates(model, rates), check_start(model, start)
    for state, count in zip(model.states, first, strict=True):
        if count % 1 or not 0 <= count < 2**53:
            raise ValueError(f"start[{state!r}] must be a whole number of people, not {count:g}")
    timeline = Timeline(check_times(times), steps)
    random = np.random.default_rng(seed if seed is None else whole("seed", seed, least=0))
    limit = whole("max_events", max_events)
    out = np.empty((whole("paths", paths), len(timeline.times), len(first)), dtype=np.int64)
    out[:, 0] = first
    if len(timeline.times) == 1:
        return out

    change = np.ascontiguousarray(model.stoichiometry.T, dtype=float)
    simulator, rates_of = compiler.kernel("simulator"), compiler.flow_rates(model)
    for begin in progress(range(0, paths, _PATHS_A_CALL), "paths"):
        status, flow, time = simulator(
            rates_of,
            *(timeline.values(steps), first, timeline.grid, timeline.segment, timeline.slot),
            *(change, limit, random, out[begin : begin + _PATHS_A_CALL]),
        )
        if status != kernels.DONE:
            cause = {
                kernels.RUNAWAY: f"a path has run away: it needs more than max_events = {limit:,} events",
                kernels.BAD_RATE: f"the rate of {model.flows[flow].name!r} is negative, NaN or overflows",
                kernels.EMPTY_SOURCE: f"{model.flows[flow].name!r} would make an empty state negative",
            }
            raise SolverError(f"in {model.name!r} at t = {time:.6g}, {cause[status]}")
    return out
