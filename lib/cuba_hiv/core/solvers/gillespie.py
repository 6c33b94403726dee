"""Exact sample paths of the jump process in which each flow moves one person at a time."""

import math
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

_MAX_CHUNK = 1024  # paths; between chunks Python can show progress and notice an interrupt
_MAX_PEOPLE = 2**53  # the kernel counts in floats, which hold every whole number up to this
_MAX_EVENTS = 2**62  # a higher limit is cut to this, to fit the kernel's integers
_CAUSES = {
    kernels.RUNAWAY: "a path has run away: it needs more than max_events = {max_events:,} events",
    kernels.BAD_RATE: "the rate of {flow!r} is negative, NaN or overflows",
    kernels.EMPTY_SOURCE: "{flow!r} would make an empty state negative",
}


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
    """Draw sample paths of a model, in which people move one at a time and at random.

    Parameters
    ----------
    model : Model
        Each flow's rate is taken as the chance, in a unit of time, that one person moves along it.
    rates : mapping of str to float or Steps
        The value of each of the model's parameters. Each is 0 or more.
    start : mapping of str to int
        The people in each state at `times[0]`, as whole numbers.
    times : array_like, shape (time,)
        The times at which the states are wanted, in increasing order, in the rates' unit of time.
    paths : int, optional
        How many independent paths to draw.
    seed : int, optional
        A whole number that fixes the paths. By default they are different at each call.
    max_events : int, optional
        A path with more events than this is taken to have run away.

    Returns
    -------
    ndarray of int, shape (path, time, state)
        The people in each state, in the order of `model.states`.

    Raises
    ------
    ValueError
        If a name is missing or unknown, a value is negative or not finite, the times do not
        increase, or a whole number is needed and not given. The message names the argument.
    SolverError
        If in any path a rate is negative or not finite, a flow takes a person from an empty state,
        or there are more than `max_events` events.

    See Also
    --------
    solve : The solution of the model's differential equations.
    moments : The exact means and variances of the paths, for linear rates.

    Notes
    -----
    This is the direct method of Gillespie (1977). The wait for the next event is exponential, at
    the sum of the rates, and its flow is chosen in proportion to them. The method is exact, also
    across the steps in a rate. Its time grows with the number of events, so large populations are
    slow.

    Each path has its own stream of random numbers, from xoshiro256+ (Blackman and Vigna, 2021). So
    a seed gives the same paths on any number of cores. They may change with `times`, and from one
    release to the next. The code is compiled, cached and shared between cores as for `solve_many`.

    Examples
    --------
    Each of 100 people leaves at the rate 0.5. The number left at time 2 is then binomial, with
    p = exp(-1). So its mean is 36.8, and its standard deviation is 4.8.

    >>> from cuba_hiv import Flow, Model, simulate
    >>> decay = Model("decay", ["X"], ["k"], [Flow("out", "X", None, "k * X")])
    >>> paths = simulate(decay, {"k": 0.5}, {"X": 100}, times=[0, 2], paths=10_000, seed=1)
    >>> paths.shape
    (10000, 2, 1)
    >>> left = paths[:, -1, 0]
    >>> print(f"{left.mean():.0f} ± {left.std():.0f}")
    37 ± 5
    """
    check_model(model)
    steps = check_rates(model, rates)
    initial = check_start(model, start)
    for state, count in zip(model.states, initial, strict=True):
        if not count.is_integer() or not 0 <= count < _MAX_PEOPLE:
            raise ValueError(f"start[{state!r}] must be a whole number of people, not {count:g}")
    timeline = Timeline(check_times(times), steps)
    max_events = check_whole_number("max_events", max_events)
    paths = check_whole_number("paths", paths)
    out = np.empty((paths, len(timeline.times), len(initial)), dtype=np.int64)
    out[:, 0] = initial
    random = random_generator(seed)
    seeds = random.integers(2**64, size=(paths, kernels.STREAM_WORDS), dtype=np.uint64)
    if len(timeline.times) == 1:
        return out

    simulator = numba_cache.simulator()
    flow_rates = numba_cache.compiled_flow_rates(model)
    values = timeline.values(steps)
    moves = _moves(model)

    def simulate_chunk(chunk: slice) -> None:
        status, flow, time = simulator(
            flow_rates=flow_rates,
            values=values,
            start=initial,
            grid=timeline.grid,
            segment=timeline.segment,
            slot=timeline.slot,
            flows=len(model.flows),
            moves=moves,
            max_events=min(max_events, _MAX_EVENTS),
            seeds=seeds[chunk],
            out=out[chunk],
        )
        if status != kernels.OK:
            cause = _CAUSES[status].format(flow=model.flows[flow].name, max_events=max_events)
            raise SolverError(f"in {model.name!r} after t = {time:.6g}, {cause}")

    paths_per_core = math.ceil(paths / cores())
    chunk_size = min(max(paths_per_core, kernels.LANES), _MAX_CHUNK)
    chunks = [slice(first, first + chunk_size) for first in range(0, paths, chunk_size)]
    # The bar moves on as each chunk is finished.
    for _ in zip(progress(chunks, "paths"), in_parallel(simulate_chunk, chunks), strict=True):
        pass
    return out


def _moves(model: Model) -> np.ndarray:
    """A row (flow, state, change) for each state that each flow changes."""
    states, flows = np.nonzero(model.stoichiometry)
    changes = model.stoichiometry[states, flows]
    return np.column_stack([flows, states, changes]).astype(np.int64)
