"""From the assumptions and the unknowns to the model's rates, which are constant within a year."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cuba_hiv.core.model.priors import LogNormal, RandomWalk
from cuba_hiv.core.validation import check_number, unknown_name

from .assumptions import (
    ASSUMPTIONS,
    BEGINS,
    DOCTORS_PHASED_IN,
    EARLY_DRUGS_BEGIN,
    LAST_CHANGE,
    M_BOUNDS,
    SHAPES,
    TESTING_BEGINS,
    TREATMENT_BEGINS,
    WIDER_DEFINITION_BEGINS,
    Value,
)

# The times at which the rates change, and the calendar year that follows each.
CHANGES = np.sort([*range(BEGINS, LAST_CHANGE + 1), TREATMENT_BEGINS])
_YEARS = np.floor(CHANGES) + 1

_SHARES = ("rho", "h", "epsilon")
_DURATIONS = ("primary", "delay")


def _checked(name: str, value: Any) -> Value:
    """A number or a prior that is to replace an assumption."""
    if name not in ASSUMPTIONS:
        raise ValueError(f"{unknown_name(name, ASSUMPTIONS)}; known: {', '.join(ASSUMPTIONS)}")
    if isinstance(value, LogNormal):
        usual = ASSUMPTIONS[name].value
        if isinstance(usual, RandomWalk):
            return replace(usual, first=value)
        if not isinstance(usual, LogNormal):
            raise ValueError(f"{name}: expected a number, since it is never fitted")
        return value
    number = check_number(name, value)
    if name == "m" and not M_BOUNDS[0] <= number <= M_BOUNDS[1]:
        raise ValueError(f"m: expected {M_BOUNDS[0]} to {M_BOUNDS[1]} years, got {value!r}")
    if name in _SHARES and number > 1:
        raise ValueError(f"{name}: expected a share from 0 to 1, got {value!r}")
    if name in _DURATIONS and number == 0:
        raise ValueError(f"{name}: expected more than 0 years")
    return number


class Parameters:
    """The `ASSUMPTIONS` under one `shape` of the stages, with some `changes`.

    `m` is the mean time to AIDS, or its prior. `names` has the name of each other unknown's score.
    """

    def __init__(self, shape: str, changes: Mapping[str, Any]) -> None:
        if not isinstance(shape, str) or shape not in SHAPES:
            raise ValueError(f"shape: expected one of {list(SHAPES)}, got {shape!r}")
        self.arguments = {"shape": shape, **changes}
        self.shape = SHAPES[shape]
        self.given: dict[str, Any] = {name: row.value for name, row in ASSUMPTIONS.items()}
        self.given |= {name: _checked(name, value) for name, value in changes.items()}
        self.m = self.given.pop("m")
        if self.given["primary"] >= M_BOUNDS[0]:
            raise ValueError(f"primary: expected less than {M_BOUNDS[0]} years")
        self.names = []
        for name, value in self.given.items():
            if isinstance(value, LogNormal | RandomWalk):
                self.names += [name] * value.size

    def _values(self, scores: np.ndarray) -> dict[str, Any]:
        values = dict(self.given)
        for name, prior in self.given.items():
            if isinstance(prior, RandomWalk):
                first = self.names.index(name)
                own = scores.T[first : first + prior.size]
                values[name] = prior.at(own, _YEARS, drift=values[f"{name}_drift"])
            elif isinstance(prior, LogNormal):
                values[name] = prior.at(scores[:, self.names.index(name)])
        return values

    def rates(self, m: float | np.ndarray, scores: np.ndarray) -> dict[str, Any]:
        """Each parameter, given the mean time to AIDS and some `scores` (set, unknown).

        Each broadcasts to an array (change, set), of its level from each of the `CHANGES` on.
        """
        rates = self._values(scores) | {"m": np.full(len(scores), m)}
        time, year = CHANGES[:, None], _YEARS[:, None]

        rates["nu"] = np.where(time < TESTING_BEGINS, rates["nu0"], rates["nu"])
        for name in ("s", "c"):
            rates[name] = rates[name] * (time >= TESTING_BEGINS)
        phased_in = np.interp(year, DOCTORS_PHASED_IN, [0, 1])
        rates["f"] = rates["f"] * phased_in * rates["b"] ** ((year - 2003) / 5)
        rates["pace"] = np.where(time < EARLY_DRUGS_BEGIN, 1, rates["pace"])
        rates["wider"] = rates["wider"] * (time >= WIDER_DEFINITION_BEGINS)
        for name in ("a", "alpha"):
            rates[name] = rates[name] * (time >= TREATMENT_BEGINS)

        primary = rates["primary"]
        entry, lengths = self.shape
        share_who_pass_through = np.cumsum(entry)
        stretch = (rates["m"] - primary) / (share_who_pass_through @ lengths)
        rates["q0"] = 1 / primary
        for stage, (share, length) in enumerate(zip(entry, lengths, strict=True), start=1):
            rates[f"e{stage}"] = share
            rates[f"q{stage}"] = 1 / (stretch * length)
        return rates
