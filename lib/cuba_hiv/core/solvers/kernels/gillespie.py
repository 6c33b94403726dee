"""Gillespie's direct method. A lane that finishes its path takes up the next one.

Each path has a random stream of its own, so it is the same whichever lane or thread runs it.
"""

from typing import Any

import numpy as np

from cuba_hiv.core.solvers.kernels import BAD_RATE, EMPTY_SOURCE, LANES, OK, RUNAWAY, STREAM_WORDS
from cuba_hiv.core.solvers.kernels.intrinsics import bits_of, float_of, helper

SIGNATURE = """Tuple((i8, i8, f8))(function, f8[:,::1], f8[::1], f8[::1], i8[::1], i8[::1],
    i8, i8[:,::1], i8, u8[:,::1], i8[:,:,::1])"""
u64 = np.uint64
MANTISSA_BITS = 52
ONE = u64(0x3FF0000000000000)  # the bits of 1.0
ROOT_HALF = u64(0x3FE6A09E667F3BCD)  # the bits of √½
LOG_2 = np.log(2)
SERIES = 2 / np.arange(19.0, 0, -2)  # log((1 + s) / (1 - s)) = 2s + 2s³/3 + ..., last term first
IDLE = -1  # the path of a lane for which none is left


@helper
def draw(streams: np.ndarray, uniform: np.ndarray) -> None:
    """The next number in [0, 1) from each lane's stream, by Blackman and Vigna's xoshiro256+."""
    for lane in range(LANES):
        a, b = streams[lane], streams[LANES + lane]
        c, d = streams[2 * LANES + lane], streams[3 * LANES + lane]
        # The top bits of the output become the mantissa of a float from 1 to 2.
        mantissa = (a + d) >> u64(64 - MANTISSA_BITS)
        uniform[lane] = float_of(ONE | mantissa) - 1
        c ^= a
        d ^= b
        streams[lane] = a ^ d
        streams[LANES + lane] = b ^ c
        streams[2 * LANES + lane] = c ^ (b << u64(17))
        streams[3 * LANES + lane] = (d << u64(45)) | (d >> u64(19))


@helper
def logarithm(x: float) -> float:
    """log x to rounding error, in arithmetic that can be vectorised."""
    # Write x as 2ⁿm, with m from √½ to √2.
    n = np.int64(bits_of(x) - ROOT_HALF) >> MANTISSA_BITS
    m = float_of(bits_of(x) - u64(n << MANTISSA_BITS))
    s = (m - 1) / (m + 1)
    total = 0.0
    for i in range(len(SERIES)):
        total = total * (s * s) + SERIES[i]
    return np.int32(n) * LOG_2 + s * total


@helper
def set_lane(block: np.ndarray, lane: int, items: np.ndarray) -> None:
    """Write `items` to one lane of a block."""
    for i in range(len(items)):
        block[i * LANES + lane] = items[i]


