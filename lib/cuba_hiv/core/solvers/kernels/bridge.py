"""The rule by which a solver comes up to a switch in a rate, and crosses it.

Each step stops short of where the tangent says that the next switch is, so that none is jumped.
When one is near, a step goes just past it, and a second goes clear. These two are the *bridge*.
Just past max(0, X - H), the flow is mostly the rounding error of X - H, and so is any tiny state
that it feeds. So on the bridge, errors below the rounding of the largest state are excused.

This is plain Python, for `solve` to run and the kernel to compile. `explorer.js` has the same rule.
Times are shares of the whole span.
"""

from math import inf

from . import OVERFLOW, UNDERFLOW

PROBE = 1e-9  # the time over which a switch's speed is measured
EXCUSED = 1e-15  # on a bridge, this share of the largest state

_RESTING = 1e-6  # a switch is at rest if in the whole span it would move less of its size
_NEAR = 1e-7  # a switch is near within this share of its size
_SHORTEST_BRIDGE = 1e-10
_LONGEST_BRIDGE = 1e-4
_APPROACH = 0.9  # the share of the way to a switch that one step may go


def step_limit(gap: float, probed_gap: float, size: float) -> tuple[float, bool]:
    """The longest step that one switch allows, and whether that step is on its bridge."""
    speed = (probed_gap - gap) / PROBE
    if not _RESTING * size + UNDERFLOW < abs(speed) < inf:
        return inf, False
    wait = -gap / speed
    bridge = min(_SHORTEST_BRIDGE + _NEAR * size / abs(speed), _LONGEST_BRIDGE)
    if abs(wait) >= bridge:
        return (_APPROACH * wait if wait > 0 else inf), False
    return (wait + _SHORTEST_BRIDGE if wait > 0 else bridge), True


def jumps_over(step: float, gap: float, size: float, new_gap: float, new_size: float) -> bool:
    """Whether a step has gone from well before a switch to well past it, and must be shortened."""
    changed_side = (gap > 0) != (new_gap > 0)
    was_far = abs(gap) > _NEAR * min(size, OVERFLOW) + UNDERFLOW
    is_far = abs(new_gap) > _NEAR * min(new_size, OVERFLOW) + UNDERFLOW
    return changed_side and was_far and is_far and step > 2 * _SHORTEST_BRIDGE
