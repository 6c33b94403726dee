"""Rates, starting states and times: their checks, and their layout as arrays."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .model import Model


class SolverError(RuntimeError):
    """The input was well formed, but the solution overflowed, ran away or went negative."""


@dataclass(frozen=True)
class Steps:
    """A rate that is `values[0]` until `at[0]`, then `values[1]` until `at[1]`, and so on."""

    values: Sequence[float]
    at: Sequence[float]

    def __post_init__(self) -> None:
        values, at = numbers("Steps values", self.values), numbers("Steps at", self.at, signed=True)
        if values.ndim != 1 or at.ndim != 1 or len(values) != len(at) + 1:
            raise ValueError("Steps: `values` must be a list one longer than the list `at`")
        if np.any(np.diff(at) <= 0):
            raise ValueError(f"Steps at: the times must increase, but are {at.tolist()}")
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "at", tuple(at.tolist()))

    def __call__(self, time: float) -> float:
        """The value from `time` on."""
        return self.values[bisect_right(self.at, time)]


Rates = Mapping[str, float | Steps]
State = Mapping[str, float]


def as_steps(value: float | Steps) -> Steps:
    return value if isinstance(value, Steps) else Steps([value], at=[])


def rates_at(rates: Rates, time: float) -> dict[str, float]:
    """The constant rates that hold from `time` on."""
    return {name: as_steps(value)(time) for name, value in rates.items()}


def scaled(rates: Mapping[str, float], factors: Mapping[str, float], at: float) -> dict[str, float | Steps]:
    """Constant `rates`, with some of them multiplied by `factors` from time `at` on."""
    if unknown := set(factors) - set(rates):
        raise ValueError(f"factors: {sorted(unknown)} are not among the rates")
    return {**rates, **{n: Steps([rates[n], rates[n] * f], at=[at]) for n, f in factors.items()}}


def numbers(argument: str, value: Any, *, signed: bool = False) -> np.ndarray:
    """`value` as an array of finite floats, none negative unless `signed`."""
    try:
        given = np.asarray(value)
        if given.dtype.kind in "USMmc" or (given.dtype == object and any(isinstance(v, str) for v in given.flat)):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{argument}: expected numbers, got {value!r:.60}") from None
    bad = ~np.isfinite(array) if signed else ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        found, where = array[bad][0], f" at position {np.flatnonzero(bad)[0]}" if array.ndim else ""
        cause = "NaN" if np.isnan(found) else "infinite" if np.isinf(found) else f"negative ({found:g})"
        raise ValueError(f"{argument} is {cause}{where}")
    return array


def number(argument: str, value: Any, *, signed: bool = False) -> float:
    array = numbers(argument, value, signed=signed)
    if array.ndim:
        raise ValueError(f"{argument}: expected one number, got {array.size}")
    return float(array)


def whole(argument: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{argument}: expected a whole number of at least {least}, got {value!r}")
    return int(value)


def check_names(model: Model, argument: str, given: Any, needed: Sequence[str]) -> None:
    if not hasattr(given, "keys"):
        raise ValueError(f"{argument}: expected values by name, got {type(given).__name__}")
    names = list(given.keys())
    model.require(argument, names, needed)
    if missing := [name for name in needed if name not in names]:
        raise ValueError(f"{argument}: missing {', '.join(map(repr, missing))}")
    if len(names) > len(needed):
        raise ValueError(f"{argument}: a name is given twice")


def check_times(times: Any) -> np.ndarray:
    array = numbers("times", times, signed=True)
    if array.ndim != 1 or not len(array):
        raise ValueError("times: expected a list of at least one time")
    if len(late := np.flatnonzero(np.diff(array) <= 0)):
        raise ValueError(f"times must increase, but {array[late[0] + 1]:g} follows {array[late[0]]:g}")
    return array


def check_start(model: Model, start: State) -> np.ndarray:
    check_names(model, "start", start, model.states)
    return np.array([number(f"start[{s!r}]", start[s], signed=s in model.signed) for s in model.states])


def check_rates(model: Model, rates: Rates, argument: str = "rates") -> list[Steps]:
    """One `Steps` for each of the model's parameters."""
    check_names(model, argument, rates, model.parameters)
    values = [(name, rates[name]) for name in model.parameters]
    return [v if isinstance(v, Steps) else as_steps(number(f"{argument}[{n!r}]", v)) for n, v in values]


class Timeline:
    """The output times and the steps in rates on one grid, so that no solver can pass over a step.

    `begins` holds the start of each segment of constant rates, `segment` the segment of each
    interval of the grid, and `slot` each grid point's place in the output, or -1.
    """

    def __init__(self, times: np.ndarray, rates: Iterable[Steps] = ()) -> None:
        breaks = [t for steps in rates for t in steps.at if times[0] < t < times[-1]]
        self.times = times
        self.begins = np.unique([times[0], *breaks])
        self.grid = np.union1d(times, breaks)
        self.segment = np.searchsorted(self.begins, self.grid[:-1], side="right") - 1
        self.slot = np.full(len(self.grid), -1)
        self.slot[np.searchsorted(self.grid, times)] = np.arange(len(times))

    def values(self, rates: Sequence[Steps]) -> np.ndarray:
        """The rates as an array (segment, parameter)."""
        return np.array([[steps(t) for steps in rates] for t in self.begins], dtype=float)