@helper
def accumulate(rates: np.ndarray, total: np.ndarray, least: np.ndarray) -> None:
    """Turn each lane's rates into running sums. Note their `total`, and in `least` any below 0."""
    for lane in range(LANES):
        total[lane] = 0.0
        least[lane] = 0.0
    for f in range(len(rates) // LANES):
        for lane in range(LANES):
            rate = rates[f * LANES + lane]
            least[lane] = min(least[lane], rate)
            total[lane] += rate
            rates[f * LANES + lane] = total[lane]


@helper
def wait(time: np.ndarray, total: np.ndarray, uniform: np.ndarray) -> None:
    """Move each lane's `time` on by an exponential wait at its `total` rate."""
    for lane in range(LANES):
        time[lane] -= logarithm(1 - uniform[lane]) / total[lane]


@helper
def place_marks(
    mark: np.ndarray,
    uniform: np.ndarray,
    total: np.ndarray,
    time: np.ndarray,
    until: np.ndarray,
    events: np.ndarray,
) -> None:
    """Put each lane's `mark` at random within its total rate, and count the event.

    If a grid point comes first there is no event, and the mark is beyond every flow.
    """
    for lane in range(LANES):
        happens = time[lane] < until[lane]
        within = uniform[lane] * total[lane]
        mark[lane] = within if happens else np.inf
        events[lane] += 1 if happens else 0


@helper
def choose(chosen: np.ndarray, sums: np.ndarray, mark: np.ndarray) -> None:
    """Find the flow in which each lane's `mark` falls, by counting the running `sums` up to it."""
    for lane in range(LANES):
        chosen[lane] = 0
    for f in range(len(sums) // LANES):
        for lane in range(len(chosen)):
            chosen[lane] += 1 if sums[f * LANES + lane] <= mark[lane] else 0


@helper
def move(y: np.ndarray, moves: np.ndarray, chosen: np.ndarray, least: np.ndarray) -> None:
    """Move one person along each lane's `chosen` flow, and note in `least` any state below 0."""
    for m in range(len(moves)):
        flow, state, change = moves[m, 0], moves[m, 1], float(moves[m, 2])
        people = y[state * LANES :]
        for lane in range(len(chosen)):
            people[lane] += change if chosen[lane] == flow else 0.0
    for i in range(len(y) // LANES):
        for lane in range(len(least)):
            least[lane] = min(least[lane], y[i * LANES + lane])


@helper
def is_sound(least: float, total: float) -> bool:
    """Whether a lane has no negative rate or state, and a finite total rate."""
    return (least >= 0) & (total < np.inf)


@helper
def list_stopped(
    stopped: np.ndarray,
    path: np.ndarray,
    chosen: np.ndarray,
    flows: int,
    events: np.ndarray,
    max_events: int,
    least: np.ndarray,
    total: np.ndarray,
) -> int:
    """List in `stopped` the lanes that are at a grid point or may be at fault. Returns how many."""

    def carries_on(lane: int) -> bool:
        jumped = (chosen[lane] < flows) & (events[lane] <= max_events)
        return (path[lane] == IDLE) | (jumped & is_sound(least[lane], total[lane]))

    # Mostly there are none, and a count with no branch finds that quickly.
    running = 0
    for lane in range(LANES):
        running += 1 if carries_on(lane) else 0
    if running == LANES:
        return 0
    count = 0
    for lane in range(LANES):
        if not carries_on(lane):
            stopped[count] = lane
            count += 1
    return count


@helper
def find_fault(
    lane: int, sums: np.ndarray, y: np.ndarray, chosen: np.ndarray, sound: bool, ran_away: bool
) -> tuple[int, int]:
    """A lane's status, and the flow at fault. `sums` are the running sums of the rates."""
    if not sound:
        before = 0.0
        for f in range(len(sums) // LANES):
            if not before <= sums[f * LANES + lane] < np.inf:
                return BAD_RATE, f
            before = sums[f * LANES + lane]
        for i in range(len(y) // LANES):
            if y[i * LANES + lane] < 0:
                return EMPTY_SOURCE, chosen[lane]
    status = RUNAWAY if ran_away else OK
    return status, 0


@helper
def record(out: np.ndarray, path: int, slot: int, y: np.ndarray, lane: int) -> None:
    """Write a lane's states to its path in `out`, if its grid point has a `slot` there."""
    if slot >= 0:
        for i in range(out.shape[2]):
            out[path, slot, i] = y[i * LANES + lane]


def kernel(
    flow_rates: Any,
    values: np.ndarray,  # (segment, parameter)
    start: np.ndarray,
    grid: np.ndarray,  # these three are a Timeline's
    segment: np.ndarray,
    slot: np.ndarray,
    flows: int,
    moves: np.ndarray,  # a row (flow, state, change) for each state that each flow changes
    max_events: int,
    seeds: np.ndarray,  # (path, word): the first state of each random stream
    out: np.ndarray,  # (path, time, state), filled here from time 1 on
) -> tuple[int, int, float]:
    """Simulate a path for each of `seeds`. `flow_rates` gives the rate of each of the `flows`.

    Returns why it stopped, and the flow and time concerned.
    """
    y = np.empty(len(start) * LANES)
    parameters = np.empty(values.shape[1] * LANES)
    rates = np.empty(flows * LANES)
    streams = np.empty(STREAM_WORDS * LANES, u64)
    # An entry for each lane:
    path = np.empty(LANES, np.int64)
    point = np.empty(LANES, np.int64)  # the grid point last passed
    events = np.empty(LANES, np.int64)
    chosen = np.empty(LANES, np.int64)  # the flow of this event, or `flows` if there is none
    time = np.empty(LANES)
    until = np.empty(LANES)  # the next grid point; an idle lane's is NaN
    total = np.empty(LANES)
    uniform = np.empty(LANES)
    mark = np.empty(LANES)
    least = np.empty(LANES)  # of the rates and the new states, which must not be negative
    stopped = np.empty(LANES, np.int64)  # begins with the lanes that `list_stopped` finds
    y_address, parameters_address, rates_address = y.ctypes, parameters.ctypes, rates.ctypes

    def begin(lane: int, new_path: int) -> None:
        idle = new_path >= len(out)
        path[lane] = IDLE if idle else new_path
        point[lane] = 0
        events[lane] = 0
        time[lane] = grid[0]
        until[lane] = np.nan if idle else grid[1]
        set_lane(y, lane, start)
        set_lane(parameters, lane, values[0])
        set_lane(streams, lane, seeds[min(new_path, len(out) - 1)])

    for lane in range(LANES):
        begin(lane, lane)
    finished = 0
    while finished < len(out):
        flow_rates(y_address, parameters_address, rates_address, 0)
        accumulate(rates, total, least)
        draw(streams, uniform)
        wait(time, total, uniform)
        draw(streams, uniform)
        place_marks(mark, uniform, total, time, until, events)
        choose(chosen, rates, mark)
        move(y, moves, chosen, least)

        # The rest is rare, and is done a lane at a time.
        count = list_stopped(stopped, path, chosen, flows, events, max_events, least, total)
        for i in range(count):
            lane = stopped[i]
            sound = is_sound(least[lane], total[lane])
            ran_away = events[lane] > max_events
            status, flow = find_fault(lane, rates, y, chosen, sound, ran_away)
            if status != OK:
                return status, flow, grid[point[lane]]
            if chosen[lane] < flows:
                continue

            # Waiting times have no memory, so drawing afresh at the grid point is exact.
            point[lane] += 1
            record(out, path[lane], slot[point[lane]], y, lane)
            if point[lane] == len(grid) - 1:
                begin(lane, LANES + finished)
                finished += 1
            else:
                time[lane] = grid[point[lane]]
                until[lane] = grid[point[lane] + 1]
                set_lane(parameters, lane, values[segment[point[lane]]])
    return OK, 0, 0.0
