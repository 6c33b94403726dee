"""Gillespie's direct method. A lane that finishes its path takes up the next one.

Each path has a random stream of its own, so it is the same whichever lane or thread runs it.
"""

from typing import Any

import numpy as np

from cuba_hiv.core.kernels import BAD_RATE, DONE, EMPTY_SOURCE, LANES, RUNAWAY
from cuba_hiv.core.kernels.machine import bits_of, float_of, helper

SIGNATURE = """Tuple((i8, i8, f8))(function, f8[:,::1], f8[::1], f8[::1], i8[::1], i8[::1],
    i8, i8[:,::1], i8, u8[:,::1], i8[:,:,::1])"""
u64 = np.uint64
ONE = u64(0x3FF0000000000000)  # the bits of 1.0
ROOT_HALF = u64(0x3FE6A09E667F3BCD)  # the bits of √½
LOG_2 = np.log(2)
SERIES = 2 / np.arange(19.0, 0, -2)  # log((1 + s) / (1 - s)) = 2s + 2s³/3 + ..., last term first


@helper
def draw(streams: np.ndarray, uniform: np.ndarray) -> None:
    """The next number in [0, 1) from each lane's stream, by Blackman and Vigna's xoshiro256+."""
    for lane in range(LANES):
        a, b = streams[lane], streams[LANES + lane]
        c, d = streams[2 * LANES + lane], streams[3 * LANES + lane]
        uniform[lane] = float_of(ONE | ((a + d) >> u64(12))) - 1
        c ^= a
        d ^= b
        streams[lane] = a ^ d
        streams[LANES + lane] = b ^ c
        streams[2 * LANES + lane] = c ^ (b << u64(17))
        streams[3 * LANES + lane] = (d << u64(45)) | (d >> u64(19))


@helper
def logarithm(x: float) -> float:
    """log x to rounding error, in arithmetic that can be vectorised. It writes x as 2ⁿm, with m from √½ to √2."""
    n = np.int64(bits_of(x) - ROOT_HALF) >> 52
    m = float_of(bits_of(x) - u64(n << 52))
    s = (m - 1) / (m + 1)
    total = 0.0
    for i in range(len(SERIES)):
        total = total * (s * s) + SERIES[i]
    return np.int32(n) * LOG_2 + s * total


@helper
def set_lane(block: np.ndarray, lane: int, items: np.ndarray) -> None:
    for i in range(len(items)):
        block[i * LANES + lane] = items[i]


def kernel(
    rates_of: Any,
    values: np.ndarray,  # (segment, parameter)
    start: np.ndarray,
    grid: np.ndarray,  # these three are a Timeline's
    segment: np.ndarray,
    slot: np.ndarray,
    flows: int,
    moves: np.ndarray,  # a row (flow, state, change) for each state that each flow changes
    max_events: int,
    seeds: np.ndarray,  # (path, 4): the first state of each random stream
    out: np.ndarray,  # (path, time, state), filled here from time 1 on
) -> tuple[int, int, float]:
    """Returns why it stopped, and the flow and time concerned."""
    states = len(start)
    y = np.empty(states * LANES)
    parameters = np.empty(values.shape[1] * LANES)
    rates = np.empty(flows * LANES)
    streams = np.empty(4 * LANES, u64)
    # An entry for each lane:
    path = np.empty(LANES, np.int64)  # -1 if none is left for it
    point = np.empty(LANES, np.int64)  # the grid point last passed
    events = np.empty(LANES, np.int64)
    chosen = np.empty(LANES, np.int64)  # the flow of this event, or `flows` if there is none
    time = np.empty(LANES)
    until = np.empty(LANES)  # the next grid point; an idle lane's is NaN
    total = np.empty(LANES)
    uniform = np.empty(LANES)
    least = np.empty(LANES)  # of the rates and the new states, which must not be negative
    y_address, parameters_address, rates_address = y.ctypes, parameters.ctypes, rates.ctypes

    def begin(lane: int, new_path: int) -> None:
        idle = new_path >= len(out)
        path[lane] = -1 if idle else new_path
        point[lane] = 0
        events[lane] = 0
        time[lane] = grid[0]
        until[lane] = np.nan if idle else grid[1]
        set_lane(y, lane, start)
        set_lane(parameters, lane, values[0])
        set_lane(streams, lane, seeds[min(new_path, len(out) - 1)])

    for lane in range(LANES):
        begin(lane, lane)
    begun = LANES
    finished = 0
    while finished < len(out):
        # The rates become their running sums.
        rates_of(y_address, parameters_address, rates_address, 0)
        for lane in range(LANES):
            total[lane] = 0.0
            least[lane] = 0.0
        for f in range(flows):
            for lane in range(LANES):
                rate = rates[f * LANES + lane]
                least[lane] = min(least[lane], rate)
                total[lane] += rate
                rates[f * LANES + lane] = total[lane]

        # Draw the wait, then the flow. There is no event if a grid point comes first.
        draw(streams, uniform)
        for lane in range(LANES):
            time[lane] -= logarithm(1 - uniform[lane]) / total[lane]
        draw(streams, uniform)
        for lane in range(LANES):
            happens = time[lane] < until[lane]
            events[lane] += happens
            uniform[lane] = uniform[lane] * total[lane] if happens else np.inf
            chosen[lane] = 0
        for f in range(flows):
            for lane in range(LANES):
                chosen[lane] += rates[f * LANES + lane] <= uniform[lane]

        for m in range(len(moves)):
            flow, state, change = moves[m, 0], moves[m, 1], float(moves[m, 2])
            for lane in range(LANES):
                y[state * LANES + lane] += change if chosen[lane] == flow else 0.0
        for i in range(states):
            for lane in range(LANES):
                least[lane] = min(least[lane], y[i * LANES + lane])

        unusual = 0
        for lane in range(LANES):
            ordinary = (chosen[lane] < flows) & (least[lane] >= 0) & (total[lane] < np.inf)
            unusual += (path[lane] >= 0) & (not (ordinary & (events[lane] <= max_events)))
        if not unusual:
            continue

        # The rest is rare, and is done a lane at a time.
        for lane in range(LANES):
            if path[lane] < 0:
                continue
            if not (least[lane] >= 0 and total[lane] < np.inf):
                before = 0.0
                for f in range(flows):
                    if not before <= rates[f * LANES + lane] < np.inf:
                        return BAD_RATE, f, grid[point[lane]]
                    before = rates[f * LANES + lane]
                for i in range(states):
                    if y[i * LANES + lane] < 0:
                        return EMPTY_SOURCE, chosen[lane], grid[point[lane]]
            if events[lane] > max_events:
                return RUNAWAY, 0, grid[point[lane]]
            if chosen[lane] < flows:
                continue

            # Waiting times have no memory, so drawing afresh at the grid point is exact.
            point[lane] += 1
            if slot[point[lane]] >= 0:
                for i in range(states):
                    out[path[lane], slot[point[lane]], i] = y[i * LANES + lane]
            if point[lane] == len(grid) - 1:
                begin(lane, begun)
                begun += 1
                finished += 1
            else:
                time[lane] = grid[point[lane]]
                until[lane] = grid[point[lane] + 1]
                set_lane(parameters, lane, values[segment[point[lane]]])
    return DONE, 0, 0.0
