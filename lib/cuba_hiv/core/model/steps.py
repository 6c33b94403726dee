"""Rates that change at given times."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cuba_hiv.core.validation import check_number, check_numbers


@dataclass(frozen=True)
class Steps:
    """A rate that is `values[0]` until `at[0]`, then `values[1]` until `at[1]`, and so on."""

    values: Sequence[float]
    at: Sequence[float]

    def __post_init__(self) -> None:
        values = check_numbers("Steps values", self.values)
        at = check_numbers("Steps at", self.at, signed=True)
        if values.ndim != 1 or at.ndim != 1 or len(values) != len(at) + 1:
            raise ValueError("Steps: `values` must be a list one longer than the list `at`")
        if np.any(np.diff(at) <= 0):
            raise ValueError(f"Steps at: the times must increase, but are {at.tolist()}")
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "at", tuple(at.tolist()))

    def __call__(self, time: float) -> float:
        """The value from `time` on."""
        return self.values[bisect_right(self.at, check_number("time", time, signed=True))]


Rates = Mapping[str, float | Steps]


def as_steps(value: float | Steps) -> Steps:
    return value if isinstance(value, Steps) else Steps([value], at=[])


def rates_at(rates: Rates, time: float) -> dict[str, float]:
    """The constant rates that hold from `time` on."""
    return {name: as_steps(value)(time) for name, value in rates.items()}


def scaled(
    rates: Mapping[str, float], factors: Mapping[str, float], at: float
) -> dict[str, float | Steps]:
    """Constant `rates`, with some of them multiplied by `factors` from time `at` on."""
    if unknown := set(factors) - set(rates):
        raise ValueError(f"factors: {sorted(unknown)} are not among the rates")
    return {**rates, **{n: Steps([rates[n], rates[n] * f], at=[at]) for n, f in factors.items()}}
