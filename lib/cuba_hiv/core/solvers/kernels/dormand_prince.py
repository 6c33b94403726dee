"""Dormand and Prince's adaptive Runge-Kutta methods of order 5 and 8, with a step size a lane.

A step ends on every grid point, so each value returned has passed its error test.
An *entry* is one state of one lane. Conditions are joined by & and |, and both sides of a choice
are read before it is made, because a loop with a branch in it is not vectorised. Lanes are counted
even where a yes or no is wanted, which is quicker.
"""

from math import sqrt
from typing import Any

import numpy as np
from scipy.integrate import DOP853, RK45

from cuba_hiv.core.solvers.kernels import CLAMP, LANES, OVERFLOW, UNDERFLOW
from cuba_hiv.core.solvers.kernels.intrinsics import helper, unmasked
from cuba_hiv.core.solvers.kernels.switching import cut_steps, judge_jumps, probe, restore_wanted
from cuba_hiv.core.solvers.kernels.vectors import multiply_add, read, repeated, write

SIGNATURE = """void(function, function, i8, f8[:,:,::1], f8[:,::1], f8[::1], i8[::1], i8[::1],
    f8, f8[::1], b1[::1], b1[::1], f8[:,:,::1], b1[::1], i8, i8)"""

# This module's parameters, which `numba_cache.integrator` sets before it runs the module.
# numba takes globals as constants, so code that they rule out costs nothing.
ORDER: int = globals().get("ORDER", 8)
SWITCHING: bool = globals().get("SWITCHING", False)  # whether the rates have switches

# FINE has the weights of the slopes in the method's own error estimate, and COARSE in a cruder one.
# The fine estimate can vanish by chance, and a step far too long would then pass. So we add a share
# of the coarse relative error, raised to the power that gives it the order of the true one.
if ORDER == 8:
    METHOD = DOP853
    FINE = np.array(DOP853.E5)
    COARSE = np.array(DOP853.E3)
    COARSE_SHARE = 0.3
else:
    METHOD = RK45
    FINE = np.array(RK45.E)
    COARSE = RK45.B - np.eye(RK45.n_stages)[0]  # the gap to Euler's step
    COARSE_SHARE = 0.001
STAGES = METHOD.n_stages
# Row s has the weights of the slopes that give stage s. The solution and the two estimates follow.
SOLUTION, FINE_ERROR, COARSE_ERROR = range(STAGES, STAGES + 3)
WEIGHTS = np.zeros((STAGES + 3, STAGES + 1))
WEIGHTS[:STAGES, : METHOD.A.shape[1]] = METHOD.A
WEIGHTS[SOLUTION, :STAGES] = METHOD.B
WEIGHTS[FINE_ERROR] = FINE
WEIGHTS[COARSE_ERROR, :STAGES] = COARSE[:STAGES]
# Half of them are 0, so each row's terms are listed. A NaN in the last slope must fail the step.
IS_TERM = WEIGHTS != 0
IS_TERM[FINE_ERROR, STAGES] = True
TERM_WEIGHT = WEIGHTS[IS_TERM]
TERM_SLOPE = np.nonzero(IS_TERM)[1].copy()
FIRST_TERM = np.append(0, IS_TERM.sum(axis=1).cumsum())

# The control of the step size.
SAFETY = 0.9
MIN_FACTOR = 0.2
MAX_FACTOR = 6.0
MAX_ATTEMPTS = 4000  # between two grid points; a lane that needs more is stiff, and is given up
# These keep divisors from 0. The second does so in single precision.
TINY = 1e-300
MIN_ERROR = 1e-30

# The status of an entry that can multiply, which only moves down this list. See `UnderflowGuard`.
EMPTY = 0  # it began at 0, and has had no size worth following
RESOLVED = 1  # its error is judged against its own size, however small
UNDERFLOWED = 2  # it has been below UNDERFLOW, so that its value is only an upper bound
UNRELIABLE = 3  # it has then risen above REGROWN, and the lane is given up
REGROWN = 1e10 * UNDERFLOW
SHORT_STEP = 1e-3  # a step below this share of its interval leaves a trace no time to multiply
TRACE = 1e-280  # the allowance of an empty entry in any longer step


@helper
def load(block: np.ndarray, table: np.ndarray, first_set: int, sets: int) -> None:
    """Fill a block from `sets` columns of a table (item, set). Spare lanes repeat the last."""
    for i in range(len(table)):
        for lane in range(LANES):
            block[i * LANES + lane] = table[i, first_set + min(lane, sets - 1)]


