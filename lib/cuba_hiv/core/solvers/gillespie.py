"""Exact sample paths of the jump process in which each flow moves one person at a time."""

from typing import Any

import numpy as np

from cuba_hiv.core.model.arguments import State, check_model, check_rates, check_start, check_times
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.progress import progress
from cuba_hiv.core.validation import check_whole_number, random_generator

from . import kernels, numba_cache
from .errors import SolverError
from .threads import cores, in_parallel
from .timeline import Timeline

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

    A `seed` fixes the paths on any number of cores, though they may change from one release to the next.
    A path with more than `max_events` jumps is taken to have run away, and raises SolverError.
    """
    check_model(model)
    steps = check_rates(model, rates)
    first = check_start(model, start)
    for state, count in zip(model.states, first, strict=True):
        if count % 1 or not 0 <= count < 2**53:
            raise ValueError(f"start[{state!r}] must be a whole number of people, not {count:g}")
    timeline = Timeline(check_times(times), steps)
    limit = check_whole_number("max_events", max_events)
    out = np.empty(
        (check_whole_number("paths", paths), len(timeline.times), len(first)), dtype=np.int64
    )
    out[:, 0] = first
    seeds = random_generator(seed).integers(2**64, size=(paths, 4), dtype=np.uint64)
    if len(timeline.times) == 1:
        return out

    changed_states, by_flows = np.nonzero(model.stoichiometry)
    moves = np.column_stack(
        [by_flows, changed_states, model.stoichiometry[changed_states, by_flows]]
    )
    simulator = numba_cache.simulator()
    rates_of = numba_cache.compiled_flow_rates(model)
    values = timeline.values(steps)

    def run(share: slice) -> None:
        status, flow, time = simulator(
            rates_of=rates_of,
            values=values,
            start=first,
            grid=timeline.grid,
            segment=timeline.segment,
            slot=timeline.slot,
            flows=len(model.flows),
            moves=moves.astype(np.int64),
            max_events=min(limit, 2**62),
            seeds=seeds[share],
            out=out[share],
        )
        if status != kernels.DONE:
            cause = {
                kernels.RUNAWAY: f"a path has run away: it needs more than max_events = {limit:,} events",
                kernels.BAD_RATE: f"the rate of {model.flows[flow].name!r} is negative, NaN or overflows",
                kernels.EMPTY_SOURCE: f"{model.flows[flow].name!r} would make an empty state negative",
            }
            raise SolverError(f"in {model.name!r} after t = {time:.6g}, {cause[status]}")

    size = int(np.clip(-(-paths // cores()), kernels.LANES, _PATHS_A_CALL))
    shares = [slice(begin, begin + size) for begin in range(0, paths, size)]
    for _ in zip(progress(shares, "paths"), in_parallel(run, shares), strict=True):
        pass
    return out
