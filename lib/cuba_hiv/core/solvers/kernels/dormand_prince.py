"""Dormand and Prince's adaptive Runge-Kutta methods of order 5 and 8, with a step size for each lane.

A step ends on every grid point, so each value returned has passed its error test.
An *entry* is one state of one lane. Conditions are joined by & and |, and both sides of a choice are
read before it is made, because a loop with a branch in it is not vectorised. Lanes are
counted even where a yes or no is wanted, which is quicker.
"""

from math import sqrt
from typing import Any

import numpy as np
from scipy.integrate import DOP853, RK45

from cuba_hiv.core.solvers.kernels import HELD, LANES, LARGEST, LOST
from cuba_hiv.core.solvers.kernels.intrinsics import helper

SIGNATURE = """void(function, f8[:,:,::1], f8[:,::1], f8[::1], i8[::1], i8[::1],
    f8, f8[::1], b1[::1], b1[::1], f8[:,:,::1], b1[::1], i8, i8)"""
ORDER = 8  # the compiler sets this line
METHOD = DOP853 if ORDER == 8 else RK45
STAGES = METHOD.n_stages
# Row s has the weights of the slopes that give stage s. The last row gives the solution.
WEIGHTS = np.zeros((STAGES + 1, STAGES))
WEIGHTS[:STAGES, : METHOD.A.shape[1]] = METHOD.A
WEIGHTS[STAGES] = METHOD.B
# The weights of the method's own error estimate, and of a coarser one: for the order 5, the gap to Euler's step.
FINE = np.array(DOP853.E5 if ORDER == 8 else RK45.E)
COARSE = np.array(DOP853.E3 if ORDER == 8 else RK45.B - np.eye(STAGES)[0])
# The fine estimate can vanish by chance, and a step far too long would then pass. So we add this
# share of the coarse relative error, raised to the power that gives it the order of the true one.
DOUBT = 0.3 if ORDER == 8 else 0.001
MAX_ATTEMPTS = 4000  # between two grid points; a lane that needs more is stiff, and is given up

# The history of an entry that can multiply, as `troughs.Troughs` explains. It only ever moves down this list.
EMPTY = 0  # it began at 0, and has had no size worth following
FOLLOWED = 1  # its error is judged against its own size, however small
TOO_LOW = 2  # it has been below LOST, so that its value is only an upper bound
RETURNED = 3  # it has then risen above RISEN, and the lane is given up
RISEN = 1e10 * LOST
BRIEF = 1e-3  # a step shorter than this share of its interval leaves a trace no time to multiply
TRACE = 1e-280  # the allowance of an empty entry in any longer step


@helper
def load(block: np.ndarray, table: np.ndarray, first_set: int, sets: int) -> None:
    """Fill a block from `sets` columns of a table (item, set). Spare lanes repeat the last of them."""
    for i in range(len(table)):
        for lane in range(LANES):
            block[i * LANES + lane] = table[i, first_set + min(lane, sets - 1)]


@helper
def store(out: np.ndarray, paths: np.ndarray, first_set: int, sets: int) -> None:
    """Write a block's `paths` (time, entry) to `out` (set, time, state), in the order of its memory."""
    for lane in range(sets):
        own = out[first_set + lane]
        for place in range(len(own)):
            for i in range(own.shape[1]):
                own[place, i] = paths[place, i * LANES + lane]


