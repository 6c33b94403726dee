"""The rule by which a solver comes up to a `Switch` in a rate, and crosses it.

Each step stops short of where the tangent says that the next switch is. It is taken again, shorter,
if the switch has changed sides, or if the tangent at its end says that it may have done so twice.

When a kink is near, a step goes just past it, and a second goes clear. These two are the *bridge*.
Just past max(0, X - H), the flow is mostly the rounding error of X - H, and so is any tiny state
that it feeds. So on the bridge, errors below the rounding of the largest state are excused.

This is plain Python, for `solve` to run and the kernel to compile. `explorer.js` has the same rule.
Times are shares of the whole span.
"""

from math import inf

from . import OVERFLOW, UNDERFLOW

PROBE = 1e-9  # the time over which a switch's speed is measured
EXCUSED = 1e-15  # on a bridge, this share of the largest state

# Shares of a switch's size.
_RESTING = 1e-6  # if it would move less in the whole span, the probe shows only rounding
_NEAR = 1e-7  # the length of its bridge
_TIED = 1e-10  # within this, it is on neither side
_ONE_SIDED = 0.999  # beyond this, one term dwarfs the rest, as in 1 - K/X while X dies away

_SHORTEST_BRIDGE = 1e-10
_LONGEST_BRIDGE = 1e-4
_APPROACH = 0.9  # the share of the way to a switch that one step may go


def speed_of(gap: float, probed_gap: float, size: float) -> float:
    """How fast a switch's gap is changing, or 0 if that cannot be told."""
    speed = (probed_gap - gap) / PROBE
    return speed if _RESTING * size + UNDERFLOW < abs(speed) < inf else 0.0


def step_limit(gap: float, speed: float, size: float, width: float) -> tuple[float, bool]:
    """The longest step that one switch allows, and whether that step is on its bridge."""
    if speed == 0:
        return inf, False
    wait = -gap / speed
    bridge = min(_SHORTEST_BRIDGE + _NEAR * size / abs(speed), _LONGEST_BRIDGE)
    if width == 0 and abs(wait) < bridge:
        return (wait + _SHORTEST_BRIDGE if wait > 0 else bridge), True
    return (_APPROACH * wait + width / abs(speed) if wait > 0 else inf), False


def jumps_over(
    step: float,
    gap: float,
    size: float,
    width: float,
    new_gap: float,
    new_size: float,
    new_speed: float,
) -> bool:
    """Whether a step may have passed a switch, from what that is at the step's two ends."""
    tied = _TIED * min(size, new_size, OVERFLOW) + UNDERFLOW
    if step <= 2 * _SHORTEST_BRIDGE or not (abs(gap) > tied and abs(new_gap) > tied):
        return False
    if (gap > 0) != (new_gap > 0):
        return abs(new_gap - gap) > 2 * width
    is_leaving = (new_gap > 0) == (new_speed > 0) and abs(new_gap) < _ONE_SIDED * new_size
    return is_leaving and abs(new_gap) + width < _APPROACH * step * abs(new_speed)
