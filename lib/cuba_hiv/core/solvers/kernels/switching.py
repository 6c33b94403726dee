"""The rule of `bridge.py`, for the integrator's lanes.

A block of switches holds each one's gap, then each one's size, and then each one's width.
"""

import numpy as np

from . import LANES, bridge
from .bridge import EXCUSED, PROBE
from .intrinsics import helper

speed_of = helper(bridge.speed_of)
step_limit = helper(bridge.step_limit)
jumps_over = helper(bridge.jumps_over)
JUMP_ERROR = 1e4  # the squared error given to a step that jumps a switch, which about halves it


@helper
def probe(y: np.ndarray, slopes: np.ndarray, duration: float, ahead: np.ndarray) -> None:
    """Put in `ahead` the state a moment after `y`."""
    for e in range(len(y)):
        ahead[e] = y[e] + PROBE * duration * slopes[e]


@helper
def cut_steps(
    step: np.ndarray,
    held: np.ndarray,
    excused: np.ndarray,
    wanted: np.ndarray,
    y: np.ndarray,
    here: np.ndarray,
    probed: np.ndarray,
    duration: float,
) -> None:
    """Cut each `step` to what the switches allow, and set the error `excused` in its lane.

    Such a step says nothing of how long the next may be, so `held` keeps what was `wanted`, or 0.
    """
    field = len(here) // 3
    for lane in range(LANES):
        limit = np.inf
        on_bridge = False
        for e in range(lane, field, LANES):
            gap, size, width = here[e], here[field + e], here[2 * field + e]
            own_limit, on_own_bridge = step_limit(gap, speed_of(gap, probed[e], size), size, width)
            limit = min(limit, own_limit * duration)
            on_bridge |= on_own_bridge
        held[lane] = wanted[lane] if on_bridge or limit < step[lane] else 0.0
        step[lane] = min(step[lane], limit)

        largest = 0.0
        for e in range(lane, len(y), LANES):
            largest = max(largest, abs(y[e]))
        excused[lane] = EXCUSED * largest if on_bridge else 0.0


@helper
def judge_jumps(
    error: np.ndarray,
    step: np.ndarray,
    here: np.ndarray,
    there: np.ndarray,
    probed: np.ndarray,
    duration: float,
) -> None:
    """Fail each step that may have jumped over a switch, on its way from `here` to `there`."""
    field = len(here) // 3
    for e in range(field):
        lane = e % LANES
        gap, size, width = here[e], here[field + e], here[2 * field + e]
        new_gap, new_size = there[e], there[field + e]
        new_speed = speed_of(new_gap, probed[e], new_size)
        jumps = jumps_over(step[lane] / duration, gap, size, width, new_gap, new_size, new_speed)
        if jumps and error[lane] < JUMP_ERROR:
            error[lane] = JUMP_ERROR


@helper
def restore_wanted(wanted: np.ndarray, held: np.ndarray, error: np.ndarray) -> None:
    """Where a step that was cut short has passed, go back to the step that was `wanted` before."""
    for lane in range(LANES):
        if held[lane] > 0 and error[lane] <= 1:
            wanted[lane] = held[lane]
