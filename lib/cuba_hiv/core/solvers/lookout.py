"""The watch that `solve` keeps for switches in the rates, by the rule in `kernels/bridge.py`."""

from collections.abc import Callable
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from cuba_hiv.core.model.declaration import Model

from .codegen import switch_function
from .kernels.bridge import PROBE, jumps_over, speed_of, step_limit

_NOISE = 1e4  # a state within this many times its absolute tolerance has no slope worth following


class Outlook(NamedTuple):
    """What the switches are at one point, and what they allow."""

    gaps: list[float]
    speeds: list[float]
    sizes: list[float]
    widths: list[float]
    limit: float  # the longest step
    on_bridge: bool


class Lookout:
    """Follows a solution through a segment of length `span`, where its slopes are `rhs(state)`."""

    def __init__(
        self, model: Model, values: list[float], rhs: Callable[[np.ndarray], Any], span: float
    ) -> None:
        self.function = switch_function(model)
        self.values = values
        self.rhs = rhs
        self.span = span
        self.tolerances: list[float] = []  # the absolute ones, of the present solver

    def look(self, state: np.ndarray) -> Outlook:
        """The outlook from a state."""
        # This runs at every step, and lists are quicker than small arrays.
        point = state.tolist()
        moment = PROBE * self.span
        probe = [
            y if 0 < abs(y) < _NOISE * tolerance else y + moment * slope
            for y, slope, tolerance in zip(point, self.rhs(state), self.tolerances, strict=True)
        ]
        fields = self.function(*point, *self.values)
        count = len(fields) // 3
        gaps, sizes, widths = fields[:count], fields[count:-count], fields[-count:]
        speeds = list(map(speed_of, gaps, self.function(*probe, *self.values), sizes))
        limits, on_bridges = zip(*map(step_limit, gaps, speeds, sizes, widths), strict=True)
        return Outlook(gaps, speeds, sizes, widths, min(limits) * self.span, any(on_bridges))

    def first_stop(self, solver: Any, here: Outlook, end: Outlook) -> float:
        """The time at which a solver's last step, from `here` to `end`, should have stopped.

        That is where it first comes nearest to a switch, or else where it did stop.
        """
        time = solver.t_old
        if solver.step_size <= here.limit and not self._jumps(solver.step_size, here, end):
            return solver.t
        path = solver.dense_output()
        while True:
            step = min(here.limit, solver.t - time)
            while self._jumps(step, here, there := self.look(path(time + step))):
                step /= 2
            if step == solver.t - time:
                return solver.t
            time += step
            has_crossed = (np.sign(here.gaps) != np.sign(there.gaps)).any()
            if there.on_bridge or has_crossed or there.limit > here.limit:
                return time
            here = there

    def _jumps(self, step: float, here: Outlook, there: Outlook) -> bool:
        share = repeat(step / self.span)
        ends = (here.gaps, here.sizes, here.widths, there.gaps, there.sizes, there.speeds)
        return any(map(jumps_over, share, *ends))