@helper
def start_block(
    y: np.ndarray,
    thresholds: np.ndarray,
    first_step: float,
    threshold: np.ndarray,
    wanted: np.ndarray,
    allowance: np.ndarray,
    status: np.ndarray,
) -> None:
    """Fill the last four arrays for a block that starts at `y`, given its sets' `thresholds`."""
    for lane in range(LANES):
        threshold[lane] = thresholds[min(lane, len(thresholds) - 1)]
        wanted[lane] = first_step
    for e in range(len(y)):
        allowance[e] = threshold[e % LANES]
        status[e] = RESOLVED if y[e] > 0 else EMPTY


@helper
def store(
    out: np.ndarray,
    failed: np.ndarray,
    paths: np.ndarray,
    wanted: np.ndarray,
    first_set: int,
    sets: int,
) -> None:
    """Write a block's `paths` (time, entry) to `out` (set, time, state), and note its failures."""
    for lane in range(sets):
        failed[first_set + lane] = not wanted[lane] > 0
        solution = out[first_set + lane]
        for time in range(len(solution)):
            for i in range(solution.shape[1]):
                solution[time, i] = paths[time, i * LANES + lane]


@helper
def start_clocks(left: np.ndarray, wanted: np.ndarray, span: float) -> None:
    """Set the time `left` to `span`, in the lanes that are not given up."""
    for lane in range(len(left)):
        left[lane] = span if wanted[lane] > 0 else 0.0


@helper
def plan_steps(left: np.ndarray, wanted: np.ndarray, step: np.ndarray) -> None:
    """Cut each lane's time `left` into equal steps of at most `wanted`."""
    for lane in range(LANES):
        pieces = np.ceil(left[lane] / (wanted[lane] + TINY))
        step[lane] = left[lane] / max(1.0, pieces)


@helper
def weighted_slopes(row: int, slopes: np.ndarray, size: int, first: int) -> Any:
    """One row's sum of the `slopes`, each a block of `size`, for the entries from `first` on."""
    total = repeated(0.0)
    for term in range(FIRST_TERM[row], FIRST_TERM[row + 1]):
        slope = read(slopes, TERM_SLOPE[term] * size + first)
        total = multiply_add(repeated(TERM_WEIGHT[term]), slope, total)
    return total


@helper
def advance(
    stage: int, y: np.ndarray, slopes: np.ndarray, step: np.ndarray, trial: np.ndarray
) -> None:
    """Put the state of one stage in `trial`."""
    for first in range(0, len(y), LANES):
        slope = weighted_slopes(stage, slopes, len(y), first)
        write(trial, first, multiply_add(read(step, 0), slope, read(y, first)))


@helper
def set_allowances(
    allowance: np.ndarray,
    status: np.ndarray,
    multiplying: np.ndarray,
    threshold: np.ndarray,
    step: np.ndarray,
    short_step: float,
) -> None:
    """Set what is added to the size of each entry that can multiply, in judging its error."""
    for i in range(len(multiplying)):
        if multiplying[i]:
            for lane in range(LANES):
                e = i * LANES + lane
                usual = threshold[lane]
                if_empty = TRACE if step[lane] > short_step else usual
                allowance[e] = if_empty if status[e] == EMPTY else UNDERFLOW


@helper
def squared_error(fine: float, coarse: float, rtol: float) -> float:
    """The square of an entry's error over its tolerance, from the two estimates of that ratio."""
    fine, coarse = fine * fine, coarse * coarse
    if ORDER == 5:
        return fine + (COARSE_SHARE * rtol * rtol * coarse) ** 2 * coarse
    # DOP853's own blend of its two estimates.
    blended = fine * fine / (fine + 0.01 * coarse + TINY)
    return blended + (COARSE_SHARE * rtol * coarse) ** 2


