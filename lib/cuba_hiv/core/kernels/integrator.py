"""Dormand and Prince's adaptive Runge-Kutta methods of order 5 and 8, with a step size for each lane.

A step ends on every grid point, so each value returned has passed its error test.
"""

from math import sqrt
from typing import Any

import numpy as np
from scipy.integrate import DOP853, RK45

from cuba_hiv.core.kernels import HELD, LANES, LARGEST, LOST
from cuba_hiv.core.kernels.machine import helper

SIGNATURE = """void(function, f8[:,:,::1], f8[:,::1], f8[::1], i8[::1], i8[::1],
    f8, f8[::1], b1[::1], b1[::1], f8[:,:,::1], b1[::1], i8, i8)"""
ORDER = 8  # the compiler sets this line
METHOD = DOP853 if ORDER == 8 else RK45
STAGES = METHOD.n_stages
# Row s has the weights of the slopes that give stage s. The last row gives the solution.
WEIGHTS = np.zeros((STAGES + 1, STAGES))
WEIGHTS[:STAGES, : METHOD.A.shape[1]] = METHOD.A
WEIGHTS[STAGES] = METHOD.B
# The weights of the error estimate. The order 8 tempers its estimate with a second, coarser one.
FINE = np.array(DOP853.E5 if ORDER == 8 else RK45.E)
COARSE = np.array(DOP853.E3)
MISLED = -LARGEST
MAX_ATTEMPTS = 4000  # between two grid points; a lane that needs more is stiff, and is given up


@helper
def advance(stage: int, terms: int, y: np.ndarray, slopes: np.ndarray, step: np.ndarray, trial: np.ndarray) -> None:
    """Put the state of one stage in `trial`, from the first `terms` slopes."""
    for e in range(len(y)):
        total = 0.0
        for r in range(terms):
            total += WEIGHTS[stage, r] * slopes[r, e]
        trial[e] = y[e] + step[e] * total


@helper
def squared_error(slopes: np.ndarray, e: int, scale: float) -> float:
    """The square of the error in entry `e` over its tolerance. `scale` is the step over that tolerance."""
    fine = 0.0
    for r in range(STAGES + 1):
        fine += FINE[r] * slopes[r, e]
    fine = (fine * scale) ** 2
    if ORDER == 5:
        return fine
    coarse = 0.0
    for r in range(STAGES):
        coarse += COARSE[r] * slopes[r, e]
    coarse = (coarse * scale) ** 2
    return fine * fine / (fine + 0.01 * coarse + 1e-300)


