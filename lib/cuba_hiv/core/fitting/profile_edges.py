"""One-sided intervals, which end where a quantity can go no further.

The edge of a quantity is the least or the greatest value that it can take. That of a rate is 0.
That of 100 people plus those who arrive is 100. A bound other than 0 makes no edge.
"""

import numpy as np

from .profile_walk import REACH, Point, Side, Walk

_FURTHER = 5  # times the usual reach, as a factor of 1000 means little for an estimate near 0
_FACTORS = (1 / 20, 1 / 2, 2, 20)  # by which each unknown is tried, to see past an edge
_ROUNDING = 1e-8  # the share by which the quantity may pass an edge

# A ridge.
_RIDGE_LENGTH = 0.05  # the share of the interval over which it is flat
_FLAT = 1e-4  # the share of the limit by which it may rise; a parabola rises 25 times as much
_WIDTHS_IN_A_MOVE = 20  # its length, over the width of the penalty


def both_sides(walk: Walk, limit: float) -> tuple[Side, Side]:
    """The sides below and above an optimum. One may end at an edge, if the data end the other."""
    sides = {sign: walk.side(sign, limit) for sign in (-1, 1)}
    for sign in (-1, 1):
        side, other = sides[sign], sides[-sign]
        can_end = other.end is not None or _can_go_on(walk, other)
        if side.end is not None or side.out_of_reach or side.unsolved or not can_end:
            continue
        edge = _edge(walk, side.inside[-1], sign, limit)
        if edge is None:
            continue
        if other.end is None:
            other = walk.side(-sign, limit, _FURTHER * REACH)
        if other.end is not None and not _is_on_a_ridge(walk, edge.value, other.end, limit):
            sides = {sign: Side(edge.value, [*side.inside, edge]), -sign: other}
            break
    return sides[-1], sides[1]


def _can_go_on(walk: Walk, side: Side) -> bool:
    """Whether an open side is worth following further."""
    return side.out_of_reach and not walk.fit.search.is_far(side.inside[-1].x).any()


def _edge(walk: Walk, last: Point, sign: int, limit: float) -> Point | None:
    """The point at the edge next to the `last` of a side, if there is one and it fits."""
    search = walk.fit.search
    # A descent stops a hair above 0.
    for i in np.argsort(search.to_search(last.x)):
        x = last.x.copy()
        x[i] = 0
        if search.lower[i] == 0 and last.x[i] > 0:
            trial = walk.point(x)
            if trial.rise < limit and sign * (trial.value - last.value) >= 0:
                last = trial

    # With an unknown at 0, those that it multiplies show no effect. So they are tried both ways.
    lifted = np.where(last.x == 0, search.scale, last.x)
    within_bounds = np.clip(_multiples(lifted), search.lower, search.upper)
    values = walk.probe(np.vstack([_multiples(last.x), within_bounds]))
    goes_further = sign * (values - last.value) > _ROUNDING * abs(last.value)
    return None if goes_further.any() or not np.isfinite(last.value) else last


def _multiples(x: np.ndarray) -> np.ndarray:
    """The points (set, unknown) at which one unknown is multiplied by one of `_FACTORS`."""
    return np.vstack([x * factor ** np.eye(len(x)) for factor in _FACTORS])


def _is_on_a_ridge(walk: Walk, edge: float, end: float, limit: float) -> bool:
    """Whether other values in the interval fit as well as the estimate, so that it is arbitrary."""
    origin = walk.origin
    low, high = sorted([edge, end])
    length = _RIDGE_LENGTH * (high - low)
    for value in (origin.value - length, origin.value + length):
        if not low < value < high:
            continue
        target = walk.coordinate(value)
        width = abs(target - walk.coordinate(origin.value)) / _WIDTHS_IN_A_MOVE
        if walk.move(origin, target, width).rise < origin.rise + _FLAT * limit:
            return True
    return False
