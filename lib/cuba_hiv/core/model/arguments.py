"""Rates, starting states and times: their checks, and their layout as arrays."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cuba_hiv.core.validation import by_name, require_type

from .declaration import Model


class SolverError(RuntimeError):
    """The input was well formed, but the solution overflowed, ran away or went negative."""


@dataclass(frozen=True)
class Steps:
    """A rate that is `values[0]` until `at[0]`, then `values[1]` until `at[1]`, and so on."""

    values: Sequence[float]
    at: Sequence[float]

    def __post_init__(self) -> None:
        values = numbers("Steps values", self.values)
        at = numbers("Steps at", self.at, signed=True)
        if values.ndim != 1 or at.ndim != 1 or len(values) != len(at) + 1:
            raise ValueError("Steps: `values` must be a list one longer than the list `at`")
        if np.any(np.diff(at) <= 0):
            raise ValueError(f"Steps at: the times must increase, but are {at.tolist()}")
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "at", tuple(at.tolist()))

    def __call__(self, time: float) -> float:
        """The value from `time` on."""
        return self.values[bisect_right(self.at, number("time", time, signed=True))]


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


def _is_number(value: Any) -> bool:
    return hasattr(value, "__float__") and not isinstance(value, str | np.datetime64 | np.timedelta64)


def numbers(argument: str, value: Any, *, signed: bool = False) -> np.ndarray:
    """`value` as an array of finite floats, none negative unless `signed`.

    Dates, durations and text are refused, though NumPy would turn them into numbers.
    """
    try:
        given = np.asarray(value)
        is_numeric = given.dtype.kind in "biuf" or (given.dtype == object and all(map(_is_number, given.flat)))
        if not is_numeric or np.ma.is_masked(value):
            raise TypeError
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{argument}: expected numbers, got {value!r:.60}") from None
    bad = ~np.isfinite(array) if signed else ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        found = array[bad][0]
        where = f" at position {np.flatnonzero(bad)[0]}" if array.ndim else ""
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


def probability(argument: str, value: Any) -> float:
    share = number(argument, value, signed=True)
    if not 0 < share < 1:
        raise ValueError(f"{argument}: expected a number between 0 and 1, got {value!r}")
    return share


def generator(seed: int | None) -> np.random.Generator:
    """Random numbers, which are different each time if `seed` is None."""
    return np.random.default_rng(None if seed is None else whole("seed", seed, least=0))


def check_model(model: Any) -> None:
    require_type("model", model, Model)


def check_names(model: Model, argument: str, given: Any, needed: Sequence[str]) -> None:
    names = list(by_name(argument, given))
    model.require(argument, names, needed)
    if missing := [name for name in needed if name not in names]:
        raise ValueError(f"{argument}: missing {', '.join(map(repr, missing))}")


def check_times(times: Any, argument: str = "times") -> np.ndarray:
    array = numbers(argument, times, signed=True)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"{argument}: expected a list of at least one time")
    if len(late := np.flatnonzero(np.diff(array) <= 0)):
        raise ValueError(f"{argument} must increase, but {array[late[0] + 1]:g} follows {array[late[0]]:g}")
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
        return np.array(
            [[steps.values[bisect_right(steps.at, t)] for steps in rates] for t in self.begins], dtype=float
        )