@helper
def plan_steps(
    left: np.ndarray, wanted: np.ndarray, step: np.ndarray, entry_step: np.ndarray
) -> None:
    """Cut each lane's time `left` into equal steps no longer than `wanted`, and copy the step to its entries."""
    for lane in range(LANES):
        pieces = np.ceil(left[lane] / (wanted[lane] + 1e-300))
        step[lane] = left[lane] / max(1.0, pieces)
    for i in range(len(entry_step) // LANES):
        for lane in range(LANES):
            entry_step[i * LANES + lane] = step[lane]


def stage_maker(terms: int) -> Any:
    """A function that puts the state of a stage in `trial`, from the first `terms` slopes.

    The number of terms is fixed when it is compiled, so that the sum is unrolled and its loop vectorised.
    """

    @helper
    def add_slopes(
        stage: int, y: np.ndarray, slopes: np.ndarray, step: np.ndarray, trial: np.ndarray
    ) -> None:
        for e in range(len(y)):
            total = 0.0
            for r in range(terms):
                total += WEIGHTS[stage, r] * slopes[r, e]
            trial[e] = y[e] + step[e] * total

    return add_slopes


early_stage = stage_maker(STAGES // 3)
middle_stage = stage_maker(2 * STAGES // 3)
late_stage = stage_maker(STAGES)


@helper
def advance(
    stage: int, y: np.ndarray, slopes: np.ndarray, step: np.ndarray, trial: np.ndarray
) -> None:
    """Put the state of one stage in `trial`."""
    if stage <= STAGES // 3:
        early_stage(stage, y, slopes, step, trial)
    elif stage <= 2 * STAGES // 3:
        middle_stage(stage, y, slopes, step, trial)
    else:
        late_stage(stage, y, slopes, step, trial)


@helper
def set_allowances(
    allowance: np.ndarray,
    history: np.ndarray,
    multiplying: np.ndarray,
    floor: np.ndarray,
    step: np.ndarray,
    brief: float,
) -> None:
    """Set what is added to the size of each entry that can multiply, in judging its error."""
    for i in range(len(multiplying)):
        if multiplying[i]:
            for lane in range(LANES):
                e = i * LANES + lane
                usual = floor[lane]
                if_empty = TRACE if step[lane] > brief else usual
                allowance[e] = if_empty if history[e] == EMPTY else LOST


@helper
def squared_error(slopes: np.ndarray, e: int, scale: float, rtol: float) -> float:
    """The square of the error in entry `e` over its tolerance. `scale` is the step over that tolerance."""
    fine = 0.0
    for r in range(STAGES + 1):
        fine += FINE[r] * slopes[r, e]
    fine = (fine * scale) ** 2
    coarse = 0.0
    for r in range(STAGES):
        coarse += COARSE[r] * slopes[r, e]
    coarse = (coarse * scale) ** 2
    if ORDER == 5:
        return fine + (DOUBT * rtol * rtol * coarse) ** 2 * coarse
    tempered = fine * fine / (fine + 0.01 * coarse + 1e-300)
    return tempered + (DOUBT * rtol * coarse) ** 2


@helper
def measure_errors(
    y: np.ndarray,
    trial: np.ndarray,
    slopes: np.ndarray,
    step: np.ndarray,
    allowance: np.ndarray,
    rtol: float,
    entry_error: np.ndarray,
) -> None:
    """Set each entry's squared error, as a share of what is tolerated."""
    for e in range(len(y)):
        tolerance = rtol * (max(abs(y[e]), abs(trial[e])) + allowance[e])
        entry_error[e] = squared_error(slopes, e, step[e] / tolerance, rtol)


@helper
def sum_errors(entry_error: np.ndarray, error: np.ndarray) -> None:
    """Set each lane's `error`. Its step passes if that is at most 1, which NaN is not."""
    for lane in range(LANES):
        error[lane] = 1e-30
    for i in range(len(entry_error) // LANES):
        for lane in range(LANES):
            error[lane] += entry_error[i * LANES + lane]


@helper
def keep_passed(
    y: np.ndarray, trial: np.ndarray, slopes: np.ndarray, error: np.ndarray, left: np.ndarray
) -> None:
    """Move the lanes whose step has passed to `trial`. A step's last slope is the next one's first."""
    for i in range(len(y) // LANES):
        for lane in range(LANES):
            e = i * LANES + lane
            passed = (error[lane] <= 1) & (left[lane] > 0)
            old, new = y[e], trial[e]
            y[e] = new if passed else old
            old, new = slopes[0, e], slopes[STAGES, e]
            slopes[0, e] = new if passed else old


@helper
def any_trough(y: np.ndarray, multiplying: np.ndarray, floor: np.ndarray) -> bool:
    """Whether any entry that can multiply is negligible now."""
    found = 0
    for i in range(len(multiplying)):
        if multiplying[i]:
            for lane in range(len(floor)):
                found += 1 if y[i * LANES + lane] <= floor[lane] else 0
    return found > 0


@helper
def follow_troughs(
    y: np.ndarray, history: np.ndarray, allowance: np.ndarray, multiplying: np.ndarray
) -> None:
    """Bring the `history` of the entries that can multiply up to date, and hold up those that are too low."""
    for i in range(len(multiplying)):
        if multiplying[i]:
            for lane in range(LANES):
                e = i * LANES + lane
                value, so_far = y[e], history[e]
                is_resolved = value > allowance[e]
                so_far = FOLLOWED if (so_far == EMPTY) & is_resolved else so_far
                is_too_low = (so_far != EMPTY) & (abs(value) < LOST)
                so_far = TOO_LOW if (so_far == FOLLOWED) & is_too_low else so_far
                history[e] = RETURNED if (so_far == TOO_LOW) & (value > RISEN) else so_far
                y[e] = HELD if is_too_low & (value < HELD) else value


@helper
def growth(error: float) -> Any:
    """The factor by which the next step should change, given the squared error of this one."""
    eighth_root = sqrt(sqrt(sqrt(np.float32(error))))
    factor = np.float32(0.9) / (sqrt(eighth_root) if ORDER == 8 else eighth_root)
    return min(factor, 6.0) if factor > 0.2 else 0.2  # NaN gives 0.2


@helper
def move_clocks(left: np.ndarray, wanted: np.ndarray, step: np.ndarray, error: np.ndarray) -> None:
    """Take each step that has passed off the time `left`, and choose the next step `wanted`."""
    for lane in range(LANES):
        old, new = wanted[lane], step[lane] * growth(error[lane])
        wanted[lane] = new if left[lane] > 0 else old
        old, new = left[lane], left[lane] - step[lane]
        left[lane] = new if error[lane] <= 1 else old


@helper
def all_arrived(left: np.ndarray) -> bool:
    """Whether no lane has any time left."""
    busy = 0
    for lane in range(len(left)):
        busy += 1 if left[lane] > 0 else 0
    return busy == 0


@helper
def all_finite(error: np.ndarray) -> bool:
    """Whether no lane's step has overflowed."""
    finite = 0
    for lane in range(len(error)):
        finite += 1 if error[lane] < np.inf else 0
    return finite == LANES


@helper
def give_up_failures(
    wanted: np.ndarray,
    left: np.ndarray,
    y: np.ndarray,
    history: np.ndarray,
    signed: np.ndarray,
    floor: np.ndarray,
) -> None:
    """Set `wanted` to 0 in the lanes that did not arrive, left the range of numbers, or returned from too low."""
    for i in range(len(signed)):
        least = -LARGEST if signed[i] else 0.0
        for lane in range(LANES):
            e = i * LANES + lane
            in_range = (y[e] >= least - floor[lane]) & (y[e] < LARGEST)
            is_sound = (left[lane] <= 0) & in_range & (history[e] != RETURNED)
            next_step = wanted[lane]
            wanted[lane] = next_step if is_sound else 0.0


@helper
def tidy(y: np.ndarray, signed: np.ndarray, reported: np.ndarray) -> None:
    """Clear any rounding below 0 from `y`, and copy it to `reported` with 0 for what is too low to follow."""
    for i in range(len(signed)):
        least = -LARGEST if signed[i] else 0.0
        for lane in range(LANES):
            e = i * LANES + lane
            value = max(y[e], least)
            y[e] = value
            reported[e] = 0.0 if abs(value) < LOST else value


def kernel(
    slope: Any,
    values: np.ndarray,  # (segment, parameter, set)
    start: np.ndarray,  # (state, set)
    grid: np.ndarray,  # these three are a Timeline's
    segment: np.ndarray,
    slot: np.ndarray,
    rtol: float,
    negligible: np.ndarray,  # (set): the size below which an error is judged absolutely
    signed: np.ndarray,  # (state): whether it may be negative
    multiplying: np.ndarray,  # (state): whether it can return from a trough, and must be followed into it
    out: np.ndarray,  # (set, time, state), filled here
    failed: np.ndarray,  # (set), filled here
    first_set: int,
    end_set: int,
) -> None:
    """Solve the sets from `first_set` up to `end_set`, `LANES` at a time.

    `slope` is the model's compiled right-hand side. A set that this method cannot solve is marked in
    `failed`, and its part of `out` means nothing.
    """
    size = len(start) * LANES
    parameters = np.empty(values.shape[1] * LANES)
    # For each entry:
    y = np.empty(size)
    trial = np.empty(size)
    slopes = np.empty((STAGES + 1, size))
    entry_step = np.empty(size)
    entry_error = np.empty(size)
    allowance = np.empty(size)
    history = np.empty(size, np.int64)
    paths = np.empty(
        (out.shape[1] + 1, size)
    )  # at each output time; the last row is for the other grid points
    # For each lane:
    floor = np.empty(LANES)  # its `negligible`
    wanted = np.empty(LANES)  # the next step; 0 if the lane is given up
    left = np.empty(LANES)  # the time to the next grid point
    step = np.empty(LANES)
    error = np.empty(LANES)
    y_address, trial_address = y.ctypes, trial.ctypes
    parameters_address, slopes_address = parameters.ctypes, slopes.ctypes

    for block in range(first_set, end_set, LANES):
        sets = min(LANES, end_set - block)
        load(y, start, block, sets)
        load(paths[0], start, block, sets)
        for lane in range(LANES):
            floor[lane] = negligible[block + min(lane, sets - 1)]
            wanted[lane] = grid[-1] - grid[0]
        for e in range(size):
            allowance[e] = floor[e % LANES]
            history[e] = FOLLOWED if y[e] > 0 else EMPTY
        slopes_are_finite = False
        in_trough = True

        for point in range(len(grid) - 1):
            if point == 0 or segment[point] != segment[point - 1]:
                load(parameters, values[segment[point]], block, sets)
                slope(y_address, parameters_address, slopes_address, 0)
            span = grid[point + 1] - grid[point]
            for lane in range(LANES):
                left[lane] = span if wanted[lane] > 0 else 0.0

            for _ in range(MAX_ATTEMPTS):
                plan_steps(left, wanted, step, entry_step)
                if (
                    not slopes_are_finite
                ):  # those not yet reached have weight 0, which would not cancel a NaN
                    slopes[1:] = 0.0
                for stage in range(1, STAGES + 1):
                    advance(stage, y, slopes, entry_step, trial)
                    slope(trial_address, parameters_address, slopes_address, stage * size)

                if in_trough:
                    set_allowances(allowance, history, multiplying, floor, step, BRIEF * span)
                measure_errors(y, trial, slopes, entry_step, allowance, rtol, entry_error)
                sum_errors(entry_error, error)
                keep_passed(y, trial, slopes, error, left)
                was_in_trough = in_trough
                in_trough = any_trough(y, multiplying, floor)
                if was_in_trough or in_trough:
                    follow_troughs(y, history, allowance, multiplying)
                move_clocks(left, wanted, step, error)
                slopes_are_finite = all_finite(error)
                if all_arrived(left):
                    break

            give_up_failures(wanted, left, y, history, signed, floor)
            tidy(y, signed, paths[slot[point + 1]])

        store(out, paths, block, sets)
        for lane in range(sets):
            failed[block + lane] = not wanted[lane] > 0