@helper
def growth(error: float) -> Any:
    """The factor by which the next step should change, given the squared error of this one."""
    eighth_root = sqrt(sqrt(sqrt(np.float32(error))))
    factor = np.float32(0.9) / (sqrt(eighth_root) if ORDER == 8 else eighth_root)
    return min(factor, 6.0) if factor > 0.2 else 0.2  # NaN gives 0.2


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
    states = len(start)
    size = states * LANES
    parameters = np.empty(values.shape[1] * LANES)
    # An entry for each state of each lane:
    y = np.empty(size)
    trial = np.empty(size)
    steps = np.empty(size)
    small = np.empty(size)  # added to the state's size, in judging its error
    lowest = np.empty(size)  # that the state has been since it was first followed; MISLED if it came back
    slopes = np.empty((STAGES + 1, size))
    # An entry for each lane:
    floor = np.empty(LANES)
    wanted = np.empty(LANES)  # the next step; 0 if the lane is given up
    left = np.empty(LANES)  # the time to the next grid point
    step = np.empty(LANES)
    error = np.empty(LANES)
    y_address, trial_address = y.ctypes, trial.ctypes
    parameters_address, slopes_address = parameters.ctypes, slopes.ctypes

    for block in range(first_set, end_set, LANES):
        last_lane = min(LANES, end_set - block) - 1  # spare lanes repeat the last set
        for lane in range(LANES):
            floor[lane] = negligible[block + min(lane, last_lane)]
            wanted[lane] = grid[-1] - grid[0]
        for i in range(states):
            for lane in range(LANES):
                e = i * LANES + lane
                y[e] = start[i, block + min(lane, last_lane)]
                small[e] = LOST if multiplying[i] and y[e] > 0 else floor[lane]
                lowest[e] = y[e] if small[e] == LOST else LARGEST
            for lane in range(last_lane + 1):
                out[block + lane, 0, i] = y[i * LANES + lane]
        overflowed = 1

        for point in range(len(grid) - 1):
            new_rates = point == 0 or segment[point] != segment[point - 1]
            if new_rates:
                for i in range(values.shape[1]):
                    for lane in range(LANES):
                        parameters[i * LANES + lane] = values[segment[point], i, block + min(lane, last_lane)]
            span = grid[point + 1] - grid[point]
            for lane in range(LANES):
                left[lane] = span if wanted[lane] > 0 else 0.0

            for _ in range(MAX_ATTEMPTS):
                # Plan equal steps that end on the grid point.
                for lane in range(LANES):
                    step[lane] = left[lane] / max(1.0, np.ceil(left[lane] / (wanted[lane] + 1e-300)))
                    error[lane] = 1e-30
                for i in range(states):
                    for lane in range(LANES):
                        steps[i * LANES + lane] = step[lane]
                if overflowed:  # slopes not yet reached have weight 0, which would not cancel a NaN
                    slopes[1:] = 0.0
                if new_rates:
                    slope(y_address, parameters_address, slopes_address, 0)
                    new_rates = False

                # Try them. A constant number of terms lets the compiler unroll each sum.
                for stage in range(1, STAGES + 1):
                    if stage <= STAGES // 3:
                        advance(stage, STAGES // 3, y, slopes, steps, trial)
                    elif stage <= 2 * STAGES // 3:
                        advance(stage, 2 * STAGES // 3, y, slopes, steps, trial)
                    else:
                        advance(stage, STAGES, y, slopes, steps, trial)
                    slope(trial_address, parameters_address, slopes_address, stage * size)

                # Judge them. `steps` is free to hold each entry's error.
                for e in range(size):
                    tolerance = rtol * (max(abs(y[e]), abs(trial[e])) + small[e])
                    steps[e] = squared_error(slopes, e, steps[e] / tolerance)
                for i in range(states):
                    for lane in range(LANES):
                        error[lane] += steps[i * LANES + lane]

                # Keep those that pass, which NaN does not. A step's last slope is the next one's first.
                for i in range(states):
                    for lane in range(LANES):
                        e = i * LANES + lane
                        passed = (error[lane] <= 1) & (left[lane] > 0)
                        old, new = y[e], trial[e]
                        y[e] = new if passed else old
                        old, new = slopes[0, e], slopes[STAGES, e]
                        slopes[0, e] = new if passed else old

                # Follow a state that can multiply into any trough, as `ode._Troughs` explains.
                for i in range(states):
                    if multiplying[i]:
                        for lane in range(LANES):
                            e = i * LANES + lane
                            value, so_far, allowance = y[e], lowest[e], small[e]
                            followed = (allowance == LOST) | (value > floor[lane])
                            small[e] = LOST if followed else allowance
                            returned = (so_far < LOST) & (value > floor[lane])
                            so_far = min(so_far, value) if followed else so_far
                            lowest[e] = MISLED if returned else so_far
                            y[e] = HELD if followed & (abs(value) < LOST) & (value < HELD) else value

                busy = 0
                overflowed = 0
                for lane in range(LANES):
                    old, new = wanted[lane], step[lane] * growth(error[lane])
                    wanted[lane] = new if left[lane] > 0 else old
                    left[lane] -= step[lane] * (error[lane] <= 1)
                for lane in range(LANES):
                    busy += left[lane] > 0
                    overflowed += not error[lane] < np.inf
                if not busy:
                    break

            # Give up the lanes that did not arrive, left the range of numbers, or returned from too deep a trough.
            for i in range(states):
                least = -LARGEST if signed[i] else 0.0
                for lane in range(LANES):
                    e = i * LANES + lane
                    in_range = (y[e] >= least - floor[lane]) & (y[e] < LARGEST)
                    wanted[lane] *= (left[lane] <= 0) & in_range & (lowest[e] > MISLED)
                    y[e] = max(y[e], least)
                    trial[e] = 0.0 if abs(y[e]) < LOST else y[e]
            place = slot[point + 1]
            if place >= 0:
                for i in range(states):
                    for lane in range(last_lane + 1):
                        out[block + lane, place, i] = trial[i * LANES + lane]

        for lane in range(last_lane + 1):
            failed[block + lane] = not wanted[lane] > 0