@helper
def measure_errors(
    y: np.ndarray,
    trial: np.ndarray,
    slopes: np.ndarray,
    step: np.ndarray,
    allowance: np.ndarray,
    excused: np.ndarray,
    rtol: float,
    estimates: np.ndarray,
    error: np.ndarray,
) -> None:
    """Set each lane's squared `error`. Its step passes if that is at most 1, which NaN is not."""
    write(error, 0, repeated(MIN_ERROR))
    for i in range(len(y) // LANES):
        write(estimates, 0, weighted_slopes(FINE_ERROR, slopes, len(y), i * LANES))
        write(estimates, LANES, weighted_slopes(COARSE_ERROR, slopes, len(y), i * LANES))
        for lane in range(len(error)):
            e = i * LANES + lane
            tolerance = rtol * (max(abs(y[e]), abs(trial[e])) + allowance[e])
            if SWITCHING:
                tolerance += excused[lane]
            scale = step[lane] / tolerance
            fine, coarse = estimates[lane] * scale, estimates[LANES + lane] * scale
            error[lane] += squared_error(fine, coarse, rtol)


@helper
def keep_passed(
    y: np.ndarray, trial: np.ndarray, slopes: np.ndarray, error: np.ndarray, left: np.ndarray
) -> None:
    """Move the lanes whose step has passed to `trial`. Its last slope is the next step's first."""
    last_slopes = slopes[STAGES * len(y) :]
    for i in range(len(y) // LANES):
        for lane in range(LANES):
            e = i * LANES + lane
            passed = (error[lane] <= 1) & (left[lane] > 0)
            old, new = y[e], trial[e]
            y[e] = unmasked(new if passed else old)
            old, new = slopes[e], last_slopes[e]
            slopes[e] = unmasked(new if passed else old)


@helper
def any_below_threshold(y: np.ndarray, multiplying: np.ndarray, threshold: np.ndarray) -> bool:
    """Whether any entry that can multiply is at or below its lane's threshold."""
    found = 0
    for i in range(len(multiplying)):
        if multiplying[i]:
            for lane in range(len(threshold)):
                found += 1 if y[i * LANES + lane] <= threshold[lane] else 0
    return found > 0


@helper
def track_underflow(
    y: np.ndarray, status: np.ndarray, allowance: np.ndarray, multiplying: np.ndarray
) -> None:
    """Update the `status` of the entries that can multiply, and clamp those that are too low."""
    for i in range(len(multiplying)):
        if multiplying[i]:
            for lane in range(LANES):
                e = i * LANES + lane
                value, so_far = y[e], status[e]
                is_resolved = value > allowance[e]
                so_far = RESOLVED if (so_far == EMPTY) & is_resolved else so_far
                is_too_low = (so_far != EMPTY) & (abs(value) < UNDERFLOW)
                so_far = UNDERFLOWED if (so_far == RESOLVED) & is_too_low else so_far
                status[e] = UNRELIABLE if (so_far == UNDERFLOWED) & (value > REGROWN) else so_far
                y[e] = CLAMP if is_too_low & (value < CLAMP) else value


@helper
def step_factor(error: float) -> Any:
    """The factor by which the next step should change, given the squared error of this one."""
    eighth_root = sqrt(sqrt(sqrt(np.float32(error))))
    root = sqrt(eighth_root) if ORDER == 8 else eighth_root
    factor = np.float32(SAFETY) / root
    # Written this way round, NaN gives the least factor.
    return min(factor, MAX_FACTOR) if factor > MIN_FACTOR else MIN_FACTOR


@helper
def move_clocks(left: np.ndarray, wanted: np.ndarray, step: np.ndarray, error: np.ndarray) -> None:
    """Take each step that has passed off the time `left`, and choose the next step `wanted`."""
    for lane in range(LANES):
        old, new = wanted[lane], step[lane] * step_factor(error[lane])
        wanted[lane] = unmasked(new if left[lane] > 0 else old)
        old, new = left[lane], left[lane] - step[lane]
        left[lane] = unmasked(new if error[lane] <= 1 else old)


@helper
def all_arrived(left: np.ndarray) -> bool:
    """Whether no lane has any time left."""
    busy = 0
    for lane in range(len(left)):
        busy += 1 if left[lane] > 0 else 0
    return busy == 0


@helper
def give_up_failures(
    wanted: np.ndarray,
    left: np.ndarray,
    y: np.ndarray,
    status: np.ndarray,
    signed: np.ndarray,
    threshold: np.ndarray,
) -> None:
    """Set `wanted` to 0 in the lanes that did not arrive, went out of range, or are unreliable."""
    for i in range(len(signed)):
        least = -OVERFLOW if signed[i] else 0.0
        for lane in range(LANES):
            e = i * LANES + lane
            in_range = (y[e] >= least - threshold[lane]) & (y[e] < OVERFLOW)
            is_sound = (left[lane] <= 0) & in_range & (status[e] != UNRELIABLE)
            next_step = wanted[lane]
            wanted[lane] = unmasked(next_step if is_sound else 0.0)


@helper
def record(y: np.ndarray, signed: np.ndarray, reported: np.ndarray) -> None:
    """Clear any rounding below 0 from `y`, and copy it to `reported`, with 0 for an underflow."""
    for i in range(len(signed)):
        least = -OVERFLOW if signed[i] else 0.0
        for lane in range(LANES):
            e = i * LANES + lane
            value = max(y[e], least)
            y[e] = unmasked(value)
            reported[e] = 0.0 if abs(value) < UNDERFLOW else value


def kernel(  # noqa: C901 (numba drops the `SWITCHING` branches only where they stand)
    rhs: Any,
    switch_values: Any,
    switch_count: int,
    values: np.ndarray,  # (segment, parameter, set)
    start: np.ndarray,  # (state, set)
    grid: np.ndarray,  # these three are a Timeline's
    segment: np.ndarray,
    slot: np.ndarray,
    rtol: float,
    thresholds: np.ndarray,  # (set): the size below which an error is judged absolutely
    signed: np.ndarray,  # (state): whether it may be negative
    multiplying: np.ndarray,  # (state): whether a trace of it could grow large again
    out: np.ndarray,  # (set, time, state), filled here
    failed: np.ndarray,  # (set), filled here
    first_set: int,
    end_set: int,
) -> None:
    """Solve the sets from `first_set` up to `end_set`, `LANES` at a time.

    `rhs` is the model's compiled right-hand side, and `switch_values` its `switches`, if it has
    any. A set that this method cannot solve is marked in `failed`, and its `out` means nothing.
    """
    size = len(start) * LANES
    parameters = np.empty(values.shape[1] * LANES)
    # For each entry:
    y = np.empty(size)
    trial = np.empty(size)
    slopes = np.empty((STAGES + 1) * size)  # a block for each stage
    allowance = np.empty(size)
    status = np.empty(size, np.int64)
    # A row for each output time. The last is for the other grid points, whose slot is -1.
    paths = np.empty((out.shape[1] + 1, size))
    # For each lane:
    threshold = np.empty(LANES)
    wanted = np.empty(LANES)  # the next step; 0 if the lane is given up
    left = np.empty(LANES)  # the time to the next grid point
    step = np.empty(LANES)
    error = np.empty(LANES)
    estimates = np.empty(2 * LANES)  # of one state's error
    # For the switches:
    here = np.empty(3 * switch_count * LANES)  # at the start of a step
    there = np.empty(len(here))  # at its end
    probed = np.empty(len(here))  # a moment after either
    ahead = np.empty(size)
    excused = np.empty(LANES)
    held = np.empty(LANES)
    duration = grid[-1] - grid[0]
    y_address, trial_address = y.ctypes, trial.ctypes
    parameters_address, slopes_address = parameters.ctypes, slopes.ctypes

    for block in range(first_set, end_set, LANES):
        sets = min(LANES, end_set - block)
        load(y, start, block, sets)
        load(paths[0], start, block, sets)
        own_thresholds = thresholds[block : block + sets]
        start_block(y, own_thresholds, duration, threshold, wanted, allowance, status)
        any_is_low = True

        for point in range(len(grid) - 1):
            if point == 0 or segment[point] != segment[point - 1]:
                load(parameters, values[segment[point]], block, sets)
                rhs(y_address, parameters_address, slopes_address, 0)
            span = grid[point + 1] - grid[point]
            start_clocks(left, wanted, span)

            attempts = 0
            arrived = False
            while not arrived and attempts < MAX_ATTEMPTS:
                plan_steps(left, wanted, step)
                if SWITCHING:
                    probe(y, slopes, duration, ahead)
                    switch_values(y_address, parameters_address, here.ctypes, 0)
                    switch_values(ahead.ctypes, parameters_address, probed.ctypes, 0)
                    cut_steps(step, held, excused, wanted, y, here, probed, duration)
                for stage in range(1, STAGES + 1):
                    advance(stage, y, slopes, step, trial)
                    rhs(trial_address, parameters_address, slopes_address, stage * size)

                if any_is_low:
                    short_step = SHORT_STEP * span
                    set_allowances(allowance, status, multiplying, threshold, step, short_step)
                measure_errors(y, trial, slopes, step, allowance, excused, rtol, estimates, error)
                if SWITCHING:
                    probe(trial, slopes[STAGES * size :], duration, ahead)
                    switch_values(trial_address, parameters_address, there.ctypes, 0)
                    switch_values(ahead.ctypes, parameters_address, probed.ctypes, 0)
                    judge_jumps(error, step, here, there, probed, duration)
                keep_passed(y, trial, slopes, error, left)
                any_was_low = any_is_low
                any_is_low = any_below_threshold(y, multiplying, threshold)
                if any_was_low or any_is_low:
                    track_underflow(y, status, allowance, multiplying)
                move_clocks(left, wanted, step, error)
                if SWITCHING:
                    restore_wanted(wanted, held, error)
                arrived = all_arrived(left)
                attempts += 1

            give_up_failures(wanted, left, y, status, signed, threshold)
            record(y, signed, paths[slot[point + 1]])

        store(out, failed, paths, wanted, block, sets)
