"""Dormand and Prince's adaptive Runge-Kutta method of order 8, with a step size for each lane."""

from math import sqrt
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from cuba_hiv.core.kernels import LANES

SIGNATURE = """void(function, f8[:,:,::1], f8[:,::1], f8[::1], i8[::1], i8[::1],
    f8, f8[::1], f8[::1], f8, f8[:,:,::1], b1[::1])"""
STAGES = 12
WEIGHTS = np.vstack([DOP853.A, DOP853.B])  # a row for each stage, and one for the solution
FIFTH, THIRD = DOP853.E5.copy(), DOP853.E3.copy()  # the two error estimates
MAX_ATTEMPTS = 2000  # between two grid points; a lane that needs more is stiff, and is given up


def kernel(
    slope: Any,
    values: np.ndarray,  # (segment, parameter, set)
    start: np.ndarray,  # (state, set)
    grid: np.ndarray,
    segment: np.ndarray,
    slot: np.ndarray,
    rtol: float,
    floor: np.ndarray,  # (set): the size of a negligible state
    lowest: np.ndarray,  # (state): a lane is given up below this, or above `highest`
    highest: float,
    out: np.ndarray,  # (set, time, state), filled here
    failed: np.ndarray,  # (set), filled here
) -> None:
    states, sets = start.shape
    size = states * LANES
    y, trial, h, small = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    p, k, misfit = np.empty(values.shape[1] * LANES), np.empty((STAGES, size)), np.empty(size)
    wanted, left, error, step = np.empty(LANES), np.empty(LANES), np.empty(LANES), np.empty(LANES)
    at_y, at_trial, at_p, at_k = y.ctypes, trial.ctypes, p.ctypes, k.ctypes

    def advance(stage: int, known: int) -> None:
        """The trial state of a stage. `known` is a constant at each call, so that the sum unrolls."""
        for e in range(size):
            total = 0.0
            for r in range(known):
                total += WEIGHTS[stage, r] * k[r, e]
            trial[e] = y[e] + h[e] * total

    for first in range(0, sets, LANES):
        last, spoilt = min(LANES, sets - first) - 1, 1  # spare lanes repeat the last set
        for e in range(size):
            i, row = e // LANES, first + min(e % LANES, last)
            y[e] = out[row, 0, i] = start[i, row]
            small[e], wanted[e % LANES] = floor[row], grid[-1] - grid[0]

        for j in range(len(grid) - 1):
            if j == 0 or segment[j] != segment[j - 1]:
                for e in range(len(p)):
                    p[e] = values[segment[j], e // LANES, first + min(e % LANES, last)]
            span = grid[j + 1] - grid[j]
            for lane in range(LANES):
                left[lane] = span * (wanted[lane] > 0)

            for _ in range(MAX_ATTEMPTS):
                for lane in range(LANES):  # equal steps that end on the grid point
                    step[lane] = left[lane] / max(1.0, np.ceil(left[lane] / (wanted[lane] + 1e-300)))
                    error[lane] = 1e-30
                for i in range(states):
                    for lane in range(LANES):
                        h[i * LANES + lane] = step[lane]
                if spoilt:  # stages not yet reached have weight 0, which would not cancel a NaN
                    k.fill(0.0)
                slope(at_y, at_p, at_k, 0)
                for stage in range(1, STAGES + 1):
                    if stage <= 4:
                        advance(stage, 4)
                    elif stage <= 8:
                        advance(stage, 8)
                    else:
                        advance(stage, STAGES)
                    if stage < STAGES:
                        slope(at_trial, at_p, at_k, stage * size)

                for e in range(size):  # (error / tolerance)², as Hairer estimates it
                    fifth = third = 0.0
                    for r in range(STAGES):
                        fifth, third = fifth + FIFTH[r] * k[r, e], third + THIRD[r] * k[r, e]
                    scale = h[e] / (rtol * (max(abs(y[e]), abs(trial[e])) + small[e]))
                    fifth, third = fifth * scale * fifth * scale, third * scale * third * scale
                    misfit[e] = fifth * fifth / (fifth + 0.01 * third + 1e-300)
                for i in range(states):
                    for lane in range(LANES):
                        error[lane] += misfit[i * LANES + lane]
                for i in range(states):  # NaN rejects the step too
                    for lane in range(LANES):
                        old, new = y[i * LANES + lane], trial[i * LANES + lane]
                        y[i * LANES + lane] = new if error[lane] <= 1 else old
                busy, spoilt = 0, 0
                for lane in range(LANES):
                    growth = 0.9 / sqrt(sqrt(sqrt(sqrt(error[lane]))))
                    old, new = wanted[lane], step[lane] * (min(growth, 6.0) if growth > 0.2 else 0.2)
                    wanted[lane] = new if left[lane] > 0 else old
                    left[lane] -= step[lane] * (error[lane] <= 1)
                for lane in range(LANES):
                    busy, spoilt = busy + (left[lane] > 0), spoilt + (not error[lane] < np.inf)
                if not busy:
                    break

            place = slot[j + 1]
            for i in range(states):  # a wanted step of 0 marks a lane given up
                low = lowest[i]
                for lane in range(LANES):
                    e = i * LANES + lane
                    sound = (left[lane] <= 0) & (y[e] >= low - small[e]) & (y[e] < highest)
                    wanted[lane], y[e] = wanted[lane] * sound, max(y[e], low)
                if place >= 0:
                    for lane in range(last + 1):
                        out[first + lane, place, i] = y[i * LANES + lane]
        for lane in range(last + 1):
            failed[first + lane] = not wanted[lane] > 0
