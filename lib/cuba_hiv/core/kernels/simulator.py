"""Gillespie's direct method. A lane that finishes its path takes up the next one."""

from typing import Any

import numpy as np

from cuba_hiv.core.kernels import BAD_RATE, DONE, EMPTY_SOURCE, LANES, RUNAWAY

SIGNATURE = "Tuple((i8, i8, f8))(function, f8[:,::1], f8[::1], f8[::1], i8[::1], i8[::1], f8[:,::1], i8, generator, i8[:,:,::1])"  # noqa: E501


def kernel(
    rates_of: Any,
    values: np.ndarray,  # (segment, parameter)
    start: np.ndarray,
    grid: np.ndarray,
    segment: np.ndarray,
    slot: np.ndarray,
    change: np.ndarray,  # (flow, state)
    max_events: int,
    random: np.random.Generator,
    out: np.ndarray,  # (path, time, state), filled here from time 1 on
) -> tuple[int, int, float]:
    """Returns why it stopped, and the flow and time concerned."""
    flows, states = change.shape
    y, p, rates = np.empty(states * LANES), np.empty(values.shape[1] * LANES), np.empty(flows * LANES)
    total, time = np.empty(LANES), np.empty(LANES)
    path, point, events = np.empty(LANES, np.int64), np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    lanes = begun = min(LANES, len(out))
    for lane in range(LANES):
        path[lane], point[lane], events[lane], time[lane] = lane, 0, 0, grid[0]
        for i in range(states):
            y[i * LANES + lane] = start[i]
        for i in range(values.shape[1]):
            p[i * LANES + lane] = values[0, i]

    busy = lanes
    while busy:
        rates_of(y.ctypes, p.ctypes, rates.ctypes, 0)
        for lane in range(LANES):
            total[lane] = 0.0
        for f in range(flows):  # the rates become their running sums; a negative one spoils them
            for lane in range(LANES):
                total[lane] += rates[f * LANES + lane] if rates[f * LANES + lane] >= 0 else np.nan
                rates[f * LANES + lane] = total[lane]

        for lane in range(lanes):
            if path[lane] < 0:
                continue
            if not total[lane] < np.inf:
                flow = 0
                while rates[flow * LANES + lane] < np.inf:
                    flow += 1
                return BAD_RATE, flow, time[lane]
            time[lane] += random.standard_exponential() / total[lane]

            if time[lane] < grid[point[lane] + 1]:
                mark, flow = random.random() * total[lane], 0
                for f in range(flows - 1):
                    flow += rates[f * LANES + lane] <= mark
                for i in range(states):
                    y[i * LANES + lane] += change[flow, i]
                    if y[i * LANES + lane] < 0:
                        return EMPTY_SOURCE, flow, time[lane]
                events[lane] += 1
                if events[lane] > max_events:
                    return RUNAWAY, flow, time[lane]
                continue

            # A grid point comes first. Waiting times have no memory, so drawing afresh there is exact.
            point[lane] += 1
            if slot[point[lane]] >= 0:
                for i in range(states):
                    out[path[lane], slot[point[lane]], i] = y[i * LANES + lane]
            if point[lane] == len(grid) - 1:
                path[lane], point[lane], events[lane] = begun if begun < len(out) else -1, 0, 0
                busy -= begun >= len(out)
                begun += 1
                for i in range(states):
                    y[i * LANES + lane] = start[i]
            time[lane] = grid[point[lane]]
            for i in range(values.shape[1]):
                p[i * LANES + lane] = values[segment[point[lane]], i]
    return DONE, 0, 0.0
