"""Solutions of the model, for many sets of rates at once."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.solvers.ode_batch import integrate_many
from cuba_hiv.core.solvers.timeline import Timeline

from .assumptions import BEGINS
from .model import KNOWN, LIVING, TOTALS, UNDIAGNOSED, cuba
from .rates import CHANGES

_RTOL = 1e-7
_EFFORT = 0  # a set whose equations are stiff has absurd rates, and is left as NaN
_EVERY_CHANGE = Steps([0] * len(CHANGES), at=CHANGES[1:].tolist())

# The states or the running totals that make up each series.
SERIES = {
    "undiagnosed": UNDIAGNOSED,
    "known": KNOWN,
    "living": LIVING,
    "diagnoses": ["screening", "doctors", "tracing", "late"],
    "not traced": ["screening", "doctors", "late"],
    **{total: [total] for total in TOTALS},
}


@cache
def _with_totals() -> tuple[Model, np.ndarray]:
    """The model with its running totals, and a matrix (state, series) of what each series adds."""
    model = cuba.counting(TOTALS)
    members = [[state in states for states in SERIES.values()] for state in model.states]
    return model, np.array(members, dtype=float)


def _in_force(time: Any) -> Any:
    """The place among the `CHANGES` of the rates that hold from a time on."""
    return CHANGES.searchsorted(time, side="right") - 1


class Epidemics:
    """The model at some `times`, for each of several sets of `rates` from `Parameters.rates`.

    `start` is an array (set, state) for the first time. Without it they run from `BEGINS`.
    `path` is an array (set, time, state), and `series` one (set, time, series).
    """

    def __init__(
        self, rates: Mapping[str, Any], times: Sequence[float], start: np.ndarray | None = None
    ) -> None:
        model, members = _with_totals()
        self.rates = rates
        self.times = np.unique([BEGINS, *times] if start is None else times)
        if self.times[0] < BEGINS:
            raise ValueError(f"times: {self.times[0]:g} is before the model starts, at {BEGINS}")
        timeline = Timeline(self.times, [_EVERY_CHANGE])
        levels = np.broadcast_arrays(*(rates[name] for name in model.parameters))
        self._levels = np.stack(levels, axis=1)
        values = self._levels[_in_force(timeline.begins)]
        if start is None:
            start = np.zeros((values.shape[-1], len(model.states)))
        self.path, _ = integrate_many(model, timeline, values, start.T, _RTOL, _EFFORT)
        self.series = self.path @ members

    def at(self, series: Any, time: Any) -> np.ndarray:
        """One of `SERIES` at a time, as an array (set,). Lists of either add an axis to it."""
        names = list(SERIES)
        columns = names.index(series) if isinstance(series, str) else list(map(names.index, series))
        return self.series[:, self._places(time), columns]

    def between(self, series: Any, begins: Any, ends: Any) -> np.ndarray:
        """The rise in a series from one time to another."""
        return self.at(series, ends) - self.at(series, begins)

    def values_at(self, time: float) -> dict[str, np.ndarray]:
        """Each state, and each rate that holds from `time` on, as an array (set,)."""
        states = self.path[:, self._places(time), : len(cuba.states)].T
        rates = self._levels[_in_force(time)]
        return dict(zip(cuba.names, [*states, *rates], strict=True))

    def without(self, rate: str, since: float, until: float) -> "Epidemics":
        """The same epidemics, but with one rate at 0 from the time `since`."""
        rates = {**self.rates, rate: 0}
        return Epidemics(rates, [since, until], start=self.path[:, self._places(since)])

    def _places(self, time: Any) -> np.ndarray:
        places = self.times.searchsorted(time).clip(max=len(self.times) - 1)
        if (self.times[places] != time).any():
            raise ValueError(f"time: the model was not solved for {time}")
        return places
